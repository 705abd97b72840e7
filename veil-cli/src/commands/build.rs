//! `plan` and `build`.

use std::rc::Rc;

use veil_core::host::Resources;
use veil_core::{Builder, Destination, Error, Result};

use crate::args::{Access, Indexing, Table};
use crate::input::InputFile;
use crate::scratch::ScratchFile;
use crate::secrets::{self, Ask};
use crate::store::Purpose;
use crate::{report, terminal, wording};

const LARGE_LOOKUP_BYTES: u64 = 1 << 20;

pub fn plan(table: &Table, json: bool) -> Result<()> {
    let mut builder = builder_for(table, Resources::default())?.for_plan_only();
    fill(&mut builder, InputFile::open(&table.input)?, table)?;
    terminal::progress("Planning", 0, 0);
    let (mut plan, advice) = builder.plan_with_messages().map_err(with_kinds(&table.indexing))?;
    plan.advice = advice.iter().map(wording::message).collect();
    terminal::print(if json { report::json(&plan) } else { report::plan(&plan) })
}

pub async fn build(
    table: &Table,
    access: &Access,
    memory: Option<u64>,
    overwrite: bool,
) -> Result<()> {
    let (mut host, cache) = super::host(access, Purpose::Write)?;
    host.resources = resources_within(memory)?;
    let mut builder = builder_for(table, host.resources.clone())?;
    let file = InputFile::open(&table.input)?;
    let secret = secrets::OWN.read(access.key_file.as_deref(), "New passphrase", Ask::Twice)?;
    let destination = Destination::claim(host, &secret, overwrite).await?;
    destination.continue_numbering(&mut builder);
    fill(&mut builder, file, table)?;
    let database = destination.create(builder).await.map_err(with_kinds(&table.indexing))?;
    // Erases what was kept of a database that this one replaces.
    database.use_cache(cache).await?;
    let figures = database.stats().figures;
    if figures.lookup_bytes > LARGE_LOOKUP_BYTES {
        terminal::warn(
            "every lookup downloads more than 1 MiB; `veil plan` says why, and what to do",
        );
    }
    terminal::print(report::figures(&figures))
}

pub fn resources_within(memory: Option<u64>) -> Result<Resources> {
    if memory.is_none() {
        return Ok(Resources::default());
    }
    Ok(Resources { memory, spill: Some(Rc::new(ScratchFile::new()?)), ..Resources::default() })
}

fn builder_for(table: &Table, resources: Resources) -> Result<Builder> {
    let mut builder = Builder::new(&table.indexing.indexes(), table.shape.settings()?, resources)?;
    if let Some(id) = &table.indexing.id {
        builder = builder.with_id(id)?;
    }
    if let Some(options) = table.indexing.search_options() {
        builder = builder.with_search(options)?;
    }
    builder.with_format(table.format()?)
}

fn fill(builder: &mut Builder, file: InputFile, table: &Table) -> Result<()> {
    let file = file.with_id(table.indexing.id.clone());
    file.read(table.indexing.named_columns(), |rows| builder.add_rows(&rows))
        .map_err(with_kinds(&table.indexing))
}

/// A mistyped kind shows up as an unknown column with a colon in its name.
pub fn with_kinds(indexing: &Indexing) -> impl Fn(Error) -> Error {
    |error| {
        let is_blamed = |column: &str| {
            column.contains(':') && error.message.contains(&format!("no column \"{column}\""))
        };
        if indexing.indexes().iter().any(|(column, _)| is_blamed(column)) {
            return error.followed_by("; the kinds of index are exact, text, words and prefix");
        }
        if indexing.named_columns().iter().any(|column| is_blamed(column)) {
            return error.followed_by("; the types to sort by are number, date and text");
        }
        error
    }
}
