//! The start of a CSV file as it reads with one delimiter.

use super::kind::Kind;
use super::outline::{Clues, Outline, column_is};
use super::splitter::{Quoting, Splitter};
use super::{Structure, header};
use crate::input::Options;
use crate::input::text::Text;

const SAMPLE_ROWS: usize = 200;

pub struct Candidate {
    pub splitter: Splitter,
    outlines: Vec<Outline>,
    /// The index of the header, or without one of the first row.
    header: usize,
    /// What stands for the first row of a sample that has none.
    no_row: Outline,
}

impl Candidate {
    pub fn new(sample: Text, splitter: Splitter, clues: &Clues) -> Self {
        let mut candidate =
            Self { splitter, outlines: Vec::new(), header: 0, no_row: Outline::default() };
        candidate.read(sample, clues);
        if candidate.splitter.delimiter != b' ' && candidate.is_spaced(clues.options) {
            candidate.splitter.spaced = true;
            candidate.read(sample, clues);
        }
        candidate
    }

    /// One header can hardly have a space after each delimiter by chance. Rows must all agree.
    fn is_spaced(&self, options: &Options) -> bool {
        let all_agree = self.table().iter().all(|outline| outline.is_spaced);
        self.first().is_spaced && (all_agree || !options.no_header)
    }

    fn read(&mut self, mut sample: Text, clues: &Clues) {
        self.outlines.clear();
        let mut follows_blank = false;
        while !sample.bytes.is_empty() && self.outlines.len() < SAMPLE_ROWS {
            let (length, is_mended) = self.read_row(sample);
            let outline = Outline {
                follows_blank,
                is_mended,
                starts_with_quote: sample.bytes.starts_with(b"\""),
                ..Outline::of(&self.splitter, sample.line, clues)
            };
            let is_blank = outline.values == 0;
            let Some(length) = length else {
                // Part of a first row is better evidence than none.
                if !is_blank && self.outlines.is_empty() {
                    self.outlines.push(Outline { filled_width: outline.width, ..outline });
                }
                break;
            };
            if !is_blank {
                self.outlines.push(outline);
            }
            follows_blank = is_blank;
            sample.skip(length);
        }
        if !clues.options.no_header && clues.options.skip_lines.is_none() {
            self.header = header::find(&self.outlines, clues.options.ragged);
        }
    }

    /// The row's length if it is whole, and whether its quotes speak against this delimiter.
    fn read_row(&mut self, sample: Text) -> (Option<usize>, bool) {
        if let Ok(length) = self.splitter.read(sample) {
            return (length, self.splitter.quotes.hold_other_fields);
        }
        let guesses = [Quoting::Undoubled, Quoting::None].into_iter();
        let mut readings = guesses.map(|quoting| self.splitter.read_as(quoting, sample));
        (readings.find_map(Result::ok).flatten(), true)
    }

    /// The header and the rows below it.
    fn table(&self) -> &[Outline] {
        &self.outlines[self.header..]
    }

    fn below_first(&self) -> &[Outline] {
        self.table().get(1..).unwrap_or_default()
    }

    pub fn first(&self) -> &Outline {
        self.table().first().unwrap_or(&self.no_row)
    }

    /// Higher for the likelier delimiter.
    pub fn score(&self) -> (usize, usize) {
        let first = self.first();
        let fits = |row: &&Outline| first.width > 1 && row.fits(first) && !row.is_mended;
        (first.hints, self.table().iter().filter(fits).count())
    }

    /// Whether this reads better than `other`, which has the same score: it finds more quoted fields,
    /// or more columns where `other` only cuts numbers at their decimal commas.
    pub fn is_tidier_than(&self, other: &Self) -> bool {
        let quoted = |each: &Self| each.table().iter().filter(|row| row.has_quoted_field).count();
        let has_decimal_commas = other.splitter.delimiter == b','
            && self.first().width > other.first().width
            && self.table().iter().all(|row| row.has_only_decimal_commas);
        quoted(self) > quoted(other) || has_decimal_commas
    }

    /// The first line of what lies above the header.
    pub fn title_line(&self) -> Option<u64> {
        self.outlines[..self.header].first().map(|title| title.line)
    }

    pub fn has_data_above_header(&self) -> bool {
        let header = self.first();
        let is_row =
            |outline: &Outline| outline.width == header.width && outline.values >= header.values;
        !header.follows_blank && self.outlines[..self.header].iter().any(is_row)
    }

    pub fn starts_with_data(&self) -> bool {
        header::is_a_row(self.first(), self.below_first())
    }

    /// Whether the program that wrote the file plainly quotes fields.
    pub fn shows_quoting(&self) -> bool {
        let first = self.first();
        let shows = |row: &Outline| row.shows_quoting && row.fits(first);
        let quotes_first = |row: &Outline| row.starts_with_quote && !row.is_mended;
        (quotes_first(first) && first.kinds.iter().all(|kind| !kind.is_typed()))
            || self.table().iter().any(shows)
    }

    pub fn structure(&self, first_line: u64, options: &Options) -> Structure {
        let first = self.first();
        let used = self.table().iter().map(|outline| outline.filled_width).max().unwrap_or(0);
        let mut unused_fields = first.width.saturating_sub(used);
        if options.no_header {
            let is_expected = options.expected_columns.contains(&first.width.to_string());
            unused_fields = unused_fields.min(usize::from(!is_expected));
        }
        let block = self.below_first().iter().enumerate();
        let block_length = block.take_while(|(at, row)| *at == 0 || !row.follows_blank).count();
        let block = &self.below_first()[..block_length];
        let full_rows = &block[..block.iter().take_while(|row| row.fits(first)).count()];
        let narrowest_row = full_rows.iter().map(|row| row.width).min().unwrap_or(0);
        let figure_in = |column| {
            let fills = |kind: &Kind| column_is(full_rows, column, &|other| kind.admits(other));
            [Kind::Number, Kind::Groups].into_iter().find(fills).unwrap_or_default()
        };
        Structure {
            first_line,
            has_header: !options.no_header,
            ragged: options.ragged,
            unused_fields,
            extra_delimiters: narrowest_row.saturating_sub(first.width),
            figures: [0, 1].map(figure_in),
        }
    }
}
