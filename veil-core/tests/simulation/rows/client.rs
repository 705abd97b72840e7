//! One device that edits, reindexes and replaces a table: through a plain handle, and in offline mode.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use fastrand::Rng;
use veil_core::host::Host;
use veil_core::scheme::Settings;
use veil_core::table::{IndexKind, PlaceRows, Reindexing, Rows, Searched};
use veil_core::{AnyChange, Change, Code, Database, Maintenance, Offline, OpenOptions, Query};

use super::Reached;
use super::model::{Model, Row, Step, Target, decode, encode};
use crate::client::{Task, unless_injected};
use crate::network::{Network, give_way};
use crate::storage::Keeping;
use crate::support::storage::MemoryOutbox;
use crate::support::*;

type RowTest = Box<dyn Fn(&Row) -> bool>;

const IDS: usize = 8;
const TAGS: [&str; 5] = ["red", "Red", "red fox", "reddish", "blue"];
const KINDS: [IndexKind; 4] =
    [IndexKind::Exact, IndexKind::Text, IndexKind::Words, IndexKind::Prefix];

pub fn random_row(id: String, call: usize, random: &mut Rng) -> Row {
    // Some are long enough to fill several pages, and to make segments.
    let filler: String =
        (0..[8, 8, 900][random.usize(..3)]).map(|_| random.alphanumeric()).collect();
    let tag = random.choice(TAGS).unwrap().to_owned();
    Row { serial: format!("{call}-{filler}"), id, tag, count: 0, by: call }
}

/// A row for each of the ids that clients use, then the marker.
pub fn whole_table(call: usize, random: &mut Rng) -> Vec<Row> {
    let rows = (0..5 * IDS).map(|number| random_row(format!("row{number}"), call, random));
    rows.chain([Row::marker(call)]).collect()
}

pub fn random_indexes(random: &mut Rng) -> Vec<(String, IndexKind)> {
    let has_index = random.u32(..4) > 0;
    has_index.then(|| ("tag".to_owned(), random.choice(KINDS).unwrap())).into_iter().collect()
}

/// Low ones most often, so that calls meet.
fn random_id(random: &mut Rng) -> String {
    format!("row{}", random.usize(..IDS).min(random.usize(..IDS)))
}

fn kind_of_tag_index(database: &Database) -> Option<IndexKind> {
    let indexes = database.stats().figures.indexes;
    indexes.iter().find(|index| index.column == "tag").map(|index| index.kind)
}

fn has_id(database: &Database) -> bool {
    database.stats().figures.id.is_some()
}

/// All of it survives a crash.
pub struct Client {
    host: Host,
    model: Rc<Model>,
    reached: Rc<RefCell<Reached>>,
    random: RefCell<Rng>,
    steps_left: Cell<usize>,
    outbox: Rc<MemoryOutbox>,
    pub keeping: Keeping,
    /// The calls that offline mode has taken. All must reach the host in the end.
    kept: RefCell<Vec<usize>>,
}

impl Client {
    pub fn new(
        network: &Rc<Network>,
        model: &Rc<Model>,
        reached: &Rc<RefCell<Reached>>,
        mut random: Rng,
        steps: usize,
        seed: u64,
    ) -> Rc<Self> {
        let device = Rc::new(MemoryDevice::default());
        Rc::new(Self {
            host: Host { store: network.clone(), device: Some(device), ..network.world.host() },
            model: model.clone(),
            reached: reached.clone(),
            keeping: Keeping::new(seed, &mut random),
            random: random.into(),
            steps_left: Cell::new(steps),
            outbox: Rc::default(),
            kept: RefCell::default(),
        })
    }

    pub fn run(self: Rc<Self>) -> Task {
        Box::pin(async move {
            let (database, tab) = (self.open().await?, self.open().await?);
            let offline = tab.offline(self.outbox.clone(), None, Maintenance::Auto).unwrap();
            offline.start().await;
            while let Some(left) = self.steps_left.get().checked_sub(1) {
                self.steps_left.set(left);
                self.step(&database, &tab, &offline).await?;
            }
            while !self.outbox.records.borrow().is_empty() {
                unless_injected(offline.sync().await)?;
            }
            self.kept.borrow().iter().try_for_each(|&call| self.model.acknowledge(call))
        })
    }

