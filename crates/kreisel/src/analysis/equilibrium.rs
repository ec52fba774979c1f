//! `equilibrium`: the rest or steady motion nearest the initial state, with its reactions.

use super::contacts::Pressures;
use super::plant::{Label, Plant, Source};
use super::view::View;
use super::{Content, Control, Plan, Results};
use crate::elastic::worst::Worst;
use crate::output::Files;
use crate::reactions::Loads;
use crate::read::locate;
use crate::{Backend, Model, Result, scene};
use kreisel_multibody::Motion;
use kreisel_report::{Block, Table, figure};
use serde_json::{Map, Value, json};

pub(super) struct Find;

struct Equilibrium {
    plant: Plant,
    state: Vec<(Label, f64)>,
    outputs: Vec<(Label, f64)>,
    /// The outputs that redundant constraints leave open.
    indeterminate: Vec<String>,
    loads: Loads,
    contacts: Pressures,
    worst: Vec<Worst>,
}

impl Plan for Find {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        let plant = View::default().plant(model)?;
        let (mut state, mut outputs, mut indeterminate, mut loads) =
            (plant.state(), Vec::new(), Vec::new(), Loads::default());
        let (mut worst, mut warnings) = (Vec::new(), plant.doubts(false));
        match &plant.source {
            Source::Matrices(matrices, _) => state.extend(
                matrices.coordinates.iter().map(|name| (Label { name: name.clone(), unit: String::new() }, 0.0)),
            ),
            Source::Bodies(assembly, operation) => {
                let definition = &assembly.definition;
                let reactions = Motion::new(&assembly.instance, Backend::Plain).reactions(0.0, operation.state());
                let reactions = reactions.map_err(|fault| locate(&definition.locations, &fault).in_computation())?;
                let values = operation.shown().split_off(2 * definition.mechanism.prescribed().len());

                worst = Worst::find(definition, [(operation.state(), &*values)].into_iter(), |_| None);
                outputs.extend(definition.outputs.iter().cloned().map(|(name, unit)| Label { name, unit }).zip(values));
                indeterminate.extend(
                    definition
                        .outputs
                        .iter()
                        .zip(&reactions.indeterminate.outputs)
                        .filter(|entry| *entry.1)
                        .map(|entry| entry.0.0.clone()),
                );
                loads = Loads::new(definition, &reactions);
            }
        }
        if let Some((label, _)) = outputs.iter().find(|output| !output.1.is_finite()) {
            return Err(crate::Error::input(format!(
                "the output `{}` is no finite number at the equilibrium",
                label.name
            ))
            .help("correct its formula"));
        }

        if !indeterminate.is_empty() {
            warnings.push(crate::simulation::indeterminate_warning(&indeterminate.join(", ")));
        }
        Ok(Results::new(
            model.name(),
            Equilibrium { contacts: Pressures::of(&plant)?, plant, state, outputs, indeterminate, loads, worst },
            warnings,
        ))
    }
}

impl Content for Equilibrium {
    fn title(&self) -> &'static str {
        "Equilibrium"
    }

    fn json(&self) -> Value {
        let by_name = |values: &[(Label, f64)]| {
            values.iter().map(|(label, value)| (label.name.clone(), json!(value))).collect::<Map<_, _>>()
        };
        let [reactions, drives] = self.loads.to_json();
        json!({
            "kind": self.plant.kind(),
            "is_solution": self.plant.is_solution(),
            "state": by_name(&self.state),
            "outputs": by_name(&self.outputs),
            "indeterminate": self.indeterminate,
            "reactions": reactions,
            "drives": drives,
            "contacts": self.contacts.json(),
        "largest_stress": Worst::json(&self.worst),
        })
    }

    fn overview(&self) -> Vec<Block> {
        let mut table = Table::new(&["name", "value", "unit"]);
        self.outputs
            .iter()
            .chain(&self.state)
            .for_each(|(label, value)| table.push([&label.name, &figure(*value, 9), &label.unit]));
        let found = Block::Text(format!("Found: {}. `modes` tells whether it is stable.", self.plant.kind()));
        [found]
            .into_iter()
            .chain(Worst::table(&self.worst))
            .chain(self.contacts.table())
            .chain([Block::Table(table)])
            .chain(self.loads.blocks().into_iter().filter(|_| !self.loads.joints.is_empty()))
            .collect()
    }

    fn details(&self) -> Vec<Block> {
        let Source::Bodies(assembly, operation) = &self.plant.source else { return Vec::new() };
        [scene::still(assembly, operation.state())]
            .into_iter()
            .chain(self.contacts.pictures())
            .chain(Worst::pictures(&self.worst))
            .collect()
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        super::results::write_numbers(self, files)?;
        Worst::write_grids(&self.worst, files)
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        self.state.iter().chain(&self.outputs).map(|(label, value)| (label.name.clone(), vec![*value])).collect()
    }
}
