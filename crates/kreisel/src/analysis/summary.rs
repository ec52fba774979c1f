//! `check`: what a model consists of.

use super::{Content, Results};
use crate::elastic::facts::Facts;
use crate::read::Description;
use crate::report::{initial_table, model_table};
use crate::revolution::facts as revolution;
use crate::{Assembly, Model, Result, scene};
use kreisel_report::{Block, Table};
use serde_json::{Value, json};

enum Summary {
    /// With whether the initial state is shown.
    Bodies(Assembly, bool),
    /// Coordinates, and those of them with mass.
    Matrices(usize, usize),
    Meshes,
}

struct Check {
    summary: Summary,
    meshes: Vec<Facts>,
    revolutions: Vec<revolution::Facts>,
}

pub(crate) fn summary(model: &Model, shows_start: bool) -> Result<Results> {
    let model = model.restructured()?;
    let (summary, mut warnings) = match &model.loaded.description {
        Description::Bodies(_) => {
            let assembly = model.assemble()?;
            (Summary::Bodies(assembly.clone(), shows_start), assembly.warnings().to_vec())
        }
        Description::Matrices(matrices) => {
            let evaluated = model.evaluate()?;
            let [.., mass] = matrices.sparse(&evaluated.parameters, 0.0)?.terms;
            let massive = (0..mass.columns()).filter(|&j| mass.column(j).any(|entry| entry.1 != 0.0)).count();
            (Summary::Matrices(mass.columns(), massive), evaluated.warnings)
        }
        Description::Meshes => (Summary::Meshes, model.evaluate()?.warnings),
    };
    let meshes: Vec<Facts> = model.loaded.values.meshes.iter().map(|mesh| Facts::of(mesh)).collect::<Result<_>>()?;
    warnings.extend(meshes.iter().flat_map(|facts| facts.warnings.clone()));
    let mut revolutions = Vec::new();
    for design in model.loaded.values.designs.iter().cloned() {
        let revolution = design.own()?;
        revolution.add_warnings(&mut warnings);
        revolutions.push(revolution::Facts { design, revolution });
    }
    Ok(Results::new(model.name(), Check { summary, meshes, revolutions }, warnings))
}

impl Content for Check {
    fn title(&self) -> &'static str {
        "Check"
    }

    fn json(&self) -> Value {
        let mut json = match &self.summary {
            Summary::Bodies(assembly, _) => assembly.to_json(),
            // Coordinates of unknown meaning add up to no mass.
            Summary::Matrices(count, massive) => {
                json!({ "degrees_of_freedom": count, "redundant_constraints": 0, "mass": null, "massless_coordinates": count - massive })
            }
            Summary::Meshes => {
                let of_meshes = self.meshes.iter().map(|facts| (facts.freedom_count(), facts.mass()));
                let all =
                    of_meshes.chain(self.revolutions.iter().map(|facts| (facts.freedom_count(), Some(facts.mass()))));
                let (freedoms, mass): (usize, Option<f64>) =
                    (all.clone().map(|own| own.0).sum(), all.map(|own| own.1).sum());
                json!({ "degrees_of_freedom": freedoms, "redundant_constraints": 0, "mass": mass })
            }
        };
        if !self.meshes.is_empty() {
            json["meshes"] = self.meshes.iter().map(|facts| (facts.name.clone(), facts.json())).collect();
        }
        if !self.revolutions.is_empty() {
            json["revolutions"] =
                self.revolutions.iter().map(|facts| (facts.design.name.clone(), facts.json())).collect();
        }
        json
    }

    fn overview(&self) -> Vec<Block> {
        let tables = match &self.summary {
            Summary::Meshes => Vec::new(),
            Summary::Bodies(assembly, shows_start) => {
                [model_table(assembly)].into_iter().chain(shows_start.then(|| initial_table(assembly))).collect()
            }
            Summary::Matrices(count, massive) => {
                let mut table = Table::default();
                table.push(["coordinates", &count.to_string()]);
                table.push(["of them without mass", &(count - massive).to_string()]);
                vec![table]
            }
        };
        tables
            .into_iter()
            .map(Block::Table)
            .chain(self.meshes.iter().map(Facts::block))
            .chain(self.revolutions.iter().map(revolution::Facts::block))
            .collect()
    }

    fn details(&self) -> Vec<Block> {
        let start = match &self.summary {
            Summary::Bodies(assembly, true) => Some(scene::still(assembly, assembly.initial_state())),
            _ => None,
        };
        start.into_iter().chain(self.revolutions.iter().map(|facts| Block::Plots(vec![facts.section()]))).collect()
    }
}
