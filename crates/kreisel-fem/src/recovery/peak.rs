//! The highest stress over all nodes and instants.
//!
//! A site's stress s(z) is a seminorm of the state. With the states' principal directions uⱼ it is therefore at most
//! Σ s(uⱼ) max |uⱼ · z|, and a site whose bound is below a stress already found needs no further look.

use super::{Block, Recovery, intensity, six};
use crate::{Section, von_mises};
use kreisel_numerics::dense::{Matrix, symmetric_eigen};
use rayon::prelude::*;
use std::f64::consts::PI;

const INSTANTS_PER_PRODUCT: usize = 64;
/// Fixed, so that the work and its rounding are the same for any number of threads.
const BLOCKS_PER_ROUND: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Peak {
    /// By von Mises.
    pub stress: f64,
    pub node: usize,
    pub instant: usize,
}

/// The states' entries that one kind of site depends on.
struct History {
    /// Runs of instants, each with one part, or with a real and an imaginary one.
    runs: Vec<Vec<Matrix>>,
    /// The principal directions, each times its largest amplitude; absent where bounds cost more than they save.
    extents: Option<Matrix>,
}

impl History {
    fn new(parts: &[&Matrix], rows: usize) -> Self {
        let instants = parts[0].columns();
        let run = |first: usize| -> Vec<Matrix> {
            let count = INSTANTS_PER_PRODUCT.min(instants - first);
            parts.iter().map(|part| Matrix::from_fn(rows, count, |i, j| part[(i, first + j)])).collect()
        };
        let runs: Vec<_> = (0..instants).step_by(INSTANTS_PER_PRODUCT).map(run).collect();
        let extents = (rows > 0 && instants * parts.len() > 2 * rows).then(|| extents(&runs, rows)).flatten();
        Self { runs, extents }
    }
}

fn extents(runs: &[Vec<Matrix>], rows: usize) -> Option<Matrix> {
    let spread = runs.iter().flatten().fold(Matrix::zeros(rows, rows), |sum, part| sum + &(part * &part.adjoint()));
    let (_, directions) = symmetric_eigen(&spread)?;
    let mut amplitudes = vec![0.0_f64; rows];
    for run in runs {
        let parts: Vec<Matrix> = run.iter().map(|part| directions.adjoint_times(part)).collect();
        for k in 0..parts[0].entries().len() {
            let size = parts.iter().map(|part| part.entries()[k].powi(2)).sum::<f64>().sqrt();
            amplitudes[k % rows] = amplitudes[k % rows].max(size);
        }
    }
    Some(directions.scaled(&vec![1.0; rows], &amplitudes))
}

/// The highest stress of real · cos φ + imag · sin φ.
fn over_cycle(section: Option<&Section>, real: [f64; 6], imag: [f64; 6]) -> f64 {
    let mixed = |(sin, cos): (f64, f64)| std::array::from_fn(|k| real[k] * cos + imag[k] * sin);
    let Some(section) = section else {
        let [a, b, both] = [real, imag, mixed((1.0, 1.0))].map(|stresses| von_mises(stresses).powi(2));
        return (0.5 * (a + b + ((a - b).powi(2) + (both - a - b).powi(2)).sqrt())).sqrt();
    };
    // The place of the peak changes with the phase, so search the half cycle, and then ever nearer the best phase.
    let (mut best, mut step) = ((0.0, 0.0), PI / 64.0);
    for reach in [32, 4, 4, 4, 4] {
        let phases = (-reach..=reach).map(|k| best.1 + f64::from(k) * step);
        let stresses = phases.map(|phase| (section.peak_stress(mixed(phase.sin_cos())), phase));
        best = stresses.fold(best, |best, next| if next.0 > best.0 { next } else { best });
        step /= 4.0;
    }
    best.0
}

fn higher(best: Option<Peak>, next: Peak) -> Option<Peak> {
    best.filter(|best| (best.stress, next.instant, next.node) >= (next.stress, best.instant, best.node)).or(Some(next))
}

impl Recovery {
    /// The states are z × instants. `None` without stresses or instants, or where a state is not finite.
    pub fn peak(&self, states: &Matrix) -> Option<Peak> {
        self.search(&[states])
    }

    /// The same for complex amplitudes, each over its cycle.
    pub fn harmonic_peak(&self, real: &Matrix, imag: &Matrix) -> Option<Peak> {
        self.search(&[real, imag])
    }

    fn search(&self, parts: &[&Matrix]) -> Option<Peak> {
        assert!(parts.iter().all(|part| (part.rows(), part.columns()) == (self.state_count(), parts[0].columns())));
        if !parts.iter().all(|part| part.is_finite()) {
            return None;
        }
        let histories = [(false, self.state_count()), (true, self.shapes.columns())].map(|(kind, rows)| {
            self.blocks.iter().any(|block| block.is_continuum == kind).then(|| History::new(parts, rows))
        });
        let history = |block: &Block| histories[usize::from(block.is_continuum)].as_ref().expect("made for each kind");
        let mut blocks: Vec<_> =
            self.blocks.par_iter().map(|block| (block, self.bounds(block, history(block)))).collect();
        let highest = |bounds: &[f64]| kreisel_numerics::largest(bounds.iter().copied());
        blocks.sort_by(|a, b| highest(&b.1).total_cmp(&highest(&a.1)));
        let (first, rest) = blocks.split_at(blocks.len().min(1));
        [first].into_iter().chain(rest.chunks(BLOCKS_PER_ROUND)).fold(None, |best: Option<Peak>, round| {
            let floor = best.map_or(0.0, |best| best.stress);
            let peaks: Vec<_> =
                round.par_iter().map(|(block, bounds)| self.scan(block, history(block), bounds, floor)).collect();
            peaks.into_iter().flatten().fold(best, higher)
        })
    }

    fn bounds(&self, block: &Block, history: &History) -> Vec<f64> {
        let Some(extents) = &history.extents else { return vec![f64::INFINITY; block.sites.len()] };
        let values = &*self.block_values(block) * extents;
        let bound = |(k, site): (usize, usize)| {
            let section = self.section_at(site);
            (1.0 + 1e-6) * (0..values.columns()).map(|j| intensity(section, six(values.column(j), k))).sum::<f64>()
        };
        block.sites.clone().enumerate().map(bound).collect()
    }

    /// The peak among a block's sites whose bounds reach the floor.
    fn scan(&self, block: &Block, history: &History, bounds: &[f64], floor: f64) -> Option<Peak> {
        let open: Vec<usize> = (0..bounds.len()).filter(|&k| bounds[k] >= floor).collect();
        open.first()?;
        let rows: Vec<usize> = open.iter().flat_map(|k| 6 * k..6 * k + 6).collect();
        let shapes = self.block_values(block).select_rows(&rows);
        let sites = open.iter().map(|k| block.sites.start + k);
        let sites: Vec<_> = sites.map(|site| (self.sites[site].node, self.section_at(site))).collect();
        let mut best: Option<Peak> = None;
        for (number, run) in history.runs.iter().enumerate() {
            let parts: Vec<Matrix> = run.iter().map(|part| &shapes * part).collect();
            for j in 0..parts[0].columns() {
                for (k, &(node, section)) in sites.iter().enumerate() {
                    let stress = match &parts[..] {
                        [real, imag] => over_cycle(section, six(real.column(j), k), six(imag.column(j), k)),
                        _ => intensity(section, six(parts[0].column(j), k)),
                    };
                    if best.is_none_or(|best| stress >= best.stress) {
                        best = higher(best, Peak { stress, node, instant: number * INSTANTS_PER_PRODUCT + j });
                    }
                }
            }
        }
        best
    }
}
