//! Line numbers, for a note.

use std::fmt;

/// A note lists so many stretches of lines, and counts the others.
const LISTED_STRETCHES: usize = 20;

/// Lines, added in ascending order. It prints as `line 2` or `lines 2, 5-7`.
#[derive(Default)]
pub struct Lines {
    /// The first and last line of each.
    stretches: Vec<(u64, u64)>,
    unlisted: u64,
}

impl Lines {
    pub fn between(first: u64, last: u64) -> Self {
        Self { stretches: vec![(first, last)], unlisted: 0 }
    }

    pub fn add(&mut self, line: u64) {
        let is_full = self.stretches.len() == LISTED_STRETCHES;
        match self.stretches.last_mut() {
            Some((_, last)) if *last + 1 == line => *last = line,
            _ if is_full => self.unlisted += 1,
            _ => self.stretches.push((line, line)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }
}

impl fmt::Display for Lines {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_one = matches!(self.stretches[..], [(first, last)] if first == last);
        let mut separator = if is_one { "line " } else { "lines " };
        for (first, last) in &self.stretches {
            write!(formatter, "{separator}{first}")?;
            if first != last {
                write!(formatter, "-{last}")?;
            }
            separator = ", ";
        }
        if self.unlisted > 0 {
            write!(formatter, " and {} more", self.unlisted)?;
        }
        Ok(())
    }
}
