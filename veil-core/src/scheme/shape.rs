//! How many buckets there are, how large, and which cells make up each.

use super::settings::{MAX_DEGREE, MAX_FANOUT, MAX_LOOKUP_CELLS};
use super::{Ratio, Totals};
use crate::{Code, Result, limits};

/// Cells `0..buckets` are private to the bucket of that number. The rest are the edges of the
/// paper's regular graph, each shared by the two buckets it joins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub fanout: u32,
    pub buckets: u32,
    pub bucket_size: u32,
    /// Shared cells in each bucket; 0 for disjoint buckets.
    pub degree: u32,
    pub shared_size: u32,
}

impl Shape {
    /// The paper's equations: disjoint buckets, as many as a graph of `degree` can be laid over.
    pub fn amplified(
        totals: Totals,
        qa: Ratio,
        sa: Ratio,
        fanout: u32,
        degree: u32,
    ) -> Result<Self> {
        Self::sized(qa.scale(totals.largest, fanout.into()), totals.all, sa, fanout, degree)
    }

    pub(super) fn sized(size: u64, all: u64, sa: Ratio, fanout: u32, degree: u32) -> Result<Self> {
        Self::with_buckets(size, sa.scale(all, size.max(1)), fanout, degree)
    }

    /// Disjoint buckets: that many, or more if a lookup or a graph of `degree` needs them.
    pub(super) fn with_buckets(size: u64, buckets: u64, fanout: u32, degree: u32) -> Result<Self> {
        let size = size.max(1);
        if size > limits::BUCKET_BYTES as u64 {
            return Err(Code::TooLarge.error(format!(
                "a bucket would take {size} bytes, over the limit of {}; lower qa, raise fanout, \
                 or index a column whose values repeat less",
                limits::BUCKET_BYTES
            )));
        }
        let buckets = buckets.max(fanout.into()).max(u64::from(degree) + 1);
        limits::check("buckets", buckets, limits::CELLS)?;
        let buckets = u64::from(enough_for_graph(buckets as u32, degree));
        limits::check("cells", buckets + buckets * u64::from(degree) / 2, limits::CELLS)?;
        Ok(Self {
            fanout,
            buckets: buckets as u32,
            bucket_size: size as u32,
            degree: 0,
            shared_size: 0,
        })
    }

    /// Nothing shared means disjoint buckets, not requests for empty cells.
    pub fn overlapping(self, degree: u32, shared_size: u32) -> Self {
        if degree == 0 || shared_size == 0 {
            return Self { degree: 0, shared_size: 0, ..self };
        }
        Self { degree, shared_size, ..self }
    }

    pub fn is_valid(&self) -> bool {
        let buckets = u64::from(self.buckets);
        let degree = u64::from(self.degree);
        (1..=MAX_FANOUT.min(self.buckets)).contains(&self.fanout)
            && self.degree <= MAX_DEGREE.min(self.buckets - 1)
            && self.fanout * (1 + self.degree) <= MAX_LOOKUP_CELLS
            && (buckets * degree).is_multiple_of(2)
            && buckets + buckets * degree / 2 <= limits::CELLS as u64
            && (1..=limits::BUCKET_BYTES).contains(&(self.bucket_size as usize))
            && (self.degree == 0) == (self.shared_size == 0)
            && degree * u64::from(self.shared_size) <= self.bucket_size.into()
    }

    pub fn cells(&self) -> u32 {
        self.buckets + self.buckets * self.degree / 2
    }

    pub fn cells_per_lookup(&self) -> usize {
        (self.fanout * (1 + self.degree)) as usize
    }

    /// What one lookup receives, if each cell comes with `cell_overhead` more than it holds.
    pub(crate) fn lookup_bytes(&self, cell_overhead: u64) -> u64 {
        let contents = u64::from(self.fanout) * u64::from(self.bucket_size);
        contents + self.cells_per_lookup() as u64 * cell_overhead
    }

    pub fn cell_size(&self, cell: u32) -> u32 {
        if cell < self.buckets {
            self.bucket_size - self.degree * self.shared_size
        } else {
            self.shared_size
        }
    }

    /// What all cells hold together, a shared one counted once.
    pub fn capacity(&self) -> u64 {
        u64::from(self.buckets) * u64::from(self.cell_size(0))
            + u64::from(self.cells() - self.buckets) * u64::from(self.shared_size)
    }

    /// A bucket's private cell, then its shared ones.
    pub fn cells_of(&self, bucket: u32) -> impl Iterator<Item = u32> + use<> {
        let count = self.buckets;
        let steps = self.degree / 2;
        let ring = (1..=steps).flat_map(move |step| {
            [step * count + bucket, step * count + (bucket + count - step) % count]
        });
        let across = (self.degree % 2 == 1).then(|| (steps + 1) * count + bucket % (count / 2));
        std::iter::once(bucket).chain(ring).chain(across)
    }

    /// The two buckets that share a cell.
    pub fn sharers(&self, cell: u32) -> [u32; 2] {
        let step = cell / self.buckets;
        let bucket = cell % self.buckets;
        let distance = if step > self.degree / 2 { self.buckets / 2 } else { step };
        [bucket, (bucket + distance) % self.buckets]
    }

    /// The cells of each of `buckets` in turn. A cell between two of them comes twice.
    pub fn cells_of_all(&self, buckets: &[u32]) -> Vec<u32> {
        let mut cells = Vec::with_capacity(buckets.len() * (1 + self.degree as usize));
        for &bucket in buckets {
            cells.extend(self.cells_of(bucket));
        }
        cells
    }
}

/// A regular graph of odd degree needs an even number of buckets.
pub(super) fn enough_for_graph(buckets: u32, degree: u32) -> u32 {
    if degree.is_multiple_of(2) { buckets } else { buckets.next_multiple_of(2) }
}
