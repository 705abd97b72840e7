//! Dictionaries, records, sparse rows and segments that break the format under a valid seal.
//! `hostile.rs` alters the sealed objects.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use veil_core::format::dictionary::pack_codes;
use veil_core::format::fragment::Fragment;
use veil_core::model::root::{LayerId, Segment};
use veil_core::scheme::Settings;
use veil_core::table::Rows;
use veil_core::wire::Put;
use veil_core::{Change, Code, FormatOptions, Result, limits};

use crate::data::*;
use crate::support::plain::Plain;
use crate::support::*;

thread_local! {
    static LARGEST_ALLOCATION: Cell<usize> = const { Cell::new(0) };
}

struct Watching;

#[global_allocator]
static HEAP: Watching = Watching;

// SAFETY: every call goes to the system's allocator as it came.
unsafe impl GlobalAlloc for Watching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST_ALLOCATION.set(LARGEST_ALLOCATION.get().max(layout.size()));
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}

const INSERT_ROWS: u8 = 4;
const SMALL_BYTES: usize = 1 << 20;
const HUGE: u64 = 1 << 40;
/// In a dictionary of the single bytes and one long token, the code of that token.
const LONG_CODE: u16 = 256;
const LONG_TOKEN: &[u8] = &[0xff; 16];

/// Both a lookup and a check of everything say `CORRUPT`, with no allocation over `most_bytes`.
#[track_caller]
fn assert_corrupt(world: &World, most_bytes: usize, case: &str) {
    LARGEST_ALLOCATION.set(0);
    let verified = world.open().and_then(|database| block_on(database.verify()));
    let codes = [look_up(world).err(), verified.err()].map(|error| error.map(|error| error.code));
    assert_eq!(codes, [Some(Code::Corrupt); 2], "{case}");
    assert!(LARGEST_ALLOCATION.get() <= most_bytes, "{case}: {}", LARGEST_ALLOCATION.get());
}

/// The one record of either sample.
fn look_up(world: &World) -> Result<Vec<u8>> {
    let database = world.open()?;
    if database.schema().is_table() {
        return block_on(database.find("id", "1"));
    }
    Ok(get(&database, "1")?.concat())
}

fn one_entry() -> Plain {
    let world = World::new(1);
    world.create(&vec![("1".into(), vec![1])], Settings::NONE);
    Plain::of(&world)
}

fn one_row() -> Plain {
    let world = World::new(2);
    let rows = text_rows(&["id", "a", "b", "c"], &[vec!["1"]]);
    world.create_from(table(&rows, FormatOptions::default()));
    Plain::of(&world)
}

fn varint(number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    bytes.put_varint(number);
    bytes
}

/// Replaces the sample's only run.
fn with_run(plain: &Plain, run: &[u8]) -> World {
    let fragments = plain.cells.iter().flat_map(|cell| Fragment::all_in(cell).unwrap());
    let key = fragments.map(|fragment| fragment.key).next().unwrap();
    let mut altered = Plain { cells: Vec::new(), ..plain.clone() };
    altered.stash.truncate(plain.start_of_fragments());
    Fragment { key, number: 0, last: true, bytes: run }.encode(&mut altered.stash);
    altered.seal()
}

fn record(body: &[u8], is_compressed: bool) -> Vec<u8> {
    [&varint(2 * body.len() as u64 + u64::from(is_compressed)), body].concat()
}

fn compressed(codes: &[u16]) -> Vec<u8> {
    let mut packed = Vec::new();
    pack_codes(codes, &mut packed);
    record(&packed, true)
}

#[test]
fn lists_of_flush_logs() {
    let with_lengths = |lengths: &[u64]| {
        let mut plain = one_entry();
        let mut list = Vec::new();
        list.put_list(lengths, |out, &length| out.extend([&[0; 33][..], &varint(length)].concat()));
        let start = plain.start_of_fragments();
        plain.stash.splice(start - 1..start, list);
        plain.seal()
    };
    for sound in [&[1; 256][..], &[8 << 20, 8 << 20]] {
        look_up(&with_lengths(sound)).unwrap();
    }
    for refused in [&[1; 257][..], &[8 << 20, 8 << 20, 1], &[HUGE]] {
        assert_corrupt(&with_lengths(refused), SMALL_BYTES, "too many logs, or too long");
    }
}

#[test]
fn dictionaries() {
    let with_encoded = |dictionary: &[u8]| {
        let mut plain = one_entry();
        // No later layers or former device keys before it, and no pages, flushed changes or logs after.
        plain.stash = [&[0, 0], dictionary, &[0, 0, 0]].concat();
        plain.seal()
    };
    let with_tokens = |edit: fn(&mut Vec<Vec<u8>>)| {
        let mut tokens = (0..=255).map(|byte| vec![byte]).collect();
        edit(&mut tokens);
        let mut encoded = Vec::new();
        encoded.put_list(&tokens, |out, token| out.put_bytes(token));
        with_encoded(&encoded)
    };
    look_up(&with_tokens(|tokens| tokens.push(LONG_TOKEN.into()))).unwrap();
    let too_many = |tokens: &mut Vec<Vec<u8>>| {
        tokens.extend(
            (0..4097 - 256).map(|number: u16| [&[0xff], &number.to_be_bytes()[..]].concat()),
        )
    };
    let cases = [
        ("a byte without a token", with_tokens(|tokens| tokens.truncate(255))),
        ("an empty token", with_tokens(|tokens| tokens.insert(0, vec![]))),
        ("a long token", with_tokens(|tokens| tokens.push(vec![0xff; 17]))),
        ("a token twice", with_tokens(|tokens| tokens[1] = vec![0])),
        ("tokens out of order", with_tokens(|tokens| tokens.swap(1, 2))),
        ("too many tokens", with_tokens(too_many)),
        ("a huge count", with_encoded(&varint(HUGE))),
        ("a huge token", with_encoded(&[&[1], &varint(HUGE)[..]].concat())),
        ("cut short", with_encoded(&[9, 1, 0])),
    ];
    for (case, world) in cases {
        assert_corrupt(&world, SMALL_BYTES, case);
    }
    let stash = [&[0], &varint(HUGE)[..]].concat();
    assert_corrupt(&Plain { stash, ..one_entry() }.seal(), SMALL_BYTES, "many former device keys");
}

