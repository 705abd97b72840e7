//! Runs the observer, writes its tables into `docs/observer.md`, and fails if it beats chance.

use std::collections::BTreeSet;
use std::process::ExitCode;

use veil_core::scheme::Settings;
use veil_paper::baselines::Unpadded;
use veil_paper::multimap::{Data, EncryptedMultimap, bytes_of};
use veil_paper::observer::compression::{self, Attack};
use veil_paper::observer::devices::{Crowd, Habit, POPULAR_KEYS};
use veil_paper::observer::search::{self, Corpus, SearchedTable};
use veil_paper::observer::{self, FirstLookups, RepeatedLookups};
use veil_paper::report::{Outcome, Page, Section, Table, count, exit_code};
use veil_paper::veil::Veil;

const KEYS: usize = 500;
const VICTIMS: u64 = 40;
const RUNS: u64 = 20;
const LOOKUPS_A_DEVICE: u32 = 100;
const SECRETS: u64 = 40;
const SEARCHED_ROWS: usize = 10_000;
const SEARCHED_WORDS: usize = 1000;
const SEARCH_RUNS: u64 = 20;

fn veil(data: &Data, settings: Settings, seed: u64) -> Box<dyn EncryptedMultimap> {
    Box::new(Veil::new(data, settings, seed).expect("the settings are valid"))
}

fn percent(share: f64, decimals: usize) -> String {
    format!("{:.decimals$}%", 100.0 * share)
}

fn first_lookups(data: &Data) -> Section {
    let mut table = Table::new(["database", "key named", "larger or smaller half", "beats chance"]);
    table.row(["a blind guess".into(), percent(1.0 / KEYS as f64, 2), percent(0.5, 1), "".into()]);
    let mut missed = Vec::new();
    let mut observe = |name: &str, leaks, build: &dyn Fn(u64) -> Box<dyn EncryptedMultimap>| {
        let score = FirstLookups::observe(data, &*build(0), (1..=VICTIMS).map(build));
        let share = |right: u32| f64::from(right) / f64::from(score.lookups);
        let beats_chance = score.beats_chance(KEYS);
        table.row([
            name.into(),
            percent(share(score.named), 2),
            percent(share(score.sized), 1),
            if beats_chance { "yes" } else { "no" }.into(),
        ]);
        if beats_chance != leaks {
            missed.push(format!("{name}: {score:?}"));
        }
    };
    observe("encrypted, not padded", true, &|seed| Box::new(Unpadded::new(data, seed)));
    for (name, settings) in observer::modes() {
        observe(name, false, &|seed| veil(data, settings, seed));
    }
    observe("Veil, if the observer had the map key", true, &|_| veil(data, Settings::NONE, 0));
    Section { missed, ..table.into() }
}

fn repeated_lookups(data: &Data) -> Section {
    let mut table =
        Table::new(["lookups seen", "most popular key named", "top ten named", "lookups named"]);
    for lookups in [10, 100, 1000, 10_000, 50_000] {
        let observe = |seed| {
            RepeatedLookups::observe(data, &*veil(data, Settings::NONE, seed), lookups, !seed)
        };
        let runs: Vec<RepeatedLookups> = (0..RUNS).map(observe).collect();
        let mean = |of: fn(&RepeatedLookups) -> f64| {
            percent(runs.iter().map(of).sum::<f64>() / RUNS as f64, 0)
        };
        table.row([
            count(lookups.into()),
            mean(|run| run.most_popular_named),
            mean(|run| run.top_ten_named),
            mean(|run| run.lookups_named),
        ]);
    }
    table.into()
}

fn several_devices() -> Section {
    let data = observer::data(KEYS, 20);
    let mut table = Table::new([
        "devices",
        "cache",
        "lookups seen, a device",
        "most popular: chance",
        "by counts",
        "with order",
        "top ten: chance",
        "by counts",
        "with order",
    ]);
    let mut missed = Vec::new();
    let popular_first = format!("on, top {POPULAR_KEYS} first");
    for (devices, runs) in [(1, 1000), (2, 1000), (10, 400), (100, 100)] {
        for (name, habit) in
            [("off", Habit::NoCache), ("on", Habit::Cache), (&popular_first, Habit::PopularFirst)]
        {
            let score =
                Crowd { devices, lookups_each: LOOKUPS_A_DEVICE, habit }.observe(&data, runs);
            let attacks = [score.chance, score.by_counts, score.with_order];
            let shares =
                [attacks.map(|named| named.most_popular), attacks.map(|named| named.top_ten)];
            let start = [devices.to_string(), name.into(), format!("{:.0}", score.lookups_seen)];
            table.row(
                start.into_iter().chain(shares.concat().into_iter().map(|share| percent(share, 1))),
            );
            let counts_tell = devices == 1 && score.beats_chance(score.by_counts);
            if habit != Habit::NoCache && (score.most_repeats > 1 || counts_tell) {
                missed.push(format!("{devices} devices, cache {name}: {score:?}"));
            }
        }
    }
    Section { missed, ..table.into() }
}

