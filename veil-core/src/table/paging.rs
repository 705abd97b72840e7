//! What makes a table searchable a page at a time: the columns that are searched and sorted, and
//! where its rows lie.

use std::str::FromStr;

use serde::Serialize;

use super::FieldPath;
use crate::{Code, Error, Result};

/// How the values of a column are compared and ordered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SortKind {
    /// Whichever of the others fits the column.
    Detect,
    Text,
    /// With whichever decimal mark the column shows.
    Number,
    NumberWithPoint,
    NumberWithComma,
    /// With day and month in whichever order the column shows.
    Date,
    DayMonthYear,
    MonthDayYear,
}

impl SortKind {
    /// In the order of their numbers in the format.
    pub(crate) const ALL: [Self; 8] = [
        Self::Detect,
        Self::Text,
        Self::Number,
        Self::NumberWithPoint,
        Self::NumberWithComma,
        Self::Date,
        Self::DayMonthYear,
        Self::MonthDayYear,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Detect => "auto",
            Self::Text => "text",
            Self::Number => "number",
            Self::NumberWithPoint => "number:point",
            Self::NumberWithComma => "number:comma",
            Self::Date => "date",
            Self::DayMonthYear => "date:dmy",
            Self::MonthDayYear => "date:mdy",
        }
    }

    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Number | Self::NumberWithPoint | Self::NumberWithComma)
    }

    pub(crate) fn is_date(self) -> bool {
        matches!(self, Self::Date | Self::DayMonthYear | Self::MonthDayYear)
    }
}

impl FromStr for SortKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name).ok_or_else(|| {
            Code::BadInput.error(format!(
                "\"{name}\" is no type to sort by; the types are text, number, number:point, \
                 number:comma, date, date:dmy, date:mdy and auto"
            ))
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum PlaceRows {
    /// Every device downloads all rows when it opens the table, and searches send nothing.
    Local,
    /// A search fetches one page.
    Host,
}

impl FromStr for PlaceRows {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "local" => Ok(Self::Local),
            "host" => Ok(Self::Host),
            _ => Err(Code::BadInput.error("rows can be placed \"local\" or on the \"host\"")),
        }
    }
}

/// What a user asks of a new table's search. A name may go into a nested field, as in `a.b`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SearchOptions {
    /// The columns whose words are searched.
    pub columns: Vec<String>,
    /// Search every column, those added later too.
    pub all_columns: bool,
    pub sorts: Vec<(String, SortKind)>,
    /// By default, local while the compressed rows fit in 1 MiB.
    pub place_rows: Option<PlaceRows>,
}

/// [`SearchOptions`] as the catalog keeps them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Paging {
    pub searches_all: bool,
    pub searched: Vec<FieldPath>,
    pub sorts: Vec<Sort>,
    pub place_rows: Option<PlaceRows>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sort {
    pub path: FieldPath,
    pub kind: SortKind,
}

impl Paging {
    pub(crate) fn has_words(&self) -> bool {
        self.searches_all || !self.searched.is_empty()
    }
}
