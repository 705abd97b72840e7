//! XorMM. Each sealed record is the XOR of three slots of an XOR
//! filter. A lookup takes as many as the largest key has, and those past the key's last do not open.

use veil_core::format::TAG_BYTES;

use super::keys::{Keys, leaves};
use super::slots::Slots;
use crate::multimap::{Costs, Data, EncryptedMultimap, Lookup};

pub struct XorMm {
    keys: Keys,
    slots: Slots,
    largest: u32,
    records: usize,
}

impl XorMm {
    pub fn new(data: &Data, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let records = data.records();
        let count = 3 * (records * 123 / 100 + 32).div_ceil(3);
        let mut this = Self {
            keys: Keys::new(&mut random),
            slots: Slots::zeroed(count, data.value_bytes + TAG_BYTES),
            largest: data.volume(data.largest_key()),
            records,
        };
        // A filter that does not peel has no stash to fall back on, only new secrets.
        let (places, order) = loop {
            let places: Vec<[u32; 3]> =
                data.keys().flat_map(|key| this.places(key, data.volume(key))).collect();
            match peel(&places, count) {
                Some(order) => break (places, order),
                None => this.keys = Keys::new(&mut random),
            }
        };

        // Slots that no record owns must look like the rest.
        random.fill(&mut this.slots.bytes);
        let labels: Vec<(u32, u32)> = data.labels().collect();
        let mut sealed = vec![0; this.slots.size];
        for (record, own) in order.into_iter().rev() {
            let (key, index) = labels[record as usize];
            Data::write_value(key, index, &mut sealed[..data.value_bytes]);
            this.keys.cipher.seal(nonce(key, index), &[], &mut sealed);
            for slot in places[record as usize].into_iter().filter(|&slot| slot != own) {
                xor_into(&mut sealed, this.slots.get(slot));
            }
            this.slots.get_mut(own).copy_from_slice(&sealed);
        }
        this
    }

    /// A slot in each third of the filter for a key's first `count` records.
    fn places(&self, key: u32, count: u32) -> Vec<[u32; 3]> {
        const BITS: u64 = 42;
        let third = self.slots.count() as u64 / 3;
        let slots = |leaf: u128| {
            [0, 1, 2].map(|part| {
                let word = (leaf >> (part * BITS)) as u64 % (1 << BITS);
                (part * third + word % third) as u32
            })
        };
        leaves(self.keys.token(key), count, self.largest).into_iter().map(slots).collect()
    }
}

fn nonce(key: u32, index: u32) -> u64 {
    u64::from(key) << 32 | u64::from(index)
}

fn xor_into(target: &mut [u8], source: &[u8]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target ^= source);
}

/// Takes away, one by one, a record that is alone in a slot. Returns each with that slot, or `None`
/// if some are never alone.
fn peel(places: &[[u32; 3]], slots: usize) -> Option<Vec<(u32, u32)>> {
    // By slot: how many records it has, and the XOR of their numbers.
    let mut users = vec![(0u32, 0u32); slots];
    for (record, slots) in (0..).zip(places) {
        for &slot in slots {
            let (count, numbers) = &mut users[slot as usize];
            (*count, *numbers) = (*count + 1, *numbers ^ record);
        }
    }
    let mut alone: std::collections::VecDeque<u32> =
        (0..slots as u32).filter(|&slot| users[slot as usize].0 == 1).collect();
    let mut order = Vec::with_capacity(places.len());
    while let Some(own) = alone.pop_front() {
        let (1, record) = users[own as usize] else { continue };
        order.push((record, own));
        for slot in places[record as usize] {
            let (count, numbers) = &mut users[slot as usize];
            (*count, *numbers) = (*count - 1, *numbers ^ record);
            if *count == 1 {
                alone.push_back(slot);
            }
        }
    }
    (order.len() == places.len()).then_some(order)
}

impl EncryptedMultimap for XorMm {
    fn look_up(&self, key: u32) -> Lookup {
        let (mut values, mut requests) = (Vec::new(), Vec::new());
        let mut sealed = vec![0; self.slots.size];
        for (index, slots) in (0..).zip(self.places(key, self.largest)) {
            sealed.fill(0);
            for slot in slots {
                xor_into(&mut sealed, self.slots.fetch(slot, &mut requests));
            }
            let value = self.keys.cipher.open(nonce(key, index), &[], &mut sealed);
            values.extend(value.map(<[u8]>::to_vec));
        }
        Lookup { values, requests }
    }

    fn costs(&self) -> Costs {
        Costs {
            qa: 1.0,
            sa: self.slots.count() as f64 / self.records as f64,
            sr: 0.0,
            client_bytes: Keys::CLIENT_BYTES,
            host_bytes: self.slots.bytes.len() as u64,
        }
    }
}
