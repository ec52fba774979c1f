//! `sweep`: one analysis for many cases. Each case is computed from its own values alone, so the
//! results do not depend on the number of threads or workers, nor on an interruption.

mod cases;
mod hysteresis;
mod journal;
mod repeated;
mod show;
mod units;

pub(super) use repeated::Repeated;

use super::remote::Team;
use super::{Analysis, Control, Plan, Results, interruption};
use crate::file::analysis_keys::ANALYSIS;
use crate::file::document::{Item, Value};
use crate::file::schema::Form;
use crate::model::Knob;
use crate::read::Formulas;
use crate::{Model, Result};
use cases::Cases;
use journal::Journal;
use rayon::prelude::*;
use repeated::Case;
use serde_json::Value as Json;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Workers get the cases in about so many tasks at most, since each costs their scheduler some time.
const MAX_TASKS: usize = 2_000;

pub(super) struct Sweep {
    repeated: Repeated,
    cases: Cases,
    goes_back: bool,
}

impl Sweep {
    pub fn read(item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let analysis = inner(item, model)?;
        let goes_back = item.get("and_back").map_or(Ok(false), Item::flag)?;
        if goes_back && analysis.kind() != "simulate" {
            item.forbid(&["and_back"], "on what is no simulation")?;
        }
        Ok(Self {
            repeated: Repeated::read(analysis, model, formulas)?,
            cases: Cases::read(item, model, formulas)?,
            goes_back,
        })
    }

    /// `before` is the outcome of the case that it goes on from. After one that failed, it starts afresh.
    fn case(&self, model: &Model, row: &[f64], before: Option<&Json>) -> Case {
        let mut changes: Vec<_> = self.cases.varied.iter().map(|varied| varied.knob).zip(row.iter().copied()).collect();
        let ended = before.and_then(|outcome| outcome["result"]["final"].as_object());
        if let Some(ended) = ended {
            let held = |(name, state)| Some((Knob::Initial(state), ended.get(name)?.as_f64()?));
            changes.extend(model.state_names().into_iter().zip(0..).filter_map(held));
        }
        Case { changes, is_continued: ended.is_some() }
    }
}

/// The listed analysis of that name, or else a new one of that type, with the keys under `with`.
fn inner(sweep: &Item, model: &Model) -> Result<Analysis> {
    let (item, listed) = (sweep.require("analysis")?, model.analyses());
    let name = item.text()?;
    let mut analysis =
        listed.iter().find(|entry| entry.0 == name).map_or_else(|| Analysis::new(name), |entry| entry.1.clone());
    let kinds = ANALYSIS.variants.iter().filter(|variant| !["sweep", "equations"].contains(&variant.name));
    let Some(variant) = kinds.clone().find(|variant| variant.name == analysis.kind()) else {
        let names = listed
            .iter()
            .filter(|entry| kinds.clone().any(|variant| variant.name == entry.1.kind()))
            .map(|entry| entry.0);
        return Err(item
            .error(format!("`{name}` is no analysis that a sweep can repeat"))
            .suggest(name, names.chain(kinds.clone().map(|variant| variant.name))));
    };
    for (key, value) in sweep.entries("with")? {
        let key = key.replace('-', "_");
        let Some(known) = variant
            .keys
            .iter()
            .find(|known| known.name.eq_ignore_ascii_case(key.split('.').next().unwrap_or_default()))
        else {
            return Err(value
                .key_error(format!("`{}` has no key `{key}`", variant.name))
                .suggest(&key, variant.keys.iter().map(|known| known.name)));
        };
        // A flag brings every value as text.
        let typed = |value: Value| Item::new(value, &sweep.path, item.location.clone());
        let (key, value) = match (&known.form, value.text().ok().map(|text| (text, text.find('=')))) {
            (Form::Flag, Some((text @ ("true" | "false"), _))) => (key, typed(Value::Flag(text == "true"))),
            (Form::List(..), Some(_)) => (key, typed(Value::List(super::span::split(value, ',')))),
            (Form::Named(_), Some((text, Some(sign)))) => {
                (format!("{key}.{}", text[..sign].trim()), value.piece(sign + 1..text.len()))
            }
            _ => (key, value.clone()),
        };
        analysis = analysis.with_item(&key, value);
    }
    Ok(analysis)
}

