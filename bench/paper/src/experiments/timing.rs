//! Experiments 10 to 12: times, by fanout.

use veil_bench_data::Skew;
use veil_core::scheme::Strategy;

use super::Lab;
use super::builds::{BASELINES, Built, Scheme};
use super::placements::Setup;
use super::sweeps::FANOUTS;
use crate::report::{Section, Series, Sweep, Table, Unit};

/// Balanced Veil-O is left out: its nine flows at each fanout would take longer than all the rest.
fn by_fanout(mut figure: impl FnMut(Setup) -> f64) -> Vec<Series> {
    let modes = [
        ("Veil, greedy", Setup::USUAL),
        ("Veil, balanced", Setup::USUAL.by(Strategy::Balanced)),
        ("Veil-O, greedy", Setup::USUAL.veil_o(2)),
    ];
    let series = modes.map(|(name, setup)| {
        let values = FANOUTS.map(|fanout| figure(Setup { fanout: fanout as u32, ..setup }));
        Series::measured(name, values)
    });
    series.into()
}

fn sweep(name: &'static str, title: &'static str, series: Vec<Series>) -> Section {
    Sweep { name, title, unit: Unit::Time, setting: "f", steps: FANOUTS.into(), series }.into()
}

/// `paper` has a figure for each baseline.
fn beside_baselines(
    lab: &mut Lab,
    (name, title): (&'static str, &'static str),
    paper: [&str; 3],
    figure: fn(Built) -> f64,
) -> Section {
    let mut measure = |scheme| figure(lab.build(Skew::USUAL, scheme));
    let series = by_fanout(|setup| measure(Scheme::Veil(setup.settings())));
    let mut table = Table::new(["baseline", "paper", "measured"]);
    for ((name, scheme), paper) in BASELINES.into_iter().zip(paper) {
        table.row([name.into(), paper.into(), format!("{:.2}", measure(scheme))]);
    }
    sweep(name, title, series).and(table)
}

pub fn bucket_creation(lab: &mut Lab) -> Section {
    let series = by_fanout(|setup| lab.place(setup).seconds);
    sweep("placement-time", "Seconds to map and place, by fanout", series)
}

pub fn set_up(lab: &mut Lab) -> Section {
    let names = ("set-up-time", "Seconds to build, encrypt and store, by fanout");
    beside_baselines(lab, names, ["155", "210", "124"], |built| built.set_up_seconds)
}

pub fn lookup(lab: &mut Lab) -> Section {
    let names = ("lookup-time", "Microseconds for a lookup, by fanout");
    beside_baselines(lab, names, ["63,000", "201,000", "33,100"], |built| {
        1e6 * built.lookup_seconds
    })
}
