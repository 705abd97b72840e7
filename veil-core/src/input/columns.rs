//! The names of a file's columns, kept unique and within the limits.

use foldhash::HashMap;

use crate::error::Message;
use crate::{Result, limits};

#[derive(Default)]
pub struct Columns {
    names: Vec<String>,
    positions: HashMap<String, usize>,
}

/// Without outer spaces, or the byte-order mark that joining files leaves behind.
pub fn trim(name: &str) -> &str {
    name.trim_matches(|letter: char| letter.is_whitespace() || letter == '\u{feff}')
}

impl Columns {
    /// An empty name becomes its position. A repeated one gets `_2`, `_3`, ..., and a note.
    pub fn from_header(header: &[&str], notes: &mut Vec<Message>) -> Result<Self> {
        let mut columns = Self::default();
        // Names in the file are claimed first, so that no made-up name takes one of them.
        for (position, &name) in header.iter().enumerate() {
            if !name.is_empty() {
                columns.positions.entry(name.into()).or_insert(position);
            }
        }
        let mut first_note = None;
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
                let number = position + 1;
                first_note.get_or_insert_with(|| {
                    format!("the header repeats \"{name}\"; column {number} is named \"{unused}\"")
                });
                columns.add(unused)?;
            }
        }
        notes.extend(first_note.map(Message::new));
        Ok(columns)
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub fn add(&mut self, name: String) -> Result<usize> {
        let position = self.names.len();
        limits::check("columns", position as u64 + 1, limits::COLUMNS)?;
        limits::check("bytes in a column name", name.len() as u64, limits::COLUMN_NAME_BYTES)?;
        self.positions.insert(name.clone(), position);
        self.names.push(name);
        Ok(position)
    }

    pub fn add_unnamed(&mut self) -> Result<usize> {
        let number = self.names.len() + 1;
        let name = self.unused(&number.to_string(), &mut 1);
        self.add(name)
    }

    /// `name` if no column has it, else `name` with the next free number after `suffix`.
    fn unused(&self, name: &str, suffix: &mut usize) -> String {
        let mut candidate = name.to_owned();
        while self.position(&candidate).is_some() {
            *suffix += 1;
            candidate = format!("{name}_{suffix}");
        }
        candidate
    }
}
