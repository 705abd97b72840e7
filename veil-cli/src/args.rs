//! Commands and options. The doc comments are the text of `--help`.

use std::path::PathBuf;
use std::str::FromStr;

use clap::{Args, Parser, Subcommand};
use veil_core::input::{Format, Quote};
use veil_core::scheme::{Layout, Overlap, Ratio, Settings, Strategy};
use veil_core::table::{IndexKind, PlaceRows, Reindexing, SearchOptions, Searched, SortKind};
use veil_core::{Error, FormatOptions, FormatVersion, Maintenance, Result};

use crate::{units, wording};

const OVERVIEW: &str = "\
DB is a folder, s3://bucket/prefix (set up by the usual AWS_* variables) or, for reading, an
http(s):// URL. The secret comes from --key-file, VEIL_PASSPHRASE or a prompt.

Examples:
  veil build staff.csv site/staff --search name,email --sort born:date
  veil search site/staff 'jose gar' --where 'born>=1980-01-01'
  veil plan zips.csv --index zip_code --index city:text
  veil build zips.csv site/zips --index zip_code --index city:text
  veil get site/zips springfield --by city
  veil get https://example.org/zips 00501";

/// Build, search and change encrypted lookup databases for static hosts
#[derive(Parser)]
#[command(name = "veil", version, after_help = OVERVIEW)]
pub enum Command {
    /// Say what a database would cost, without writing anything
    #[command(
        after_help = "Example:\n  veil plan zips.csv --index zip_code --index city:text --json"
    )]
    Plan {
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        table: Table,
    },
    /// Make a database from a file
    #[command(
        after_help = "Examples:\n  veil build zips.csv site/zips --index zip_code --index city:text\n  \
        zcat big.tbl.gz | veil build - s3://data/big --no-header --index 2 --memory 1G"
    )]
    Build {
        /// Replace a database that is already there
        #[arg(long)]
        overwrite: bool,
        /// Stay within this much memory, such as 1G, by way of an encrypted temporary file
        #[arg(long, value_name = "SIZE", value_parser = units::parse_size)]
        memory: Option<u64>,
        #[command(flatten)]
        table: Table,
        #[command(flatten)]
        access: Access,
    },
    /// Print a page of rows by words, conditions and order, as JSON Lines
    #[command(after_help = "Examples:\n  veil search site/staff 'jose gar'\n  \
        veil search site/staff --where city=Oslo --where 'born>=1980-01-01' --all\n  \
        veil search site/staff --order-by salary --descending")]
    Search {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        query: SearchQuery,
    },
    /// Print the rows that match, as JSON Lines
    #[command(after_help = "Examples:\n  veil get site/zips springfield --by city\n  \
        veil get site/zips - --by zip_code < codes.txt")]
    Get {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        search: Search,
    },
    /// Add the rows of a file, all or none
    #[command(after_help = "Examples:\n  veil add site/zips more.csv\n  \
        veil add site/staff june.csv --upsert\n  \
        echo '{\"key\": \"ann\", \"value\": 1}' | veil add s3://data/notes -")]
    Add {
        /// Replace the rows that have the same ids, and fail if the table has no id
        #[arg(long)]
        upsert: bool,
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        upkeep: Upkeep,
        #[command(flatten)]
        input: Input,
    },
    /// Remove the rows that `get` would print
    #[command(after_help = "Example:\n  veil remove site/zips 00501 --by zip_code")]
    Remove {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        search: Search,
        #[command(flatten)]
        caution: Caution,
        #[command(flatten)]
        upkeep: Upkeep,
    },
    /// Give a table the rows of a file in place of its own; its indexes and secrets stay
    #[command(after_help = "Example:\n  veil replace site/staff june.csv")]
    Replace {
        /// Stay within this much memory, such as 1G, by way of an encrypted temporary file
        #[arg(long, value_name = "SIZE", value_parser = units::parse_size)]
        memory: Option<u64>,
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        input: Input,
    },
    /// Rebuild a table with other indexes; each option replaces the table's own, and those left out stay
    #[command(after_help = "Examples:\n  veil reindex site/staff --id email\n  \
        veil reindex site/staff --search name,notes --no-sort")]
    Reindex {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        reindex: NewIndexing,
    },
    /// Delete a database for good; other files beside it stay
    #[command(after_help = "Example:\n  veil destroy site/zips")]
    Destroy {
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
        #[command(flatten)]
        access: Access,
    },
    /// Print every row once, as JSON Lines
    #[command(after_help = "Example:\n  veil export site/zips > zips.jsonl")]
    Export(Access),
    /// Print a database's size and shape
    #[command(after_help = "Example:\n  veil stats https://example.org/zips --json")]
    Stats {
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        access: Access,
    },
    /// Keep the whole database on this machine, sealed, so that lookups send nothing
    #[command(after_help = "Example:\n  veil download https://example.org/zips")]
    Download(Access),
    /// Erase what this machine keeps of a database; the host is not asked
    #[command(after_help = "Example:\n  veil forget https://example.org/zips")]
    Forget(Access),
    /// Download and check everything
    #[command(after_help = "Example:\n  veil verify https://example.org/zips")]
    Verify(Access),
    /// Move pending changes into their buckets; the host sees which
    #[command(after_help = "Example:\n  veil flush site/zips")]
    Flush(Access),
    /// Plan and place everything afresh; shape options left out stay as they were
    #[command(after_help = "Example:\n  veil rebuild site/zips --layout files")]
    Rebuild {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        shape: Shape,
        #[command(flatten)]
        compression: Compression,
    },
    /// Move a database to format 2, which release 1.0.0 and sites made with it cannot read
    #[command(after_help = "Example:\n  veil upgrade site/zips")]
    Upgrade {
        #[command(flatten)]
        access: Access,
        #[command(flatten)]
        compression: Compression,
    },
    /// Delete layers that are no longer in use
    #[command(after_help = "Example:\n  veil gc site/zips --grace 1h")]
    Gc {
        /// Keep what fell out of use less than this long ago, such as 0, 90s, 15m, 2h or 7d
        #[arg(long, value_name = "TIME", default_value = "1d", value_parser = units::parse_seconds)]
        grace: u64,
        #[command(flatten)]
        access: Access,
    },
    /// Give, list and take away access by name
    #[command(subcommand, after_help = "Example:\n  veil member remove site/zips ann")]
    Member(MemberCommand),
    /// Add or remove a passphrase or key
    #[command(
        subcommand,
        after_help = "Example:\n  veil secret add site/zips --other-key-file deploy.key"
    )]
    Secret(SecretCommand),
    /// Encrypt everything under a new master key, so that removed secrets are useless for new data
    #[command(
        after_help = "Named members are kept. Each other secret to keep must be at hand: the one that opens\n\
        the database, and the others from --other-key-file, VEIL_NEW_PASSPHRASE or prompts.\n\n\
        Example:\n  veil rekey site/zips --other-key-file deploy.key"
    )]
    Rekey {
        /// Another of the database's keys, to keep; may be repeated
        #[arg(long, value_name = "FILE")]
        other_key_file: Vec<PathBuf>,
        /// Lock out every secret that is not given, named members too
        #[arg(long)]
        drop_others: bool,
        #[command(flatten)]
        passkeys: Passkeys,
        #[command(flatten)]
        access: Access,
    },
    /// Make a random key, for --key-file
    #[command(after_help = "Example:\n  veil keygen --output deploy.key")]
    Keygen {
        /// Write it to a new file that only you can read, not to standard output
        #[arg(long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  veil completions bash > ~/.local/share/bash-completion/completions/veil"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Subcommand)]
pub enum SecretCommand {
    /// Let another passphrase or key open the database
    #[command(after_help = "Example:\n  veil secret add site/zips --other-key-file deploy.key")]
    Add(OtherSecret),
    /// Stop a passphrase or key from opening the database; follow with `rekey`
    #[command(after_help = "Example:\n  veil secret remove site/zips --other-key-file deploy.key")]
    Remove {
        #[command(flatten)]
        other: OtherSecret,
        #[command(flatten)]
        passkeys: Passkeys,
    },
}

#[derive(Subcommand)]
pub enum MemberCommand {
    /// Let a passphrase or key open the database, under a name
    #[command(
        after_help = "Example:\n  veil member add site/zips deploy --other-key-file deploy.key"
    )]
    Add {
        #[command(flatten)]
        other: OtherSecret,
        /// Only members can see it
        name: String,
    },
    /// Print each member's kind of secret and name
    #[command(after_help = "Example:\n  veil member list site/zips")]
    List {
        #[command(flatten)]
        access: Access,
        /// Print them as JSON
        #[arg(long)]
        json: bool,
    },
    /// Encrypt everything under a new master key, for all the other members
    #[command(after_help = "Example:\n  veil member remove site/zips ann")]
    Remove {
        #[command(flatten)]
        access: Access,
        /// As `veil member list` prints it
        name: String,
        /// Also lock out the members of kind `unknown`, who have no key pair yet
        #[arg(long)]
        drop_others: bool,
        #[command(flatten)]
        passkeys: Passkeys,
    },
}

