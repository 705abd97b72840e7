//! Which texts of a row an index files it under, and how those are matched.

use std::borrow::Cow;

use super::{ColumnFinder, Field, FieldPath, IndexKind, Record};
use crate::base::unicode::Unicode;
use crate::{Result, json, limits};

/// After a name, asks for each element of an array.
const BY_ELEMENT: &str = "[]";

/// Format 1 knows only [whole columns](IndexRule::of_column).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IndexRule {
    pub path: FieldPath,
    /// An array counts as each of its elements, not as its JSON text.
    pub by_element: bool,
    /// A number counts as its shortest spelling too: `7.0` also as `7`.
    pub numbers_by_value: bool,
    pub kind: IndexKind,
    /// A column that came later and is itself called `a.b` or `tags[]`. Its field counts too, as it
    /// would in format 1. This follows from the columns, and is not stored.
    pub namesake: Option<usize>,
}

/// A row's texts for one index, normalized. A search must match within one of them.
pub(crate) enum Texts<'a> {
    /// Most fields have just one, which then costs no allocation.
    One(Cow<'a, str>),
    Several(Vec<Cow<'a, str>>),
}

impl Texts<'_> {
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        let texts = match self {
            Self::One(text) => std::slice::from_ref(text),
            Self::Several(texts) => texts,
        };
        texts.iter().map(|text| &**text)
    }
}

impl IndexRule {
    pub fn of_column(column: usize, kind: IndexKind) -> Self {
        let path = FieldPath { column, members: Vec::new() };
        Self { path, by_element: false, numbers_by_value: false, kind, namesake: None }
    }

    pub(crate) fn of_id(column: usize) -> Self {
        Self { numbers_by_value: true, ..Self::of_column(column, IndexKind::Exact) }
    }

    /// The field that `name` stands for, and whether by element. A column of that very name comes
    /// first. Arrays on the way are always followed, so `a[].b` is `a.b`.
    pub(crate) fn find_field(name: &str, finder: &ColumnFinder) -> Option<(FieldPath, bool)> {
        if let Some(column) = finder.find(name) {
            return Some((FieldPath { column, members: Vec::new() }, false));
        }
        let (field, by_element) = split_name(name);
        Some((FieldPath::try_find(&field, finder)?, by_element))
    }

    /// The column that a table needs, so that `name` stands for a field.
    pub(crate) fn column_for(name: &str) -> String {
        let (field, _) = split_name(name);
        field.split('.').next().unwrap_or_default().to_owned()
    }

    /// As a search names it: `city`, `login.name` or `tags[]`.
    pub(crate) fn name(&self, columns: &[String]) -> String {
        let suffix = if self.by_element { BY_ELEMENT } else { "" };
        self.path.name(columns) + suffix
    }

    pub(crate) fn looks_inside_column(&self) -> bool {
        self.by_element || !self.path.members.is_empty()
    }

    /// Call this whenever the table gains columns.
    pub(crate) fn find_namesake(&mut self, columns: &[String]) {
        if self.looks_inside_column() {
            let name = self.name(columns);
            self.namesake = columns.iter().position(|column| *column == name);
        }
    }

    pub(crate) fn texts_of<'a>(&self, row: Record<'a>, unicode: Unicode) -> Result<Texts<'a>> {
        self.texts(row, row.field(self.path.column)?, unicode)
    }

    /// `field` is the row's in this rule's column.
    #[inline]
    pub(super) fn texts<'a>(
        &self,
        row: Record<'a>,
        field: Field<'a>,
        unicode: Unicode,
    ) -> Result<Texts<'a>> {
        let is_respelled = self.numbers_by_value
            && matches!(field, Field::Json(json) if json::may_have_shorter_spelling(json));
        if is_respelled || self.looks_inside_column() {
            return self.several_texts(row, field, unicode).map(Texts::Several);
        }
        Ok(Texts::One(self.kind.normalize(field.indexed_text()?, unicode)))
    }

    fn several_texts<'a>(
        &self,
        row: Record,
        field: Field,
        unicode: Unicode,
    ) -> Result<Vec<Cow<'a, str>>> {
        let mut texts = Vec::new();
        let mut keep = |text: &str| {
            texts.push(Cow::Owned(self.kind.normalize(text, unicode).into_owned()));
        };
        match field {
            Field::Json(json) => {
                self.each_text(json::checked(json)?, &self.path.members, 0, &mut keep);
            }
            _ if self.path.members.is_empty() => keep(field.indexed_text()?),
            _ => {}
        }
        if let Some(column) = self.namesake {
            keep(row.field(column)?.indexed_text()?);
        }
        Ok(texts)
    }

    /// `value` is well-formed, and `members` are the names still to follow.
    fn each_text(&self, value: &str, members: &[String], depth: usize, each: &mut dyn FnMut(&str)) {
        if depth > limits::JSON_DEPTH {
            return;
        }
        if value.starts_with('[') && (self.by_element || !members.is_empty()) {
            for element in json::elements(value) {
                self.each_text(element.get(), members, depth + 1, each);
            }
        } else if let Some((wanted, rest)) = members.split_first() {
            for member in json::members_named(value, wanted) {
                self.each_text(member, rest, depth + 1, each);
            }
        } else if value.starts_with('"') {
            each(&json::unescape(value).unwrap_or_default());
        } else if value != "null" {
            each(value);
            if let Some(shortest) = json::shortest_spelling(value).filter(|_| self.numbers_by_value)
            {
                each(&shortest);
            }
        }
    }
}

/// A name without its brackets, and whether it ends in some.
fn split_name(name: &str) -> (String, bool) {
    let field = name.strip_suffix(BY_ELEMENT);
    (field.unwrap_or(name).replace("[].", "."), field.is_some())
}
