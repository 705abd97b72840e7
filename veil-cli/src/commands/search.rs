//! `search`: rows on standard output, and the way to the next page on standard error.

use veil_core::{Code, Comparison, Condition, Database, Operand, Query, Result};

use crate::args::SearchQuery;
use crate::terminal;

/// Longer ones first, so that `>=` is not read as `>`.
const COMPARISONS: [(&str, Comparison); 6] = [
    (">=", Comparison::AtLeast),
    ("<=", Comparison::AtMost),
    ("^=", Comparison::StartsWith),
    (">", Comparison::Greater),
    ("<", Comparison::Less),
    ("=", Comparison::Equal),
];

pub async fn search(database: &Database, given: SearchQuery) -> Result<()> {
    let columns = database.schema().columns;
    let mut query = Query::default();
    query.text = given.text.join(" ");
    for condition in &given.conditions {
        query.conditions.push(parse_condition(condition, &columns)?);
    }
    query.order_by = given.order_by;
    query.descending = given.descending;
    query.after = given.after;
    query.pages = given.pages;
    loop {
        let page = database.search(&query).await?;
        terminal::print(page.rows.to_json_lines()?)?;
        match page.next {
            None => return Ok(()),
            Some(next) if given.all => query.after = Some(next),
            Some(next) => {
                terminal::tell(&format!(
                    "there may be more, {} at most in all; go on with --after {next}",
                    page.at_most
                ));
                return Ok(());
            }
        }
    }
}

/// Splits at the first sign that follows a column's whole name, or else at the first of all.
fn parse_condition(text: &str, columns: &[String]) -> Result<Condition> {
    let split_at = |(at, _): (usize, char)| {
        let (column, rest) = text.split_at(at);
        let (sign, comparison) =
            COMPARISONS.into_iter().find(|(sign, _)| rest.starts_with(sign))?;
        let operand = Operand::Text(rest[sign.len()..].to_owned());
        Some(Condition { column: column.trim().to_owned(), comparison, operand })
    };
    let mut readings = text.char_indices().filter_map(split_at);
    let of_known_column = readings.clone().find(|reading| columns.contains(&reading.column));
    of_known_column.or_else(|| readings.next()).ok_or_else(|| {
        Code::BadInput.error(format!(
            "--where \"{text}\" needs a column, one of = < <= > >= ^=, and a value, as in 'born>=1980-01-01'"
        ))
    })
}
