//! `modes` of a body of revolution at rest and without damping, each with its wave number.

use super::{family, members};
use crate::analysis::results::write_numbers;
use crate::analysis::{Content, Control, Plan, Results};
use crate::elastic::picture::{self, Grid};
use crate::file::document::Item;
use crate::output::Files;
use crate::revolution::facts::Facts;
use crate::revolution::swept::{Detail, Swept};
use crate::{Model, Result};
use kreisel_fem::reduce::MAX_COORDINATES;
use kreisel_formats::results::Array;
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use kreisel_revolution::{Eigenmode, Recipe, Wanted};
use serde_json::{Value, json};
use std::f64::consts::TAU;

/// A pair is drawn once.
const DRAWN: usize = 8;
/// The grid holds as many modes as have so many displacements together.
const GRID_VECTORS: usize = 4_000_000;

pub(in crate::analysis) struct WaveModes {
    design: usize,
    count: Option<usize>,
}

struct Found(Facts);

impl WaveModes {
    pub fn read(item: &Item, design: usize) -> Result<Self> {
        item.forbid(
            &["sensitivities", "without", "target", "time", "period", "preload"],
            "on the modes of a body of revolution alone",
        )?;
        Ok(Self { design, count: item.get("count").map(|count| count.whole(1..=MAX_COORDINATES)).transpose()? })
    }
}

impl Plan for WaveModes {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        let (facts, warnings) = super::reduced(model, self.design, |design| {
            let own = Some(design.recipe.modes).filter(|modes| *modes != Wanted::Count(0));
            Some(Recipe {
                modes: self.count.map(Wanted::Count).or(own).unwrap_or(Wanted::Count(super::super::DEFAULT_COUNT)),
                highest_wave: design.recipe.highest_wave,
                interfaces: Vec::new(),
                has_inertia_shapes: false,
                has_stiffening: false,
            })
        })?;
        Ok(Results::new(model.name(), Found(facts), warnings))
    }
}

impl Found {
    fn modes(&self) -> &[Eigenmode] {
        &self.0.revolution.revolved.modes
    }

    /// Each mode or pair, with its numbers.
    fn numbered(&self) -> impl Iterator<Item = (String, &Eigenmode)> {
        self.modes().iter().scan(0, |last, mode| {
            *last += if mode.wave > 0 { 2 } else { 1 };
            Some((if mode.wave > 0 { format!("{}, {last}", *last - 1) } else { last.to_string() }, mode))
        })
    }

    fn dispersion(&self) -> Plot {
        let curve = |name: &str| {
            let own = self.modes().iter().filter(|mode| family(mode) == name);
            Curve::styled(name, Style::Dots, own.map(|mode| [mode.wave as f64, mode.omega / TAU]))
        };
        let curves = ["torsion", "umbrella", "bending", "wave"].map(curve);
        Plot::new("Frequencies by wave number", "wave number", "frequency [Hz]", curves.into())
    }
}

impl Content for Found {
    fn title(&self) -> &'static str {
        "Modes"
    }

    fn json(&self) -> Value {
        let mode = |(mode, _): (&Eigenmode, bool)| {
            let mut json = json!({
                "real": 0.0,
                "imag": mode.omega,
                "frequency_hz": mode.omega / TAU,
                "damping_ratio": 0.0,
                "residual": mode.residual,
                "wave_number": mode.wave,
                "family": family(mode),
            });
            mode.misfit.inspect(|&misfit| json["misfit"] = misfit.into());
            json
        };
        json!({
            "stability": "marginally stable",
            "modes": members(self.modes()).map(mode).collect::<Value>(),
            "free_motions": self.0.free_motions(),
            "highest_wave": self.0.design.recipe.highest_wave,
            "part": self.0.json(),
        })
    }

    fn overview(&self) -> Vec<Block> {
        let limit = self.0.design.recipe.highest_wave.map(|wave| format!(", up to the wave number {wave}"));
        let mut notes = vec![format!("The modes at rest and without damping{}.", limit.unwrap_or_default())];
        let free = self.0.free_motions();
        if !free.is_empty() {
            notes.push(format!("Free motions, which are left out: {}.", free.join(", ")));
        }
        let has_fit = self.0.revolution.fit.is_some();
        let mut table =
            Table::new(&["mode", "frequency [Hz]", "wave number", "family", "misfit"][..4 + usize::from(has_fit)]);
        for (numbers, mode) in self.numbered() {
            let cells = [numbers, figure(mode.omega / TAU, 7), mode.wave.to_string(), family(mode).to_owned()];
            table.push(cells.into_iter().chain(mode.misfit.map(|misfit| figure(misfit, 2))));
        }
        [self.0.block()].into_iter().chain(notes.into_iter().map(Block::Text)).chain([Block::Table(table)]).collect()
    }

    fn details(&self) -> Vec<Block> {
        let swept = Swept::new(&self.0.revolution, Detail::Coarse);
        let draw = |(numbers, mode): (String, &Eigenmode)| {
            let (word, hertz) = (if mode.wave > 0 { "Modes" } else { "Mode" }, figure(mode.omega / TAU, 7));
            [
                Block::Heading(format!("{word} {numbers}: {hertz} Hz, {}, wave number {}", family(mode), mode.wave)),
                picture::mode(&swept, &swept.mode(mode, false), mode.omega),
            ]
        };
        let plots = Block::Plots(vec![self.0.section(), self.dispersion()]);
        [plots].into_iter().chain(self.numbered().take(DRAWN).flat_map(draw)).collect()
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let column = |name: &str, pick: fn(&Eigenmode) -> f64| {
            (name.to_owned(), members(self.modes()).map(|member| pick(member.0)).collect())
        };
        vec![
            column("real", |_| 0.0),
            column("imag", |mode| mode.omega),
            column("frequency_hz", |mode| mode.omega / TAU),
            column("wave_number", |mode| mode.wave as f64),
        ]
    }

    fn arrays(&self) -> Vec<(String, Array)> {
        let points = &self.0.revolution.revolved.fields.points;
        let shapes: Vec<&[f64]> = members(self.modes()).map(|member| member.0.shape.as_flattened()).collect();
        vec![
            ("section".to_owned(), Array { shape: vec![points.len(), 2], values: points.concat() }),
            ("shapes".to_owned(), Array { shape: vec![shapes.len(), points.len(), 3], values: shapes.concat() }),
        ]
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        write_numbers(self, files)?;
        let swept = Swept::new(&self.0.revolution, Detail::Full);
        let modes = members(self.modes()).take((GRID_VECTORS / swept.points().len().max(1)).max(2));
        picture::write_modes(files, &swept, modes.map(|(mode, is_partner)| swept.mode(mode, is_partner)))
    }
}
