//! The keys that say where and how a model is linearised.

use super::plant::{Plant, Source};
use crate::file::analysis_keys::OMISSIONS;
use crate::file::document::Item;
use crate::file::units::TIME;
use crate::matrices::Matrices;
use crate::read::{Description, Formula, Formulas, dimension, frequencies, locate};
use crate::{Assembly, Model, Result};
use kreisel_multibody::steady::{Operation, Target};
use kreisel_vibration::{Variation, probe_times};
use std::sync::Arc;

#[derive(Default)]
pub(super) struct View {
    /// By rate.
    target: Arc<Vec<(usize, Formula)>>,
    time: Option<Formula>,
    pub period: Option<Formula>,
    pub without: [bool; 3],
    /// Of the terms of sliding contacts.
    unchanged: [bool; 4],
    pub count: Option<usize>,
}

impl View {
    pub fn read(item: &Item, model: &Model, formulas: &mut Formulas) -> Result<Self> {
        let mut without = [false; OMISSIONS.len()];
        for entry in item.get("without").map(Item::one_or_more).unwrap_or_default() {
            let choice = entry.choice(OMISSIONS)?;
            if choice > 2 && !matches!(&model.loaded.description, Description::Bodies(own) if !own.contacts.is_empty())
            {
                return Err(entry
                    .error("this is a term of sliding contacts, and the model has none")
                    .help("leave out D, G or N"));
            }
            without[choice] = true;
        }
        let mut target = Vec::new();
        for (name, motion) in item.entries("target")? {
            let Description::Bodies(definition) = &model.loaded.description else {
                return Err(motion
                    .key_error("a linear system is the same about every motion")
                    .help("leave out the target"));
            };
            let (mechanism, first) = (&definition.mechanism, definition.mechanism.rates().start);
            let pairs: Vec<_> =
                mechanism.phase_pairs().map(|(position, rate)| (&mechanism.state()[position], rate - first)).collect();
            let (variable, rate) = pairs.iter().find(|pair| pair.0.name == name).ok_or_else(|| {
                motion
                    .key_error(format!("unknown coordinate `{name}`"))
                    .help("name a length or an angle that is not prescribed")
                    .suggest(name, pairs.iter().map(|pair| pair.0.name.as_str()))
            })?;
            target.push((*rate, formulas.of_time(motion, dimension(variable.kind))?));
        }
        Ok(Self {
            target: Arc::new(target),
            time: formulas.optional(item, "time", TIME)?,
            period: formulas.optional(item, "period", TIME)?,
            without: std::array::from_fn(|k| without[k]),
            unchanged: std::array::from_fn(|k| without[3 + k]),
            count: item.get("count").map(|count| count.whole(1..=1_000_000)).transpose()?,
        })
    }

    /// The names of what is left out.
    pub fn omitted(&self) -> Vec<&'static str> {
        OMISSIONS
            .iter()
            .zip(self.without.into_iter().chain(self.unchanged))
            .filter(|entry| entry.1)
            .map(|entry| *entry.0)
            .collect()
    }

    pub fn plant(&self, model: &Model) -> Result<Plant> {
        let (source, parameters, warnings) = match &model.loaded.description {
            Description::Bodies(_) | Description::Meshes => {
                let mut omissions = self.unchanged.map(f64::from);
                // Without any velocity terms, a contact needs no speed either.
                omissions[1] = omissions[1].max(0.5 * f64::from(self.without[0] && self.without[1]));
                let (assembly, parameters) = (model.assemble_omitting(omissions)?, model.parameter_values()?);
                let operation = self.operation(&assembly, &parameters)?;
                let own =
                    operation.warnings.iter().map(|fault| locate(&assembly.definition.locations, fault).to_string());
                let mut warnings: Vec<String> = assembly.warnings().iter().cloned().chain(own).collect();
                if assembly.definition.mechanism.has_elastic_bodies() {
                    let outputs = operation.shown().split_off(2 * assembly.definition.mechanism.prescribed().len());
                    warnings.extend(crate::elastic::doubts::doubts(
                        &assembly.definition,
                        [(operation.state(), &*outputs)].into_iter(),
                    ));
                }
                (Source::Bodies(assembly, Box::new(operation)), parameters, warnings)
            }
            Description::Matrices(matrices) => {
                let evaluated = model.evaluate()?;
                (
                    Source::Matrices(matrices.clone(), variation(matrices, &evaluated.parameters)?),
                    evaluated.parameters,
                    evaluated.warnings,
                )
            }
        };
        Ok(Plant {
            time: self.time.as_ref().map(|time| time.value(&parameters)).transpose()?,
            period: self.period.as_ref().map(|period| positive(period, &parameters)).transpose()?,
            has_target: !self.target.is_empty(),
            without: self.without,
            count: self.count,
            source,
            parameters,
            warnings,
        })
    }

    fn operation(&self, assembly: &Assembly, parameters: &[f64]) -> Result<Operation> {
        let locate = |fault| locate(&assembly.definition.locations, &fault);
        if self.target.is_empty() {
            return Operation::find(&assembly.instance, &assembly.start).map_err(locate);
        }
        let (formulas, values) = (self.target.clone(), parameters.to_vec());
        let target = Target {
            rates: formulas.iter().map(|entry| entry.0).collect(),
            frequencies: formulas.iter().flat_map(|entry| entry.1.frequencies(parameters)).collect(),
            at: Arc::new(move |t| formulas.iter().map(|entry| entry.1.with_derivatives(&values, t)).collect()),
        };
        Operation::along(&assembly.instance, target).map_err(locate)
    }
}

pub(super) fn positive(formula: &Formula, parameters: &[f64]) -> Result<f64> {
    let value = formula.value(parameters)?;
    (1e-100..1e100)
        .contains(&value)
        .then_some(value)
        .ok_or_else(|| formula.item.error(format!("the value is {value:?}")).help("give one above zero"))
}

fn variation(matrices: &Matrices, parameters: &[f64]) -> Result<Variation> {
    if !matrices.tape.uses_input(0) {
        return Ok(Variation::Constant);
    }
    if matrices.coordinates.len() > super::plant::DENSE_UP_TO {
        return Ok(Variation::Other);
    }
    let (rates, start) = (frequencies(&matrices.tape, parameters), matrices.dense(parameters, 0.0)?);
    Ok(Variation::of(&mut |t| matrices.dense(parameters, t).ok(), &start, &rates, &probe_times(&rates, true)))
}
