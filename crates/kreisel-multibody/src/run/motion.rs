//! A mechanism as a system of first order for the integrators. Its state is followed by the work of
//! drives and non-conservative forces.

use super::equations::{Equations, Kernel};
use super::floors;
use super::friction::FrictionSolver;
use super::manifold::Manifold;
use super::ports::PortWork;
use crate::program::ProgramRunner;
use crate::{Backend, Fault, Instance, Kind};
use kreisel_numerics::ode::{Ports, System};
use kreisel_symbolic::{Dual, FREE, Scalar};

const LANES: usize = 4;

/// The equations of motion of an [`Instance`], with the memory to evaluate them.
pub struct Motion<'a> {
    pub(super) instance: &'a Instance,
    pub(super) equations: Equations<'a>,
    pub(super) manifold: Manifold<'a>,
    pub(super) friction: FrictionSolver,
    energy: ProgramRunner<'a>,
    validity: ProgramRunner<'a>,
    /// Where the switches' arguments cost far less than an evaluation.
    arguments: Option<ProgramRunner<'a>>,
    differentiated: Option<(Kernel<Dual<LANES>>, Vec<Dual<LANES>>)>,
    pub(super) saved_modes: Vec<f64>,
    pub(super) tolerance: f64,
    /// Whether every step is implicit, and so damps the stiff modes that it does not follow.
    pub(super) is_implicit: bool,
    /// For each component, the size below which its error is measured absolutely.
    floors: Vec<f64>,
    /// For difference quotients: a state, its derivative and the native elements' inputs.
    pub(super) probe: [Vec<f64>; 3],
    pub(super) ports: PortWork,
    /// What went wrong in the last projection and the last solution for friction that failed.
    pub(super) violated_row: Option<usize>,
    pub(super) jammed: Option<usize>,
}

impl<'a> Motion<'a> {
    pub fn new(instance: &'a Instance, backend: Backend) -> Self {
        let mechanism = instance.mechanism();
        let mut motion = Self {
            instance,
            equations: Equations::new(
                mechanism,
                &instance.parameters,
                &instance.ballasted,
                instance.inputs.clone(),
                backend,
            ),
            manifold: instance.manifold(),
            friction: FrictionSolver::new(&instance.static_factors),
            energy: mechanism.energy.runner(&instance.parameters),
            validity: mechanism.validity.1.runner(&instance.parameters),
            arguments: (mechanism.forward.is_some()
                && mechanism.frictions.is_empty()
                && mechanism.switch_arguments.is_plain())
            .then(|| mechanism.switch_arguments.runner(&instance.parameters)),
            differentiated: None,
            saved_modes: vec![FREE; mechanism.switches.len()],
            tolerance: 0.0,
            is_implicit: false,
            floors: floors::initial(mechanism),
            probe: [
                mechanism.state.len() + 1,
                mechanism.state.len() + 1,
                mechanism.kernels.native_inputs.output_count(),
            ]
            .map(|n| vec![0.0; n]),
            ports: PortWork::new(mechanism),
            violated_row: None,
            jammed: None,
        };
        // Without redundancy every row is active, also where the start is a singular position.
        motion.equations.inputs[mechanism.inputs.active.clone()].fill(1.0);
        motion.compile_if_due();
        motion
    }

    /// The derivative of a state that meets the constraints. Nothing is allocated.
    pub fn state_derivative(&mut self, t: f64, state: &[f64]) -> Result<&[f64], Fault> {
        self.equations.load(t, state);
        if self.manifold.has_redundant_rows() {
            self.manifold.choose_rows(&mut self.equations.inputs);
        }
        if self.friction.len() == 0 {
            self.equations.evaluate();
        } else {
            self.settle_friction()?;
        }
        if !self.equations.results()[..state.len()].iter().fold(true, |all, rate| all & rate.is_finite()) {
            return Err(self.explain_not_finite());
        }
        Ok(&self.equations.results()[..state.len()])
    }

    /// See [`Stepper::set_parameters`](crate::Stepper::set_parameters).
    pub(super) fn set_parameters(&mut self, parameters: &[f64]) {
        self.equations.set_parameters(parameters);
        self.energy.set_parameters(parameters);
        self.validity.set_parameters(parameters);
        self.differentiated.iter_mut().for_each(|own| own.0.set_parameters(&self.instance.mechanism, parameters));
    }

    /// Goes over to machine code if the evaluations so far show that it pays.
    pub fn compile_if_due(&mut self) -> bool {
        let is_new = self.equations.compile_if_due();
        if is_new && self.instance.mechanism.constraint_count() > 0 {
            self.manifold.runner.compile();
        }
        if is_new && self.instance.mechanism.forward.is_some() {
            [&mut self.energy, &mut self.validity]
                .into_iter()
                .chain(&mut self.arguments)
                .for_each(ProgramRunner::compile);
        }
        is_new
    }

