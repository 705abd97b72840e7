//! Reading the whole database: for `entries`, `verify` and rebuilds.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::overlay::Overlay;
use super::snapshot::Snapshot;
use super::transfer::{GROUPS_IN_FLIGHT, fetch_group};
use super::{Database, Records};
use crate::base::key_table::{KeyMap, KeyTable};
use crate::base::parallel::in_parallel;
use crate::format::fragment::{Fragment, Pieces, records};
use crate::format::layer::Layer;
use crate::host::{Host, Stage};
use crate::report::Verified;
use crate::table::{Indexer, Record, Rows};
use crate::wire::{Cursor, Put, malformed};
use crate::{Datum, Result};

type EachRun<'a> = &'a mut dyn FnMut(&[u8], Vec<u8>) -> Result<()>;

/// Puts runs together from fragments that come in any order.
struct Joiner<'a> {
    unfinished: KeyMap<Pieces>,
    open: usize,
    keys: u64,
    each: EachRun<'a>,
}

impl Joiner<'_> {
    fn add(&mut self, fragment: &Fragment) -> Result<()> {
        let run = if fragment.number == 0 && fragment.last {
            fragment.bytes.to_vec()
        } else {
            let pieces = self.unfinished.entry(fragment.key).1;
            self.open += usize::from(pieces.is_empty());
            pieces.add(fragment)?;
            if !pieces.is_whole() {
                return Ok(());
            }
            self.open -= 1;
            std::mem::take(pieces).join()?
        };
        self.keys += 1;
        (self.each)(fragment.key, run)
    }
}

/// Calls `each` for every stored run, pending changes aside, and returns the cells opened.
/// `check_places` also makes sure that each fragment is where a lookup would find it.
async fn scan_stored(
    host: &Host,
    snapshot: &Snapshot,
    check_places: bool,
    each: EachRun<'_>,
) -> Result<u64> {
    let layers = snapshot.layers();
    let groups: Vec<(usize, usize)> = (0..layers.len())
        .flat_map(|layer| (0..layers[layer].groups()).map(move |group| (layer, group)))
        .collect();
    let (total, done, opened) = (layers.iter().map(Layer::bytes).sum(), Cell::new(0), Cell::new(0));
    let joiner = RefCell::new(Joiner { unfinished: KeyMap::default(), open: 0, keys: 0, each });
    let read_group = &async |(layer, group): (usize, usize)| {
        for cells in fetch_group(host, snapshot, layer, group).await? {
            opened.set(opened.get() + cells.ids.len() as u64);
            for (index, cell) in cells
                .ids
                .iter()
                .enumerate()
                .filter(|(_, cell)| snapshot.layer_with(**cell) == layer)
            {
                for fragment in Fragment::all_in(cells.contents(index))? {
                    if check_places && !snapshot.cells_of(fragment.key).contains(cell) {
                        return Err(malformed());
                    }
                    joiner.borrow_mut().add(&fragment)?;
                }
            }
        }
        done.set(done.get() + layers[layer].bytes_in(group));
        host.runtime.progress(Stage::Download, done.get(), total)
    };
    in_parallel(groups.len(), GROUPS_IN_FLIGHT, &|index| Box::pin(read_group(groups[index])))
        .await?;

    let mut joiner = joiner.borrow_mut();
    snapshot.stash.fragments().try_for_each(|fragment| joiner.add(&fragment))?;
    if joiner.open == 0 && joiner.keys == snapshot.root.contents.keys {
        Ok(opened.get())
    } else {
        Err(malformed())
    }
}

/// Calls `each` once for every key that has records, with `overlay` applied, in no set order.
pub(super) async fn scan(
    host: &Host,
    snapshot: &Snapshot,
    overlay: &Overlay,
    each: EachRun<'_>,
) -> Result<()> {
    // Runs wait here for their last fragment while the caller gathers the finished ones.
    host.resources.require_memory(snapshot.root.contents.totals.all / 2 * 3)?;
    let edited = &overlay.edits.keys;
    let mut is_stored = vec![false; edited.len()];
    let mut changed = |key: &[u8], run| {
        let run = overlay.apply(key, run)?;
        if run.is_empty() { Ok(()) } else { each(key, run) }
    };
    scan_stored(host, snapshot, false, &mut |key, run| {
        edited.find(key).into_iter().for_each(|number| is_stored[number] = true);
        changed(key, run)
    })
    .await?;
    edited
        .iter()
        .zip(is_stored)
        .filter(|(_, is_stored)| !is_stored)
        .try_for_each(|(key, _)| changed(key, Vec::new()))
}

/// The whole database, held in memory so that it can come out in order.
pub struct Export {
    overlay: Rc<Overlay>,
    /// Of a table, only the rows whose home is the key.
    runs: Vec<Records>,
    /// Of a table, each row's run and offset in it; of a multimap, each run. Last to come first.
    remaining: Vec<(u32, u32)>,
}

