//! A sheet's cells as text, and the CSV that a spreadsheet would save of them.

use crate::Result;
use crate::allowance::Allowance;
use crate::stage::PIECE_BYTES;

struct Cell {
    row: u32,
    column: u32,
    /// Where its text lies in the grid's, which the allowance keeps under 4 GiB.
    start: u32,
    end: u32,
}

/// Holds only the cells that have something in them.
#[derive(Default)]
pub struct Grid {
    cells: Vec<Cell>,
    text: String,
    pub has_empty_cells: bool,
}

impl Grid {
    /// `write` appends the cell's text.
    pub fn add(
        &mut self,
        (row, column): (u32, u32),
        write: impl FnOnce(&mut String),
        allowance: &Allowance,
    ) -> Result<()> {
        let start = self.text.len();
        write(&mut self.text);
        allowance.check_held(self.text.len() as u64)?;
        if self.text.len() > start {
            self.cells.push(Cell { row, column, start: start as u32, end: self.text.len() as u32 });
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| self.text_of(cell))
    }

    fn text_of(&self, cell: &Cell) -> &str {
        &self.text[cell.start as usize..cell.end as usize]
    }

    fn rows(&self) -> impl Iterator<Item = &[Cell]> {
        self.cells.chunk_by(|one, next| one.row == next.row)
    }

    /// Whether two rows have two cells each.
    pub fn has_table(&self) -> bool {
        self.rows().filter(|row| row.len() > 1).nth(1).is_some()
    }

    pub fn into_text(mut self, allowance: &Allowance) -> Result<SheetText> {
        self.cells.sort_by_key(|cell| (cell.row, cell.column));
        self.cells.dedup_by_key(|cell| (cell.row, cell.column));
        let columns = || self.cells.iter().map(|cell| cell.column);
        let (left, right) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
        let commas = self.rows().count() as u64 * u64::from(right - left);
        let line_breaks = self.cells.last().map_or(0, |cell| u64::from(cell.row));
        allowance.check_held(self.text.len() as u64 + commas + line_breaks)?;
        Ok(SheetText { grid: self, left, right, next_cell: 0, next_row: 0 })
    }
}

/// Line `n` is row `n`, and its fields span the columns in use.
pub struct SheetText {
    grid: Grid,
    left: u32,
    right: u32,
    next_cell: usize,
    next_row: u64,
}

impl SheetText {
    pub fn next_piece(&mut self) -> Option<Vec<u8>> {
        let mut piece = Vec::new();
        while piece.len() < PIECE_BYTES && self.next_cell < self.grid.len() {
            self.write_line(&mut piece);
        }
        (!piece.is_empty()).then_some(piece)
    }

    fn write_line(&mut self, out: &mut Vec<u8>) {
        let cells = self.grid.cells[self.next_cell..].iter();
        let mut column = None;
        for cell in cells.take_while(|cell| u64::from(cell.row) == self.next_row) {
            write_commas(cell.column - column.unwrap_or(self.left), out);
            write_field(self.grid.text_of(cell), out);
            column = Some(cell.column);
            self.next_cell += 1;
        }
        write_commas(self.right - column.unwrap_or(self.right), out);
        out.push(b'\n');
        self.next_row += 1;
    }
}

fn write_commas(count: u32, out: &mut Vec<u8>) {
    out.resize(out.len() + count as usize, b',');
}

/// Line breaks are escaped as the core's `Reader::expect_sheet` describes.
/// Quotes also keep a first cell from passing for a file's signature.
fn write_field(text: &str, out: &mut Vec<u8>) {
    let is_special = |byte: u8| matches!(byte, b'"' | b',' | b'\n' | b'\r' | 0);
    if !out.is_empty() && !text.bytes().any(is_special) {
        return out.extend_from_slice(text.as_bytes());
    }
    out.push(b'"');
    for byte in text.bytes() {
        match byte {
            b'"' => out.extend_from_slice(b"\"\""),
            b'\n' => out.extend_from_slice(b"\0n"),
            b'\r' => out.extend_from_slice(b"\0r"),
            0 => out.extend_from_slice(b"\x000"),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}
