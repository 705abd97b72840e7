//! Experiments 1 to 6, 8 and 9: the stash and the storage as one setting varies.

use veil_bench_data::Skew;
use veil_core::scheme::{Overlap, Strategy};

use super::Lab;
use super::placements::{Placed, STRATEGIES, Setup};
use crate::report::Cell::{self, Value, Words};
use crate::report::{Section, Series, Sweep, Table, Unit, count};

pub const FANOUTS: [f64; 5] = [3.0, 6.0, 9.0, 12.0, 15.0];
const DEGREES: [f64; 5] = [2.0, 4.0, 6.0, 8.0, 10.0];
const USUAL: Setup = Setup::USUAL;
const LARGE: Setup = Setup { records: 36_000_000, ..USUAL };
const UNSAID: Cell = Words("");
/// From the paper's stash ratio of 4.26e-7 in the usual setting.
const PAPERS_STASH: Cell = Value(2.6);

impl Lab {
    /// A greedy and a balanced series, each labelled with its strategy and then `suffix`.
    pub(super) fn both(
        &mut self,
        suffix: &str,
        steps: &[f64],
        setup: impl Fn(Setup, f64) -> Setup,
        figure: fn(&Placed) -> f64,
    ) -> [Series; 2] {
        STRATEGIES.map(|(name, strategy)| {
            let values =
                steps.iter().map(|&step| figure(&self.place(setup(USUAL.by(strategy), step))));
            Series::measured(format!("{name}{suffix}"), values)
        })
    }
}

fn stash_sweep(
    (name, title, setting): (&'static str, &'static str, &'static str),
    steps: &[f64],
    paper: &[Cell],
    measured: impl IntoIterator<Item = Series>,
) -> Sweep {
    let series = [Series::paper(paper)].into_iter().chain(measured).collect();
    Sweep { name, title, unit: Unit::Records, setting, steps: steps.into(), series }
}

pub fn fanout(lab: &mut Lab) -> Section {
    let setup = |usual, fanout| Setup { fanout: fanout as u32, ..usual };
    stash_sweep(
        ("stash-by-fanout", "Records in the stash, by fanout", "f"),
        &FANOUTS,
        &[Words("more"), PAPERS_STASH, Words("no less"), Words("no less"), Words("no less")],
        lab.both("", &FANOUTS, setup, Placed::stash),
    )
    .into()
}

pub fn storage_amplification(lab: &mut Lab) -> Section {
    let steps = [1.0, 1.01, 1.1, 1.2, 1.6, 2.0];
    stash_sweep(
        ("stash-by-sa", "Records in the stash, by storage amplification", "SA"),
        &steps,
        &[Value(12_000.0), UNSAID, UNSAID, PAPERS_STASH, Words("under 5"), Value(0.0)],
        lab.both("", &steps, |usual, sa| Setup { sa, ..usual }, Placed::stash),
    )
    .into()
}

pub fn query_amplification(lab: &mut Lab) -> Section {
    let steps = [1.0, 1.2, 1.4, 2.0];
    let in_caption = |usual, qa| Setup { qa, ..usual };
    let in_text = |usual, qa| Setup { qa, sa: 1.0, fanout: 12, ..usual };
    let measured = [
        lab.both(", SA 1.2, f 6", &steps, in_caption, Placed::stash),
        lab.both(", SA 1, f 12", &steps, in_text, Placed::stash),
    ];
    stash_sweep(
        ("stash-by-qa", "Records in the stash, by query amplification", "QA"),
        &steps,
        &[PAPERS_STASH, UNSAID, Value(0.0), Value(0.0)],
        measured.into_iter().flatten(),
    )
    .into()
}

pub fn skew(lab: &mut Lab) -> Section {
    let steps = Skew::ALL.map(|skew| skew.name.parse().expect("a number"));
    let measured = [6, 12].map(|fanout| {
        let setup = |usual, skew: f64| Setup {
            skew: skew.to_string().parse().expect("a known skew"),
            fanout,
            ..usual
        };
        lab.both(&format!(", f {fanout}"), &steps, setup, Placed::stash)
    });
    stash_sweep(
        ("stash-by-skew", "Records in the stash, by skew", "skew"),
        &steps,
        &[Value(336_000.0), UNSAID, PAPERS_STASH, UNSAID, Words("rises"), UNSAID],
        measured.into_iter().flatten(),
    )
    .into()
}

pub fn degree(lab: &mut Lab) -> Section {
    let paper = Series::paper([Value(1.08), UNSAID, Value(1.2), Value(1.2), Value(1.2)]);
    let setup = |usual: Setup, degree| usual.veil_o(degree as u32);
    let [greedy, balanced] = lab.both("", &DEGREES, setup, |placed| placed.sa);
    Section::from(Sweep {
        name: "sa-by-degree",
        title: "Storage amplification of Veil-O, by degree",
        unit: Unit::Amplification,
        setting: "d",
        steps: DEGREES.into(),
        series: vec![paper, greedy, balanced],
    })
}

pub fn given_overlap(lab: &mut Lab) -> Section {
    let steps = [2.0, 4.0, 6.0, 8.0, 10.0];
    let setup = |usual, size| Setup {
        overlap: Some(Overlap { degree: 2, bytes: Some(size as u32) }),
        ..usual
    };
    let stash = stash_sweep(
        ("stash-by-overlap", "Records in the stash of Veil-O′, by overlap", "δ"),
        &steps,
        &[UNSAID, Words("rises"), Words("rises"), Words("rises"), Words("rises")],
        lab.both("", &steps, setup, Placed::stash),
    );
    let sa = steps.map(|size| lab.place(setup(USUAL, size)).sa);
    Section::from(stash).and(Sweep {
        name: "sa-by-overlap",
        title: "Storage amplification of Veil-O′, by overlap",
        unit: Unit::Amplification,
        setting: "δ",
        steps: steps.into(),
        series: vec![Series::measured("either placement", sa)],
    })
}

pub fn large_stash(lab: &mut Lab) -> Section {
    let mut table = Table::new(["", "records in the stash", "maps with no stash"]);
    table.row(["paper", "1.3", "7 of 10"].map(String::from));
    for (name, strategy) in STRATEGIES {
        let placed = lab.place(Setup { maps: 10, ..LARGE.by(strategy) });
        let clean = placed.stashes.iter().filter(|&&stash| stash == 0).count();
        table.row([name.into(), count(placed.stash()), format!("{clean} of 10")]);
    }
    table.into()
}

pub fn large_degree(lab: &mut Lab) -> Section {
    let mut series = Vec::new();
    for sa in [1.2, 1.6, 2.0] {
        for (name, strategy) in STRATEGIES {
            let cells = DEGREES.map(|degree| {
                // Higher degrees would take many minutes and gigabytes each.
                if strategy == Strategy::Balanced && degree > 2.0 {
                    return UNSAID;
                }
                Value(
                    lab.place(Setup { sa, maps: 1, ..LARGE.by(strategy) }.veil_o(degree as u32)).sa,
                )
            });
            series.push(Series { label: format!("{name}, from SA {sa}"), cells: cells.into() });
        }
    }
    Section::from(Sweep {
        name: "sa-by-degree-large",
        title: "Storage amplification of Veil-O on 36 million records, by degree",
        unit: Unit::Amplification,
        setting: "d",
        steps: DEGREES.into(),
        series,
    })
}
