//! What spinning bodies add to the branches over one parameter: names, engine orders and critical speeds.

use super::super::rotors::{Names, whirl_name, whirl_sign};
use super::locus::Branch;
use crate::file::document::Item;
use crate::file::units::NUMBER;
use crate::output::Files;
use crate::read::{Description, Formula, Formulas, Spinning};
use crate::{Error, Model, Result};
use kreisel_formats::results::write_text_csv;
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use kreisel_vibration::stability::{Critical, Scan, Spectrum};
use kreisel_vibration::whirl::{Wave, Whirl};
use serde_json::{Value, json};
use std::f64::consts::TAU;

const MAX_ORDERS: usize = 50;

/// The key `orders`.
pub(super) struct Orders(Vec<Formula>);

pub(super) struct Campbell {
    names: Names,
    orders: Vec<f64>,
    values: Vec<f64>,
    /// By rotors, then by values.
    spins: Vec<Vec<f64>>,
    /// The rotors whose spins have lines.
    exciting: Vec<usize>,
    criticals: Vec<Critical>,
    pub warnings: Vec<String>,
}

fn spinning(model: &Model) -> &[Spinning] {
    if let Description::Bodies(definition) = &model.loaded.description { &definition.spinning } else { &[] }
}

impl Orders {
    pub fn read(analysis: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let Some(item) = analysis.get("orders") else { return Ok(Self(Vec::new())) };
        if spinning(model).is_empty() {
            return Err(item
                .key_error("engine orders need a spinning body")
                .help("describe the rotor under `revolution`, or leave out `orders`"));
        }
        if !(1..=MAX_ORDERS).contains(&item.one_or_more().len()) {
            return Err(item.expected(&format!("a list of 1 to {MAX_ORDERS} orders")));
        }
        item.one_or_more().iter().map(|order| formulas.constant(order, NUMBER)).collect::<Result<_>>().map(Self)
    }

    pub fn are_given(&self) -> bool {
        !self.0.is_empty()
    }

    /// Rising, and each once. A vehicle has none unless it asks for them: its critical speed is that of hunting.
    pub fn values(&self, model: &Model, parameters: &[f64]) -> Result<Vec<f64>> {
        if self.0.is_empty() && model.bodies().is_ok_and(|definition| definition.guide.is_some()) {
            return Ok(Vec::new());
        }
        let value = |order: &Formula| match order.value(parameters)? {
            value @ 0.0..=1e6 => Ok(value + 0.0),
            _ => Err(order
                .item
                .error("an order must lie between 0 and a million")
                .help("each order is met by forward and backward waves alike")),
        };
        let mut orders = if self.0.is_empty() { vec![1.0] } else { self.0.iter().map(value).collect::<Result<_>>()? };
        orders.sort_by(f64::total_cmp);
        orders.dedup();
        Ok(orders)
    }
}

fn rpm(spin: f64) -> f64 {
    spin * 60.0 / TAU
}

fn hertz(critical: &Critical) -> f64 {
    critical.order * critical.spin.abs() / TAU
}

fn damping_ratio(critical: &Critical) -> f64 {
    let growth = critical.root.growth();
    if growth == 0.0 { 0.0 } else { -growth / growth.hypot(TAU * hertz(critical)) }
}

/// A wave that stands still is the backward one, on whichever side it was last seen.
fn wave_of(critical: &Critical) -> Option<Wave> {
    critical.root.wave.map(|wave| if critical.order == 0.0 { unreflected(wave) } else { wave })
}

fn unreflected(wave: Wave) -> Wave {
    if wave.is_reflected { Wave { whirl: Whirl::Backward, is_reflected: false, ..wave } } else { wave }
}

