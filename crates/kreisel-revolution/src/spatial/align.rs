//! From any basis of a mesh's lowest modes to pairs that are aligned with φ = 0.
//!
//! A solver returns each pair turned or reflected at will, and mixes modes of nearly equal frequency, so no single
//! mode need have a wave number. Kaiser's fit (section 2.4) is therefore made for the whole span at once. With V the
//! modes' values at the rings, weighted by mass, and P the fit of one harmonic, Vᵀ P V x = μ Vᵀ V x has μ = 1 for
//! just the combinations that vary as that harmonic. The partner of an even mode is the combination of the odd ones
//! that has the same amplitudes over the section.

use super::harmonic::{
    Harmonic, IS_ODD_MOTION, Kind, Products, Set, directions_at, harmonics, kinds_up_to, normal_modes,
};
use super::rings::{Ring, Rings};
use super::symmetry::not_axisymmetric;
use crate::{Eigenmode, Family};
use kreisel_fem::{Fault, Part};
use kreisel_numerics::dense::{Factors, Matrix, norm, symmetric_pencil};
use kreisel_numerics::{add_scaled, dot};
use std::f64::consts::TAU;
use std::ops::Range;

/// A shape that misses its wave or its partner by more than this share of its norm has neither.
const MAX_MISFIT: f64 = 0.3;

pub struct Aligned {
    pub mode: Eigenmode,
    /// By how much the pair's two frequencies differ, as a share of their mean.
    pub split: f64,
    /// Over all freedoms, a column for each harmonic.
    pub shapes: Matrix,
}

pub struct Alignment {
    /// Rising.
    pub modes: Vec<Aligned>,
    /// The eigenvalue of the lowest mode that has no wave or no partner, and the fault if it is not among the last.
    pub missing: Option<(f64, Fault)>,
    /// Of all that were given.
    pub highest_value: f64,
}

/// Shapes at the rings' stations, each value times the root of its mass.
struct Sampled<'a> {
    rings: &'a Rings,
    values: Matrix,
    /// Of each ring's components r, φ and z.
    rows: Vec<Range<usize>>,
}

impl<'a> Sampled<'a> {
    fn new(part: &Part, rings: &'a Rings, shapes: &Matrix) -> Self {
        let (mut rows, mut sources) = (Vec::new(), Vec::new());
        for (ring, mass) in rings.list.iter().zip(weights(rings)) {
            for component in 0..3 {
                rows.push(sources.len()..sources.len() + ring.stations.len());
                sources.extend(ring.stations.iter().map(|station| {
                    (station.node, directions_at(station.angle)[component] * (mass * station.share).sqrt())
                }));
            }
        }
        let value = |i: usize, j| part.translation(shapes.column(j), sources[i].0).dot(sources[i].1);
        Self { rings, values: Matrix::from_fn(sources.len(), shapes.columns(), value), rows }
    }

    /// The amplitudes times the root of their ring's mass, and for each row the root of the wave's mean square.
    fn fit(&self, harmonic: Harmonic) -> (Matrix, Vec<f64>) {
        let (mut amplitudes, mut roots) = (Matrix::zeros(self.rows.len(), self.values.columns()), Vec::new());
        for (i, rows) in self.rows.iter().enumerate() {
            let ring = &self.rings.list[i / 3];
            let (mut factors, square) = ring.fit(harmonic, IS_ODD_MOTION[i % 3]);
            factors.iter_mut().zip(&ring.stations).for_each(|(factor, at)| *factor /= at.share.sqrt().max(1e-100));
            (0..amplitudes.columns())
                .for_each(|j| amplitudes[(i, j)] = dot(&factors, &self.values.column(j)[rows.clone()]));
            roots.push(square.sqrt());
        }
        (amplitudes, roots)
    }

    fn highest_wave(&self) -> usize {
        self.rings.list.iter().map(|ring| ring.stations.len() / 2).max().unwrap_or(0)
    }

    /// For each column of values, the wave that describes most of it, even on rings that cannot tell it from others.
    fn main_waves(&self, values: &Matrix) -> Vec<usize> {
        let mut best = vec![(0, 0.0); values.columns()];
        for wave in 0..=self.highest_wave() {
            let mut contents = vec![0.0; values.columns()];
            for (ring, rows) in self.rings.list.iter().zip(self.rows.chunks(3)) {
                for pattern in orthonormal_waves(ring, wave) {
                    for (j, content) in contents.iter_mut().enumerate() {
                        *content +=
                            rows.iter().map(|at| dot(&pattern, &values.column(j)[at.clone()]).powi(2)).sum::<f64>();
                    }
                }
            }
            for (best, content) in best.iter_mut().zip(contents) {
                *best = if content > 1.001 * best.1 { (wave, content) } else { *best };
            }
        }
        best.into_iter().map(|best| best.0).collect()
    }

