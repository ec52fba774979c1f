//! Running a simulation, and keeping its rows as they come.

use super::rows::{HELD_NUMBERS, Rows};
use super::running::Running;
use super::{Simulation, columns};
use crate::{Assembly, Error, Result, Settings};
use kreisel_multibody::Fault;
use std::path::Path;

const DEFAULT_ROWS: usize = 2_000;
/// Wide models get fewer rows by default, to keep within this many numbers.
const DEFAULT_NUMBERS: usize = 4_000_000;
/// By default, the stretch over which a cycle is measured has at least so many rows.
const CYCLE_ROWS: f64 = 400.0;
const MAX_NUMBERS: f64 = 1e10;

#[derive(Clone, Copy, Default)]
pub(crate) struct Keeping<'a> {
    /// Where the rows of a long run are written as they come.
    pub directory: Option<&'a Path>,
    /// The time at the end over which oscillations are measured.
    pub cycle: Option<f64>,
}

fn cannot_keep(directory: &Path, error: &std::io::Error) -> Fault {
    let message = format!("cannot write the rows into `{}`: {error}", directory.display());
    Fault::new("", message, "check the free space, or choose a longer `interval`")
}

impl Simulation {
    pub(crate) fn run(
        assembly: &Assembly,
        settings: &Settings,
        Keeping { directory, cycle }: Keeping,
        proceed: &mut dyn FnMut(f64) -> bool,
    ) -> Result<Self> {
        settings.validate()?;
        let (width, until) = (assembly.instance.mechanism().row_width(), settings.until);
        let usual = until / (DEFAULT_NUMBERS / width).clamp(100, DEFAULT_ROWS) as f64;
        let usual = cycle.map_or(usual, |cycle| (cycle / CYCLE_ROWS).clamp(1e-3 * usual, usual));
        let interval = settings.interval.unwrap_or(usual).max(f64::MIN_POSITIVE);
        if until / interval * width as f64 > MAX_NUMBERS {
            return Err(Error::input(format!("the results would hold more than {MAX_NUMBERS:e} numbers"))
                .help("choose a longer `interval`"));
        }
        let method = assembly.integrator(settings.method)?;
        let Settings { tolerance, backend, max_step, .. } = *settings;
        let settings = kreisel_multibody::Settings { until, tolerance, method, backend, max_step, interval };

        let mut rows = Rows::new(width, (until / interval) as usize + 2, HELD_NUMBERS, directory);
        let (columns, mut running) = (columns(&assembly.definition), None::<Running>);
        let mut keep = |batch: &[f64], goes_on: bool| {
            rows.extend(batch).map_err(|error| cannot_keep(rows.directory(), &error))?;
            let Some(directory) = directory.filter(|_| goes_on || running.is_some()) else { return Ok(()) };
            let fault = |error| cannot_keep(directory, &error);
            let file = match &mut running {
                Some(file) => file,
                none => none.insert(Running::create(directory, &columns).map_err(fault)?),
            };
            file.append(&columns, batch.chunks_exact(width)).map_err(fault)
        };
        let mut run = kreisel_multibody::simulate(&assembly.instance, &settings, proceed, &mut keep);
        let mut failure = run.failure.take().map(|(fault, t)| assembly.failure_at(t, fault));
        if let Some(error) = failure.take_if(|_| rows.count() == 0) {
            return Err(error);
        }
        let (assembly, is_complete) = (assembly.clone(), failure.is_none());
        let (warnings, worst) = Default::default();
        let simulation =
            Self { assembly, run, rows, running, columns, interval, is_complete, cycle, warnings, worst }.reviewed();
        match failure {
            None => Ok(simulation),
            Some(error) => Err(error.with_partial(simulation.into())),
        }
    }
}
