//! The rows of a run, completed and handed on in batches while it goes on.

use crate::program::Memory;
use crate::{Fault, Instance, Motion, Reactions, Settings};
use std::time::{Duration, Instant};

const BATCH_NUMBERS: usize = 1 << 20;
/// A row waits no longer than this for others, unless the next is slow to come.
const PATIENCE: Duration = Duration::from_secs(2);

/// Takes whole rows, and is told whether more may follow. A fault ends the run.
pub type Sink<'a> = &'a mut dyn FnMut(&[f64], bool) -> Result<(), Fault>;

pub(super) struct Pending<'a> {
    /// Of its own, so that neither the steps nor the rows depend on when a batch ends.
    observer: Motion<'a>,
    registers: Memory<f64>,
    sink: Sink<'a>,
    width: usize,
    rows: Vec<f64>,
    /// The last row that was handed on.
    last: Vec<f64>,
    /// Of the last row that was added.
    pub time: f64,
    since: Instant,
    pub spent: Duration,
}

impl<'a> Pending<'a> {
    pub fn new(instance: &'a Instance, settings: &Settings, sink: Sink<'a>) -> Self {
        let (clock, width) = (Instant::now(), instance.mechanism.row_width());
        let count = ((settings.until / settings.interval) as usize).min(BATCH_NUMBERS / width) + 3;
        Self {
            observer: Motion::new(instance, settings.backend),
            registers: instance.mechanism.outputs.prepare(&instance.parameters),
            sink,
            width,
            rows: Vec::with_capacity(width * count),
            last: Vec::with_capacity(width),
            time: 0.0,
            since: clock,
            spent: clock.elapsed(),
        }
    }

    pub fn push(&mut self, t: f64, y: &[f64]) -> Result<(), (Fault, f64)> {
        let is_due = self.rows.len() >= BATCH_NUMBERS || self.since.elapsed() > PATIENCE;
        if is_due && !self.rows.is_empty() {
            self.flush(true)?;
        }
        let end = self.rows.len() + self.width;
        self.rows.push(t);
        self.rows.extend(y);
        self.rows.resize(end, 0.0);
        self.time = t;
        Ok(())
    }

    /// Fills in the outputs. The results end before a row that cannot be completed.
    pub fn flush(&mut self, goes_on: bool) -> Result<(), (Fault, f64)> {
        let (clock, mut outcome, mut end) = (Instant::now(), Ok(()), 0);
        for row in self.rows.chunks_mut(self.width) {
            outcome = self.observer.observe(row, &mut self.registers).map_err(|fault| (fault, row[0]));
            if outcome.is_err() {
                break;
            }
            self.observer.compile_if_due();
            end += self.width;
        }
        if end > 0 {
            self.last.clear();
            self.last.extend(&self.rows[end - self.width..end]);
            let kept = (self.sink)(&self.rows[..end], goes_on && outcome.is_ok());
            outcome = outcome.and(kept.map_err(|fault| (fault, self.last[0])));
        }
        self.rows.clear();
        (self.since, self.spent) = (Instant::now(), self.spent + clock.elapsed());
        outcome
    }

    /// In the last row.
    pub fn reactions(&mut self) -> Option<Reactions> {
        let (instance, (&t, state)) = (self.observer.instance, self.last.split_first()?);
        let mut last = self.observer.reactions(t, &state[..instance.mechanism.state.len()]).ok()?;
        // A reaction may be determinate at one end of the run only.
        if instance.redundant_constraints() > 0
            && let Ok(first) = self.observer.reactions(0.0, instance.initial_state())
        {
            let flags = last.indeterminate.outputs.iter_mut().zip(first.indeterminate.outputs);
            flags.for_each(|(last, first)| *last |= first);
        }
        Some(last)
    }
}
