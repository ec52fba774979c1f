//! The worst place and instant of each elastic body, from the states of its recovery.
//!
//! These states follow the model's own outputs, hidden from the user: for each body its modal coordinates, their
//! accelerations, and the field of gravity and inertial forces in its frame. Two sums of squares follow them: of the
//! loads within a plane body's plane, and of those across it.

use super::{Elastic, picture};
use crate::output::Files;
use crate::read::Definition;
use crate::{Result, Simulation};
use kreisel_fem::describe;
use kreisel_fem::recovery::{Peak, Recovery};
use kreisel_formats::vtk;
use kreisel_numerics::dense::{Complex, Matrix, norm};
use kreisel_numerics::largest;
use kreisel_report::{Block, Table, figure};
use serde_json::{Value, json};
use std::ops::Range;
use std::sync::Arc;

/// Of a body's size, for the root mean square of its deformation against supports, and against a floating frame. A
/// beam's end has then turned by about 0.15 rad.
const LARGE_DEFORMATION: [f64; 2] = [0.05, 0.012];
/// Of its lowest frequency: a spin from which stiffening changes that by some percent.
const FAST_SPIN: f64 = 0.2;
/// A run is written as about so many grids, or fewer to stay within `GRID_NODES` in all.
const GRIDS: usize = 100;
const GRID_NODES: usize = 2_000_000;

/// Each body that has stresses, with the place of its states among the model's outputs.
pub(crate) fn recovered(definition: &Definition) -> impl Iterator<Item = (&Arc<Elastic>, &Recovery, Range<usize>)> {
    let bodies = definition.elastic.iter().filter_map(|body| Some((body, body.recovery.as_deref()?)));
    bodies.scan(definition.outputs.len(), |start, (body, recovery)| {
        let first = std::mem::replace(start, *start + recovery.state_count() + 2);
        Some((body, recovery, first..first + recovery.state_count()))
    })
}