#[derive(Args)]
pub struct Passkeys {
    /// Go on even if only passkeys are left, which this command cannot use
    #[arg(long)]
    pub passkey_only: bool,
}

#[derive(Args)]
pub struct OtherSecret {
    /// The key to add or remove; without it, the passphrase in VEIL_NEW_PASSPHRASE or from a prompt
    #[arg(long, value_name = "FILE")]
    pub other_key_file: Option<PathBuf>,
    #[command(flatten)]
    pub access: Access,
}

#[derive(Args)]
pub struct Access {
    /// A folder, s3://bucket/prefix or, for reading, an http(s):// URL
    pub db: PathBuf,
    /// Use the key in this file, not the passphrase in VEIL_PASSPHRASE or from a prompt
    #[arg(long, value_name = "FILE", help_heading = "Access")]
    pub key_file: Option<PathBuf>,
    /// Take what the host has, though this device has seen a newer root or another database there
    #[arg(long, help_heading = "Access")]
    pub accept_rollback: bool,
    /// Neither use nor keep answers on this machine, so that every lookup reaches the host
    #[arg(long, help_heading = "Access")]
    pub no_cache: bool,
    /// Keep at most this much of answers, such as 1G [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = units::parse_size, conflicts_with = "no_cache", help_heading = "Access")]
    pub cache_size: Option<u64>,
    /// Promise that nobody else writes at the same time, for a store without preconditions or locks
    #[arg(long, help_heading = "Access")]
    pub single_writer: bool,
    /// What an S3 store's conditional writes compare [default: generation at storage.googleapis.com, else etag]
    #[arg(long, value_name = "KIND", help_heading = "Access")]
    pub preconditions: Option<crate::store::Preconditions>,
    /// Without AWS_ACCESS_KEY_ID, ask the cloud's metadata service for this machine's credentials
    #[arg(long, help_heading = "Access")]
    pub instance_credentials: bool,
    /// Give a request up after this long without progress
    #[arg(long, value_name = "TIME", default_value = "20s", value_parser = units::parse_timeout, help_heading = "Access")]
    pub timeout: u64,
    /// How often a failed request is sent again
    #[arg(long, value_name = "N", default_value = "5", help_heading = "Access")]
    pub retries: u32,
}

