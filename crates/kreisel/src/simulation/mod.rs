//! The results of a simulation.

mod rows;
mod run;
mod running;

pub(crate) use run::Keeping;

use crate::elastic::doubts::doubts;
use crate::elastic::worst::Worst;
use crate::file::units::TIME;
use crate::output::Files;
use crate::reactions::Loads;
use crate::read::{Definition, dimension, locate};
use crate::{Assembly, Backend, Reaction, Result};
use kreisel_formats::results::{write_csv, write_csv_rows, write_npz_from};
use kreisel_multibody::{Kind, Run, Variable};
use rows::Rows;
use running::Running;
use serde_json::{Map, Value, json};
use std::sync::OnceLock;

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

/// A table of results over time, with figures on the run. As [`Results`](crate::Results), it gives JSON and files.
pub struct Simulation {
    pub(crate) assembly: Assembly,
    pub(crate) run: Run,
    pub(crate) rows: Rows,
    running: Option<Running>,
    pub(crate) columns: Vec<Column>,
    pub(crate) interval: f64,
    pub(crate) is_complete: bool,
    /// The time at the end over which oscillations are measured.
    pub(crate) cycle: Option<f64>,
    warnings: Vec<String>,
    worst: OnceLock<Vec<Worst>>,
}

pub(crate) fn unit(variable: &Variable, is_rate: bool) -> String {
    if variable.kind == Kind::Modal {
        return if is_rate { "√kg m/s" } else { "√kg m" }.to_owned();
    }
    dimension(variable.kind)
        .map_or_else(String::new, |dimension| if is_rate { dimension / TIME } else { dimension }.to_string())
}

pub(crate) fn indeterminate_warning(outputs: &str) -> String {
    format!(
        "redundant constraints leave these outputs indeterminate, so their values are one choice of many: {outputs}"
    )
}

fn in_order<'a>(columns: &[Column], rows: impl Iterator<Item = &'a [f64]>) -> impl Iterator<Item = Vec<f64>> {
    rows.map(|row| columns.iter().map(|column| row[column.index]).collect())
}

pub(crate) fn columns(definition: &Definition) -> Vec<Column> {
    let mechanism = &definition.mechanism;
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
    let hidden = columns.len()..first_output + mechanism.output_count();
    columns.extend([energy("kinetic"), energy("potential")]);

    let column = |(index, (name, unit, role))| Column { name, unit, role, index, is_indeterminate: false };
    let mut columns: Vec<Column> = (0..).filter(|index| !hidden.contains(index)).zip(columns).map(column).collect();
    columns.sort_by_key(|column| column.role as u8);
    columns
}

impl Simulation {
    /// With its warnings.
    fn reviewed(mut self) -> Self {
        let definition = &self.assembly.definition;
        let flags = self.run.reactions.iter().flat_map(|reactions| &reactions.indeterminate.outputs);
        let outputs = self.columns.iter_mut().filter(|column| column.role == Role::Output);
        outputs.zip(flags).for_each(|(column, &is_open)| column.is_indeterminate = is_open);
        let mut warnings: Vec<String> =
            self.run.warnings.iter().map(|fault| locate(&definition.locations, fault).to_string()).collect();
        let open: Vec<&str> =
            self.columns.iter().filter(|column| column.is_indeterminate).map(|column| column.name.as_str()).collect();
        warnings.extend((!open.is_empty()).then(|| indeterminate_warning(&open.join(", "))));
        warnings.extend(doubts(definition, self.rows.overview().map(|row| self.state_and_outputs(row))));
        warnings.extend(self.cycle.and_then(|window| self.coarse_cycles(window)));
        Self { warnings, ..self }
    }

    /// The largest stress of each elastic body, over the rows.
    pub(crate) fn worst(&self) -> &[Worst] {
        // Not `get_or_init`: a thread that waits within the search may take up other work that asks again.
        if self.worst.get().is_none() {
            drop(self.worst.set(self.find_worst()));
        }
        self.worst.wait()
    }

    /// In the overview; see [`Rows`].
    pub(crate) fn values(&self, column: &Column) -> Vec<f64> {
        self.rows.overview().map(|row| row[column.index]).collect()
    }

    pub(crate) fn last_value(&self, column: &Column) -> f64 {
        self.rows.overview().next_back().map_or(f64::NAN, |row| row[column.index])
    }

    /// The table as CSV and npz.
    pub(crate) fn write_table(&self, files: &mut Files) -> Result<()> {
        let whole = self.running.as_ref().filter(|running| running.rows == self.rows.count());
        if !whole.is_some_and(|running| files.link("csv", &running.path)) {
            files.add("csv", |file| {
                write_csv(&mut *file, &self.names(), std::iter::empty())?;
                for block in self.rows.blocks() {
                    write_csv_rows(&mut *file, in_order(&self.columns, block.chunks_exact(self.rows.width)))?;
                }
                self.rows.check()
            })?;
        }
        files.supersede(self.running.as_ref().map(|running| running.path.clone()));
        let arrays =
            self.columns.iter().map(|own| (own.name.as_str(), vec![self.rows.count()], self.rows.column(own.index, 0)));
        files.add("npz", |file| write_npz_from(file, arrays).and_then(|()| self.rows.check()))
    }

    /// The columns: `t`, coordinates, rates, states, outputs, `energy.work`, `energy.kinetic` and `energy.potential`.
    pub fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|column| column.name.as_str()).collect()
    }

    /// A column's values over time.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        self.columns.iter().find(|column| column.name == name).map(|column| self.rows.column(column.index, 0).collect())
    }

    /// A column's value at the end.
    pub fn last(&self, name: &str) -> Option<f64> {
        self.columns.iter().find(|column| column.name == name).map(|column| self.last_value(column))
    }

    /// The reactions of all joints at the end.
    pub fn reactions(&self) -> Vec<Reaction> {
        self.loads().joints
    }

    pub(crate) fn loads(&self) -> Loads {
        self.run
            .reactions
            .as_ref()
            .map_or_else(Loads::default, |reactions| Loads::new(&self.assembly.definition, reactions))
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

    pub(crate) fn figures(&self) -> Value {
        let shown = self.columns.iter().filter(|column| !matches!(column.role, Role::Time | Role::Energy));
        let (statistics, [reactions, drives]) = (self.run.statistics, self.loads().to_json());
        json!({
        "time": self.last("t"),
        "final": shown.clone().map(|column| (column.name.clone(), json!(self.last_value(column)))).collect::<Map<_, _>>(),
        "indeterminate": shown.filter(|column| column.is_indeterminate).map(|column| &column.name).collect::<Vec<_>>(),
        "reactions": reactions,
        "drives": drives,
        "cycles": self.cycle.map(|window| self.cycles_json(window)),
        "largest_stress": Worst::json(self.worst()),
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
        })
    }
}