impl Campbell {
    /// `None` unless the roots know their waves.
    pub fn new(
        model: &Model,
        scan: &Scan<Error>,
        (branches, orders): (&[Branch], Vec<f64>),
        at: &(dyn Fn(f64) -> Result<Spectrum> + Sync),
    ) -> Option<Self> {
        scan.stations.iter().any(|station| !station.spectrum.spins.is_empty()).then_some(())?;
        let (names, mut warnings) = (Names::of(spinning(model)), Vec::new());
        let spin = |r: usize| {
            scan.stations.iter().map(|station| station.spectrum.spins.get(r).copied().unwrap_or(f64::NAN)).collect()
        };
        let is_body_fixed = spinning(model).iter().any(|body| body.is_body_fixed);
        let orders = if is_body_fixed { Vec::new() } else { orders };
        let is_kept = |number: usize| branches.iter().any(|branch| branch.number == number);
        let (mut criticals, lost) = scan.critical_speeds(&orders, &is_kept, &|value| at(value).ok());
        for critical in &mut criticals {
            critical.branch = branches.iter().position(|branch| branch.number == critical.branch)?;
        }
        warnings.extend(is_body_fixed.then(|| "in body-fixed coordinates the frequencies are those that the spinning body sees, so no critical speeds are sought".to_owned()));
        warnings.extend(lost.first().map(|value| {
            format!(
                "{} critical speeds could not be located, since their branches jump or have no result there; the first is near {}, where more values may help",
                lost.len(),
                figure(*value, 4)
            )
        }));
        Some(Self {
            values: scan.stations.iter().map(|station| station.value).collect(),
            spins: (0..names.0.len()).map(spin).collect(),
            exciting: scan.exciting_rotors(),
            names,
            orders,
            criticals,
            warnings,
        })
    }

