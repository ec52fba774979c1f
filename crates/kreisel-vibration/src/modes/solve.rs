//! The eigenpairs of a scaled pencil, and their checks.

use super::{Mode, ROUNDINGS, clusters};
use crate::free::Quotient;
use crate::pencil::Pencil;
use crate::{FreeMotions, StateSpace, System, Trouble};
use kreisel_numerics::dense::{Complex, Eigen, Factors, Matrix, balance, inner, norm, symmetric_pencil};
use kreisel_numerics::largest;

/// A pair whose residual stays above this is refused.
const ACCEPTABLE: f64 = 1e-9;

/// A pair with a larger residual is improved by inverse iteration. Rounding grows with the size, and so does the cost
/// of that; the eigenvalue's error is of the order of the residual's square either way.
fn good(pencil: &Pencil) -> f64 {
    1e-12 * (pencil.rows.len() as f64 / 50.0).powi(2).clamp(1.0, 100.0)
}

/// The vectors are those of the scaled pencil.
pub(super) fn modes(system: &System, pencil: &Pencil, free: &FreeMotions) -> Result<Vec<Mode>, Trouble> {
    let (mut modes, floor) = match conservative(system, pencil, free) {
        Some(modes) => (modes, 0.0),
        None => general(system, pencil, free)?,
    };
    let corrections = assess(&mut modes, pencil);
    let gaps = clusters::gaps(&modes);
    for ((mode, correction), gap) in modes.iter_mut().zip(corrections).zip(gaps) {
        if correction.norm() < 0.1 * gap {
            mode.value += if mode.value.im == 0.0 { correction.re.into() } else { correction };
        }
    }
    clusters::merge(&mut modes, pencil, floor, free.unconfirmed())?;
    assess_finally(&mut modes, pencil);
    for cluster in modes.chunk_by_mut(|a, b| a.value == b.value) {
        if cluster.len() > 1 && !cluster[0].is_defective() && cluster.iter().any(|mode| mode.residual > good(pencil)) {
            improve_repeated(cluster, pencil);
        }
    }
    for mode in modes.iter_mut().filter(|mode| mode.residual.is_nan() || mode.residual > good(pencil)) {
        if mode.multiplicity == 1 {
            improve(mode, pencil);
        }
        if mode.residual.is_nan() || mode.residual > ACCEPTABLE {
            return Err(Trouble::Inaccurate(mode.residual));
        }
    }
    Ok(modes)
}

fn simple(value: Complex, right: Vec<Complex>, left: Vec<Complex>, tolerance: f64) -> Mode {
    Mode { value, right, left, tolerance, multiplicity: 1, vectors: 1, ..Mode::default() }
}

/// K x = ω² M x, where that is all there is.
fn conservative(system: &System, pencil: &Pencil, free: &FreeMotions) -> Option<Vec<Mode>> {
    let is_symmetric = system.damping.is_zero() && system.mass.is_symmetric() && system.stiffness.is_symmetric();
    let is_regular = || Factors::new(&system.mass).clearance() > 1e-12;
    (is_symmetric && free.unconfirmed() == 0 && system.turning.is_none() && is_regular()).then_some(())?;
    let vectors = symmetric_pencil(&system.stiffness, &system.mass)?.1;
    let forces = &system.stiffness * &vectors;
    let mut squares: Vec<(f64, usize)> =
        (0..system.size()).map(|j| (inner(vectors.column(j), forces.column(j)), j)).collect();
    squares.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
    let mut modes = Vec::new();
    for &(square, j) in &squares[free.shapes.columns()..] {
        let scaled =
            |scales: &[f64]| vectors.column(j).iter().zip(scales).map(|(x, scale)| (x / scale).into()).collect();
        let root = square.abs().sqrt();
        let values = if square > 0.0 { vec![Complex::new(0.0, root)] } else { vec![root.into(), (-root).into()] };
        // Matrices that were computed, as by a projection, split a repeated eigenvalue by more than their rounding.
        let blur = if system.scales.is_some() { 1e-11 * root } else { 0.0 };
        modes
            .extend(values.into_iter().map(|value| simple(value, scaled(&pencil.columns), scaled(&pencil.rows), blur)));
    }
    Some(modes)
}

