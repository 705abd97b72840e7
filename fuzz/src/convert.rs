//! The converter. One byte chooses what the rest is packed in, so that mutations reach the parsers
//! behind the checksums, and one the chunks. The result must not depend on the chunks.

use std::io::{Cursor, Write};

use veil_convert::{Converter, Named, Options, Result, Triage, Words};
use zip::write::SimpleFileOptions;

const SHEET: &str = r#"<worksheet><sheetData><row r="1"><c r="A1" t="inlineStr"><is><t>id</t></is></c>
<c r="C1" t="b"><v>1</v></c></row><row r="3"><c r="A3"><f>1+1</f><v>2.5</v></c></row></sheetData></worksheet>"#;
const CONTENT: &str = r#"<table:table table:name="a"><table:table-row table:number-rows-repeated="2">
<table:table-cell office:value-type="string"><text:p>i<text:s text:c="2"/>d</text:p></table:table-cell>
<table:table-cell office:time-value="PT1H2M3S" table:number-columns-repeated="3"/></table:table-row></table:table>"#;

pub fn gzip(file: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(file).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn xlsx(sheet: &[u8]) -> Vec<u8> {
    let relation = |kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(
            r#"<Relationships><Relationship Id="r" Type="{kind}" Target="{target}"/></Relationships>"#
        )
    };
    zip(&[
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/workbook.xml", br#"<workbook><sheets><sheet name="a" r:id="r"/></sheets></workbook>"#),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/a.xml").as_bytes()),
        ("xl/worksheets/a.xml", sheet),
    ])
}

fn ods(content: &[u8]) -> Vec<u8> {
    zip(&[
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", b"<manifest:manifest/>"),
        ("content.xml", content),
    ])
}

pub fn xls(records: &[u8]) -> Vec<u8> {
    let mut compound = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    compound.create_stream("Workbook").unwrap().write_all(records).unwrap();
    compound.into_inner().into_inner()
}

/// A workbook with one shared string, and a sheet with that and a number.
fn xls_records() -> Vec<u8> {
    let records: [(u16, &[u8]); 8] = [
        (0x809, b"\0\x06\x05\0"),
        (0x85, b"\x2a\0\0\0\0\0\x01\0a"),
        (0xfc, b"\x01\0\0\0\x01\0\0\0\x02\0\0id"),
        (0xa, b""),
        (0x809, b"\0\x06\x10\0"),
        (0xfd, b"\0\0\0\0\0\0\0\0\0\0"),
        (0x203, b"\x01\0\0\0\0\0\0\0\0\0\0\0\x04\x40"),
        (0xa, b""),
    ];
    let encode = |(kind, body): (u16, &[u8])| {
        [&kind.to_le_bytes(), &(body.len() as u16).to_le_bytes(), body].concat()
    };
    records.into_iter().flat_map(encode).collect()
}

pub fn seeds() -> Vec<Vec<u8>> {
    let czech = b"id;name\n1;Ji\xf8\xed Dvo\xf8\xe1k\n2;V\xecra \xc8ern\xe1\n";
    let files: [(u8, &[u8]); 10] = [
        (0, czech),
        (0, b"id\n\x1b$B:4F#\x1b(B\n"),
        (0, "id\nZürich\n".as_bytes()),
        (0, &gzip(czech)),
        (0, &zip(&[("a.csv", czech)])),
        (1, czech),
        (2, czech),
        (3, SHEET.as_bytes()),
        (4, CONTENT.as_bytes()),
        (5, &xls_records()),
    ];
    files.iter().map(|(packing, file)| [&[*packing, 2], *file].concat()).collect()
}

/// The text and the notes, as a front end would get them.
pub fn convert(
    file: &[u8],
    options: &Options,
    chunk_bytes: usize,
) -> Result<(Vec<u8>, Vec<Words>)> {
    let mut triage = Triage::new(Named::from_label(options.encoding.as_deref()));
    let (mut converter, mut text, mut notes) = (None, Vec::new(), Vec::new());
    for mut chunk in file.chunks(chunk_bytes).chain([&[][..]]) {
        let is_last = chunk.is_empty();
        if converter.is_none() {
            text.extend(triage.push(chunk, is_last));
            let Some((kind, start)) = triage.foreign() else { continue };
            converter = Some(Converter::new(kind, options.clone())?);
            chunk = start;
        }
        let converter = converter.as_mut().unwrap();
        converter.push(chunk, is_last);
        notes.extend(converter.take_notes());
        while let Some(piece) = converter.next_text()? {
            text.extend(piece);
        }
    }
    Ok((text, notes))
}

pub fn run(input: &[u8]) -> bool {
    let &[packing, chunk, ref body @ ..] = input else { return false };
    let file = match packing % 8 {
        1 => gzip(body),
        2 => zip(&[("a.csv", body)]),
        3 => xlsx(body),
        4 => ods(body),
        5 => xls(body),
        _ => body.to_vec(),
    };
    let encoding =
        [None, Some("shift_jis"), Some("utf-16"), Some("utf-8")][usize::from(packing >> 6)];
    let options = Options { encoding: encoding.map(Into::into), ..Options::default() };
    let whole = convert(&file, &options, usize::MAX);
    assert_eq!(convert(&file, &options, 1 + usize::from(chunk)), whole);
    whole.is_ok()
}