impl Export {
    pub fn is_table(&self) -> bool {
        self.overlay.schema.is_table()
    }

    /// A multimap's next key: keys of bytes come first, then strings, each in byte order.
    pub fn next_key(&mut self) -> Option<&Records> {
        self.remaining.pop().map(|(run, _)| &self.runs[run as usize])
    }

    /// [`Export::next_batch`] as JSON Lines.
    pub fn next_rows(&mut self) -> Result<Vec<u8>> {
        self.next_batch()?.to_json_lines()
    }

    /// A table's next rows, in the order they were added. None at the end.
    pub fn next_batch(&mut self) -> Result<Rows> {
        let mut rows = Rows::with_columns(&self.overlay.schema.columns);
        while rows.bytes.len() < 256 << 10
            && let Some((run, offset)) = self.remaining.pop()
        {
            let Records { key, run } = &self.runs[run as usize];
            let record = Cursor(&run[offset as usize..]).bytes()?;
            rows.push_record(Record::decode(key, record)?)?;
        }
        Ok(rows)
    }

    fn new(overlay: Rc<Overlay>, runs: Vec<Records>) -> Result<Self> {
        let (mut places, mut numbers) = (Vec::new(), Vec::new());
        for (index, Records { key, run }) in runs.iter().enumerate() {
            let mut cursor = Cursor(run);
            while overlay.schema.is_table() && !cursor.is_empty() {
                places.push((index as u32, (run.len() - cursor.0.len()) as u32));
                numbers.push(Record::decode(key, cursor.bytes()?)?.number);
            }
        }
        let remaining = if overlay.schema.is_table() {
            let mut rows: Vec<_> = numbers.into_iter().zip(places).collect();
            rows.sort_unstable();
            rows.into_iter().rev().map(|(_, place)| place).collect()
        } else {
            let mut order: Vec<usize> = (0..runs.len()).collect();
            order.sort_by_key(|&run| std::cmp::Reverse(&runs[run].key));
            order.into_iter().map(|run| (run as u32, 0)).collect()
        };
        Ok(Self { overlay, runs, remaining })
    }
}

impl Database {
    /// Downloads everything. The host sees that, and nothing of any key.
    pub async fn export(&self) -> Result<Export> {
        self.reading(async |snapshot| {
            let (overlay, mut runs) = (self.local_overlay(&snapshot)?, Vec::new());
            // By number, not by term: the writer's Unicode version may have given a row other terms.
            let mut numbers = KeyTable::default();
            let mut is_new =
                |row: Record| numbers.len() == numbers.intern(&row.number.to_le_bytes());
            scan(&self.host, &snapshot, &overlay, &mut |key, stored| {
                let mut run = Vec::with_capacity(stored.len());
                for record in records(&stored) {
                    let record = record?;
                    if !overlay.schema.is_table() || is_new(Record::decode(key, record)?) {
                        run.put_bytes(record);
                    }
                }
                if !run.is_empty() {
                    run.shrink_to_fit();
                    runs.push(Records { key: key.to_vec(), run });
                }
                Ok(())
            })
            .await?;
            Export::new(overlay, runs)
        })
        .await
    }

    /// Fetches and checks every object that the newest root names, and decodes every record.
    pub async fn verify(&self) -> Result<Verified> {
        self.reload().await?;
        self.reading(async |snapshot| {
            // The handle may have had the stash from its device, but new devices need the host's.
            super::load::fetch_stash(&self.host, &snapshot.root.contents, &snapshot.master).await?;
            let (overlay, mut verified) =
                (snapshot.overlay(self.host.resources.unicode)?, Verified::default());
            let mut check = |key: &[u8], run: Vec<u8>| {
                verified.keys += 1;
                verified.records += overlay.count(key, &run)?;
                self.check_run(&overlay, key, &run)
            };
            verified.cells = scan_stored(&self.host, &snapshot, true, &mut check).await?;
            for key in overlay.edits.keys.iter() {
                self.check_run(&overlay, key, &overlay.apply(key, Vec::new())?)?;
            }
            if verified.records == snapshot.root.contents.records {
                Ok(verified)
            } else {
                Err(malformed())
            }
        })
        .await
    }

    fn check_run(&self, overlay: &Overlay, key: &[u8], run: &[u8]) -> Result<()> {
        let schema = &overlay.schema;
        if !schema.is_table() {
            Datum::decode(key)?;
            return records(run).try_for_each(|record| Datum::decode(record?).map(drop));
        }
        let mut indexer = Indexer::new(self.host.resources.unicode);
        records(run).try_for_each(|record| {
            let (row, mut belongs) = (Record::decode(key, record?)?, false);
            row.check(schema.columns.len())?;
            indexer.keys(&schema.indexes, row, &mut |one_of_its_keys| {
                belongs |= one_of_its_keys == key;
                Ok(())
            })?;
            if belongs { Ok(()) } else { Err(malformed()) }
        })
    }
}
