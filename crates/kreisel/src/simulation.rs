//! The results of a simulation.

use crate::file::units::TIME;
use crate::read::{dimension, locate};
use crate::{Assembly, Backend, Result};
use kreisel_multibody::{Run, Variable};
use serde_json::{Map, Value, json};
use std::path::Path;

const COMPONENTS: [&str; 6] = ["torque_x", "torque_y", "torque_z", "force_x", "force_y", "force_z"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Time,
    Coordinate,
    Rate,
    State,
    Output,
    Energy,
}

pub(crate) struct Column {
    pub name: String,
    pub unit: String,
    pub role: Role,
    /// The place in a row of the run.
    pub index: usize,
    pub is_indeterminate: bool,
}

/// What a joint exerts on its `to` body, at the joint and in ground axes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reaction {
    /// The joint's name.
    pub joint: String,
    /// The force.
    pub force: [f64; 3],
    /// The torque about the origin of the joint's `to` frame.
    pub torque: [f64; 3],
    /// The components that redundant constraints leave open, such as `force_z`. Their values are one choice of many.
    pub indeterminate: Vec<&'static str>,
}

/// A table of results over time, with figures on the run.
pub struct Simulation {
    pub(crate) assembly: Assembly,
    pub(crate) run: Run,
    pub(crate) columns: Vec<Column>,
    pub(crate) interval: f64,
    /// The error that ended the run early.
    pub(crate) failure: Option<String>,
    warnings: Vec<String>,
}

pub(crate) fn unit(variable: &Variable, is_rate: bool) -> String {
    dimension(variable.kind)
        .map_or_else(String::new, |dimension| if is_rate { dimension / TIME } else { dimension }.to_string())
}

impl Simulation {
    pub(crate) fn new(assembly: Assembly, run: Run, interval: f64, failure: Option<String>) -> Self {
        let (definition, mechanism) = (&assembly.definition, assembly.instance.mechanism());
        let of = |variable: &Variable, role| (variable.name.clone(), unit(variable, role == Role::Rate), role);
        let energy = |name: &str| (format!("energy.{name}"), "J".to_owned(), Role::Energy);
        let mut columns = vec![("t".to_owned(), "s".to_owned(), Role::Time)];
        let role = |i: usize| {
            if i < mechanism.rates().start {
                Role::Coordinate
            } else if i < mechanism.rates().end {
                Role::Rate
            } else {
                Role::State
            }
        };
        columns.extend(mechanism.state().iter().enumerate().map(|(i, variable)| of(variable, role(i))));
        columns.push(energy("work"));
        columns.extend(
            mechanism
                .prescribed()
                .iter()
                .flat_map(|[coordinate, rate]| [of(coordinate, Role::Coordinate), of(rate, Role::Rate)]),
        );
        let first_output = columns.len();
        columns.extend(definition.outputs.iter().map(|(name, unit)| (name.clone(), unit.clone(), Role::Output)));
        columns.extend([energy("kinetic"), energy("potential")]);

        let is_open =
            |index: usize| Some(*run.reactions.as_ref()?.indeterminate.outputs.get(index.checked_sub(first_output)?)?);
        let column = |(index, (name, unit, role))| Column {
            name,
            unit,
            role,
            index,
            is_indeterminate: is_open(index) == Some(true),
        };
        let mut columns: Vec<Column> = columns.into_iter().enumerate().map(column).collect();
        columns.sort_by_key(|column| column.role as u8);
        let mut warnings: Vec<String> =
            run.warnings.iter().map(|fault| locate(&definition.locations, fault).to_string()).collect();
        let open: Vec<&str> =
            columns.iter().filter(|column| column.is_indeterminate).map(|column| column.name.as_str()).collect();
        if !open.is_empty() {
            warnings.push(format!(
                "redundant constraints leave these outputs indeterminate, so their values are one choice of many: {}",
                open.join(", ")
            ));
        }
        Self { assembly, run, columns, interval, failure, warnings }
    }

    pub(crate) fn row_count(&self) -> usize {
        self.run.rows.len() / self.run.width
    }

    pub(crate) fn row(&self, row: usize) -> &[f64] {
        &self.run.rows[row * self.run.width..][..self.run.width]
    }

    pub(crate) fn values(&self, column: &Column) -> Vec<f64> {
        self.run.rows.iter().skip(column.index).step_by(self.run.width).copied().collect()
    }

    pub(crate) fn last_value(&self, column: &Column) -> f64 {
        self.row(self.row_count() - 1)[column.index]
    }

