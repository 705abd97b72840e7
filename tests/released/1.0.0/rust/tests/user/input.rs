use veil_core::host::Unicode;
use veil_core::input::{Encoding, Format, Options, Reader};
use veil_core::{Code, Result};

fn json_lines(options: Options, file: &[u8]) -> Result<String> {
    let mut reader = Reader::new(options)?;
    let mut lines = reader.push(file)?.to_json_lines()?;
    lines.extend(reader.finish()?.to_json_lines()?);
    Ok(String::from_utf8(lines).unwrap())
}

#[test]
fn every_option() -> Result<()> {
    let options = Options {
        format: Some(Format::Csv),
        delimiter: Some(';'),
        encoding: Some(Encoding::Windows1252),
        no_header: true,
        skip_lines: Some(1),
        ragged: true,
        expected_columns: vec!["1".to_owned()],
        unicode: Unicode::default(),
    };
    let lines = json_lines(options, b"Title\ncaf\xe9;1\ntea\n")?;
    assert_eq!(lines, "{\"1\":\"caf\u{e9}\",\"2\":\"1\"}\n{\"1\":\"tea\",\"2\":\"\"}\n");
    Ok(())
}

#[test]
fn every_format() -> Result<()> {
    for name in ["csv", "json", "jsonl"] {
        let format: Format = name.parse()?;
        let file = match format {
            Format::Csv => "a\nx\n",
            Format::Json => r#"[{"a": "x"}]"#,
            Format::JsonLines => r#"{"a": "x"}"#,
        };
        let options = Options { format: Some(format), ..Options::default() };
        assert_eq!(json_lines(options, file.as_bytes())?, "{\"a\":\"x\"}\n");
    }
    assert_eq!("other".parse::<Format>().unwrap_err().code, Code::BadInput);
    Ok(())
}

#[test]
fn every_encoding() -> Result<()> {
    for name in ["utf-8", "utf-16le", "utf-16be", "windows-1252"] {
        let encoding: Encoding = name.parse()?;
        let file: &[u8] = match encoding {
            Encoding::Utf8 => b"a\n\xc3\xa9",
            Encoding::Utf16Le => b"a\0\n\0\xe9\0",
            Encoding::Utf16Be => b"\0a\0\n\0\xe9",
            Encoding::Windows1252 => b"a\n\xe9",
        };
        let options = Options { encoding: Some(encoding), ..Options::default() };
        assert_eq!(json_lines(options, file)?, "{\"a\":\"\u{e9}\"}\n");
    }
    Ok(())
}

#[test]
fn a_guess_is_noted() -> Result<()> {
    let mut reader = Reader::new(Options::default())?;
    reader.push(b"a,b\ncaf\xe9,1\n")?;
    let (rows, notes): (_, Vec<String>) = reader.finish_with_notes()?;
    assert_eq!(rows.columns, ["a", "b"]);
    assert!(!notes.is_empty());
    Ok(())
}