/// Also returns the error of a perfectly conditioned eigenvalue.
fn general(system: &System, pencil: &Pencil, free: &FreeMotions) -> Result<(Vec<Mode>, f64), Trouble> {
    let n = system.size();
    let space = StateSpace::of_coordinates(&pencil.scaled, &[Matrix::identity(n)])?;
    let inverses: Vec<f64> = (0..2 * n).map(|i| 1.0 / pencil.columns[i % n]).collect();
    let (motions, sizes) = (free.basis(system), [vec![1.0; n], vec![pencil.rate; n]].concat());
    let motions = motions.scaled(&inverses, &vec![1.0; motions.columns()]);
    let mut quotient = Quotient::new(space.a, &space.states, &motions, &sizes);
    let scales = balance(&mut quotient.matrix);
    if scales.is_empty() {
        return Ok((Vec::new(), 0.0));
    }
    let (eigen, floor) =
        (Eigen::new(&quotient.matrix).ok_or(Trouble::NotConverged)?, ROUNDINGS * quotient.matrix.norm_1());
    let (upper, values) = upper_half(&eigen.values);
    let unbalanced = |vector: &[Complex], power: i32| {
        vector.iter().zip(&scales).map(|(x, scale)| x * scale.powi(power)).collect::<Vec<_>>()
    };
    let states = space.states.len();
    let right = upper.iter().map(|&j| quotient.right(eigen.values[j], &unbalanced(eigen.right.column(j), 1)));
    let right = space.c.times_complex(&Matrix::from_columns(states, right));
    let left = upper.iter().map(|&j| quotient.left(&unbalanced(eigen.left.column(j), -1)));
    let left = space.b.adjoint().times_complex(&Matrix::from_columns(states, left));
    let mode = |(k, &j): (usize, &usize)| {
        let condition = 1.0 / inner(eigen.left.column(j), eigen.right.column(j)).norm();
        simple(values[k], right.column(k).to_vec(), left.column(k).to_vec(), floor * condition)
    };
    Ok((upper.iter().enumerate().map(mode).collect(), floor))
}

/// One of each conjugate pair, and the real ones. The complex solver gives neither exactly.
fn upper_half(values: &[Complex]) -> (Vec<usize>, Vec<Complex>) {
    let (mut is_taken, mut kept) = (vec![false; values.len()], Vec::new());
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[b].im.total_cmp(&values[a].im));
    for j in order {
        if std::mem::replace(&mut is_taken[j], true) {
            continue;
        }
        let distance = |i: usize| (values[i] - values[j].conj()).norm();
        let partner = (0..values.len()).filter(|&i| !is_taken[i]).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        match partner.filter(|&partner| distance(partner) < values[j].im) {
            Some(partner) => {
                is_taken[partner] = true;
                kept.push((j, values[j]));
            }
            None => kept.push((j, values[j].re.into())),
        }
    }
    kept.into_iter().unzip()
}

struct Check {
    /// yᴴ Q(λ) x, yᴴ Q'(λ) x, and the size of the terms of the first.
    form: Complex,
    slope: Complex,
    terms: f64,
    residual: f64,
}

