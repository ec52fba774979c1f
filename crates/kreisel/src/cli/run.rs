//! Doing analyses for a command: those after one that fails are still done, and all results are written.

use super::arguments::Common;
use super::{Outcome, progress, tell, warn};
use crate::analysis::summary;
use crate::{Analysis, Control, Error, Model, Result, Results, output};
use serde_json::json;
use std::collections::HashSet;

pub(super) struct Run<'a> {
    model: &'a Model,
    common: &'a Common,
    done: Vec<(String, Results)>,
    told: HashSet<String>,
    failure: Option<Error>,
}

impl<'a> Run<'a> {
    pub fn new(model: &'a Model, common: &'a Common, analyses: &[&Analysis]) -> Result<Self> {
        // The other types have nothing to keep, so a signal may end them at once.
        if analyses.len() > 1
            || analyses.iter().any(|analysis| ["simulate", "stability", "sweep"].contains(&analysis.kind()))
        {
            progress::catch_signals();
        }
        common.out.as_deref().map(output::prepare).transpose()?;
        Ok(Self { model, common, done: Vec::new(), told: HashSet::new(), failure: None })
    }

    /// The JSON is that of the analysis.
    pub fn one(mut self, analysis: &Analysis) -> Outcome {
        self.analyse(None, analysis);
        let json = self.done.first().filter(|_| self.common.json).map(|(_, results)| results.to_json());
        self.finish(json.unwrap_or_default())
    }

    /// The JSON is that of `check`, with the others under `analyses`.
    pub fn all(mut self, listed: &[(&str, Analysis)]) -> Result<Outcome> {
        let mut json = json!({ "name": self.model.name() });
        // Formulas need no numbers.
        if listed.is_empty() || listed.iter().any(|entry| entry.1.kind() != "equations") {
            let check = summary(self.model, listed.is_empty()).inspect_err(|_| warn(&self.model.warnings()))?;
            json = check.to_json();
            self.keep(None, check);
        }
        let first = self.done.len();
        for (name, analysis) in listed {
            if progress::is_interrupted() {
                self.failure.get_or_insert_with(|| Error::input("the run was interrupted").in_computation());
                break;
            }
            self.analyse(Some(name), analysis);
        }
        if self.common.json {
            json["analyses"] =
                self.done[first..].iter().map(|(name, results)| (name.clone(), results.to_json())).collect();
        }
        // A summary alone must not replace an earlier report.
        if self.done.len() == first && !listed.is_empty() {
            self.done.clear();
        }
        Ok(self.finish(json))
    }

    fn analyse(&mut self, name: Option<&str>, analysis: &Analysis) {
        let (store, is_brief) = (self.common.out.as_deref(), self.common.out.is_none());
        match progress::watch(|progress| {
            self.model.analyse_with(analysis, &Control { progress: Some(progress), store, is_brief, workers: None })
        }) {
            Ok(results) => {
                progress::note_results();
                self.keep(name, results);
            }
            Err(mut error) => {
                match error.take_partial() {
                    Some(partial) => self.keep(name, partial),
                    None => self.tell_new(&self.model.warnings()),
                }
                self.fail(error);
            }
        }
    }

    fn keep(&mut self, name: Option<&str>, results: Results) {
        self.tell_new(results.warnings());
        let name = name.map_or_else(|| results.default_name(), str::to_owned);
        // An analysis may be named `check` too.
        self.done.iter_mut().filter(|entry| entry.0 == name).for_each(|entry| entry.0 += ".model");
        self.done.push((name, results));
    }

    fn tell_new(&mut self, warnings: &[String]) {
        warn(&warnings.iter().filter(|&warning| self.told.insert(warning.clone())).cloned().collect::<Vec<_>>());
    }

    fn fail(&mut self, error: Error) {
        self.failure.replace(error).inspect(|earlier| tell("error", earlier));
    }

    fn finish(mut self, json: serde_json::Value) -> Outcome {
        let mut text = String::new();
        for (name, results) in self.done.iter().filter(|_| !self.common.json) {
            let ending = if results.failure.is_some() { ", ended early" } else { "" };
            let lead = if text.is_empty() {
                format!("{}: ", self.model.name().replace(char::is_control, " "))
            } else {
                "\n".to_owned()
            };
            text += &format!("{lead}{}{ending}\n{results}", output::heading(name, results));
        }
        if let Some(directory) = self.common.out.as_deref().filter(|_| !self.done.is_empty()) {
            let all: Vec<_> = self.done.iter().map(|(name, results)| (name.as_str(), results)).collect();
            match output::write(directory, self.model.name(), &all) {
                Ok(report) => text += &format!("\nreport: {}\n", report.display()),
                Err(error) => self.fail(error),
            }
        }
        Outcome { text, json, failure: self.failure }
    }
}
