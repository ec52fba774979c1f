//! From any vectors to the normal modes of their span: Φᵀ M Φ = I, Φᵀ K Φ diagonal, and Rᵀ M Φ = 0.
//!
//! Dependence is judged by the strain energy. What a static shape adds to the modes has little mass, but it is what
//! makes the stresses right.

use crate::statics::column;
use crate::{Fault, Held};
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::{add_scaled, dot};

/// A vector is dependent if it adds less than this share of its energy, which is 10⁻⁶ of its stresses.
const DEPENDENT: f64 = 1e-12;

/// Vectors over the unknowns with Vᵀ K V = I.
pub(super) struct EnergyBasis<'a> {
    held: &'a Held<'a>,
    vectors: Matrix,
    /// K V and M R
    forces: Matrix,
    momenta: Matrix,
}

impl<'a> EnergyBasis<'a> {
    pub fn new(held: &'a Held<'a>) -> Self {
        let empty = Matrix::zeros(held.unknown_count(), 0);
        Self { held, vectors: empty.clone(), forces: empty, momenta: held.mass.times(&held.free.shapes) }
    }

    pub fn count(&self) -> usize {
        self.vectors.columns()
    }

    /// Takes from shapes over all freedoms what is new, measured by twice their energies.
    pub fn extend(&mut self, shapes: &Matrix, energies: &[f64]) {
        for (j, &energy) in energies.iter().enumerate().filter(|(_, energy)| **energy > 0.0) {
            let mut vector: Vec<f64> = self.held.map.unknowns.iter().map(|&i| shapes[(i, j)]).collect();
            for _ in 0..2 {
                for (known, duals) in [(&self.held.free.shapes, &self.momenta), (&self.vectors, &self.forces)] {
                    let parts = duals.adjoint_times(&column(&vector));
                    add_scaled(&mut vector, -1.0, (known * &parts).entries());
                }
            }
            let force = self.held.stiffness.times(&column(&vector));
            let added = dot(&vector, force.entries());
            if added > DEPENDENT * energy && self.count() + self.momenta.columns() < vector.len() {
                self.vectors.push_column((column(&vector) * added.sqrt().recip()).entries());
                self.forces.push_column((force * added.sqrt().recip()).entries());
            }
        }
    }
}

/// The rising stiffnesses, and the shapes over the unknowns.
pub(super) fn normal_modes(basis: EnergyBasis) -> Result<(Vec<f64>, Matrix), Fault> {
    let (held, count) = (basis.held, basis.count());
    let [mut mass, _] = basis.vectors.adjoint_times(&held.mass.times(&basis.vectors)).symmetric_and_skew();
    let turn = diagonalise(&mut mass);
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|&a, &b| mass[(b, b)].total_cmp(&mass[(a, a)]));
    let masses: Vec<f64> = order.iter().map(|&j| mass[(j, j)]).collect();
    let shapes = &basis.vectors * &turn.select_columns(order);
    if masses[count - 1].is_nan() || masses[count - 1] <= 1e-15 * masses[0] {
        let (shape, stiffness) = (shapes.column(count - 1), held.stiffness.diagonal());
        let energy = |i: usize| stiffness[i] * shape[i] * shape[i];
        let worst = (0..shape.len()).max_by(|&a, &b| energy(a).total_cmp(&energy(b))).unwrap_or(0);
        let place = held.part.structure.describe_freedom(held.part.freedom(held.map.unknowns[worst]));
        return Err(Fault::new(
            format!("a static shape that moves {place} has no mass"),
            "give the elements there a density, or leave this direction out of its interface",
        ));
    }
    let factors: Vec<f64> = masses.iter().map(|mass| mass.sqrt().recip()).collect();
    Ok((masses.iter().map(|mass| mass.recip()).collect(), shapes.scaled(&vec![1.0; shapes.rows()], &factors)))
}

/// Jacobi's rotations, which unlike a tridiagonal form keep the digits of a definite matrix's smallest eigenvalues
/// (Demmel and Veselić). Returns their product.
fn diagonalise(a: &mut Matrix) -> Matrix {
    let (n, mut product) = (a.rows(), Matrix::identity(a.rows()));
    for _ in 0..50 {
        let mut is_diagonal = true;
        for (p, q) in (0..n).flat_map(|q| (0..q).map(move |p| (p, q))) {
            let (first, second, coupling) = (a[(p, p)], a[(q, q)], a[(p, q)]);
            if coupling.abs() <= 1e-13 * (first * second).abs().sqrt() {
                continue;
            }
            is_diagonal = false;
            let cotangent = (second - first) / (2.0 * coupling);
            let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
            let cosine = tangent.hypot(1.0).recip();
            for matrix in [&mut *a, &mut product] {
                let (before, after) = matrix.entries_mut().split_at_mut(q * n);
                for (x, y) in before[p * n..][..n].iter_mut().zip(after) {
                    (*x, *y) = (cosine * (*x - tangent * *y), cosine * (*y + tangent * *x));
                }
            }
            (0..n).for_each(|k| (a[(p, k)], a[(q, k)]) = (a[(k, p)], a[(k, q)]));
            (a[(p, p)], a[(q, q)]) = (first - tangent * coupling, second + tangent * coupling);
            (a[(p, q)], a[(q, p)]) = (0.0, 0.0);
        }
        if is_diagonal {
            break;
        }
    }
    product
}
