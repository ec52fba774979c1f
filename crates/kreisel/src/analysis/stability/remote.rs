//! The points of a map, solved by workers.

use super::super::remote::Team;
use super::super::{Control, Workers, interruption};
use super::{ACCURACIES, Log, Stability, is_costly};
use crate::file::document::Item;
use crate::pack::pack_fields;
use crate::{Error, Model, Result};
use kreisel_numerics::dense::Complex;
use kreisel_vibration::stability::{Cell, Map, Probe, Survey};
use std::sync::atomic::Ordering::Relaxed;

/// The probes of one round are shared out in about so many tasks.
const TASKS: usize = 128;

#[derive(Clone)]
pub(in crate::analysis) struct Notes {
    warnings: Vec<String>,
    is_periodic: bool,
}

pack_fields!(Notes { warnings, is_periodic });
pack_fields!(Cell { value, grows });
pack_fields!(Complex { re, im });

impl Log<'_> {
    fn into_notes(self) -> Notes {
        let warnings = self.warnings.into_inner().unwrap_or_default().into_iter().collect();
        Notes { warnings, is_periodic: self.is_periodic.into_inner() }
    }
}

/// Each worker surveys the whole grid, and so comes to the same fit.
pub(in crate::analysis) struct MapWorker {
    stability: Stability,
    survey: Survey,
    of_survey: Notes,
}

impl MapWorker {
    pub fn new(item: &Item, model: &Model) -> Result<Self> {
        let (stability, control) = (model.read_formulas(|own| Stability::read(item, model, own))?, Control::default());
        let (values, log) = (stability.values(model)?.1, Log::new(&control, 1));
        let at = |point: [f64; 2]| stability.plant(model, &point, &log)?.subject(ACCURACIES[1]);
        let survey = Survey::new([&values[0], &values[1]], &at, is_costly(model));
        Ok(Self { of_survey: log.into_notes(), stability, survey })
    }

    pub fn cells(&self, model: &Model, probes: Vec<Probe>) -> (Vec<Result<Cell>>, Notes) {
        let control = Control::default();
        let log = Log::new(&control, 1);
        log.note(self.of_survey.warnings.clone(), self.of_survey.is_periodic);
        let at = |point: [f64; 2]| self.stability.plant(model, &point, &log)?.subject(ACCURACIES[1]);
        (self.survey.cells(&probes, &at, &|| Ok(())), log.into_notes())
    }
}

impl Stability {
    pub(super) fn map_on(
        &self,
        workers: &dyn Workers,
        model: &Model,
        grid: [&[f64]; 2],
        log: &Log,
    ) -> Result<Map<Error>> {
        let (team, mut outcome) = (Team::start(workers, model, &self.keys, true)?, Ok(()));
        let map = Map::new(grid, &mut |probes| {
            let size = probes.len().div_ceil(TASKS).max(1).next_multiple_of(Survey::BATCH);
            let mut cells: Vec<Option<Result<Cell>>> = probes.iter().map(|_| None).collect();
            let mut receive = |task: usize, (own, notes): (Vec<Result<Cell>>, Notes)| {
                log.visited.fetch_add(own.len(), Relaxed);
                log.note(notes.warnings, notes.is_periodic);
                cells[task * size..].iter_mut().zip(own).for_each(|(cell, own)| *cell = Some(own));
                Ok(())
            };
            if outcome.is_ok() {
                outcome =
                    team.share_out(probes.chunks(size).map(<[_]>::to_vec), &|| log.count(0).is_ok(), &mut receive);
            }
            cells.into_iter().map(|cell| cell.unwrap_or_else(|| Err(interruption()))).collect()
        });
        outcome.map(|()| map)
    }
}
