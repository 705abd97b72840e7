//! dprfMM, by Patel et al. Each record lies in one of two cuckoo tables, or in
//! the client's stash. A lookup reads both places of every record that the largest key would have.

use std::collections::BTreeMap;

use veil_core::format::TAG_BYTES;

use super::keys::{Keys, leaves};
use super::slots::Slots;
use crate::multimap::{Costs, Data, EncryptedMultimap, Lookup};

/// A record's key and index. A fake's is all zeros, since keys start at 1.
const LABEL_BYTES: usize = 8;

#[derive(Clone, Copy, Default)]
struct Tenant {
    key: u32,
    index: u32,
    other_slot: u32,
}

pub struct DprfMm {
    keys: Keys,
    /// One table after the other.
    slots: Slots,
    stash: BTreeMap<(u32, u32), Vec<u8>>,
    largest: u32,
    records: usize,
}

impl DprfMm {
    pub fn new(data: &Data, sa: f64, seed: u64) -> Self {
        let records = data.records();
        let table = ((sa * records as f64 / 2.0).ceil() as usize).max(1);
        let mut this = Self {
            keys: Keys::new(&mut fastrand::Rng::with_seed(seed)),
            slots: Slots::zeroed(2 * table, LABEL_BYTES + data.value_bytes + TAG_BYTES),
            stash: BTreeMap::new(),
            largest: data.volume(data.largest_key()),
            records,
        };
        let most_evictions = 5 * records.max(2).ilog2();
        let mut tenants = vec![Tenant::default(); 2 * table];
        for key in data.keys() {
            for (index, [slot, other_slot]) in (0..).zip(this.places(key, data.volume(key))) {
                let tenant = Tenant { key, index, other_slot };
                if let Some(homeless) = insert(&mut tenants, tenant, slot, most_evictions) {
                    let mut value = vec![0; data.value_bytes];
                    Data::write_value(homeless.key, homeless.index, &mut value);
                    this.stash.insert((homeless.key, homeless.index), value);
                }
            }
        }
        for (slot, Tenant { key, index, .. }) in (0..).zip(tenants) {
            let bytes = this.slots.get_mut(slot);
            if key != 0 {
                bytes[..4].copy_from_slice(&key.to_be_bytes());
                bytes[4..LABEL_BYTES].copy_from_slice(&index.to_be_bytes());
                Data::write_value(key, index, &mut bytes[LABEL_BYTES..][..data.value_bytes]);
            }
            this.keys.cipher.seal(slot.into(), &[], bytes);
        }
        this
    }

    /// The slot in each table for a key's first `count` records.
    fn places(&self, key: u32, count: u32) -> Vec<[u32; 2]> {
        let table = self.slots.count() as u64 / 2;
        let leaves = leaves(self.keys.token(key), 2 * count, 2 * self.largest);
        let slots = |&[one, other]: &[u128; 2]| {
            [(one as u64 % table) as u32, (table + other as u64 % table) as u32]
        };
        leaves.as_chunks().0.iter().map(slots).collect()
    }
}

/// Returns the record that is left without a slot, if any.
fn insert(tenants: &mut [Tenant], mut tenant: Tenant, mut slot: u32, most: u32) -> Option<Tenant> {
    for _ in 0..=most {
        let evicted = std::mem::replace(&mut tenants[slot as usize], tenant);
        if evicted.key == 0 {
            return None;
        }
        (tenant, slot) = (Tenant { other_slot: slot, ..evicted }, evicted.other_slot);
    }
    Some(tenant)
}

impl EncryptedMultimap for DprfMm {
    fn look_up(&self, key: u32) -> Lookup {
        let stashed = self.stash.range((key, 0)..=(key, u32::MAX));
        let mut found: BTreeMap<u32, Vec<u8>> =
            stashed.map(|(&(_, index), value)| (index, value.clone())).collect();
        let (mut requests, mut buffer) = (Vec::new(), vec![0; self.slots.size]);
        for slot in self.places(key, self.largest).into_iter().flatten() {
            buffer.copy_from_slice(self.slots.fetch(slot, &mut requests));
            let plain = self.keys.cipher.open(slot.into(), &[], &mut buffer);
            let (label, value) = plain.expect("the host is honest").split_at(LABEL_BYTES);
            if label[..4] == key.to_be_bytes() {
                found.insert(u32::from_be_bytes(label.as_chunks().0[1]), value.to_vec());
            }
        }
        Lookup { values: found.into_values().collect(), requests }
    }

    fn costs(&self) -> Costs {
        Costs {
            qa: 2.0,
            sa: self.slots.count() as f64 / self.records as f64,
            sr: self.stash.len() as f64 / self.records as f64,
            client_bytes: Keys::CLIENT_BYTES
                + (self.stash.len() * (self.slots.size - TAG_BYTES)) as u64,
            host_bytes: self.slots.bytes.len() as u64,
        }
    }
}
