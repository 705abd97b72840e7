//! Files as people save them: each gives the clean file's rows, or an error that says what to do.

mod oddities;

use veil_core::error::OptionName;
use veil_core::input::{Encoding, Format, Options, Reader};
use veil_core::table::{Field, Fields};
use veil_core::{Code, Result, limits};

/// The columns, then each row, with `|` between fields and JSON in angle brackets.
fn read_in_chunks(
    file: &[u8],
    options: &Options,
    size: impl FnMut() -> usize,
) -> Result<Vec<String>> {
    Ok(lines_and_notes(Reader::new(options.clone())?, file, size)?.0)
}

fn lines_and_notes(
    mut reader: Reader,
    file: &[u8],
    mut size: impl FnMut() -> usize,
) -> Result<(Vec<String>, Vec<String>)> {
    let mut bytes = Vec::new();
    let mut rest = file;
    while !rest.is_empty() {
        bytes.extend(reader.push(rest.split_off(..size().min(rest.len())).unwrap())?.bytes);
    }
    let (mut rows, notes) = reader.finish_with_notes()?;
    rows.bytes.splice(..0, bytes);
    let show = |field: Result<Field>| match field.unwrap() {
        Field::Text(text) => str::from_utf8(text).unwrap().to_owned(),
        Field::Json(json) => format!("<{}>", str::from_utf8(json).unwrap()),
        Field::Absent => "-".to_owned(),
        Field::Key => panic!("only stored records use Key"),
    };
    let mut lines = vec![rows.columns.join("|")];
    for row in rows.iter() {
        let fields: Vec<String> = Fields::of(row.unwrap()).map(show).collect();
        assert!(fields.len() <= rows.columns.len());
        lines.push(fields.join("|"));
    }
    Ok((lines, notes))
}

fn read(file: impl AsRef<[u8]>, options: &Options) -> Result<Vec<String>> {
    let file = file.as_ref();
    let whole = read_in_chunks(file, options, || usize::MAX);
    assert_eq!(read_in_chunks(file, options, || 1 + file.len() / 5000), whole);
    whole
}

fn plain() -> Options {
    Options::default()
}

fn expecting(column: &str) -> Options {
    Options { expected_columns: vec![column.into()], ..plain() }
}

#[track_caller]
fn gives(file: impl AsRef<[u8]>, options: &Options, expected: &[&str]) {
    assert_eq!(read(&file, options).unwrap(), expected, "{}", file.as_ref().escape_ascii());
}

#[track_caller]
fn refuses(file: impl AsRef<[u8]>, options: &Options, code: Code, words: &[&str]) {
    let error = read(file, options).unwrap_err();
    assert_eq!(error.code, code, "{error}");
    assert!(!error.message.contains("--"), "the core names no flag: {error}");
    let message = error.words().worded(&as_flag);
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

/// Wording an option differently shows that the error carries it as data.
fn as_flag(option: OptionName) -> String {
    format!("--{}", option.name().replace("Lines", "-lines"))
}

const CLEAN: [&str; 3] = ["id|city|note", "007|Zürich|a, b", "2|Paris|"];
const CSV: &str = "id,city,note\n007,Zürich,\"a, b\"\n2,Paris,\n";

#[test]
fn every_layout_gives_the_clean_rows() {
    let files = [
        CSV.to_owned(),
        CSV.trim_end().to_owned(),
        CSV.replace('\n', "\r\n"),
        CSV.replace('\n', "\r"),
        CSV.replace('\n', "\r\r\n"),
        CSV.replace('\n', ",\n"),
        CSV.replace('\n', "\n  \n,,\n"),
        format!("\u{feff}{CSV}\x1a"),
        format!("\n\n{CSV}"),
        format!("Cities\n{CSV}"),
        format!("City\n{CSV}"),
        format!("Cities,,\n,,\n{CSV}"),
        format!("Exported,today\nBy,me\n\n{CSV}"),
        "Cities, large\nid;city;note\n007;Zürich;a, b\n2;Paris;\n".into(),
        "id\tcity\tnote\n007\tZürich\ta, b\n2\tParis\t\n".into(),
        "id|city|note|\n007|Zürich|a, b|\n2|Paris||\n".into(),
        "id|city|note\n007|Zürich|a, b|\n2|Paris||\n".into(),
        "sep=:\r\nid:city:note\n007:Zürich:a, b\n2:Paris:\n".into(),
        "id, city, note\n007, Zürich, \"a, b\"\n2, Paris, \n".into(),
        " id ,city\u{a0},note \n007,Zürich,\"a, b\" \n2,Paris,\n".into(),
        "\"id\";\"city\";\"note\"\n\"007\";\"Zürich\";\"a, b\"\n\"2\";\"Paris\";\"\"".into(),
        r#"[{"id":"007","city":"Z\u00fcrich","note":"a, b"}, {"note":"", " city":"Paris", "id":"2"}]"#.into(),
        "{\"id\":\"007\",\"city\":\"Zürich\",\"note\":\"a, b\"}\r\n\r\n{\"id\":\"2\",\"city\":\"Paris\",\"note\":\"\"}".into(),
    ];
    for file in files {
        gives(&file, &plain(), &CLEAN);
        gives(&file, &expecting(" CITY"), &CLEAN);
    }
}

#[test]
fn every_encoding_gives_the_clean_rows() {
    for mark in ["", "\u{feff}"] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let encode = |text: &str| {
                format!("{mark}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
            };
            gives(encode(CSV), &plain(), &CLEAN);
            gives(encode("face\n😀😀"), &plain(), &["face", "😀😀"]);
            refuses(
                &encode("face\n😀")[..mark.len().min(2) + 12],
                &plain(),
                Code::BadInput,
                &["line 2", "UTF-16"],
            );
        }
    }
    gives(CSV.chars().map(|letter| letter as u8).collect::<Vec<u8>>(), &plain(), &CLEAN);
    gives(b"a\n\x80 5 \x93cora\xe7\xe3o\x94 caf\xe9", &plain(), &["a", "€ 5 “coração” café"]);
}

