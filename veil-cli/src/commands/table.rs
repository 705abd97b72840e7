//! `replace` and `reindex`, which change a table as a whole.

use veil_core::{Code, Result};

use super::build::with_kinds;
use super::read::indexed_columns;
use super::write::{id_in_file, name_by_position};
use crate::args::{Access, Input, NewIndexing};
use crate::input::InputFile;
use crate::store::Purpose;
use crate::{report, terminal};

pub async fn replace(access: &Access, input: &Input, memory: Option<u64>) -> Result<()> {
    let file = InputFile::open(input)?;
    let database = super::open_within(access, Purpose::Write, memory).await?;
    let mut replacement = database.replacement().await?;
    let figures = database.stats().figures;
    let mut expected_columns = indexed_columns(&database);
    expected_columns.extend(figures.search);
    expected_columns.extend(figures.sort.into_iter().map(|sort| sort.column));
    let mut is_blank = true;
    file.with_id(id_in_file(&database, input)).read(expected_columns, |mut rows| {
        if input.no_header {
            name_by_position(&mut rows.columns, figures.columns.clone());
        }
        is_blank &= rows.columns.is_empty();
        replacement.add_rows(&rows)
    })?;
    // What comes out of a pipe whose other end has failed.
    if is_blank {
        return Err(Code::BadInput.error(
            "the input is empty, so nothing was replaced; to empty the table, give a CSV header alone",
        ));
    }
    database.replace_rows(replacement).await?;
    terminal::print(report::figures(&database.stats().figures))
}

pub async fn reindex(access: &Access, reindex: &NewIndexing) -> Result<()> {
    let database = super::open(access, Purpose::Write).await?;
    database.reindex(&reindex.changes()).await.map_err(with_kinds(&reindex.indexing))?;
    terminal::print(report::figures(&database.stats().figures))
}
