//! Which of a mesh's modes are kept, and how many must be found so that each of those has its whole cluster.

use super::align::{Aligned, Alignment, align, hertz};
use super::rings::Rings;
use super::symmetry::not_axisymmetric;
use crate::{Recipe, Wanted};
use kreisel_fem::reduce::{MAX_COORDINATES, check_count};
use kreisel_fem::{Fault, Held, Part};

/// A pair whose frequencies differ by more is none.
const MAX_SPLIT: f64 = 0.05;
/// A mode whose eigenvalue is within this factor of the last one found may have its partner beyond that.
const MARGIN: f64 = 1.12;
const MAX_SOUGHT: usize = 2 * MAX_COORDINATES;

#[derive(Default)]
pub struct Choice {
    pub kept: Vec<Aligned>,
    /// Those among them whose wave number is too high.
    pub skipped: Vec<Aligned>,
    pub notes: Vec<String>,
    /// Whether more modes were wanted.
    is_short: bool,
}

impl Choice {
    pub fn count(&self) -> usize {
        self.kept.iter().map(|mode| mode.shapes.columns()).sum()
    }

    pub fn new(Alignment { modes, missing, highest_value }: Alignment, recipe: &Recipe) -> Result<Self, Fault> {
        let (mut choice, complete) = (Self::default(), missing.as_ref().map_or(f64::INFINITY, |missing| missing.0));
        for aligned in modes {
            let (value, wave) = (aligned.mode.omega.powi(2), aligned.mode.wave);
            let is_wanted = match recipe.modes {
                Wanted::Count(count) => choice.count() < count,
                Wanted::Below(limit) => value < limit,
            };
            if !is_wanted || value > complete {
                break;
            } else if recipe.highest_wave.is_some_and(|highest| wave > highest) {
                choice.skipped.push(aligned);
            } else if aligned.split > MAX_SPLIT {
                let (frequency, split) = (hertz(aligned.mode.omega), 100.0 * aligned.split);
                return Err(not_axisymmetric(format!(
                    "the frequencies of the pair at {frequency} differ by {split:.1} %"
                )));
            } else {
                choice.kept.push(aligned);
            }
        }
        check_count(choice.count())?;
        choice.is_short = match recipe.modes {
            Wanted::Count(count) => choice.count() < count,
            Wanted::Below(limit) => complete < limit,
        };
        if let Some((_, fault)) = missing.filter(|missing| choice.is_short && missing.0 * MARGIN < highest_value) {
            return Err(fault);
        }
        match (recipe.modes, choice.count()) {
            (Wanted::Count(wanted), count) if count > wanted => {
                choice.notes.push(format!("mode {wanted} is the first of a pair, so {count} modes are taken"));
            }
            (_, count) if choice.is_short => choice.notes.push(format!("only {count} modes are there in whole pairs")),
            _ => {}
        }
        Ok(choice)
    }

    pub fn solved(part: &Part, held: &Held, rings: &Rings, recipe: &Recipe) -> Result<Self, Fault> {
        let mut sought = match recipe.modes {
            Wanted::Count(count) => Wanted::Count(count + (count / 8).max(6)),
            Wanted::Below(limit) => Wanted::Below(limit * MARGIN * MARGIN),
        };
        loop {
            let modes = held.modes(sought)?.shapes;
            let (found, choice) =
                (modes.columns(), Self::new(align(part, rings, &modes, recipe.highest_wave)?, recipe)?);
            if !choice.is_short || matches!(sought, Wanted::Count(count) if found < count) {
                return Ok(choice);
            }
            if found >= MAX_SOUGHT {
                return Err(Fault::new(
                    format!("only {} of the mesh's lowest {found} modes have the wanted wave numbers", choice.count()),
                    "ask for fewer modes, or for higher wave numbers",
                ));
            }
            sought = Wanted::Count((2 * found + 6).min(MAX_SOUGHT));
        }
    }
}