#[test]
fn other_code_pages_are_not_taken_for_western_text() {
    let lines: [&[u8]; 6] = [
        b"\xcc\xee\xf1\xea",
        b"\xb1\xb1\xbe\xa9",
        b"Wroc\xb3aw",
        b"Z\x9frich",
        b"\xc3\xa9 \xe9 ",
        b"\xe9 \xc3\xa9",
    ];
    for line in lines {
        refuses(
            [b"city\r\nRome\r\n", line].concat(),
            &plain(),
            Code::BadInput,
            &["line 3", "--encoding"],
        );
    }
    gives(
        b"a\n\xe4\xe4\xe4",
        &Options { encoding: Some(Encoding::Windows1252), ..plain() },
        &["a", "äää"],
    );
    refuses(
        b"a\n\xe4 ",
        &Options { encoding: Some(Encoding::Utf8), ..plain() },
        Code::BadInput,
        &["line 2"],
    );
}

#[test]
fn guesses_are_noted() {
    let notes = |file: &[u8]| {
        let mut reader = Reader::new(plain()).unwrap();
        reader.push(file).unwrap();
        reader.finish_with_notes().unwrap().1.join("\n")
    };
    assert_eq!(notes(CSV.as_bytes()), "");
    let all = notes(b"Title\na,a\n\xe9,2\n");
    assert!(["line 2", "a_2", "Windows-1252"].iter().all(|word| all.contains(word)), "{all}");
}

#[test]
fn quotes() {
    gives("a,b\n\"1\r\n\"\"2\"\"\",5'3\"\n", &plain(), &["a|b", "1\r\n\"2\"|5'3\""]);
    gives("a\tb\n\"Big\" Joe\t2\n", &plain(), &["a|b", "\"Big\" Joe|2"]);
    gives("a\n\"\"\n\nx\n", &plain(), &["a", "", "x"]);
    refuses("a,b\n1,2\n3,\"open\n5,6\n", &plain(), Code::BadInput, &["line 3", "never closed"]);
    refuses("a,b\n3,\"open\n5,\"six\"\n", &plain(), Code::BadInput, &["line 2", "quote"]);
    gives("a,b\n3,\"say \\\"hi\\\"\"\n", &plain(), &["a|b", "3|say \"hi\""]);
}

