//! `modes` of a mesh: its natural frequencies without damping, also under a preload.

use super::super::results::write_numbers;
use super::super::{Content, Control, Plan, Results};
use crate::elastic::facts::Facts;
use crate::elastic::{Mesh, picture};
use crate::file::document::Item;
use crate::output::Files;
use crate::{Model, Result};
use kreisel_fem::{Modes, Point, Wanted};
use kreisel_numerics::dense::Complex;
use kreisel_report::{Block, Table, figure};
use serde_json::{Value, json};
use std::f64::consts::TAU;
use std::sync::Arc;

const MAX_COUNT: usize = 2_000;
const DRAWN: usize = 6;

pub(in crate::analysis) struct PartModes {
    mesh: usize,
    count: Option<usize>,
    preload: Option<usize>,
}

struct Found {
    mesh: Arc<Mesh>,
    facts: Facts,
    preload: Option<usize>,
    modes: Modes,
}

impl PartModes {
    pub fn read(item: &Item, mesh: usize, model: &Model) -> Result<Self> {
        item.forbid(&["sensitivities", "without", "target", "time", "period"], "on the modes of a mesh")?;
        Ok(Self {
            mesh,
            count: item.get("count").map(|count| count.whole(1..=MAX_COUNT)).transpose()?,
            preload: item
                .get("preload")
                .map(|name| super::case(name, &model.loaded.values.meshes[mesh]))
                .transpose()?,
        })
    }
}

impl Plan for PartModes {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        let (mesh, mut warnings) = super::present(model, self.mesh)?;
        let (part, step, explain) = (&mesh.part, mesh.frequency_step.as_ref(), |fault| mesh.explain(fault));
        let (facts, preload) = (Facts::of(&mesh)?, self.preload.or(step.and_then(|step| step.preload)));
        let case = preload.map(|index| &mesh.cases[index]);
        let deflection = case
            .map(|case| part.deflection(&case.supports, &case.loads, case.is_nonlinear))
            .transpose()
            .map_err(explain)?;
        if case.is_some_and(|case| case.loads.field.gradient.trace() != 0.0) {
            warnings.push("these modes have the stiffening and softening of the spin, but no Coriolis forces; for those, give the body a joint that turns".to_owned());
        }
        let supports =
            step.map(|step| &step.supports).or(case.map(|case| &case.supports)).unwrap_or(&part.structure.supports);
        let count = self.count.or(step.map(|step| step.count.clamp(1, MAX_COUNT))).unwrap_or(super::DEFAULT_COUNT);
        let modes = part.modes(supports, Wanted::Count(count), deflection.as_ref()).map_err(explain)?;
        warnings.extend(facts.warnings.clone());
        Ok(Results::new(model.name(), Found { mesh, facts, preload, modes }, warnings))
    }
}

impl Found {
    fn verdict(&self) -> &'static str {
        if self.modes.values.iter().any(|square| *square < 0.0) { "unstable" } else { "marginally stable" }
    }

    /// Each with its shape, by rising magnitude. A buckled shape has two real ones.
    fn eigenvalues(&self) -> Vec<(Complex, usize)> {
        let roots = |(shape, &square): (usize, &f64)| match square.abs().sqrt() {
            root if square < 0.0 => vec![(Complex::new(-root, 0.0), shape), (Complex::new(root, 0.0), shape)],
            root => vec![(Complex::new(0.0, root), shape)],
        };
        let mut all: Vec<_> = self.modes.values.iter().enumerate().flat_map(roots).collect();
        all.sort_by(|a, b| a.0.norm().total_cmp(&b.0.norm()));
        all
    }

    fn shifts(&self, shape: usize) -> Vec<Point> {
        picture::translations(&self.mesh.part, self.modes.shapes.column(shape))
    }

    fn name(&self, shape: usize) -> String {
        let square = self.modes.values[shape];
        if square < 0.0 { "buckled".to_owned() } else { format!("{} Hz", figure(square.sqrt() / TAU, 7)) }
    }
}

impl Content for Found {
    fn title(&self) -> &'static str {
        "Modes"
    }

    fn json(&self) -> Value {
        let mode = |(value, shape): (Complex, usize)| {
            let damping_ratio = if value.re == 0.0 { 0.0 } else { -value.re.signum() };
            json!({ "real": value.re, "imag": value.im, "frequency_hz": value.im / TAU, "damping_ratio": damping_ratio, "residual": self.modes.residuals[shape] })
        };
        json!({
            "stability": self.verdict(),
            "modes": self.eigenvalues().into_iter().map(mode).collect::<Value>(),
            "free_motions": self.modes.free_motions,
            "preload": self.preload.map(|index| &self.mesh.cases[index].name),
            "part": self.facts.json(),
        })
    }

    fn overview(&self) -> Vec<Block> {
        let preload = self
            .preload
            .map_or_else(String::new, |index| format!(", under the load case “{}”", self.mesh.cases[index].name));
        let mut notes =
            vec![format!("The modes of the whole mesh without damping{preload}. The part is {}.", self.verdict())];
        if !self.modes.free_motions.is_empty() {
            notes.push(format!("Free motions, which are left out: {}.", self.modes.free_motions.join(", ")));
        }
        let mut table = Table::new(&["mode", "frequency", "ω² [1/s²]", "residual"]);
        for (shape, (square, residual)) in self.modes.values.iter().zip(&self.modes.residuals).enumerate() {
            table.push([(shape + 1).to_string(), self.name(shape), figure(*square, 7), figure(*residual, 1)]);
        }
        [self.facts.block()]
            .into_iter()
            .chain(notes.into_iter().map(Block::Text))
            .chain([Block::Table(table)])
            .collect()
    }

    fn details(&self) -> Vec<Block> {
        let draw = |shape: usize| {
            let omega = self.modes.values[shape].max(0.0).sqrt();
            [
                Block::Heading(format!("Mode {}: {}", shape + 1, self.name(shape))),
                picture::mode(&self.mesh.part.structure, &self.shifts(shape), omega),
            ]
        };
        (0..self.modes.values.len().min(DRAWN))
            .filter(|_| !self.mesh.part.structure.elements.is_empty())
            .flat_map(draw)
            .collect()
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let column = |name: &str, pick: fn(Complex) -> f64| {
            (name.to_owned(), self.eigenvalues().iter().map(|entry| pick(entry.0)).collect())
        };
        vec![
            column("real", |value| value.re),
            column("imag", |value| value.im),
            column("frequency_hz", |value| value.im / TAU),
        ]
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        write_numbers(self, files)?;
        picture::write_modes(
            files,
            &self.mesh.part.structure,
            (0..self.modes.values.len()).map(|shape| self.shifts(shape)),
        )
    }
}
