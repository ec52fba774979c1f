//! `sweep`: one analysis for many cases. Each case is computed from its own values alone, so the
//! results do not depend on the number of threads, nor on an interruption.

mod cases;
mod hysteresis;
mod journal;
mod show;

use super::{Analysis, Control, Plan, Results, interruption};
use crate::file::analysis_keys::ANALYSIS;
use crate::file::document::{Item, Value};
use crate::file::schema::Form;
use crate::model::Knob;
use crate::read::Formulas;
use crate::{Error, Model, Result};
use cases::Cases;
use journal::Journal;
use rayon::prelude::*;
use serde_json::json;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

pub(super) struct Sweep {
    analysis: Analysis,
    plan: Box<dyn Plan>,
    cases: Cases,
    /// What is run on the way back.
    continued: Option<Box<dyn Plan>>,
}

impl Sweep {
    pub fn read(item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let analysis = inner(item, model)?;
        let goes_back = item.get("and_back").map_or(Ok(false), Item::flag)?;
        if goes_back && analysis.kind() != "simulate" {
            item.forbid(&["and_back"], "on what is no simulation")?;
        }
        let continued = goes_back.then(|| analysis.clone().without("start").plan(model, formulas)).transpose()?;
        Ok(Self {
            plan: analysis.plan(model, formulas)?,
            analysis,
            continued,
            cases: Cases::read(item, model, formulas)?,
        })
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
        if self.continued.is_some() {
            rows.extend(rows.clone().into_iter().rev().skip(1));
        }
        let mut outcomes = vec![None; rows.len()];
        let journal = control
            .store
            .map(|directory| Journal::open(directory, model, &self.analysis, &self.cases.varied, &rows, &mut outcomes))
            .transpose()?;
        let (resumed, is_stopped) = (outcomes.iter().flatten().count(), AtomicBool::new(false));
        let done = AtomicUsize::new(resumed);
        let proceeds = |_| {
            if !control.proceeds(done.load(Relaxed) as f64 / rows.len() as f64) {
                is_stopped.store(true, Relaxed);
            }
            !is_stopped.load(Relaxed)
        };
        let compute = |index: usize, outcome: &mut Option<serde_json::Value>, before: Option<&serde_json::Value>| {
            if outcome.is_some() || !proceeds(0.0) {
                return Ok(());
            }
            let case = model.with(self.cases.varied.iter().map(|varied| varied.knob).zip(rows[index].iter().copied()));
            let (plan, case) = match self.continued.as_ref().zip(before.and_then(serde_json::Value::as_object)) {
                Some((plan, ended)) => {
                    let held = |(name, state)| Some((Knob::Initial(state), ended.get(name)?.as_f64()?));
                    (plan, case.with(model.state_names().into_iter().zip(0..).filter_map(held)))
                }
                None => (&self.plan, case),
            };
            let json = match plan.run(&case, &Control { progress: Some(&proceeds), store: None, is_brief: true }) {
                Ok(results) => json!({ "result": results.content.brief(), "warnings": results.warnings() }),
                Err(_) if is_stopped.load(Relaxed) => return Ok(()),
                Err(error) => json!({ "error": error.to_string() }),
            };
            done.fetch_add(1, Relaxed);
            journal.as_ref().map_or(Ok(()), |journal| journal.record(index, outcome.insert(json.clone())))?;
            *outcome = Some(json);
            Ok::<_, Error>(())
        };
        // Cases may differ greatly in cost, so each is handed out alone.
        let cases = outcomes[..way_back].par_iter_mut().enumerate().with_max_len(1);
        let mut failure = cases.try_for_each(|(index, outcome)| compute(index, outcome, None)).err();
        for index in way_back..rows.len() {
            // After a case that failed, the next one starts afresh.
            let before = outcomes[index - 1].as_ref().map(|outcome| outcome["result"]["final"].clone());
            failure = failure.or_else(|| compute(index, &mut outcomes[index], before.as_ref()).err());
        }
        let is_complete = outcomes.iter().all(Option::is_some);
        let table = show::Swept {
            analysis: self.analysis.kind(),
            varied: self.cases.varied.clone(),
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
