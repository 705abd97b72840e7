//! One figure measured while one setting varies, as a table and a line plot.

use super::{Section, Table, count};

const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 290.0;
const LEFT: f64 = 76.0;
const RIGHT: f64 = 490.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = 244.0;
/// Okabe and Ito's, which stay apart for colour-blind readers.
const COLOURS: [&str; 7] =
    ["#d55e00", "#0072b2", "#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#777777"];

#[derive(Clone, Copy)]
pub enum Cell {
    Value(f64),
    /// What the paper says where it gives no number.
    Words(&'static str),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    /// On a logarithmic axis that has a place for 0.
    Records,
    Amplification,
    Time,
}

pub struct Series {
    pub label: String,
    pub cells: Vec<Cell>,
}

impl Series {
    pub fn measured(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        Self { label: label.into(), cells: values.into_iter().map(Cell::Value).collect() }
    }

    pub fn paper(cells: impl Into<Vec<Cell>>) -> Self {
        Self { label: "paper".into(), cells: cells.into() }
    }

    fn points(&self) -> impl Iterator<Item = (usize, f64)> {
        self.cells.iter().enumerate().filter_map(|(step, cell)| match cell {
            Cell::Value(value) => Some((step, *value)),
            Cell::Words(_) => None,
        })
    }
}

pub struct Sweep {
    /// The plot's file name, less its ending.
    pub name: &'static str,
    pub title: &'static str,
    pub unit: Unit,
    pub setting: &'static str,
    pub steps: Vec<f64>,
    pub series: Vec<Series>,
}

impl From<Sweep> for Section {
    fn from(sweep: Sweep) -> Self {
        let steps = sweep.steps.iter().map(|step| format!("{} {step}", sweep.setting));
        let mut table = Table::new([String::new()].into_iter().chain(steps));
        for series in &sweep.series {
            let cells = series.cells.iter().map(|cell| match (*cell, sweep.unit) {
                (Cell::Words(words), _) => words.into(),
                (Cell::Value(value), Unit::Records) => count(value),
                (Cell::Value(value), Unit::Amplification) => format!("{value:.3}"),
                (Cell::Value(value), Unit::Time) => format!("{value:.2}"),
            });
            table.row([series.label.clone()].into_iter().chain(cells));
        }
        let path = format!("plots/{}.svg", sweep.name);
        let markdown = format!("![{}]({path})\n", sweep.title);
        Self { markdown, plots: vec![(path, sweep.svg())], missed: Vec::new() }.and(table)
    }
}

impl Sweep {
    /// From a value to its place on the axis.
    fn scale(&self, value: f64) -> f64 {
        match self.unit {
            Unit::Records if value >= 1.0 => 1.0 + value.log10(),
            _ => value,
        }
    }

    /// Round values that span all the points.
    fn ticks(&self) -> Vec<f64> {
        let values = self.series.iter().flat_map(Series::points).map(|(_, value)| value);
        let most = values.fold(0.0, f64::max);
        if self.unit == Unit::Records {
            let powers = (0..=most.max(10.0).log10().ceil() as i32).map(|power| 10f64.powi(power));
            return [0.0].into_iter().chain(powers).collect();
        }
        let least = if self.unit == Unit::Amplification { 1.0 } else { 0.0 };
        let step = (-2..6)
            .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
            .find(|step| least + 6.0 * step >= most)
            .unwrap_or(most);
        let count = ((most - least) / step - 0.01).ceil().max(1.0) as u32;
        (0..=count).map(|tick| ((least + f64::from(tick) * step) * 100.0).round() / 100.0).collect()
    }

    fn svg(&self) -> String {
        let ticks = self.ticks();
        let (low, high) = (self.scale(ticks[0]), self.scale(ticks[ticks.len() - 1]));
        let y = |value| BOTTOM - (BOTTOM - TOP) * (self.scale(value) - low) / (high - low);
        let x = |step| LEFT + (RIGHT - LEFT) * (step as f64 + 0.5) / self.steps.len() as f64;
        let text = |x: f64, y: f64, anchor: &str, words: &str| {
            format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}">{words}</text>"#)
        };
        let mut parts = vec![
            format!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="12">"#
            ),
            format!(r#"<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>"#),
            format!(r#"<text x="12" y="20" font-weight="bold">{}</text>"#, self.title),
            text((LEFT + RIGHT) / 2.0, HEIGHT - 8.0, "middle", self.setting),
        ];
        for tick in ticks {
            let label = if self.unit == Unit::Records { count(tick) } else { tick.to_string() };
            parts.push(format!(r##"<path d="M{LEFT} {:.1}H{RIGHT}" stroke="#ddd"/>"##, y(tick)));
            parts.push(text(LEFT - 6.0, y(tick) + 4.0, "end", &label));
        }
        for (step, value) in self.steps.iter().enumerate() {
            parts.push(text(x(step), BOTTOM + 20.0, "middle", &value.to_string()));
        }

        let mut colours = COLOURS.iter().cycle();
        let plotted = self.series.iter().filter(|series| series.points().next().is_some());
        for (row, series) in plotted.enumerate() {
            let points: Vec<(f64, f64)> =
                series.points().map(|(step, value)| (x(step), y(value))).collect();
            let legend = (RIGHT + 22.0, TOP + 20.0 * row as f64);
            let marker = if series.label == "paper" {
                r#"r="7" fill="none" stroke="black""#.to_owned()
            } else {
                let colour = colours.next().expect("a cycle has no end");
                let line: Vec<String> =
                    points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
                let dashes = if row % 2 == 0 { "" } else { r#" stroke-dasharray="6 4""# };
                parts.push(format!(
                    r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="2"{dashes}/>"#,
                    line.join(" ")
                ));
                // Later markers are smaller, so that equal values hide none.
                format!(r#"r="{:.1}" fill="{colour}""#, (5.0 - 0.8 * row as f64).max(2.5))
            };
            for (x, y) in points.into_iter().chain([legend]) {
                parts.push(format!(r#"<circle cx="{x:.1}" cy="{y:.1}" {marker}/>"#));
            }
            parts.push(text(legend.0 + 14.0, legend.1 + 4.0, "start", &series.label));
        }
        parts.join("\n") + "\n</svg>\n"
    }
}
