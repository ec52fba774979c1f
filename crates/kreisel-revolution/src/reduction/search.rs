//! Which modes are the lowest of all wave numbers, found by counting before any is computed.
//!
//! The lowest eigenvalue need not rise with k: in a thin shell it first falls, as stretching gives way to bending. So
//! the first wave number without a mode does not end the search.

use super::system::{Class, Problem, Solved, Systems, problems};
use super::{MAX_COORDINATES, MAX_WAVE, check_count, members};
use crate::{Fault, Recipe, Wanted};

/// Probes are this factor apart in k, and count up to this multiple of the limit. Between them, the eigenvalue
/// a k⁴ + b / k⁴ of a shell dips by a factor of 1.35 at most.
const STRIDE: f64 = 1.5;

/// An eigenvalue with all the wanted ones below it and few others, and the count below it for each of the problems.
pub(super) fn limit(systems: &Systems, recipe: &Recipe) -> Result<(f64, Vec<usize>), Fault> {
    let search = Search { systems, highest: recipe.highest_wave.unwrap_or(MAX_WAVE) };
    let (limit, counts) = match recipe.modes {
        Wanted::Count(0) => return Ok((0.0, Vec::new())),
        Wanted::Count(count) => search.bracket(count)?,
        Wanted::Below(limit) => {
            let counts = search.tally(limit, 0, MAX_COORDINATES)?;
            check_count(total(&counts))?;
            (limit, counts)
        }
    };
    Ok((limit, search.with_later_waves(limit, counts)?))
}

fn total(counts: &[usize]) -> usize {
    counts.iter().enumerate().map(|(place, count)| members(place.saturating_sub(1)) * count).sum()
}

struct Search<'a> {
    systems: &'a Systems<'a>,
    highest: usize,
}

impl Search<'_> {
    fn problems(&self, limit: f64) -> Vec<Problem> {
        problems(self.highest.min(self.systems.elements.last_wave(limit)))
    }

    /// The counts up to a wave number without a mode, past the problem `peak`; or until they exceed `most`.
    fn tally(&self, limit: f64, peak: usize, most: usize) -> Result<Vec<usize>, Fault> {
        let mut counts = Vec::new();
        for batch in self.problems(limit).chunks(2) {
            counts.extend(self.systems.count(batch, limit)?);
            if total(&counts) > most || (counts.len() > peak.max(3) && counts.last() == Some(&0)) {
                break;
            }
        }
        Ok(counts)
    }

    /// Takes the number of modes for a power of the limit, and aims a little above the wanted one.
    fn bracket(&self, wanted: usize) -> Result<(f64, Vec<usize>), Fault> {
        let (aim, enough) = (1.1 * wanted as f64 + 2.0, wanted + wanted / 3 + 6);
        let [softest, stiffest] = self.systems.ratios();
        let mut limit = softest * (aim / self.systems.model.is_held.len() as f64).min(1.0).powi(2);
        let (mut low, mut high) = (None::<(f64, f64)>, None::<(f64, f64)>);
        let (mut is_last, mut was_low, mut peak) = (false, false, 0);
        let mut step = 0;
        loop {
            let counts = self.tally(limit, peak, if is_last { usize::MAX } else { 2 * enough })?;
            let found = total(&counts);
            // Beyond the stiffest freedom there are no more modes.
            if is_last || (wanted..=enough).contains(&found) || (found < wanted && limit > 1e3 * stiffest) {
                return Ok((limit, counts));
            }
            let trial = (limit, (found as f64).max(0.5));
            let is_low = found < wanted;
            let is_stalling = std::mem::replace(&mut was_low, is_low) == is_low;
            *if is_low { &mut low } else { &mut high } = Some(trial);
            if !is_low {
                peak = (0..counts.len()).max_by_key(|&place| counts[place]).unwrap_or(0);
            }
            limit = match (low, high) {
                (low, Some(high)) if step > 100 || low.is_some_and(|low| high.0 < 1.05 * low.0) => {
                    is_last = true;
                    high.0
                }
                (Some(low), Some(high)) => {
                    let share = if is_stalling { 0.5 } else { (aim / low.1).ln() / (high.1 / low.1).ln() };
                    low.0 * (high.0 / low.0).powf(share.clamp(0.15, 0.85))
                }
                // The power lies between a solid's ⅔ and a plate's 2. It grows, since a beam's is 4.
                _ => limit * (aim / trial.1).powf(1.5 + 0.25 * f64::from(step)).clamp(1e-4, 1e4),
            };
            step += 1;
        }
    }

    /// Completes a tally with the wave numbers beyond it.
    fn with_later_waves(&self, limit: f64, mut counts: Vec<usize>) -> Result<Vec<usize>, Fault> {
        let all = self.problems(limit);
        if counts.len() >= all.len() {
            return Ok(counts);
        }
        let (last, after) = (all.len() - 2, |wave: usize| (wave as f64 * STRIDE) as usize);
        // A probe also stands for the waves a little above it.
        let next = |&wave: &usize| (wave + wave / 5 < last).then(|| after(wave).min(last));
        let probes: Vec<Problem> =
            std::iter::successors(Some(counts.len() - 1), next).map(|wave| (Class::Higher, wave)).collect();
        if let Some(hit) = self.systems.count(&probes, STRIDE * limit)?.iter().rposition(|count| *count > 0) {
            let end = probes.get(hit + 1).map_or(last, |probe| probe.1 - 1);
            counts.extend(self.systems.count(&all[counts.len()..end + 2], limit)?);
        }
        Ok(counts)
    }
}

/// How many of each problem's modes are kept.
pub(super) fn choose(solved: &[Solved], wanted: Wanted, notes: &mut Vec<String>) -> Vec<usize> {
    let Wanted::Count(wanted) = wanted else { return solved.iter().map(|solved| solved.values.len()).collect() };
    let mut all: Vec<(f64, usize)> = Vec::new();
    for (place, solved) in solved.iter().enumerate() {
        all.extend(solved.values.iter().map(|&value| (value, place)));
    }
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut kept, mut taken) = (vec![0; solved.len()], 0);
    for (_, place) in all {
        if taken < wanted {
            kept[place] += 1;
            taken += members(solved[place].wave);
        }
    }
    if taken > wanted {
        notes.push(format!("mode {wanted} is the first of a pair, so {taken} modes are taken"));
    } else if taken < wanted {
        notes.push(format!("the elements have only {taken} of the {wanted} modes that are asked for"));
    }
    kept
}
