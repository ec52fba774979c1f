//! What a sweep that goes back through its cases shows of their cycles: a bifurcation diagram.

use super::show::Swept;
use crate::report::axis;
use kreisel_report::{Block, Curve, Plot, Style, figure};
use serde_json::{Value, json};

/// Below this share of the largest amplitude, a motion has died out.
const QUIET: f64 = 0.05;
const PLOTS: usize = 4;

impl Swept {
    fn amplitude(&self, case: usize, output: &str) -> Option<f64> {
        self.outcomes[case].as_ref()?["result"]["cycles"][output]["amplitude"].as_f64()
    }

    fn measured_outputs(&self) -> Vec<&String> {
        let cycles = self.outcomes.iter().flatten().find_map(|outcome| outcome["result"]["cycles"].as_object());
        cycles.filter(|_| self.way_back < self.rows.len()).into_iter().flat_map(|cycles| cycles.keys()).collect()
    }

    /// The last name that is varied runs fastest.
    fn value(&self, case: usize) -> f64 {
        self.rows[case][self.varied.len() - 1]
    }

    /// The first output, and the neighbouring values between which its oscillation sets in on the way out, and between
    /// which it dies on the way back.
    fn changes(&self) -> Option<(&str, [Option<[f64; 2]>; 2])> {
        let output = self.measured_outputs().first()?.as_str();
        let largest = kreisel_numerics::largest((0..self.rows.len()).filter_map(|case| self.amplitude(case, output)));
        let swings = |case: usize| self.amplitude(case, output).map(|amplitude| amplitude > QUIET * largest);
        let change = |mut cases: std::ops::Range<usize>, to: bool| {
            let case = cases.find(|&case| swings(case - 1) == Some(!to) && swings(case) == Some(to))?;
            Some([self.value(case - 1), self.value(case)])
        };
        Some((output, [change(1..self.way_back, true), change(self.way_back..self.rows.len(), false)]))
    }

    pub(super) fn hysteresis_json(&self) -> Option<Value> {
        self.changes().map(|(output, [out, back])| json!({ "output": output, "sets_in": out, "dies_out": back }))
    }

    pub(super) fn hysteresis_text(&self) -> Option<Block> {
        let (output, changes) = self.changes()?;
        let [out, back] = changes.map(|own| {
            own.map_or("nowhere".to_owned(), |[a, b]| format!("between {} and {}", figure(a, 6), figure(b, 6)))
        });
        let name = self.varied.last()?.label();
        Some(Block::Text(format!(
            "Over {name}, the oscillation of `{output}` sets in {out}, and on the way back dies out {back}."
        )))
    }

    pub(super) fn bifurcation_diagrams(&self) -> Vec<Plot> {
        let diagram = |output: &String| {
            let curve = |name: &str, style: Style, cases: std::ops::Range<usize>| {
                Curve::styled(
                    name,
                    style,
                    cases.filter_map(|case| Some([self.value(case), self.amplitude(case, output)?])),
                )
            };
            let curves = vec![
                curve("way out", Style::Marks, 0..self.way_back),
                curve("way back", Style::Line, self.way_back - 1..self.rows.len()),
            ];
            Plot::new(
                &format!("Bifurcation diagram of {output}"),
                &self.varied[self.varied.len() - 1].label(),
                &axis("amplitude", self.units.at(&format!("cycles.{output}"))),
                curves,
            )
        };
        self.measured_outputs().into_iter().take(PLOTS).map(diagram).collect()
    }
}
