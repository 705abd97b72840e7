//! What the placements must achieve on the paper's data, at QA 1 and fanout 6.

use veil_bench_data::{SKEWED_ROWS, Skew};
use veil_core::scheme::Strategy::Balanced;

use super::Lab;
use super::placements::{Placed, Setup};
use crate::report::{Section, Table, count};

pub fn targets(lab: &mut Lab) -> Section {
    let (mut table, mut missed) = (Table::new(["", "target", "measured"]), Vec::new());
    let mut check = |what: &str, target: &str, measured: String, met: bool| {
        if !met {
            missed.push(format!("{what}: {measured}, not {target}"));
        }
        table.row([what.into(), target.into(), measured]);
    };
    let usual = Setup::USUAL;
    let setups = [
        Setup { skew: Skew::NONE, ..usual },
        usual,
        Setup { sa: 1.0, ..usual },
        Setup { sa: 1.01, ..usual },
    ];
    let greedy = setups.map(|setup| lab.place(setup));
    let balanced = setups.map(|setup| lab.place(setup.by(Balanced)));
    let [even, skewed, full, _] = &greedy;
    let ratio = |placed: &Placed| placed.stash() / SKEWED_ROWS as f64;

    let (sr, met) = (format!("{:.4}", ratio(even)), (ratio(even) - 0.056).abs() <= 0.003);
    check("Greedy, skew 0, SA 1.2: SR", "0.056 ± 0.003", sr, met);
    let (stash, met) = (count(skewed.stash()), skewed.stash() < 20.0);
    check("Greedy, skew 0.4, SA 1.2: records in the stash", "under 20", stash, met);
    let (sr, met) = (format!("{:.4}", ratio(full)), (ratio(full) - 0.002).abs() <= 0.0005);
    check("Greedy, skew 0.4, SA 1: SR", "0.002 ± 0.0005", sr, met);

    let veil_o = lab.place(usual.veil_o(2));
    let sa = format!("{:.3}", veil_o.sa);
    check("Greedy Veil-O, d 2, skew 0.4, from SA 1.2: SA", "1.12 or less", sa, veil_o.sa <= 1.12);
    let (added, met) = (veil_o.stash() - skewed.stash(), veil_o.never_stashes_more_than(skewed));
    check("The same: records added to the stash", "0", count(added), met);

    let stash = balanced[3].stash();
    check("Balanced, skew 0.4, SA 1.01: records in the stash", "0", count(stash), stash == 0.0);
    let worse = balanced.iter().zip(&greedy);
    let worse = worse.filter(|(own, greedy)| !own.never_stashes_more_than(greedy)).count();
    let what = "Settings above where balanced stashes more than greedy on a map";
    check(what, "0", worse.to_string(), worse == 0);
    Section { missed, ..table.into() }
}
