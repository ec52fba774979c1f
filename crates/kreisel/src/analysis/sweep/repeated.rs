//! The analysis that a sweep repeats, here or on a worker.

use super::super::{Analysis, Control, Plan};
use crate::model::Knob;
use crate::pack::pack_fields;
use crate::read::Formulas;
use crate::{Model, Result};
use serde_json::{Value, json};

pub(in crate::analysis) struct Case {
    pub(super) changes: Vec<(Knob, f64)>,
    /// Whether its changes hold the state in which another case has ended.
    pub(super) is_continued: bool,
}

pack_fields!(Case { changes, is_continued });

pub(in crate::analysis) struct Repeated {
    pub(super) analysis: Analysis,
    plan: Box<dyn Plan>,
    /// For a case that is continued, if the plan would choose its own start.
    continued: Option<Box<dyn Plan>>,
}

impl Repeated {
    pub fn read(analysis: Analysis, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let plan = analysis.plan(model, formulas)?;
        let continued = analysis.get("start").map(|_| analysis.clone().without("start").plan(model, formulas));
        Ok(Self { plan, continued: continued.transpose()?, analysis })
    }

    /// A `result` with its `warnings`, or an `error`.
    pub(super) fn outcome(&self, model: &Model, case: Case, progress: &(dyn Fn(f64) -> bool + Sync)) -> Value {
        let plan = self.continued.as_ref().filter(|_| case.is_continued).unwrap_or(&self.plan);
        let control = Control { progress: Some(progress), is_brief: true, ..Control::default() };
        match plan.run(&model.with(case.changes), &control) {
            Ok(results) => json!({ "result": results.content.brief(), "warnings": results.warnings() }),
            Err(error) => json!({ "error": error.to_string() }),
        }
    }

    pub fn outcomes(&self, model: &Model, cases: Vec<Case>) -> Vec<Value> {
        cases.into_iter().map(|case| self.outcome(model, case, &|_| true)).collect()
    }
}
