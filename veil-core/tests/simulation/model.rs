//! The plain database that the real one must match.
//!
//! Every write also adds its own number under a marker key. After each commit a faultless observer
//! exports the database: the markers give the order of the writes, and replaying them on a plain
//! list must give exactly the rest.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use veil_core::host::Resources;
use veil_core::scheme::Settings;
use veil_core::table::{IndexKind, PlaceRows, Rows, SearchOptions, SortKind};
use veil_core::{Builder, Change, Database, Datum, Query};

use crate::network::Observer;
use crate::support::*;

pub const MARKER: &str = "marker";
const KEYS: usize = 12;
const COLUMNS: [&str; 2] = ["key", "value"];

/// A key and a value; in a table, a row indexed on both.
pub type Pair = (String, String);

#[derive(Clone)]
pub enum Step {
    Add(Pair),
    RemoveKey(String),
    RemovePair(Pair),
}

#[derive(Default)]
pub struct Model {
    is_table: bool,
    /// Set if the table is searchable too.
    place_rows: Option<PlaceRows>,
    pub whole_searches: Cell<usize>,
    /// By number. Write 0 is the first contents.
    writes: RefCell<Vec<Vec<Step>>>,
    acknowledged: RefCell<BTreeSet<usize>>,
    /// The writes that failed, and not in doubt.
    ruled_out: RefCell<BTreeSet<usize>>,
    /// The writes that have landed, in order.
    landed: RefCell<Vec<usize>>,
    /// By commit, from 1.
    states: RefCell<Vec<Vec<Pair>>>,
    failure: RefCell<Option<String>>,
}

pub fn random_key(random: &mut fastrand::Rng) -> String {
    format!("key{}", random.usize(..KEYS))
}

fn random_pair(random: &mut fastrand::Rng) -> Pair {
    // The longest has no room in a root of format 2, so its write makes a segment of its own.
    let length = if random.u32(..25) == 0 { 4000 } else { [0, 0, 150, 900][random.usize(..4)] };
    let filler = "-".repeat(length);
    (random_key(random), format!("red{} green{}{filler}", random.u32(..2), random.u32(..2)))
}

fn parse_rows(lines: &[u8]) -> Vec<Pair> {
    let row = |row: serde_json::Value| {
        COLUMNS.map(|column| row[column].as_str().unwrap().to_owned()).into()
    };
    serde_json::Deserializer::from_slice(lines)
        .into_iter()
        .map(|parsed| row(parsed.unwrap()))
        .collect()
}

impl Model {
    pub fn new(is_table: bool, place_rows: Option<PlaceRows>) -> Self {
        Self { is_table, place_rows, ..Self::default() }
    }

    pub fn first_contents(&self, settings: Settings, random: &mut fastrand::Rng) -> Builder {
        let pairs: Vec<Pair> = (0..random.usize(..40)).map(|_| random_pair(random)).collect();
        self.writes.borrow_mut().push(pairs.iter().cloned().map(Step::Add).collect());
        if !self.is_table {
            return builder(
                &pairs.into_iter().map(|(key, value)| (key, value.into())).collect(),
                settings,
            );
        }
        let indexes =
            [("key".to_owned(), IndexKind::Exact), ("value".to_owned(), IndexKind::Words)];
        let mut builder = Builder::new(&indexes, settings, Resources::default()).unwrap();
        if self.place_rows.is_some() {
            let mut search = SearchOptions::default();
            search.all_columns = true;
            search.sorts = vec![("key".to_owned(), SortKind::Text)];
            search.place_rows = self.place_rows;
            builder = builder.with_search(search).unwrap();
        }
        let rows: Vec<_> = pairs.into_iter().map(|(key, value)| vec![key, value]).collect();
        builder.add_rows(&text_rows(&COLUMNS, &rows)).unwrap();
        builder
    }

