//! `calamine` holds every cell of an `.ods` or `.xls` file, and in both a few bytes can stand for
//! a great many cells or much text. These checks count them first.

use std::io::{BufReader, Read};

use quick_xml::events::{BytesStart, Event};

use super::{has_password, unreadable};
use crate::Result;
use crate::allowance::Allowance;
use crate::archive::Zip;

/// What holding a cell costs, empty or not.
pub const CELL_BYTES: u64 = 64;

/// The cost of an `.ods` file so far. Empty rows and cells count only once something follows them.
#[derive(Default)]
struct Tally {
    /// Of text, and of the sheets before this one.
    bytes: u64,
    rows: u64,
    used_rows: u64,
    used_columns: u64,
    row_repeats: u64,
    columns: u64,
    cell_repeats: u64,
}

impl Tally {
    fn total(&self) -> u64 {
        let cells = self.used_rows.saturating_mul(self.used_columns);
        self.bytes.saturating_add(cells.saturating_mul(CELL_BYTES))
    }

    fn open(&mut self, element: &BytesStart) {
        let count = |name: &str| -> u64 {
            let attribute = element.try_get_attribute(name).ok().flatten();
            attribute.map_or(1, |count| count.value.parse().unwrap_or(u64::MAX))
        };
        match element.name().as_ref() {
            "table:table" => *self = Self { bytes: self.total(), ..Self::default() },
            "table:table-row" => {
                self.row_repeats = count("table:number-rows-repeated").max(1);
                self.rows = self.rows.saturating_add(self.row_repeats);
                self.columns = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                self.cell_repeats = count("table:number-columns-repeated");
                self.columns = self.columns.saturating_add(self.cell_repeats);
                for attribute in element.attributes().with_checks(false).flatten() {
                    let name = attribute.key.as_ref();
                    if name.contains("value") || name == "table:formula" {
                        self.fill(attribute.value.len() as u64);
                    }
                }
            }
            "text:s" => self.fill(count("text:c")),
            "text:p" | "text:tab" | "text:line-break" => self.fill(1),
            _ => {}
        }
    }

    /// Counts text in the open cell.
    fn fill(&mut self, bytes: u64) {
        if self.cell_repeats > 0 {
            self.used_rows = self.rows;
            self.used_columns = self.used_columns.max(self.columns);
            let copies = self.row_repeats.saturating_mul(self.cell_repeats);
            self.bytes = self.bytes.saturating_add(bytes.saturating_mul(copies));
        }
    }
}

pub fn check_ods(zip: &mut Zip, allowance: &Allowance) -> Result<()> {
    let mut manifest = String::new();
    let mut packed = zip.by_name("META-INF/manifest.xml").map_err(unreadable)?;
    packed.read_to_string(&mut manifest).map_err(unreadable)?;
    drop(packed);
    if manifest.contains(":encryption-data") {
        return Err(has_password());
    }
    let content = zip.by_name("content.xml").map_err(unreadable)?;
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(content));
    xml.config_mut().expand_empty_elements = true;
    let (mut tally, mut buffer) = (Tally::default(), Vec::new());
    loop {
        buffer.clear();
        match xml.read_event_into(&mut buffer).map_err(unreadable)? {
            Event::Start(element) => tally.open(&element),
            Event::End(element) if element.name().as_ref().ends_with("table-cell") => {
                tally.cell_repeats = 0;
            }
            Event::Text(text) => tally.fill(text.len() as u64),
            Event::GeneralRef(name) => tally.fill(name.len() as u64),
            Event::Eof => return Ok(()),
            _ => {}
        }
        allowance.check_held(tally.total())?;
    }
}

const BEGINNING: u16 = 0x809;
const END: u16 = 0xa;
const PASSWORD: u16 = 0x2f;
const SHEET: u16 = 0x85;
const SHARED_STRINGS: u16 = 0xfc;
const CONTINUATION: u16 = 0x3c;
const SHARED_STRING_CELL: u16 = 0xfd;

