//! What a build would cost, and why, before anything is uploaded.

use super::place::Gathered;
use super::{Builder, advice};
use crate::Result;
use crate::error::Message;
use crate::format::catalog::encode_catalog;
use crate::format::layer::Layer;
use crate::format::lock::first_root_bytes;
use crate::format::page::is_page_key;
use crate::format::stash::Stash;
use crate::model::root::LayerId;
use crate::report::{Figures, LargeKey, Plan, SizeStep};
use crate::scheme::{Placement, Volume, throwaway_map};

const LARGEST_KEYS: usize = 10;
/// Fixed, so that the same input always gets the same plan.
const MAP_SEED: u64 = 1;
const PLACEMENT_SEED: u64 = 2;

impl Builder {
    /// The shape is the one a build gets. The stash and a derived overlap depend on the map's luck,
    /// so those are from one trial.
    pub fn plan(self) -> Result<Plan> {
        let (plan, _) = self.plan_with_messages()?;
        Ok(plan)
    }

    /// The plan, and its advice again for a front end that has its own names for options.
    pub fn plan_with_messages(self) -> Result<(Plan, Vec<Message>)> {
        let mut gathered = self.finish()?;
        let figures = gathered.try_placing()?;
        let advice = advice::for_plan(&gathered, &figures);
        let plan = Plan {
            figures,
            largest_keys: gathered.largest_keys(LARGEST_KEYS),
            histogram: histogram(gathered.volumes()),
            advice: advice.iter().map(Message::to_string).collect(),
        };
        Ok((plan, advice))
    }
}

impl Gathered {
    /// The figures of a placement under a throw-away map.
    fn try_placing(&mut self) -> Result<Figures> {
        let shape = self.choose_shape()?;
        let mut random = fastrand::Rng::with_seed(MAP_SEED);
        let buckets = throwaway_map(self.volumes().len(), &shape, &mut random);
        let id = LayerId([0; 16]);
        let (mut contents, placement) = self.place(buckets, shape, id, PLACEMENT_SEED);
        let stash_bytes = stash_bytes(self.volumes(), &placement);
        Stash::check_size(stash_bytes)?;
        contents.stash_object_bytes =
            Stash::first_object_bytes(stash_bytes, &self.extras, self.format.version);

        let layer = Layer { id, shape: &contents.shape, layout: contents.layout, cells: None };
        let mut encoded_catalog = Vec::new();
        encode_catalog(&self.catalog, self.format.version, &mut encoded_catalog);
        let root_bytes = first_root_bytes(encoded_catalog.len(), self.format.version);
        Ok(Figures::new(
            &contents,
            &self.catalog,
            &[layer],
            stash_bytes,
            &self.extras,
            root_bytes,
            &[],
        ))
    }

    pub fn is_page(&self, key: usize) -> bool {
        self.catalog.paging.is_some() && is_page_key(self.runs.volumes.keys.get(key))
    }

    /// Largest first; of equals, the one that came first. Pages are not among them.
    pub fn largest_keys(&self, count: usize) -> Vec<LargeKey> {
        let volumes = self.volumes();
        let mut largest: Vec<usize> = Vec::new();
        for (number, volume) in
            volumes.iter().enumerate().filter(|(number, _)| !self.is_page(*number))
        {
            let rank = largest.partition_point(|&other| volumes[other].weight >= volume.weight);
            largest.insert(rank, number);
            largest.truncate(count);
        }
        let describe = |number: usize| {
            let (column, key) = self.catalog.describe_key(self.runs.volumes.keys.get(number));
            let Volume { records, weight, .. } = volumes[number];
            LargeKey { column, key, records, bytes: weight }
        };
        largest.into_iter().map(describe).collect()
    }
}

/// The stashed fragments with their headers.
fn stash_bytes(volumes: &[Volume], placement: &Placement) -> u64 {
    let stashed = placement.stashed.iter().zip(volumes).filter(|(weight, _)| **weight > 0);
    stashed.map(|(weight, volume)| weight + u64::from(volume.header)).sum()
}

/// Steps that double, from the smallest key's to the largest's.
fn histogram(volumes: &[Volume]) -> Vec<SizeStep> {
    let mut keys_by_power = [0; 64];
    for volume in volumes {
        keys_by_power[volume.weight.next_power_of_two().ilog2() as usize] += 1;
    }
    let end = keys_by_power.iter().rposition(|&keys| keys > 0).map_or(0, |last| last + 1);
    (0..end)
        .map(|power| SizeStep { up_to_bytes: 1 << power, keys: keys_by_power[power] })
        .skip_while(|step| step.keys == 0)
        .collect()
}
