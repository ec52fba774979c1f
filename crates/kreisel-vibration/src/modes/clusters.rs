//! Repeated eigenvalues: finding them, counting their vectors, and choosing a good basis.

use super::Mode;
use crate::Trouble;
use crate::pencil::Pencil;
use kreisel_numerics::dense::{Complex, Element, Factors, Matrix, inner, norm};

/// Vectors of length 1 whose smallest singular value is above this are surely independent.
const INDEPENDENT: f64 = 1e-3;
/// A singular value of Q(λ) below this share of its norm is zero.
const NULL: f64 = 1e-11;

/// For each eigenvalue the distance to the nearest other one, its own conjugate included.
pub(super) fn gaps(modes: &[Mode]) -> Vec<f64> {
    let gap = |(i, mode): (usize, &Mode)| {
        let own = if mode.value.im == 0.0 { f64::INFINITY } else { 4.0 * mode.value.im.powi(2) };
        let others = modes.iter().enumerate().filter(|other| other.0 != i);
        others.fold(own, |gap, (_, other)| gap.min((other.value - mode.value).norm_sqr())).sqrt()
    };
    modes.iter().enumerate().map(gap).collect()
}

/// Gives the members of each cluster one value and a basis. Each mode's tolerance must be the bound
/// on its error, `floor` the least such bound, and `null_vectors` the number of vectors of λ = 0.
pub(super) fn merge(modes: &mut Vec<Mode>, pencil: &Pencil, floor: f64, null_vectors: usize) -> Result<(), Trouble> {
    // The first-order bound means nothing at a defective eigenvalue, whose scatter is its own measure.
    // Two copies of one scatter alike, though, so no gap counts as less than the root of the rounding errors.
    let bound = |(mode, gap): (&Mode, f64)| mode.tolerance.min(10.0 * (gap + floor) + 3e-7 * mode.value.norm());
    let bounds: Vec<f64> = modes.iter().zip(gaps(modes)).map(bound).collect();
    let (mut is_taken, mut merged) = (vec![false; modes.len()], Vec::with_capacity(modes.len()));
    for first in 0..modes.len() {
        let mut members = if std::mem::replace(&mut is_taken[first], true) { continue } else { vec![first] };
        let mut next = 0;
        while let Some(&i) = members.get(next) {
            for j in first..modes.len() {
                if !is_taken[j]
                    && (modes[i].value - modes[j].value).norm_sqr() <= (2.0 * bounds[i].min(bounds[j])).powi(2)
                {
                    is_taken[j] = true;
                    members.push(j);
                }
            }
            next += 1;
        }
        let is_real = members.iter().any(|&i| modes[i].value.im <= bounds[i]);
        let weight = |i: usize| 1 + usize::from(is_real && modes[i].value.im != 0.0);
        let multiplicity: usize = members.iter().map(|&i| weight(i)).sum();
        let mean = members.iter().map(|&i| modes[i].value * weight(i) as f64).sum::<Complex>() / multiplicity as f64;
        let spread = kreisel_numerics::largest(members.iter().map(|&i| (modes[i].value - mean).norm()));
        // With a regular stiffness, a repeated eigenvalue is not zero, however small it is.
        let is_zero = is_real
            && mean.re.abs() <= 4.0 * floor + 1e-6 * spread
            && (multiplicity == 1 || null_vectors > 0 || is_singular(pencil));
        let value = if is_zero {
            Complex::ZERO
        } else if is_real {
            mean.re.into()
        } else {
            mean
        };
        let members: Vec<&Mode> = members.iter().map(|&i| &modes[i]).collect();
        if multiplicity == 1 && !is_zero && members[0].right.iter().all(|x| x.is_finite()) {
            merged.push(members[0].clone());
            continue;
        }
        let [right, left] = bases(&members, (value, is_zero), multiplicity, pencil).ok_or(Trouble::NotConverged)?;
        // Null vectors that went into the free motions do not count again.
        let vectors = if is_zero && is_singular(pencil) { null_vectors.min(multiplicity) } else { right.columns() };
        let mode = |k: usize| Mode {
            value,
            tolerance: 4.0 * floor + 1e-6 * spread,
            right: right.column(k % right.columns()).to_vec(),
            left: left.column(k % right.columns()).to_vec(),
            multiplicity,
            vectors,
            ..Mode::default()
        };
        merged.extend((0..multiplicity).map(mode));
    }
    *modes = merged;
    Ok(())
}

