//! `simulate` as an analysis.

use super::{Content, Control, Plan, Results};
use crate::elastic::worst::Worst;
use crate::file::analysis_keys::{BACKENDS, METHODS, STARTS};
use crate::file::document::Item;
use crate::file::units::{NUMBER, TIME};
use crate::output::Files;
use crate::read::{Formula, Formulas};
use crate::simulation::Keeping;
use crate::{Backend, Method, Model, Result, Settings, Simulation, report};
use kreisel_report::Block;
use serde_json::Value;

pub(super) struct Simulate {
    item: Item,
    method: Method,
    backend: Backend,
    starts_settled: bool,
    /// End time, tolerance, interval and longest step.
    values: [Option<Formula>; 4],
    cycle: Option<Formula>,
}

impl Simulate {
    pub fn read(item: &Item, formulas: &mut Formulas) -> Result<Self> {
        let choice = |key, choices| item.get(key).map_or(Ok(0), |item| item.choice(choices));
        let [until, tolerance, interval, max_step] =
            [("until", TIME), ("tolerance", NUMBER), ("interval", TIME), ("max_step", TIME)]
                .map(|(key, dimension)| formulas.optional(item, key, dimension));
        Ok(Self {
            item: item.header(),
            method: Method::ALL[choice("method", METHODS)?],
            backend: [Backend::Automatic, Backend::Compiled, Backend::Interpreted, Backend::Plain]
                [choice("backend", BACKENDS)?],
            starts_settled: choice("start", STARTS)? == 1,
            values: [until?, tolerance?, interval?, max_step?],
            cycle: formulas.optional(item, "cycle", TIME)?,
        })
    }

    fn settings(&self, parameters: &[f64]) -> Result<Settings> {
        let [until, tolerance, interval, max_step] =
            self.values.each_ref().map(|formula| formula.as_ref().map(|formula| formula.value(parameters)).transpose());
        let default = Settings::until(until?.unwrap_or_default());
        let settings = Settings {
            tolerance: tolerance?.unwrap_or(default.tolerance),
            method: self.method,
            backend: self.backend,
            interval: interval?,
            max_step: max_step?,
            ..default
        };
        settings.validate().map(|()| settings).map_err(|error| error.about(&self.item.path))
    }
}

impl Plan for Simulate {
    fn run(&self, model: &Model, control: &Control) -> Result<Results> {
        let (assembly, mut settings) = (model.assemble()?, self.settings(&model.parameter_values()?)?);
        let assembly = if self.starts_settled { assembly.settled()? } else { assembly };
        let window = |cycle: &Formula| {
            let window = cycle.value(&model.parameter_values()?)?;
            let wrong = || cycle.item.error("this stretch of time must be above zero").help("correct it");
            (window > 0.0).then(|| window.min(settings.until)).ok_or_else(wrong)
        };
        let cycle = self.cycle.as_ref().map(window).transpose()?;
        // Cycles and the largest stress are looked for in the rows.
        if control.is_brief && cycle.is_none() && !assembly.definition.mechanism.has_elastic_bodies() {
            settings.interval = (settings.until > 0.0).then_some(settings.until);
        }
        let keeping = Keeping { directory: control.store, cycle };
        Ok(Simulation::run(&assembly, &settings, keeping, &mut |t| control.proceeds(t / settings.until))?.into())
    }
}

impl From<Simulation> for Results {
    fn from(simulation: Simulation) -> Self {
        let (name, warnings) = (
            simulation.assembly.definition.name.clone(),
            [simulation.assembly.warnings(), simulation.warnings()].concat(),
        );
        Self::new(&name, simulation, warnings)
    }
}

impl Content for Simulation {
    fn title(&self) -> &'static str {
        "Simulation"
    }

    fn json(&self) -> Value {
        self.figures()
    }

    /// Without what differs from run to run.
    fn brief(&self) -> Value {
        let mut json = self.figures();
        json.as_object_mut()
            .into_iter()
            .for_each(|keys| keys.retain(|key, _| !key.ends_with("_seconds") && key != "backend"));
        json
    }

    fn overview(&self) -> Vec<Block> {
        let stresses = Worst::table(self.worst());
        [Block::Table(report::run_table(self))]
            .into_iter()
            .chain(stresses)
            .chain(self.cycle.map(|window| self.cycles_table(window)))
            .chain([Block::Table(report::final_table(self))])
            .collect()
    }

    fn details(&self) -> Vec<Block> {
        report::simulation_details(self)
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        self.write_table(files)?;
        self.write_series(files)
    }

    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        self.columns.iter().map(|column| (column.name.clone(), self.rows.column(column.index, 0).collect())).collect()
    }
}
