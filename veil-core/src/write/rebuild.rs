//! A first layer: from a builder, or from all that the database holds.

use std::cell::RefCell;
use std::rc::Rc;

use super::upload::{UploadedLayer, upload_layer};
use crate::Result;
use crate::build::{Assembly, Builder, Resumed};
use crate::format::cells::Cells;
use crate::format::layer::Layer;
use crate::host::{Host, Stage};
use crate::model::format::{FormatVersion, StorageFormat};
use crate::model::keys::{DeviceKey, MasterKey};
use crate::model::root::LayerId;
use crate::read::cell_source::CellSource;
use crate::read::export::Export;
use crate::read::run_scan::CurrentRuns;
use crate::scheme::Settings;
use crate::table::Catalog;

pub(super) async fn upload_first_layer(
    host: &Host,
    builder: Builder,
    master: &MasterKey,
    former_device_keys: Vec<DeviceKey>,
) -> Result<(UploadedLayer, Catalog)> {
    host.runtime.progress(Stage::Plan, 0, 0)?;
    let id = LayerId(host.random()?);
    let placement_seed = u64::from_le_bytes(host.random()?);
    let Assembly { mut contents, catalog, mut stash, groups, warnings } =
        builder.assemble(id, &master.map(&id.0), placement_seed)?;
    for warning in &warnings {
        host.runtime.warn(warning);
    }
    let key = master.layer_key(&id.0);
    let version = contents.format.version;
    if version != FormatVersion::V1 {
        stash.extras.former_device_keys = former_device_keys;
    }
    let sealed_stash = stash.seal(&key, version)?;
    contents.stash_object_bytes = sealed_stash.len() as u64;

    let layer = Layer { id, shape: &contents.shape, layout: contents.layout, cells: None };
    let groups = RefCell::new(groups);
    let fill = async |group, mut cells: Cells| {
        groups.borrow_mut().fill(group, &mut cells)?;
        Ok(cells)
    };
    upload_layer(host, layer, &key, &sealed_stash, &|group, cells| Box::pin(fill(group, cells)))
        .await?;
    Ok((
        UploadedLayer {
            contents,
            paging: catalog.paging.clone(),
            stash: Rc::new(stash),
            sealed_stash,
        },
        catalog,
    ))
}

/// Reads everything, pending changes included, and places it afresh. What `settings` leaves out
/// stays as it was.
pub(super) async fn upload_rebuilt(
    source: CellSource,
    settings: Settings,
    format: StorageFormat,
    master: &MasterKey,
) -> Result<UploadedLayer> {
    let host = source.host.clone();
    let overlay = source.snapshot.overlay(host.resources.unicode)?;
    let settings = settings.or(source.snapshot.root.contents.settings);
    let snapshot = source.snapshot.clone();
    let resumed = Resumed {
        catalog: overlay.catalog.clone(),
        next_row: overlay.next_row,
        format,
        place_rows: snapshot.stash.extras.paged.as_ref().map(|paged| paged.place_rows()),
    };
    let mut builder = Builder::resuming(resumed, settings, host.resources.clone())?;
    if overlay.catalog.paging.is_some() {
        let mut rows = Export::gather(source, overlay).await?;
        while let Some(row) = rows.next_row() {
            builder.add_numbered_row(row?)?;
        }
    } else {
        let mut add =
            |key: &[u8], run: Vec<u8>| builder.add_run(key, &run, overlay.count(key, &run)?);
        CurrentRuns::gather(source, overlay.clone(), &mut add).await?;
    }

    let mut former_device_keys = snapshot.root.history.former_device_keys.clone();
    let old_key = snapshot.master.device_key();
    if old_key != master.device_key() {
        former_device_keys.push(old_key);
    }
    let (layer, _) = upload_first_layer(&host, builder, master, former_device_keys).await?;
    Ok(layer)
}
