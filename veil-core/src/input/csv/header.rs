//! Finds the header among the first rows of a file.

use super::kind::Kind;
use super::outline::{Outline, column_is};

/// The most rows that a summary above the header may have.
const SUMMARY_ROWS: usize = 40;

/// The header's index.
pub fn find(rows: &[Outline], ragged: bool) -> usize {
    let mut header = by_name(rows).unwrap_or_else(|| by_form(rows));
    // Where rows may have any width, a change of width says nothing.
    while !ragged && let Some(summary_rows) = summary_length(&rows[header..]) {
        header += summary_rows;
    }
    header
}

/// The first row that names the most expected columns. A title can name one too, so a row
/// of the usual width goes first.
fn by_name(rows: &[Outline]) -> Option<usize> {
    let usual = usual_width(rows);
    let named = rows.iter().enumerate().filter(|(_, row)| row.hints > 0);
    let rank =
        |row: &Outline| (row.hints, row.width > 1 || usual == 1, row.values > 1 || usual < 3);
    named.rev().max_by_key(|(_, row)| rank(row)).map(|(index, _)| index)
}

/// The first row that is neither a lone cell nor part of a narrower block above a blank line.
fn by_form(rows: &[Outline]) -> usize {
    let usual = usual_width(rows);
    let is_lone = |row: &Outline| row.filled_width == 1 && (row.width < usual || usual > 2);
    let is_narrow = |row: &Outline| row.filled_width < usual && row.filled_width <= 2;
    let first_wide = rows.iter().position(|row| !is_narrow(row));
    first_wide
        .filter(|&index| rows[index].follows_blank)
        .or_else(|| rows.iter().position(|row| !is_lone(row)))
        .unwrap_or(0)
}

fn usual_width(rows: &[Outline]) -> usize {
    let count = |width| rows.iter().filter(|row| row.width == width).count();
    rows.iter().map(|row| row.width).max_by_key(|&width| (count(width), width)).unwrap_or(1)
}

/// How many of the first rows are a summary, if a table of another width follows them.
fn summary_length(rows: &[Outline]) -> Option<usize> {
    (1..rows.len().min(SUMMARY_ROWS + 1))
        .find(|&length| starts_table(&rows[..length], &rows[length], &rows[length + 1..]))
}

fn starts_table(above: &[Outline], header: &Outline, below: &[Outline]) -> bool {
    let first = &above[0];
    let is_name = |&kind: &Kind| !kind.is_typed() || kind == Kind::Code;
    let has_only_names = header.values > 1 && header.kinds.iter().all(is_name);
    if header.hints < first.hints || !has_only_names {
        return false;
    }
    let block_length = below.iter().skip(1).take_while(|row| !row.follows_blank).count() + 1;
    let Some(block) = below.get(..block_length) else { return false };
    if 2 * block.iter().filter(|row| row.fits(header)).count() < block.len() {
        return false;
    }
    let is_convincing = header.hints > 0 || stands_out(header, block);
    if above.iter().all(|row| row.filled_width < header.filled_width) {
        return is_convincing || (header.follows_blank && header.width > first.width);
    }
    let is_narrower = block.iter().chain([header]).all(|row| row.width < first.filled_width);
    let is_apart = header.follows_blank || first.is_spaced;
    is_narrower && is_apart && is_convincing && below.len() >= above.len()
}

/// Whether `header` has a word over a column of numbers, dates or addresses.
fn stands_out(header: &Outline, rows: &[Outline]) -> bool {
    let mut kinds = header.kinds.iter().enumerate();
    kinds.any(|(column, &kind)| kind == Kind::Text && column_is(rows, column, &Kind::is_typed))
}

/// Whether what was taken for the header has values like those below it, and nothing unlike them.
pub fn is_a_row(header: &Outline, rows: &[Outline]) -> bool {
    let is_alike = |(column, &kind): (usize, &Kind)| {
        kind.is_typed() && column_is(rows, column, &|other| kind.admits(other))
    };
    // Years and dates often name columns of figures.
    let is_label = |(column, &kind): (usize, &Kind)| {
        matches!(kind, Kind::Year | Kind::Groups)
            && column + 1 == header.filled_width
            && column_is(rows, column, &|other| other == Kind::Number)
    };
    let counts_columns = header.ends_in_series && !rows.iter().all(|row| row.ends_in_series);
    header.kinds.iter().enumerate().any(is_alike)
        && !header.kinds.iter().enumerate().any(is_label)
        && !counts_columns
        && !stands_out(header, rows)
}
