//! Every run of a database, as its cells arrive. Only runs that still lack a fragment are held.

use std::rc::Rc;

use foldhash::HashMap;
use futures_util::stream::{self, LocalBoxStream, StreamExt};

use super::cell_source::{CellSource, GROUPS_IN_FLIGHT};
use super::paged_scan::PagedRuns;
use super::snapshot::Snapshot;
use crate::Result;
use crate::format::cells::Cells;
use crate::format::fragment::{Fragment, PartialRun};
use crate::format::layer::Layer;
use crate::host::Stage;
use crate::pending::Overlay;
use crate::wire::malformed;

/// Takes a key and its run.
pub(crate) type EachRun<'a> = &'a mut dyn FnMut(&[u8], Vec<u8>) -> Result<()>;

struct FetchedGroup {
    layer: usize,
    bytes: u64,
    cells: Vec<Cells>,
}

/// The runs as they are stored, pending changes aside, in no set order. Pages are left encoded.
pub(crate) struct StoredRuns {
    source: CellSource,
    /// `None` once the stash has been read too.
    groups: Option<LocalBoxStream<'static, Result<FetchedGroup>>>,
    joiner: Joiner,
    expected_keys: u64,
    checks_places: bool,
    bytes_done: u64,
    bytes_in_all: u64,
    pub cells_opened: u64,
}

impl StoredRuns {
    pub fn new(source: CellSource) -> Self {
        let layers = source.snapshot.layers();
        let mut places = Vec::new();
        for (number, layer) in layers.iter().enumerate() {
            places.extend((0..layer.groups()).map(|group| (number, group)));
        }
        let bytes_in_all = layers.iter().map(Layer::bytes).sum();
        let fetcher = source.clone();
        let fetch = move |(layer, group)| fetch_group(fetcher.clone(), layer, group);
        Self {
            expected_keys: source.snapshot.root.contents.keys,
            source,
            groups: Some(stream::iter(places).map(fetch).buffered(GROUPS_IN_FLIGHT).boxed_local()),
            joiner: Joiner::default(),
            checks_places: false,
            bytes_done: 0,
            bytes_in_all,
            cells_opened: 0,
        }
    }

    /// Only the keys of one index, which has so many.
    pub fn only(mut self, index: u8, keys: usize) -> Self {
        self.joiner.only_index = Some(index);
        self.expected_keys = keys as u64;
        self
    }

    /// Also makes sure that each fragment is where a lookup would find it.
    pub fn checking_places(self) -> Self {
        Self { checks_places: true, ..self }
    }

    pub fn is_finished(&self) -> bool {
        self.groups.is_none()
    }

    /// Reads one more group, or at last the stash, and calls `each` for the runs that this completes.
    pub async fn advance(&mut self, each: EachRun<'_>) -> Result<()> {
        let Some(groups) = &mut self.groups else { return Ok(()) };
        match groups.next().await {
            Some(group) => self.read_group(&group?, each),
            None => {
                self.groups = None;
                self.read_stash(each)
            }
        }
    }

    fn read_group(&mut self, group: &FetchedGroup, each: EachRun) -> Result<()> {
        let snapshot = &self.source.snapshot;
        for cells in &group.cells {
            self.cells_opened += cells.ids.len() as u64;
            for (position, cell) in cells.ids.iter().enumerate() {
                let is_replaced = snapshot.layer_with(*cell) != group.layer;
                if is_replaced {
                    continue;
                }
                for fragment in Fragment::all_in(cells.contents(position))? {
                    if self.checks_places && !snapshot.cells_of(fragment.key).contains(cell) {
                        return Err(malformed());
                    }
                    self.joiner.add(&fragment, snapshot, each)?;
                }
            }
        }
        self.bytes_done += group.bytes;
        self.source.host.runtime.progress(Stage::Download, self.bytes_done, self.bytes_in_all)
    }

    fn read_stash(&mut self, each: EachRun) -> Result<()> {
        let snapshot = &self.source.snapshot;
        for fragment in snapshot.stash.fragments() {
            self.joiner.add(&fragment, snapshot, each)?;
        }
        let has_every_key = self.joiner.finished == self.expected_keys;
        if has_every_key && self.joiner.unfinished.is_empty() { Ok(()) } else { Err(malformed()) }
    }
}