/// Each cell of an `.xls` file that refers to a shared string gets a copy of it, and each sheet
/// gets a copy of its records, even if another sheet has the same.
pub fn check_xls(mut stream: impl Read, allowance: &Allowance) -> Result<()> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).map_err(unreadable)?;
    let mut records = records_of(&bytes).take_while(|(kind, _)| *kind != END).peekable();
    let (mut lengths, mut sheet_starts) = (Vec::new(), Vec::new());
    while let Some((kind, body)) = records.next() {
        match kind {
            PASSWORD => return Err(has_password()),
            SHEET => sheet_starts.extend(body.first_chunk().map(|&at| u32::from_le_bytes(at))),
            SHARED_STRINGS => {
                let mut parts = vec![body.get(8..).unwrap_or_default()];
                while let Some((_, part)) = records.next_if(|(kind, _)| *kind == CONTINUATION) {
                    parts.push(part);
                }
                parts.reverse();
                let mut strings = SharedStrings { parts };
                lengths = std::iter::from_fn(|| strings.skip_string()).collect();
            }
            _ => {}
        }
    }
    let mut total = 0;
    for start in sheet_starts {
        total += bytes_of_sheet(bytes.get(start as usize..).unwrap_or_default(), &lengths);
        allowance.check_held(total)?;
    }
    Ok(())
}

/// Of the sheet that starts `stream`, with the shared strings of these `lengths` in its cells.
fn bytes_of_sheet(stream: &[u8], lengths: &[u32]) -> u64 {
    // A chart in a sheet has a beginning and an end of its own.
    let (mut bytes, mut depth) = (0, 0);
    for (kind, body) in records_of(stream) {
        bytes += 4 + body.len() as u64;
        match (kind, body.get(6..).and_then(<[u8]>::first_chunk)) {
            (BEGINNING, _) => depth += 1,
            (END, _) if depth <= 1 => break,
            (END, _) => depth -= 1,
            (SHARED_STRING_CELL, Some(&index)) => {
                let length = lengths.get(u32::from_le_bytes(index) as usize);
                bytes += length.map_or(0, |&length| u64::from(length));
            }
            _ => {}
        }
    }
    bytes
}

/// Each record's kind and body.
fn records_of(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let (&[kind_low, kind_high, low, high], rest) = stream.split_first_chunk()?;
        let body;
        (body, stream) = rest.split_at_checked(u16::from_le_bytes([low, high]).into())?;
        Some((u16::from_le_bytes([kind_low, kind_high]), body))
    })
}

struct SharedStrings<'a> {
    /// What is left of the table's records, the next one last.
    parts: Vec<&'a [u8]>,
}

impl SharedStrings<'_> {
    const IS_WIDE: u32 = 1;
    const HAS_PHONETICS: u32 = 4;
    const HAS_STYLES: u32 = 8;

    /// Returns its number of characters.
    fn skip_string(&mut self) -> Option<u32> {
        let characters = self.number(2)?;
        let mut flags = self.number(1)?;
        let styles = if flags & Self::HAS_STYLES == 0 { 0 } else { self.number(2)? };
        let phonetic_bytes = if flags & Self::HAS_PHONETICS == 0 { 0 } else { self.number(4)? };
        let mut left = characters as usize;
        loop {
            let width = 1 + (flags & Self::IS_WIDE) as usize;
            let part = self.parts.last_mut()?;
            let here = left.min(part.len() / width);
            *part = &part[here * width..];
            left -= here;
            if left == 0 {
                break;
            }
            // Where a string goes on in the next record, it states its width again.
            self.parts.pop();
            flags = self.number(1)?;
        }
        for _ in 0..u64::from(4 * styles) + u64::from(phonetic_bytes) {
            self.number(1)?;
        }
        Some(characters)
    }

    fn number(&mut self, bytes: u32) -> Option<u32> {
        let mut number = 0;
        for at in 0..bytes {
            while self.parts.last()?.is_empty() {
                self.parts.pop();
            }
            number |= u32::from(*self.parts.last_mut()?.split_off_first()?) << (8 * at);
        }
        Some(number)
    }
}
