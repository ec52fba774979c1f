//! Modes as JSON, tables, plots and animations.

use super::super::Content;
use super::super::linearize::array;
use super::super::plant::Source;
use super::super::rotors::{Names, whirl_sign};
use super::{Influence, Modes};
use crate::scene;
use kreisel_formats::results::Array;
use kreisel_numerics::dense::{Complex, Matrix};
use kreisel_numerics::largest;
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use kreisel_vibration::modes::{Mode, Verdict};
use kreisel_vibration::whirl::Wave;
use serde_json::{Value, json};
use std::f64::consts::TAU;

const DRAWN_MODES: usize = 6;
const FRAMES: usize = 36;
const LISTED_INFLUENCES: usize = 5;

fn damping_ratio(mode: &Mode) -> f64 {
    if mode.growth() == 0.0 { 0.0 } else { -mode.growth() / mode.value.norm() }
}

fn decrement(mode: &Mode) -> Option<f64> {
    (mode.value.im > 0.0).then(|| -TAU * mode.growth() / mode.value.im + 0.0)
}

/// The matrices whose forces put energy into the mode, or drive it away from rest.
fn feeders(mode: &Mode) -> Vec<&'static str> {
    let ([m, d, g, k, n], size) = (mode.quotients, mode.value.norm());
    let floor = 1e-12 * (m * size * size + (d.abs() + g.abs()) * size + k.abs() + n.abs());
    [("D", d * size < -floor), ("K", k < -floor && mode.growth() > 0.0), ("N", n < -floor && mode.value.im > 0.0)]
        .into_iter()
        .filter(|entry| entry.1)
        .map(|entry| entry.0)
        .collect()
}

fn vector(entries: &[Complex]) -> Value {
    json!({ "real": entries.iter().map(|x| x.re + 0.0).collect::<Vec<_>>(), "imag": entries.iter().map(|x| x.im + 0.0).collect::<Vec<_>>() })
}

fn complex(value: Complex, digits: usize) -> String {
    let [re, im] = [value.re, value.im].map(|part| if part.abs() > 1e-9 * value.norm() { part } else { 0.0 });
    if im == 0.0 {
        figure(re, digits)
    } else {
        format!("{} {} {}i", figure(re, digits), if im < 0.0 { '−' } else { '+' }, figure(im.abs(), digits))
    }
}

