//! `reduce`: what a basis holds, and its errors against the whole mesh.

use super::super::{Content, Control, Plan, Results};
use super::{Truncation, comparison, hertz};
use crate::elastic::Mesh;
use crate::elastic::facts::Facts;
use crate::file::document::Item;
use crate::file::elastic_keys::BASES;
use crate::output::Files;
use crate::read::{Description, Formula, Formulas, basis};
use crate::{Model, Result};
use kreisel_fem::reduce::{Basis, Comparison, Recipe, Reduced, Trial};
use kreisel_formats::{reduced, sid};
use kreisel_report::{Block, Table, figure};
use serde_json::{Value, json};
use std::f64::consts::TAU;
use std::io::Write;
use std::sync::Arc;

pub(in crate::analysis) struct Reduce {
    mesh: usize,
    basis: Option<Basis>,
    truncation: Truncation,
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
    pub fn read(item: &Item, mesh: usize, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        Ok(Self {
            mesh,
            basis: item.get("basis").map(basis).transpose()?,
            truncation: Truncation::read(item, formulas)?,
            load: item.get("load").map(|name| super::case(name, &model.loaded.values.meshes[mesh])).transpose()?,
            frequency: item.get("frequency").map(|item| formulas.frequency(item)).transpose()?,
        })
    }
}

impl Plan for Reduce {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        let model = &model.restructured()?;
        let ((mesh, mut warnings), parameters) = (super::present(model, self.mesh)?, model.parameter_values()?);
        let frequency = self.frequency.as_ref().map_or(Ok(0.0), |frequency| hertz(frequency, &parameters))?;
        let (basis, modes) = (self.basis.unwrap_or(mesh.recipe.basis), self.truncation.wanted(&parameters)?);
        let recipe = Recipe {
            basis,
            modes: modes.unwrap_or(mesh.recipe.modes),
            has_inertia_shapes: mesh.inertia_shapes.unwrap_or(basis == Basis::Attachment),
            ..mesh.recipe.clone()
        };
        let is_own = self.basis.is_none() && modes.is_none();
        let (reduced, is_reused) = match &model.loaded.description {
            Description::Bodies(machine) if is_own => {
                machine.elastic.iter().find(|body| body.name == mesh.name).expect("each mesh is a body").reduction()
            }
            _ => mesh.reduce(&recipe, is_own && model.changes.is_empty())?,
        };
        let facts = Facts::of(&mesh)?;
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
