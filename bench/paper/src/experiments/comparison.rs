//! Experiment 7: Veil beside dprfMM and XorMM.

use veil_bench_data::{SKEWED_ROWS, Skew};
use veil_core::scheme::{Settings, Strategy};

use super::Lab;
use super::builds::{BASELINES, Scheme};
use super::placements::{STRATEGIES, Setup};
use crate::report::{Section, Table, count};

/// The paper's SR, CSA and SSA for the three baselines, Veil and Veil-O.
const PAPER: [(Skew, [&str; 5]); 2] = [
    (
        Skew::NONE,
        [
            "5.9e-5, 1.5e-5, 1.000",
            "0, 1.3e-9, 1.000",
            "0, 2.2e-8, 1.000",
            "0.056, 0.023, 1.020",
            "0.056, 0.0033, 1.041",
        ],
    ),
    (
        Skew::USUAL,
        [
            "5.0e-7, 1.4e-5, 1.000",
            "0, 1.3e-9, 1.000",
            "0, 2.2e-8, 1.000",
            "4.3e-7, 2.7e-7, 1.018",
            "3.7e-7, 2.7e-8, 1.031",
        ],
    ),
];

fn share(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        0.001.. => format!("{value:.3}"),
        _ => format!("{value:.1e}"),
    }
}

fn stash_ratios(lab: &mut Lab) -> Table {
    let mut table = Table::new(["SR, in records", "paper", "greedy", "balanced", "greedy, f 12"]);
    for (skew, sa, paper) in [
        (Skew::NONE, 1.2, 0.056),
        (Skew::NONE, 2.0, 4.566e-5),
        (Skew::USUAL, 1.2, 4.26e-7),
        (Skew::USUAL, 2.0, 0.0),
    ] {
        let setup = Setup { skew, sa, ..Setup::USUAL };
        let measured = [setup, setup.by(Strategy::Balanced), Setup { fanout: 12, ..setup }]
            .map(|setup| share(lab.place(setup).stash() / SKEWED_ROWS as f64));
        let label = format!("skew {}, SA {sa}", skew.name);
        table.row([label, share(paper)].into_iter().chain(measured));
    }
    table
}

fn in_bytes(lab: &mut Lab, skew: Skew, paper: [&str; 5]) -> Table {
    let mut schemes = Vec::from(BASELINES.map(|(name, scheme)| (name.to_owned(), scheme)));
    for (name, strategy) in STRATEGIES {
        let setup = Setup::USUAL.by(strategy);
        schemes.push((format!("Veil, {name}"), Scheme::Veil(setup.settings())));
        schemes.push((format!("Veil-O, {name}"), Scheme::Veil(setup.veil_o(2).settings())));
    }
    schemes.push(("Veil, default options".into(), Scheme::Veil(Settings::NONE)));

    let title = format!("skew {}", skew.name);
    let figures = ["QA", "SA", "SR", "CSA", "SSA", "requests", "bytes", "paper: SR, CSA, SSA"];
    let mut table = Table::new([title.as_str()].into_iter().chain(figures));
    for (row, (name, scheme)) in schemes.into_iter().enumerate() {
        let built = lab.build(skew, scheme);
        let (costs, data_bytes) = (built.costs, built.data_bytes as f64);
        table.row([
            name,
            format!("{:.2}", costs.qa),
            format!("{:.2}", costs.sa),
            share(costs.sr),
            share(costs.client_bytes as f64 / data_bytes),
            format!("{:.2}", costs.host_bytes as f64 / data_bytes),
            count(built.lookup_requests as f64),
            count(built.lookup_bytes as f64),
            paper.get(row).copied().unwrap_or_default().into(),
        ]);
    }
    table
}

pub fn comparison(lab: &mut Lab) -> Section {
    let section = Section::from(stash_ratios(lab));
    PAPER
        .into_iter()
        .fold(section, |section, (skew, paper)| section.and(in_bytes(lab, skew, paper)))
}
