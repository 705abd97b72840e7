//! What `plan`, `stats`, `verify` and `gc` tell their caller. `docs/api.md` explains the fields.

use serde::Serialize;

use crate::format::layer::{Layer, cell_overhead};
use crate::format::stash::Extras;
use crate::model::root::{Contents, Segment};
use crate::scheme::{Layout, Ratio, Strategy};
use crate::table::{Catalog, IndexKind, PlaceRows, Sort};

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Figures {
    pub format_version: u16,
    pub compress: bool,
    pub records: u64,
    pub keys: u64,
    pub fanout: u32,
    pub buckets: u32,
    pub bucket_bytes: u32,
    pub lookup_requests: u32,
    pub lookup_bytes: u64,
    pub stored_bytes: u64,
    pub open_bytes: u64,
    pub objects: u64,
    pub largest_object_bytes: u64,
    pub stash_bytes: u64,
    pub qa: f64,
    pub sa: f64,
    pub placement: Strategy,
    pub layout: Layout,
    pub overlap_degree: u32,
    pub overlap_bytes: u32,
    pub columns: Vec<String>,
    pub indexes: Vec<IndexedColumn>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// These three are empty unless the table is searchable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place_rows: Option<PlaceRows>,
    pub search: Vec<String>,
    pub sort: Vec<SortedColumn>,
}

#[derive(Clone, Debug, Serialize)]
pub struct SortedColumn {
    pub column: String,
    /// As [`SortKind::name`](crate::table::SortKind::name) gives it.
    pub kind: &'static str,
}

#[derive(Clone, Debug, Serialize)]
pub struct IndexedColumn {
    pub column: String,
    pub kind: IndexKind,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Stats {
    #[serde(flatten)]
    pub figures: Figures,
    pub commit: u64,
    pub layers: usize,
    pub pending_changes: u64,
    pub pending_bytes: usize,
    pub secrets: usize,
    #[serde(flatten)]
    pub device: DeviceFigures,
}

/// What this device has of the database, since its last rebuild.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct DeviceFigures {
    pub fetched_bytes: u64,
    pub kept_bytes: u64,
    pub download_bytes: u64,
    pub downloaded: bool,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Plan {
    #[serde(flatten)]
    pub figures: Figures,
    pub largest_keys: Vec<LargeKey>,
    pub histogram: Vec<SizeStep>,
    pub advice: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct LargeKey {
    pub column: Option<String>,
    pub key: String,
    pub records: u32,
    pub bytes: u64,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct SizeStep {
    pub up_to_bytes: u64,
    pub keys: u64,
}

#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Collected {
    pub deleted_objects: u64,
    pub deleted_bytes: u64,
    pub waiting_objects: u64,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Verified {
    pub cells: u64,
    pub keys: u64,
    pub records: u64,
}

impl Figures {
    pub(crate) fn new(
        contents: &Contents,
        catalog: &Catalog,
        layers: &[Layer],
        stash_bytes: u64,
        extras: &Extras,
        root_bytes: u64,
        segments: &[Segment],
    ) -> Self {
        let Contents { shape, settings, totals, .. } = contents;
        let mut opened_objects = vec![root_bytes, contents.stash_object_bytes];
        opened_objects.extend(segments.iter().map(Segment::object_bytes));
        let open_bytes = opened_objects.iter().sum();
        let mut single_objects = opened_objects;
        single_objects.extend(extras.log_objects().map(Segment::object_bytes));
        let mut objects = single_objects.len() as u64;
        let mut stored_bytes: u64 = single_objects.iter().sum();
        let mut largest_object_bytes = single_objects.into_iter().max().unwrap_or(0);
        for layer in layers {
            for (count, bytes) in (0..layer.groups()).map(|group| layer.objects_in(group)) {
                objects += count;
                stored_bytes += count * bytes;
                largest_object_bytes = largest_object_bytes.max(bytes);
            }
        }
        let lookup_capacity = u64::from(shape.fanout) * u64::from(shape.bucket_size);
        let ratio = |given: Option<Ratio>, amount: u64, of: u64| match given {
            Some(given) => given.value(),
            None if of == 0 => 1.0,
            None => (amount as f64 / of as f64 * 1000.0).round() / 1000.0,
        };
        Self {
            format_version: contents.format.version.number(),
            compress: contents.format.compress,
            open_bytes,
            records: contents.records,
            keys: contents.keys,
            fanout: shape.fanout,
            buckets: shape.buckets,
            bucket_bytes: shape.bucket_size,
            lookup_requests: shape.cells_per_lookup() as u32,
            lookup_bytes: shape.lookup_bytes(cell_overhead(contents.layout)),
            stored_bytes,
            objects,
            largest_object_bytes,
            stash_bytes,
            qa: ratio(
                settings.qa.filter(|_| settings.max_lookup_bytes.is_none()),
                lookup_capacity,
                totals.largest,
            ),
            sa: ratio(settings.sa.filter(|_| shape.degree == 0), shape.capacity(), totals.all),
            placement: settings.strategy(),
            layout: contents.layout,
            overlap_degree: shape.degree,
            overlap_bytes: shape.shared_size,
            id: catalog.id_name().map(str::to_owned),
            place_rows: extras.paged.as_ref().map(|paged| paged.place_rows()),
            search: searched_columns(catalog),
            sort: sorted_columns(catalog),
            columns: catalog.columns.clone(),
            indexes: (catalog.indexes.iter())
                .map(|index| IndexedColumn {
                    column: index.rule.name(&catalog.columns),
                    kind: index.rule.kind,
                })
                .collect(),
        }
    }
}

fn searched_columns(catalog: &Catalog) -> Vec<String> {
    match &catalog.paging {
        Some(paging) if paging.searches_all => catalog.columns.clone(),
        Some(paging) => paging.searched.iter().map(|path| path.name(&catalog.columns)).collect(),
        None => Vec::new(),
    }
}

fn sorted_columns(catalog: &Catalog) -> Vec<SortedColumn> {
    let describe = |sort: &Sort| SortedColumn {
        column: sort.path.name(&catalog.columns),
        kind: sort.kind.name(),
    };
    catalog.paging.iter().flat_map(|paging| &paging.sorts).map(describe).collect()
}
