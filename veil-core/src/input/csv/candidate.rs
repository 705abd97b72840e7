//! The start of a CSV file as it reads with one delimiter.

use super::Structure;
use super::splitter::Splitter;
use crate::input::text::Text;
use crate::input::{Options, columns};
use crate::wire::utf8;

const SAMPLE_ROWS: usize = 200;

/// What the user has said that helps to find the header.
pub struct Clues<'a> {
    options: &'a Options,
    /// The expected columns, folded.
    names: Vec<String>,
}

impl<'a> Clues<'a> {
    pub fn new(options: &'a Options) -> Self {
        let folded = options.expected_columns.iter().map(|name| fold(name, options));
        // A number could be any row's value, so it says nothing of where the header is.
        let names = folded.filter(|name| !name.bytes().all(|byte| byte.is_ascii_digit()));
        Self { options, names: names.collect() }
    }
}

fn fold(name: &str, options: &Options) -> String {
    options.unicode.fold(columns::trim(name))
}

/// What matters of one row that is not blank.
#[derive(Clone, Copy, Default)]
pub struct Outline {
    pub line: u64,
    pub width: usize,
    filled_width: usize,
    /// Fields that hold something.
    values: usize,
    /// How many of the expected columns it names.
    hints: usize,
    follows_blank: bool,
    /// A space follows each of its delimiters.
    is_spaced: bool,
}

impl Outline {
    /// Of the row that `splitter` has just read.
    fn of(splitter: &Splitter, line: u64, follows_blank: bool, clues: &Clues) -> Self {
        let texts = splitter.fields().map(|field| utf8(field).unwrap_or_default());
        let folded = texts.map(|text| fold(text, clues.options));
        let values: Vec<String> = folded.filter(|value| !value.is_empty()).collect();
        let filled_width = splitter.filled_width();
        let mut after_delimiters = splitter.fields().take(filled_width).skip(1);
        Self {
            line,
            width: splitter.width(),
            filled_width,
            values: values.len().max(1).min(filled_width),
            hints: clues.names.iter().filter(|name| values.contains(name)).count(),
            follows_blank,
            is_spaced: filled_width > 1 && after_delimiters.all(|field| field.starts_with(b" ")),
        }
    }
}

pub struct Candidate {
    pub splitter: Splitter,
    outlines: Vec<Outline>,
    /// The index of the header, or without one of the first row.
    header: usize,
}

impl Candidate {
    pub fn new(sample: Text, delimiter: u8, clues: &Clues) -> Self {
        let splitter = Splitter::new(delimiter);
        let mut candidate = Self { splitter, outlines: Vec::new(), header: 0 };
        candidate.read(sample, clues);
        if delimiter != b' ' && candidate.is_spaced(clues.options) {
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
            let length = self.splitter.read(sample).ok().flatten();
            let outline = Outline::of(&self.splitter, sample.line, follows_blank, clues);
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
            self.header = self.header_by_name().unwrap_or_else(|| self.header_by_form());
        }
    }

    /// The first row that names the most expected columns. A title can name one too, so a row
    /// of the usual width goes first.
    fn header_by_name(&self) -> Option<usize> {
        let usual = self.usual_width();
        let named = self.outlines.iter().enumerate().filter(|(_, outline)| outline.hints > 0);
        let rank = |outline: &Outline| {
            (outline.hints, outline.width > 1 || usual == 1, outline.values > 1 || usual < 3)
        };
        named.rev().max_by_key(|(_, outline)| rank(outline)).map(|(index, _)| index)
    }

    /// The first row that is neither a lone cell nor part of a narrower block above a blank line.
    fn header_by_form(&self) -> usize {
        let usual = self.usual_width();
        let is_lone =
            |outline: &Outline| outline.filled_width == 1 && (outline.width < usual || usual > 2);
        let is_narrow =
            |outline: &Outline| outline.filled_width < usual && outline.filled_width <= 2;
        let first_wide = self.outlines.iter().position(|outline| !is_narrow(outline));
        first_wide
            .filter(|&index| self.outlines[index].follows_blank)
            .or_else(|| self.outlines.iter().position(|outline| !is_lone(outline)))
            .unwrap_or(0)
    }

    fn usual_width(&self) -> usize {
        let count = |width| self.outlines.iter().filter(|outline| outline.width == width).count();
        self.outlines
            .iter()
            .map(|outline| outline.width)
            .max_by_key(|&width| (count(width), width))
            .unwrap_or(1)
    }

    /// The header and the rows below it.
    fn table(&self) -> &[Outline] {
        &self.outlines[self.header..]
    }

    pub fn first(&self) -> Outline {
        self.table().first().copied().unwrap_or_default()
    }

    /// Higher for the likelier delimiter.
    pub fn score(&self) -> (usize, usize) {
        let first = self.first();
        let fits = |row: &&Outline| {
            first.width > 1 && row.width >= first.filled_width && row.filled_width <= first.width
        };
        (first.hints, self.table().iter().filter(fits).count())
    }

    pub fn has_title(&self) -> bool {
        self.header > 0
    }

    pub fn has_data_above_header(&self) -> bool {
        let header = self.first();
        let is_row =
            |outline: &Outline| outline.width == header.width && outline.values >= header.values;
        !header.follows_blank && self.outlines[..self.header].iter().any(is_row)
    }

    pub fn structure(&self, first_line: u64, options: &Options) -> Structure {
        let first = self.first();
        let used = self.table().iter().map(|outline| outline.filled_width).max().unwrap_or(0);
        let mut unused_fields = first.width.saturating_sub(used);
        if options.no_header {
            let is_expected = options.expected_columns.contains(&first.width.to_string());
            unused_fields = unused_fields.min(usize::from(!is_expected));
        }
        let narrowest_row = self.table().iter().skip(1).map(|row| row.width).min().unwrap_or(0);
        Structure {
            first_line,
            has_header: !options.no_header,
            ragged: options.ragged,
            unused_fields,
            extra_delimiters: narrowest_row.saturating_sub(first.width),
        }
    }
}