    /// Why a mode with these values and this main wave found no place.
    fn fault(&self, values: &[f64], wave: usize, eigenvalue: f64) -> Fault {
        let mode = format!("the mode at {}", hertz(eigenvalue.sqrt()));
        let square = |ring: usize| norm(&values[self.rows[3 * ring].start..self.rows[3 * ring + 2].end]).powi(2);
        let sparse = (0..self.rings.list.len()).filter(|&ring| !self.rings.list[ring].resolves(wave));
        match sparse.clone().max_by(|&a, &b| square(a).total_cmp(&square(b))) {
            Some(ring) if sparse.map(square).sum::<f64>() > 0.5 * (MAX_MISFIT * norm(values)).powi(2) => {
                let (ring, fault) = (&self.rings.list[ring], self.rings.list[ring].too_few_nodes(&mode, wave));
                // A wavy surface, or a mesh of repeated sectors, falls into many rings of a few nodes each.
                match 2 * ring.stations.len() < self.highest_wave() {
                    true => Fault {
                        remedy: format!("see that the body is round and swept there, and {}", fault.remedy),
                        ..fault
                    },
                    false => fault,
                }
            }
            _ => not_axisymmetric(format!("{mode} has no wave number, or no partner")),
        }
    }
}

/// What has no mass still has a shape.
fn weights(rings: &Rings) -> impl Iterator<Item = f64> {
    let least = 1e-12 * rings.masses.iter().sum::<f64>();
    rings.masses.iter().map(move |mass| mass + least)
}

/// A basis of cos kφ and sin kφ at the stations.
fn orthonormal_waves(ring: &Ring, wave: usize) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for is_odd in [false, true] {
        let harmonic = Harmonic { wave, is_odd };
        let mut pattern: Vec<f64> =
            ring.stations.iter().map(|at| at.share.sqrt() * harmonic.at(at.angle, false)).collect();
        if let Some(first) = basis.first() {
            let part = dot(first, &pattern);
            add_scaled(&mut pattern, -part, first);
        }
        let length = norm(&pattern);
        basis.extend((length > 1e-3).then(|| pattern.iter().map(|x| x / length).collect()));
    }
    basis
}

/// The modes of one kind, as combinations of the eigenmodes.
struct Sorted {
    set: Set,
    /// For each harmonic, as [`Sampled::fit`] gives them.
    fits: Vec<(Matrix, Vec<f64>)>,
}

impl Sorted {
    fn new(sampled: &Sampled, gram: &Matrix, kind: Kind, products: Products) -> Result<Self, Fault> {
        let fits: Vec<_> = harmonics(kind).into_iter().map(|harmonic| sampled.fit(harmonic)).collect();
        let mut members = Vec::new();
        for (amplitudes, roots) in &fits {
            let fitted = amplitudes.scaled(roots, &vec![1.0; gram.rows()]);
            let (contents, vectors) = symmetric_pencil(&fitted.adjoint_times(&fitted), gram).ok_or_else(|| {
                Fault::new("the rings do not tell the modes apart", "sweep all of the mesh, or ask for fewer modes")
            })?;
            let pure = vectors.select_columns((0..contents.len()).filter(|&j| contents[j] > 1.0 - MAX_MISFIT.powi(2)));
            members.append(&mut normal_modes(&[pure], products)?.1);
        }
        if let [even, odd] = &members[..] {
            members = paired([even, odd], [&(&fits[0].0 * even), &(&fits[1].0 * odd)]);
        }
        Ok(Self { set: Set::new(kind, &members, products)?, fits })
    }

