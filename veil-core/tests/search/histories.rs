//! Paging to the end agrees with a plain scan, over random tables, queries and histories.

use veil_core::scheme::Settings;
use veil_core::table::{PlaceRows, Rows};
use veil_core::{Change, Comparison, Database, Query};

use crate::support::*;
use crate::tables::*;

const COLUMNS: [&str; 5] = ["group", "text", "amount", "tag", "filler"];
/// The first are in so many rows that the index leaves them out, and many begin alike.
const WORDS: [&str; 14] = [
    "a", "an", "and", "the", "ant", "anvil", "then", "they", "b", "bar", "barn", "zebra", "theory",
    "quay",
];

type Holds = fn(&i64, &i64) -> bool;

#[derive(Clone)]
struct Row {
    number: u64,
    group: u32,
    words: Vec<&'static str>,
    /// In quarters. `None` is an empty cell.
    amount: Option<i64>,
    tag: &'static str,
}

struct Model {
    rows: Vec<Row>,
    next_number: u64,
    random: fastrand::Rng,
}

fn spelled(quarters: i64) -> String {
    (quarters as f64 / 4.0).to_string()
}

impl Model {
    fn word(&mut self) -> &'static str {
        WORDS[(self.random.f64().powi(3) * WORDS.len() as f64) as usize]
    }

    fn insert(&mut self, count: usize) -> Rows {
        let mut texts = Vec::new();
        for _ in 0..count {
            let spread = [3, 4000][self.random.usize(..2)];
            let row = Row {
                number: self.next_number,
                group: self.random.u32(..30),
                words: (0..self.random.usize(..5)).map(|_| self.word()).collect(),
                amount: (self.random.u32(..10) > 0).then(|| self.random.i64(-spread..spread)),
                tag: self.random.choice(["x", "y", ""]).unwrap(),
            };
            let filler_bytes =
                if self.random.u32(..150) == 0 { 6000 } else { self.random.usize(..250) };
            texts.push(vec![
                row.group.to_string(),
                row.words.join(" "),
                row.amount.map(spelled).unwrap_or_default(),
                row.tag.to_owned(),
                filler(&mut self.random, filler_bytes),
            ]);
            self.rows.push(row);
            self.next_number += 1;
        }
        text_rows(&COLUMNS, &texts)
    }

    /// A query, and the numbers of its rows: in order, if it asks for one.
    fn query(&mut self) -> (Query, Vec<u64>, bool) {
        let mut query = Query::default();
        let mut rows = self.rows.clone();
        for _ in 0..self.random.usize(..3) {
            let word = self.random.choice(WORDS).unwrap();
            let beginning = &word[..self.random.usize(1..=word.len())];
            let is_quoted = self.random.u32(..4) == 0;
            query.text +=
                &if is_quoted { format!("\"{beginning}\" ") } else { format!("{beginning} ") };
            let matches = |word: &&str| {
                if is_quoted { *word == beginning } else { word.starts_with(beginning) }
            };
            rows.retain(|row| row.words.iter().any(matches));
        }
        for _ in 0..self.random.usize(..4).saturating_sub(1) {
            let spread = [3, 4000][self.random.usize(..2)];
            let bound = self.random.i64(-spread..spread);
            let comparisons: [(_, Holds); 5] = [
                (Comparison::Equal, i64::eq),
                (Comparison::Greater, i64::gt),
                (Comparison::AtLeast, i64::ge),
                (Comparison::Less, i64::lt),
                (Comparison::AtMost, i64::le),
            ];
            let (comparison, holds) = self.random.choice(comparisons).unwrap();
            query.conditions.push(condition("amount", comparison, &spelled(bound)));
            rows.retain(|row| row.amount.is_some_and(|amount| holds(&amount, &bound)));
        }
        let is_in_file_order = query.text.is_empty() && query.conditions.is_empty();
        if self.random.u32(..4) == 0 {
            query.conditions.push(condition("tag", Comparison::Equal, "X"));
            rows.retain(|row| row.tag == "x");
        }
        query.descending = self.random.u32(..4) == 0;
        query.pages = Some(self.random.u32(1..4));
        if self.random.u32(..3) == 0 {
            query.order_by = Some("amount".into());
            let sign = if query.descending { -1 } else { 1 };
            rows.sort_by_key(|row| match row.amount {
                Some(amount) => (false, sign * amount, sign * row.number as i64),
                None => (true, 0, row.number as i64),
            });
        } else if query.descending {
            rows.reverse();
        }
        let is_ordered = is_in_file_order || query.descending || query.order_by.is_some();
        (query, rows.iter().map(|row| row.number).collect(), is_ordered)
    }

    fn change(&mut self, database: &Database) {
        let outcome = match self.random.u32(..6) {
            0 | 1 => {
                let count = self.random.usize(1..60);
                block_on(database.write(&[Change::InsertRows(self.insert(count))]))
            }
            2 | 3 => {
                let group = self.random.u32(..30);
                self.rows.retain(|row| row.group != group);
                let deletion = Change::DeleteRows {
                    column: "group".into(),
                    query: group.to_string(),
                    matching: Rows::default(),
                };
                block_on(database.write(&[deletion]))
            }
            4 => block_on(database.flush()),
            _ => block_on(database.rebuild(Settings::NONE)),
        };
        outcome.unwrap();
    }
}