fn is_singular(pencil: &Pencil) -> bool {
    Factors::new(&pencil.scaled.stiffness).clearance() < 1e-12
}

/// As many right and left vectors as there are. If they are `multiplicity`, yᵢᴴ Q'(λ) xⱼ = δᵢⱼ.
fn bases(
    members: &[&Mode],
    (value, is_zero): (Complex, bool),
    multiplicity: usize,
    pencil: &Pencil,
) -> Option<[Matrix<Complex>; 2]> {
    let n = pencil.rows.len();
    let span = |vector: fn(&Mode) -> &Vec<Complex>| {
        let unit = |mode: &&Mode| {
            let length = norm(vector(mode));
            vector(mode).iter().map(|x| x / length).collect::<Vec<_>>()
        };
        let svd = Complex::svd(&Matrix::from_columns(n, members.iter().map(unit)))?;
        (*svd.values.get(multiplicity - 1)? > INDEPENDENT).then_some(svd.u)
    };
    let [right, left] = match span(|mode| &mode.right).zip(span(|mode| &mode.left)).filter(|_| !is_zero) {
        Some((right, left)) => [right, left],
        None => {
            let svd = Complex::svd(&pencil.at(value))?;
            let nullity =
                svd.values.iter().filter(|&&size| size <= NULL * pencil.norm(value)).count().clamp(1, multiplicity);
            [svd.v, svd.u].map(|vectors| vectors.select_columns(n - nullity..n))
        }
    };
    let right = mass_orthogonal(real_basis(&right).unwrap_or(right), pencil);
    if right.columns() < multiplicity || is_zero {
        return Some([right, left]);
    }
    let [_, damping, mass] = pencil.scaled.terms();
    let mut slopes = damping.times_complex(&right);
    slopes.add_scaled(2.0 * value, &mass.times_complex(&right));
    let dual = Factors::new(&left.adjoint_times(&slopes)).solve(&left.adjoint()).adjoint();
    Some([right, if dual.is_finite() { dual } else { left }])
}

/// Real vectors with the same span as these orthonormal ones, if there are such.
fn real_basis(vectors: &Matrix<Complex>) -> Option<Matrix<Complex>> {
    let (count, svd) = (vectors.columns(), f64::svd(&vectors.map(|x| x.re).beside(&vectors.map(|x| x.im)))?);
    svd.values.get(count).is_none_or(|&next| next < 1e-11).then(|| svd.u.select_columns(0..count).complex())
}

/// Orthogonal under the mass matrix as it was before scaling, as far as that is definite.
fn mass_orthogonal(mut vectors: Matrix<Complex>, pencil: &Pencil) -> Matrix<Complex> {
    let (weights, mut momenta): (Vec<f64>, _) = (
        pencil.columns.iter().zip(&pencil.rows).map(|(column, row)| column / row).collect(),
        pencil.scaled.mass.times_complex(&vectors),
    );
    momenta = momenta.scaled(&weights, &vec![1.0; vectors.columns()]);
    for k in 0..vectors.columns() {
        let (earlier, momentum) = (vectors.column(k).to_vec(), momenta.column(k).to_vec());
        let mass = inner(&earlier, &momentum);
        for j in (k + 1..vectors.columns()).filter(|_| mass.re > 1e-9 * norm(&earlier) * norm(&momentum)) {
            let along = inner(&earlier, momenta.column(j)) / mass;
            vectors.column_mut(j).iter_mut().zip(&earlier).for_each(|(x, earlier)| *x -= along * earlier);
            momenta.column_mut(j).iter_mut().zip(&momentum).for_each(|(x, earlier)| *x -= along * earlier);
        }
    }
    vectors
}
