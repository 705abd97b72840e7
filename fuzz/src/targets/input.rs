//! The file reader. Three bytes choose the options and the chunks, and the rest is the file. The
//! result must not depend on the chunks, and its rows must be fit for a table.

use veil_core::host::Resources;
use veil_core::input::{Encoding, Format, Layout, Options, Quote, Reader};
use veil_core::scheme::Settings;
use veil_core::table::{IndexKind, Rows};
use veil_core::{Builder, Code, Result};

/// The reader parses nothing until it has 64 KiB, so only past that can a chunk's end cut a row.
const LONG_BYTES: usize = 65 << 10;

/// Inputs that sum to 0 are repeated to that length. Their mutations seldom do, which keeps runs fast.
fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

pub fn seeds() -> Vec<Vec<u8>> {
    let csv = "id,city,note\r\n007,Zürich,\"a, \"\"b\"\"\nc\"\r\n2,Paris,\r\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{csv}3,🦊,\n").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let files = [
        csv.as_bytes(),
        b"\xef\xbb\xbfsep=;\nid;city\n1;\"x;y\"\n",
        b"Report 2020\n\nid\tcity\tcity\n1\tZ\xfcrich\t\x80\n",
        b"id, city\n1, \"Big\" Joe\n",
        br#"[{"id": 1.50, "city": "\u00e9\ud83e\udd8a", "a": [1, {"b": null}]}, {"c": true}]"#,
        b"{\"id\":1,\"city\":\"x\"}\n\n{\"id\":\"2\",\n \"more\":[]}\n",
        &utf16(u16::to_le_bytes),
        &utf16(u16::to_be_bytes),
        b"id\tcity\tn\n1\t\"Rome\t5\n2\tOslo\t6\n3\t12\"\t7\n",
        b"id,city\n1,\"The \\\"Old\\\" Mill\"\n2,\"a \"b\", c\"\n",
        b"Sum,5\n\nid,city,n\n1,Rome\n2,Oslo,3\n\nNo advice, \"this\n",
        br#"{"n": 2, "data": {"rows": [{"id": 1}, {"id": 2}], "more": [1]}, "end": "}"}"#,
        br#"{"id": {"0": 1, "5": 2}, "city": {"0": "Rome", "5": null}}"#,
        br#"{"columns": ["id", 7], "index": [0, 1], "data": [[1, "x"], [2, {}]]}"#,
    ];
    let mut seeds: Vec<_> = files.iter().map(|file| [&[0, 0, 2], *file].concat()).collect();
    seeds.extend(
        [files[0], files[5]].map(|file| [&[0, 0, sum(file).wrapping_neg()], file].concat()),
    );
    seeds
}

fn options(first: u8, second: u8) -> Options {
    let two_bits = |shift: u8| usize::from(first >> shift & 3);
    Options {
        format: [None, Some(Format::Csv), Some(Format::Json), Some(Format::JsonLines)][two_bits(0)],
        encoding: [
            None,
            Some(Encoding::Utf8),
            Some(Encoding::Utf16Be),
            Some(Encoding::Windows1252),
        ][two_bits(2)],
        delimiter: [None, Some(','), Some(' '), Some('a')][two_bits(4)],
        no_header: first & 0x40 != 0,
        ragged: first & 0x80 != 0,
        skip_lines: (second & 3 == 1).then_some(1),
        expected_columns: if second & 4 == 0 { vec!["id".into()] } else { vec![] },
        ..Options::default()
    }
}

fn reader(first: u8, second: u8) -> Result<Reader> {
    let mut layout = Layout::default();
    layout.has_header = second & 8 != 0;
    layout.quote = [None, Some(Quote::Double), Some(Quote::Backslash), Some(Quote::None)]
        [usize::from(second >> 4 & 3)];
    layout.path = (second & 0x40 != 0).then(|| "data.rows".into());
    let mut reader = Reader::new(options(first, second))?.with_layout(layout);
    if second & 0x80 != 0 {
        reader.expect_sheet();
    }
    Ok(reader)
}

fn read(file: &[u8], reader: Result<Reader>, chunk_bytes: usize) -> Result<(Rows, Vec<String>)> {
    let (mut reader, mut bytes) = (reader?, Vec::new());
    for chunk in file.chunks(chunk_bytes) {
        bytes.extend(reader.push(chunk)?.bytes);
    }
    let (mut rows, notes) = reader.finish_with_notes()?;
    rows.bytes.splice(..0, bytes);
    Ok((rows, notes))
}

fn check_fit_for_table(rows: &Rows) {
    super::assert_json_objects(&rows.to_json_lines().unwrap());
    let kinds = [IndexKind::Words, IndexKind::Prefix, IndexKind::Exact];
    let indexes: Vec<_> = rows.columns.iter().cloned().zip(kinds).collect();
    if !indexes.is_empty() {
        let builder = Builder::new(&indexes, Settings::NONE, Resources::default()).unwrap();
        let outcome = builder.for_plan_only().add_rows(rows).map_err(|error| error.code);
        assert!(matches!(outcome, Ok(()) | Err(Code::TooLarge)), "{outcome:?}");
    }
}

pub fn run(input: &[u8]) -> bool {
    let &[first, second, chunk, ref file @ ..] = input else { return false };
    let is_long = sum(input) == 0;
    let file = file.repeat(if is_long { 1 + LONG_BYTES / file.len().max(1) } else { 1 });
    let whole = read(&file, reader(first, second), usize::MAX);
    assert_eq!(read(&file, reader(first, second), 1 + usize::from(chunk)), whole);
    match &whole {
        Ok((rows, _)) if !is_long => check_fit_for_table(rows),
        Ok(_) => {}
        Err(error) => assert!(matches!(error.code, Code::BadInput | Code::TooLarge), "{error}"),
    }
    whole.is_ok()
}
