//! Zip files: a workbook, or an archive that holds one table.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use crate::error::{damaged, listed};
use crate::stage::{Contents, Context, PIECE_BYTES};
use crate::{Error, Fault, Result, Words, workbook};

pub type Zip<'a> = ZipArchive<Cursor<&'a [u8]>>;

const TABLE_ENDINGS: [&str; 12] = [
    ".csv", ".tsv", ".tab", ".tbl", ".json", ".jsonl", ".ndjson", ".xlsx", ".xlsm", ".xls", ".ods",
    ".gz",
];

/// Documents that are zip files, by a file that each holds.
const OTHER_DOCUMENTS: [(&str, &str); 4] = [
    ("xl/workbook.bin", "this is a binary workbook (.xlsb); save it as .xlsx"),
    ("word/document.xml", "this is a Word document; save its table as CSV"),
    ("ppt/presentation.xml", "this is a presentation; save its table as CSV"),
    ("index/document.iwa", "this is a file of Numbers or Pages; export it as CSV or .xlsx"),
];

pub fn read(file: &[u8], depth: usize, context: &mut Context) -> Result<()> {
    let mut zip = ZipArchive::new(Cursor::new(file)).map_err(unreadable)?;
    let names: Vec<String> = zip.file_names().map(|name| name.unwrap_or_default().into()).collect();
    let holds = |wanted: &str| names.iter().any(|name| name.eq_ignore_ascii_case(wanted));
    if let Some((_, cause)) = OTHER_DOCUMENTS.iter().find(|(name, _)| holds(name)) {
        return Err(Fault::File.error(*cause));
    }
    let is_open_document = holds("mimetype") && holds("META-INF/manifest.xml");
    if is_open_document && holds("encrypted-package") {
        return Err(workbook::has_password());
    }
    if is_open_document {
        check_sizes(&mut zip, 0..names.len(), context)?;
        return workbook::read_ods(file, &mut zip, context);
    }
    if holds("[Content_Types].xml") || holds("xl/workbook.xml") {
        check_sizes(&mut zip, 0..names.len(), context)?;
        return workbook::read_xlsx(file, context);
    }
    let table = only_table(&names, &mut context.notes)?;
    check_sizes(&mut zip, table..table + 1, context)?;
    let mut packed = zip.by_index(table).map_err(unreadable)?;
    let mut contents = Contents::new(depth, context);
    let mut piece = vec![0; PIECE_BYTES];
    loop {
        let length = packed.read(&mut piece).map_err(|_| damaged("zip file"))?;
        contents.push(&piece[..length], length == 0, context)?;
        if length == 0 {
            return Ok(());
        }
    }
}

/// The sizes that a zip file states may be false, so its files are also expanded once, into nothing.
fn check_sizes(zip: &mut Zip, files: std::ops::Range<usize>, context: &Context) -> Result<()> {
    let mut stated_bytes: u64 = 0;
    for index in files.clone() {
        stated_bytes = stated_bytes.saturating_add(zip.by_index(index).map_err(unreadable)?.size());
        context.allowance.check_held(stated_bytes)?;
    }
    for index in files {
        let file = zip.by_index(index).map_err(unreadable)?;
        let size = file.size();
        let found = io::copy(&mut file.take(size + 1), &mut io::sink());
        if found.map_err(|_| damaged("zip file"))? > size {
            return Err(damaged("zip file"));
        }
    }
    Ok(())
}

/// The table's index among `names`.
fn only_table(names: &[String], notes: &mut Vec<Words>) -> Result<usize> {
    let files: Vec<usize> = (0..names.len()).filter(|&at| is_content(&names[at])).collect();
    let ending_in = |endings: &[&str]| -> Vec<usize> {
        let ends = |name: String| endings.iter().any(|ending| name.ends_with(ending));
        files.iter().copied().filter(|&at| ends(names[at].to_ascii_lowercase())).collect()
    };
    let list = |indexes: &[usize]| listed(indexes.iter().map(|&at| names[at].as_str()));
    let likeliest = [ending_in(&TABLE_ENDINGS), ending_in(&[".txt"]), files.clone()];
    let Some(tables) = likeliest.iter().find(|tables| !tables.is_empty()) else {
        return Err(Fault::File.error("the zip file is empty"));
    };
    let [table] = tables[..] else {
        let cause = format!("the zip file holds {}; unpack it, and give one of them", list(tables));
        return Err(Fault::File.error(cause));
    };
    let others: Vec<usize> = files.iter().copied().filter(|&at| at != table).collect();
    if !others.is_empty() {
        let (table, others) = (list(&[table]), list(&others));
        notes.push(Words::new(format!("{table} was read from the zip file, and not {others}")));
    }
    Ok(table)
}

/// Not a folder, nor what a file manager leaves behind.
fn is_content(path: &str) -> bool {
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    let is_litter = ["Thumbs.db", "desktop.ini"].contains(&name) || path.starts_with("__MACOSX/");
    !(name.is_empty() || name.starts_with('.') || name.starts_with("~$") || is_litter)
}

fn unreadable(error: ZipError) -> Error {
    match error {
        ZipError::UnsupportedArchive(ZipError::PASSWORD_REQUIRED) | ZipError::InvalidPassword => {
            Fault::File.error("the zip file is protected by a password; unpack it first")
        }
        ZipError::CompressionMethodNotSupported(_) | ZipError::UnsupportedArchive(_) => {
            Fault::File.error("the zip file is packed by an unusual method; unpack it first")
        }
        _ => damaged("workbook (.xlsx, .ods) or zip file"),
    }
}
