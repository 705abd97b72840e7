//! The paper's Algorithm 2: records in random order, each to the emptiest bucket of its key.

use super::{Placement, Volume};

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
    for key in order {
        let volume = &mut waiting[key as usize];
        let weight = volume.weight / u64::from(volume.records);
        volume.weight -= weight;
        volume.records -= 1;
        placement.fill_best(key as usize, volume, weight, free, |_, room| room.into());
    }
    placement
}
