//! The response to unbalance as JSON, tables and plots.

use super::super::{PLOTS, unwrapped_degrees};
use super::{Sample, Unbalanced};
use crate::analysis::Content;
use crate::analysis::rotors::{whirl_name, whirl_sign};
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use serde_json::{Value, json};
use std::f64::consts::TAU;

impl Unbalanced {
    /// The name and the unit of each curve.
    fn curves(&self) -> impl Iterator<Item = (&str, &str)> {
        let outputs = self.outputs.iter().map(|label| (label.name.as_str(), label.unit.as_str()));
        outputs.chain(self.markers.iter().map(|name| (name.as_str(), "m")))
    }

    fn along<T: Into<Value>>(&self, pick: impl Fn(&Sample) -> T) -> Value {
        self.samples.iter().map(pick).collect()
    }

    fn peaks_json(&self, curve: usize) -> Value {
        let peak = |(sample, is_bounded): &(Sample, bool)| {
            let response = is_bounded.then(|| sample.curve(curve));
            let mut json =
                json!({ "value": sample.value, "spin": sample.spin, "amplitude": response.map(|x| x.norm()) });
            match curve.checked_sub(self.outputs.len()) {
                Some(orbit) => json["whirl"] = json!(whirl_name(sample.orbits[orbit].whirl)),
                None => json["phase"] = json!(response.map(|x| x.arg())),
            }
            json
        };
        self.peaks[curve].iter().map(peak).collect()
    }

    fn plot(&self, title: &str, y_label: &str, curves: Vec<Curve>, is_amplitude: bool) -> Plot {
        Plot {
            is_logarithmic: [self.is_logarithmic, is_amplitude],
            ..Plot::new(title, &self.varied.label(), y_label, curves)
        }
    }

    /// The amplitudes of these curves, with their peaks.
    fn amplitudes(&self, title: &str, y_label: &str, curves: &[usize]) -> Plot {
        let line = |&curve: &usize| {
            let top = kreisel_numerics::largest(self.samples.iter().map(|sample| sample.curve(curve).norm()));
            // An amplitude that starts from zero would take up all decades of the axis.
            let points = self.refined.iter().map(|sample| [sample.value, sample.curve(curve).norm()]);
            let name = self.curves().nth(curve).unwrap_or_default().0;
            Curve::styled(name, Style::Line, points.map(|[x, y]| [x, if y > 1e-4 * top { y } else { f64::NAN }]))
        };
        let peaks = curves.iter().flat_map(|&curve| {
            self.peaks[curve]
                .iter()
                .filter(|peak| peak.1)
                .map(move |(sample, _)| [sample.value, sample.curve(curve).norm()])
        });
        self.plot(
            title,
            y_label,
            curves.iter().map(line).chain([Curve::styled("peaks", Style::Marks, peaks)]).collect(),
            true,
        )
    }
}

