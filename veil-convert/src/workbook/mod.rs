//! From a workbook to the CSV of one of its sheets.

mod choice;
mod expansion;
mod grid;
mod values;

use std::io::Cursor;

use calamine::{
    Data, DataRef, Ods, OdsError, Range, Reader, SheetType, SheetVisible, Xls, XlsError,
    XlsOptions, Xlsx, XlsxError,
};

use choice::{Sheet, Workbook};
use grid::Grid;
pub use grid::SheetText;

use crate::allowance::Allowance;
use crate::archive::Zip;
use crate::error::damaged;
use crate::stage::Context;
use crate::{Error, Fault, Result, Words};

type File<'a> = Cursor<&'a [u8]>;

pub fn read_xlsx(file: &[u8], context: &mut Context) -> Result<()> {
    let mut workbook = Xlsx::new(Cursor::new(file)).map_err(unreadable)?;
    read(&mut workbook, context)
}

pub fn read_ods(file: &[u8], zip: &mut Zip, context: &mut Context) -> Result<()> {
    expansion::check_ods(zip, &context.allowance)?;
    let mut workbook = Ods::new(Cursor::new(file)).map_err(|error| match error {
        OdsError::Password => has_password(),
        OdsError::InvalidMime(_) => no_workbook(),
        error => unreadable(error),
    })?;
    read(&mut workbook, context)
}

pub fn read_compound(file: &[u8], context: &mut Context) -> Result<()> {
    let mut compound = cfb::CompoundFile::open(Cursor::new(file)).map_err(unreadable)?;
    if compound.exists("EncryptedPackage") {
        return Err(has_password());
    }
    let name = ["Workbook", "Book"].into_iter().find(|name| compound.is_stream(name));
    let records = compound.open_stream(name.ok_or_else(no_workbook)?).map_err(unreadable)?;
    expansion::check_xls(records, &context.allowance)?;
    let mut options = XlsOptions::default();
    options.max_cells = (context.allowance.held_bytes() / expansion::CELL_BYTES) as usize;
    let workbook = Xls::new_with_options(Cursor::new(file), options);
    let mut workbook = workbook.map_err(|error| match error {
        XlsError::CellLimitExceeded { requested, .. } => {
            let bytes = (requested as u64).saturating_mul(expansion::CELL_BYTES);
            context.allowance.check_held(bytes).err().unwrap_or_else(|| unreadable(error))
        }
        error => unreadable(error),
    })?;
    read(&mut workbook, context)
}

fn read(workbook: &mut dyn Workbook, context: &mut Context) -> Result<()> {
    let name = choice::choose(workbook, context)?;
    let grid = workbook.grid(&name, usize::MAX, &context.allowance)?;
    if grid.has_empty_cells {
        context.notes.extend(workbook.note_of_formulas(&name)?);
    }
    context.output.sheet = Some(grid.into_text(&context.allowance)?);
    Ok(())
}

pub fn has_password() -> Error {
    Fault::File.error("the workbook is protected by a password; save a copy without one")
}

fn no_workbook() -> Error {
    Fault::File.error("this is an office document, but not a workbook; save its table as CSV")
}

fn unreadable<Cause>(_: Cause) -> Error {
    damaged("workbook")
}

fn worksheets(sheets: &[calamine::Sheet]) -> Vec<Sheet> {
    let worksheets = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let described = |sheet: &calamine::Sheet| Sheet {
        name: sheet.name.clone(),
        is_visible: sheet.visible == SheetVisible::Visible,
    };
    worksheets.map(described).collect()
}

impl Workbook for Xlsx<File<'_>> {
    fn sheets(&self) -> Vec<Sheet> {
        worksheets(self.sheets_metadata())
    }

    fn grid(&mut self, name: &str, most_cells: usize, allowance: &Allowance) -> Result<Grid> {
        let mut grid = Grid::default();
        let mut cells = match self.worksheet_cells_reader(name) {
            Err(XlsxError::NotAWorksheet(_)) => return Ok(grid),
            cells => cells.map_err(unreadable)?,
        };
        while grid.len() < most_cells
            && let Some((cell, style)) = cells.next_cell_with_style_id().map_err(unreadable)?
        {
            let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
            let code = format.map_or("", |format| &format.format_code);
            let write = |out: &mut String| values::write(cell.get_value(), code, out);
            grid.add(cell.get_position(), write, allowance)?;
            grid.has_empty_cells |= *cell.get_value() == DataRef::Empty;
        }
        Ok(grid)
    }

    /// A program that writes formulas may leave it to a spreadsheet to work them out.
    fn note_of_formulas(&mut self, name: &str) -> Result<Option<Words>> {
        let mut cells = self.worksheet_cells_reader(name).map_err(unreadable)?;
        let (mut first_row, mut count) = (None, 0);
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(unreadable)? {
            if cell.formula.is_some() && cell.value == DataRef::Empty {
                first_row.get_or_insert(u64::from(cell.pos.0) + 1);
                count += 1;
            }
        }
        Ok(first_row.map(|line| {
            let cause = format!("formulas with no saved value were left empty ({count}, from line");
            Words::new(format!("{cause} {line} on); open the workbook and save it again"))
        }))
    }
}

impl Workbook for Xls<File<'_>> {
    fn sheets(&self) -> Vec<Sheet> {
        worksheets(self.sheets_metadata())
    }

    fn grid(&mut self, name: &str, most_cells: usize, allowance: &Allowance) -> Result<Grid> {
        grid_of(&self.worksheet_range(name).map_err(unreadable)?, most_cells, allowance)
    }
}

impl Workbook for Ods<File<'_>> {
    fn sheets(&self) -> Vec<Sheet> {
        worksheets(self.sheets_metadata())
    }

    fn grid(&mut self, name: &str, most_cells: usize, allowance: &Allowance) -> Result<Grid> {
        grid_of(&self.worksheet_range(name).map_err(unreadable)?, most_cells, allowance)
    }
}

fn grid_of(range: &Range<Data>, most_cells: usize, allowance: &Allowance) -> Result<Grid> {
    let mut grid = Grid::default();
    let (top, left) = range.start().unwrap_or_default();
    for (row, column, data) in range.used_cells().take(most_cells) {
        let write = |out: &mut String| values::write(&values::borrowed(data), "", out);
        grid.add((top + row as u32, left + column as u32), write, allowance)?;
    }
    Ok(grid)
}