fn start(seed: u64) -> (Model, Database) {
    let mut model =
        Model { rows: Vec::new(), next_number: 0, random: fastrand::Rng::with_seed(seed) };
    let count = [0, 3, 90, 700, 1500][seed as usize % 5];
    let place = if seed % 6 == 5 { PlaceRows::Local } else { PlaceRows::Host };
    let options = options(&["text"], &[("amount", "number:point")], Some(place));
    let builder = builder_of(&[model.insert(count)], &["group"], options).unwrap();
    (model, World::new(seed).create_from(builder))
}

#[test]
fn every_match_comes_once_and_in_order() {
    let mut matches = 0;
    for seed in 0..20 {
        let (mut model, database) = start(seed);
        for step in 0..8 {
            for _ in 0..12 {
                let (query, expected, is_ordered) = model.query();
                let mut found = to_the_end(&database, &query);
                if !is_ordered {
                    found.sort_unstable();
                }
                assert_eq!(found, expected, "seed {seed}, step {step}: {query:?}");
                matches += found.len();
            }
            model.change(&database);
        }
        block_on(database.flush()).unwrap();
        assert_eq!(block_on(database.verify()).unwrap().records, model.rows.len() as u64);
        let mut export = block_on(database.export()).unwrap();
        let batches = std::iter::repeat_with(|| export.next_batch().unwrap().iter().count());
        assert_eq!(batches.take_while(|&rows| rows > 0).sum::<usize>(), model.rows.len());
    }
    assert!(matches > 100_000, "{matches}");
}

#[test]
fn a_cursor_goes_on_rightly_through_writes_flushes_and_rebuilds() {
    let mut cursors_followed = 0;
    for seed in [3, 4, 8, 9, 13, 14] {
        let (mut model, database) = start(seed);
        for _ in 0..6 {
            let (mut query, before, _) = model.query();
            query.pages = None;
            let mut found = Vec::new();
            for page_number in 0.. {
                let page = search(&database, &query);
                found.extend(page.numbers.into_iter().flatten());
                query.after = page.next;
                if query.after.is_none() {
                    break;
                }
                if page_number < 4 {
                    model.change(&database);
                    cursors_followed += 1;
                }
            }
            let count = found.len();
            found.sort_unstable();
            found.dedup();
            assert_eq!(found.len(), count, "seed {seed}: a row came twice");
            let survivors =
                before.iter().filter(|&&number| model.rows.iter().any(|row| row.number == number));
            survivors.for_each(|number| assert!(found.contains(number), "seed {seed}: {query:?}"));
        }
    }
    assert!(cursors_followed > 50, "{cursors_followed}");
}
