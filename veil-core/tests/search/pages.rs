//! What a search costs, and what the host sees of it.

use veil_core::scheme::Settings;
use veil_core::table::{PlaceRows, Rows};
use veil_core::{Change, Code, Comparison, Database, Maintenance, Query};

use crate::support::plain::Plain;
use crate::support::*;
use crate::tables::*;

const HOST: Option<PlaceRows> = Some(PlaceRows::Host);

fn requests_of(world: &World, database: &Database, query: &Query) -> Vec<Request> {
    world.store.log.take();
    search(database, query);
    world.store.log.take()
}

fn range(low: &str, high: &str) -> Query {
    let mut query = Query::default();
    query.conditions =
        vec![condition("id", Comparison::AtLeast, low), condition("id", Comparison::AtMost, high)];
    query
}

#[test]
fn every_search_has_the_traffic_of_every_other_lookup() {
    let (world, database) = prose_table(&prose(6000, 1), &["id"], HOST);
    let row = vec!["6000".to_owned(), "w0x fresh".to_owned(), String::new()];
    block_on(database.write(&[Change::InsertRows(prose_rows(&[row]))])).unwrap();
    world.store.log.take();
    block_on(database.find("id", "7")).unwrap();
    let sizes = |requests: Vec<Request>| {
        requests.iter().map(|request| (request.is_put, request.bytes)).collect::<Vec<_>>()
    };
    let lookup = sizes(world.store.log.take());

    let mut unindexed = Query::default();
    unindexed.conditions = vec![condition("filler", Comparison::StartsWith, "a")];
    let typed = ["w0x", "w1500x", "absent", "fresh", "w", "w1x w2x", "\"w3x w0x\"", ""].map(text);
    let others = [
        range("10", "900"),
        range("9", "1"),
        range("7000", "8000"),
        range("-5", "-4"),
        ordered("id", true),
        unindexed,
    ];
    for mut query in typed.into_iter().chain(others) {
        for _ in 0..3 {
            assert_eq!(sizes(requests_of(&world, &database, &query)), lookup, "{query:?}");
            query.after = search(&database, &query).next;
        }
        query.pages = Some(5);
        let requests = requests_of(&world, &database, &query);
        // Past the answer's end it reads other real pages, not one again.
        let lookups: Vec<_> = requests.chunks(lookup.len()).collect();
        assert!(lookups.windows(2).all(|pair| pair[0] != pair[1]), "{query:?}");
        assert_eq!(sizes(requests), lookup.repeat(5), "{query:?}");
    }
}

#[test]
fn a_first_page_fills_a_screen() {
    let rows = prose(12_000, 2);
    let (_, database) = prose_table(&rows, &[], HOST);
    let mut counts = [0; 2000];
    for row in &rows {
        let mut numbers: Vec<usize> =
            row[1].split(' ').map(|word| word.trim_matches(['w', 'x']).parse().unwrap()).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers.into_iter().for_each(|number| counts[number] += 1);
    }
    for (number, count) in counts.into_iter().enumerate() {
        let page = search(&database, &text(&format!("w{number}x")));
        assert!(
            page.numbers.len() >= count.min(20) && page.at_most >= count as u64,
            "word {number}"
        );
    }
    for low in (0..3000).step_by(7) {
        let mut query = range(&low.to_string(), &(low + 500).to_string());
        query.order_by = Some("id".into());
        query.descending = low % 2 == 0;
        assert!(search(&database, &query).numbers.len() >= 20, "from {low}");
    }
}

#[test]
fn a_search_does_not_grow_with_the_table_or_with_a_few_long_rows() {
    let mut with_long_rows = prose(3000, 3);
    for row in with_long_rows.iter_mut().step_by(600) {
        row[2] = filler(&mut fastrand::Rng::with_seed(3), 100_000);
    }
    for rows in [prose(1, 3), prose(300, 3), prose(3000, 3), prose(30_000, 3), with_long_rows] {
        let (_, database) = prose_table(&rows, &[], HOST);
        let figures = database.stats().figures;
        assert!(figures.lookup_bytes <= 32 << 10 && figures.lookup_requests == 4, "{figures:?}");
        assert_eq!(search(&database, &range("0", "0")).rows.bytes, prose_rows(&rows[..1]).bytes);
    }
}

#[test]
fn a_small_table_stays_local_until_it_outgrows_the_limit() {
    for (asked, in_the_end) in [(None, PlaceRows::Host), (Some(PlaceRows::Local), PlaceRows::Local)]
    {
        let rows = prose(20_000, 4);
        let (world, database) = prose_table(&rows[..5000], &[], asked);
        assert_eq!(database.stats().figures.place_rows, Some(PlaceRows::Local));
        assert_eq!(requests_of(&world, &database, &text("w0x")), []);
        let all = search(&database, &text(""));
        assert_eq!((all.numbers.len(), all.next, all.at_most), (5000, None, 5000));

        block_on(database.write(&[Change::InsertRows(prose_rows(&rows[5000..]))])).unwrap();
        block_on(database.maintain(Maintenance::Auto)).unwrap();
        assert_eq!(database.stats().figures.place_rows, Some(in_the_end));
        let warnings = world.runtime.warnings.take();
        assert_eq!(
            warnings.iter().filter(|warning| warning.contains("moved to the host")).count(),
            usize::from(asked.is_none())
        );
        assert_eq!(to_the_end(&world.open().unwrap(), &text("")).len(), 20_000);
    }
}

