//! What each command does. The short ones are here.

mod build;
mod keep;
mod members;
mod read;
mod remove;
mod search;
mod table;
mod write;

use std::rc::Rc;

use clap::CommandFactory;
use veil_core::host::{Host, Resources};
use veil_core::{CacheOptions, Consent, Database, FormatOptions, OpenOptions, Result};

use crate::args::{Access, Command};
use crate::device::StateFolder;
use crate::report;
use crate::runtime::Threads;
use crate::secrets::{self, Ask};
use crate::store::{self, Purpose};
use crate::terminal::{print, print_line};
use crate::units::{count, size};

pub async fn run(command: Command) -> Result<()> {
    match command {
        Command::Plan { json, table } => build::plan(&table, json),
        Command::Build { overwrite, memory, table, access } => {
            build::build(&table, &access, memory, overwrite).await
        }
        Command::Get { access, search } => {
            read::get(&open(&access, Purpose::Read).await?, search).await
        }
        Command::Search { access, query } => {
            search::search(&open(&access, Purpose::Read).await?, query).await
        }
        Command::Add { upsert, access, upkeep, input } => {
            write::add(&access, &input, upsert, upkeep.maintenance).await
        }
        Command::Replace { memory, access, input } => table::replace(&access, &input, memory).await,
        Command::Reindex { access, reindex } => table::reindex(&access, &reindex).await,
        Command::Remove { access, search, caution, upkeep } => {
            remove::remove(&access, search, caution, upkeep.maintenance).await
        }
        Command::Destroy { yes, access } => remove::destroy(&access, yes).await,
        Command::Export(access) => read::export(&open(&access, Purpose::Read).await?).await,
        Command::Stats { json, access } => {
            let stats = open(&access, Purpose::Read).await?.stats();
            print(if json { report::json(&stats) } else { report::stats(&stats) })
        }
        Command::Download(access) => keep::download(&access).await,
        Command::Forget(access) => keep::forget(&access).await,
        Command::Verify(access) => {
            let verified = open(&access, Purpose::Read).await?.verify().await?;
            let cells = count(verified.cells, "cell");
            let keys = count(verified.keys, "key");
            let records = count(verified.records, "record");
            print_line(&format!("Verified {cells}, {keys} and {records}."))
        }
        Command::Flush(access) => {
            let database = open(&access, Purpose::Write).await?;
            let pending = database.stats().pending_changes;
            database.flush().await?;
            print_line(&format!("Flushed {}.", count(pending, "pending change")))
        }
        Command::Rebuild { access, shape, compression } => {
            let settings = shape.settings()?;
            let database = open(&access, Purpose::Write).await?;
            database.rebuild_as(settings, FormatOptions::new(None, compression.choice())).await?;
            print(report::figures(&database.stats().figures))
        }
        Command::Upgrade { access, compression } => upgrade(&access, compression.choice()).await,
        Command::Gc { grace, access } => {
            let collected = open(&access, Purpose::Write).await?.gc(grace).await?;
            let deleted = count(collected.deleted_objects, "object");
            let bytes = size(collected.deleted_bytes);
            let waiting = count(collected.waiting_objects, "unused object");
            print_line(&format!(
                "Deleted {deleted} ({bytes}); kept {waiting} within the grace period."
            ))
        }
        Command::Member(command) => members::member(command).await,
        Command::Secret(command) => members::secret(command).await,
        Command::Rekey { other_key_file, drop_others, passkeys, access } => {
            let consent = Consent { drop_others, passkey_only: passkeys.passkey_only };
            members::rekey(&access, &other_key_file, consent).await
        }
        Command::Keygen { output } => secrets::generate_key(output.as_deref()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "veil", &mut script);
            print(script)
        }
    }
}

fn host(access: &Access, purpose: Purpose) -> Result<(Host, CacheOptions)> {
    let location = store::locate(access, purpose)?;
    let device = Rc::new(StateFolder::new(&location.id, location.is_remote));
    let mut cache = device.cache_options();
    cache.max_bytes =
        if access.no_cache { 0 } else { access.cache_size.unwrap_or(cache.max_bytes) };
    let host = Host {
        store: location.store,
        runtime: Rc::new(Threads),
        device: Some(device),
        resources: Resources::default(),
    };
    Ok((host, cache))
}

async fn open(access: &Access, purpose: Purpose) -> Result<Database> {
    open_within(access, purpose, None).await
}

/// With `memory`, the rows of a new layer wait in a temporary file.
async fn open_within(access: &Access, purpose: Purpose, memory: Option<u64>) -> Result<Database> {
    let (mut host, cache) = host(access, purpose)?;
    host.resources = build::resources_within(memory)?;
    let secret = secrets::OWN.read(access.key_file.as_deref(), "Passphrase", Ask::Once)?;
    let options = OpenOptions { accept_rollback: access.accept_rollback, offline: false };
    let database = Database::open(host, &secret, options).await?;
    database.use_cache(cache).await?;
    Ok(database)
}

async fn upgrade(access: &Access, compress: Option<bool>) -> Result<()> {
    let database = open(access, Purpose::Write).await?;
    let before = database.stats().figures;
    database.upgrade(compress).await?;
    let after = database.stats().figures;
    let version = after.format_version;
    if version != before.format_version {
        let advice = "The old layers stay until `veil gc` deletes them.";
        return print_line(&format!("The database is now in format {version}. {advice}"));
    }
    let rebuilt = match (before.compress, after.compress) {
        (false, true) => ", and has been rebuilt with compression",
        (true, false) => ", and has been rebuilt without compression",
        _ => "",
    };
    print_line(&format!("The database was in format {version} already{rebuilt}."))
}
