//! `remove` and `destroy`, which ask first where a slip would cost much.

use std::collections::HashMap;

use futures_util::TryStreamExt;
use veil_core::table::{IndexKind, Rows};
use veil_core::{Change, Code, Database, Datum, Maintenance, Result};

use super::read::{Target, indexed_columns, values};
use super::write::commit;
use crate::args::{Access, Caution, Search};
use crate::store::Purpose;
use crate::units::{count, size};
use crate::{entries, terminal};

const ROWS_SHOWN: usize = 5;
const CHARACTERS_SHOWN: usize = 100;

pub async fn remove(
    access: &Access,
    search: Search,
    caution: Caution,
    maintenance: Maintenance,
) -> Result<()> {
    let purpose = if caution.dry_run { Purpose::Read } else { Purpose::Write };
    let database = super::open(access, purpose).await?;
    let indexed = indexed_columns(&database);
    if search.by.is_none() && indexed.len() > 1 {
        let choices = indexed.join(" or ");
        return Err(Code::BadInput.error(format!("say which column with --by: {choices}")));
    }
    let target = Target::of(&database, &search)?;
    let values: Vec<String> = values(search.values).try_collect().await?;
    if caution.dry_run {
        return print_matches(&database, &target, &values).await;
    }
    if !caution.yes && terminal::is_interactive() {
        confirm_if_loose(&database, &target, &values).await?;
    }
    let changes: Vec<Change> =
        values.into_iter().map(|value| removal(&target, value)).collect::<Result<_>>()?;
    commit(&database, &changes, maintenance).await?;
    // Counting the rows would take a lookup, which would show the host where they were.
    terminal::print_line(&format!(
        "Removed whatever matched {}.",
        count(changes.len() as u64, "value")
    ))
}

fn removal(target: &Target, value: String) -> Result<Change> {
    Ok(match target {
        Target::Column(column) => {
            Change::DeleteRows { column: column.clone(), query: value, matching: Rows::default() }
        }
        Target::TextKey => Change::remove(Datum::Text(&value), None),
        Target::HexKey => Change::remove(Datum::Bytes(&entries::parse_hex(&value)?), None),
    })
}

/// As lines of JSON. What several values match comes once, and rows that are alike each come.
async fn matches(database: &Database, target: &Target, values: &[String]) -> Result<Vec<String>> {
    let mut all = Vec::new();
    let mut first_found_by = HashMap::new();
    for (number, value) in values.iter().enumerate() {
        let found = target.look_up(database, value).await?;
        for line in String::from_utf8_lossy(&found).lines() {
            if *first_found_by.entry(line.to_owned()).or_insert(number) == number {
                all.push(line.to_owned());
            }
        }
    }
    Ok(all)
}

async fn print_matches(database: &Database, target: &Target, values: &[String]) -> Result<()> {
    let lines = matches(database, target, values).await?;
    lines.iter().try_for_each(|line| terminal::print_line(line))?;
    let noun = if database.schema().is_table() { "row" } else { "record" };
    terminal::tell(&format!("this would remove {}", count(lines.len() as u64, noun)));
    Ok(())
}

/// A word or a beginning matches more rows than people expect.
async fn confirm_if_loose(database: &Database, target: &Target, values: &[String]) -> Result<()> {
    let Target::Column(column) = target else { return Ok(()) };
    let rule = match database.index_kind(column)? {
        IndexKind::Words => "has the words given, among any others",
        IndexKind::Prefix => "starts with what was given",
        IndexKind::Exact | IndexKind::Text => return Ok(()),
    };
    let lines = matches(database, target, values).await?;
    let rows = count(lines.len() as u64, "row");
    terminal::tell(&format!("this removes every row whose {column} {rule}: {rows} now"));
    for line in lines.iter().take(ROWS_SHOWN) {
        terminal::tell(&line.chars().take(CHARACTERS_SHOWN).collect::<String>());
    }
    if lines.is_empty() || terminal::confirm(&format!("Remove {rows}?"))? {
        return Ok(());
    }
    Err(Code::Aborted.error("nothing was removed"))
}

pub async fn destroy(access: &Access, is_confirmed: bool) -> Result<()> {
    if !is_confirmed && !terminal::is_interactive() {
        let cause = "destroy deletes the database for good, and there is no terminal to ask on";
        return Err(Code::BadInput.error(format!("{cause}; give --yes")));
    }
    let database = super::open(access, Purpose::Write).await?;
    let stored = size(database.stats().figures.stored_bytes);
    let question = format!("Delete the database at {} ({stored}) for good?", access.db.display());
    if !is_confirmed && !terminal::confirm(&question)? {
        return Err(Code::Aborted.error("nothing was deleted"));
    }
    let collected = database.destroy().await?;
    let deleted = count(collected.deleted_objects, "object");
    terminal::print_line(&format!("Deleted {deleted} ({}).", size(collected.deleted_bytes)))
}
