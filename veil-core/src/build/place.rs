//! The second step of a build: choosing the shape, and placing the keys in it.

use super::runs::Runs;
use crate::error::Message;
use crate::format::layer::{cell_overhead, default_layout};
use crate::format::stash::Extras;
use crate::model::format::{FormatVersion, StorageFormat};
use crate::model::root::Contents;
use crate::model::root::LayerId;
use crate::scheme::{self, Layout, Placement, Settings, Shape, Strategy, Totals, Volume, planner};
use crate::table::Catalog;
use crate::{Code, Result};

/// The most that a search should fetch, where pages are small enough.
const SEARCH_BYTES: u64 = 32 << 10;

/// All of a build's input.
pub(super) struct Gathered {
    pub format: StorageFormat,
    pub settings: Settings,
    pub catalog: Catalog,
    pub runs: Runs,
    /// What the stash holds beside its fragments.
    pub extras: Extras,
    pub records: u64,
    pub next_row: u64,
    /// Of the entries or rows as they came, each counted once. A rebuild has none.
    pub input_bytes: u64,
    pub is_rebuild: bool,
    /// What gathering has found that the user should hear.
    pub warnings: Vec<Message>,
}

impl Gathered {
    /// By the number of the key.
    pub fn volumes(&self) -> &[Volume] {
        &self.runs.volumes.values
    }

    /// The shape's buckets are disjoint; [`Gathered::place`] adds any overlap.
    pub fn choose_shape(&mut self) -> Result<Shape> {
        if self.settings.strategy() == Strategy::Greedy {
            // It shuffles a list of all records.
            let records: u64 = self.volumes().iter().map(|volume| u64::from(volume.records)).sum();
            self.runs.memory.charge(4 * records)?;
        }
        // The layout depends on the shape, so a capped lookup allows for the costlier one.
        let overhead = cell_overhead(self.settings.layout.unwrap_or(Layout::Files));
        let shape = match self.format.version {
            FormatVersion::V1 => planner::choose(self.volumes(), &self.settings, overhead)?,
            FormatVersion::V2 => {
                planner::choose_coarse(self.volumes(), &self.planner_settings(), overhead)?
            }
        };
        self.check_overlap_fits(&shape)?;
        let most_cells = u64::from(shape.buckets) * u64::from(1 + self.settings.degree());
        self.runs.memory.charge(32 * most_cells)?;
        Ok(shape)
    }

    /// Left alone, the planner may answer a table of pages with larger lookups. Past a point, more
    /// buckets serve a search better.
    fn planner_settings(&self) -> Settings {
        let Settings { qa, fanout, max_lookup_bytes, .. } = self.settings;
        let is_left_open = qa.is_none()
            && fanout.is_none()
            && max_lookup_bytes.is_none()
            && self.settings.degree() == 0;
        let has_pages = (0..self.volumes().len()).any(|key| self.is_page(key));
        if !has_pages || !is_left_open {
            return self.settings;
        }
        let cap = SEARCH_BYTES.max(self.totals().largest * 9 / 4);
        Settings { max_lookup_bytes: Some(cap), ..self.settings }
    }

    /// Places the keys in the given buckets. The stash's sizes are left for the caller to fill in.
    pub fn place(
        &self,
        buckets: Vec<u32>,
        shape: Shape,
        layer: LayerId,
        seed: u64,
    ) -> (Contents, Placement) {
        let settings = self.settings;
        let (shape, placement) = scheme::place(
            self.volumes(),
            buckets,
            shape,
            settings.strategy(),
            settings.overlap,
            u64::MAX,
            &mut fastrand::Rng::with_seed(seed),
        );
        let contents = Contents {
            format: self.format,
            settings,
            shape,
            layout: settings.layout.unwrap_or(default_layout(&shape)),
            totals: self.totals(),
            first_stash_bytes: 0,
            keys: self.volumes().len() as u64,
            records: self.records,
            next_row: self.next_row,
            layers: vec![layer],
            stash_object_bytes: 0,
        };
        (contents, placement)
    }

    fn totals(&self) -> Totals {
        Totals::of(self.volumes(), self.settings.cells_per_lookup())
    }

    /// A new database honours `qa` exactly or not at all. A rebuild enlarges the buckets instead,
    /// since it must not fail because the largest key has shrunk.
    fn check_overlap_fits(&self, shape: &Shape) -> Result<()> {
        let Some(qa) = self.settings.qa else { return Ok(()) };
        let totals = self.totals();
        let asked = qa.scale(totals.largest, shape.fanout.into());
        let shared = self.settings.shared_size().unwrap_or(0) * self.settings.degree();
        if totals.all > 0 && asked < shared.into() && !self.is_rebuild {
            return Err(Code::BadInput.error(format!(
                "the overlap takes {shared} bytes of each bucket, but this qa gives buckets of {asked}"
            )));
        }
        Ok(())
    }
}