    /// The columns: `t`, coordinates, rates, states, outputs, `energy.work`, `energy.kinetic` and `energy.potential`.
    pub fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|column| column.name.as_str()).collect()
    }

    /// A column's values over time.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        self.columns.iter().find(|column| column.name == name).map(|column| self.values(column))
    }

    /// A column's value at the end.
    pub fn last(&self, name: &str) -> Option<f64> {
        self.columns.iter().find(|column| column.name == name).map(|column| self.last_value(column))
    }

    /// The reactions of all joints at the end.
    pub fn reactions(&self) -> Vec<Reaction> {
        let Some(reactions) = &self.run.reactions else { return Vec::new() };
        let per_joint = reactions.values.chunks(6).zip(reactions.indeterminate.reactions.chunks(6));
        let reaction = |(joint, (values, is_open)): (&String, (&[f64], &[bool]))| Reaction {
            joint: joint.clone(),
            torque: [values[0], values[1], values[2]],
            force: [values[3], values[4], values[5]],
            indeterminate: [3, 4, 5, 0, 1, 2].into_iter().filter(|&i| is_open[i]).map(|i| COMPONENTS[i]).collect(),
        };
        self.assembly.definition.joints.iter().zip(per_joint).map(reaction).collect()
    }

    /// Each prescribed coordinate with the force that drives it at the end, and whether that is indeterminate.
    pub(crate) fn drives(&self) -> Vec<(&Variable, f64, bool)> {
        let (Some(reactions), first) = (&self.run.reactions, 6 * self.assembly.definition.joints.len()) else {
            return Vec::new();
        };
        let prescribed = self.assembly.instance.mechanism().prescribed().iter().zip(first..);
        prescribed
            .map(|([coordinate, _], i)| (coordinate, reactions.values[i], reactions.indeterminate.reactions[i]))
            .collect()
    }

    /// The largest |E − E₀ − work of drives and non-conservative forces| after any step.
    pub fn energy_drift(&self) -> f64 {
        self.run.energy_drift
    }

    /// The number of accepted steps.
    pub fn steps(&self) -> u64 {
        self.run.statistics.steps
    }

    /// The number of evaluations of the equations of motion.
    pub fn evaluations(&self) -> u64 {
        self.run.statistics.evaluations
    }

    /// The time spent integrating, without compiling and without computing outputs.
    pub fn solver_seconds(&self) -> f64 {
        self.run.solver_time.as_secs_f64()
    }

    /// What became doubtful during the run. Those of the model are in [`Assembly::warnings`].
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn backend_name(&self) -> &'static str {
        match self.run.backend {
            Backend::Compiled => "compiled",
            Backend::Interpreted => "interpreted",
            _ => "plain",
        }
    }

    /// What `kreisel simulate --json` prints.
    pub fn to_json(&self) -> Value {
        let shown = self.columns.iter().filter(|column| !matches!(column.role, Role::Time | Role::Energy));
        let reaction = |reaction: Reaction| {
            (
                reaction.joint,
                json!({ "force": reaction.force, "torque": reaction.torque, "indeterminate": reaction.indeterminate }),
            )
        };
        let drive = |(coordinate, value, is_open): (&Variable, f64, bool)| {
            (coordinate.name.clone(), json!({ "value": value, "indeterminate": is_open }))
        };
        let statistics = self.run.statistics;
        json!({
            "name": self.assembly.definition.name,
            "completed": self.failure.is_none(),
            "time": self.last("t"),
            "final": shown.clone().map(|column| (column.name.clone(), json!(self.last_value(column)))).collect::<Map<_, _>>(),
            "indeterminate": shown.filter(|column| column.is_indeterminate).map(|column| &column.name).collect::<Vec<_>>(),
            "reactions": self.reactions().into_iter().map(reaction).collect::<Map<_, _>>(),
            "drives": self.drives().into_iter().map(drive).collect::<Map<_, _>>(),
            "energy_drift": self.energy_drift(),
            "steps": statistics.steps,
            "implicit_steps": statistics.implicit_steps,
            "rejected_steps": statistics.rejected_steps,
            "events": statistics.events,
            "evaluations": statistics.evaluations,
            "jacobians": statistics.jacobians,
            "backend": self.backend_name(),
            "solver_seconds": self.solver_seconds(),
            "compile_seconds": self.run.compile_time.as_secs_f64(),
            "warnings": ([self.assembly.warnings(), self.warnings()].concat()),
        })
    }

    /// Writes `simulation.csv`, `.npz` and `.json` and `report.html` into a directory, as `--out` does.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        crate::output::write(
            directory.as_ref(),
            &self.assembly.definition.name,
            Some(&self.assembly),
            &[("simulation", self)],
            &[],
        )
        .map(drop)
    }
}
