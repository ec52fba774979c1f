//! `reduce` of a body of revolution: what its basis holds, by wave number.

use super::super::Truncation;
use super::members;
use crate::analysis::{Content, Control, Plan, Results};
use crate::file::document::Item;
use crate::read::Formulas;
use crate::revolution::facts::Facts;
use crate::{Model, Result};
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use kreisel_revolution::{Recipe, Revolved};
use serde_json::{Value, json};
use std::f64::consts::TAU;

pub(in crate::analysis) struct WaveReduction {
    design: usize,
    truncation: Truncation,
}

struct Reduction(Facts);

/// The part of a basis with one wave number. Frequencies are in Hz, and a pair has two.
struct Share {
    wave: usize,
    eigenmodes: Vec<f64>,
    coordinates: Vec<f64>,
}

impl Share {
    fn static_shapes(&self) -> usize {
        self.coordinates.len().saturating_sub(self.eigenmodes.len())
    }
}

impl WaveReduction {
    pub fn read(item: &Item, design: usize, formulas: &mut Formulas) -> Result<Self> {
        item.forbid(&["basis", "load", "frequency"], "on a body of revolution")?;
        Ok(Self { design, truncation: Truncation::read(item, formulas)? })
    }
}

impl Plan for WaveReduction {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        let modes = self.truncation.wanted(&model.parameter_values()?)?;
        let (facts, warnings) =
            super::reduced(model, self.design, |design| modes.map(|modes| Recipe { modes, ..design.recipe.clone() }))?;
        Ok(Results::new(model.name(), Reduction(facts), warnings))
    }
}

impl Reduction {
    fn revolved(&self) -> &Revolved {
        &self.0.revolution.revolved
    }

    fn eigenmodes(&self, wave: Option<usize>) -> Vec<f64> {
        let own = members(&self.revolved().modes).filter(|(mode, _)| wave.is_none_or(|wave| mode.wave == wave));
        own.map(|(mode, _)| mode.omega / TAU).collect()
    }

    fn shares(&self) -> Vec<Share> {
        let coordinates: Vec<_> = self.revolved().waves.iter().zip(&self.revolved().body.stiffness).collect();
        let share = |same: &[(&usize, &f64)]| Share {
            wave: *same[0].0,
            eigenmodes: self.eigenmodes(Some(*same[0].0)),
            coordinates: same.iter().map(|own| own.1.sqrt() / TAU).collect(),
        };
        coordinates.chunk_by(|a, b| a.0 == b.0).map(share).collect()
    }
}

impl Content for Reduction {
    fn title(&self) -> &'static str {
        "Reduction"
    }

    fn json(&self) -> Value {
        let share = |share: &Share| {
            json!({
                "wave_number": share.wave,
                "eigenmodes_hz": share.eigenmodes,
                "static_shapes": share.static_shapes(),
                "coordinates_hz": share.coordinates,
            })
        };
        json!({
            "coordinates": self.revolved().waves.len(),
            "rigid_motions": self.revolved().rigid,
            "eigenmodes_hz": self.eigenmodes(None),
            "static_shapes": self.revolved().static_shapes,
            "stiffening": self.revolved().body.has_stiffening,
            "waves": self.shares().iter().map(share).collect::<Value>(),
            "part": self.0.json(),
        })
    }

    fn overview(&self) -> Vec<Block> {
        let (revolved, mut first) = (self.revolved(), 1);
        let mut table =
            Table::new(&["wave number", "eigenmodes", "up to [Hz]", "static shapes", "up to [Hz]", "coordinates"]);
        for share in self.shares() {
            let highest = |hertz: &[f64]| hertz.last().map_or_else(String::new, |hertz| figure(*hertz, 6));
            table.push([
                share.wave.to_string(),
                share.eigenmodes.len().to_string(),
                highest(&share.eigenmodes),
                share.static_shapes().to_string(),
                highest(&share.coordinates[share.coordinates.len() - share.static_shapes()..]),
                format!("q{first} to q{}", first + share.coordinates.len() - 1),
            ]);
            first += share.coordinates.len();
        }
        let total = format!(
            "The basis has {} modal coordinates, beside {} rigid motions. Both members of a pair count.",
            revolved.waves.len(),
            revolved.rigid
        );
        vec![self.0.block(), Block::Text(total), Block::Table(table)]
    }

    fn details(&self) -> Vec<Block> {
        let shares = self.shares();
        let curve = |name: &str, pick: fn(&Share) -> &[f64]| {
            let points = shares.iter().flat_map(|share| pick(share).iter().map(|&hertz| [share.wave as f64, hertz]));
            Curve::styled(name, Style::Dots, points)
        };
        let curves = vec![
            curve("eigenmodes", |share| &share.eigenmodes),
            curve("static shapes", |share| &share.coordinates[share.coordinates.len() - share.static_shapes()..]),
        ];
        let basis = Plot::new("The basis", "wave number", "frequency [Hz]", curves);
        vec![Block::Plots(vec![self.0.section(), Plot { is_logarithmic: [false, true], ..basis }])]
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let revolved = self.revolved();
        vec![
            ("wave_number".to_owned(), revolved.waves.iter().map(|&wave| wave as f64).collect()),
            ("frequency_hz".to_owned(), revolved.body.stiffness.iter().map(|square| square.sqrt() / TAU).collect()),
        ]
    }
}
