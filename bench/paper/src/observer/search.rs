//! A host that watches the searches of a table whose pages it holds.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use fastrand::Rng;
use futures_executor::block_on;
use veil_core::host::Resources;
use veil_core::scheme::Settings;
use veil_core::table::{Field, PlaceRows, Rows, SearchOptions, SortKind};
use veil_core::{Builder, Comparison, Condition, Database, Operand, Query, Result};

use crate::multimap::Request;
use crate::store::RecordingStore;
use crate::veil::create;

const WORDS_IN_A_ROW: usize = 8;
const LETTERS_IN_A_WORD: usize = 7;
const AMOUNTS: u32 = 1_000_000;
/// The share of all amounts that a range spans.
const RANGE_SHARE: u32 = 10;

/// The requests of one lookup.
pub type Traffic = Vec<Request>;

/// Draws number `k`, from 0, in proportion to 1 / (k + 1).
struct Popularity {
    running_totals: Vec<f64>,
}

impl Popularity {
    fn of(number: usize) -> f64 {
        1.0 / (number + 1) as f64
    }

    fn new(count: usize) -> Self {
        let add = |total: &mut f64, number| {
            *total += Self::of(number);
            Some(*total)
        };
        Self { running_totals: (0..count).scan(0.0, add).collect() }
    }

    fn draw(&self, random: &mut Rng) -> usize {
        let point = random.f64() * self.running_totals[self.running_totals.len() - 1];
        self.running_totals.partition_point(|&total| total < point)
    }
}

/// Rows of random words and an amount.
pub struct Corpus {
    /// The most frequent first.
    words: Vec<String>,
    rows: Rows,
}

impl Corpus {
    pub fn new(row_count: usize, word_count: usize) -> Self {
        let mut random = Rng::with_seed(0);
        let word = |_| (0..LETTERS_IN_A_WORD).map(|_| random.lowercase()).collect();
        let words: Vec<String> = (0..word_count).map(word).collect();
        let popularity = Popularity::new(word_count);
        let mut rows = Rows { columns: vec!["text".into(), "amount".into()], ..Rows::default() };
        for _ in 0..row_count {
            let text: Vec<&str> =
                (0..WORDS_IN_A_ROW).map(|_| &*words[popularity.draw(&mut random)]).collect();
            let cells = [text.join(" "), random.u32(..AMOUNTS).to_string()];
            rows.push(cells.iter().map(|cell| Field::Text(cell.as_bytes()))).expect("it is small");
        }
        Self { words, rows }
    }

    /// Searches with answers of every size.
    pub fn examples(&self) -> [(&'static str, Query); 8] {
        [
            ("an absent word", word_query("0")),
            ("the rarest word", word_query(&self.words[self.words.len() - 1])),
            ("the 20th word", word_query(&self.words[19])),
            ("the commonest word", word_query(&self.words[0])),
            ("an empty range", range_query(AMOUNTS, 2 * AMOUNTS)),
            ("a tenth of the amounts", range_query(0, AMOUNTS / 10)),
            ("half of the amounts", range_query(0, AMOUNTS / 2)),
            ("browsing", Query::default()),
        ]
    }
}

fn word_query(word: &str) -> Query {
    let mut query = Query::default();
    query.text = word.into();
    query
}

fn range_query(from: u32, to: u32) -> Query {
    let bound = |comparison, amount: u32| Condition {
        column: "amount".into(),
        comparison,
        operand: Operand::Number(amount.to_string()),
    };
    let mut query = Query::default();
    query.conditions = vec![bound(Comparison::AtLeast, from), bound(Comparison::Less, to)];
    query.order_by = Some("amount".into());
    query
}

pub struct SearchedTable {
    database: Database,
    store: Rc<RecordingStore>,
}

pub struct WholeAnswer {
    pub rows: usize,
    pub lookups: Vec<Traffic>,
}

impl SearchedTable {
    pub fn new(corpus: &Corpus, seed: u64) -> Self {
        let mut options = SearchOptions::default();
        options.columns = vec!["text".into()];
        options.sorts = vec![("amount".into(), SortKind::Number)];
        options.place_rows = Some(PlaceRows::Host);
        let build = || -> Result<_> {
            let builder = Builder::new(&[], Settings::NONE, Resources::default())?;
            let mut builder = builder.with_search(options)?;
            builder.add_rows(&corpus.rows)?;
            create(builder, seed)
        };
        let (database, store) = build().expect("the table is valid");
        Self { database, store }
    }

    /// The lookups of one call that asks for so many pages.
    pub fn first_pages(&self, query: &Query, pages: u32) -> Vec<Traffic> {
        let mut query = query.clone();
        query.pages = Some(pages);
        block_on(self.database.search(&query)).expect("the store is honest");
        let requests_per_lookup = self.database.stats().figures.fanout as usize;
        self.store.take_requests().chunks(requests_per_lookup).map(<[Request]>::to_vec).collect()
    }

