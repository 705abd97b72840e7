//! What goes into a placement, and what comes out.

/// How much one key holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Volume {
    pub weight: u64,
    pub records: u32,
    /// What each fragment of the key takes from its cell besides its share of the weight.
    pub header: u32,
}

impl Volume {
    /// The paper's setting: every record weighs 1, and labels are free.
    pub fn of_records(records: u32) -> Self {
        Self { weight: records.into(), records, header: 0 }
    }
}

/// The two figures that the paper's equations take from the data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    /// N: every key in one fragment.
    pub all: u64,
    /// B: the largest key, with a fragment in each of its cells.
    pub largest: u64,
}

impl Totals {
    pub fn of(volumes: &[Volume], cells_per_lookup: u32) -> Self {
        let mut totals = Self::default();
        for volume in volumes {
            totals.all += volume.weight + u64::from(volume.header);
            let spread_out = volume.weight + u64::from(volume.header * cells_per_lookup);
            totals.largest = totals.largest.max(spread_out);
        }
        totals
    }
}

/// Where each key's weight lies. Key `k` owns positions `k * width..(k + 1) * width`.
#[derive(Clone, Debug)]
pub struct Placement {
    pub width: usize,
    pub cells: Vec<u32>,
    /// The weight in the cell at the same position, headers not counted.
    pub amounts: Vec<u32>,
    /// By key, the weight that found no room.
    pub stashed: Vec<u64>,
}

impl Placement {
    /// Everything in the stash.
    pub(super) fn empty(volumes: &[Volume], cells: Vec<u32>, width: usize) -> Self {
        let stashed = volumes.iter().map(|volume| volume.weight).collect();
        Self { width, amounts: vec![0; cells.len()], cells, stashed }
    }

    pub fn positions(&self, key: usize) -> std::ops::Range<usize> {
        key * self.width..(key + 1) * self.width
    }

    pub fn stash_weight(&self) -> u64 {
        self.stashed.iter().sum()
    }

    /// What adding to `position` costs before the first unit of weight.
    #[inline]
    pub(super) fn opening_cost(&self, position: usize, volume: &Volume) -> u32 {
        if self.amounts[position] == 0 { volume.header } else { 0 }
    }

    /// Adds as much of `wanted` at `position` as `free` has room for, and returns that much.
    #[inline]
    pub(super) fn add(
        &mut self,
        position: usize,
        volume: &Volume,
        wanted: u64,
        free: &mut [u32],
    ) -> u64 {
        let cost = self.opening_cost(position, volume);
        let free = &mut free[self.cells[position] as usize];
        let added = wanted.min(free.saturating_sub(cost).into()) as u32;
        if added > 0 {
            *free -= cost + added;
            self.amounts[position] += added;
        }
        added.into()
    }

    /// Moves up to `weight` of a key out of the stash, filling first the cell that `merit`, given a
    /// cell and its room, rates highest.
    #[inline]
    pub(super) fn fill_best(
        &mut self,
        key: usize,
        volume: &Volume,
        mut weight: u64,
        free: &mut [u32],
        merit: impl Fn(usize, u32) -> i64,
    ) {
        while weight > 0 {
            let mut best = 0;
            let mut best_merit = i64::MIN;
            for position in self.positions(key) {
                let cell = self.cells[position] as usize;
                let room = free[cell].saturating_sub(self.opening_cost(position, volume));
                // Ties go round by key, or the lowest-numbered buckets would fill first.
                let turn = i64::from((position ^ key) as u8);
                let merit = if room == 0 { i64::MIN } else { merit(cell, room) << 8 | turn };
                if merit > best_merit {
                    best = position;
                    best_merit = merit;
                }
            }
            if best_merit == i64::MIN {
                return;
            }
            let added = self.add(best, volume, weight, free);
            weight -= added;
            self.stashed[key] -= added;
        }
    }
}