#[test]
fn records() {
    let mut plain = one_entry();
    assert_corrupt(&with_run(&plain, &compressed(&[0, 1])), SMALL_BYTES, "no dictionary");
    plain.plant_dictionary(&[LONG_TOKEN]);
    assert_eq!(look_up(&with_run(&plain, &compressed(&[0, LONG_CODE]))).unwrap(), LONG_TOKEN);
    let cases = [
        ("a code past the dictionary", compressed(&[0, LONG_CODE + 1])),
        ("a last code past the dictionary", compressed(&[0, 1, LONG_CODE + 1])),
        ("a last code of more than 12 bits", record(&[0, 0x10], true)),
        ("half a code", record(&[0, 0, 0, 0], true)),
        ("no codes", compressed(&[])),
        ("a value of no type", compressed(&[7, 1])),
        ("a huge length", varint(2 * HUGE + 1)),
    ];
    for (case, run) in cases {
        assert_corrupt(&with_run(&plain, &run), SMALL_BYTES, case);
    }

    let mut codes = vec![LONG_CODE; 4 * limits::RECORD_BYTES / LONG_TOKEN.len()];
    codes[0] = 0;
    let world = with_run(&plain, &compressed(&codes));
    assert_corrupt(&world, 3 * limits::RECORD_BYTES, "four times the largest record");
}

#[test]
fn sparse_rows() {
    let id = text_rows(&["id"], &[vec!["1"]]).iter().next().unwrap().unwrap().to_vec();
    let stored =
        |rest: &[u8]| with_run(&one_row(), &record(&[&[0], &id[..], rest].concat(), false));
    let pending = |rest: &[u8]| {
        let mut plain = one_row();
        let mut rows = Vec::new();
        rows.put_bytes(&[&id[..], rest].concat());
        plain.root.pending.bytes.push(INSERT_ROWS);
        plain.root.pending.bytes.put_bytes(&rows);
        plain.root.pending.count += 1;
        plain.seal()
    };
    let two_absent_then_a_field = [&[0, 1], &id[..]].concat();
    let row = "{\"id\":\"1\",\"c\":\"1\"}\n".as_bytes();
    assert_eq!(look_up(&stored(&two_absent_then_a_field)).unwrap(), row);
    assert!(look_up(&pending(&two_absent_then_a_field)).unwrap().ends_with(row));
    let cases = [
        ("no count", vec![0]),
        ("more absent fields than columns", vec![0, 3]),
        ("a field past the last column", [&[0, 2], &id[..]].concat()),
        ("a huge count", [&[0], &varint(HUGE)[..]].concat()),
        ("many large counts", [&[0], &varint(16_000)[..]].concat().repeat(1000)),
    ];
    for (case, rest) in cases {
        assert_corrupt(&stored(&rest), SMALL_BYTES, case);
        assert_corrupt(&pending(&rest), SMALL_BYTES, case);
    }
}

#[test]
fn a_deletion_whose_rule_is_not_its_columns() {
    let world = one_row().seal();
    let (column, query, matching) = ("id".into(), "2".into(), Rows::default());
    let deletion = Change::DeleteRows { column, query, matching };
    block_on(world.open().unwrap().write(&[deletion])).unwrap();
    let mut plain = Plain::of(&world);
    look_up(&plain.seal()).unwrap();
    // By element, so that it would be named "id[]".
    *plain.root.pending.bytes.last_mut().unwrap() ^= 4;
    assert_corrupt(&plain.seal(), SMALL_BYTES, "another rule");
}

#[test]
fn segments() {
    let world = one_row().seal();
    insert(&world.open().unwrap(), prose_rows(10..30, 300));
    let honest = Plain::of(&world);
    let [segment] = honest.root.pending.segments[..] else { panic!("expected one segment") };
    let listing = |segments: Vec<Segment>| {
        let mut plain = honest.clone();
        let world = plain.seal();
        plain.root.pending.bytes.resize(segments.iter().map(|segment| segment.length).sum(), 0);
        plain.root.pending.segments = segments;
        plain.replace_root(&world, &plain.root.encode());
        world
    };
    look_up(&listing(vec![segment])).unwrap();
    let of_length = |length| vec![Segment { length, ..segment }];
    let cases = [
        ("shorter than it is", of_length(segment.length - 1)),
        ("longer than it is", of_length(segment.length + 1)),
        ("of the largest size", of_length(64 << 20)),
        ("over the largest size", of_length((64 << 20) + 1)),
        ("another name", vec![Segment { id: LayerId([9; 16]), ..segment }]),
        ("too many", vec![segment; 33]),
    ];
    for (case, segments) in cases {
        assert_corrupt(&listing(segments), SMALL_BYTES, case);
    }
}