#[derive(Args)]
pub struct Search {
    /// What to look for, each with a lookup of its own; - reads one a line from standard input
    #[arg(value_name = "VALUE", required = true, allow_negative_numbers = true)]
    pub values: Vec<String>,
    /// The indexed column to search, if there are several
    #[arg(long, value_name = "COLUMN")]
    pub by: Option<String>,
    /// The values are keys of bytes, written in hex (multimaps only)
    #[arg(long, conflicts_with = "by")]
    pub hex: bool,
}

#[derive(Args)]
pub struct Caution {
    /// Print what would be removed, and remove nothing
    #[arg(long)]
    pub dry_run: bool,
    /// On a terminal, do not ask before removing by a words or prefix column
    #[arg(long, short)]
    pub yes: bool,
}

#[derive(Args)]
pub struct SearchQuery {
    /// Beginnings of words, or whole words in "quotes"; with none, every row matches
    #[arg(value_name = "TEXT", allow_negative_numbers = true)]
    pub text: Vec<String>,
    /// COLUMN=VALUE, or with one of < <= > >=, or ^= for a beginning; may be repeated
    #[arg(long = "where", value_name = "CONDITION")]
    pub conditions: Vec<String>,
    /// Order the rows by this column; on the host it must have been built with --sort
    #[arg(long, value_name = "COLUMN")]
    pub order_by: Option<String>,
    /// Reverse the order
    #[arg(long)]
    pub descending: bool,
    /// Read exactly this many pages, however long the answer is
    #[arg(long, value_name = "N")]
    pub pages: Option<u32>,
    /// Go on from the cursor that the same search printed
    #[arg(long, value_name = "CURSOR")]
    pub after: Option<String>,
    /// Read to the end, which shows the host about how long the answer is
    #[arg(long)]
    pub all: bool,
}

