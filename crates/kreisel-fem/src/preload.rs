//! Small vibrations about a loaded state: (K_t(u) − ω² M) φ = 0.
//!
//! K_t is the whole tangent stiffness, with that of the couplings' arms and the softening by a field that grows
//! outward, as the centrifugal one does. Of the turning of pressures it has the symmetric part. Coriolis forces
//! are left out.

use crate::element::Kind;
use crate::freedoms::lever;
use crate::part::relative_forces;
use crate::statics::picked;
use crate::{Deflection, Fault, Field, Held, Modes, Part, Placed, Wanted};
use kreisel_numerics::dense::{Matrix, norm};
use kreisel_numerics::largest;
use kreisel_numerics::sparse::{Eigenpairs, Symmetric};
use std::borrow::Cow;

impl Placed {
    /// The derivative of a field's load by the motion.
    pub(crate) fn field_softening(&self, field: &Field) -> Matrix {
        let form = self.mass_form(&field.gradient);
        match self.field_stiffness(field) {
            Some(stiffness) => form - &stiffness,
            None => form,
        }
    }
}

impl Part {
    /// The elements' forces at a large motion, and their tangent stiffness in a field.
    pub(crate) fn tangent(
        &self,
        motion: &[f64],
        field: &Field,
        is_linear: bool,
    ) -> Result<(Vec<f64>, Symmetric), Fault> {
        if self.structure.given.is_some() {
            return Err(Fault::new(
                "given matrices do not tell how the stiffness changes under load",
                "leave out the preload or the large deflection, or give the mesh",
            ));
        }
        let (mut forces, mut tangent) = (vec![0.0; motion.len()], self.empty_matrix()?);
        self.for_elements(
            |_, placed, numbers| {
                let motion = picked(motion, numbers);
                let mut block =
                    if is_linear { placed.displaced_stiffness(&motion) } else { placed.tangent_stiffness(&motion) };
                if field.gradient != Field::default().gradient {
                    block.add_scaled(-1.0, &placed.field_softening(field).symmetric_and_skew()[0]);
                }
                (placed.internal_force(&motion), block)
            },
            |numbers, (force, block)| {
                numbers.iter().zip(force).for_each(|(&i, force)| forces[i] += force);
                tangent.add_block(numbers, &block);
            },
        )?;
        Ok((forces, tangent))
    }
}

impl Held<'_> {
    pub(crate) fn preloaded_modes(mut self, wanted: Wanted, preload: &Deflection) -> Result<Modes, Fault> {
        self.check_for_modes(wanted)?;
        let (part, size) = (self.part, self.part.structure.size());
        let mut tangent = part.tangent(&preload.displacements, &preload.field, preload.is_linear)?.1;
        for &(index, face, pressure) in &preload.pressures {
            let element = &part.structure.elements[index];
            if let Kind::Solid(solid) = part.structure.place(element)?.kind {
                let numbers = part.numbers(&part.structure.freedoms_of(element));
                let [block, _] =
                    solid.pressure_softening(face, &picked(&preload.displacements, &numbers)).symmetric_and_skew();
                tangent.add_block(&numbers, &(block * -pressure));
            }
        }
        let tangent = tangent.plus(1.0, &preload.arms);
        self.stiffness = self.project(Cow::Owned(tangent))?;

        // A load resists some free motions, as gravity does a pendulum's.
        let (free, levers) = (&self.free.shapes, |i: usize| lever(part.freedom(self.map.unknowns[i]).1, size));
        let forces = relative_forces(&self.stiffness, free, levers);
        let (kept, resisted): (Vec<usize>, Vec<usize>) = (0..free.columns()).partition(|&j| {
            let scale = largest(free.column(j).iter().enumerate().map(|(i, x)| x * levers(i)));
            largest(forces.column(j).iter().copied()) <= 1e-13 * scale
        });
        let is_floating = self.free.is_floating;
        let sought = match wanted {
            Wanted::Count(count) if is_floating => Wanted::Count(count.saturating_add(resisted.len())),
            other => other,
        };
        let null = free.select_columns(kept.iter().copied());
        let pairs =
            self.pencil_of(&self.stiffness, &null)?.lowest(sought, true).map_err(|failure| self.fault(failure))?;
        if !is_floating {
            let free_motions = kept.iter().map(|&j| self.free.names[j].clone()).collect();
            return Ok(Modes { free_motions, ..self.modes_of(pairs) });
        }
        // A floating part's motion as a whole is no vibration of it.
        let shares = self.mass.times(free).adjoint_times(&pairs.vectors);
        let mut elastic: Vec<usize> =
            (0..pairs.values.len()).filter(|&j| norm(shares.column(j)).powi(2) < 0.5).collect();
        if let Wanted::Count(count) = wanted {
            elastic.truncate(count);
        }
        let [values, residuals] = [&pairs.values, &pairs.residuals].map(|list| picked(list, &elastic));
        Ok(self.modes_of(Eigenpairs { values, residuals, vectors: pairs.vectors.select_columns(elastic) }))
    }
}
