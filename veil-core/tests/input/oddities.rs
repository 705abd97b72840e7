//! Stray quotes, short rows, text around the table, missing headers, and JSON that wraps its rows.

use veil_core::input::{Format, Layout, Options, Quote, Reader};
use veil_core::{Code, limits};

use super::{expecting, gives, lines_and_notes, plain, read, refuses};

/// The lines, and the notes joined.
fn read_with(file: &str, options: &Options, set: impl Fn(&mut Layout)) -> (Vec<String>, String) {
    let mut layout = Layout::default();
    set(&mut layout);
    let reader = || Reader::new(options.clone()).unwrap().with_layout(layout.clone());
    let whole = lines_and_notes(reader(), file.as_bytes(), || usize::MAX).unwrap();
    let small = || 1 + file.len() / 5000;
    assert!(lines_and_notes(reader(), file.as_bytes(), small).unwrap() == whole);
    (whole.0, whole.1.join("\n"))
}

/// With an empty `note` there must be none.
#[track_caller]
fn notes(file: &str, options: &Options, expected: &[&str], note: &str) {
    let (lines, said) = read_with(file, options, |_| {});
    assert_eq!(lines, expected, "{file}");
    assert!(said.contains(note) && said.is_empty() == note.is_empty(), "{said}");
}

#[test]
fn a_stray_quote_in_tsv_swallows_no_rows() {
    let rows =
        "1\t\"Night train\t1990\n2\tBlue door\t1991\n3\tSingle 12\"\t1992\n4\t\"Hi\"\t1993\n";
    let expected =
        ["1|\"Night train|1990", "2|Blue door|1991", "3|Single 12\"|1992", "4|\"Hi\"|1993"];
    let header = "id\ttitle\tyear\n";
    notes(
        &format!("{header}{rows}"),
        &plain(),
        &[&["id|title|year"], &expected[..]].concat(),
        "line 2",
    );
    let no_header = Options { no_header: true, ..plain() };
    notes(rows, &no_header, &[&["1|2|3"], &expected[..]].concat(), "line 1");
    let late = read(format!("{header}{}{rows}", "0\tx\t1\n".repeat(20_000)), &plain()).unwrap();
    assert_eq!(late[20_001..], expected);

    notes("id\tt\n1\t\"Night\n2\tBlue\n", &plain(), &["id|t", "1|\"Night", "2|Blue"], "stray");
    notes("a\tb\tc\n1\t\"Night\t12\"\n", &plain(), &["a|b|c", "1|\"Night|12\""], "stray");
    let uneven = read(format!("{header}{}", rows.replace("\t1991", "")), &plain()).unwrap();
    assert_eq!(uneven[1..4], [expected[0], "2|Blue door|", expected[2]]);
    let all_text = "a\tb\nx\t\"Night\ny\tBlue\"\n";
    refuses(all_text, &plain(), Code::BadInput, &["line 2", "--quote"]);
    let quoting = |quote| read_with(all_text, &plain(), |layout| layout.quote = Some(quote)).0;
    assert_eq!(quoting(Quote::None), ["a|b", "x|\"Night", "y|Blue\""]);
    assert_eq!(quoting(Quote::Double), ["a|b", "x|Night\ny\tBlue"]);
    refuses(
        format!("{header}{rows}").replace("\"Hi\"", "Hi").replace('\t', ","),
        &plain(),
        Code::BadInput,
        &["line 2", "--quote"],
    );
}

#[test]
fn fields_that_are_rightly_quoted_stay_whole() {
    notes("id\tt\tn\n1\t\"two\nlines\"\t5\n", &plain(), &["id|t|n", "1|two\nlines|5"], "");
    notes("a\t\"b\nc\"\td\n1\t2\t3\n", &plain(), &["a|b\nc|d", "1|2|3"], "");
    let pasted = "id\tt\n1\t\"a\n2\tb\"\n3\t\"say \"\"hi\"\"\"\n";
    notes(pasted, &plain(), &["id|t", "1|a\n2\tb", "3|say \"hi\""], "on line 2 takes in");
    let address = "who,where,n\nAnn,\"1 High St, Flat 2\nLondon, UK\",x\n";
    notes(address, &plain(), &["who|where|n", "Ann|1 High St, Flat 2\nLondon, UK|x"], "");
    notes("a,b\n\"C:\\dir\\\",\"\\\\host\"\n", &plain(), &["a|b", "C:\\dir\\|\\\\host"], "");
    notes("a\tb\n\"Emma\" and \"Kim\"\t2\n", &plain(), &["a|b", "\"Emma\" and \"Kim\"|2"], "");
}

