//! Small, seeded runs of what the benchmarks claim.

use std::collections::BTreeSet;

use veil_bench_data::Skew;
use veil_core::scheme::Settings;
use veil_paper::baselines::{DprfMm, Unpadded, XorMm};
use veil_paper::experiments::{self, Lab};
use veil_paper::multimap::{Data, EncryptedMultimap, bytes_of};
use veil_paper::observer::compression::Attack;
use veil_paper::observer::devices::{Crowd, Habit};
use veil_paper::observer::search::{self, Corpus, SearchedTable};
use veil_paper::observer::{self, FirstLookups, RepeatedLookups};
use veil_paper::veil::Veil;

fn skewed(records: usize) -> Data {
    Data { volumes: Skew::USUAL.volumes(records), value_bytes: 10 }
}

/// Checks every key's answer, and returns each kind of traffic seen as requests and bytes.
fn traffic(data: &Data, multimap: &dyn EncryptedMultimap) -> Vec<(usize, u64)> {
    let look_up = |key| {
        let lookup = multimap.look_up(key);
        assert_eq!(lookup.values, data.values(key), "key {key}");
        (lookup.requests.len(), bytes_of(&lookup.requests))
    };
    Vec::from_iter(BTreeSet::from_iter(data.keys().chain([Data::ABSENT_KEY]).map(look_up)))
}

#[test]
fn dprf_mm_answers_from_two_slots_a_record_and_its_stash() {
    let data = skewed(3000);
    let slots = 2 * data.volume(data.largest_key()) as usize;
    for (sa, has_stash) in [(1.2, true), (2.6, false)] {
        let multimap = DprfMm::new(&data, sa, 0);
        assert_eq!(traffic(&data, &multimap), [(slots, slots as u64 * 34)]);
        let costs = multimap.costs();
        assert_eq!((costs.sa, costs.sr > 0.0), (sa, has_stash));
    }
}

#[test]
fn xor_mm_answers_from_three_slots_a_record_even_after_a_failed_filter() {
    // Small filters often fail to peel.
    for (records, seed) in (0..20).map(|seed| (1000, seed)).chain([(1, 0)]) {
        let data = skewed(records);
        let slots = 3 * data.volume(data.largest_key()) as usize;
        assert_eq!(traffic(&data, &XorMm::new(&data, seed)), [(slots, slots as u64 * 26)]);
    }
}

#[test]
fn the_observer_names_keys_from_sizes_and_from_a_known_map() {
    let data = observer::data(60, 300);
    let unpadded = Unpadded::new(&data, 0);
    assert!(traffic(&data, &unpadded).len() > 30);
    let victims = (1..5).map(|seed| Box::new(Unpadded::new(&data, seed)) as _);
    let score = FirstLookups::observe(&data, &unpadded, victims);
    assert!(score.beats_chance(60) && score.named > score.lookups / 2, "{score:?}");

    let same_map = || Veil::new(&data, Settings::NONE, 0).unwrap();
    let score = FirstLookups::observe(&data, &same_map(), [Box::new(same_map()) as _].into_iter());
    assert!(score.beats_chance(60) && score.named > 55, "{score:?}");
}

#[test]
fn the_observer_does_no_better_than_chance_on_veils_first_lookups() {
    let data = observer::data(60, 300);
    for (name, settings) in observer::modes() {
        let build = |seed| Veil::new(&data, settings, seed).unwrap();
        assert_eq!(traffic(&data, &build(0)).len(), 1, "{name}");
        let victims = (1..=20).map(|seed| Box::new(build(seed)) as _);
        let score = FirstLookups::observe(&data, &build(0), victims);
        assert!(!score.beats_chance(60), "{name}: {score:?}");
    }
}

#[test]
fn repeated_lookups_give_veils_popular_keys_away() {
    let data = observer::data(60, 300);
    let veil = Veil::new(&data, Settings::NONE, 0).unwrap();
    let score = RepeatedLookups::observe(&data, &veil, 3000, 0);
    assert!(score.most_popular_named == 1.0 && score.lookups_named > 0.4, "{score:?}");
}

#[test]
fn a_cache_hides_one_devices_counts_but_not_their_order_or_a_crowds() {
    let data = observer::data(200, 10);
    let observe =
        |devices, habit, runs| Crowd { devices, lookups_each: 100, habit }.observe(&data, runs);
    let uncached = observe(1, Habit::NoCache, 100);
    assert!(uncached.by_counts.most_popular > 0.8, "{uncached:?}");
    let alone = observe(1, Habit::Cache, 100);
    assert!(alone.most_repeats == 1 && !alone.beats_chance(alone.by_counts), "{alone:?}");
    assert!(alone.beats_chance(alone.with_order), "{alone:?}");
    let crowd = observe(30, Habit::Cache, 5);
    assert!(crowd.most_repeats == 1 && crowd.by_counts.top_ten > 0.7, "{crowd:?}");
}

#[test]
fn placements_meet_their_targets_on_the_papers_data() {
    assert_eq!(experiments::targets(&mut Lab::default()).missed, [""; 0]);
}

#[test]
fn default_options_keep_their_promises_on_a_tenth_of_the_rows() {
    assert_eq!(experiments::defaults::scaled_down(10).missed, [""; 0]);
}

#[test]
fn inserted_guesses_find_a_repeated_secret_only_under_compression() {
    const SECRETS: u64 = 4;
    let control = Attack { compress: false, ..Attack::EXACT }.score(50, SECRETS);
    assert_eq!(control.shapes_differed, 0);
    for attack in [Attack::EXACT, Attack::EDGE] {
        let score = attack.score(50, SECRETS);
        assert!(score.named >= 3.0, "{score:?}");
    }
}

#[test]
fn a_first_page_shows_no_size_but_paging_and_repeats_do() {
    let corpus = Corpus::new(3000, 100);
    let [own, victim] = [0, 1].map(|seed| SearchedTable::new(&corpus, seed));
    let mut sizes = BTreeSet::new();
    let mut lookups_to_the_end = BTreeSet::new();
    for (name, query) in corpus.examples() {
        let lookups = victim.first_pages(&query, 3);
        assert_eq!(lookups.len(), 3, "{name}");
        sizes.extend(lookups.iter().map(|lookup| (lookup.len(), bytes_of(lookup))));
        lookups_to_the_end.insert(victim.to_the_end(&query).lookups.len());
    }
    assert_eq!(sizes.len(), 1);
    assert!(lookups_to_the_end.len() > 2, "{lookups_to_the_end:?}");

    let learned = search::order_learned(&victim, &[1, 60], 1);
    assert!(learned[0].neighbours < 0.3 && learned[1].neighbours > 0.7, "{learned:?}");
    let [own, seen] = [own, victim].map(|table| table.first_lookups(&corpus));
    let named = search::words_named(&own, &seen, 10_000, 1);
    assert!(named.busiest_page == 1.0 && named.word > 0.2, "{named:?}");
}
