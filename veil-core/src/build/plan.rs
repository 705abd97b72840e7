//! What a build would cost, and why, before anything is uploaded.

use super::Builder;
use crate::Result;
use crate::format::layer::{Layer, LayerId};
use crate::format::lock::first_root_bytes;
use crate::format::stash::Stash;
use crate::report::{Figures, LargeKey, Plan, SizeStep};
use crate::scheme::{Layout, Volume, throwaway_map};

const LARGEST_KEYS: usize = 10;
const MIB: u64 = 1 << 20;

impl Builder {
    /// The shape is the one a build gets. The stash and a derived overlap depend on the map's luck,
    /// so those are from one trial.
    pub fn plan(mut self) -> Result<Plan> {
        let shape = self.choose_shape()?;
        let volumes = &self.runs.volumes.values;
        let buckets = throwaway_map(volumes.len(), &shape, &mut fastrand::Rng::with_seed(1));
        let layer = LayerId([0; 16]);
        let (mut contents, placement) = self.place(buckets, shape, layer, 2);
        let stashed = placement.stashed.iter().zip(volumes).filter(|(bytes, _)| **bytes > 0);
        let stash_bytes = stashed.map(|(bytes, volume)| bytes + u64::from(volume.header)).sum();
        Stash::check_size(stash_bytes)?;
        contents.stash_object_bytes = Stash::first_object_bytes(stash_bytes);

        let layers =
            [Layer { id: layer, shape: &contents.shape, layout: contents.layout, cells: None }];
        let mut schema = Vec::new();
        self.schema.encode(&mut schema);
        let figures = Figures::new(
            &contents,
            &self.schema,
            &layers,
            stash_bytes,
            first_root_bytes(schema.len()),
        );
        let largest_keys = self.largest_keys();
        Ok(Plan {
            advice: advice(&figures, largest_keys.first()),
            histogram: histogram(volumes),
            figures,
            largest_keys,
        })
    }

    fn largest_keys(&self) -> Vec<LargeKey> {
        let volumes = &self.runs.volumes.values;
        let mut largest: Vec<usize> = Vec::new();
        for (key, volume) in volumes.iter().enumerate() {
            largest.insert(
                largest.partition_point(|&other| volumes[other].weight >= volume.weight),
                key,
            );
            largest.truncate(LARGEST_KEYS);
        }
        let describe = |number: usize| {
            let (column, key) = self.schema.describe_key(self.runs.volumes.keys.get(number));
            LargeKey {
                column,
                key,
                records: volumes[number].records,
                bytes: volumes[number].weight,
            }
        };
        largest.into_iter().map(describe).collect()
    }
}

/// Steps that double, from the smallest key's to the largest's.
fn histogram(volumes: &[Volume]) -> Vec<SizeStep> {
    let mut counts = [0; 64];
    volumes
        .iter()
        .for_each(|volume| counts[volume.weight.next_power_of_two().ilog2() as usize] += 1);
    let end = counts.iter().rposition(|&keys| keys > 0).map_or(0, |last| last + 1);
    let steps = (0..end).map(|power| SizeStep { up_to_bytes: 1 << power, keys: counts[power] });
    steps.skip_while(|step| step.keys == 0).collect()
}

fn advice(figures: &Figures, largest: Option<&LargeKey>) -> Vec<String> {
    let mut advice = Vec::new();
    if let Some(largest) = largest.filter(|_| figures.lookup_bytes > MIB) {
        let key: String = largest.key.chars().take(60).collect();
        let (place, remedy) = match &largest.column {
            Some(column) => {
                (format!(" in column \"{column}\""), "Index a column whose values repeat less")
            }
            None => (String::new(), "Split that key into several"),
        };
        advice.push(format!(
            "Every lookup downloads {} KiB, because \"{key}\"{place} holds {} KiB. {remedy}, or set \
             maxLookupBytes (--max-lookup), which moves the excess to the stash.",
            figures.lookup_bytes >> 10,
            largest.bytes >> 10,
        ));
    }
    if figures.stash_bytes > MIB {
        advice.push(format!(
            "Each device downloads a stash of {} KiB once, and again after each flush. To shrink it, raise \
             maxLookupBytes, qa or sa, or leave them to the planner.",
            figures.stash_bytes >> 10
        ));
    }
    if figures.objects > 20_000 && figures.layout == Layout::Files {
        advice.push("Some hosts, such as Cloudflare Pages, take at most 20,000 files. Layout packed needs far fewer.".into());
    }
    if figures.largest_object_bytes > 25 * MIB {
        advice.push(
            "Some hosts, such as Cloudflare Pages, refuse files over 25 MiB, and this has one."
                .into(),
        );
    }
    advice
}
