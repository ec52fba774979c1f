//! A mechanism with values for its parameters, assembled in its initial state.

use super::equations::Kernel;
use super::manifold::Manifold;
use super::modal::ModalWork;
use super::{assembly, diagnosis, mass};
use crate::{Backend, Fault, Kind, Mechanism, Motion, Pose, Start};
use kreisel_symbolic::FREE;
use std::sync::Arc;

pub struct Instance {
    pub(crate) mechanism: Arc<Mechanism>,
    pub(crate) parameters: Vec<f64>,
    /// The tapes' inputs at the start.
    pub(crate) inputs: Vec<f64>,
    pub(crate) ballasted: Vec<usize>,
    pub(crate) static_factors: Vec<f64>,
    /// The machine's typical length.
    pub(crate) size: f64,
    rank: usize,
    mass: f64,
    warnings: Vec<Fault>,
}

impl Instance {
    /// `start` has an entry for each of [`Mechanism::state`].
    pub fn new(mechanism: Arc<Mechanism>, parameters: Vec<f64>, start: &[Start]) -> Result<Self, Fault> {
        mechanism.kernels.natives.iter().try_for_each(|native| native.prepare(&parameters).map(drop))?;
        let mut inputs = vec![0.0; mechanism.inputs.offsets.end];
        inputs[mechanism.inputs.modes.clone()].fill(FREE);
        let constants = mechanism.constants.evaluate(&parameters, &inputs);
        let (static_factors, squares) = constants[1..].split_at(mechanism.frictions.len());
        let longest = kreisel_numerics::largest(squares.iter().copied());
        let size = mass::geometric_mean(squares.iter().copied().filter(|&square| square > 1e-6 * longest)).sqrt();

        // A loop is not closed by straining a body.
        let held = |(variable, &start): (&crate::Variable, &Start)| match (variable.kind, start) {
            (Kind::Modal, Start::Open) => Start::Held(0.0),
            (Kind::Modal, Start::Guess(value)) => Start::Held(value),
            _ => start,
        };
        let start = &mechanism.state.iter().zip(start).map(held).collect::<Vec<_>>();
        assembly::place(&mechanism, &parameters, size, start, &mut inputs)?;
        let mut manifold = Manifold::new(&mechanism, &parameters, size, &inputs);
        assembly::set_in_motion(&mechanism, &mut manifold, start, &mut inputs)?;
        if let Some(fault) = diagnosis::unusable_element(&mechanism, &parameters, &inputs, false) {
            return Err(fault);
        }
        manifold.choose_rows(&mut inputs);
        let (rank, warnings) = regular_rank(&mechanism, &mut manifold, &inputs);

        let data = mechanism.elements.evaluate(&parameters, &inputs);
        let (ballasted, ballast) = mass::ballast(&mechanism, &data, &manifold.column_scales);
        inputs[mechanism.inputs.ballast.clone()].copy_from_slice(&ballast);
        let mut kernel = Kernel::new(&mechanism, &parameters, &ballasted);
        ModalWork::new(&mechanism, &parameters).begin(&mut inputs);
        kernel.evaluate(&mechanism, &mut inputs);
        mass::check(&mechanism, &kernel, &inputs, 1e-14)?;

        let mut instance = Self {
            mechanism,
            parameters,
            inputs,
            ballasted,
            static_factors: static_factors.to_vec(),
            size,
            rank,
            mass: constants[0],
            warnings,
        };
        let friction_warnings = Motion::new(&instance, Backend::Plain).check_start()?;
        instance.warnings.extend(friction_warnings);
        Ok(instance)
    }

    pub fn started_from(&self, start: &[Start]) -> Result<Self, Fault> {
        Self::new(self.mechanism.clone(), self.parameters.clone(), start)
    }

    /// Sets the variables of [`crate::Builder::omissions`].
    pub fn omit(&mut self, omissions: [f64; crate::OMISSIONS]) {
        self.inputs[self.mechanism.inputs.omissions.clone()].copy_from_slice(&omissions);
    }

    pub fn mechanism(&self) -> &Mechanism {
        &self.mechanism
    }

    pub fn initial_state(&self) -> &[f64] {
        &self.inputs[self.mechanism.inputs.state.clone()]
    }

    /// The number of independent rates.
    pub fn degrees_of_freedom(&self) -> usize {
        self.mechanism.rates().len() - self.rank
    }

    pub fn redundant_constraints(&self) -> usize {
        self.mechanism.rows.len() - self.rank
    }

    pub fn mass(&self) -> f64 {
        self.mass
    }

    pub fn warnings(&self) -> &[Fault] {
        &self.warnings
    }

    /// The pose of each body but the ground.
    pub fn poses(&self, t: f64, state: &[f64]) -> Vec<Pose<f64>> {
        let mut inputs = self.inputs.clone();
        inputs[0] = t;
        inputs[self.mechanism.inputs.state.clone()].copy_from_slice(state);
        self.mechanism.poses.evaluate(&self.parameters, &inputs).chunks(12).map(Pose::from_entries).collect()
    }

    pub(crate) fn manifold(&self) -> Manifold<'_> {
        let mut manifold = Manifold::new(&self.mechanism, &self.parameters, self.size, &self.inputs);
        manifold.rank = self.rank;
        manifold
    }
}

/// The number of independent constraints near the start, which may itself be a singular position.
fn regular_rank(mechanism: &Mechanism, manifold: &mut Manifold, inputs: &[f64]) -> (usize, Vec<Fault>) {
    let (at_start, weakest) = (manifold.active_count(), manifold.weakest());
    let (mut rank, mut culprit, mut random) = (at_start, None, fastrand::Rng::with_seed(0));
    manifold.rank = rank;
    for attempt in 0..if manifold.has_redundant_rows() { 4 } else { 0 } {
        let mut nearby = inputs.to_vec();
        // Prescribed motions move on too.
        nearby[0] = 0.1_f64.powi(attempt + 1);
        manifold.rank = at_start;
        manifold.choose_rows(&mut nearby);
        manifold.wander(&mut nearby, 0.1, &mut random);
        // Closing with only the rows that counted at the start keeps a redundant one from looking independent.
        let mut is_closed = manifold.project(&mut nearby).is_ok();
        if !is_closed {
            manifold.rank = usize::MAX;
            is_closed = manifold.project(&mut nearby).is_ok();
        }
        if is_closed && manifold.active_count() > rank {
            (rank, culprit) = (manifold.active_count(), manifold.weakest());
        }
    }
    let warning = |row: usize, message: &str, remedy: &str| Fault::new(&mechanism.rows[row].part, message, remedy);
    let warning = match (culprit, weakest) {
        (Some((row, _)), _) => Some(warning(
            row,
            "the mechanism starts in a singular position, from which it may move in several ways",
            "start a little to one side, or give the rates that choose the way",
        )),
        (None, Some((row, pivot))) if pivot < 1e-4 => Some(warning(
            row,
            "a constraint here almost repeats the others, and counts as independent",
            "if it is meant to be redundant, give axes and lengths to more digits",
        )),
        _ => None,
    };
    (rank, warning.into_iter().collect())
}