    fn mode(&self, j: usize, sampled: &Sampled, gram: &Matrix, values: &[f64], shapes: &Matrix) -> Aligned {
        let (Set { kind: (wave, family), members, .. }, value) = (&self.set, self.set.values[j]);
        let pair = Matrix::from_columns(gram.rows(), members.iter().map(|member| member.column(j)));
        let (mut amplitudes, mut described) = (vec![0.0; sampled.rows.len()], 0.0);
        for (k, (fit, roots)) in self.fits.iter().enumerate() {
            let own = fit.times(pair.column(k));
            described += own.iter().zip(roots).map(|(amplitude, root)| (amplitude * root).powi(2)).sum::<f64>();
            add_scaled(&mut amplitudes, (members.len() as f64).recip(), &own);
        }
        let whole = dot(pair.entries(), (gram * &pair).entries());
        let signs = [1.0, if *family == Family::Wave { -1.0 } else { 1.0 }, 1.0];
        let shape = (amplitudes.chunks(3).zip(weights(sampled.rings)))
            .map(|(own, mass)| [0, 1, 2].map(|c| signs[c] * own[c] / mass.sqrt()))
            .collect();
        let detuning: Vec<f64> = values.iter().map(|own| own / value - 1.0).collect();
        let errors = pair.scaled(&detuning, &vec![1.0; members.len()]);
        let (form, residual) = (pair.adjoint_times(&errors), norm(errors.entries()) / norm(pair.entries()));
        let split = if members.len() == 2 { (0.5 * (form[(0, 0)] - form[(1, 1)])).hypot(form[(0, 1)]) } else { 0.0 };
        let misfit = Some((1.0 - described / whole).max(0.0).sqrt());
        let mode = Eigenmode { omega: value.sqrt(), wave: *wave, family: *family, residual, misfit, shape };
        Aligned { mode, split, shapes: shapes * &pair }
    }
}

/// The even modes that have a partner, and these partners.
fn paired([even, odd]: [&Matrix; 2], [wanted, offered]: [&Matrix; 2]) -> Vec<Matrix> {
    if even.columns() == 0 || odd.columns() == 0 {
        return vec![even.select_columns(0..0); 2];
    }
    let parts = Factors::new(&offered.adjoint_times(offered)).solve(&offered.adjoint_times(wanted));
    let left = offered * &parts - wanted;
    let matched = (0..even.columns()).filter(|&j| norm(left.column(j)) < MAX_MISFIT * norm(wanted.column(j)));
    vec![even.select_columns(matched.clone()), odd * &parts.select_columns(matched)]
}

/// The lowest eigenmode that the aligned ones do not span. Waves beyond the highest need not be found.
fn missing(sampled: &Sampled, spanning: &Matrix, values: &[f64], highest: Option<usize>) -> Option<(f64, Fault)> {
    let mut left = Matrix::identity(values.len());
    if spanning.columns() > 0 {
        left = left - &(spanning * &Factors::new(&spanning.adjoint_times(spanning)).solve(&spanning.adjoint()));
    }
    let short: Vec<usize> = (0..values.len()).filter(|&j| !(..0.01).contains(&left[(j, j)])).collect();
    let remains = &sampled.values * &left.select_columns(short.iter().copied());
    // One missing mode may be spread over a whole cluster.
    let mut lost = 0.0;
    for (k, (&j, wave)) in short.iter().zip(sampled.main_waves(&remains)).enumerate() {
        lost += if highest.is_none_or(|highest| wave <= highest) { left[(j, j)] } else { 0.0 };
        if !(..0.3).contains(&lost) {
            return Some((values[j], sampled.fault(remains.column(k), wave, values[j])));
        }
    }
    None
}

/// The modes are over all freedoms of the part, whose axis is z. Only their span matters.
pub fn align(part: &Part, rings: &Rings, modes: &Matrix, highest_wave: Option<usize>) -> Result<Alignment, Fault> {
    let matrices = part.matrices()?;
    let (values, shapes) =
        normal_modes(std::slice::from_ref(modes), [&|x| matrices.stiffness.times(x), &|x| matrices.mass.times(x)])?;
    let sampled = Sampled::new(part, rings, &shapes[0]);
    let gram = sampled.values.adjoint_times(&sampled.values);
    let products: Products = [&|x| x.scaled(&values, &vec![1.0; x.columns()]), &Matrix::clone];
    let (mut aligned, mut spanning) = (Vec::new(), Matrix::zeros(values.len(), 0));
    for kind in kinds_up_to(sampled.highest_wave()) {
        if spanning.columns() >= values.len() {
            break;
        }
        let sorted = Sorted::new(&sampled, &gram, kind, products)?;
        aligned.extend((0..sorted.set.values.len()).map(|j| sorted.mode(j, &sampled, &gram, &values, &shapes[0])));
        spanning = sorted.set.members.iter().fold(spanning, |all, member| all.beside(member));
    }
    aligned.sort_by(|a, b| a.mode.omega.total_cmp(&b.mode.omega));
    let missing = missing(&sampled, &spanning, &values, highest_wave);
    Ok(Alignment { modes: aligned, missing, highest_value: values.last().copied().unwrap_or(0.0) })
}

pub fn hertz(omega: f64) -> String {
    let frequency = omega / TAU;
    format!("{frequency:.*} Hz", (3.0 - frequency.log10().floor()).clamp(0.0, 12.0) as usize)
}