    async fn open(&self) -> Result<Database, String> {
        loop {
            let opening = self.keeping.open(&self.host, &secret(), OpenOptions::default()).await;
            if let Some(database) = unless_injected(opening)? {
                return Ok(database);
            }
        }
    }

    async fn step(
        &self,
        database: &Database,
        tab: &Database,
        offline: &Offline,
    ) -> Result<(), String> {
        let random = &mut self.random.borrow_mut().fork();
        let outcome = match random.u32(..40) {
            0..6 => {
                let (call, changes) = self.random_write(database, random).await?;
                return self.settle(call, database.apply(changes).await.map(|()| true));
            }
            6..13 => return self.write_offline(tab, offline, random).await,
            13..23 => return self.update(database, random).await,
            23..28 => return self.look_up(database, random).await,
            28..32 => return self.reindex(database, random).await,
            32 => return self.replace(database, random).await,
            33 => offline.sync().await,
            34..38 => database.flush().await,
            38 => database.rebuild(Settings::NONE).await,
            _ => database.gc(random.u64(..2)).await.map(drop),
        };
        unless_injected(outcome).map(drop)
    }

    /// `outcome` says whether the call has changed anything.
    fn settle(&self, call: usize, outcome: veil_core::Result<bool>) -> Result<(), String> {
        match &outcome {
            Ok(true) => self.model.acknowledge(call)?,
            Err(error) if error.is_in_doubt() => {}
            _ => self.model.rule_out(call)?,
        }
        unless_injected(outcome).map(drop)
    }

    /// A row as this handle names it now: by id, or by a number from a search.
    async fn random_target(
        &self,
        database: &Database,
        random: &mut Rng,
    ) -> Result<Option<(String, Target)>, String> {
        let id = random_id(random);
        if has_id(database) {
            return Ok(Some((id.clone(), Target::Id(id))));
        }
        if database.stats().figures.place_rows.is_none() {
            return Ok(None);
        }
        let page = match database.search(&Query::default()).await {
            Err(error) if error.message.contains("without columns to search") => None,
            outcome => unless_injected(outcome)?,
        };
        let is_numbered = !has_id(database) && database.stats().figures.place_rows.is_some();
        let Some(page) = page.filter(|_| is_numbered) else { return Ok(None) };
        let mut numbered = decode(&page.rows).into_iter().zip(page.numbers);
        let found = numbered.find(|(row, _)| row.id == id);
        Ok(found.and_then(|(row, number)| Some((number?.to_string(), Target::Serial(row.serial)))))
    }

    /// Its meaning is that of the handle's indexes, so it must be written with no pause.
    async fn random_write(
        &self,
        database: &Database,
        random: &mut Rng,
    ) -> Result<(usize, Vec<AnyChange>), String> {
        let target = self.random_target(database, random).await?;
        let call = self.model.next_call();
        let (mut steps, mut changes) = (Vec::new(), Vec::new());
        if let Some((name, target)) = target.filter(|_| random.u32(..3) == 0) {
            steps.push(Step::Delete(target));
            changes.push(AnyChange::delete_row(&name));
        }
        if let Some(kind) = kind_of_tag_index(database).filter(|_| random.u32(..4) == 0) {
            steps.push(Step::DeleteFound(kind, "red".into()));
            let (column, query, matching) = ("tag".into(), "red".into(), Rows::default());
            changes.push(Change::DeleteRows { column, query, matching }.into());
        }
        let may_repeat = has_id(database) || random.u32(..8) == 0;
        let id = if may_repeat { random_id(random) } else { format!("new{call}") };
        let rows = [random_row(id, call, random), Row::marker(call)];
        let encoded = encode(&rows, random.bool());
        steps.extend(rows.map(if has_id(database) { Step::Upsert } else { Step::Insert }));
        changes.push(if has_id(database) && random.bool() {
            AnyChange::upsert_rows(encoded)
        } else {
            Change::InsertRows(encoded).into()
        });
        self.model.begin(steps);
        Ok((call, changes))
    }

    async fn write_offline(
        &self,
        tab: &Database,
        offline: &Offline,
        random: &mut Rng,
    ) -> Result<(), String> {
        let (call, changes) = self.random_write(tab, random).await?;
        let is_on_host = offline.apply(changes).await.map_err(|error| error.to_string())?;
        self.kept.borrow_mut().push(call);
        self.reached.borrow_mut().waiting_writes += usize::from(!is_on_host);
        if is_on_host { self.model.acknowledge(call) } else { Ok(()) }
    }

