//! What each command does. The short ones are here.

mod build;
mod keep;
mod read;
mod remove;
mod search;
mod table;
mod write;

use std::path::PathBuf;
use std::rc::Rc;

use clap::CommandFactory;
use veil_core::host::{Host, Resources};
use veil_core::{CacheOptions, Database, FormatOptions, OpenOptions, Result, Secret};

use crate::args::{Access, Command, OtherSecret, SecretCommand};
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
        Command::Replace { access, input } => table::replace(&access, &input).await,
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
        Command::Secret(SecretCommand::Add(other)) => {
            let (database, secret) = open_with_other(&other, "New passphrase", Ask::Twice).await?;
            database.add_secret(&secret).await?;
            print_line(&format!("The database has {}.", secret_count(&database)))
        }
        Command::Secret(SecretCommand::Remove(other)) => {
            let (database, secret) =
                open_with_other(&other, "Passphrase to remove", Ask::Once).await?;
            database.remove_secret(&secret).await?;
            let advice = "Whoever used the removed one may have kept the master key: `veil rekey` replaces it.";
            print_line(&format!("The database has {}. {advice}", secret_count(&database)))
        }
        Command::Rekey { other_key_file, drop_others, access } => {
            rekey(&access, &other_key_file, drop_others).await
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
    let (host, cache) = host(access, purpose)?;
    let secret = secrets::OWN.read(access.key_file.as_deref(), "Passphrase", Ask::Once)?;
    let options = OpenOptions { accept_rollback: access.accept_rollback, offline: false };
    let database = Database::open(host, &secret, options).await?;
    database.use_cache(cache).await?;
    Ok(database)
}

async fn open_with_other(
    other: &OtherSecret,
    question: &str,
    ask: Ask,
) -> Result<(Database, Secret)> {
    let database = open(&other.access, Purpose::Write).await?;
    let secret = secrets::OTHER.read(other.other_key_file.as_deref(), question, ask)?;
    Ok((database, secret))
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

async fn rekey(access: &Access, key_files: &[PathBuf], drop_others: bool) -> Result<()> {
    let mut others =
        key_files.iter().map(|path| secrets::read_key(path)).collect::<Result<Vec<_>>>()?;
    others.extend(secrets::OTHER.in_environment()?);
    let database = open(access, Purpose::Write).await?;
    while secrets::can_prompt() && 1 + others.len() < database.stats().secrets {
        match secrets::prompt("Another passphrase to keep (Enter for none)")?.as_str() {
            "" => break,
            passphrase => others.push(Secret::passphrase(passphrase)?),
        }
    }
    database.rekey(&others, drop_others).await?;
    let advice = "The old layers stay, under the old master key, until `veil gc` deletes them.";
    print_line(&format!(
        "The database has a new master key and {}. {advice}",
        secret_count(&database)
    ))
}

fn secret_count(database: &Database) -> String {
    count(database.stats().secrets as u64, "secret")
}