fn inserted_guesses() -> Section {
    let rows_with_secret = [1, 5, 50];
    let mut table = Table::new(["table", "secret in 1 row", "in 5 rows", "in 50 rows"]);
    let blind = percent(1.0 / compression::CANDIDATES as f64, 1);
    table.row(["a blind guess".into(), blind.clone(), blind.clone(), blind]);
    let mut missed = Vec::new();
    for (name, attack) in [
        ("not compressed, exact shape", Attack { compress: false, ..Attack::EXACT }),
        ("compressed, exact shape", Attack::EXACT),
        ("compressed, in steps", Attack::STEPS),
        ("compressed, in steps, at a step's edge", Attack::EDGE),
    ] {
        let scores = rows_with_secret.map(|rows| attack.score(rows, SECRETS));
        if !attack.compress && scores.iter().any(|score| score.shapes_differed > 0) {
            missed.push(format!("{name}: {scores:?}"));
        }
        let shares = scores.map(|score| percent(score.named / SECRETS as f64, 1));
        table.row([name.into()].into_iter().chain(shares));
    }
    Section { missed, ..table.into() }
}

fn paging(corpus: &Corpus) -> Section {
    let victim = SearchedTable::new(corpus, 1);
    let mut table =
        Table::new(["search", "rows", "first page", "`pages: 3`", "to the end", "bytes a lookup"]);
    let mut sizes = BTreeSet::new();
    for (name, query) in corpus.examples() {
        let whole = victim.to_the_end(&query);
        let [first, three] = [1, 3].map(|pages| victim.first_pages(&query, pages));
        let all = whole.lookups.iter().chain(&first).chain(&three);
        sizes.extend(all.map(|lookup| (lookup.len(), bytes_of(lookup))));
        let counts = [whole.rows, first.len(), three.len(), whole.lookups.len()];
        let figures = counts.into_iter().chain([bytes_of(&first[0]) as usize]);
        table.row([name.into()].into_iter().chain(figures.map(|figure| count(figure as f64))));
    }
    let missed = (sizes.len() > 1).then(|| format!("searches differ in traffic: {sizes:?}"));
    Section { missed: missed.into_iter().collect(), ..table.into() }
}

fn order_of_pages(corpus: &Corpus) -> Section {
    let victim = SearchedTable::new(corpus, 1);
    let mut table = Table::new(["ranges seen", "neighbours known", "longest stretch in order"]);
    let runs = search::order_learned(&victim, &[1, 10, 30, 100], SEARCH_RUNS);
    for learned in runs {
        let shares = [learned.neighbours, learned.longest_stretch].map(|share| percent(share, 0));
        table.row([count(learned.ranges as f64)].into_iter().chain(shares));
    }
    table.into()
}

fn repeated_searches(corpus: &Corpus) -> Section {
    let [own, seen] = [0, 1].map(|seed| SearchedTable::new(corpus, seed).first_lookups(corpus));
    let mut table = Table::new(["searches seen", "busiest page named", "page named", "word named"]);
    for searches in [10, 100, 1000, 10_000, 100_000] {
        let named = search::words_named(&own, &seen, searches, SEARCH_RUNS);
        let shares = [named.busiest_page, named.page, named.word].map(|share| percent(share, 0));
        table.row([count(searches as f64)].into_iter().chain(shares));
    }
    table.into()
}

fn run() -> Outcome {
    let data = observer::data(KEYS, 2000);
    let corpus = Corpus::new(SEARCHED_ROWS, SEARCHED_WORDS);
    let sections: [(&str, &dyn Fn() -> Section); 7] = [
        ("first", &|| first_lookups(&data)),
        ("repeated", &|| repeated_lookups(&data)),
        ("devices", &several_devices),
        ("guesses", &inserted_guesses),
        ("paging", &|| paging(&corpus)),
        ("order", &|| order_of_pages(&corpus)),
        ("searches", &|| repeated_searches(&corpus)),
    ];
    let names = sections.map(|(name, _)| name);
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("there is no table {unknown}; there are {}", names.join(", ")).into());
    }
    let mut page = Page::new("observer.md");
    for (name, measure) in sections {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            page.write(name, measure())?;
        }
    }
    page.finish()
}

fn main() -> ExitCode {
    exit_code(run())
}
