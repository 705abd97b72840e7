//! What people type finds what they mean. Each case stands for its kind.

use serde_json::{Value, json};

use crate::support::*;
use crate::tables::*;

#[test]
fn every_reported_case_holds_in_both_places() {
    let read = |name: &str| std::fs::read(format!("tests/cases/{name}")).unwrap();
    let lines = read("matching.jsonl");
    let cases: Vec<Value> =
        serde_json::Deserializer::from_slice(&lines).into_iter().map(Result::unwrap).collect();
    assert_eq!(cases.len(), 52);
    for (case, place) in cases.iter().flat_map(|case| PLACES.map(|place| (case, place))) {
        let word = |name: &str| case[name].as_str().unwrap();
        let options = options(&[word("search")], &[], Some(place));
        let builder = builder_of(&read_file(&read(word("file"))), &[], options).unwrap();
        let page = search(&World::new(1).create_from(builder), &text(word("text")));
        // Each file's ids count its rows from 1.
        let is_found = |id: &Value| page.numbers.contains(&Some(id.as_u64().unwrap() - 1));
        let listed = |name: &str| case[name].as_array().cloned().unwrap_or_default();
        assert!(listed("finds").iter().all(is_found), "{case} {place:?}");
        assert!(!listed("misses").iter().any(is_found), "{case} {place:?}");
        assert_eq!(page.next, None);
    }
}

/// A value, the texts that find it, and those that must not.
type Case = (Value, &'static [&'static str], &'static [&'static str]);

#[test]
fn other_languages_and_spellings_match_alike() {
    let cases: Vec<Case> = vec![
        (json!("Ærø, Œuvre, Þór"), &["aero", "oeuv", "thor", "ÆRØ"], &["ero"]),
        (json!("Ёлкин Пётр"), &["елкин", "ПЕТР"], &["лкин"]),
        (json!("Οδυσσέας ᾠδή"), &["οδυσσεας", "ΟΔΥΣ", "ωδη"], &[]),
        (json!("Jose\u{301} Ştefan Țară"), &["josé", "stefan", "ţara"], &[]),
        (json!("كتاب يحيى فاطمة"), &["کتاب", "یحیی", "فاطمه"], &[]),
        (json!("می\u{200c}خواهم ۱۲۳"), &["میخواهم", "می خواهم", "123", "١٢"], &[]),
        (json!("किताब"), &["किता", "कि"], &["कताब", "की"]),
        (json!("ข้าวผัด"), &["ข้าว", "ผัด"], &["ขาว"]),
        (json!("ガラス"), &["ｶﾞﾗｽ", "ラス"], &["カラス"]),
        (json!("대한민국 서울특별시"), &["민국", "특별", "시", "서울 대한"], &["국서", "민서"]),
        (json!("北京大学, 上海"), &["京大", "北京大学", "海"], &["北大", "学上"]),
        (json!("co\u{ad}op\u{200b}erate \u{feff}x"), &["cooperate", "x"], &["op"]),
        (json!("l´été d`or"), &["l'ete", "ete", "d’or", "dor"], &[]),
        (
            json!("Mary-Jane van\u{a0}\u{a0}der Berg"),
            &["jane", "mary-ja", "\"van der\"", "berg van"],
            &["jane-mary", "\"der van\"", "\"van de\""],
        ),
        (
            json!("+47 22 33 44 55"),
            &["4722334455", "22334455", "2233 4455", "+47-2233"],
            &["4455 99", "2334455"],
        ),
        (json!("2020-01-05T10:00, in 1999 or 2001"), &["2020-01-05", "2001 1999"], &["2020-02"]),
        (json!("F# and C++17, a+b"), &["f#", "c++", "17", "b"], &["c#", "\"c\"", "f++"]),
        (json!([19.90, 1e3, true, null]), &["19.9", "1000", "true"], &["null"]),
        (json!(["red fox", "blue"]), &["\"red fox\"", "blue red", "\"red f"], &["\"fox blue\""]),
        (json!({"city": {"name": "Oslo"}}), &["oslo"], &["city", "name"]),
        (json!(format!("{}ab {}", "a".repeat(70), "é".repeat(40))), &["aaaa", "eeee"], &["ab"]),
    ];
    let rows: Vec<Value> = cases.iter().map(|(value, ..)| json!({ "value": value })).collect();
    for place in PLACES {
        let (_, database) = table_of(&rows, options(&["value"], &[], Some(place)));
        for (number, (value, finding, missing)) in cases.iter().enumerate() {
            let finds =
                |typed: &str| to_the_end(&database, &text(typed)).contains(&(number as u64));
            finding.iter().for_each(|typed| assert!(finds(typed), "{typed} misses {value}"));
            missing.iter().for_each(|typed| assert!(!finds(typed), "{typed} finds {value}"));
        }
        let long_word = "a".repeat(70);
        assert_eq!(to_the_end(&database, &text(&format!("{long_word}ab"))).len(), 1);
        assert_eq!(to_the_end(&database, &text(&format!("{long_word}ac"))).len(), 0);
        for empty in ["", "  ", "\"\"", "?!"] {
            assert_eq!(to_the_end(&database, &text(empty)).len(), rows.len());
        }
    }
}

#[test]
fn a_json_number_is_found_as_it_is_spelled_and_by_its_value() {
    let file = b"{\"n\":7.0}\n{\"n\":19.90}\n{\"n\":1e-05}\n";
    let builder = builder_of(&read_file(file), &[], options(&["n"], &[], None)).unwrap();
    let database = World::new(1).create_from(builder);
    for (typed, row) in [("\"7\"", 0), ("7.0", 0), ("\"19.9\"", 1), ("19.90", 1), ("0.00001", 2)] {
        assert_eq!(to_the_end(&database, &text(typed)), [row], "{typed}");
    }
}

#[test]
fn searching_every_column_takes_in_those_added_later() {
    for place in PLACES {
        let mut options = options(&[], &[], Some(place));
        options.all_columns = true;
        let (_, database) = table_of(&[json!({"a": "ann", "b": "oslo"})], options);
        let row = text_rows(&["note"], &[vec!["annual"]]);
        block_on(database.write(&[veil_core::Change::InsertRows(row)])).unwrap();
        block_on(database.rebuild(veil_core::scheme::Settings::NONE)).unwrap();
        assert_eq!(to_the_end(&database, &text("ann")), [0, 1]);
        assert_eq!(to_the_end(&database, &text("osl ann")), [0]);
    }
}
