//! `[initial]`, `[initial.guess]` and `--initial`.

use super::Reader;
use super::checks::Rule;
use super::formula::Scope;
use super::names::Meaning;
use super::parts::argument;
use crate::file::document::Item;
use crate::{Options, Result};
use kreisel_multibody::{Mat3, Mechanism};
use kreisel_symbolic::{Derivative, Expr, Scalar, substitute};
use std::collections::HashMap;

/// A later entry for the same part of the state replaces an earlier one.
pub(crate) struct Initial {
    pub state: usize,
    /// The value's place among the constants.
    pub value: usize,
    pub is_held: bool,
}

impl Reader<'_> {
    pub(super) fn read_initial(&mut self, mechanism: &Mechanism, options: &Options) -> Result<Vec<Initial>> {
        let mut entries = Vec::new();
        for (index, part) in self.present_parts().rev() {
            let Some(initial) = part.root.get("initial") else { continue };
            let guesses = initial.table()?.get("guess").map(Item::table).transpose()?;
            entries.extend(guesses.into_iter().flatten().map(|(name, item)| (index, name.as_str(), item, false)));
            entries.extend(
                part.root
                    .entries("initial")?
                    .filter(|(name, _)| *name != "guess")
                    .map(|(name, item)| (index, name, item, true)),
            );
        }
        let arguments: Vec<_> =
            options.initial.iter().map(|(name, value)| (name, argument("initial", name, value))).collect();
        entries.extend(arguments.iter().map(|(name, item)| (0, name.as_str(), item, true)));

        let positions: HashMap<&str, usize> =
            mechanism.state().iter().zip(0..).map(|(variable, i)| (variable.name.as_str(), i)).collect();
        let mut initial = Vec::new();
        for (part, name, item, is_held) in entries {
            let (scope, full) = (Scope::of(part), self.full_name(Scope::of(part), name));
            let (first, values) = if let Some(&state) = positions.get(full.as_str()) {
                let dimension =
                    if let Some(Meaning::Known(known)) = self.symbols.get(&full).map(|symbol| &symbol.meaning) {
                        known.dimension
                    } else {
                        None
                    };
                (state, vec![self.constant(scope, item, dimension)?])
            } else if let Some(&state) = positions.get(format!("{full}_qw").as_str()) {
                (state, quaternion(&self.constant_rotation(scope, Some(item))?).to_vec())
            } else if self.check_prescribed(scope, &full, item)? {
                continue;
            } else {
                let known = self.within(scope, mechanism.state().iter().map(|variable| &variable.name));
                return Err(item
                    .key_error(format!("unknown coordinate, rate or state `{name}`"))
                    .help("remove it")
                    .suggest(name, known));
            };
            initial.extend(self.keep(values).zip(first..).map(|(value, state)| Initial { state, value, is_held }));
        }
        Ok(initial)
    }

    /// Whether `name` is a prescribed coordinate or its rate, which then must start at this value.
    fn check_prescribed(&mut self, scope: Scope, name: &str, item: &Item) -> Result<bool> {
        let found = self.freedoms.values().find(|coordinate| {
            [&coordinate.freedom.name, &coordinate.freedom.rate_name].iter().any(|own| *own == name)
        });
        let Some((motion, coordinate)) =
            found.and_then(|coordinate| Some((coordinate.freedom.motion?, coordinate.clone())))
        else {
            return Ok(false);
        };
        let (formula, dimension) = match coordinate.freedom.name == name {
            true => (motion, coordinate.dimension),
            false => (Derivative::by(self.time).of(motion), coordinate.rate_dimension()),
        };
        let values = [self.constant(scope, item, dimension)?, substitute(&[formula], [(self.time, Expr::ZERO)])[0]];
        self.check(item, &values, Rule::AsPrescribed).map(|()| true)
    }
}

/// The unit quaternion of a rotation, from the row of 4 q qᵀ with the largest diagonal entry (Shepperd).
fn quaternion(r: &Mat3<Expr>) -> [Expr; 4] {
    let (trace, axial) = (r.trace(), r.axial());
    let entry = |i: usize, j: usize| match (i.min(j), i.max(j)) {
        (0, 0) => trace + 1.0,
        (0, k) => axial[k - 1] * 2.0,
        (i, j) if i == j => r[i - 1][i - 1] * 2.0 - trace + 1.0,
        (i, j) => r[i - 1][j - 1] + r[j - 1][i - 1],
    };
    // The four diagonal entries add up to 4, so one of them exceeds 0.9.
    let row = |i: usize, j: usize| entry(i, j) / (entry(i, i).sqrt() * 2.0);
    std::array::from_fn(|j| (0..3).rev().fold(row(3, j), |later, i| (entry(i, i) - 0.9).if_positive(row(i, j), later)))
}
