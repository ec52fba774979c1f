//! How eigenvalues move with a parameter p.
//!
//! With the right and left vectors X and Y of an eigenvalue whose Jordan chains all have the length r,
//! (Δλ)ʳ = c Δp, where the c are the eigenvalues of −(Yᴴ Z)⁻¹ Yᴴ (∂Q/∂p) X. For r = 1, Z = Q'(λ) X; else
//! Z = Q'(λ) Xᵣ₋₁ + M Xᵣ₋₂ from the last links of the chains (Lidskii, *Perturbation theory of
//! non-conjugate operators*; Seyranian and Mailybaev, *Multiparameter Stability Theory*).

use super::Mode;
use crate::System;
use crate::pencil::Pencil;
use kreisel_numerics::dense::{Complex, Eigen, Element, Factors, Matrix};

/// (Δλ)^order = coefficient · Δp
#[derive(Clone, Copy, Debug)]
pub struct Sensitivity {
    pub order: usize,
    pub coefficient: Complex,
}

struct Group {
    value: Complex,
    members: usize,
    /// The order, X, and (Yᴴ Z)⁻¹ Yᴴ. `None` for chains of unequal length.
    law: Option<(usize, Matrix<Complex>, Matrix<Complex>)>,
}

/// What the sensitivities of some modes to all parameters have in common.
pub struct Sensitivities(Vec<Group>);

impl Sensitivities {
    /// Repeated eigenvalues must be there with all their members.
    pub fn new(system: &System, modes: &[Mode]) -> Self {
        let (pencil, mut groups, mut rest) = (Pencil::new(system), Vec::new(), modes);
        while let Some(first) = rest.first() {
            let members = rest.split_off(..first.multiplicity.min(rest.len())).expect("there are that many");
            groups.push(Group { value: first.value, members: members.len(), law: law(&pencil, members) });
        }
        Self(groups)
    }

    /// For each mode, from the derivatives of the matrices. The members of a repeated eigenvalue get
    /// the ways in which it splits.
    pub fn to(&self, derivative: &System) -> Vec<Option<Sensitivity>> {
        let of_group = |group: &Group| {
            let (order, right, dual) = group.law.as_ref()?;
            let mut forces = Matrix::zeros(right.rows(), right.columns());
            for (term, power) in derivative.terms().into_iter().zip(0..) {
                forces.add_scaled(-group.value.powi(power), &term.times_complex(right));
            }
            let split = dual * &forces;
            let mut coefficients = if split.rows() == 1 || split.is_zero() {
                split.column(0).to_vec()
            } else {
                Eigen::complex(&split)?.values
            };
            coefficients.sort_by(|a, b| a.im.total_cmp(&b.im).then(a.re.total_cmp(&b.re)));
            coefficients.iter().all(|c| c.is_finite()).then_some((*order, coefficients))
        };
        let members = |group: &Group| {
            let law = of_group(group);
            (0..group.members).map(move |k| {
                law.as_ref().map(|(order, all)| Sensitivity { order: *order, coefficient: all[k / order] })
            })
        };
        self.0.iter().flat_map(members).collect()
    }
}

fn law(pencil: &Pencil, members: &[Mode]) -> Option<(usize, Matrix<Complex>, Matrix<Complex>)> {
    let (n, Mode { value, multiplicity, vectors, .. }) = (pencil.rows.len(), &members[0]);
    (members.len() == *multiplicity && *vectors > 0 && multiplicity % vectors == 0).then_some(())?;
    let right = Matrix::from_columns(n, members[..*vectors].iter().map(|mode| &mode.right));
    let left = Matrix::from_columns(n, members[..*vectors].iter().map(|mode| &mode.left));
    let order = multiplicity / vectors;
    if order == 1 && *value != Complex::ZERO {
        return Some((1, right, left.adjoint()));
    }
    let (ones, inverse) =
        (vec![1.0; *vectors], |scales: &[f64]| scales.iter().map(|scale| 1.0 / scale).collect::<Vec<_>>());
    let (svd, slope) = (Complex::svd(&pencil.at(*value))?, pencil.slope(*value));
    let reciprocals: Vec<f64> = (0..n).map(|k| if k + vectors < n { -1.0 / svd.values[k] } else { 0.0 }).collect();
    let mut link = right.scaled(&inverse(&pencil.columns), &ones);
    let mut forces = &slope * &link;
    for _ in 1..order {
        let next = &svd.v * &svd.u.adjoint_times(&forces).scaled(&reciprocals, &ones);
        forces = &slope * &next + &pencil.scaled.mass.times_complex(&link);
        link = next;
    }
    let factors = Factors::new(&left.adjoint_times(&forces.scaled(&inverse(&pencil.rows), &ones)));
    (factors.clearance() > 1e-9).then(|| (order, right, factors.solve(&left.adjoint())))
}
