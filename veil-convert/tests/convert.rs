//! Encodings and archives. Workbooks that real libraries wrote are in `tests/files`.

#[path = "../../fuzz/src/convert.rs"]
mod target;

use encoding_rs::Encoding;
use target::{gzip, zip};
use veil_convert::{Error, Fault, Options, Result, Setting};

/// The text, and the notes on one line each.
fn convert_with(file: &[u8], encoding: Option<&str>) -> Result<(String, String)> {
    let options = Options { encoding: encoding.map(Into::into), ..Options::default() };
    let whole = target::convert(file, &options, usize::MAX);
    assert_eq!(target::convert(file, &options, 1 + file.len() / 300), whole);
    let (text, notes) = whole?;
    let notes: Vec<String> = notes.iter().map(ToString::to_string).collect();
    Ok((String::from_utf8(text).unwrap(), notes.join("\n")))
}

fn convert(file: &[u8]) -> Result<(String, String)> {
    convert_with(file, None)
}

#[track_caller]
fn refuses(file: &[u8], fault: Fault, words: &str) {
    let Error { fault: found, words: said } = convert(file).unwrap_err();
    assert!(found == fault && said.to_string().contains(words), "{found:?}: {said}");
}

fn encode(text: &str, label: &str) -> Vec<u8> {
    let (bytes, _, is_lossy) = Encoding::for_label(label.as_bytes()).unwrap().encode(text);
    assert!(!is_lossy, "{label} cannot hold {text}");
    bytes.into_owned()
}

/// Towns, and the encodings that files from there come in.
const TOWNS: [(&str, &str); 19] = [
    ("Köln Düsseldorf Gießen Lübeck Görlitz Fürth", "windows-1252 macintosh"),
    ("Besançon Orléans Nîmes Béziers Sète Angoulême", "windows-1252 macintosh"),
    ("Málaga Logroño São Tromsø Genève Jönköping", "windows-1252 macintosh"),
    ("Ísafjörður Þorlákshöfn Grindavík Húsavík Garðabær Dalvík", "windows-1252"),
    ("Plzeň Děčín Přerov Třebíč Šumperk Ústí", "windows-1250 iso-8859-2"),
    ("Łódź Gdańsk Wrocław Elbląg Świdnica Częstochowa", "windows-1250 iso-8859-2"),
    ("Győr Pécs Gödöllő Hódmezővásárhely Kőszeg Fűzfő", "windows-1250"),
    ("Braşov Iaşi Constanţa Bacău Timişoara Târgu", "windows-1250"),
    ("İzmir Muğla Eskişehir Diyarbakır Çorum Aydın", "windows-1254"),
    ("Šiauliai Klaipėda Panevėžys Kėdainiai Telšiai Plungė", "windows-1257"),
    (
        "Москва Казань Самара Воронеж Ярославль Владивосток Пермь Екатеринбург",
        "windows-1251 koi8-r ibm866 iso-8859-5 x-mac-cyrillic",
    ),
    ("Αθήνα Θεσσαλονίκη Πάτρα Ηράκλειο Λάρισα Βόλος Ιωάννινα Χανιά", "windows-1253 iso-8859-7"),
    ("ירושלים חיפה אשדוד נתניה רחובות הרצליה אשקלון חולון טבריה עפולה", "windows-1255"),
    ("القاهرة الرياض بغداد دمشق الإسكندرية بيروت الخرطوم طرابلس الدوحة", "windows-1256 iso-8859-6"),
    ("กรุงเทพมหานคร เชียงใหม่ ขอนแก่น ภูเก็ต นครราชสีมา อุดรธานี", "windows-874"),
    (
        "東京都 横浜市 大阪市 名古屋市 さいたま市 札幌市 福岡市 つくば市",
        "shift_jis euc-jp iso-2022-jp",
    ),
    ("北京市 上海市 广州市 深圳市 重庆市 哈尔滨市 武汉市 乌鲁木齐市", "gbk"),
    ("臺北市 高雄市 新竹縣 花蓮縣 臺南市 桃園市 嘉義縣 宜蘭縣 基隆市", "big5"),
    ("서울특별시 부산광역시 대구광역시 수원시 제주시 전주시 창원시", "euc-kr"),
];

fn table_of(towns: &str, rows: usize) -> String {
    let rows = towns.split(' ').cycle().take(rows).enumerate();
    rows.fold("id,town\n".into(), |table, (id, town)| format!("{table}{id},{town}\n"))
}

#[test]
fn twenty_rows_show_their_encoding() {
    for (towns, labels) in TOWNS {
        let table = table_of(towns, 20);
        for label in labels.split(' ') {
            let (text, note) = convert(&encode(&table, label)).expect(label);
            assert_eq!(text, table, "{label}: {note}");
            assert!(note.contains(towns.split(' ').next().unwrap()), "{note}");
        }
    }
}

#[test]
fn two_rows_are_read_right_or_ask_for_the_encoding() {
    for (towns, labels) in TOWNS {
        let table = table_of(towns, 2);
        for label in labels.split(' ') {
            let file = encode(&table, label);
            match convert(&file) {
                Ok((text, _)) => assert_eq!(text, table, "{label}"),
                Err(error) => {
                    assert_ne!(label, "windows-1252", "{table}");
                    assert_eq!(error.words.setting, Some(Setting::Encoding));
                }
            }
            if label != "windows-1252" {
                assert_eq!(convert_with(&file, Some(label)).unwrap(), (table.clone(), "".into()));
            }
        }
    }
}

