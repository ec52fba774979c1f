//! The analyses. Each type reads its keys into a [`Plan`], which can then run for any values of the parameters.

mod contacts;
mod equations;
mod equilibrium;
mod linearize;
mod modes;
mod part;
mod plant;
mod remote;
mod response;
mod results;
mod rotors;
mod signals;
mod simulate;
mod span;
mod stability;
mod summary;
mod sweep;
mod view;
mod wheel_geometry;

pub use remote::{Job, Workers};
pub(crate) use results::Content;
pub use results::Results;
pub(crate) use summary::summary;

use crate::error::Source;
use crate::file::analysis_keys::ANALYSIS;
use crate::file::document::{Item, Value};
use crate::read::{Description, Formulas};
use crate::{Error, Model, Result};
use std::path::Path;

const MAX_LISTED: usize = 1_000;
/// Of each group, an analysis takes all keys from the listed one or none.
const ALTERNATIVES: [&[&str]; 2] = [&["vary", "cases", "samples", "normal"], &["modes", "cutoff"]];

/// A type of analysis with its keys, as under `[analyses]` in a model file.
///
/// ```
/// use kreisel::{Analysis, Model};
///
/// let model = Model::from_toml(r#"
///     parameters.mu = 0
///     linear = { mass = [[1, 0], [0, 1]], stiffness = [[2, "1 - 4*mu/3"], [1, 2]] }
/// "#)?;
/// let results = model.analyse(&Analysis::new("stability").with("vary.mu", "0:1"))?;
/// assert!((results.to_json()["boundaries"][0]["value"].as_f64().unwrap() - 0.75).abs() < 1e-9);
/// # Ok::<(), kreisel::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Analysis {
    item: Item,
}

/// How an analysis is watched while it runs.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Control<'a> {
    /// Is told the share that is done, from any thread, and interrupts by returning false.
    pub progress: Option<&'a (dyn Fn(f64) -> bool + Sync)>,
    /// A sweep stores its finished cases in this directory as they come, and resumes from them. A long simulation
    /// writes its rows there as they come.
    pub store: Option<&'a Path>,
    /// These compute the cases of a sweep, or the points of a map, in place of the local threads.
    pub workers: Option<&'a dyn Workers>,
    /// Only the JSON and the text will be used, so a simulation keeps no rows.
    pub is_brief: bool,
}

impl Control<'_> {
    fn proceeds(&self, share: f64) -> bool {
        self.progress.is_none_or(|progress| progress(share))
    }
}

fn interruption() -> Error {
    Error::input("the analysis was interrupted").in_computation()
}

pub(crate) trait Plan: Send + Sync {
    fn run(&self, model: &Model, control: &Control) -> Result<Results>;
}

impl Analysis {
    /// `kind` is a `type` of the model file, such as `modes`. Faults show when the analysis is done.
    pub fn new(kind: &str) -> Self {
        let source = Source::new("analysis", kind);
        Self { item: Item::from_json(&serde_json::json!({ "type": kind }), "", &source.at(0..kind.len())) }
    }

    /// Sets a key. As in TOML, `vary.mu` sets the entry `mu` of the table under `vary`.
    #[must_use]
    pub fn with(self, key: &str, value: impl Into<serde_json::Value>) -> Self {
        let value = value.into();
        let source = Source::new("analysis", format!("{key} = {value}"));
        self.with_item(key, Item::from_json(&value, key, &source.at(key.len() + 3..source.text.len())))
    }

    /// Takes the keys that it lacks from the model's first listed analysis of its type, as a command does.
    #[must_use]
    pub fn or_listed(self, model: &Model) -> Self {
        let written =
            |own: &Self, key| own.get(key).and_then(|item| item.text().ok()).unwrap_or("harmonic").to_lowercase();
        // What shows the effect of leaving something out is no default.
        let suits = |listed: &Self| {
            let agrees = |key| self.get(key).is_none() || written(&self, key) == written(listed, key);
            listed.kind() == self.kind()
                && listed.get("without").is_none()
                && ["excitation", "analysis", "body"].into_iter().all(agrees)
        };
        let Some(listed) = listed(model).into_iter().map(|entry| entry.1).find(suits) else { return self };
        let replaced = ALTERNATIVES.into_iter().filter(|group| group.iter().any(|key| self.get(key).is_some()));
        let kept = replaced.flatten().fold(listed, |listed, key| listed.without(key));
        let given = self.item.table().into_iter().flatten().filter(|entry| entry.0 != "type");
        given.fold(kept, |analysis, (key, item)| analysis.with_item(key, item.clone()))
    }