    /// How the equations are evaluated at present; never `Automatic`.
    pub fn backend(&self) -> Backend {
        self.equations.backend
    }

    /// Kinetic and potential energy of the loaded state.
    pub(super) fn energies(&mut self) -> [f64; 2] {
        let energies = self.energy.run(&self.equations.inputs);
        [energies[0], energies[1]]
    }

    /// A part whose model does not hold in the loaded state.
    pub(super) fn out_of_range(&mut self) -> Option<Fault> {
        let margins = self.validity.run(&self.equations.inputs);
        Some(self.instance.mechanism.validity.0[margins.iter().position(|margin| *margin < 0.0)?].clone())
    }

    pub(super) fn note_sizes(&mut self, y: &[f64], kinetic_energy: f64) {
        floors::raise(&mut self.floors, self.instance.mechanism(), y, kinetic_energy, self.is_implicit);
    }

    /// Evaluates the loaded state, with the forces of friction.
    #[inline]
    pub(super) fn solve(&mut self) {
        self.solve_in_modes();
        let modes = self.equations.mechanism.inputs.modes.clone();
        // A piece that is held beyond its end may have no value there, as with max(x, 0)^1.5.
        if !modes.is_empty() && self.equations.results()[..self.floors.len()].iter().any(|rate| !rate.is_finite()) {
            self.saved_modes.copy_from_slice(&self.equations.inputs[modes.clone()]);
            self.equations.inputs[modes.clone()].fill(FREE);
            self.solve_in_modes();
            self.equations.inputs[modes].copy_from_slice(&self.saved_modes);
        }
    }

    /// The Jacobian for a mechanism with elastic bodies, whose kernels are far faster on plain numbers. Unless
    /// `readings` is empty, it gets that of the native elements' inputs.
    pub(super) fn difference_quotients(&mut self, t: f64, y: &[f64], matrix: &mut [f64], readings: &mut [f64]) {
        let [mut state, mut base, mut inputs] = std::mem::take(&mut self.probe);
        // Without the elements, the equations are nearly linear.
        let step = if self.equations.modal.holds_natives { 1e-6 } else { 1e-8 };
        let mut readings = readings.chunks_mut(inputs.len().max(1));
        state.copy_from_slice(y);
        self.derivative(t, y, &mut base);
        inputs.copy_from_slice(self.equations.modal.native_inputs());
        self.equations.modal.hold(&self.equations.inputs);
        for (i, column) in matrix.chunks_mut(y.len()).take(y.len() - 1).enumerate() {
            let is_angle = self.instance.mechanism.positions().contains(&i)
                && self.instance.mechanism.state[i].kind == Kind::Angle;
            state[i] +=
                step * if is_angle { 1.0 + 1e-3 * y[i].abs() } else { y[i].abs().max(self.floors[i]).max(1e-3) };
            self.derivative(t, &state, column);
            let inverse = 1.0 / (std::mem::replace(&mut state[i], y[i]) - y[i]);
            column.iter_mut().zip(&base).for_each(|(entry, base)| *entry = (*entry - base) * inverse);
            let changes = self.equations.modal.native_inputs().iter().zip(&inputs).map(|(new, base)| new - base);
            readings.next().into_iter().flatten().zip(changes).for_each(|(entry, change)| *entry = change * inverse);
        }
        self.equations.modal.release();
        self.probe = [state, base, inputs];
    }

    #[inline]
    fn solve_in_modes(&mut self) {
        if self.friction.len() == 0 {
            self.equations.evaluate();
        } else {
            self.jammed = self.friction.solve(&mut self.equations).err();
        }
    }
}

