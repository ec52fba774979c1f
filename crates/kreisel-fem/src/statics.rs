//! Static deflection: K u = f, or f_int(u) = f(u) by Newton's method in steps of the load.
//!
//! A part that can move is relieved by its inertia: the load is joined by −M R Rᵀ f, where R are the free motions,
//! and Rᵀ M u = 0. In a large deflection pressures follow their faces, and a field acts where the mass is.

use crate::freedoms::lever;
use crate::{Fault, Field, Freedom, Held, LoadCase, Part};
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::sparse::{Failure, Symmetric};
use kreisel_numerics::{add_scaled, largest};
use std::borrow::Cow;

const MAX_ITERATIONS: usize = 25;
const MAX_LOAD_STEPS: usize = 200;
/// Couplings are linear, which misplaces their nodes by half this share of their motion.
const MAX_COUPLED_TURN: f64 = 0.02;

#[derive(Clone, Debug)]
pub struct Deflection {
    /// Over all freedoms.
    pub displacements: Vec<f64>,
    /// What the supports put on the part.
    pub reactions: Vec<(Freedom, f64)>,
    /// The inertia forces that balance the load, where the part can move.
    pub relief: Option<Field>,
    pub(crate) is_linear: bool,
    pub(crate) pressures: Vec<(usize, usize, f64)>,
    /// The load's own field.
    pub(crate) field: Field,
    /// The geometric stiffness of the couplings.
    pub(crate) arms: Symmetric,
}

pub(crate) fn column(entries: &[f64]) -> Matrix {
    Matrix::from_columns(entries.len(), [entries])
}

impl Part {
    pub fn deflection(
        &self,
        supports: &[(Freedom, f64)],
        case: &LoadCase,
        is_nonlinear: bool,
    ) -> Result<Deflection, Fault> {
        let (held, loads) = (Held::new(self, supports)?, self.loads(case)?);
        held.check_one_piece()?;
        held.check_load(&loads)?;
        let (stiffness, loads, lifted) = (&self.matrices()?.stiffness, column(&loads), column(&held.map.lifted()));
        // This also finds a mechanism, which Newton's method would take for buckling.
        let motion = held.pencil()?.solve(&held.gather(&(loads.clone() - &stiffness.times(&lifted))));
        let motion = held.expand(&motion.map_err(|failure| held.fault(failure))?) + &lifted;
        if !motion.is_finite() {
            return Err(Fault::new("the deflection is out of range", "check the loads and their units"));
        }
        let state = match is_nonlinear {
            true => held.large_deflection(case),
            false => held.state(motion.entries(), &(loads - &stiffness.times(&motion)), case.field),
        };
        Ok(Deflection { is_linear: !is_nonlinear, pressures: case.pressures.clone(), ..state? })
    }

    /// The loads on the displaced part.
    fn following_loads(&self, case: &LoadCase, motion: &[f64]) -> Result<Vec<f64>, Fault> {
        let mut loads = self.loads(&LoadCase { pressures: Vec::new(), ..case.clone() })?;
        if !case.pressures.is_empty() {
            let mut displaced = self.structure.clone();
            displaced.points.iter_mut().enumerate().for_each(|(node, x)| *x = *x + self.translation(motion, node));
            let pressures = LoadCase { pressures: case.pressures.clone(), ..LoadCase::default() };
            add_scaled(&mut loads, 1.0, &Part::new(displaced, self.memory)?.loads(&pressures)?);
        }
        if case.field.gradient != Field::default().gradient {
            self.for_elements(
                |_, placed, numbers| placed.field_softening(&case.field).times(&picked(motion, numbers)),
                |numbers, forces| numbers.iter().zip(forces).for_each(|(&i, force)| loads[i] += force),
            )?;
        }
        Ok(loads)
    }
}

pub(crate) fn picked(motion: &[f64], numbers: &[usize]) -> Vec<f64> {
    numbers.iter().map(|&i| motion[i]).collect()
}