    /// A new write's number and changes.
    pub fn random_write(&self, random: &mut fastrand::Rng) -> (usize, Vec<Change>) {
        let number = self.writes.borrow().len();
        let mut steps = vec![Step::Add((MARKER.to_owned(), number.to_string()))];
        for _ in 0..random.usize(1..5) {
            steps.push(match random.u32(..8) {
                0 => Step::RemoveKey(random_key(random)),
                1 | 2 => Step::RemovePair(random_pair(random)),
                _ => Step::Add(random_pair(random)),
            });
        }
        let changes = steps.iter().map(|step| self.change(step)).collect();
        self.writes.borrow_mut().push(steps);
        (number, changes)
    }

    fn change(&self, step: &Step) -> Change {
        let delete = |column: &str, query: &str, matching| Change::DeleteRows {
            column: column.into(),
            query: query.into(),
            matching,
        };
        match (step, self.is_table) {
            (Step::Add((key, value)), false) => add(key, value.as_bytes()),
            (Step::RemoveKey(key), false) => Change::remove(Datum::Text(key), None),
            (Step::RemovePair((key, value)), false) => {
                Change::remove(Datum::Text(key), Some(Datum::Bytes(value.as_bytes())))
            }
            (Step::Add((key, value)), true) => {
                Change::InsertRows(text_rows(&COLUMNS, &[vec![key, value]]))
            }
            (Step::RemoveKey(key), true) => delete("key", key, Rows::default()),
            (Step::RemovePair((key, value)), true) => {
                delete("value", value, text_rows(&COLUMNS, &[vec![key, value]]))
            }
        }
    }

    pub fn acknowledge(&self, number: usize) -> Result<(), String> {
        self.acknowledged.borrow_mut().insert(number);
        if self.landed.borrow().contains(&number) {
            Ok(())
        } else {
            Err(format!("write {number} is acknowledged, but not on the host"))
        }
    }

    /// A write that has plainly failed must not be on the host, now or later.
    pub fn rule_out(&self, number: usize) -> Result<(), String> {
        self.ruled_out.borrow_mut().insert(number);
        self.check_none_ruled_out(&self.landed.borrow())
    }

    fn check_none_ruled_out(&self, landed: &[usize]) -> Result<(), String> {
        match landed.iter().find(|number| self.ruled_out.borrow().contains(number)) {
            Some(number) => Err(format!("write {number} failed beyond doubt, yet is on the host")),
            None => Ok(()),
        }
    }

    pub fn plain_failures(&self) -> usize {
        self.ruled_out.borrow().len()
    }

    pub async fn look_up(&self, database: &Database, key: &str) -> veil_core::Result<Vec<Pair>> {
        if self.is_table {
            return Ok(parse_rows(&database.find("key", key).await?));
        }
        let values = values(&database.get(Datum::Text(key)).await?)?;
        Ok(values
            .into_iter()
            .map(|value| (key.to_owned(), String::from_utf8(value).unwrap()))
            .collect())
    }

    /// The same rows by a search of words, if the table has that and two pages hold them all.
    pub async fn search(&self, database: &Database, key: &str) -> veil_core::Result<Vec<Pair>> {
        if self.place_rows.is_some() {
            let mut query = Query::default();
            query.text = format!("\"{key}\"");
            query.pages = Some(2);
            let page = database.search(&query).await?;
            if page.next.is_none() {
                self.whole_searches.set(self.whole_searches.get() + 1);
                return Ok(parse_rows(&page.rows.to_json_lines()?));
            }
        }
        self.look_up(database, key).await
    }

    /// A lookup must give the key's records as of one of the commits that its handle was at.
    pub fn check_lookup(
        &self,
        key: &str,
        found: &[Pair],
        commits: std::ops::RangeInclusive<u64>,
    ) -> Result<(), String> {
        let states = self.states.borrow();
        let mut states = commits.filter_map(|commit| states.get(commit as usize - 1));
        let matches = states.any(|state| state.iter().filter(|pair| pair.0 == key).eq(found));
        if matches {
            Ok(())
        } else {
            Err(format!("a lookup of {key} gave what the database never held"))
        }
    }