impl Plan for Sweep {
    fn run(&self, model: &Model, control: &Control) -> Result<Results> {
        let mut rows = self.cases.rows(model)?;
        let way_back = rows.len();
        if self.goes_back {
            rows.extend(rows.clone().into_iter().rev().skip(1));
        }
        let mut outcomes = vec![None; rows.len()];
        let journal = control
            .store
            .map(|directory| {
                Journal::open(directory, model, &self.repeated.analysis, &self.cases.varied, &rows, &mut outcomes)
            })
            .transpose()?;
        let (resumed, is_stopped) = (outcomes.iter().flatten().count(), AtomicBool::new(false));
        let outcomes: Vec<OnceLock<Json>> =
            outcomes.into_iter().map(|own| own.map_or_else(OnceLock::new, From::from)).collect();
        let done = AtomicUsize::new(resumed);
        let proceeds = |_| {
            if !control.proceeds(done.load(Relaxed) as f64 / rows.len() as f64) {
                is_stopped.store(true, Relaxed);
            }
            !is_stopped.load(Relaxed)
        };
        let store = |index: usize, outcome: Json| {
            done.fetch_add(1, Relaxed);
            let written = journal.as_ref().map_or(Ok(()), |journal| journal.record(index, &outcome));
            drop(outcomes[index].set(outcome));
            written
        };
        let case = |index: usize| {
            self.case(model, &rows[index], (index >= way_back).then(|| outcomes[index - 1].get()).flatten())
        };
        let analysis = &self.repeated.analysis;
        let team = control.workers.map(|workers| Team::start(workers, model, &analysis.item, false)).transpose()?;
        let compute = |indices: Range<usize>| {
            let open: Vec<usize> = indices.filter(|&index| outcomes[index].get().is_none()).collect();
            let Some(team) = &team else {
                // Cases may differ greatly in cost, so each is handed out alone.
                return open.into_par_iter().with_max_len(1).filter(|_| proceeds(0.0)).try_for_each(|index| {
                    let outcome = self.repeated.outcome(model, case(index), &proceeds);
                    let is_cut_short = outcome["error"].is_string() && is_stopped.load(Relaxed);
                    if is_cut_short { Ok(()) } else { store(index, outcome) }
                });
            };
            let size = open.len().div_ceil(MAX_TASKS).max(1);
            let tasks = open.chunks(size).map(|own| own.iter().map(|&index| case(index)).collect::<Vec<_>>());
            team.share_out(tasks, &|| proceeds(0.0), &mut |task, own: Vec<Json>| {
                open[task * size..].iter().zip(own).try_for_each(|(&index, outcome)| store(index, outcome))
            })
        };
        let failure =
            compute(0..way_back).and_then(|()| (way_back..rows.len()).try_for_each(|own| compute(own..own + 1))).err();
        let outcomes: Vec<Option<Json>> = outcomes.into_iter().map(OnceLock::into_inner).collect();
        let is_complete = outcomes.iter().all(Option::is_some);
        let table = show::Swept {
            analysis: analysis.kind(),
            varied: self.cases.varied.clone(),
            units: units::Units::of(model),
            rows,
            way_back,
            outcomes,
            resumed,
            journal: journal.map(Journal::close),
        };
        let (warnings, everywhere) = (table.warnings(), table.failure_everywhere());
        let results = Results::new(model.name(), table, warnings);
        let remedy =
            if control.store.is_some() { "the same command resumes it" } else { "a sweep with --out can be resumed" };
        match failure.or_else(|| (!is_complete).then(|| interruption().help(remedy))).or(everywhere) {
            Some(error) => Err(error.with_partial(results)),
            None => Ok(results),
        }
    }
}
