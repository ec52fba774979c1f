//! `reduce`: what a basis holds, and its errors against the whole mesh.

use super::super::{Content, Control, Plan, Results};
use super::comparison;
use crate::elastic::Mesh;
use crate::elastic::facts::Facts;
use crate::file::document::Item;
use crate::file::elastic_keys::BASES;
use crate::output::Files;
use crate::read::{Formula, Formulas, basis};
use crate::{Model, Result};
use kreisel_fem::Wanted;
use kreisel_fem::reduce::{Basis, Comparison, MAX_COORDINATES, Recipe, Reduced, Trial};
use kreisel_formats::{reduced, sid};
use kreisel_report::{Block, Table, figure};
use serde_json::{Value, json};
use std::f64::consts::TAU;
use std::io::Write;
use std::sync::Arc;

pub(in crate::analysis) struct Reduce {
    mesh: usize,
    basis: Option<Basis>,
    modes: Option<usize>,
    cutoff: Option<Formula>,
    load: Option<usize>,
    frequency: Option<Formula>,
}

struct Reduction {
    mesh: Arc<Mesh>,
    facts: Facts,
    recipe: Recipe,
    reduced: Reduced,
    is_reused: bool,
    load: Option<usize>,
    /// In Hz.
    frequency: f64,
    comparison: Comparison,
}

impl Reduce {
    pub fn read(item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let mesh = super::choose(item, model)?;
        if item.get("modes").is_some() {
            item.forbid(&["cutoff"], "beside `modes`")?;
        }
        let [cutoff, frequency] =
            ["cutoff", "frequency"].map(|key| item.get(key).map(|item| formulas.frequency(item)).transpose());
        Ok(Self {
            mesh,
            basis: item.get("basis").map(basis).transpose()?,
            modes: item.get("modes").map(|count| count.whole(0..=MAX_COORDINATES)).transpose()?,
            cutoff: cutoff?,
            load: item.get("load").map(|name| super::case(name, &model.loaded.values.meshes[mesh])).transpose()?,
            frequency: frequency?,
        })
    }
}

impl Plan for Reduce {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        let ((mesh, mut warnings), parameters) = (super::present(model, self.mesh)?, model.parameter_values()?);
        let hertz = |formula: &Formula| {
            let wrong = || formula.item.error("this frequency is not from zero to 1e30 Hz").help("correct it");
            Some(formula.value(&parameters)?).filter(|value| (0.0..1e30).contains(value)).ok_or_else(wrong)
        };
        let (cutoff, frequency) =
            (self.cutoff.as_ref().map(hertz).transpose()?, self.frequency.as_ref().map_or(Ok(0.0), hertz)?);
        let (basis, modes) = (
            self.basis.unwrap_or(mesh.recipe.basis),
            self.modes.map(Wanted::Count).or(cutoff.map(|hertz| Wanted::Below((TAU * hertz).powi(2)))),
        );
        let recipe = Recipe {
            basis,
            modes: modes.unwrap_or(mesh.recipe.modes),
            has_inertia_shapes: mesh.inertia_shapes.unwrap_or(basis == Basis::Attachment),
            ..mesh.recipe.clone()
        };
        let is_own = self.basis.is_none() && modes.is_none() && model.changes.is_empty();
        let ((reduced, is_reused), facts) = (mesh.reduce(&recipe, is_own)?, Facts::of(&mesh)?);
        let trial = Trial {
            loads: self.load.map(|index| mesh.cases[index].loads.clone()).unwrap_or_default(),
            frequency: TAU * frequency,
        };
        let comparison = Comparison::new(&mesh.part, &recipe, &reduced, &trial).map_err(|fault| mesh.explain(fault))?;
        warnings.extend(facts.warnings.clone());
        let reduction = Reduction { mesh, facts, recipe, reduced, is_reused, load: self.load, frequency, comparison };
        Ok(Results::new(model.name(), reduction, warnings))
    }
}

impl Reduction {
    fn basis(&self) -> &'static str {
        BASES[self.recipe.basis as usize]
    }

    fn load(&self) -> Option<&str> {
        self.load.map(|index| self.mesh.cases[index].name.as_str())
    }
}

impl Content for Reduction {
    fn title(&self) -> &'static str {
        "Reduction"
    }

    fn json(&self) -> Value {
        let (contents, body) = (&self.reduced.contents, &self.reduced.body);
        let mut json = json!({
            "basis": self.basis(),
            "coordinates": body.coordinate_count(),
            "rigid_motions": contents.rigid,
            "eigenmodes_hz": contents.modes.iter().map(|omega| omega / TAU).collect::<Value>(),
            "static_shapes": contents.static_shapes,
            "dependent": contents.dependent,
            "stiffening": body.has_stiffening,
            "reused": self.is_reused,
            "load": self.load(),
            "frequency_hz": self.frequency,
            "part": self.facts.json(),
        });
        comparison::add_json(&self.comparison, &mut json);
        json
    }

    fn overview(&self) -> Vec<Block> {
        let (contents, mut table) = (&self.reduced.contents, Table::default());
        let highest =
            contents.modes.last().map_or_else(String::new, |omega| format!(", up to {} Hz", figure(omega / TAU, 6)));
        table.push(["basis", &format!("{}{}", self.basis(), if self.is_reused { ", from the store" } else { "" })]);
        table.push(["eigenmodes", &format!("{}{highest}", contents.modes.len())]);
        table.push(["static shapes", &contents.static_shapes.to_string()]);
        table.push(["removed as dependent or rigid", &contents.dependent.to_string()]);
        table.push([
            "modal coordinates",
            &format!("{}, beside {} rigid motions", self.reduced.body.coordinate_count(), contents.rigid),
        ]);
        let load = self
            .load()
            .map_or_else(|| "unit loads on the markers".to_owned(), |name| format!("the load case “{name}”"));
        let pace =
            if self.frequency > 0.0 { format!("at {} Hz", figure(self.frequency, 6)) } else { "at rest".to_owned() };
        let own = [
            self.facts.block(),
            Block::Table(table),
            Block::Text(format!("Against the whole mesh, under {load} {pace}:")),
        ];
        own.into_iter().chain(comparison::tables(&self.comparison)).collect()
    }

    fn details(&self) -> Vec<Block> {
        comparison::plots(&self.comparison, self.basis())
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        files.add("body.npz", |file| reduced::write(file, "", &self.reduced))?;
        files.add("sid", |file| file.write_all(sid::write(&self.reduced.body, &self.mesh.name).as_bytes()))
    }
}