    async fn export(&self, database: &Database) -> veil_core::Result<Vec<Pair>> {
        let (mut export, mut pairs) = (database.export().await?, Vec::new());
        if self.is_table {
            while let lines @ [_, ..] = &export.next_rows()?[..] {
                pairs.extend(parse_rows(lines));
            }
        }
        while let Some(records) = export.next_key() {
            let Datum::Text(key) = records.key()? else { panic!("all keys are text") };
            pairs.extend(
                values(records)?
                    .into_iter()
                    .map(|value| (key.to_owned(), String::from_utf8(value).unwrap())),
            );
        }
        Ok(pairs)
    }

    fn check_commit(&self, world: &World) -> Result<(), String> {
        let database =
            world.open().map_err(|error| format!("a new device cannot open it: {error}"))?;
        let found = block_on(self.export(&database))
            .map_err(|error| format!("a new device cannot read it: {error}"))?;
        let landed: Vec<usize> = found
            .iter()
            .filter(|pair| pair.0 == MARKER)
            .map(|pair| pair.1.parse().unwrap())
            .collect();
        if !landed.starts_with(&self.landed.borrow()) {
            return Err("a commit lost earlier writes".into());
        }
        if BTreeSet::from_iter(&landed).len() != landed.len() {
            return Err("a write was applied twice".into());
        }
        self.check_none_ruled_out(&landed)?;
        let (writes, mut state) = (self.writes.borrow(), Vec::<Pair>::new());
        for step in [&0].into_iter().chain(&landed).flat_map(|&number| &writes[number]) {
            match step {
                Step::Add(pair) => state.push(pair.clone()),
                Step::RemoveKey(key) => state.retain(|pair| pair.0 != *key),
                Step::RemovePair(gone) => state.retain(|pair| pair != gone),
            }
        }
        if !self.is_table {
            state.sort_by(|one, other| one.0.cmp(&other.0));
        }
        if found != state || database.stats().commit != self.states.borrow().len() as u64 + 1 {
            return Err("a commit is not the earlier one plus whole writes".into());
        }
        self.landed.replace(landed);
        self.states.borrow_mut().push(state);
        Ok(())
    }

    pub fn verdict(&self) -> Result<(), String> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// After all garbage is gone, every key still answers exactly and with the same traffic.
    /// Returns the number of acknowledged writes.
    pub fn check_at_rest(&self, world: &World) -> Result<usize, String> {
        let text = |error: veil_core::Error| error.to_string();
        let database = world.open().map_err(text)?;
        let commit = database.stats().commit;
        block_on(database.gc(0)).map_err(text)?;
        block_on(database.verify()).map_err(text)?;
        let figures = database.stats().figures;
        let stored: usize =
            world.store.objects.borrow().values().map(|(bytes, _)| bytes.len()).sum();
        if stored as u64 != figures.stored_bytes {
            return Err(format!("the host holds {stored} bytes, not {}", figures.stored_bytes));
        }
        for key in (0..=KEYS).map(|number| format!("key{number}")) {
            world.store.log.take();
            self.check_lookup(
                &key,
                &block_on(self.look_up(&database, &key)).map_err(text)?,
                commit..=commit,
            )?;
            let requests = world.store.log.take();
            let bytes: usize = requests.iter().map(|request| request.bytes).sum();
            if (requests.len() as u32, bytes as u64)
                != (figures.lookup_requests, figures.lookup_bytes)
            {
                return Err(format!("the traffic for {key} stands out"));
            }
        }
        if self.is_table {
            let state = &self.states.borrow()[commit as usize - 1];
            let found = parse_rows(&block_on(database.find("value", "green1 red0")).map_err(text)?);
            if !state.iter().filter(|pair| pair.1.starts_with("red0 green1")).eq(&found) {
                return Err("the second index disagrees with the first".into());
            }
        }
        Ok(self.acknowledged.borrow().len())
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
