//! Under the same faults: updates that race, and upserts and deletions that race a reindex or a
//! replacement, or wait offline through one.

mod client;
mod model;
mod own_outbox;
mod values;

use std::cell::RefCell;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use client::{Client, random_indexes, whole_table};
use model::{Model, Step, encode};
use veil_core::Builder;
use veil_core::host::Resources;
use veil_core::scheme::Settings;
use veil_core::table::{PlaceRows, SearchOptions};

use crate::client::Task;
use crate::formats::{FormatWatch, Storage};
use crate::network::{Bug, Network, Observer};
use crate::support::*;

const CLIENTS: usize = 3;
const STEPS_PER_CLIENT: usize = 20;
const SEEDS: u64 = 60;

#[derive(Debug, Default)]
struct Reached {
    updates: usize,
    /// Updates that found their row changed, and started over.
    repeated_edits: usize,
    waiting_writes: usize,
    /// Reindexes that carried over a write made during them.
    overtaken_reindexes: usize,
    replacements: usize,
    kept_answers: usize,
}

fn network_to(
    world: &World,
    observer: Rc<dyn Observer>,
    seed: u64,
    bug: Option<Bug>,
) -> Rc<Network> {
    let watch = FormatWatch::new(Storage::Format2, world, Default::default());
    Rc::new(Network::new(world.clone(), observer, watch, fastrand::Rng::with_seed(!seed), bug))
}

/// Runs each client a little at a time, and now and then starts one again, as after a crash.
fn run_clients(
    network: &Network,
    start: &dyn Fn(usize) -> Task,
    verdict: &dyn Fn() -> Result<(), String>,
    random: &mut fastrand::Rng,
) -> Result<(), String> {
    let clock = &network.world.runtime.now;
    let mut tasks: Vec<(usize, Task)> =
        (0..CLIENTS).map(|client| (client, start(client))).collect();
    while !tasks.is_empty() {
        clock.set(clock.get() + 100);
        network.deliver_late_write();
        let turn = random.usize(..tasks.len());
        let (client, task) = &mut tasks[turn];
        if random.u32(..250) == 0 {
            *task = start(*client);
        } else if let Poll::Ready(outcome) =
            task.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        {
            verdict()?;
            outcome?;
            drop(tasks.swap_remove(turn));
        }
        verdict()?;
    }
    network.deliver_all_late_writes();
    verdict()
}

fn first_table(seed: u64, model: &Model, random: &mut fastrand::Rng) -> veil_core::Result<Builder> {
    let mut builder = Builder::new(&random_indexes(random), Settings::NONE, Resources::default())?;
    if seed % 5 < 3 {
        builder = builder.with_id("id")?;
    }
    if !seed.is_multiple_of(5) {
        let mut search = SearchOptions::default();
        search.columns = vec!["tag".into()];
        search.place_rows = seed.is_multiple_of(2).then_some(PlaceRows::Host);
        builder = builder.with_search(search)?;
    }
    let rows = whole_table(0, random);
    builder.add_rows(&encode(&rows, false))?;
    model.begin(rows.into_iter().map(Step::Insert).collect());
    Ok(builder)
}

fn simulate(seed: u64, bug: Option<Bug>, reached: &Rc<RefCell<Reached>>) -> Result<(), String> {
    let mut random = fastrand::Rng::with_seed(seed);
    let (world, model) = (World::new(seed), Rc::new(Model::default()));
    world.create_from(first_table(seed, &model, &mut random).unwrap());
    let network = network_to(&world, model.clone(), seed, bug);
    let clients = [(); CLIENTS]
        .map(|()| Client::new(&network, &model, reached, random.fork(), STEPS_PER_CLIENT, seed));
    run_clients(
        &network,
        &|client| clients[client].clone().run(),
        &|| model.verdict(),
        &mut random,
    )?;
    let hits = clients.iter().map(|client| client.keeping.answers.hits.get());
    reached.borrow_mut().kept_answers += hits.sum::<usize>();
    Ok(())
}

#[test]
fn each_call_affects_the_rows_that_it_meant() {
    let seeds = crate::seeds(SEEDS);
    let count = seeds.clone().count();
    let reached = Rc::default();
    for seed in seeds {
        simulate(seed, None, &reached).unwrap_or_else(|failure| panic!("seed {seed}: {failure}"));
    }
    let reached = reached.borrow();
    println!("{count} seeds: {reached:?}");
    assert!(
        reached.updates > 3 * count
            && reached.repeated_edits > count / 2
            && reached.waiting_writes > count
            && reached.overtaken_reindexes > count / 2
            && reached.kept_answers > count
            && reached.replacements > count / 3
    );
}

#[test]
fn planted_bugs_are_caught() {
    for bug in [Bug::NoPrecondition, Bug::FalseAcknowledgement] {
        let is_caught = |&seed: &u64| simulate(seed, Some(bug), &Rc::default()).is_err();
        let caught = (0..10).filter(is_caught).count();
        assert!(caught >= 5, "{bug:?} was caught by only {caught} of 10 seeds");
    }
}
