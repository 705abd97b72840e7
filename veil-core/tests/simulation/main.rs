//! Three clients write, read and maintain one database at once, while every store call can be
//! delayed, fail, lose its reply, land late or be the client's last. All is decided by the seed.
//!
//! `VEIL_SEEDS=10000 cargo test -p veil-core --test simulation` runs more than the default 200.
//! `VEIL_FIRST_SEED` says where they start, to split a long run or to repeat one seed.

#[path = "../support/mod.rs"]
mod support;

mod client;
mod formats;
mod members;
mod model;
mod network;
mod rows;
mod storage;

use std::rc::Rc;
use std::task::{Context, Waker};

use client::{Client, Task};
use formats::{FormatWatch, Reached, Storage};
use model::Model;
use network::{Bug, Network, Observer};
use support::*;
use veil_core::FormatVersion;
use veil_core::scheme::Settings;
use veil_core::table::PlaceRows;

const CLIENTS: usize = 3;
const STEPS_PER_CLIENT: usize = 25;

#[derive(Default)]
struct Tally {
    acknowledged: usize,
    lost_replies: usize,
    plain_failures: usize,
    crashes: usize,
    searches: usize,
    kept_answers: usize,
    removals: usize,
    reached: Reached,
}

fn simulate(seed: u64, bug: Option<Bug>, tally: &mut Tally) -> Result<(), String> {
    let mut random = fastrand::Rng::with_seed(seed);
    let base =
        if seed % 4 < 2 { Settings::NONE } else { Settings { qa: None, ..explicit(1.0, 1.0, 2) } };
    let settings = random.choice(every_mode(base)).unwrap();
    let world = World::new(seed);
    let storage = Storage::ALL[seed as usize / 4 % Storage::ALL.len()];
    let is_table = seed.is_multiple_of(2);
    let may_search = is_table && storage.at_first().version != Some(FormatVersion::V1);
    let places = [None, Some(PlaceRows::Local), Some(PlaceRows::Host), Some(PlaceRows::Host)];
    let place_rows = random.choice(places).unwrap().filter(|_| may_search);
    let model = Rc::new(Model::new(is_table, place_rows));
    let builder = model.first_contents(settings, &mut random).with_format(storage.at_first());
    let database = world.create_from(builder.unwrap());
    for client in 0..CLIENTS {
        model.observe(&world);
        block_on(database.add_secret(&members::client_secret(client))).unwrap();
    }
    let watch = FormatWatch::new(storage, &world, std::mem::take(&mut tally.reached));
    let network = Rc::new(Network::new(world.clone(), model.clone(), watch, random.fork(), bug));

    let clients: Vec<Rc<Client>> = (0..CLIENTS)
        .map(|number| {
            Client::new(number, &network, &model, storage, random.fork(), STEPS_PER_CLIENT, seed)
        })
        .collect();
    let mut tasks: Vec<(Rc<Client>, Task)> =
        clients.iter().map(|client| (client.clone(), client.clone().run())).collect();
    while !tasks.is_empty() {
        world.runtime.now.set(world.runtime.now.get() + 100);
        network.deliver_late_write();
        let turn = random.usize(..tasks.len());
        let (client, task) = &mut tasks[turn];
        if random.u32(..250) == 0 {
            // Dropping the future is a crash wherever it stood. Only the device survives.
            *task = client.clone().run();
            tally.crashes += 1;
        } else if let std::task::Poll::Ready(outcome) =
            task.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        {
            outcome?;
            drop(tasks.swap_remove(turn));
        }
        model.verdict()?;
    }
    network.deliver_all_late_writes();
    model.verdict()?;
    tally.plain_failures += model.plain_failures();
    tally.searches += model.whole_searches.get();
    tally.kept_answers +=
        clients.iter().map(|client| client.keeping.answers.hits.get()).sum::<usize>();
    tally.removals += network.members.borrow().removals;
    tally.lost_replies += network.lost_replies.get();
    tally.reached = std::mem::take(&mut network.watch.borrow_mut().reached);
    tally.acknowledged += model.check_at_rest(&world)?;
    Ok(())
}

fn seeds(by_default: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let first = number("VEIL_FIRST_SEED").unwrap_or(0);
    first..first + number("VEIL_SEEDS").unwrap_or(by_default)
}

#[test]
fn nothing_is_lost_or_applied_twice() {
    let range = seeds(200);
    let seeds = range.end - range.start;
    let mut tally = Tally::default();
    for seed in range {
        simulate(seed, None, &mut tally).unwrap_or_else(|failure| panic!("seed {seed}: {failure}"));
    }
    let Tally {
        acknowledged,
        lost_replies,
        plain_failures,
        crashes,
        searches,
        kept_answers,
        removals,
        reached,
    } = tally;
    println!(
        "{seeds} seeds: {acknowledged} writes acknowledged, {lost_replies} replies lost, {plain_failures} plain failures, {crashes} crashes, {searches} searches, {kept_answers} kept answers, {removals} removals\n{reached:?}"
    );
    assert!(
        acknowledged > 10 * seeds as usize
            && lost_replies > seeds as usize
            && plain_failures > seeds as usize / 2
            && crashes > seeds as usize
            && kept_answers > 3 * seeds as usize
            && searches > seeds as usize / 2
            && removals > seeds as usize / 20
    );
    assert!(
        reached.rebuilds > seeds as usize
            && reached.new_segments > seeds as usize
            && reached.merges > seeds as usize / 2
            && reached.layers_with_dictionary > seeds as usize / 2
            && reached.upgrades > seeds as usize / 10
            && reached.overtaken_upgrades > seeds as usize / 100
    );
}

#[test]
fn planted_bugs_are_caught() {
    for bug in [Bug::NoPrecondition, Bug::FalseAcknowledgement, Bug::DroppedCell, Bug::FalseRefusal]
    {
        let caught = (0..20)
            .filter(|&seed| simulate(seed, Some(bug), &mut Tally::default()).is_err())
            .count();
        assert!(caught >= 10, "{bug:?} was caught by only {caught} of 20 seeds");
    }
}