impl Held<'_> {
    /// One frame can take the free motions of one piece only.
    pub fn check_one_piece(&self) -> Result<(), Fault> {
        let Some(node) = self.free.loose_node else { return Ok(()) };
        Err(Fault::new(
            format!("the part falls into pieces, and that with {} is loose", self.part.structure.describe_node(node)),
            "merge or couple the nodes where the pieces meet, or support each",
        ))
    }

    /// Of forces over all freedoms, what is left when the free motions have been accelerated, and the accelerations.
    pub(crate) fn relieved(&self, forces: &Matrix) -> Result<(Matrix, Matrix), Fault> {
        let motions = self.free_shapes();
        let accelerations = motions.adjoint_times(forces);
        Ok((forces.clone() - &self.part.matrices()?.mass.times(&(&motions * &accelerations)), accelerations))
    }

    /// From the part of the load that the elements do not take.
    fn state(&self, motion: &[f64], surplus: &Matrix, field: Field) -> Result<Deflection, Fault> {
        let (surplus, accelerations) = self.relieved(surplus)?;
        let (relief, passed) = (&self.free.fields * &accelerations, self.map.passed_on(surplus.entries()));
        Ok(Deflection {
            displacements: motion.to_vec(),
            reactions: self
                .map
                .supports
                .keys()
                .map(|&number| (self.part.freedom(number), 0.0 - passed[number]))
                .collect(),
            relief: (accelerations.rows() > 0)
                .then(|| Field::from_entries(std::array::from_fn(|k| 0.0 - relief[(k, 0)]))),
            is_linear: true,
            pressures: Vec::new(),
            field,
            arms: self.arm_stiffness(surplus.entries()),
        })
    }

    pub(crate) fn arm_stiffness(&self, surplus: &[f64]) -> Symmetric {
        self.part.arm_stiffness(&self.map.constraints, &self.map.constraint_forces(surplus))
    }

    fn large_deflection(&self, case: &LoadCase) -> Result<Deflection, Fault> {
        let zeros = vec![0.0; self.part.freedom_count()];
        let (mut state, mut reached, mut step) = (self.state(&zeros, &column(&zeros), case.field)?, 0.0, 1.0_f64);
        for _ in 0..MAX_LOAD_STEPS {
            step = step.min(1.0 - reached);
            match self.advance(&state, case, reached + step, step)? {
                Some(next) => (state, reached, step) = (next, reached + step, 1.5 * step),
                None => step *= 0.25,
            }
            self.check_couplings(&state.displacements)?;
            if reached >= 1.0 {
                return Ok(state);
            } else if step < 1e-3 * f64::max(reached, 0.01) {
                break;
            }
        }
        let message = format!("no stable equilibrium was found beyond {:.1} % of the load", 100.0 * reached);
        Err(Fault {
            is_input: false,
            ..Fault::new(message, "the part may buckle or snap through there: lower the load")
        })
    }

    /// Newton's method for a share of the load, which is a step more than at the start.
    /// `None` unless it finds a stable equilibrium.
    fn advance(&self, start: &Deflection, case: &LoadCase, share: f64, step: f64) -> Result<Option<Deflection>, Fault> {
        let (part, size) = (self.part, self.part.structure.size());
        let measure = |motion: &Matrix| {
            largest(motion.entries().iter().enumerate().map(|(i, x)| x * lever(part.freedom(i).1, size)))
        };
        let field = Field::from_entries(case.field.entries().map(|entry| share * entry));
        let (mut motion, mut arms, mut last) = (column(&start.displacements), start.arms.clone(), f64::INFINITY);
        for iteration in 0..MAX_ITERATIONS {
            // A trial motion may turn a loaded element inside out.
            let Ok(loads) = part.following_loads(case, motion.entries()) else { break };
            let (forces, tangent) = part.tangent(motion.entries(), &field, false)?;
            let surplus = column(&loads) * share - &column(&forces) - &arms.times(&motion);
            let lift = column(&self.map.lifted()) * if iteration == 0 { step } else { 0.0 };
            let tangent = tangent.plus(1.0, &arms);
            let (right, tangent) =
                (self.gather(&(surplus.clone() - &tangent.times(&lift))), self.project(Cow::Owned(tangent))?);
            let mut pencil = self.pencil_of(&tangent, &self.free.shapes)?;
            let factor = match pencil.shifted(0.0) {
                Err(Failure::Singular(_)) => break,
                other => other.map_err(|failure| self.fault(failure))?,
            };
            let change = self.expand(&pencil.without_null(&factor.solve(&pencil.balanced(&right)))) + &lift;
            let (error, scale) = (measure(&change), measure(&motion));
            // Rounding ends the convergence early in slender parts.
            if iteration > 0 && (error <= 1e-11 * scale || error <= 1e-7 * scale && error > 0.5 * last) {
                let is_stable = factor.negative_count() == 0;
                return is_stable.then(|| self.state(motion.entries(), &surplus, case.field)).transpose();
            } else if error.is_nan() || error > 3.0 * size {
                break;
            }
            if iteration > 0 {
                arms = self.state(motion.entries(), &surplus, case.field)?.arms;
            }
            (motion, last) = (motion + &change, error);
        }
        Ok(None)
    }

    fn check_couplings(&self, motion: &[f64]) -> Result<(), Fault> {
        let structure = &self.part.structure;
        for coupling in &structure.couplings {
            let (turn, centre) = (self.part.rotation(motion, coupling.reference), structure.points[coupling.reference]);
            let swings = |&node: &usize| {
                let arm = structure.points[node] - centre;
                turn.cross(arm).length() > MAX_COUPLED_TURN * arm.length().max(1e-9 * structure.size())
            };
            if coupling.nodes.iter().any(swings) {
                return Err(Fault::new(
                    format!(
                        "`{}` turns by {:.3} rad, but couplings hold for small rotations only",
                        coupling.name,
                        turn.length()
                    ),
                    format!("keep it below {MAX_COUPLED_TURN} rad, or load its nodes directly"),
                ));
            }
        }
        Ok(())
    }
}
