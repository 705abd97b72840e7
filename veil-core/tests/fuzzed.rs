//! The fuzz targets, on their seeds and on seeded mutations of those.

mod support;
#[path = "../../fuzz/src/targets/mod.rs"]
mod targets;

use std::panic::catch_unwind;

fn mutate(input: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let at = random.usize(..input.len());
    let end = input.len().min(at + random.usize(1..24));
    match random.u8(..6) {
        0 => input[at] = random.choice([0, 1, 2, 0x7f, 0x80, 0xff]).unwrap(),
        1 => input.insert(at, random.u8(..)),
        2 => drop(input.splice(at..end, [0])),
        3 => drop(input.splice(at..at, input[at..end].to_vec())),
        _ => input[at] ^= 1 << random.u8(..8),
    }
}

fn exercise(seeds: Vec<Vec<u8>>, run: fn(&[u8]) -> bool, mutations: usize) {
    for seed in &seeds {
        assert!(run(seed), "a seed is refused: {}", seed.escape_ascii());
    }
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for mut input in seeds.into_iter().cycle().take(mutations) {
        (0..random.u8(1..4)).for_each(|_| mutate(&mut input, &mut random));
        let accepted = catch_unwind(|| run(&input));
        refused += usize::from(!accepted.unwrap_or_else(|_| panic!("on {}", input.escape_ascii())));
    }
    assert!(0 < refused && refused < mutations, "{refused} of {mutations} were refused");
}

#[test]
fn envelope() {
    exercise(targets::envelope::seeds(), targets::envelope::run, 5000);
}

#[test]
fn root() {
    exercise(targets::root::seeds(), targets::root::run, 20_000);
}

#[test]
fn contents() {
    exercise(targets::contents::seeds(), targets::contents::run, 20_000);
}

#[test]
fn runs() {
    exercise(targets::runs::seeds(), targets::runs::run, 50_000);
}

#[test]
fn database() {
    exercise(targets::database::seeds(), targets::database::run, 3000);
}

#[test]
fn pages() {
    exercise(targets::pages::seeds(), targets::pages::run, 2000);
}

#[test]
fn search() {
    exercise(targets::search::seeds(), targets::search::run, 2000);
}

#[test]
fn input() {
    exercise(targets::input::seeds(), targets::input::run, 10_000);
}