    async fn update(&self, database: &Database, random: &mut Rng) -> Result<(), String> {
        let Some((name, target)) = self.random_target(database, random).await? else {
            return Ok(());
        };
        let call = self.model.next_call();
        let tag = random.choice(TAGS).unwrap();
        self.model.begin(vec![Step::Update(target, tag.into())]);
        let mut edits = 0;
        let increment = async |row: &Rows| {
            edits += 1;
            give_way().await;
            let fields = vec![(decode(row)[0].count + 1).to_string(), tag.into(), call.to_string()];
            Ok(Some(text_rows(&["count", "tag", "by"], &[fields])))
        };
        let outcome = match database.update_row(&name, increment).await {
            // A reindex has taken away the search that gave the number.
            Err(error) if error.message.contains("no search that gives") => Ok(false),
            outcome => outcome.map(|row| !row.bytes.is_empty()),
        };
        let mut reached = self.reached.borrow_mut();
        reached.updates += usize::from(outcome == Ok(true));
        reached.repeated_edits += usize::from(edits > 1);
        self.settle(call, outcome)
    }

    /// An answer must be right for one of the commits that the handle was at.
    async fn look_up(&self, database: &Database, random: &mut Rng) -> Result<(), String> {
        let target = self.random_target(database, random).await?;
        let before = database.stats();
        let kind = kind_of_tag_index(database);
        let (answer, is_wanted): (_, RowTest) = match (target, kind) {
            (_, Some(kind)) if random.bool() => (
                database.find_rows("tag", "red").await,
                Box::new(move |row| row.is_found(kind, "red")),
            ),
            (Some((name, target)), _) => {
                (database.get_row(&name).await, Box::new(move |row| target.is(row)))
            }
            _ => return Ok(()),
        };
        let after = database.stats();
        let indexing =
            |figures: &veil_core::report::Figures| (figures.id.clone(), figures.place_rows);
        if indexing(&before.figures) != indexing(&after.figures)
            || kind != kind_of_tag_index(database)
        {
            return Ok(());
        }
        let Some(found) = unless_injected(answer)? else { return Ok(()) };
        let found = decode(&found);
        let states = self.model.states.borrow();
        let mut states = states[before.commit as usize - 1..after.commit as usize].iter();
        let is_right = states.any(|rows| rows.iter().filter(|row| is_wanted(row)).eq(&found));
        is_right.then_some(()).ok_or("a lookup gave what the table never held".into())
    }

    async fn reindex(&self, database: &Database, random: &mut Rng) -> Result<(), String> {
        let mut changes = Reindexing::default();
        changes.indexes = Some(random_indexes(random));
        match random.u32(..6) {
            0 => changes.id = Some(Some("id".into())),
            1 => changes.id = Some(None),
            2 => changes.searched = Some(Searched::Columns(vec!["tag".into()])),
            3 => changes.searched = Some(Searched::Columns(Vec::new())),
            4 if random.u32(..3) == 0 => changes.place_rows = Some(PlaceRows::Host),
            _ => {}
        }
        let outcome = database.reindex(&changes).await;
        let refusals = ["is also that of row", "a table needs an id"];
        if let Err(error) = &outcome
            && error.code == Code::BadInput
            && refusals.iter().any(|refusal| error.message.contains(refusal))
        {
            return Ok(());
        }
        let is_overtaken = outcome.is_ok() && database.stats().pending_changes > 0;
        self.reached.borrow_mut().overtaken_reindexes += usize::from(is_overtaken);
        unless_injected(outcome).map(drop)
    }

    async fn replace(&self, database: &Database, random: &mut Rng) -> Result<(), String> {
        let Some(mut replacement) = unless_injected(database.replacement().await)? else {
            return Ok(());
        };
        let call = self.model.next_call();
        let rows = whole_table(call, random);
        replacement.add_rows(&encode(&rows, random.bool())).map_err(|error| error.to_string())?;
        self.model
            .begin([Step::Clear].into_iter().chain(rows.into_iter().map(Step::Insert)).collect());
        let outcome = database.replace_rows(replacement).await;
        self.reached.borrow_mut().replacements += usize::from(outcome.is_ok());
        self.settle(call, outcome.map(|()| true))
    }
}
