//! Computing the cases of a sweep, or the points of a map, in other processes.
//!
//! The caller's process keeps the order, the journal and the results. Each task is answered from its own values alone,
//! so it may be done anywhere, and more than once.

use super::Analysis;
use super::stability::MapWorker;
use super::sweep::Repeated;
use crate::file::document::Item;
use crate::pack::{Pack, PackedModel, from_bytes, pack_fields, to_bytes};
use crate::{Error, Model, Result};
use std::io;

const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// Carries bytes to [`Job`]s elsewhere, and their answers back. See [`Control::workers`](crate::Control::workers).
pub trait Workers: Sync {
    /// Comes first. Each worker needs these bytes for [`Job::unpack`].
    fn start(&self, job: Vec<u8>) -> io::Result<()>;

    /// Each of these needs a [`Job::answer`] from any worker.
    fn submit(&self, tasks: Vec<Vec<u8>>) -> io::Result<()>;

    /// The answers that have come, in any order. It should wait a moment for one, and may give none.
    fn collect(&self) -> io::Result<Vec<Vec<u8>>>;
}

/// A model and an analysis, prepared once for all the tasks that a worker gets.
pub struct Job {
    model: Model,
    work: Work,
}

enum Work {
    Cases(Repeated),
    Cells(Box<MapWorker>),
}

struct PackedJob {
    release: String,
    model: PackedModel,
    analysis: Item,
    is_map: bool,
}

pack_fields!(PackedJob { release, model, analysis, is_map });

impl Job {
    /// From the bytes of [`Workers::start`]. It needs no files, and reduces no body again.
    pub fn unpack(bytes: &[u8]) -> Result<Self> {
        let PackedJob { release, model, analysis, is_map } = from_bytes(bytes, "job")?;
        if release != RELEASE {
            return Err(Error::input(format!("the job is from Kreisel {release}, but this worker has {RELEASE}"))
                .help("install the same release on all workers"));
        }
        let model = model.into_model()?;
        let work = if is_map {
            Work::Cells(Box::new(MapWorker::new(&analysis, &model)?))
        } else {
            Work::Cases(model.read_formulas(|formulas| Repeated::read(Analysis { item: analysis }, &model, formulas))?)
        };
        Ok(Self { model, work })
    }

    /// Does a task of [`Workers::submit`]. A case that fails is an answer too.
    pub fn answer(&self, task: &[u8]) -> Result<Vec<u8>> {
        fn reply<T: Pack, A: Pack>(task: &[u8], work: impl FnOnce(T) -> A) -> Result<Vec<u8>> {
            from_bytes(task, "task").map(|(number, task): (usize, T)| to_bytes(&(number, work(task))))
        }
        match &self.work {
            Work::Cases(repeated) => reply(task, |cases| repeated.outcomes(&self.model, cases)),
            Work::Cells(worker) => reply(task, |probes| worker.cells(&self.model, probes)),
        }
    }
}

/// Workers that have their job.
pub(super) struct Team<'a>(&'a dyn Workers);

fn failure(error: io::Error) -> Error {
    Error::input(format!("the workers failed: {error}")).help("look at their logs").in_computation()
}

impl<'a> Team<'a> {
    pub fn start(workers: &'a dyn Workers, model: &Model, analysis: &Item, is_map: bool) -> Result<Self> {
        let job = PackedJob {
            release: RELEASE.to_owned(),
            model: PackedModel::new(model)?,
            analysis: analysis.clone(),
            is_map,
        };
        workers.start(to_bytes(&job)).map_err(failure).map(|()| Self(workers))
    }

    /// Gives each answer to `receive` once, with its task's position, for as long as `proceeds`.
    pub fn share_out<T: Pack, A: Pack>(
        &self,
        tasks: impl Iterator<Item = T>,
        proceeds: &dyn Fn() -> bool,
        receive: &mut dyn FnMut(usize, A) -> Result<()>,
    ) -> Result<()> {
        let tasks: Vec<Vec<u8>> = tasks.enumerate().map(|task| to_bytes(&task)).collect();
        let mut open: std::collections::HashSet<usize> = (0..tasks.len()).collect();
        if !open.is_empty() && proceeds() {
            self.0.submit(tasks).map_err(failure)?;
        }
        while !open.is_empty() && proceeds() {
            for answer in self.0.collect().map_err(failure)? {
                let (number, answer): (usize, A) = from_bytes(&answer, "answer").map_err(Error::in_computation)?;
                if open.remove(&number) {
                    receive(number, answer)?;
                }
            }
        }
        Ok(())
    }
}
