//! What names a row: its id, or in a table without one its number.

use std::borrow::Cow;

use super::{Catalog, ColumnFinder, Field, IndexKind, Record, Search};
use crate::base::key_table::KeyTable;
use crate::base::unicode::Unicode;
use crate::wire::utf8;
use crate::{Code, Error, Result, json};

/// Numbers stay exact in JavaScript.
const LARGEST_NUMBER: u64 = 1 << 52;
const ID_CHARACTERS_SHOWN: usize = 60;

/// The form in which ids are compared, which is a term of their index. `None` if the field can be no id.
pub(crate) fn id_in(field: Field<'_>, unicode: Unicode) -> Result<Option<Cow<'_, str>>> {
    Ok(match field {
        Field::Text(text) => Some(comparable_id(utf8(text)?, unicode)).filter(|id| !is_blank(id)),
        Field::Json(number @ [b'-' | b'0'..=b'9', ..]) => {
            let number = json::checked(number)?;
            Some(json::shortest_spelling(number).map_or(number.into(), Cow::Owned))
        }
        _ => None,
    })
}

pub(crate) fn comparable_id(id: &str, unicode: Unicode) -> Cow<'_, str> {
    IndexKind::Exact.normalize(id, unicode)
}

fn is_blank(id: &str) -> bool {
    id.trim().is_empty()
}

/// A row, as a caller has named it.
#[derive(Clone, PartialEq)]
pub(crate) enum RowName {
    Id { column: usize, id: String },
    Number(u64),
}

impl RowName {
    pub fn new(catalog: &Catalog, given: &str, unicode: Unicode) -> Result<Self> {
        catalog.require_table(true)?;
        if let Some(column) = catalog.id {
            if is_blank(given) {
                return Err(Code::BadInput.error("the id is empty"));
            }
            return Ok(Self::Id { column, id: comparable_id(given, unicode).into_owned() });
        }
        if catalog.paging.is_none() {
            return Err(Code::BadInput.error(
                "this table has no id, and no search that gives its rows numbers; reindex can add either",
            ));
        }
        let is_spelled_so = |number: &u64| *number <= LARGEST_NUMBER && number.to_string() == given;
        given.parse().ok().filter(is_spelled_so).map(Self::Number).ok_or_else(|| {
            Code::BadInput.error(format!(
                "this table has no id, so a row is named by its number from a search, which {} is not",
                shown(given)
            ))
        })
    }

    pub fn names(&self, row: Record, unicode: Unicode) -> Result<bool> {
        Ok(self.of_row(row, unicode)?.as_ref() == Some(self))
    }

    /// The name of the same kind that `row` has, if it has one.
    pub fn of_row(&self, row: Record, unicode: Unicode) -> Result<Option<Self>> {
        let &Self::Id { column, .. } = self else { return Ok(Some(Self::Number(row.number))) };
        Ok(id_in(row.field(column)?, unicode)?.map(|id| Self::Id { column, id: id.into_owned() }))
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        match self {
            Self::Id { id, .. } => id.as_bytes().to_vec(),
            Self::Number(number) => number.to_le_bytes().to_vec(),
        }
    }
}

impl Catalog {
    /// The key of the id's index that has the row with this id.
    pub(crate) fn key_of_id(&self, column: usize, id: &str, unicode: Unicode) -> Result<Vec<u8>> {
        Ok(Search::new(self, &self.columns[column], id, unicode)?.key)
    }
}

/// Makes sure that each of some rows has an id of its own.
pub(crate) struct UniqueIds {
    name: String,
    /// `None` until the first row.
    column: Option<usize>,
    /// What rows are counted in: lines or rows.
    unit: &'static str,
    ids: KeyTable,
    /// By id, where it came.
    places: Vec<u64>,
    unicode: Unicode,
}

impl UniqueIds {
    pub fn new(name: &str, unit: &'static str, unicode: Unicode) -> Self {
        let ids = KeyTable::default();
        Self { name: name.to_owned(), column: None, unit, ids, places: Vec::new(), unicode }
    }

    /// Returns about how much memory the id takes here. An error does not say the row's own `place`.
    pub fn add(&mut self, columns: &[String], row: Record, place: u64) -> Result<u64> {
        let column = match self.column {
            Some(column) => column,
            None => ColumnFinder::new(columns, self.unicode).require(&self.name)?,
        };
        self.column = Some(column);
        let field = row.field(column)?;
        let id = id_in(field, self.unicode)?.ok_or_else(|| self.no_id(field))?;
        if let Some(first) = self.places.get(self.ids.intern(id.as_bytes())) {
            return Err(Code::BadInput.error(format!(
                "the id {} in column \"{}\" is also that of {} {first}",
                shown(&id),
                self.name,
                self.unit
            )));
        }
        self.places.push(place);
        Ok(2 * id.len() as u64 + 40)
    }

    pub fn has(&self, id: &str) -> bool {
        self.ids.find(id.as_bytes()).is_some()
    }

    fn no_id(&self, field: Field) -> Error {
        let fault = match field {
            Field::Json(json) if json != b"null" => "is neither a string nor a number",
            _ => "is empty",
        };
        Code::BadInput.error(format!("the id in column \"{}\" {fault}", self.name))
    }
}

fn shown(id: &str) -> String {
    let start: String = id.chars().take(ID_CHARACTERS_SHOWN).collect();
    let more = if start.len() < id.len() { "..." } else { "" };
    format!("\"{}{more}\"", start.replace(['\n', '\r'], " "))
}
