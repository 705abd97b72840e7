//! Which sheet of a workbook to read.

use super::grid::Grid;
use crate::allowance::Allowance;
use crate::error::listed;
use crate::stage::Context;
use crate::{Fault, Result, Setting, Words};

/// So many of each sheet's cells are looked at.
const SAMPLE_CELLS: usize = 2000;

pub struct Sheet {
    pub name: String,
    pub is_visible: bool,
}

pub trait Workbook {
    /// Those that have cells, unlike a chart.
    fn sheets(&self) -> Vec<Sheet>;

    /// The first `most_cells` cells of a sheet that hold something.
    fn grid(&mut self, name: &str, most_cells: usize, allowance: &Allowance) -> Result<Grid>;

    /// Tells of formulas that have no value.
    fn note_of_formulas(&mut self, _name: &str) -> Result<Option<Words>> {
        Ok(None)
    }
}

/// The sheet that the user asked for; else the first visible one with the most expected columns,
/// passing over a cover that holds no table.
pub fn choose(workbook: &mut dyn Workbook, context: &mut Context) -> Result<String> {
    let sheets = workbook.sheets();
    if let Some(wanted) = &context.options.sheet {
        return named(&sheets, wanted).map(|sheet| sheet.name.clone());
    }
    let expected: Vec<String> = context.options.expected_columns.iter().map(|c| fold(c)).collect();
    let mut ranked = Vec::new();
    for sheet in &sheets {
        let grid = workbook.grid(&sheet.name, SAMPLE_CELLS, &context.allowance)?;
        let texts: Vec<String> = grid.texts().map(fold).collect();
        let hints = expected.iter().filter(|column| texts.contains(column)).count();
        if grid.len() > 0 {
            ranked.push((sheet.name.as_str(), (sheet.is_visible, hints, grid.has_table())));
        }
    }
    let Some(&(chosen, _)) = ranked.iter().rev().max_by_key(|(_, rank)| rank) else {
        return Err(Fault::File.error("the workbook is empty"));
    };
    if ranked.len() > 1 {
        let others = listed(ranked.iter().map(|(name, _)| *name).filter(|&name| name != chosen));
        let guess = format!("the sheet {} was read, and not {others}; ", listed([chosen]));
        context.notes.push(Words::naming(guess + "for another, set ", Setting::Sheet));
    }
    Ok(chosen.to_owned())
}

fn fold(name: &str) -> String {
    name.trim().to_lowercase()
}

fn named<'a>(sheets: &'a [Sheet], wanted: &str) -> Result<&'a Sheet> {
    let by_number = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    let found = sheets.iter().find(|sheet| sheet.name == wanted);
    let found = found.or_else(|| sheets.iter().find(|sheet| fold(&sheet.name) == fold(wanted)));
    found.or_else(by_number).ok_or_else(|| {
        let names = listed(sheets.iter().map(|sheet| sheet.name.as_str()));
        let cause = format!("there is no sheet {}; give one of {names} as the ", listed([wanted]));
        Fault::File.error_naming(cause, Setting::Sheet)
    })
}
