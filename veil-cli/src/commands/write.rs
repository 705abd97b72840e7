//! `add`, which is one commit.

use veil_core::table::Rows;
use veil_core::{AnyChange, Change, Code, Database, Maintenance, Result, limits};

use crate::args::{Access, Input};
use crate::input::InputFile;
use crate::store::Purpose;
use crate::units::{count, size};
use crate::wording::{self, MemoryRemedy};
use crate::{entries, terminal};

pub async fn add(
    access: &Access,
    input: &Input,
    upsert: bool,
    maintenance: Maintenance,
) -> Result<()> {
    let file = InputFile::open(input)?;
    let database = super::open(access, Purpose::Write).await?;
    let schema = database.schema();
    let indexed = match &schema.indexes[..] {
        _ if !schema.is_table() => vec!["key".into(), "keyHex".into()],
        // A search finds a row by any column.
        [] => schema.columns.clone(),
        indexes => indexes.iter().map(|index| schema.columns[index.column].clone()).collect(),
    };
    if upsert {
        // Fails before the file is read, and also if that turns out to be empty.
        database.prepare(vec![AnyChange::upsert_rows(Rows::default())])?;
    }
    let id = id_in_file(&database, input);
    let mut rows = read_all(file.with_id(id.clone()), indexed.clone())?;
    if input.no_header {
        let known = if schema.is_table() {
            schema.columns.clone()
        } else {
            vec!["key".into(), "value".into()]
        };
        name_by_position(&mut rows.columns, known);
    }
    require_any(&indexed, &rows.columns)?;
    let added = rows.iter().count() as u64;
    let changes = match added {
        0 => Vec::new(),
        _ if schema.is_table() => vec![Change::InsertRows(rows)],
        _ => entries::to_changes(&rows)?,
    };
    commit(&database, &changes, maintenance).await?;
    let gained = database.schema().columns.get(schema.columns.len()..).unwrap_or_default().to_vec();
    if !gained.is_empty() {
        let columns = count(gained.len() as u64, "column");
        terminal::warn(&format!("the table has gained {columns}: {}", gained.join(", ")));
    }
    let noun = if schema.is_table() { "row" } else { "record" };
    let replaced = if id.is_some() { ", in place of any with the same id" } else { "" };
    terminal::print_line(&format!("Added {}{replaced}.", count(added, noun)))
}

/// What the reader calls the table's id column.
pub fn id_in_file(database: &Database, input: &Input) -> Option<String> {
    let id = database.stats().figures.id?;
    if !input.no_header {
        return Some(id);
    }
    let position = database.schema().columns.iter().position(|column| *column == id)?;
    Some((position + 1).to_string())
}

/// The reader numbers the columns of a file without a header; they become the `known` ones in turn.
pub fn name_by_position(columns: &mut [String], known: Vec<String>) {
    for (index, (name, known)) in columns.iter_mut().zip(known).enumerate() {
        if *name == (index + 1).to_string() {
            *name = known;
        }
    }
}

fn read_all(file: InputFile, expected_columns: Vec<String>) -> Result<Rows> {
    let mut all = Rows::default();
    file.read(expected_columns, |rows| {
        all.columns = rows.columns;
        all.bytes.extend_from_slice(&rows.bytes);
        if all.bytes.len() > limits::PENDING_BYTES {
            let limit = size(limits::PENDING_BYTES as u64);
            return Err(Code::TooLarge
                .error(format!("one write holds {limit}; split the file, or use `veil build`")));
        }
        Ok(())
    })?;
    Ok(all)
}

/// Rows that no search could find are far likelier to be the wrong file, or one without a header.
fn require_any(indexed: &[String], columns: &[String]) -> Result<()> {
    let folded = |name: &String| veil_core::host::Unicode::default().fold(name.trim());
    let wanted: Vec<String> = indexed.iter().map(folded).collect();
    if columns.is_empty() || columns.iter().any(|column| wanted.contains(&folded(column))) {
        return Ok(());
    }
    Err(Code::BadInput.error(format!(
        "the input has none of the indexed columns ({}), only {}; if it has no header, give --no-header",
        indexed.join(", "),
        columns.join(", ")
    )))
}

/// A write that landed must not be reported as failed, or it would be repeated.
pub async fn commit(
    database: &Database,
    changes: &[Change],
    maintenance: Maintenance,
) -> Result<()> {
    database.write(changes).await?;
    if let Err(error) = database.maintain(maintenance).await {
        let cause = wording::error(&MemoryRemedy::MoreMemory.add_to(error));
        terminal::warn(&format!(
            "the write is saved, but the flush or rebuild after it failed: {cause}"
        ));
    }
    Ok(())
}
