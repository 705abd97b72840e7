//! The paper's Algorithm 2: records in random order, each to the emptiest bucket of its key.

use super::{Placement, Volume};

const BATCH: usize = 64;

/// A key's records count as equal in weight. One that overflows a bucket goes on in the next.
pub(super) fn place(
    volumes: &[Volume],
    buckets: Vec<u32>,
    fanout: usize,
    free: &mut [u32],
    random: &mut fastrand::Rng,
) -> Placement {
    let mut order = Vec::with_capacity(volumes.iter().map(|volume| volume.records as usize).sum());
    for (key, volume) in volumes.iter().enumerate() {
        order.extend(std::iter::repeat_n(key as u32, volume.records as usize));
    }
    random.shuffle(&mut order);

    let mut placement = Placement::empty(volumes, buckets, fanout);
    let mut waiting = volumes.to_vec();
    for batch in order.chunks(BATCH) {
        prefetch(batch, &placement, &waiting);
        for &key in batch {
            let volume = &mut waiting[key as usize];
            let weight = volume.weight / u64::from(volume.records);
            volume.weight -= weight;
            volume.records -= 1;
            placement.fill_best(key as usize, volume, weight, free, |_, room| room.into());
        }
    }
    placement
}

/// Reading a batch's state first lets its cache misses overlap.
fn prefetch(batch: &[u32], placement: &Placement, waiting: &[Volume]) {
    let mut read = 0;
    for &key in batch {
        let key = key as usize;
        let last = placement.positions(key).end - 1;
        read ^= u64::from(placement.cells[last] ^ placement.amounts[last]);
        read ^= waiting[key].weight ^ placement.stashed[key];
    }
    std::hint::black_box(read);
}
