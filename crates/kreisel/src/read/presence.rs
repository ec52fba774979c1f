//! Which parts are in the model, by their keys `when` and `choice`.

use super::formula::Scope;
use super::{Parts, Reader};
use crate::Result;
use crate::file::units::NUMBER;

impl<'a> Reader<'a> {
    /// A reader that knows no parts but those present. A condition may use the parameters of the parts that are there
    /// already, so they are settled from the outside in.
    pub(super) fn of_present(parts: &'a Parts) -> Result<Self> {
        let mut present: Vec<bool> = parts.list.iter().map(|part| part.inclusion.is_none()).collect();
        let mut trial: Option<Reader> = None;
        for (index, part) in parts.list.iter().enumerate() {
            let Some((parent, item)) = part.inclusion.as_ref().filter(|(parent, _)| present[*parent]) else { continue };
            if item.get("when").is_none() && item.get("choice").is_none() {
                present[index] = true;
                continue;
            }
            if trial.as_ref().is_none_or(|trial| !trial.present[*parent]) {
                let reader = trial.insert(Self::new(parts, present.clone()));
                reader.declare_known_parameters(true)?;
                reader.declare_functions()?;
            }
            present[index] = trial.as_mut().map_or(Ok(true), |trial| trial.is_wanted(index))?;
        }
        Ok(Self::new(parts, present))
    }

    fn is_wanted(&mut self, index: usize) -> Result<bool> {
        let part = &self.parts.list[index];
        let Some((parent, item)) = &part.inclusion else { return Ok(true) };
        let (scope, last) = (Scope::of(*parent), item.require("include")?.one_or_more().len() - 1);
        let choice = item.get("choice").map_or(Ok(0), |choice| self.count(scope, choice, 0..=last))?;
        Ok(item.get("when").map_or(Ok(1.0), |when| self.number(scope, when, NUMBER))? != 0.0
            && choice == part.alternative)
    }

    /// Marks the parameters in the conditions as ones whose change needs a new reading.
    pub(super) fn fix_conditions(&mut self) -> Result<()> {
        for (index, part) in self.parts.list.iter().enumerate() {
            if part.inclusion.as_ref().is_some_and(|(parent, _)| self.present[*parent]) {
                self.is_wanted(index)?;
            }
        }
        Ok(())
    }
}