impl Modes {
    fn stability(&self) -> &'static str {
        match self.verdict {
            Verdict::AsymptoticallyStable => "asymptotically stable",
            Verdict::MarginallyStable => "marginally stable",
            Verdict::Unstable => "unstable",
        }
    }

    fn reason(&self) -> String {
        let Some((number, mode)) = &self.decisive else { return "there is nothing but free motions".to_owned() };
        match self.verdict {
            Verdict::AsymptoticallyStable => "every mode decays".to_owned(),
            Verdict::MarginallyStable => format!("mode {number} neither grows nor decays, and none grows"),
            Verdict::Unstable if mode.growth() == 0.0 => {
                format!(
                    "mode {number} has a defective eigenvalue on the imaginary axis, so it grows in proportion to a power of time"
                )
            }
            Verdict::Unstable if mode.value.im == 0.0 => {
                format!("mode {number} diverges at {} 1/s", figure(mode.growth(), 6))
            }
            Verdict::Unstable => format!(
                "mode {number} flutters at {} Hz, and grows at {} 1/s",
                figure(mode.value.im / TAU, 6),
                figure(mode.growth(), 6)
            ),
        }
    }

    fn mode_json(&self, index: usize, has_vectors: bool) -> Value {
        let mode = &self.modes[index];
        let mut json = json!({
            "real": mode.growth(),
            "imag": mode.value.im,
            "frequency_hz": mode.value.im / TAU,
            "damping_ratio": damping_ratio(mode),
            "logarithmic_decrement": decrement(mode),
            "residual": mode.residual,
            "multiplicity": mode.multiplicity,
            "defective": mode.is_defective(),
        });
        if let Some(&wave) = self.waves.get(index) {
            Names::of(self.plant.spinning()).label(&mut json, wave);
            json["reflected"] = json!(wave.is_some_and(|wave| wave.is_reflected));
            json["share"] = json!(wave.map_or(0.0, |wave| wave.share));
        }
        if let Some((_, multipliers)) = &self.floquet {
            json["multiplier"] = json!({ "real": multipliers[index].re, "imag": multipliers[index].im });
            json["is_bound"] = json!(mode.is_bound);
            if mode.is_bound {
                json["real"] = json!(mode.value.re);
                for key in ["imag", "frequency_hz", "damping_ratio", "residual", "multiplier"] {
                    json[key] = Value::Null;
                }
            }
        } else {
            let [m, d, g, k, n] = mode.quotients;
            json["quotients"] = json!({ "m": m, "d": d, "g": g, "k": k, "n": n });
            json["fed_by"] = json!(feeders(mode));
            json["growth_from"] = json!(mode.growth_shares().map(|[d, n]| json!({ "D": d + 0.0, "N": n + 0.0 })));
        }
        for (key, entries) in [("shape", &mode.right), ("left", &mode.left)]
            .into_iter()
            .filter(|entry| has_vectors && !entry.1.is_empty())
        {
            json[key] = vector(entries);
        }
        self.budgets.add_to(&mut json, index + 1);
        if let Some(influences) = self.influences.get(index) {
            let entry = |Influence { parameter, value, law }: &Influence| json!({ "parameter": parameter, "value": value, "order": law.order, "real": law.coefficient.re + 0.0, "imag": law.coefficient.im + 0.0 });
            json["sensitivities"] = influences.iter().map(entry).collect();
        }
        json
    }

    fn whole_json(&self, has_vectors: bool) -> Value {
        let mut json = json!({
            "stability": self.stability(),
            "reason": self.reason(),
            "largest_real_part": self.decisive.as_ref().map(|(_, mode)| mode.growth()),
            "modes": (0..self.modes.len()).map(|index| self.mode_json(index, has_vectors)).collect::<Value>(),
            "free_motions": self.free,
            "floquet_period": self.floquet.as_ref().map(|floquet| floquet.0),
            "without": self.omitted,
            "point": self.plant.to_json(),
        });
        if has_vectors {
            json["coordinates"] = json!(self.linear.names());
        }
        json
    }

    fn table(&self) -> Table {
        let last = if self.floquet.is_some() { "multiplier" } else { "fed by" };
        let mut table = Table::new(&[
            "mode",
            "real [1/s]",
            "imag [rad/s]",
            "frequency [Hz]",
            "damping ratio",
            "log. decrement",
            last,
            "",
        ]);
        for (index, mode) in self.modes.iter().enumerate() {
            if mode.is_bound {
                let [number, bound] = [(index + 1).to_string(), format!("< {}", figure(mode.value.re, 4))];
                table.push([number.as_str(), &bound, "", "", "", "", "", "not resolved"]);
                continue;
            }
            let last =
                self.floquet.as_ref().map_or_else(|| feeders(mode).join(", "), |floquet| complex(floquet.1[index], 7));
            let note = if mode.is_defective() {
                "defective"
            } else if mode.multiplicity > 1 {
                "repeated"
            } else {
                ""
            };
            let figures = [(mode.growth(), 9), (mode.value.im, 9), (mode.value.im / TAU, 7), (damping_ratio(mode), 5)]
                .map(|(value, digits)| figure(value, digits));
            let rest = [decrement(mode).map_or_else(String::new, |value| figure(value, 5)), last, note.to_owned()];
            table.push([(index + 1).to_string()].into_iter().chain(figures).chain(rest));
        }
        if !self.waves.is_empty() {
            let names = Names::of(self.plant.spinning());
            table.header.insert(1, "wave".to_owned());
            table.rows.iter_mut().zip(&self.waves).for_each(|(row, &wave)| row.insert(1, names.describe(wave)));
        }
        table
    }

    fn influence_table(&self) -> Table {
        let mut table = Table::new(&["mode", "parameter p", "p · dλ/dp", "dλ/dp", ""]);
        for (index, influences) in self.influences.iter().enumerate() {
            for influence in
                influences.iter().filter(|influence| influence.law.coefficient != Complex::ZERO).take(LISTED_INFLUENCES)
            {
                let note = if influence.law.order > 1 {
                    format!("of (Δλ)^{} in place of λ", influence.law.order)
                } else {
                    String::new()
                };
                table.push([
                    (index + 1).to_string(),
                    influence.parameter.clone(),
                    complex(influence.relative(), 5),
                    complex(influence.law.coefficient, 5),
                    note,
                ]);
            }
        }
        table
    }

    /// The decisive mode of an unstable system, then the lowest.
    fn drawn(&self) -> Vec<(usize, &Mode)> {
        let first =
            self.decisive.as_ref().filter(|_| self.verdict == Verdict::Unstable).map(|(number, mode)| (*number, mode));
        let others =
            (1..).zip(&self.modes).filter(|entry| !entry.1.is_bound && Some(entry.0) != first.map(|first| first.0));
        first.into_iter().chain(others).take(DRAWN_MODES).collect()
    }

    fn shape_blocks(&self) -> Vec<Block> {
        let title = |number: usize, mode: &Mode| {
            let wave = self.waves.get(number - 1).filter(|wave| wave.is_some());
            let wave =
                wave.map_or_else(String::new, |&wave| format!(", {}", Names::of(self.plant.spinning()).describe(wave)));
            format!("Mode {number}: λ = {}{wave}", complex(Complex::new(mode.growth(), mode.value.im), 6))
        };
        let Source::Bodies(assembly, operation) = &self.plant.source else {
            let plot = |(number, mode): (usize, &Mode)| {
                let places: Vec<f64> = (1..=mode.right.len()).map(|i| i as f64).collect();
                let part = |name, pick: fn(&Complex) -> f64| {
                    let values: Vec<f64> = mode.right.iter().map(pick).collect();
                    match places.len() {
                        ..=12 => Curve::styled(name, Style::Dots, places.iter().zip(values).map(|(&x, y)| [x, y])),
                        _ => Curve::new(name, &places, &values),
                    }
                };
                let curves =
                    [part("real", |x| x.re)].into_iter().chain((!mode.is_real()).then(|| part("imaginary", |x| x.im)));
                Plot::new(&title(number, mode), "number of the coordinate", "shape [any scale]", curves.collect())
            };
            return vec![Block::Plots(self.drawn().into_iter().map(plot).collect())];
        };
        let animate = |(number, mode): (usize, &Mode)| {
            let shape = self.linear.shapes.complex().times(&mode.right);
            let scale = 0.2 / largest(shape.iter().zip(operation.sizes()).map(|(x, size)| x.norm() / size)).max(1e-100);
            let frame = |k: usize| {
                let phase = TAU * k as f64 / FRAMES as f64;
                let offsets: Vec<f64> = shape.iter().map(|x| (x * Complex::from_polar(scale, phase)).re).collect();
                (phase / if mode.value.im > 0.0 { mode.value.im } else { TAU }, operation.shifted(&offsets))
            };
            [Block::Heading(title(number, mode)), scene::animation(assembly, (0..FRAMES).map(frame))]
        };
        self.drawn().into_iter().flat_map(animate).collect()
    }
}