async fn fetch_group(source: CellSource, layer: usize, group: usize) -> Result<FetchedGroup> {
    let cells = source.group(layer, group).await?;
    Ok(FetchedGroup { layer, bytes: source.snapshot.layer(layer).bytes_in(group), cells })
}

/// Puts runs together from fragments that come in any order.
#[derive(Default)]
struct Joiner {
    unfinished: HashMap<Vec<u8>, PartialRun>,
    finished: u64,
    /// The first byte of the keys that are wanted, if not all are.
    only_index: Option<u8>,
}

impl Joiner {
    fn add(&mut self, fragment: &Fragment, snapshot: &Snapshot, each: EachRun) -> Result<()> {
        if self.only_index.is_some_and(|index| fragment.key[0] != index) {
            return Ok(());
        }
        let Some(run) = self.completed_by(fragment)? else { return Ok(()) };
        self.finished += 1;
        let run =
            if snapshot.is_page(fragment.key) { run } else { snapshot.run_codec().decode(run)? };
        each(fragment.key, run)
    }

    fn completed_by(&mut self, fragment: &Fragment) -> Result<Option<Vec<u8>>> {
        if fragment.number == 0 && fragment.last {
            return Ok(Some(fragment.bytes.to_vec()));
        }
        let earlier = self.unfinished.remove_entry(fragment.key);
        let (key, mut run) =
            earlier.unwrap_or_else(|| (fragment.key.to_vec(), PartialRun::default()));
        run.add(fragment)?;
        if run.is_whole() {
            return run.join().map(Some);
        }
        self.unfinished.insert(key, run);
        Ok(None)
    }
}

/// The runs with an overlay applied, in no set order. Together they have every record, and every row at least once.
pub(crate) enum CurrentRuns {
    Keyed(KeyedRuns),
    Paged(PagedRuns),
}

impl CurrentRuns {
    pub fn new(source: CellSource, overlay: Rc<Overlay>) -> Self {
        if let Some(paged) = source.snapshot.stash.extras.paged.clone() {
            return Self::Paged(PagedRuns::new(source, paged, overlay));
        }
        let has_stored_run = vec![false; overlay.edited_keys().len()];
        Self::Keyed(KeyedRuns { stored: StoredRuns::new(source), overlay, has_stored_run })
    }

    /// Calls `each` for all runs. It is for callers that gather them, and fails early if they cannot.
    pub async fn gather(source: CellSource, overlay: Rc<Overlay>, each: EachRun<'_>) -> Result<()> {
        // Runs wait here for their last fragment while the caller holds the finished ones.
        source.host.resources.require_memory(source.snapshot.root.contents.totals.all / 2 * 3)?;
        let mut runs = Self::new(source, overlay);
        while !runs.is_finished() {
            runs.advance(each).await?;
        }
        Ok(())
    }

    pub fn is_finished(&self) -> bool {
        match self {
            Self::Keyed(runs) => runs.stored.is_finished(),
            Self::Paged(runs) => runs.is_finished,
        }
    }

    /// Calls `each` for some more runs, which may be none.
    pub async fn advance(&mut self, each: EachRun<'_>) -> Result<()> {
        match self {
            Self::Keyed(runs) => runs.advance(each).await,
            Self::Paged(runs) => runs.advance(each).await,
        }
    }
}

/// Each key that has records, once.
pub(crate) struct KeyedRuns {
    stored: StoredRuns,
    overlay: Rc<Overlay>,
    /// By the number of an edited key.
    has_stored_run: Vec<bool>,
}

impl KeyedRuns {
    async fn advance(&mut self, each: EachRun<'_>) -> Result<()> {
        let Self { stored, overlay, has_stored_run } = self;
        let mut apply = |key: &[u8], run| {
            let run = overlay.apply(key, run)?;
            if run.is_empty() { Ok(()) } else { each(key, run) }
        };
        let mut note_and_apply = |key: &[u8], run| {
            if let Some(number) = overlay.edited_keys().find(key) {
                has_stored_run[number] = true;
            }
            apply(key, run)
        };
        stored.advance(&mut note_and_apply).await?;
        if stored.is_finished() {
            for (key, has_stored_run) in overlay.edited_keys().iter().zip(has_stored_run.drain(..))
            {
                if !has_stored_run {
                    apply(key, Vec::new())?;
                }
            }
        }
        Ok(())
    }
}