#[test]
fn escaped_and_undoubled_quotes() {
    let cases = [
        (r#"The \"Old\" Mill"#, r#"The "Old" Mill"#),
        (r#"12\""#, r#"12""#),
        (r#"\"Hi\", he said"#, r#""Hi", he said"#),
        (r#"a \"b\" C:\dir \\"#, r#"a "b" C:\dir \"#),
        ("two\n\\\"lines\\\"", "two\n\"lines\""),
        (r#"The "Old" Mill"#, r#"The "Old" Mill"#),
        (r#"The "Old" Mill, Bath"#, r#"The "Old" Mill, Bath"#),
        (r#"He said "hi", and left"#, r#"He said "hi", and left"#),
        (r#""Old" Mill"#, r#""Old" Mill"#),
        (r#"12" pipe"#, r#"12" pipe"#),
        (r#"Size 12""#, r#"Size 12""#),
    ];
    for (written, text) in cases {
        let middle =
            format!("\"id\",\"t\",\"n\"\n\"1\",\"{written}\",\"x\"\n\"2\",\"Reel\",\"y\"\n");
        notes(&middle, &plain(), &["id|t|n", &format!("1|{text}|x"), "2|Reel|y"], "line 2");
        let last = format!("id;t\r\n1;\"{written}\"\r\n2;Reel\r\n");
        notes(&last, &plain(), &["id|t", &format!("1|{text}"), "2|Reel"], "line 2");
    }
}

#[test]
fn undoubled_quotes_across_lines_are_refused() {
    let file = "id,t,n\n1,\"He said \"hi\"\nand left\",x\n";
    refuses(file, &plain(), Code::BadInput, &["line 2", "--quote"]);
}

#[test]
fn short_rows_are_filled_up() {
    let file =
        "name,url,password,note\na.org,https://a.org/,x\nb.org,https://b.org/,y,work\n10.0.0.1,,5";
    let rows = [
        "name|url|password|note",
        "a.org|https://a.org/|x|",
        "b.org|https://b.org/|y|work",
        "10.0.0.1||5|",
    ];
    for options in [plain(), expecting("name")] {
        notes(file, &options, &rows, "lines 2, 4");
        notes(&file.replace('\n', "\n\n"), &options, &rows, "lines 3, 7");
    }
    notes("a,b,c\n\n1,2\n", &plain(), &["a|b|c", "1|2|"], "line 3");
    let (_, many) =
        read_with(&("a,b,c\n".to_owned() + &"1,2\n1,2,3\n".repeat(100)), &plain(), |_| {});
    assert!(many.contains("38, 40 and 80 more"), "{many}");
}

const TABLE: &str =
    "Date,Text,Amount,Balance\n01/05/2026,Shop,-20.00,80.00\n01/06/2026,Kiosk,-5.00,75.00\n";
const ROWS: [&str; 3] =
    ["Date|Text|Amount|Balance", "01/05/2026|Shop|-20.00|80.00", "01/06/2026|Kiosk|-5.00|75.00"];

#[test]
fn a_summary_above_the_header_is_left_out() {
    let summaries = [
        ("Text,,Sum\nOpening,,100.00\nCredits,,0.00\nDebits,,-25.00\n\n", "lines 1-5"),
        ("Text,,Sum,\nOpening,,100.00,\nCredits,,0.00,\n,,,\n", "lines 1-4"),
        ("Account,123\nCurrency,EUR\nOwner,Ann\nFrom,01/01/2026\n", "lines 1-4"),
        ("Account,Name,Kind,Opened,Sum,Currency\n123,Ann,Giro,2020,75.00,EUR\n\n", "lines 1-3"),
        ("Bank\n\nAccount,123\n\nFrom,To,Days\n01/01/2026,01/31/2026,31\n\n", "lines 1-7"),
    ];
    for (summary, lines) in summaries {
        for options in [plain(), expecting("Text"), expecting("Amount")] {
            notes(&format!("{summary}{TABLE}"), &options, &ROWS, lines);
        }
    }
}

#[test]
fn remarks_below_the_rows_are_left_out() {
    let footers = [
        ("\n\n\"For your own use, and not advice.\"\n\"Downloaded 01/04/2026\"\n", "lines 6-7"),
        ("\nFor your own use, and not advice.", "line 5"),
        ("\nOne, two, three, four, five and six.\n", "line 5"),
        ("\n\"Two\nlines\"\n\nThe \"end\n\"Open\n", "lines 5-6, 8-9"),
        ("\n\"Never closed\n", "line 5"),
        ("Closing balance,75.00\n", "line 4"),
        ("(2 rows)\n", "line 4"),
        ("\nEnd\n", "line 5"),
    ];
    for (footer, lines) in footers {
        notes(&format!("{TABLE}{footer}"), &plain(), &ROWS, lines);
    }
    let with_total = [&ROWS[..], &["Total||-25.00|"]].concat();
    notes(&format!("{TABLE}\nTotal,,-25.00,\n"), &plain(), &with_total, "");
    notes(&format!("{TABLE}\nIn all\nTotal,,-25.00,\nEnd\n"), &plain(), &with_total, "lines 5, 7");
    let ragged = Options { ragged: true, ..plain() };
    notes(&format!("{TABLE}\nEnd\n"), &ragged, &[&ROWS[..], &["End|||"]].concat(), "");

    let rows = "01/07/2026,Bar,-1.00,74.00\n".repeat(5000);
    let (long, note) = read_with(&format!("{TABLE}{rows}\nEnd\n"), &plain(), |_| {});
    assert!(long.len() == 5003 && note.contains("line 5005"), "{note}");
    refuses(
        format!("{TABLE}\nMore rows\n{rows}"),
        &plain(),
        Code::BadInput,
        &["line 5", "--ragged"],
    );
    refuses(format!("{TABLE}01/07/2026"), &plain(), Code::BadInput, &["line 4", "--ragged"]);
}

#[test]
fn statements_with_text_on_both_sides() {
    let german = ";\n\"Umsätze\";\"30 Tage\";\n\"Neuer Stand\";\"1,00 EUR\";\n\n\"Tag\";\"Art\";\"Text\";\"Umsatz\";\n\
        \"05.01.2026\";\"Last\";\"Shop\";\"-20,00\";\n\"offen\";\"Last\";\"Kiosk\";\"-5,00\";\n\n\"Alter Stand\";\"26,00 EUR\";\n";
    let rows = ["Tag|Art|Text|Umsatz", "05.01.2026|Last|Shop|-20,00", "offen|Last|Kiosk|-5,00"];
    for options in [plain(), expecting("Text")] {
        notes(german, &options, &rows, "(line 9)");
    }
    let rows = ["Text|Date|Sum", "Shop|01/05/2026|-20"];
    notes("Text,Date,Sum\nShop,01/05/2026,-20\n\nBalance,80.00\n", &plain(), &rows, "(line 4)");
    notes("Text,Date,Sum\nShop,01/05/2026,-20,\nNot advice.\n", &plain(), &rows, "(line 3)");
}

#[test]
fn a_first_row_is_not_lost_to_the_names_of_columns() {
    let file = "03-02-2026;\"Bager\";-32,00\n04-02-2026;\"Kiosk\";-14,00\n";
    let rows = ["1|2|3", "03-02-2026|Bager|-32,00", "04-02-2026|Kiosk|-14,00"];
    notes(file, &expecting("2"), &rows, "line 1 was taken as a row");
    notes(&file.replace('"', ""), &expecting("2"), &rows, "line 1 was taken as a row");
    for file in [
        file,
        "Ann,ann@a.org\nBo,bo@b.org\n",
        "1,Ann,1984\n2,Bo,1990\n",
        "5\n6\n",
        "P001,Ann\nP002,Bo\n",
        "Ann,n/a,5\nBo,3,6\n",
    ] {
        refuses(file, &plain(), Code::BadInput, &["line 1", "--header"]);
    }
    refuses("Ann,Oslo\nBo,Rome\n", &expecting("2"), Code::BadInput, &["line 1", "--header"]);
    notes("1,Ann\n2,Bo\n", &expecting("Ann"), &["1|Ann", "2|Bo"], "looks like a row");
    let stated = read_with("1,Ann\n2,Bo\n", &plain(), |layout| layout.has_header = true);
    assert_eq!(stated, (vec!["1|Ann".into(), "2|Bo".into()], String::new()));

    let headers = [
        "country,2019,2020\nChad,5,6",
        ",0,1\n0,7,3",
        "1,2\n5,3",
        "q,1,2,3\nx,4,4,2",
        "day,2020-01-01\nx,5",
        "n,5\n1,7",
    ];
    for file in headers {
        assert_eq!(read_with(file, &plain(), |_| {}).0.len(), 2, "{file}");
    }
}

#[test]
fn a_sheet_counts_a_row_as_one_line() {
    let mut reader = Reader::new(plain()).unwrap();
    reader.expect_sheet();
    let (lines, _) = lines_and_notes(reader, b"a;b,c\n\"x\0ny\0r\x000\",2\n", || 1).unwrap();
    assert_eq!(lines, ["a;b|c", "x\ny\r\0|2"]);
}

const PEOPLE: [&str; 3] = ["id|name", "<1>|Ann", "<2>|Bo"];
const ARRAY: &str = r#"[{"id": 1, "name": "Ann"}, {"id": 2, "name": "Bo"}]"#;

#[test]
fn rows_are_found_inside_an_object() {
    let reply = format!(
        "{{\"n\": 2, \"tags\": [\"]\"],\n\"data\": {{\"a.b\": {ARRAY}, \"x\": {{}}}}, \"ok\": true}}"
    );
    for options in [plain(), expecting("NAME")] {
        notes(&reply, &options, &PEOPLE, "\"data.a.b\" (line 2)");
    }
    notes(r#"{"n": 0, "items": [ ]}"#, &expecting("name"), &[""], "\"items\"");
    notes(r#"{"n": 0, "items": []}"#, &plain(), &["n|items", "<0>|<[]>"], "");
    let two = format!("{{\"folders\": [{{\"name\": \"Home\"}}], \"items\": {ARRAY}}}");
    notes(&two, &expecting("id"), &PEOPLE, "\"items\"");
    refuses(&two, &expecting("name"), Code::BadInput, &["\"folders\" or \"items\"", "--path"]);
    for path in ["items", ".items[]", "$.items"] {
        let (lines, note) = read_with(&two, &plain(), |layout| layout.path = Some(path.into()));
        assert!(lines == PEOPLE && note.is_empty());
    }
    let pages =
        read_with(&format!("{two}\n{two}"), &plain(), |layout| layout.path = Some("items".into()));
    assert_eq!(pages.0.len(), 5);
    for (file, cause) in [(two.as_str(), "no array at \"rows\""), ("a,b\n", "only to JSON")] {
        let mut layout = Layout::default();
        layout.path = Some("rows".into());
        let reader = Reader::new(plain()).unwrap().with_layout(layout);
        assert!(
            lines_and_notes(reader, file.as_bytes(), || 9).unwrap_err().message.contains(cause)
        );
    }
    for length in 1..reply.len() {
        assert!(read(&reply[..length], &plain()).is_err(), "{}", &reply[..length]);
    }
    refuses(reply.replace("true", "tru"), &plain(), Code::BadInput, &["line 2", "not valid JSON"]);
}

#[test]
fn a_wrapped_array_may_be_larger_than_a_row() {
    let row = format!("{{\"id\": \"{}\"}},", "x".repeat(1 << 20));
    let count = (limits::RECORD_BYTES >> 20) + 2;
    let file = format!("{{\"id\": 7, \"rows\": [{}{{}}], \"n\": 1}}", row.repeat(count));
    let reader = Reader::new(expecting("id")).unwrap();
    let (lines, _) = lines_and_notes(reader, file.as_bytes(), || 1 << 20).unwrap();
    assert_eq!(lines.len(), 1 + count + 1);
}

#[test]
fn an_object_that_is_the_one_row_stays_so() {
    let order = r#"{"name": "Ann", "lines": [{"name": "Tea"}]}"#;
    let row = ["name|lines", r#"Ann|<[{"name":"Tea"}]>"#];
    notes(order, &expecting("name"), &row, "");
    notes(order, &expecting("lines[].name"), &row, "");
    notes(order, &Options { format: Some(Format::JsonLines), ..plain() }, &row, "");
    notes(&format!("{order}\n{order}"), &plain(), &[row[0], row[1], row[1]], "");
    let texts = r#"{"a": {"en": 1, "de": 2}, "b": {"en": 3, "de": 4}}"#;
    notes(texts, &expecting("a.en"), &["a|b", r#"<{"en":1,"de":2}>|<{"en":3,"de":4}>"#], "");
    notes(r#"{"a": {"x": 1, "y": 2}}"#, &plain(), &["a", r#"<{"x":1,"y":2}>"#], "");
}

#[test]
fn the_layouts_of_pandas() {
    let columns = r#"{"id":{"0":1,"1":2},"name":{"0":"Ann","1":"Bo"}}"#;
    let split = r#"{"columns":["id","name"],"index":[0,1],"data":[[1,"Ann"],[2,"Bo"]]}"#;
    for options in [plain(), expecting("name")] {
        notes(columns, &options, &PEOPLE, "\"columns\" layout");
        let by_rows = r#"{"0":{"id":1,"name":"Ann"},"1":{"id":2,"name":"Bo"}}"#;
        notes(by_rows, &options, &PEOPLE, "\"index\" layout");
        notes(split, &options, &PEOPLE, "\"split\" layout");
        gives(split.replace("\"index\":[0,1],", ""), &options, &PEOPLE);
        let labelled = ["id|name|index", "<1>|Ann|a", "<2>|Bo|b"];
        gives(columns.replace("\"0\"", "\"a\"").replace("\"1\"", "\"b\""), &options, &labelled);
        gives(split.replace("[0,1]", r#"["a","b"]"#), &options, &labelled);
    }
    gives(
        r#"{"columns":[0,"a","a"],"data":[[null,1.50,[2]]]}"#,
        &plain(),
        &["0|a|a_2", "<null>|<1.50>|<[2]>"],
    );
    refuses(split.replace(",[2,", ",\n["), &plain(), Code::BadInput, &["line 2", "one value"]);
    for file in [columns, split] {
        for length in 1..file.len() {
            assert!(read(&file[..length], &plain()).is_err(), "{}", &file[..length]);
        }
    }
}