impl Content for Modes {
    fn title(&self) -> &'static str {
        "Modes"
    }

    fn json(&self) -> Value {
        self.whole_json(true)
    }

    fn brief(&self) -> Value {
        self.whole_json(false)
    }

    fn overview(&self) -> Vec<Block> {
        let mut notes: Vec<String> = self.plant.describe().into_iter().collect();
        notes.extend((!self.omitted.is_empty()).then(|| format!("Left out: {}.", self.omitted.join(", "))));
        notes.extend(self.floquet.as_ref().map(|(period, _)| {
            format!(
                "These are Floquet exponents over the period {} s; a frequency is known only up to multiples of {} Hz.",
                figure(*period, 9),
                figure(1.0 / period, 9)
            )
        }));
        notes.push(format!("It is {}: {}.", self.stability(), self.reason()));
        notes.extend((!self.free.is_empty()).then(|| {
            format!("Free motions, which do not count: {}.", self.free[..self.free.len().min(30)].join(", "))
        }));
        let mut blocks: Vec<Block> = notes.into_iter().map(Block::Text).collect();
        blocks.push(Block::Table(self.table()));
        blocks.extend(self.budgets.tables());
        if !self.influences.is_empty() {
            blocks.extend([
                Block::Heading("The parameters that matter most".to_owned()),
                Block::Table(self.influence_table()),
            ]);
        }
        blocks
    }

    fn details(&self) -> Vec<Block> {
        let roots = Curve::styled(
            "eigenvalues",
            Style::Dots,
            self.modes.iter().filter(|mode| !mode.is_bound).map(|mode| [mode.growth(), mode.value.im / TAU]),
        );
        let mut plots = vec![Plot::new("Eigenvalues", "real part [1/s]", "frequency [Hz]", vec![roots])];
        let mut blocks = Vec::new();
        if let Some((_, multipliers)) = &self.floquet {
            let circle = Curve::styled(
                "unit circle",
                Style::Outline,
                (0..=120).map(|k| (TAU * f64::from(k) / 120.0).sin_cos().into()),
            );
            let dots = Curve::styled(
                "multipliers",
                Style::Dots,
                multipliers.iter().flat_map(|x| [[x.re, x.im], [x.re, -x.im]]),
            );
            plots.push(Plot {
                is_to_scale: true,
                ..Plot::new("Floquet multipliers", "real part [–]", "imaginary part [–]", vec![dots, circle])
            });
        } else {
            let mut table = Table::new(&["mode", "m", "d", "g", "k", "n", "real part from D", "from N", "residual"]);
            for (number, mode) in (1..).zip(&self.modes) {
                let shares = mode
                    .growth_shares()
                    .map_or([String::new(), String::new()], |shares| shares.map(|share| figure(share, 5)));
                table.push(
                    [number.to_string()]
                        .into_iter()
                        .chain(mode.quotients.map(|value| figure(value, 5)))
                        .chain(shares)
                        .chain([figure(mode.residual, 1)]),
                );
            }
            blocks.extend([
                Block::Text("Rayleigh quotients, with m λ² + (d + i g) λ + k + i n = 0:".to_owned()),
                Block::Table(table),
            ]);
        }
        [Block::Plots(plots)]
            .into_iter()
            .chain(self.budgets.pictures())
            .chain(blocks)
            .chain(self.shape_blocks())
            .collect()
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let column = |name: &str, of: fn(&Mode) -> f64| {
            (name.to_owned(), self.modes.iter().map(|mode| if mode.is_bound { f64::NAN } else { of(mode) }).collect())
        };
        let of_waves = |name: &str, of: fn(Wave) -> f64| {
            (name.to_owned(), self.waves.iter().take(self.modes.len()).map(|wave| wave.map_or(f64::NAN, of)).collect())
        };
        let mut columns = vec![
            column("real", Mode::growth),
            column("imag", |mode| mode.value.im),
            column("frequency_hz", |mode| mode.value.im / TAU),
            column("damping_ratio", damping_ratio),
            column("logarithmic_decrement", |mode| decrement(mode).unwrap_or(f64::NAN)),
            column("residual", |mode| mode.residual),
        ];
        if !self.waves.is_empty() {
            columns
                .extend([of_waves("k", |wave| wave.number as f64), of_waves("whirl", |wave| whirl_sign(wave.whirl))]);
        }
        columns
    }

    fn arrays(&self) -> Vec<(String, Array)> {
        let n = self.linear.coordinates.len();
        let mut vectors = vec![("shapes", Matrix::from_columns(n, self.modes.iter().map(|mode| &mode.right)))];
        vectors.extend(
            self.floquet.is_none().then(|| ("left", Matrix::from_columns(n, self.modes.iter().map(|mode| &mode.left)))),
        );
        let parts = |(name, matrix): (&str, Matrix<Complex>)| {
            [
                (format!("{name}_real"), array(&matrix.map(|x| x.re))),
                (format!("{name}_imag"), array(&matrix.map(|x| x.im))),
            ]
        };
        vectors.into_iter().flat_map(parts).collect()
    }
}
