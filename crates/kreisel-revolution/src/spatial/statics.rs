//! Residual static shapes for each harmonic of the seats' loads, joined with the modes kind by kind.
//!
//! On uneven nodes a response also holds a little of other waves' low modes, which would outweigh its residual.
//! So it is freed of all modes, not only of those of its own kind.

use super::align::Aligned;
use super::harmonic::{Basis, Kind, Set, harmonics, kinds_up_to, mean_form};
use super::seat::Seated;
use crate::Family;
use kreisel_fem::reduce::check_count;
use kreisel_fem::{Fault, Field, Held, Part, Point};
use kreisel_numerics::dense::{Factors, Matrix, symmetric_eigen};
use kreisel_numerics::dot;

/// A combination of responses is dependent if it adds less than this share of their energy.
const DEPENDENT: f64 = 1e-10;

pub struct Statics {
    /// With the kind of each load, whose harmonics stand side by side.
    kinds: Vec<Kind>,
    responses: Matrix,
    /// Twice the energy of each.
    energies: Vec<f64>,
    /// The response to a unit spin.
    pub centrifugal: Vec<f64>,
}

impl Statics {
    pub fn new(
        part: &Part,
        held: &Held,
        seats: &[Seated],
        highest: usize,
        has_inertia_shape: bool,
    ) -> Result<Self, Fault> {
        let mut loads = part.field_loads(&[Field::centrifugal(Point::ZERO, Point::unit(2))])?;
        let mut kinds = vec![(0, Family::Umbrella)];
        for seat in seats.iter().filter(|seat| seat.interface.directions.contains(&true)) {
            seat.check_wave(highest)?;
            for kind in kinds_up_to(highest) {
                let is_loaded = |d: &usize| seat.interface.directions[*d] && seat.moves(harmonics(kind)[0], *d);
                for direction in (0..6).filter(is_loaded) {
                    for harmonic in harmonics(kind) {
                        loads.push_column(&seat.load(part, harmonic, direction));
                        kinds.push(kind);
                    }
                    check_count(kinds.len())?;
                }
            }
        }
        let responses = held.response(&loads, 0.0)?;
        // Of a load that the supports take, only rounding acts.
        let acting = held.gather(&loads);
        let acts = |j: usize| dot(acting.column(j), acting.column(j)) > 1e-16 * dot(loads.column(j), loads.column(j));
        let energy =
            |j: usize| dot(loads.column(j), responses.column(j)) * f64::from(acts(j) && (j > 0 || has_inertia_shape));
        let energies = (0..kinds.len()).map(energy).collect();
        Ok(Self { kinds, centrifugal: responses.column(0).to_vec(), responses, energies })
    }

    /// The modes and what the responses add to them. The skipped modes are below the highest, but not wanted.
    pub fn join(self, part: &Part, modes: &[Aligned], skipped: &[Aligned]) -> Result<Basis, Fault> {
        let (matrices, rows) = (part.matrices()?, part.freedom_count());
        let columns = modes.iter().chain(skipped).flat_map(|mode| mode.shapes.entries().chunks(rows));
        let (known, mut residuals) = (Matrix::from_columns(rows, columns), self.responses);
        if known.columns() > 0 {
            let forces = matrices.stiffness.times(&known);
            let parts = Factors::new(&known.adjoint_times(&forces)).solve(&forces.adjoint_times(&residuals));
            residuals = residuals - &(&known * &parts);
        }
        let highest = modes.iter().map(|it| it.mode.wave).chain(self.kinds.iter().map(|kind| kind.0)).max();
        let mut sets = Vec::new();
        for kind in kinds_up_to(highest.unwrap_or(0)) {
            let (size, own) = (harmonics(kind).len(), (0..self.kinds.len()).filter(|&j| self.kinds[j] == kind));
            let energy = |j: usize| self.energies[j..j + size].iter().sum::<f64>() / size as f64;
            let firsts: Vec<usize> = own.step_by(size).filter(|&j| energy(j) > 0.0).collect();
            let factors: Vec<f64> = firsts.iter().map(|&j| energy(j).sqrt().recip()).collect();
            let scaled =
                |k: usize| residuals.select_columns(firsts.iter().map(|j| j + k)).scaled(&vec![1.0; rows], &factors);
            let mut members: Vec<Matrix> = (0..size).map(scaled).collect();
            if !firsts.is_empty() {
                let (added, vectors) = symmetric_eigen(&mean_form(&members, &|x| matrices.stiffness.times(x)))
                    .ok_or_else(|| Fault::new("the static shapes are not finite", "check the units"))?;
                let independent = vectors.select_columns((0..added.len()).filter(|&j| added[j] > DEPENDENT));
                members.iter_mut().for_each(|member| *member = &*member * &independent);
            }
            for aligned in modes.iter().filter(|it| (it.mode.wave, it.mode.family) == kind) {
                members.iter_mut().enumerate().for_each(|(k, member)| member.push_column(aligned.shapes.column(k)));
            }
            sets.push(Set::new(kind, &members, [&|x| matrices.stiffness.times(x), &|x| matrices.mass.times(x)])?);
        }
        let basis = Basis::new(rows, &sets);
        check_count(basis.values.len())?;
        match basis.values.is_empty() {
            true => Err(Fault::new("the basis holds no deformation", "ask for more modes, or add an interface")),
            false => Ok(basis),
        }
    }
}
