//! `get` and `export`, and the values to search for, which `remove` takes too.

use std::io;
use std::path::Path;
use std::pin::pin;

use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use tokio::sync::mpsc;
use veil_core::{Code, Database, Datum, Result};

use crate::args::Search;
use crate::{entries, failed, terminal};

const LOOKUPS_AT_ONCE: usize = 8;

/// What a search's values are compared with.
pub enum Target {
    Column(String),
    TextKey,
    HexKey,
}

impl Target {
    /// Without `--by`, a table is searched by its first index.
    pub fn of(database: &Database, search: &Search) -> Result<Self> {
        match (indexed_columns(database).first(), &search.by, search.hex) {
            (None, ..) if database.schema().is_table() => Err(Code::BadInput
                .error("this table has no indexed column; `veil search` finds its rows")),
            (None, None, false) => Ok(Self::TextKey),
            (None, None, true) => Ok(Self::HexKey),
            (None, Some(_), _) => {
                Err(Code::BadInput
                    .error("this database is a multimap, which has no columns for --by"))
            }
            (Some(_), _, true) => {
                Err(Code::BadInput.error("this database is a table, and --hex is for multimaps"))
            }
            (Some(first), by, false) => Ok(Self::Column(by.as_ref().unwrap_or(first).clone())),
        }
    }

    /// What matches, as JSON Lines.
    pub async fn look_up(&self, database: &Database, value: &str) -> Result<Vec<u8>> {
        let records = match self {
            Self::Column(column) => return database.find(column, value).await,
            Self::TextKey => database.get(Datum::Text(value)).await?,
            Self::HexKey => database.get(Datum::Bytes(&entries::parse_hex(value)?)).await?,
        };
        entries::to_lines(&records).map(String::into_bytes)
    }
}

pub fn indexed_columns(database: &Database) -> Vec<String> {
    database.stats().figures.indexes.into_iter().map(|index| index.column).collect()
}

/// The arguments, with standard input's lines in place of `-`. They come as they are typed.
pub fn values(arguments: Vec<String>) -> impl Stream<Item = Result<String>> {
    let (sender, mut receiver) = mpsc::channel(LOOKUPS_AT_ONCE);
    let expand = |argument: String| -> Box<dyn Iterator<Item = Result<String>>> {
        if argument != "-" {
            return Box::new([Ok(argument)].into_iter());
        }
        let lines =
            io::stdin().lines().map(|line| line.map_err(failed(Path::new("standard input"))));
        let unmarked = lines.map(|line| Ok(line?.trim_start_matches('\u{feff}').to_owned()));
        Box::new(unmarked.filter(|line| !line.as_ref().is_ok_and(String::is_empty)))
    };
    std::thread::spawn(move || {
        arguments.into_iter().flat_map(expand).try_for_each(|value| sender.blocking_send(value))
    });
    stream::poll_fn(move |context| receiver.poll_recv(context))
}

pub async fn get(database: &Database, search: Search) -> Result<()> {
    let target = &Target::of(database, &search)?;
    let indexed = indexed_columns(database);
    if search.by.is_none() && indexed.len() > 1 {
        let others = indexed[1..].join(" or ");
        terminal::tell(&format!("searching by {}; --by chooses {others}", indexed[0]));
    }
    let look_up = async |value: Result<String>| target.look_up(database, &value?).await;
    let mut results = pin!(values(search.values).map(look_up).buffered(LOOKUPS_AT_ONCE));
    while let Some(lines) = results.try_next().await? {
        terminal::print(lines)?;
    }
    Ok(())
}

pub async fn export(database: &Database) -> Result<()> {
    let mut export = database.export().await?;
    if !export.is_table() {
        while let Some(records) = export.next_key() {
            terminal::print(entries::to_lines(records)?)?;
        }
        return Ok(());
    }
    loop {
        match export.next_rows()? {
            lines if lines.is_empty() => return Ok(()),
            lines => terminal::print(lines)?,
        }
    }
}
