//! Options for what a table is to be: its indexes, format and shape.

use clap::Args;
use veil_core::scheme::{Layout, Overlap, Ratio, Settings, Strategy};
use veil_core::table::{IndexKind, PlaceRows, Reindexing, SearchOptions, Searched, SortKind};
use veil_core::{FormatOptions, FormatVersion, Result};

use super::Input;
use crate::units;

#[derive(Args)]
pub struct Indexing {
    /// The column that names each row; its values must be unique, and it gets an exact index
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,
    /// A column for `get`, which gives every answer whole; may be repeated. KIND is exact (the default), text, words or prefix
    #[arg(long, value_name = "COLUMN[:KIND]")]
    index: Vec<String>,
    /// The columns whose words `search` finds, or '*' for all; may be repeated
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    search: Vec<String>,
    /// A column for ranges and order; may be repeated. TYPE is number, date or text; detected by default
    #[arg(long, value_name = "COLUMN[:TYPE]")]
    sort: Vec<String>,
    /// local (every device downloads all rows) or host; local by default while they compress to 1 MiB
    #[arg(long, value_name = "PLACE")]
    place_rows: Option<PlaceRows>,
}

#[derive(Args)]
pub struct NewIndexing {
    #[command(flatten)]
    pub indexing: Indexing,
    /// Stop keeping ids unique; their index stays
    #[arg(long, conflicts_with = "id")]
    no_id: bool,
    /// Drop every index for `get` but the id's
    #[arg(long, conflicts_with = "index")]
    no_index: bool,
    /// Search no column's words
    #[arg(long, conflicts_with = "search")]
    no_search: bool,
    /// Drop every sort
    #[arg(long, conflicts_with = "sort")]
    no_sort: bool,
}

impl NewIndexing {
    pub fn changes(&self) -> Reindexing {
        let given = &self.indexing;
        let search = given.search_options().unwrap_or_default();
        let searched = if search.all_columns {
            Searched::AllColumns
        } else {
            Searched::Columns(search.columns)
        };
        let mut changes = Reindexing::default();
        changes.id = (self.no_id || given.id.is_some()).then(|| given.id.clone());
        changes.indexes = (self.no_index || !given.index.is_empty()).then(|| given.indexes());
        changes.searched = (self.no_search || !given.search.is_empty()).then_some(searched);
        changes.sorts = (self.no_sort || !given.sort.is_empty()).then_some(search.sorts);
        changes.place_rows = search.place_rows;
        changes
    }
}

#[derive(Args)]
#[command(mut_arg("index", |index| index.required_unless_present_any(["id", "search", "sort", "place_rows"])))]
pub struct Table {
    #[command(flatten)]
    pub indexing: Indexing,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub shape: Shape,
    /// 2, or 1 for a database that release 1.0.0 can read [default: that of the database being replaced, else 2]
    #[arg(long, value_name = "N", help_heading = "Storage")]
    format_version: Option<u64>,
    #[command(flatten)]
    compression: Compression,
}

#[derive(Args)]
pub struct Compression {
    /// Store records as they are, so that no size depends on what they say
    #[arg(long, help_heading = "Storage")]
    no_compress: bool,
    /// Compress records, as a new database does by default
    #[arg(long, conflicts_with = "no_compress", help_heading = "Storage")]
    compress: bool,
}

impl Compression {
    /// `None` if neither flag was given.
    pub fn choice(&self) -> Option<bool> {
        (self.compress || self.no_compress).then_some(self.compress)
    }
}

impl Table {
    pub fn format(&self) -> Result<FormatOptions> {
        let version = self.format_version.map(FormatVersion::from_number).transpose()?;
        Ok(FormatOptions::new(version, self.compression.choice()))
    }
}

impl Indexing {
    /// `None` if the table is only to be looked up by its indexes.
    pub fn search_options(&self) -> Option<SearchOptions> {
        let mut options = SearchOptions::default();
        options.all_columns = self.search.iter().any(|column| column == "*");
        options.columns = self.search.iter().filter(|column| *column != "*").cloned().collect();
        options.sorts = self.sort.iter().map(|text| sorted_column(text)).collect();
        options.place_rows = self.place_rows;
        Some(options).filter(|options| *options != SearchOptions::default())
    }

    /// The columns that the input is expected to have.
    pub fn named_columns(&self) -> Vec<String> {
        let mut columns: Vec<String> =
            self.indexes().into_iter().map(|(column, _)| column).collect();
        columns.extend(self.id.clone());
        if let Some(search) = self.search_options() {
            columns.extend(search.columns);
            columns.extend(search.sorts.into_iter().map(|(column, _)| column));
        }
        columns
    }

    /// A colon before anything but a kind is part of the column's name.
    pub fn indexes(&self) -> Vec<(String, IndexKind)> {
        let with_kind = |text: &str| {
            let (column, kind) = text.rsplit_once(':')?;
            Some((column.to_owned(), kind.parse().ok()?))
        };
        self.index
            .iter()
            .map(|text| with_kind(text).unwrap_or((text.clone(), IndexKind::Exact)))
            .collect()
    }
}

/// A type may have a colon in it, and so may a column's name.
fn sorted_column(text: &str) -> (String, SortKind) {
    let with_type = |(colon, _)| Some((text[..colon].to_owned(), text[colon + 1..].parse().ok()?));
    text.match_indices(':').find_map(with_type).unwrap_or((text.to_owned(), SortKind::Detect))
}

#[derive(Args)]
pub struct Shape {
    /// Query amplification: a lookup's size over the largest key's; planned by default
    #[arg(long, value_name = "N", help_heading = "Shape")]
    qa: Option<f64>,
    /// Storage amplification: the buckets' size over the data's; planned by default
    #[arg(long, value_name = "N", help_heading = "Shape")]
    sa: Option<f64>,
    /// Buckets per lookup; 4 by default
    #[arg(long, value_name = "N", help_heading = "Shape")]
    fanout: Option<u32>,
    /// balanced (the default, with the least stash) or greedy (the paper's algorithm)
    #[arg(long, help_heading = "Shape")]
    placement: Option<Strategy>,
    /// Let each bucket share a cell with this many others; 0 turns overlap off
    #[arg(long, value_name = "D", help_heading = "Shape")]
    overlap_degree: Option<u32>,
    /// The size of a shared cell; by default the largest that adds no stash
    #[arg(long, value_name = "N", requires = "overlap_degree", help_heading = "Shape")]
    overlap_bytes: Option<u32>,
    /// files (an object per cell, for any host) or packed (4 MiB objects, read with Range)
    #[arg(long, help_heading = "Shape")]
    layout: Option<Layout>,
    /// Cap a lookup, such as at 256K; the excess goes to the stash, which each device downloads once
    #[arg(long, value_name = "SIZE", value_parser = units::parse_size, help_heading = "Shape")]
    max_lookup: Option<u64>,
}

impl Shape {
    pub fn settings(&self) -> Result<Settings> {
        Ok(Settings {
            qa: self.qa.map(|qa| Ratio::new("qa", qa)).transpose()?,
            sa: self.sa.map(|sa| Ratio::new("sa", sa)).transpose()?,
            fanout: self.fanout,
            placement: self.placement,
            overlap: self
                .overlap_degree
                .map(|degree| Overlap { degree, bytes: self.overlap_bytes }),
            layout: self.layout,
            max_lookup_bytes: self.max_lookup,
        })
    }
}