#[test]
fn column_names_come_out_unique() {
    gives(
        "a,,a,a_2,__proto__,\n1,2,3,4,5,6\n",
        &plain(),
        &["a|2|a_3|a_2|__proto__|6", "1|2|3|4|5|6"],
    );
    gives("[id],[name]\n1,2\n", &plain(), &["[id]|[name]", "1|2"]);
    gives("a,b\n", &plain(), &["a|b"]);
    let no_header = Options { no_header: true, ..expecting("1") };
    gives("1|x, y|\n2|z|\n", &no_header, &["1|2", "1|x, y", "2|z"]);
    let late_value = read("1,x,\n".repeat(20_000) + "2,y,z\n", &no_header).unwrap();
    assert_eq!([&late_value[0], &late_value[20_001]], ["1|2|3", "2|y|z"]);
}

#[test]
fn lone_fields_and_long_rows_need_ragged() {
    let file = "a,b\r\n\"1\r\n\",2\r\n3\r\n4,5,6\r\n";
    refuses(file, &plain(), Code::BadInput, &["line 4", "1 field ", "--ragged"]);
    refuses(
        "a,b\n1,2\nSmith, Jo,\n",
        &plain(),
        Code::BadInput,
        &["line 3", "3 fields", "--ragged"],
    );
    gives(file, &Options { ragged: true, ..plain() }, &["a|b|3", "1\r\n|2", "3|", "4|5|6"]);
}

#[test]
fn what_is_ambiguous_names_the_option_that_settles_it() {
    let no_header = Options { no_header: true, ..plain() };
    refuses("1,5;2\n3,5;4\n", &no_header, Code::BadInput, &["line 1", "--delimiter"]);
    gives("1,5;2\n", &Options { delimiter: Some(';'), ..no_header }, &["1|2", "1,5|2"]);
    refuses(
        "x,y\nid,city\n1,Rome\n",
        &expecting("city"),
        Code::BadInput,
        &["line 2", "--skip-lines"],
    );
    gives(
        "x,\"y\nid,city\n1,Rome\n",
        &Options { skip_lines: Some(1), ..plain() },
        &["id|city", "1|Rome"],
    );
    refuses(
        "name\nSmith, Jo\nLee, Al\n",
        &expecting("name"),
        Code::BadInput,
        &["line 2", "--delimiter"],
    );
    gives("name\na;b\nc;d\n", &expecting("name"), &["name", "a;b", "c;d"]);
    gives("{a},b\n1,2\n", &Options { format: Some(Format::Csv), ..plain() }, &["{a}|b", "1|2"]);
}

#[test]
fn other_kinds_of_file_are_named() {
    refuses(b"PK\x03\x04\x14\0\0\0\x08", &plain(), Code::BadInput, &[".xlsx", "CSV"]);
    refuses(b"\x1f\x8b\x08", &plain(), Code::BadInput, &["compressed"]);
    refuses("<!DOCTYPE html>", &plain(), Code::BadInput, &["HTML"]);
    refuses(" \n", &plain(), Code::BadInput, &["empty"]);
    gives("", &Options { format: Some(Format::JsonLines), ..plain() }, &[""]);
}

#[test]
fn json_values_keep_their_types_and_digits() {
    let file = r#"[{"n": 9007199254740993, "x": 1.10E+400, "o": { "a b": [1, "\" ]"] }},
        {"__proto__": null, "x": "\ud83d\ude00\n\\\/"}, {}]"#;
    let rows = [
        "n|x|o|__proto__",
        r#"<9007199254740993>|<1.10E+400>|<{"a b":[1,"\" ]"]}>"#,
        "-|😀\n\\/|-|<null>",
        "",
    ];
    gives(file, &plain(), &rows);
}

#[test]
fn broken_json_is_refused_with_its_line() {
    let cases = [
        ("[{\"a\":1},\n{\"a\":2}", "never closed"),
        ("{\"a\":1}\n{\"a\":", "never closed"),
        ("{\r\"a\":NaN}", "NaN"),
        ("[\n[1,2]]", "must be an object"),
        ("[]\n[]", "follows"),
        ("\n// note\n[{}]", "comments"),
        ("{}\n{\"a\":1,\"a\":2}", "two values"),
        ("{}\n{\"a\":\"\\ud800\"}", "surrogate"),
        ("{}\n{\"a\":\"open}\n{\"a\":\"b\"}\n", "not valid JSON"),
    ];
    for (file, cause) in cases {
        refuses(file, &plain(), Code::BadInput, &["line 2", cause]);
    }
}

