//! Decides whether a file's only object is a row, or holds the rows.

use super::frame::{self, Orientation};
use super::scan::{elements, members};
use crate::base::unicode::Unicode;
use crate::error::{Message, OptionName};
use crate::input::{Options, columns};
use crate::json::unescape;
use crate::{Code, Result};

/// Arrays are looked for inside so many objects.
const DEPTH: usize = 6;
/// So many of an array's rows are asked for the expected columns.
const SAMPLE_ROWS: usize = 100;
const LISTED_ARRAYS: usize = 10;

pub enum Found {
    /// Each object of the file is a row.
    Rows,
    /// The array of objects at this path.
    Array(String),
    Frame(Orientation),
}

pub struct Survey {
    /// Folded.
    expected_columns: Vec<String>,
    unicode: Unicode,
}

/// An array that starts with an object, or is empty.
struct Array {
    path: String,
    /// How many of the expected columns its rows have.
    hints: usize,
    is_empty: bool,
}

impl Survey {
    pub fn new(options: &Options) -> Self {
        let fold = |name: &String| options.unicode.fold(columns::trim(name));
        let expected_columns = options.expected_columns.iter().map(fold).collect();
        Self { expected_columns, unicode: options.unicode }
    }

    /// With `is_cut`, `object` is only the start of one that is too large to be a row.
    pub fn find_rows(&self, object: &str, is_cut: bool) -> Result<Found> {
        let own_names = self.folded(members(object).map(|(name, _)| name));
        let own_hints = if is_cut { 0 } else { self.hints(&own_names) };
        if let Some(orientation) = self.orientation(object, is_cut, own_hints) {
            return Ok(Found::Frame(orientation));
        }
        let mut arrays = Vec::new();
        self.find_arrays(object, "", DEPTH, &mut arrays);
        let most_hints = arrays.iter().map(|array| array.hints).max().unwrap_or(0);
        if own_hints > 0 && own_hints >= most_hints {
            return Ok(Found::Rows);
        }
        // An empty array is a reply with no rows, unless the object could be what the user is after.
        let counts_empty = !self.expected_columns.is_empty() && arrays.iter().all(|a| a.is_empty);
        arrays.retain(|array| array.hints == most_hints && (counts_empty || !array.is_empty));
        if arrays.len() > 1 {
            let listed = arrays.iter().take(LISTED_ARRAYS);
            let paths: Vec<String> = listed.map(|array| format!("\"{}\"", array.path)).collect();
            let cause = Message::new(format!("the rows could be in {}; set ", paths.join(" or ")))
                .option(OptionName::Path)
                .text(" to one of these");
            return Err(Code::BadInput.error_saying(cause));
        }
        Ok(arrays.pop().map_or(Found::Rows, |array| Found::Array(array.path)))
    }

    /// If the object is a table of pandas, and not a row with `own_hints` of the expected columns.
    fn orientation(&self, object: &str, is_cut: bool, own_hints: usize) -> Option<Orientation> {
        let columns = frame::columns_of(object, is_cut)?;
        let labels = frame::labels_of(object);
        // A nested field, such as `title.en`, is one of a row, and does not count here.
        let named = |names: &[&str]| {
            let names = self.folded(names.iter().copied());
            self.expected_columns.iter().filter(|column| names.contains(column)).count()
        };
        let (column_hints, label_hints) = (named(&columns), named(&labels));
        let is_turned = frame::are_numbers(&columns) && !frame::are_numbers(&labels);
        if column_hints.max(label_hints) < own_hints {
            None
        } else if label_hints > column_hints || (is_turned && column_hints == 0) {
            Some(Orientation::ByRows)
        } else {
            Some(Orientation::ByColumns)
        }
    }

    fn find_arrays(&self, object: &str, prefix: &str, depth: usize, found: &mut Vec<Array>) {
        for (name, value) in members(object).filter(|(_, value)| value.starts_with(['{', '['])) {
            let path = format!("{prefix}{}", unescape(name).unwrap_or_default());
            if value.starts_with('{') && depth > 1 {
                self.find_arrays(value, &format!("{path}."), depth - 1, found);
            } else if value.starts_with('[')
                && elements(value).take(1).all(|row| row.starts_with('{'))
            {
                let fields = elements(value).take(SAMPLE_ROWS).flat_map(members);
                let hints = self.hints(&self.folded(fields.map(|(name, _)| name)));
                found.push(Array { path, hints, is_empty: elements(value).next().is_none() });
            }
        }
    }

    fn folded<'a>(&self, names: impl Iterator<Item = &'a str>) -> Vec<String> {
        let fold = |name: &str| {
            let text = if name.starts_with('"') { unescape(name) } else { Ok(name.into()) };
            self.unicode.fold(columns::trim(&text.unwrap_or_default()))
        };
        names.map(fold).collect()
    }

    /// How many expected columns are among `names`, or lie within one, as `a.b` and `a[]` do.
    fn hints(&self, names: &[String]) -> usize {
        let is_named = |column: &&String| {
            let mut rests = names.iter().filter_map(|name| column.strip_prefix(name.as_str()));
            rests.any(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        };
        self.expected_columns.iter().filter(is_named).count()
    }
}