impl Content for Unbalanced {
    fn title(&self) -> &'static str {
        "Response"
    }

    fn json(&self) -> Value {
        let output = |k: usize| {
            json!({
                "amplitude": self.along(|sample| sample.outputs[k].norm()),
                "phase": self.along(|sample| sample.outputs[k].arg()),
                "real": self.along(|sample| sample.outputs[k].re),
                "imag": self.along(|sample| sample.outputs[k].im),
                "peaks": self.peaks_json(k),
            })
        };
        let orbit = |k: usize| {
            json!({
                "major": self.along(|sample| sample.orbits[k].major),
                "minor": self.along(|sample| sample.orbits[k].minor),
                "whirl": self.along(|sample| whirl_name(sample.orbits[k].whirl)),
                "peaks": self.peaks_json(self.outputs.len() + k),
            })
        };
        json!({
            "excitation": "unbalance",
            "parameters": [self.varied.name],
            "without": self.omitted,
            "amplitudes": "zero-to-peak",
            "values": self.along(|sample| sample.value),
            "spin": self.along(|sample| sample.spin),
            "frequency_hz": self.along(|sample| sample.spin.abs() / TAU),
            "outputs": self.outputs.iter().enumerate().map(|(k, label)| (label.name.clone(), output(k))).collect::<Value>(),
            "orbits": self.markers.iter().enumerate().map(|(k, name)| (name.clone(), orbit(k))).collect::<Value>(),
        })
    }

    fn overview(&self) -> Vec<Block> {
        let omitted = (!self.omitted.is_empty()).then(|| format!("Left out: {}.", self.omitted.join(", ")));
        let note = "The unbalances excite at the spin. Amplitudes are zero-to-peak; that of a marker is the major semi-axis of its orbit.";
        let mut table =
            Table::new(&["output", &self.varied.label(), "spin [rpm]", "amplitude", "unit", "phase [°] or whirl", ""]);
        for (curve, (name, unit)) in self.curves().enumerate() {
            let last = self.samples.len() - 1;
            let listed = self.samples.iter().enumerate().filter(|(i, _)| last < 10 || *i == last);
            let mut rows: Vec<_> = listed.map(|(_, sample)| (sample, true, "")).collect();
            rows.extend(self.peaks[curve].iter().map(|(sample, is_bounded)| (sample, *is_bounded, "peak")));
            rows.sort_by(|a, b| a.0.value.total_cmp(&b.0.value));
            for (sample, is_bounded, note) in rows {
                let response = sample.curve(curve);
                let amplitude = if is_bounded { figure(response.norm(), 7) } else { "unbounded".to_owned() };
                let sense = match curve.checked_sub(self.outputs.len()) {
                    Some(orbit) => whirl_name(sample.orbits[orbit].whirl).to_owned(),
                    None if is_bounded => figure(response.arg().to_degrees(), 5),
                    None => String::new(),
                };
                let [value, spin] = [sample.value, sample.spin * 60.0 / TAU].map(|value| figure(value, 7));
                table.push([name, &value, &spin, &amplitude, unit, &sense, note]);
            }
        }
        omitted.into_iter().chain([note.to_owned()]).map(Block::Text).chain([Block::Table(table)]).collect()
    }

    fn details(&self) -> Vec<Block> {
        let moves = |curve: &usize| {
            self.samples.len() > 1 && self.samples.iter().any(|sample| sample.curve(*curve).norm() > 0.0)
        };
        let orbits: Vec<usize> = (self.outputs.len()..self.peaks.len()).filter(moves).take(2 * PLOTS).collect();
        let roundness = |&curve: &usize| {
            let point = |sample: &Sample| {
                let orbit = sample.orbits[curve - self.outputs.len()];
                [sample.value, whirl_sign(orbit.whirl) * orbit.minor / orbit.major]
            };
            Curve::styled(&self.markers[curve - self.outputs.len()], Style::Line, self.refined.iter().map(point))
        };
        let of_orbits = (!orbits.is_empty()).then(|| {
            Block::Plots(vec![
                self.amplitudes("Orbits: size", "major semi-axis [m]", &orbits),
                self.plot(
                    "Orbits: sense",
                    "minor / major [–], negative if backward",
                    orbits.iter().map(roundness).collect(),
                    false,
                ),
            ])
        });
        let of_output = |k: usize| {
            let (label, excited) = (&self.outputs[k], || self.refined.iter().filter(|sample| sample.is_excited));
            let phases = unwrapped_degrees(excited().map(|sample| sample.outputs[k]));
            let phases =
                Curve::styled(&label.name, Style::Line, excited().zip(phases).map(|(sample, y)| [sample.value, y]));
            let axis = crate::report::with_unit("amplitude", &label.unit);
            Block::Plots(vec![
                self.amplitudes(&format!("{}: amplitude, zero to peak", label.name), &axis, &[k]),
                self.plot(&format!("{}: phase", label.name), "phase [°]", vec![phases], false),
            ])
        };
        of_orbits.into_iter().chain((0..self.outputs.len()).filter(moves).take(PLOTS).map(of_output)).collect()
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let column = |name: String, pick: &dyn Fn(&Sample) -> f64| (name, self.samples.iter().map(pick).collect());
        let mut columns = vec![
            column(self.varied.name.clone(), &|sample| sample.value),
            column("frequency_hz".to_owned(), &|sample| sample.spin.abs() / TAU),
        ];
        for (k, label) in self.outputs.iter().enumerate() {
            columns.push(column(format!("{}.amplitude_zero_to_peak", label.name), &|sample| sample.outputs[k].norm()));
            columns.push(column(format!("{}.phase", label.name), &|sample| sample.outputs[k].arg()));
        }
        for (k, name) in self.markers.iter().enumerate() {
            columns.push(column(format!("{name}.major"), &|sample| sample.orbits[k].major));
            columns.push(column(format!("{name}.minor"), &|sample| sample.orbits[k].minor));
            columns.push(column(format!("{name}.whirl"), &|sample| whirl_sign(sample.orbits[k].whirl)));
        }
        columns
    }
}
