//! `[analyses]`: what the command `run` does.

use super::Reader;
use super::formula::Scope;
use crate::file::document::{Item, Value};
use crate::file::{keys, units};
use crate::{Form, Request, Result};

pub(crate) struct Simulation {
    pub name: String,
    pub item: Item,
    pub method: usize,
    /// End time, tolerance, interval and longest step, among the constants.
    pub values: [Option<usize>; 4],
}

type Derivations = Vec<(String, Request)>;

impl Reader<'_> {
    pub(super) fn read_analyses(&mut self, root: &Item) -> Result<(Vec<Simulation>, Derivations)> {
        let (mut simulations, mut derivations) = (Vec::new(), Vec::new());
        for (name, item) in root.entries("analyses")? {
            if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-')) {
                return Err(item
                    .key_error("an analysis lends its name to files")
                    .help("use letters, digits, `_` and `-` only"));
            }
            match item.check(&keys::ANALYSIS)? {
                "simulate" => simulations.push(self.simulation(name, item)?),
                _ => derivations.push((name.to_owned(), request(item)?)),
            }
        }
        Ok((simulations, derivations))
    }

    fn simulation(&mut self, name: &str, item: &Item) -> Result<Simulation> {
        let mut values = [None; 4];
        for (value, key) in values.iter_mut().zip(["until", "tolerance", "interval", "max_step"]) {
            let dimension = if key == "tolerance" { units::NUMBER } else { units::TIME };
            let formula = item.get(key).map(|item| self.constant(Scope::of(0), item, dimension)).transpose()?;
            *value = formula.map(|formula| self.keep([formula]).start);
        }
        let method = item.get("method").map_or(Ok(0), |item| item.choice(keys::METHODS))?;
        Ok(Simulation { name: name.to_owned(), item: item.clone(), method, values })
    }
}

fn request(item: &Item) -> Result<Request> {
    let flag = |key| item.get(key).map_or(Ok(false), Item::flag);
    let forms = item.get("forms").map(Item::list).transpose()?.unwrap_or_default();
    Ok(Request {
        forms: forms.iter().map(|form| Ok(Form::ALL[form.choice(keys::FORMS)?])).collect::<Result<_>>()?,
        jacobians: flag("jacobians")?,
        reactions: flag("reactions")?,
        linearize_at: item.get("linearize_at").map(assignments).transpose()?,
        cases: item
            .entries("cases")?
            .map(|(name, case)| Ok((name.to_owned(), assignments(case)?)))
            .collect::<Result<_>>()?,
    })
}

fn assignments(table: &Item) -> Result<Vec<(String, String)>> {
    let text = |item: &Item| {
        if let Value::Number(number) = item.value { Ok(format!("{number:?}")) } else { item.text().map(str::to_owned) }
    };
    table.table()?.iter().map(|(name, item)| Ok((name.clone(), text(item)?))).collect()
}
