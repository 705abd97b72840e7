//! Which object holds which cell of a layer, and where in it.

use std::ops::Range;

use super::cells::Cells;
use super::{MAGIC_BYTES, TAG_BYTES};
use crate::model::root::LayerId;
use crate::scheme::{Layout, Shape};
use crate::wire::{from_hex, to_hex};

const PACK_BYTES: usize = 4 << 20;
/// Up to this many cells the default layout is `files`, which works on every host.
const FILES_LAYOUT_CELLS: u32 = 2000;

pub fn default_layout(shape: &Shape) -> Layout {
    if shape.cells() <= FILES_LAYOUT_CELLS { Layout::Files } else { Layout::Packed }
}

/// What a lookup receives for a cell besides its contents.
pub fn cell_overhead(layout: Layout) -> u64 {
    (TAG_BYTES + if layout == Layout::Files { MAGIC_BYTES } else { 0 }) as u64
}

impl LayerId {
    fn object(&self, stem: std::fmt::Arguments) -> String {
        format!("{}/{stem}.veil", to_hex(&self.0))
    }

    pub fn stash_name(&self) -> String {
        self.object(format_args!("stash"))
    }

    pub fn segment_name(&self) -> String {
        self.object(format_args!("changes"))
    }

    /// The layer or segment that an object belongs to; `None` for any name that Veil would not have written.
    pub fn of_object(name: &str) -> Option<Self> {
        let (folder, file) = name.split_once('/')?;
        let stem = file.strip_suffix(".veil")?;
        let number = stem.strip_prefix('p').unwrap_or(stem);
        let is_ours = matches!(stem, "stash" | "changes")
            || (!number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit()));
        from_hex(folder).map(Self).filter(|id| is_ours && to_hex(&id.0) == folder)
    }
}

/// A layer's cells in ascending order are cut into groups of one size and about 4 MiB. A group is
/// one object in the `packed` layout, and the unit of work in both.
#[derive(Clone, Copy)]
pub struct Layer<'a> {
    pub id: LayerId,
    pub shape: &'a Shape,
    pub layout: Layout,
    /// `None` for the first layer, which has every cell.
    pub cells: Option<&'a [u32]>,
}

/// Where one cell is stored.
pub struct Address {
    pub name: String,
    /// `None` if the object is the magic bytes and this cell alone.
    pub range: Option<Range<u64>>,
    pub object_bytes: u64,
}

impl Layer<'_> {
    /// The ranks of the private cells, or of the shared ones, and how many of them make a group.
    fn ranks_of_kind(&self, shared: bool) -> (Range<usize>, usize) {
        let buckets = self.shape.buckets;
        let private = self
            .cells
            .map_or(buckets as usize, |cells| cells.partition_point(|&cell| cell < buckets));
        let all = self.cells.map_or(self.shape.cells() as usize, <[u32]>::len);
        let size = self.shape.cell_size(if shared { buckets } else { 0 }) as usize;
        let ranks = if shared { private..all } else { 0..private };
        let per_group = (PACK_BYTES / (size + TAG_BYTES)).max(1);
        (ranks, per_group)
    }

    fn groups_in(&self, shared: bool) -> usize {
        let (ranks, per_group) = self.ranks_of_kind(shared);
        ranks.len().div_ceil(per_group)
    }

    pub fn groups(&self) -> usize {
        self.groups_in(false) + self.groups_in(true)
    }

    fn ranks_in(&self, group: usize) -> Range<usize> {
        let shared_group = group.checked_sub(self.groups_in(false));
        let (ranks, per_group) = self.ranks_of_kind(shared_group.is_some());
        let start = ranks.start + shared_group.unwrap_or(group) * per_group;
        start..ranks.end.min(start + per_group)
    }

    pub fn cells_in(&self, group: usize) -> Vec<u32> {
        self.ranks_in(group)
            .map(|rank| self.cells.map_or(rank as u32, |cells| cells[rank]))
            .collect()
    }

    pub fn cell_size_in(&self, group: usize) -> usize {
        self.shape.cell_size(if group < self.groups_in(false) { 0 } else { self.shape.buckets })
            as usize
    }

    /// A cell's group and its index there, if this layer has it.
    pub fn locate(&self, cell: u32) -> Option<(usize, usize)> {
        let rank =
            self.cells.map_or(Some(cell as usize), |cells| cells.binary_search(&cell).ok())?;
        let shared = cell >= self.shape.buckets;
        let (ranks, per_group) = self.ranks_of_kind(shared);
        let first_group = if shared { self.groups_in(false) } else { 0 };
        Some((first_group + (rank - ranks.start) / per_group, (rank - ranks.start) % per_group))
    }

    pub fn address(&self, cell: u32) -> Option<Address> {
        let (group, index) = self.locate(cell)?;
        let offset = |index| Cells::offset(index, self.shape.cell_size(cell) as usize) as u64;
        Some(match self.layout {
            Layout::Files => {
                Address { name: self.cell_name(cell), range: None, object_bytes: offset(1) }
            }
            Layout::Packed => Address {
                name: self.pack_name(group),
                range: Some(offset(index)..offset(index + 1)),
                object_bytes: offset(self.ranks_in(group).len()),
            },
        })
    }

    fn cell_name(&self, cell: u32) -> String {
        self.id.object(format_args!("{cell}"))
    }

    fn pack_name(&self, group: usize) -> String {
        self.id.object(format_args!("p{group}"))
    }

    /// The objects that hold a group, in order.
    pub fn names_in(&self, group: usize) -> Vec<String> {
        match self.layout {
            Layout::Files => {
                self.cells_in(group).into_iter().map(|cell| self.cell_name(cell)).collect()
            }
            Layout::Packed => vec![self.pack_name(group)],
        }
    }

    /// How many objects hold a group, and the size of each.
    pub fn objects_in(&self, group: usize) -> (u64, u64) {
        let cells = self.ranks_in(group).len();
        let size = self.cell_size_in(group);
        match self.layout {
            Layout::Files => (cells as u64, Cells::offset(1, size) as u64),
            Layout::Packed => (1, Cells::offset(cells, size) as u64),
        }
    }

    pub fn bytes_in(&self, group: usize) -> u64 {
        let (objects, bytes) = self.objects_in(group);
        objects * bytes
    }

    pub fn bytes(&self) -> u64 {
        (0..self.groups()).map(|group| self.bytes_in(group)).sum()
    }
}
