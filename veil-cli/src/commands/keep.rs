//! `download` and `forget`: what this machine keeps of a database.

use veil_core::Result;
use veil_core::host::Device;

use crate::args::Access;
use crate::device::StateFolder;
use crate::store::{self, Purpose};
use crate::terminal::print_line;
use crate::units::size;

pub async fn download(access: &Access) -> Result<()> {
    StateFolder::require_home()?;
    let database = super::open(access, Purpose::Read).await?;
    database.download().await?;
    let bytes = size(database.stats().device.download_bytes);
    print_line(&format!(
        "This machine has all {bytes}. Lookups send nothing until the next rebuild."
    ))
}

pub async fn forget(access: &Access) -> Result<()> {
    let location = store::locate(access, Purpose::Read)?;
    StateFolder::new(&location.id, location.is_remote).forget().await?;
    print_line("This machine keeps nothing of the database.")
}