pub(crate) struct Worst {
    body: Arc<Elastic>,
    peak: Peak,
    /// The time or frequency, with its key in JSON.
    when: Option<(&'static str, f64)>,
    state: Vec<f64>,
}

impl Worst {
    /// The `states` stand in columns, and `when` tells of each.
    pub fn find(
        body: &Arc<Elastic>,
        states: &Matrix,
        when: impl Fn(usize) -> Option<(&'static str, f64)>,
    ) -> Option<Self> {
        let peak = body.recovery.as_ref()?.peak(states)?;
        Some(Self { body: body.clone(), when: when(peak.instant), state: states.column(peak.instant).to_vec(), peak })
    }

    /// Over the frequencies and over the cycle, for these amplitudes of the states.
    pub fn harmonic(body: &Arc<Elastic>, amplitudes: &Matrix<Complex>, frequencies: &[f64]) -> Option<Self> {
        let recovery = body.recovery.as_ref()?;
        let peak = recovery.harmonic_peak(&amplitudes.map(|x| x.re), &amplitudes.map(|x| x.im))?;
        let at = |phase: f64| {
            amplitudes.column(peak.instant).iter().map(|x| (x * Complex::from_polar(1.0, phase)).re).collect()
        };
        let states = (0..18)
            .map(|k| at((10.0 * f64::from(k)).to_radians()))
            .map(|state: Vec<f64>| (recovery.at_nodes(&state)[peak.node], state));
        let state = states.max_by(|a, b| a.0.total_cmp(&b.0))?.1;
        Some(Self { body: body.clone(), when: Some(("frequency_hz", frequencies[peak.instant])), state, peak })
    }

    fn recovery(&self) -> &Recovery {
        self.body.recovery.as_ref().expect("a peak comes from a recovery")
    }

    pub fn json(all: &[Self]) -> Value {
        let entry = |worst: &Self| {
            let (structure, Peak { stress, node, .. }) = (&worst.recovery().part().structure, worst.peak);
            let mut json =
                json!({ "stress": stress, "node": structure.node_names[node], "position": structure.points[node].0 });
            worst.when.inspect(|&(key, value)| json[key] = value.into());
            (worst.body.name.clone(), json)
        };
        all.iter().map(entry).collect()
    }

    pub fn table(all: &[Self]) -> Option<Block> {
        let instant = all.first()?.when.map_or("", |when| if when.0 == "time" { "t [s]" } else { "frequency [Hz]" });
        let mut table = Table::new(&["body", "largest von Mises stress [MPa]", "node", "at [m]", instant]);
        for worst in all {
            let (structure, Peak { stress, node, .. }) = (&worst.recovery().part().structure, worst.peak);
            let when = worst.when.map_or_else(String::new, |when| figure(when.1, 6));
            table.push([
                &worst.body.name,
                &figure(stress * 1e-6, 6),
                &structure.node_names[node],
                &describe(structure.points[node]),
                &when,
            ]);
        }
        Some(Block::Table(table))
    }

    pub fn pictures(all: &[Self]) -> impl Iterator<Item = Block> {
        all.iter().flat_map(|worst| {
            let heading = Block::Heading(format!("“{}” at its largest stress", worst.body.name));
            [heading].into_iter().chain(picture::stress(worst.recovery(), &worst.state))
        })
    }

    pub fn write_grids(all: &[Self], files: &mut Files) -> Result<()> {
        all.iter().try_for_each(|worst| {
            picture::write_grid(
                files,
                &picture::file_safe(&worst.body.name),
                worst.recovery(),
                &worst.state,
                &|point| point,
            )
        })
    }
}

/// A warning if the largest stress is that of only some of a body.
pub(crate) fn unknown_stresses(name: &str, recovery: &Recovery) -> Option<String> {
    let (elements, left_out) = (&recovery.part().structure.elements, recovery.beams_without_outline());
    (left_out > 0 && left_out < elements.iter().filter(|element| element.nodes.len() > 1).count()).then(|| {
        format!("the largest stress of `{name}` leaves out {left_out} beam elements, whose sections are given by their integrals alone")
    })
}

/// Where the bodies leave the range of their theory, in these rows of a state and the model's outputs.
pub(crate) fn doubts<'a>(
    definition: &Definition,
    rows: impl Iterator<Item = (&'a [f64], &'a [f64])> + Clone,
) -> Vec<String> {
    let mut warnings = Vec::new();
    for (body, coordinates) in definition.elastic.iter().zip(definition.mechanism.modal_coordinates()) {
        let share = largest(rows.clone().map(|row| norm(&row.0[coordinates.clone()])))
            / (body.modal.mass.sqrt() * body.modal.size);
        if share > LARGE_DEFORMATION[usize::from(body.floating > 0)] {
            warnings.push(format!(
                "the body `{}` deforms by {} % of its size in the mean, which is beyond the theory of small deformations; divide it into several bodies",
                body.name,
                figure(100.0 * share, 2)
            ));
        }
    }
    for (body, _, states) in recovered(definition) {
        let [within, across] = [0, 1].map(|k| largest(rows.clone().map(|row| row.1[states.end + k])).sqrt());
        if across > 1e-3 * within && across > 1e-9 * body.modal.mass {
            warnings.push(format!(
                "the body `{}` is loaded in directions in which its nodes do not move; there it is rigid, and its section forces and stresses are incomplete",
                body.name
            ));
        }
    }
    warnings.extend(recovered(definition).filter_map(|(body, recovery, _)| unknown_stresses(&body.name, recovery)));
    for (body, _, states) in recovered(definition).filter(|entry| !entry.0.modal.has_stiffening) {
        // The trace of the field's gradient is 2 ω².
        let spin =
            largest(rows.clone().map(|row| row.1[states.end - 9..states.end].iter().step_by(4).sum::<f64>() / 2.0))
                .sqrt();
        if spin > FAST_SPIN * body.modal.stiffness[0].sqrt() {
            warnings.push(format!(
                "the body `{}` turns at {} rad/s, which is not far below its lowest frequency, and has no geometric stiffening; it is too soft",
                body.name,
                figure(spin, 3)
            ));
        }
    }
    warnings
}

impl Simulation {
    /// A row's state, and its outputs with the hidden ones.
    pub(crate) fn state_and_outputs(&self, row: usize) -> (&[f64], &[f64]) {
        let (mechanism, row) = (self.assembly.instance.mechanism(), self.row(row));
        (&row[1..=mechanism.state().len()], &row[row.len() - 2 - mechanism.output_count()..])
    }

    pub(crate) fn find_worst(&self) -> Vec<Worst> {
        let find = |(body, _, states): (&Arc<Elastic>, _, Range<usize>)| {
            let rows = (0..self.row_count()).map(|row| &self.state_and_outputs(row).1[states.clone()]);
            Worst::find(body, &Matrix::from_columns(states.len(), rows), |row| Some(("time", self.row(row)[0])))
        };
        recovered(&self.assembly.definition).filter_map(find).collect()
    }

    /// A series of grids for each body, in ground axes.
    pub(crate) fn write_series(&self, files: &mut Files) -> Result<()> {
        for (body, recovery, states) in recovered(&self.assembly.definition) {
            let count = (GRID_NODES / recovery.part().structure.points.len()).clamp(2, GRIDS);
            let (name, mut series) = (picture::file_safe(&body.name), Vec::new());
            for (k, row) in (0..self.row_count()).step_by(self.row_count().div_ceil(count + 1).max(1)).enumerate() {
                let (t, (state, outputs), own) =
                    (self.row(row)[0], self.state_and_outputs(row), format!("{name}.{k:03}"));
                let pose = self.assembly.instance.poses(t, state)[body.frame - 1];
                picture::write_grid(files, &own, recovery, &outputs[states.clone()], &|point| {
                    pose.origin + pose.rotation * point
                })?;
                series.push((t, format!("{}.{own}.vtu", files.stem())));
            }
            files.add(&format!("{name}.pvd"), |file| vtk::write_collection(file, &series))?;
        }
        Ok(())
    }
}
