//! The plain table that the real one must match after every commit.
//!
//! A write adds a marker row, and an update leaves its number in the row that it changes. So the
//! observer can tell which calls a commit holds, and does to its own rows what each of them meant.

use std::cell::RefCell;
use std::collections::BTreeSet;

use veil_core::table::{IndexKind, Rows};

use crate::network::Observer;
use crate::support::*;

const COLUMNS: [&str; 5] = ["id", "serial", "tag", "count", "by"];
const MARKER_TAG: &str = "marker";

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub id: String,
    /// No other row has it, so it stands for the row's number.
    pub serial: String,
    pub tag: String,
    pub count: u64,
    /// The call that last added or updated it.
    pub by: usize,
}

impl Row {
    pub fn marker(call: usize) -> Self {
        let id = format!("call{call}");
        Self { serial: id.clone(), id, tag: MARKER_TAG.into(), count: 0, by: call }
    }

    pub fn is_found(&self, kind: IndexKind, query: &str) -> bool {
        let folded = self.tag.to_lowercase();
        match kind {
            IndexKind::Exact => self.tag == query,
            IndexKind::Text => folded == query,
            IndexKind::Words => folded.split(' ').any(|word| word == query),
            IndexKind::Prefix => folded.starts_with(query),
        }
    }
}

/// With the columns in another order if `is_reversed`.
pub fn encode(rows: &[Row], is_reversed: bool) -> Rows {
    let mut columns = COLUMNS;
    let fields = |Row { id, serial, tag, count, by }: &Row| {
        vec![id.clone(), serial.clone(), tag.clone(), count.to_string(), by.to_string()]
    };
    let mut rows: Vec<_> = rows.iter().map(fields).collect();
    if is_reversed {
        columns.reverse();
        rows.iter_mut().for_each(|row| row.reverse());
    }
    text_rows(&columns, &rows)
}

pub fn decode(rows: &Rows) -> Vec<Row> {
    let row = |row: serde_json::Value| {
        let [id, serial, tag, count, by] =
            COLUMNS.map(|name| row[name].as_str().unwrap().to_owned());
        Row { id, serial, tag, count: count.parse().unwrap(), by: by.parse().unwrap() }
    };
    let lines = rows.to_json_lines().unwrap();
    serde_json::Deserializer::from_slice(&lines)
        .into_iter()
        .map(|line| row(line.unwrap()))
        .collect()
}

/// The row that a caller means.
#[derive(Clone)]
pub enum Target {
    Id(String),
    Serial(String),
}

impl Target {
    pub fn is(&self, row: &Row) -> bool {
        match self {
            Self::Id(id) => row.id == *id,
            Self::Serial(serial) => row.serial == *serial,
        }
    }
}

#[derive(Clone)]
pub enum Step {
    Insert(Row),
    Upsert(Row),
    Delete(Target),
    DeleteFound(IndexKind, String),
    /// Adds one to the count, and sets the tag.
    Update(Target, String),
    Clear,
}

#[derive(Default)]
pub struct Model {
    /// By number. Call 0 is the first contents.
    calls: RefCell<Vec<Vec<Step>>>,
    landed: RefCell<BTreeSet<usize>>,
    ruled_out: RefCell<BTreeSet<usize>>,
    /// By commit, from 1.
    pub states: RefCell<Vec<Vec<Row>>>,
    failure: RefCell<Option<String>>,
}

impl Model {
    pub fn next_call(&self) -> usize {
        self.calls.borrow().len()
    }

    pub fn begin(&self, steps: Vec<Step>) {
        self.calls.borrow_mut().push(steps);
    }

    pub fn acknowledge(&self, call: usize) -> Result<(), String> {
        let has_landed = self.landed.borrow().contains(&call);
        has_landed.then_some(()).ok_or(format!("call {call} is acknowledged, but not on the host"))
    }

    pub fn rule_out(&self, call: usize) -> Result<(), String> {
        self.ruled_out.borrow_mut().insert(call);
        self.check_none_ruled_out()
    }

    fn check_none_ruled_out(&self) -> Result<(), String> {
        match self.landed.borrow().intersection(&self.ruled_out.borrow()).next() {
            Some(call) => Err(format!("call {call} changed nothing, it said, yet is on the host")),
            None => Ok(()),
        }
    }

    pub fn verdict(&self) -> Result<(), String> {
        self.failure.take().map_or(Ok(()), Err)
    }

    fn check_commit(&self, world: &World) -> Result<(), String> {
        let text = |error: veil_core::Error| format!("a new device cannot read it: {error}");
        let database = world.open().map_err(text)?;
        let mut export = block_on(database.export()).map_err(text)?;
        let found = decode(&export.next_batch().map_err(text)?);
        let stats = database.stats();
        let has_id = stats.figures.id.is_some();

        let mut rows = self.states.borrow().last().cloned().unwrap_or_default();
        for call in found.iter().map(|row| row.by) {
            if self.landed.borrow_mut().insert(call) {
                for step in &self.calls.borrow()[call] {
                    apply(step, call, has_id, &found, &mut rows);
                }
            }
        }
        if found != rows || stats.commit != self.states.borrow().len() as u64 + 1 {
            return Err(format!("commit {} is not what its calls meant", stats.commit));
        }
        if has_id && BTreeSet::from_iter(rows.iter().map(|row| &row.id)).len() != rows.len() {
            return Err("two rows have one id".into());
        }
        if stats.pending_changes == 0 {
            block_on(database.verify()).map_err(text)?;
            if stats.figures.records != rows.len() as u64 {
                return Err("the rows are miscounted".into());
            }
        }
        self.states.borrow_mut().push(rows);
        self.check_none_ruled_out()
    }
}

fn apply(step: &Step, call: usize, has_id: bool, found: &[Row], rows: &mut Vec<Row>) {
    match step {
        Step::Insert(row) if !has_id => rows.push(row.clone()),
        Step::Insert(row) | Step::Upsert(row) => {
            rows.retain(|old| old.id != row.id);
            rows.push(row.clone());
        }
        Step::Delete(target) => rows.retain(|row| !target.is(row)),
        Step::DeleteFound(kind, query) => rows.retain(|row| !row.is_found(*kind, query)),
        Step::Update(target, tag) => {
            let is_changed =
                |row: &Row| found.iter().any(|new| new.by == call && new.serial == row.serial);
            if let Some(row) = rows.iter_mut().find(|row| target.is(row) && is_changed(row)) {
                *row = Row { tag: tag.clone(), count: row.count + 1, by: call, ..row.clone() };
            }
        }
        Step::Clear => rows.clear(),
    }
}

impl Observer for Model {
    fn observe(&self, world: &World) {
        self.note(&mut || self.check_commit(world));
    }

    fn note(&self, check: &mut dyn FnMut() -> Result<(), String>) {
        if self.failure.borrow().is_none() {
            self.failure.replace(check().err());
        }
    }
}