#[test]
fn rising_inserts_grow_neither_lookups_nor_the_stash_without_bound() {
    let rows = prose(42_000, 5);
    let (_, database) = prose_table(&rows[..2000], &[], HOST);
    let mut rebuilds = 0;
    for batch in rows[2000..].chunks(2000) {
        block_on(database.write(&[Change::InsertRows(prose_rows(batch))])).unwrap();
        block_on(database.flush()).unwrap();
        let stats = database.stats();
        rebuilds += usize::from(stats.layers == 1);
        assert!(
            stats.figures.lookup_bytes <= 32 << 10 && stats.figures.open_bytes < 1400 << 10,
            "{stats:?}"
        );
    }
    assert!((2..6).contains(&rebuilds), "{rebuilds}");
    assert_eq!(block_on(database.verify()).unwrap().records, 42_000);
    assert_eq!(search(&database, &ordered("id", true)).numbers[0], Some(41_999));
}

#[test]
fn a_write_and_its_flush_touch_no_page() {
    let seen = |words: &str| {
        let (world, database) = prose_table(&prose(3000, 6), &[], HOST);
        world.store.log.take();
        let row = vec!["3000".to_owned(), words.to_owned(), String::new()];
        block_on(database.write(&[Change::InsertRows(prose_rows(&[row]))])).unwrap();
        block_on(database.flush()).unwrap();
        world.store.log.take()
    };
    let requests = seen("w0x");
    assert_eq!(requests, seen("w1999x and other words"));
    assert!(
        requests
            .iter()
            .all(|request| request.name == "root.veil" || request.name.ends_with("/stash.veil"))
    );
}

#[test]
fn a_plan_is_what_a_build_gives_and_names_a_skewed_index() {
    let mut rows = prose(4000, 7);
    rows.iter_mut().for_each(|row| row[0] = "7".into());
    let builder =
        || builder_of(&[prose_rows(&rows)], &["id"], options(&["text"], &[], HOST)).unwrap();
    let plan = builder().for_plan_only().plan().unwrap();
    let built = World::new(7).create_from(builder()).stats().figures;
    assert_eq!(
        (plan.figures.lookup_bytes, plan.figures.buckets, plan.figures.keys),
        (built.lookup_bytes, built.buckets, built.keys)
    );
    assert!(plan.advice[0].contains("in column \"id\""), "{:?}", plan.advice);
}

#[test]
fn an_unsent_row_is_found_and_has_no_number() {
    let (_, database) = prose_table(&prose(300, 8), &["id"], HOST);
    let row = prose_rows(&[vec!["300".into(), "fresh".into(), String::new()]]);
    let gone =
        Change::DeleteRows { column: "id".into(), query: "0".into(), matching: Rows::default() };
    let id = veil_core::WriteId { writer: [1; 16], sequence: 1 };
    database.show_unsent(vec![veil_core::Write {
        id,
        changes: vec![Change::InsertRows(row), gone],
        sent_at: None,
    }]);
    assert_eq!(search(&database, &text("fresh")).numbers, [None]);
    assert_eq!(search(&database, &text("")).numbers[0], Some(1));
}

/// A writer with the secret could leave any of these.
#[test]
fn verify_notices_any_altered_page_and_no_search_panics() {
    let (world, database) = prose_table(&prose(150, 9), &[], HOST);
    block_on(database.rebuild(Settings::NONE)).unwrap();
    let honest = Plain::of(&world);
    let mut random = fastrand::Rng::with_seed(9);
    let mut noticed = 0;
    for _ in 0..200 {
        let mut plain = honest.clone();
        let bytes =
            if random.bool() { &mut plain.stash } else { random.choice(&mut plain.cells).unwrap() };
        let used = bytes.iter().rposition(|&byte| byte != 0).unwrap_or(0);
        bytes[used - random.usize(..=used.min(300))] ^= 1 << random.u8(..8);
        let outcome = plain.seal().open().and_then(|opened| {
            for query in [text("w0x"), text(""), ordered("id", true)] {
                assert!(
                    block_on(opened.search(&query))
                        .err()
                        .is_none_or(|error| error.code == Code::Corrupt)
                );
            }
            block_on(opened.verify())
        });
        noticed += usize::from(outcome.is_err_and(|error| error.code == Code::Corrupt));
    }
    // The rest hit tokens of the dictionary, which change every copy alike, or a repeated entry's bound.
    assert!(noticed >= 100, "{noticed}");
}