    pub fn to_the_end(&self, query: &Query) -> WholeAnswer {
        let mut query = query.clone();
        let mut answer = WholeAnswer { rows: 0, lookups: Vec::new() };
        loop {
            let page = block_on(self.database.search(&query)).expect("the store is honest");
            answer.rows += page.numbers.len();
            answer.lookups.push(self.store.take_requests());
            if page.next.is_none() {
                return answer;
            }
            query.after = page.next;
        }
    }

    /// For each word, the traffic of its first page.
    pub fn first_lookups(&self, corpus: &Corpus) -> Vec<Traffic> {
        corpus.words.iter().map(|word| self.first_pages(&word_query(word), 1).remove(0)).collect()
    }
}

/// Shares from 0 to 1 of a sorted column's pages.
#[derive(Clone, Copy, Debug, Default)]
pub struct OrderLearned {
    pub ranges: usize,
    /// Pairs of neighbouring pages that were read one after the other.
    pub neighbours: f64,
    pub longest_stretch: f64,
}

/// Random ranges are each paged to their end, and the observer notes which traffic follows which.
/// Gives the means of `runs`, after each of the ascending `counts` of ranges.
pub fn order_learned(victim: &SearchedTable, counts: &[usize], runs: u64) -> Vec<OrderLearned> {
    // Only to mark what the observer has noted.
    let true_order = victim.to_the_end(&range_query(0, AMOUNTS)).lookups;
    let pair_count = (true_order.len() - 1) as f64;
    let mut means: Vec<OrderLearned> =
        counts.iter().map(|&ranges| OrderLearned { ranges, ..OrderLearned::default() }).collect();
    for seed in 0..runs {
        let mut random = Rng::with_seed(seed);
        let mut noted_pairs = BTreeSet::new();
        let mut ranges_seen = 0;
        for mean in &mut means {
            for _ in ranges_seen..mean.ranges {
                let width = AMOUNTS / RANGE_SHARE;
                let from = random.u32(..AMOUNTS - width);
                let lookups = victim.to_the_end(&range_query(from, from + width)).lookups;
                noted_pairs.extend(lookups.windows(2).map(<[Traffic]>::to_vec));
            }
            ranges_seen = mean.ranges;
            let known: Vec<bool> =
                true_order.windows(2).map(|pair| noted_pairs.contains(pair)).collect();
            let stretches = || known.split(|is_known| !is_known).map(<[bool]>::len);
            let share = |pairs: usize| pairs as f64 / pair_count / runs as f64;
            mean.neighbours += share(stretches().sum());
            mean.longest_stretch += share(stretches().max().unwrap_or(0));
        }
    }
    means
}

/// Shares from 0 to 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct WordsNamed {
    /// Of runs.
    pub busiest_page: f64,
    /// Of searches.
    pub page: f64,
    pub word: f64,
}

/// Words are searched as often as they occur. From its `own` build the observer knows which share a
/// page, and so how busy each page should be. It ranks the traffic that it has `seen` likewise, and
/// names each page's most popular word. Both lists are [`SearchedTable::first_lookups`].
pub fn words_named(own: &[Traffic], seen: &[Traffic], searches: usize, runs: u64) -> WordsNamed {
    let mut pages = grouped_by_traffic(own, 0..own.len());
    let popularity_of = |words: &[usize]| words.iter().copied().map(Popularity::of).sum::<f64>();
    pages.sort_by(|one, other| popularity_of(other).total_cmp(&popularity_of(one)));

    let popularity = Popularity::new(own.len());
    let mut named = WordsNamed::default();
    let share = |right: usize| right as f64 / searches as f64 / runs as f64;
    for seed in 0..runs {
        let mut random = Rng::with_seed(seed);
        // The words are kept only to mark the guesses.
        let mut groups =
            grouped_by_traffic(seen, (0..searches).map(|_| popularity.draw(&mut random)));
        groups.sort_by_key(|words| Reverse(words.len()));
        if pages[0].contains(&groups[0][0]) {
            named.busiest_page += 1.0 / runs as f64;
        }
        for (searched, guessed) in groups.iter().zip(&pages) {
            named.page += share(searched.iter().filter(|word| guessed.contains(word)).count());
            named.word += share(searched.iter().filter(|&&word| word == guessed[0]).count());
        }
    }
    named
}

fn grouped_by_traffic(traffic: &[Traffic], words: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
    let mut groups: BTreeMap<&Traffic, Vec<usize>> = BTreeMap::new();
    for word in words {
        groups.entry(&traffic[word]).or_default().push(word);
    }
    groups.into_values().collect()
}