impl System for Motion<'_> {
    fn derivative(&mut self, t: f64, y: &[f64], rate: &mut [f64]) {
        self.equations.load(t, y);
        self.solve();
        match self.jammed {
            None => rate.copy_from_slice(&self.equations.results()[..y.len()]),
            Some(_) => rate.fill(f64::NAN),
        }
    }

    fn jacobian(&mut self, t: f64, y: &[f64], matrix: &mut [f64]) {
        if self.instance.mechanism.forward.is_some() {
            return self.difference_quotients(t, y, matrix, &mut []);
        }
        self.equations.load(t, y);
        self.solve();
        let (instance, n) = (self.instance, y.len());
        let (mechanism, frictions) = (instance.mechanism(), self.friction.len());
        let (kernel, inputs) = self.differentiated.get_or_insert_with(|| {
            let parameters: Vec<_> = self.equations.parameters.iter().map(|&value| Dual::number(value)).collect();
            (Kernel::new(mechanism, &parameters, &instance.ballasted), vec![Dual::ZERO; instance.inputs.len()])
        });
        for first in (0..n - 1).step_by(LANES) {
            for (i, (input, &value)) in inputs.iter_mut().zip(&self.equations.inputs).enumerate() {
                *input = if mechanism.inputs.state.contains(&i) {
                    Dual::seeded(value, (i - 1).wrapping_sub(first))
                } else {
                    Dual::number(value)
                };
            }
            let results = &kernel.evaluate(mechanism, inputs)[mechanism.results.friction.clone()];
            if frictions > 0 {
                for lane in 0..LANES {
                    let response =
                        self.friction.response(|j| [results[3 * j + 1].slopes[lane], results[3 * j + 2].slopes[lane]]);
                    inputs[mechanism.inputs.friction.clone()]
                        .iter_mut()
                        .zip(response)
                        .for_each(|(force, &slope)| force.slopes[lane] = slope);
                }
                kernel.evaluate(mechanism, inputs);
            }
            for (lane, column) in matrix[first * n..].chunks_mut(n).take(LANES).enumerate() {
                column.iter_mut().zip(&kernel.results).for_each(|(entry, rate)| *entry = rate.slopes[lane]);
            }
        }
    }

    fn ports(&self) -> Option<Ports> {
        self.ports.structure(self.instance.mechanism())
    }

    fn held_derivative(&mut self, t: f64, y: &[f64], ports: &[f64], rate: &mut [f64], inputs: &mut [f64]) {
        self.with_ports(ports, |motion| motion.derivative(t, y, rate));
        inputs.copy_from_slice(self.equations.modal.native_inputs());
    }

    fn held_jacobian(&mut self, t: f64, y: &[f64], ports: &[f64], matrices: [&mut [f64]; 3]) {
        self.with_ports(ports, |motion| motion.differentiate_held(t, y, matrices));
    }

    fn element(&mut self, index: usize, inputs: &[f64], ports: &mut [f64]) {
        self.evaluate_element(index, inputs, ports);
    }

    fn allowed_errors(&self, y: &[f64], allowed: &mut [f64]) {
        let mechanism = self.instance.mechanism();
        for i in 0..y.len() {
            // An angle's error matters no less after many turns.
            let is_angle = i < mechanism.position_count && mechanism.state[i].kind == Kind::Angle;
            let size = if is_angle { y[i].abs().min(1.0) } else { y[i].abs() };
            allowed[i] =
                self.tolerance * size.max(self.floors[i]) + 1e-15 * y[i].abs() + 1e-12 * self.floors[i].min(1e-3);
        }
    }

    fn cost(&self) -> f64 {
        let mechanism = self.instance.mechanism();
        (mechanism.estimated_operations()
            + mechanism.elastic.iter().map(|layout| 2 * layout.kernel.operations()).sum::<usize>()) as f64
            / 2.0
    }

    fn chains(&self) -> Vec<(usize, usize)> {
        self.instance.mechanism().phase_pairs().collect()
    }

    fn project(&mut self, t: f64, y: &mut [f64]) -> bool {
        self.equations.load(t, y);
        let outcome = self.manifold.project(&mut self.equations.inputs);
        let state = self.instance.mechanism.inputs.state.clone();
        y[..state.len()].copy_from_slice(&self.equations.inputs[state]);
        outcome.map_err(|row| self.violated_row = Some(row)).is_ok()
    }

    fn clearance(&self) -> f64 {
        self.manifold.clearance()
    }

    fn blur(&self, clearance: f64) -> f64 {
        // Noise in the rates grows with the inverse square of the clearance; this outgrows it.
        let noise = 0.1 * self.manifold.rounding(&self.equations.inputs) / clearance.powi(3);
        (noise.min(1e-5) / self.tolerance).max(1.0)
    }

    fn guard_count(&self) -> usize {
        2 * self.saved_modes.len() + self.friction.len()
    }

    fn guards(&mut self, t: f64, y: &[f64], guards: &mut [f64]) {
        if guards.is_empty() {
            return;
        }
        self.equations.load(t, y);
        let mechanism = self.instance.mechanism();
        let arguments = match self.arguments.as_mut().map(|own| own.run(&self.equations.inputs)) {
            Some(arguments) if arguments.iter().all(|argument| argument.is_finite()) => arguments,
            _ => {
                self.solve();
                &self.equations.results()[mechanism.results.switch_arguments.clone()]
            }
        };
        let modes = &self.equations.inputs[mechanism.inputs.modes.clone()];
        for (i, (switch, _)) in mechanism.switches.iter().enumerate() {
            guards[2 * i..][..2].copy_from_slice(&switch.margins(arguments[i], modes[i]));
        }
        self.friction.guards(&self.equations, &mut guards[2 * modes.len()..]);
    }
}