    /// What a branch is over most of the range. Positive spin has the first say, and rest the last.
    fn prevailing(&self, branch: &Branch) -> Option<Wave> {
        let mut shares: Vec<(Wave, f64)> = Vec::new();
        for (k, wave) in branch.waves.iter().enumerate().filter_map(|(k, wave)| Some((k, unreflected((*wave)?)))) {
            let width = self.values[(k + 1).min(self.values.len() - 1)] - self.values[k.saturating_sub(1)];
            let say = match self.spins[wave.rotor][k] {
                0.0 => 1e-20,
                ..0.0 => 1e-10,
                _ => 1.0,
            };
            let wave = Wave { share: 0.0, ..wave };
            match shares.iter_mut().find(|entry| entry.0 == wave) {
                Some(entry) => entry.1 += say * width,
                None => shares.push((wave, say * width)),
            }
        }
        shares.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|entry| entry.0)
    }

    /// `index` is its place among the branches.
    pub fn name(&self, index: usize, branch: &Branch) -> String {
        match self.prevailing(branch) {
            None => format!("branch {}", index + 1),
            wave => format!("{}: {}", index + 1, self.names.describe(wave)),
        }
    }

    pub fn add_brief(&self, json: &mut Value) {
        let entry = |critical: &Critical| {
            let mut json = json!({
                "value": critical.value,
                "spin": critical.spin,
                "spin_of": self.names.0[critical.rotor],
                "order": critical.order,
                "frequency_hz": hertz(critical),
                "damping_ratio": damping_ratio(critical),
                "branch": critical.branch + 1,
            });
            self.names.label(&mut json, wave_of(critical));
            json
        };
        json["orders"] = json!(self.orders);
        json["critical_speeds"] = self.criticals.iter().map(entry).collect();
    }

    pub fn add_curves(&self, json: &mut Value, branches: &[Branch]) {
        json["spins"] = self.names.0.iter().cloned().zip(self.spins.iter().map(|spins| json!(spins))).collect();
        for (index, branch) in branches.iter().enumerate() {
            let (json, wave) = (&mut json["branches"][index], self.prevailing(branch));
            let each = |pick: fn(Wave) -> Value| branch.waves.iter().map(|wave| wave.map(pick)).collect::<Value>();
            json["name"] = json!(self.names.describe(wave));
            self.names.label(json, wave);
            json["waves"] = json!({
                "k": each(|wave| wave.number.into()),
                "whirl": each(|wave| whirl_name(wave.whirl).into()),
                "reflected": each(|wave| wave.is_reflected.into()),
            });
        }
    }

    fn order_name(&self, order: f64, rotor: usize) -> String {
        let of = if self.exciting.len() > 1 { format!(" of {}", self.names.0[rotor]) } else { String::new() };
        format!("{}{of}", figure(order, 6))
    }

    /// `label` is that of the parameter.
    pub fn overview(&self, label: &str, drawn: &[(usize, &Branch)]) -> Vec<Block> {
        let last = self.values.len() - 1;
        let [from, to] = [0, last].map(|k| format!("frequency [Hz] at {}", figure(self.values[k], 6)));
        let mut ends = Table::new(&["branch", "wave", &from, &to]);
        for &(index, branch) in drawn {
            let [from, to] =
                [0, last].map(|k| branch.roots[k].map_or_else(String::new, |root| figure(root.im / TAU, 7)));
            ends.push([(index + 1).to_string(), self.names.describe(self.prevailing(branch)), from, to]);
        }
        let mut blocks = vec![Block::Heading("Branches".to_owned()), Block::Table(ends)];
        let reverses =
            self.spins.iter().any(|own| own.iter().any(|spin| *spin < 0.0) && own.iter().any(|spin| *spin > 0.0));
        blocks.extend(reverses.then(|| {
            Block::Text("The names are those at positive spin. A wave that keeps its sense changes its whirl where the spin reverses.".to_owned())
        }));
        if self.orders.is_empty() || self.exciting.is_empty() {
            return blocks;
        }
        let mut table =
            Table::new(&[label, "spin [rpm]", "order", "frequency [Hz]", "damping ratio", "branch", "wave"]);
        for critical in &self.criticals {
            table.push([
                figure(critical.value, 9),
                figure(rpm(critical.spin), 7),
                self.order_name(critical.order, critical.rotor),
                figure(hertz(critical), 7),
                figure(damping_ratio(critical), 4),
                (critical.branch + 1).to_string(),
                self.names.describe(wave_of(critical)),
            ]);
        }
        let none = || Block::Text("No branch meets an engine order in this range.".to_owned());
        blocks.push(Block::Heading("Critical speeds".to_owned()));
        blocks.push(if table.rows.is_empty() { none() } else { Block::Table(table) });
        blocks
    }

    pub fn plot(&self, label: &str, drawn: &[(usize, &Branch)]) -> Plot {
        let roots = drawn.iter().flat_map(|(_, branch)| branch.roots.iter().flatten());
        let top = 1.05 * kreisel_numerics::largest(roots.map(|root| root.im / TAU));
        let of_branch = |&(index, branch): &(usize, &Branch)| {
            let frequencies = branch.roots.iter().map(|root| root.map_or(f64::NAN, |root| root.im / TAU));
            Curve::styled(
                &self.name(index, branch),
                Style::Line,
                self.values.iter().zip(frequencies).map(|(&x, y)| [x, y]),
            )
        };
        let mut curves: Vec<Curve> = drawn.iter().map(of_branch).collect();
        for (&rotor, &order) in
            self.exciting.iter().flat_map(|rotor| self.orders.iter().map(move |order| (rotor, order)))
        {
            let frequencies = self.spins[rotor].iter().map(|spin| order * spin.abs() / TAU);
            let points = self.values.iter().zip(frequencies).map(|(&x, y)| [x, if y <= top { y } else { f64::NAN }]);
            curves.push(Curve::styled(&format!("order {}", self.order_name(order, rotor)), Style::Outline, points));
        }
        let marks =
            self.criticals.iter().map(|critical| [critical.value, hertz(critical)]).filter(|mark| mark[1] <= top);
        curves.push(Curve::styled("critical speeds", Style::Marks, marks));
        Plot::new("Campbell diagram", label, "frequency [Hz]", curves)
    }

    pub fn columns(&self, branches: &[Branch]) -> Vec<(String, Vec<f64>)> {
        let of_branch = |(number, branch): (usize, &Branch)| {
            let part = |name: &str, pick: fn(Wave) -> f64| {
                (format!("{name}.{number}"), branch.waves.iter().map(|wave| wave.map_or(f64::NAN, pick)).collect())
            };
            [part("k", |wave| wave.number as f64), part("whirl", |wave| whirl_sign(wave.whirl))]
        };
        let spins = self.names.0.iter().map(|name| format!("spin.{name}")).zip(self.spins.iter().cloned());
        spins.chain((1..).zip(branches).flat_map(of_branch)).collect()
    }

    pub fn write_critical_speeds(&self, files: &mut Files) -> Result<()> {
        let keys = [
            "value",
            "spin",
            "spin_of",
            "order",
            "frequency_hz",
            "damping_ratio",
            "branch",
            "body",
            "k",
            "family",
            "whirl",
        ];
        let mut json = json!({});
        self.add_brief(&mut json);
        let cell = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            number => number.to_string(),
        };
        let rows =
            json["critical_speeds"].as_array().into_iter().flatten().map(|entry| keys.map(|key| cell(&entry[key])));
        let lines = [keys.map(str::to_owned)].into_iter().chain(rows).map(Vec::from);
        files.add("critical_speeds.csv", |file| write_text_csv(file, lines))
    }
}