#[test]
fn limits_hold_at_their_edges() {
    let nested = |depth| format!("{{\"a\":{}{}}}", "[".repeat(depth), "]".repeat(depth));
    assert_eq!(read(nested(limits::JSON_DEPTH), &plain()).unwrap().len(), 2);
    refuses(nested(limits::JSON_DEPTH + 1), &plain(), Code::TooLarge, &["nested"]);

    let header =
        |columns| (0..columns).map(|column| format!("c{column}")).collect::<Vec<_>>().join(";");
    gives(header(limits::COLUMNS), &plain(), &[&header(limits::COLUMNS).replace(';', "|")]);
    refuses(header(limits::COLUMNS + 1), &plain(), Code::TooLarge, &["columns"]);
    refuses("n".repeat(limits::COLUMN_NAME_BYTES + 1), &plain(), Code::TooLarge, &["column name"]);

    for start in ["a\n\"", "{}\n{\"a\":\""] {
        let mut reader = Reader::new(plain()).unwrap();
        reader.push(start.as_bytes()).unwrap();
        let chunk = vec![b'x'; 1 << 20];
        let error =
            (0..=limits::RECORD_BYTES >> 20).find_map(|_| reader.push(&chunk).err()).unwrap();
        assert_eq!((error.code, &error.message[..7]), (Code::TooLarge, "line 2:"));
        assert_eq!(reader.finish().unwrap_err(), error);
    }
}

#[test]
fn random_tables_come_back_exactly_however_they_are_cut() {
    let pieces = [
        "a",
        "bcdefghij",
        "é",
        "😀",
        " ",
        ",",
        ";",
        "\t",
        "|",
        "\"",
        "\n",
        "\r",
        &"long".repeat(31),
    ];
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let delimiter = random.choice([",", ";", "\t", "|"]).unwrap();
        let line_end = random.choice(["\n", "\r\n", "\r"]).unwrap();
        let mut file = ["id", "b", "c"].join(delimiter);
        let mut expected = vec!["id|b|c".to_owned()];
        for row in 0..random.usize(..4000) {
            let mut value = || {
                (0..random.usize(..4)).map(|_| random.choice(pieces).unwrap()).collect::<String>()
            };
            let fields = [row.to_string(), value(), value()];
            expected.push(fields.join("|"));
            let quote = |field: String| match field.contains(delimiter)
                || field.contains(['"', '\n', '\r'])
            {
                true => format!("\"{}\"", field.replace('"', "\"\"")),
                false => field,
            };
            file = file + line_end + &fields.map(quote).join(delimiter);
        }
        let rows = read_in_chunks(file.as_bytes(), &expecting("id"), || random.usize(..200));
        assert!(rows.unwrap() == expected, "seed {seed}");
    }
}

#[test]
fn damaged_files_never_panic_and_never_depend_on_chunks() {
    let json = "{\"a\":[1.5,{\"b\":\"\\u00e9\\n\"}],\"c\":\"é\"}\r\n";
    let noise = b"\"\\,;|\t\r\n {}[]:u0\0\xff\xfe\xc3\xe9";
    for seed in 0..4000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let unit = random.choice([CSV, json, "sep=;\nT\n\na;b;\r\n1; 2;\r\n"]).unwrap();
        // Some files outgrow the sample, so that the damage meets the streaming parsers.
        let intact = if seed % 40 == 0 { unit.repeat(70_000 / unit.len()) } else { String::new() };
        let mut file = unit.repeat(2).into_bytes();
        for _ in 0..random.usize(..6) {
            let at = random.usize(..file.len());
            file.splice(at..at + random.usize(..2), [*random.choice(noise).unwrap()]);
        }
        file.truncate(random.usize(..2 * file.len()));
        file.splice(..0, intact.bytes());
        let options = Options {
            no_header: random.bool(),
            ragged: random.bool(),
            skip_lines: random.choice([None, None, Some(0), Some(2), Some(u64::MAX)]).unwrap(),
            ..expecting("city")
        };
        let whole = read_in_chunks(&file, &options, || usize::MAX);
        assert!(read_in_chunks(&file, &options, || random.usize(..9)) == whole, "seed {seed}");
    }
}

#[test]
fn a_header_may_repeat_one_name_in_every_column() {
    let header = format!("{}a_3\n", "a,".repeat(limits::COLUMNS - 2));
    let suffixed = (4..limits::COLUMNS).map(|suffix| format!("a_{suffix}|")).collect::<String>();
    assert!(read(header, &plain()).unwrap() == [format!("a|a_2|{suffixed}a_3")]);
}