#[derive(Args)]
pub struct Upkeep {
    /// When pending changes grow large: auto flushes or rebuilds, rebuild never flushes, manual does neither
    #[arg(long, value_name = "MODE", default_value = "auto")]
    pub maintenance: Maintenance,
}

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
pub struct Input {
    /// A CSV, TSV, JSON or JSON Lines file or a workbook, also gzipped or zipped; - for standard input
    #[arg(value_name = "INPUT")]
    pub path: PathBuf,
    /// csv (with any delimiter), json or jsonl; detected by default
    #[arg(long, value_parser = parse_choice::<Format>, help_heading = "File")]
    pub format: Option<Format>,
    /// The character between fields, or "tab"; detected by default
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter, help_heading = "File")]
    pub delimiter: Option<char>,
    /// How a quote inside quotes is written: double, backslash, or none for no quoting; detected by default
    #[arg(long, value_parser = parse_choice::<Quote>, help_heading = "File")]
    pub quote: Option<Quote>,
    /// Such as utf-8, windows-1250, shift_jis or macintosh; detected by default
    #[arg(long, value_parser = parse_encoding, help_heading = "File")]
    pub encoding: Option<String>,
    /// The workbook's sheet, by name or from 1; by default the first with the named columns
    #[arg(long, value_name = "NAME", help_heading = "File")]
    pub sheet: Option<String>,
    /// Where the rows lie in a JSON object, such as data.items; detected by default
    #[arg(long, value_name = "PATH", help_heading = "File")]
    pub json_path: Option<String>,
    /// The first line names the columns, even if it looks like a row
    #[arg(long, conflicts_with = "no_header", help_heading = "File")]
    pub header: bool,
    /// The first line is data; columns are named 1, 2, ...
    #[arg(long, help_heading = "File")]
    pub no_header: bool,
    /// Pass over this many lines before the header; a title is detected by default
    #[arg(long, value_name = "N", help_heading = "File")]
    pub skip_lines: Option<u64>,
    /// Keep every line as a row, however few or many fields it has
    #[arg(long, help_heading = "File")]
    pub ragged: bool,
}

/// For a value that the core parses, and whose error names the option.
fn parse_choice<T: FromStr<Err = Error>>(text: &str) -> std::result::Result<T, String> {
    text.parse().map_err(|error| wording::error(&error))
}

fn parse_encoding(text: &str) -> std::result::Result<String, String> {
    let options = veil_convert::Options { encoding: Some(text.into()), ..Default::default() };
    options.check().map_err(|error| wording::error(&crate::parsing::error_of(error)))?;
    Ok(text.into())
}

fn parse_delimiter(text: &str) -> std::result::Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        _ => text.parse().map_err(|_| "give one character, or \"tab\""),
    }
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