fn checks(modes: &[Mode], pencil: &Pencil) -> Vec<Check> {
    let n = pencil.rows.len();
    let right = Matrix::from_columns(n, modes.iter().map(|mode| &mode.right));
    let left = Matrix::from_columns(n, modes.iter().map(|mode| &mode.left));
    let [mut forces, mut slopes, mut adjoint] = [(); 3].map(|()| Matrix::<Complex>::zeros(n, modes.len()));
    let (sizes, mut terms) = (right.map(|x| x.norm()), Matrix::<f64>::zeros(n, modes.len()));
    for (term, power) in pencil.scaled.terms().into_iter().zip(0..).filter(|(term, _)| !term.is_zero()) {
        let (on_right, on_left, on_sizes) =
            (term.times_complex(&right), term.adjoint().times_complex(&left), &term.map(f64::abs) * &sizes);
        for (j, mode) in modes.iter().enumerate() {
            let (factor, slope) = (mode.value.powi(power), mode.value.powi((power - 1).max(0)) * f64::from(power));
            let size = factor.norm();
            for i in 0..n {
                forces[(i, j)] += factor * on_right[(i, j)];
                slopes[(i, j)] += slope * on_right[(i, j)];
                adjoint[(i, j)] += factor.conj() * on_left[(i, j)];
                terms[(i, j)] += size * on_sizes[(i, j)];
            }
        }
    }
    let check = |(j, mode): (usize, &Mode)| Check {
        form: inner(&mode.left, forces.column(j)),
        slope: inner(&mode.left, slopes.column(j)),
        terms: mode.left.iter().zip(terms.column(j)).map(|(y, terms)| y.norm() * terms).sum(),
        residual: largest([norm(forces.column(j)) / norm(&mode.right), norm(adjoint.column(j)) / norm(&mode.left)])
            / pencil.norm(mode.value),
    };
    modes.iter().enumerate().map(check).collect()
}

/// Widens each tolerance to what rounding in the matrices allows, and returns Newton's corrections.
fn assess(modes: &mut [Mode], pencil: &Pencil) -> Vec<Complex> {
    let correction = |(check, mode): (Check, &mut Mode)| {
        mode.tolerance = mode.tolerance.max(ROUNDINGS * check.terms / check.slope.norm());
        -check.form / check.slope
    };
    checks(modes, pencil).into_iter().zip(modes).map(correction).collect()
}

/// Sets the residuals, and unless defective the tolerances and the lengths of the left vectors.
fn assess_finally(modes: &mut [Mode], pencil: &Pencil) {
    for (check, mode) in checks(modes, pencil).into_iter().zip(modes) {
        mode.residual = check.residual;
        if !mode.is_defective() && check.slope.norm().is_normal() {
            mode.tolerance = (ROUNDINGS * check.terms + 2.0 * check.form.norm()) / check.slope.norm();
            mode.left.iter_mut().for_each(|y| *y /= check.slope.conj());
        }
    }
}

/// Newton's method for the common value, which a tiny eigenvalue needs to be accurate beside its own size.
fn improve_repeated(cluster: &mut [Mode], pencil: &Pencil) {
    let worst = |modes: &[Mode]| largest(modes.iter().map(|mode| mode.residual));
    for _ in 0..2 {
        let mut trial = cluster.to_vec();
        let correction = assess(&mut trial, pencil).into_iter().sum::<Complex>() / trial.len() as f64;
        for mode in &mut trial {
            mode.value += if mode.value.im == 0.0 { correction.re.into() } else { correction };
        }
        assess_finally(&mut trial, pencil);
        if worst(&trial) < worst(cluster) {
            cluster.clone_from_slice(&trial);
        }
    }
}

/// Two-sided Rayleigh quotient iteration.
fn improve(mode: &mut Mode, pencil: &Pencil) {
    let mut trial = [mode.clone()];
    for _ in 0..4 {
        let Mode { value, right, left, .. } = &mut trial[0];
        let (matrix, slope) = (pencil.at(*value * (1.0 + 1e-14)), pencil.slope(*value));
        for (vector, matrix, slope) in [(left, matrix.adjoint(), slope.adjoint()), (right, matrix, slope)] {
            *vector = Factors::new(&matrix).solve_vector(&slope.times(vector));
            let length = norm(vector);
            vector.iter_mut().for_each(|x| *x /= length);
        }
        let correction = assess(&mut trial, pencil)[0];
        trial[0].value += if mode.value.im == 0.0 { correction.re.into() } else { correction };
        assess_finally(&mut trial, pencil);
        // It must not have wandered off to another eigenvalue.
        if trial[0].residual < mode.residual
            && (trial[0].value - mode.value).norm() <= 1e-3 * mode.value.norm() + mode.tolerance
        {
            mode.clone_from(&trial[0]);
        }
        if mode.residual <= good(pencil) {
            return;
        }
    }
}
