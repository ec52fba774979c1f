//! Residual static shapes: what the static responses of one wave number hold beyond its modes.
//!
//! They are orthogonal to the modes in mass and stiffness, so only they need to be made diagonal. Dependence is judged
//! by the strain energy, since the shapes that make the stresses right have little mass.

use super::system::{Solved, Systems};
use super::{Group, amplitude};
use crate::Fault;
use kreisel_numerics::dense::{Matrix, symmetric_eigen};
use kreisel_numerics::dot;

/// A response is dependent if it adds less than this share of its energy.
const DEPENDENT: f64 = 1e-12;

/// The first modes, and the static shapes that complete them.
pub(super) fn complete(systems: &Systems, solved: &Solved, kept: usize) -> Result<Group, Fault> {
    let system = systems.of(solved.class);
    let (mut stiffness, mut shapes) = (solved.values[..kept].to_vec(), solved.modes.select_columns(0..kept));
    let residuals = independent(systems, solved, &system.rigid.beside(&shapes));
    if residuals.columns() > 0 {
        let [mass, _] = residuals.adjoint_times(&system.mass.times(&residuals)).symmetric_and_skew();
        let (masses, turn) = symmetric_eigen(&mass).ok_or_else(|| Fault {
            is_input: false,
            ..Fault::new("the static shapes are not finite", "check the units of the sizes and the material")
        })?;
        let least = (1e-15 * masses[masses.len() - 1]).max(stiffness.first().map_or(0.0, |lowest| 1e-20 / lowest));
        let turned = &residuals * &turn;
        let momenta = system.mass.times(&turned);
        for j in 0..turned.columns() {
            let mass = dot(turned.column(j), momenta.column(j));
            if mass <= least {
                let work = |load: usize| dot(solved.loads.column(load), turned.column(j)).abs();
                let load = (0..solved.names.len()).max_by(|&a, &b| work(a).total_cmp(&work(b))).unwrap_or(0);
                return Err(Fault::new(
                    format!("a static shape for {} has no mass", solved.names[load]),
                    "give the material there a density, or do without these static shapes",
                ));
            }
            stiffness.push(mass.recip());
            shapes.push_column((turned.select_columns([j]) * mass.sqrt().recip()).entries());
        }
    }
    Ok(Group { wave: solved.wave, stiffness, shapes: system.expand(&shapes) * amplitude(solved.wave) })
}

/// Vectors with Vᵀ K V = I that span the responses together with the `known` ones, which are orthonormal in the mass.
fn independent(systems: &Systems, solved: &Solved, known: &Matrix) -> Matrix {
    let system = systems.of(solved.class);
    let mut vectors = Matrix::zeros(system.size(), 0);
    if solved.names.is_empty() {
        return vectors;
    }
    let (stiffness, momenta, mut forces) = (system.stiffness(solved.wave), system.mass.times(known), vectors.clone());
    let diagonal = stiffness.diagonal();
    for j in 0..solved.names.len() {
        let (load, mut vector) = (solved.loads.column(j), solved.responses.select_columns([j]));
        // Where inertia balances the whole load, the response is only rounding and cannot be the measure.
        let local: f64 = load.iter().zip(&diagonal).map(|(force, stiffness)| force * force / stiffness).sum();
        let energy = dot(load, vector.entries()).max(local);
        for (basis, duals) in [(known, &momenta), (&vectors, &forces)].repeat(2) {
            let within = basis * &duals.adjoint_times(&vector);
            vector = vector - &within;
        }
        let force = stiffness.times(&vector);
        let added = dot(vector.entries(), force.entries());
        if added > DEPENDENT * energy && known.columns() + vectors.columns() < system.size() {
            vectors.push_column((vector * added.sqrt().recip()).entries());
            forces.push_column((force * added.sqrt().recip()).entries());
        }
    }
    vectors
}
