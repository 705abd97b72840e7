use veil_core::table::{Field, Fields, Rows};
use veil_core::wire::{self, Cursor, Put};
use veil_core::{Change, Code, Datum, Result, Secret, WriteId};
use zeroize::Zeroizing;

#[test]
fn integers_and_byte_strings() -> Result<()> {
    let mut bytes = vec![7, 8, 9, 10];
    bytes.put_varint(300);
    bytes.put_varint(5);
    bytes.put_bytes(b"ab");
    bytes.put_bytes(b"cd");
    bytes.put_list(&[1, 2], |out, number| out.put_varint(*number));
    bytes.push(0);

    let mut cursor = Cursor(&bytes);
    assert_eq!(cursor.byte()?, 7);
    assert_eq!(cursor.take(1)?, [8]);
    assert_eq!(cursor.array::<2>()?, [9, 10]);
    assert_eq!(cursor.varint()?, 300);
    assert_eq!(cursor.at_most(5)?, 5);
    assert_eq!(cursor.bytes()?, b"ab");
    assert_eq!(cursor.text()?, "cd");
    assert_eq!(cursor.list(Cursor::varint)?, [1, 2]);
    assert!(!cursor.is_empty());
    assert_eq!(cursor.0, [0]);
    cursor.finish()?;

    assert_eq!(wire::varint_len(300), 2);
    assert_eq!(wire::utf8(b"ab")?, "ab");
    assert_eq!(wire::to_hex(&[0xab, 1]), "ab01");
    assert_eq!(wire::from_hex::<2>("ab01"), Some([0xab, 1]));
    assert_eq!(wire::malformed().code, Code::Corrupt);
    Ok(())
}

#[test]
fn datums() -> Result<()> {
    for datum in [Datum::Bytes(b"1"), Datum::Text("1"), Datum::Json("1")] {
        let mut encoded = Vec::new();
        datum.encode(&mut encoded);
        assert_eq!(encoded, datum.to_vec());
        assert_eq!(Datum::decode(&encoded)?, datum);
        let contents = match datum {
            Datum::Bytes(bytes) => bytes,
            Datum::Text(text) | Datum::Json(text) => text.as_bytes(),
        };
        assert_eq!(contents, b"1");
    }
    Ok(())
}

#[test]
fn rows() -> Result<()> {
    let columns = vec!["a".to_owned(), "b".to_owned(), "c".to_owned()];
    let mut rows = Rows { columns, columns_final: true, bytes: Vec::new() };
    let fields = [Field::Text(b"x"), Field::Absent, Field::Json(b"1.10")];
    rows.push(fields)?;
    assert_eq!(rows.to_json_lines()?, b"{\"a\":\"x\",\"c\":1.10}\n");
    assert!(rows.to_bytes()?.ends_with(&rows.bytes));

    let row = rows.iter().next().unwrap()?;
    assert_eq!(Fields::of(row).collect::<Result<Vec<_>>>()?, fields);
    assert_eq!(Fields(Cursor(row)).count(), 3);

    for field in [Field::Absent, Field::Key, Field::Text(b"x"), Field::Json(b"1")] {
        let mut encoded = Vec::new();
        field.encode(&mut encoded);
        match Field::decode(&mut Cursor(&encoded))? {
            Field::Absent => assert_eq!(field, Field::Absent),
            Field::Key => assert_eq!(field, Field::Key),
            Field::Text(text) => assert_eq!(field, Field::Text(text)),
            Field::Json(json) => assert_eq!(field, Field::Json(json)),
        }
    }
    Ok(())
}

#[test]
fn changes() -> Result<()> {
    let (key, value) = (Datum::Text("k"), Datum::Json("1"));
    let rows = Rows { columns_final: true, ..Rows::default() };
    let changes = [
        Change::Add { key: key.to_vec(), value: value.to_vec() },
        Change::RemoveKey { key: key.to_vec() },
        Change::RemoveValue { key: key.to_vec(), value: value.to_vec() },
        Change::InsertRows(rows.clone()),
        Change::DeleteRows { column: "a".into(), query: "x".into(), matching: rows },
    ];
    assert_eq!(Change::add(key, value), changes[0]);
    assert_eq!(Change::remove(key, None), changes[1]);
    assert_eq!(Change::remove(key, Some(value)), changes[2]);

    let mut encoded = Vec::new();
    for change in &changes {
        let is_for_table = match change {
            Change::Add { .. } | Change::RemoveKey { .. } | Change::RemoveValue { .. } => false,
            Change::InsertRows(_) | Change::DeleteRows { .. } => true,
        };
        assert_eq!(change.is_for_table(), is_for_table);
        change.encode(&mut encoded);
    }
    assert_eq!(Change::decode_all(&encoded)?, changes);

    let id = WriteId { writer: [3; 16], sequence: 9 };
    let mut encoded = Vec::new();
    id.encode(&mut encoded);
    assert_eq!(WriteId::decode(&mut Cursor(&encoded))?, id);
    Ok(())
}

#[test]
fn secrets() -> Result<()> {
    let bytes_of = |secret: Secret| match secret {
        Secret::Passphrase(text) => text.as_bytes().to_vec(),
        Secret::Key(bytes) => bytes.to_vec(),
    };
    let generated: Zeroizing<String> = Secret::generate_key()?;
    assert_eq!(wire::to_hex(&bytes_of(Secret::key_from_text(&generated)?)), *generated);
    assert_eq!(bytes_of(Secret::key([5; 32])), [5; 32]);
    assert_eq!(bytes_of(Secret::passphrase("words")?), b"words");
    assert_eq!(bytes_of(Secret::Passphrase(Zeroizing::new("words".to_owned()))), b"words");
    assert_eq!(Secret::key_from_text("short").err().unwrap().code, Code::BadInput);
    Ok(())
}