    pub(crate) fn with_item(mut self, key: &str, item: Item) -> Self {
        insert(&mut self.item, key, item);
        self
    }

    pub(crate) fn without(mut self, key: &str) -> Self {
        if let Value::Table(table) = &mut self.item.value {
            table.retain(|own, _| !own.eq_ignore_ascii_case(key));
        }
        self
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Item> {
        self.item.get(key)
    }

    /// The analysis's `type`; empty if that is unknown.
    pub fn kind(&self) -> &'static str {
        let written = self.get("type").and_then(|item| item.text().ok()).unwrap_or_default();
        ANALYSIS
            .variants
            .iter()
            .map(|variant| variant.name)
            .find(|name| name.eq_ignore_ascii_case(written))
            .unwrap_or_default()
    }

    pub(crate) fn plan(&self, model: &Model, formulas: &mut Formulas) -> Result<Box<dyn Plan>> {
        let item = &self.item;
        let is_of_mesh = matches!(model.loaded.description, Description::Meshes)
            || ["body", "preload"].iter().any(|key| item.get(key).is_some());
        Ok(match item.check(&ANALYSIS)? {
            "modes" if is_of_mesh => part::plan("modes", item, model, formulas)?,
            kind @ ("static" | "reduce") => part::plan(kind, item, model, formulas)?,
            kind if is_of_mesh && kind != "sweep" => return Err(model.lacks_joints()),
            "simulate" => Box::new(simulate::Simulate::read(item, formulas)?),
            "contact" => Box::new(wheel_geometry::Survey::read(item, formulas)?),
            "equations" => Box::new(self.request()?),
            "equilibrium" => Box::new(equilibrium::Find),
            "linearize" => Box::new(linearize::Linearize::read(item, model, formulas)?),
            "modes" => Box::new(modes::Solve::read(item, model, formulas)?),
            "stability" => Box::new(stability::Stability::read(item, model, formulas)?),
            "response" => Box::new(response::Respond::read(item, model, formulas)?),
            _ => Box::new(sweep::Sweep::read(item, model, formulas)?),
        })
    }
}

fn insert(table: &mut Item, key: &str, item: Item) {
    if !table.is_table() {
        table.value = Value::Table(Default::default());
    }
    let Value::Table(entries) = &mut table.value else { return };
    let (head, rest) = key.split_once('.').map_or((key, None), |(head, rest)| (head, Some(rest)));
    // Keywords ignore letter case, which users' names do not; those stand only within.
    let is_keyword = entries.keys().any(|own| own.eq_ignore_ascii_case("type"));
    let head =
        entries.keys().find(|own| is_keyword && own.eq_ignore_ascii_case(head)).map_or(head, String::as_str).to_owned();
    match rest {
        Some(rest) => insert(entries.entry(head).or_insert_with(|| item.header()), rest, item),
        None => drop(entries.insert(head, item)),
    }
}

pub(crate) fn listed(model: &Model) -> Vec<(&str, Analysis)> {
    let entries = model.loaded.parts.list[0].root.entries("analyses").into_iter().flatten();
    entries.map(|(name, item)| (name, Analysis { item: item.clone() })).collect()
}

/// Reads the keys of every listed analysis, so that their faults show before any work is done.
pub(crate) fn check_listed(model: &Model) -> Result<()> {
    let entries: Vec<_> = model.loaded.parts.list[0].root.entries("analyses")?.collect();
    if let Some((_, item)) = entries.get(MAX_LISTED) {
        return Err(item.key_error(format!("a model may list {MAX_LISTED} analyses")).help("use a sweep"));
    }
    if entries.is_empty() {
        return Ok(());
    }
    Formulas::read(&model.loaded.parts, &model.loaded.values, |formulas| {
        for (name, item) in entries {
            if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-')) {
                return Err(item
                    .key_error("an analysis lends its name to files")
                    .help("use letters, digits, `_` and `-` only"));
            }
            Analysis { item: item.clone() }.plan(model, formulas)?;
        }
        Ok(())
    })
}
