//! `check`: what a model consists of.

use super::{Content, Results};
use crate::read::Description;
use crate::report::{initial_table, model_table};
use crate::{Assembly, Model, Result, scene};
use kreisel_report::{Block, Table};
use serde_json::{Value, json};

enum Summary {
    /// With whether the initial state is shown.
    Bodies(Assembly, bool),
    /// Coordinates, and those of them with mass.
    Matrices(usize, usize),
}

pub(crate) fn summary(model: &Model, shows_start: bool) -> Result<Results> {
    let Description::Matrices(matrices) = &model.loaded.description else {
        let assembly = model.assemble()?;
        return Ok(Results::new(
            model.name(),
            Summary::Bodies(assembly.clone(), shows_start),
            assembly.warnings().to_vec(),
        ));
    };
    let evaluated = model.evaluate()?;
    let [.., mass] = matrices.sparse(&evaluated.parameters, 0.0)?.terms;
    let massive = (0..mass.columns()).filter(|&j| mass.column(j).any(|entry| entry.1 != 0.0)).count();
    Ok(Results::new(model.name(), Summary::Matrices(mass.columns(), massive), evaluated.warnings))
}

impl Content for Summary {
    fn title(&self) -> &'static str {
        "Check"
    }

    fn json(&self) -> Value {
        match self {
            Self::Bodies(assembly, _) => assembly.to_json(),
            // Coordinates of unknown meaning add up to no mass.
            Self::Matrices(count, massive) => {
                json!({ "degrees_of_freedom": count, "redundant_constraints": 0, "mass": null, "massless_coordinates": count - massive })
            }
        }
    }

    fn overview(&self) -> Vec<Block> {
        let tables = match self {
            Self::Bodies(assembly, shows_start) => {
                [model_table(assembly)].into_iter().chain(shows_start.then(|| initial_table(assembly))).collect()
            }
            Self::Matrices(count, massive) => {
                let mut table = Table::default();
                table.push(["coordinates", &count.to_string()]);
                table.push(["of them without mass", &(count - massive).to_string()]);
                vec![table]
            }
        };
        tables.into_iter().map(Block::Table).collect()
    }

    fn details(&self) -> Vec<Block> {
        match self {
            Self::Bodies(assembly, true) => vec![scene::still(assembly, assembly.initial_state())],
            _ => Vec::new(),
        }
    }
}
