//! The names of a file's columns, kept unique and within the limits.

use crate::base::key_table::KeyMap;
use crate::{Result, limits};

#[derive(Default)]
pub struct Columns {
    names: Vec<String>,
    positions: KeyMap<usize>,
}

/// Without outer spaces, or the byte-order mark that joining files leaves behind.
pub fn trim(name: &str) -> &str {
    name.trim_matches(|letter: char| letter.is_whitespace() || letter == '\u{feff}')
}

impl Columns {
    /// An empty name becomes its position. A repeated one gets `_2`, `_3`, ..., and a note.
    pub fn from_header(header: &[&str], notes: &mut Vec<String>) -> Result<Self> {
        let mut columns = Self::default();
        // Names in the file are claimed first, so that no made-up name takes one of them.
        for (position, name) in header.iter().enumerate().rev().filter(|(_, name)| !name.is_empty())
        {
            *columns.positions.entry(name.as_bytes()).1 = position;
        }
        let mut noted = false;
        // By a name's first position, its last suffix. Counting from 2 each time is quadratic.
        let mut suffixes = vec![1; header.len()];
        for (position, &name) in header.iter().enumerate() {
            let first = columns.position(name).unwrap_or(position);
            if name.is_empty() {
                columns.add_unnamed()?;
            } else if first == position {
                columns.add(name.into())?;
            } else {
                let unused = columns.unused(name, &mut suffixes[first]);
                if !std::mem::replace(&mut noted, true) {
                    notes.push(format!(
                        "the header repeats \"{name}\"; column {} is named \"{unused}\"",
                        position + 1
                    ));
                }
                columns.add(unused)?;
            }
        }
        Ok(columns)
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name.as_bytes()).copied()
    }

    pub fn add(&mut self, name: String) -> Result<usize> {
        let position = self.names.len();
        limits::check("columns", position as u64 + 1, limits::COLUMNS)?;
        limits::check("bytes in a column name", name.len() as u64, limits::COLUMN_NAME_BYTES)?;
        *self.positions.entry(name.as_bytes()).1 = position;
        self.names.push(name);
        Ok(position)
    }

    pub fn add_unnamed(&mut self) -> Result<usize> {
        self.add(self.unused(&(self.names.len() + 1).to_string(), &mut 1))
    }

    fn unused(&self, name: &str, suffix: &mut usize) -> String {
        let mut candidate = name.to_owned();
        while self.position(&candidate).is_some() {
            *suffix += 1;
            candidate = format!("{name}_{suffix}");
        }
        candidate
    }
}
