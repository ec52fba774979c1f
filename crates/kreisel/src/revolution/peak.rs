//! The highest von Mises stress over all rings, angles and instants.
//!
//! That stress is a seminorm. On a ring it is therefore at most the sum of what each pair gives alone, and also at most
//! the sum over its wave numbers. Only a ring whose two bounds reach a stress already found is searched round.

use super::waves::{Series, members};
use crate::elastic::worst::at_phase;
use kreisel_fem::von_mises;
use kreisel_numerics::dense::{Complex, Matrix, norm};
use kreisel_revolution::Revolved;
use rayon::prelude::*;
use std::f64::consts::{PI, TAU};

const INSTANTS_PER_RUN: usize = 64;
/// The stress's square has up to twice the highest wave number, so a sample lies within 4 % of each peak.
const SAMPLES_PER_WAVE: usize = 16;
const HALVINGS: usize = 16;
/// In half a cycle, which tells the frequency of the highest stress apart from those 0.12 % below.
const PHASES: usize = 32;
const FREQUENCIES_PER_SEARCH: usize = 512;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Peak {
    pub stress: f64,
    /// Of the fields.
    pub row: usize,
    pub angle: f64,
    pub instant: usize,
}

fn higher(best: Peak, next: Peak) -> Peak {
    if (next.stress, best.instant, best.row) > (best.stress, next.instant, next.row) { next } else { best }
}

/// The highest stress on a ring, with its angle.
fn round_ring(series: &Series<6>) -> (f64, f64) {
    let stress = |angle: f64| (von_mises(series.at(|wave| (wave as f64 * angle).sin_cos())), angle);
    let better = |best: (f64, f64), next: (f64, f64)| if next.0 > best.0 * (1.0 + 1e-13) { next } else { best };
    let count = SAMPLES_PER_WAVE * series.0.last().map_or(0, |term| term.0);
    let samples: Vec<_> = (0..count).map(|k| stress(TAU * k as f64 / count as f64)).collect();
    let highest = samples.iter().copied().fold(stress(0.0), better);
    let is_top = |k: &usize| {
        let [before, own, after] = [count - 1, 0, 1].map(|step| samples[(k + step) % count].0);
        own > 0.9 * highest.0 && own >= after && own > before * (1.0 + 1e-13)
    };
    let climb = |k: usize| {
        (1..=HALVINGS).fold(samples[k], |best, halving| {
            let step = TAU / (count << halving) as f64;
            better(better(best, stress(best.1 - step)), stress(best.1 + step))
        })
    };
    let (stress, angle) = (0..count).filter(is_top).map(climb).fold(highest, better);
    (stress, angle.rem_euclid(TAU))
}

/// The coordinates stand in a column for each instant. `None` without any, or where one is not finite.
pub(crate) fn peak(revolved: &Revolved, states: &Matrix) -> Option<Peak> {
    let (stresses, rows) = (&revolved.fields.stresses, revolved.fields.points.len());
    if !states.is_finite() || states.columns() == 0 || rows == 0 {
        return None;
    }
    let pairs: Vec<_> = members(&revolved.waves).map(|(j, wave)| j..j + 1 + usize::from(wave > 0)).collect();
    let gains = Matrix::from_fn(rows, pairs.len(), |row, pair| {
        let squares = pairs[pair].clone().map(|j| von_mises(stresses.each_ref().map(|own| own[(row, j)])).powi(2));
        squares.sum::<f64>().sqrt()
    });
    let search = |instants: &[usize], mut best: Peak| {
        let sizes = Matrix::from_fn(pairs.len(), instants.len(), |pair, k| {
            norm(&states.column(instants[k])[pairs[pair].clone()])
        });
        let bounds = &gains * &sizes;
        for (k, &instant) in instants.iter().enumerate() {
            // The last best ring first, since it raises the bar the most.
            for row in [best.row].into_iter().chain(0..rows) {
                if bounds[(row, k)] <= best.stress {
                    continue;
                }
                let series = Series::new(stresses, row, &revolved.waves, states.column(instant));
                if series.0.iter().map(|(_, [a, b])| von_mises(*a).hypot(von_mises(*b))).sum::<f64>() > best.stress {
                    let (stress, angle) = round_ring(&series);
                    best = higher(best, Peak { stress, row, angle, instant });
                }
            }
        }
        best
    };
    let instants: Vec<usize> = (0..states.columns()).collect();
    let scouts: Vec<usize> = instants.iter().copied().step_by(INSTANTS_PER_RUN).collect();
    let floor = search(&scouts, Peak { stress: 0.0, row: 0, angle: 0.0, instant: 0 });
    let peaks: Vec<Peak> = instants.par_chunks(INSTANTS_PER_RUN).map(|run| search(run, floor)).collect();
    peaks.into_iter().reduce(higher)
}

/// The same for complex amplitudes, each over its cycle, with the phase of the peak.
pub(crate) fn harmonic_peak(revolved: &Revolved, amplitudes: &Matrix<Complex>) -> Option<(Peak, f64)> {
    let search = |cases: Vec<(usize, f64)>| {
        let state = |&(instant, phase): &(usize, f64)| at_phase(amplitudes.column(instant), phase);
        let found = peak(revolved, &Matrix::from_columns(amplitudes.rows(), cases.iter().map(state)))?;
        Some((Peak { instant: cases[found.instant].0, ..found }, cases[found.instant].1))
    };
    // Half a cycle holds every size of the stress.
    let cycle = |instant: usize| (0..PHASES).map(move |k| (instant, PI * k as f64 / PHASES as f64));
    let instants: Vec<usize> = (0..amplitudes.columns()).collect();
    let runs = instants.chunks(FREQUENCIES_PER_SEARCH).map(|run| search(run.iter().copied().flat_map(cycle).collect()));
    let (found, phase) =
        runs.collect::<Option<Vec<_>>>()?.into_iter().max_by(|a, b| a.0.stress.total_cmp(&b.0.stress))?;
    search((-32..=32).map(|k| (found.instant, phase + PI / PHASES as f64 * f64::from(k) / 32.0)).collect())
}