#[test]
fn a_little_western_text_stays_western() {
    let cells = "é|Zoë|Muñoz|Søren|Genève|São Paulo|£5|5 €|20°C|m²|µm|Nº 5|O’Brien|it’s|“so”|a – b|\
        Acme®|½|più|Straße|cœur|naïve|Åsa|¿Qué?|1\u{a0}000|José, Søren, Hélène|MÜLLER|© 2020|wait…";
    for cell in cells.split('|') {
        let table = format!("id,text\n1,{cell}\n");
        assert_eq!(convert(&encode(&table, "windows-1252")).expect(cell).0, table);
    }
}

#[test]
fn the_first_accent_may_come_late_or_pass_for_utf8() {
    let late = "id,town\n".to_owned() + &"1,Brno\n".repeat(30_000) + &table_of(TOWNS[4].0, 20);
    assert_eq!(convert(&encode(&late, "windows-1250")).unwrap().0, late);
    let chinese = table_of(&format!("茅 {}", TOWNS[16].0), 20);
    let file = encode(&chinese, "gbk");
    assert!(str::from_utf8(&file[..12]).is_ok());
    assert_eq!(convert(&file).unwrap().0, chinese);
}

#[test]
fn plain_text_is_left_alone() {
    for text in ["", "a", "id\nZürich", "\u{feff}id\n1\n", "a\n\x1b[0m\n\x1b", "a\n\x1b$5 é\n"] {
        assert_eq!(convert(text.as_bytes()).unwrap(), (text.into(), "".into()));
    }
}

#[test]
fn names_of_encodings() {
    let file = encode("名前\n", "shift_jis");
    for label in ["Shift_JIS", "shift-jis", "sjis", "cp932", "windows-31j"] {
        assert_eq!(convert_with(&file, Some(label)).unwrap().0, "名前\n");
    }
    assert_eq!(convert_with("\u{feff}é".as_bytes(), Some("gbk")).unwrap().0, "\u{feff}é");
    assert_eq!(convert_with(b"a\n\x81", Some("shift_jis")).unwrap_err().fault, Fault::AtEnd);
    for label in ["ebcdic", "replacement"] {
        let error = convert_with(b"a\n", Some(label)).unwrap_err();
        assert_eq!(error.words.setting, Some(Setting::Encoding));
    }
}

#[test]
fn mixed_encodings_are_refused() {
    let western = encode(&table_of(TOWNS[0].0, 20), "windows-1252");
    refuses(&["Köln\nLübeck\n".as_bytes(), b"F\xfcrth\n"].concat(), Fault::AtEnd, "mixes");
    refuses(&[&western[..], "20,Köln\n".as_bytes()].concat(), Fault::AtEnd, "mixes");
    refuses(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\xf4", Fault::File, "not a text file");
}

#[test]
fn packed_tables_come_out_whole() {
    let table = table_of(TOWNS[10].0, 5000);
    let (plain, legacy) = (table.as_bytes(), encode(&table, "windows-1251"));
    let (front, back) = plain.split_at(1001);
    let litter: [(&str, &[u8]); 3] = [("a/", b""), ("__MACOSX/._t.csv", b"x"), ("a/t.csv", plain)];
    let files =
        [gzip(plain), [gzip(front), gzip(back)].concat(), zip(&litter), gzip(&zip(&litter))];
    for file in files {
        assert!(convert(&file).unwrap() == (table.clone(), "".into()));
    }
    assert!(convert(&gzip(&legacy)).unwrap().0 == table);
    let (text, note) = convert(&zip(&[("README.txt", b"Hello"), ("T.CSV", &legacy)])).unwrap();
    assert!(text == table && note.contains("\"T.CSV\" was read") && note.contains("README.txt"));
}

#[test]
fn broken_and_other_archives_are_named() {
    let table = table_of(TOWNS[0].0, 500);
    for file in [gzip(table.as_bytes()), zip(&[("t.csv", table.as_bytes())])] {
        for length in [10, file.len() / 2, file.len() - 9, file.len() - 4] {
            refuses(&file[..length], Fault::File, "cut short");
        }
        let mut flipped = file.clone();
        flipped[file.len() / 2] ^= 1;
        assert!(convert(&flipped).is_err());
    }
    refuses(&zip(&[("a.csv", b"a"), ("b.csv", b"b")]), Fault::File, "\"a.csv\", \"b.csv\"");
    refuses(&zip(&[]), Fault::File, "empty");
    refuses(&zip(&[("word/document.xml", b"")]), Fault::File, "Word");
    refuses(&gzip(&gzip(&gzip(&gzip(b"a\n1\n")))), Fault::File, "over and over");
    refuses(&target::xls(b"\x2f\0\x06\0\0\0\0\0\0\0"), Fault::File, "password");
}

#[test]
fn a_zip_file_cannot_understate_its_contents() {
    let mut file = zip(&[("t.csv", &vec![b'a'; 1 << 20])]);
    while let Some(at) = file.windows(4).position(|size| size == (1u32 << 20).to_le_bytes()) {
        file[at + 2] = 1;
    }
    refuses(&file, Fault::File, "damaged");
}

#[test]
fn the_fuzz_target_takes_its_seeds_and_their_mutations() {
    let seeds = target::seeds();
    for seed in &seeds {
        assert!(target::run(seed), "a seed is refused: {}", seed.escape_ascii());
    }
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for mut input in seeds.into_iter().cycle().take(3000) {
        for _ in 0..random.u8(1..4) {
            let at = random.usize(1..input.len());
            input[at] = if random.bool() { input[at] ^ 1 << random.u8(..8) } else { random.u8(..) };
        }
        refused += usize::from(!target::run(&input));
    }
    assert!((1..3000).contains(&refused), "{refused} were refused");
}
