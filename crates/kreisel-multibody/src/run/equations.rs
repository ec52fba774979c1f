//! One evaluation of the equations of motion: plain, interpreted from its record, or compiled.

use super::modal::ModalWork;
use crate::Mechanism;
use crate::dynamics::Dynamics;
use crate::mechanism::Forward;
use kreisel_symbolic::{Expr, Graph, Routine, Runner, Scalar, Tape};
use std::sync::Arc;

/// How the equations of motion are evaluated. All ways agree to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// Machine code from the start for a small model; for a larger one, once the run is long enough to repay it.
    #[default]
    Automatic,
    /// The recorded recursion as machine code.
    Compiled,
    /// The recorded recursion, interpreted.
    Interpreted,
    /// The recursion itself.
    Plain,
}

/// Up to this estimated number of operations, compiling takes too little time to notice.
const COMPILE_AT_ONCE: usize = 5_000;
/// Beyond this, a record takes too much memory.
const NEVER_COMPILE: usize = 800_000;
/// Compiling costs about as much as this many plain evaluations, whatever the model's size.
const BREAK_EVEN: u64 = 3_000;

/// The whole evaluation over any scalar.
pub(crate) struct Kernel<S> {
    element_registers: Vec<S>,
    conclusion_registers: Vec<S>,
    pub data: Vec<S>,
    pub dynamics: Dynamics<S>,
    pub results: Vec<S>,
}

impl<S: Scalar> Kernel<S> {
    pub fn new(mechanism: &Mechanism, parameters: &[S], ballasted: &[usize]) -> Self {
        let Forward { topology, elements, conclusion } = mechanism.forward();
        Self {
            element_registers: elements.prepare(parameters),
            conclusion_registers: conclusion.prepare(parameters),
            data: vec![S::ZERO; elements.output_count()],
            dynamics: Dynamics::new(topology, ballasted),
            results: vec![S::ZERO; conclusion.output_count()],
        }
    }

    pub fn set_parameters(&mut self, mechanism: &Mechanism, parameters: &[f64]) {
        let (forward, values) = (mechanism.forward(), parameters.iter().map(|&value| S::number(value)));
        forward.elements.set_parameters(&mut self.element_registers, values.clone());
        forward.conclusion.set_parameters(&mut self.conclusion_registers, values);
    }

    /// Writes the accelerations and multipliers among the inputs, and returns the results.
    pub fn evaluate(&mut self, mechanism: &Mechanism, inputs: &mut [S]) -> &[S] {
        self.load(mechanism, inputs);
        self.solve(mechanism, inputs);
        mechanism.forward().conclusion.run(&mut self.conclusion_registers, inputs, &mut self.results);
        &self.results
    }

    pub fn load(&mut self, mechanism: &Mechanism, inputs: &[S]) {
        mechanism.forward().elements.run(&mut self.element_registers, inputs, &mut self.data);
    }

    pub fn solve(&mut self, mechanism: &Mechanism, inputs: &mut [S]) {
        let layout = &mechanism.inputs;
        let (given, unknown) = inputs.split_at_mut(layout.accelerations.start);
        let (accelerations, multipliers) = unknown.split_at_mut(layout.unknowns.len());
        let (active, ballast) = (&given[layout.active.clone()], &given[layout.ballast.clone()]);
        self.dynamics.solve(mechanism.forward().topology, &self.data, active, ballast, accelerations, multipliers);
    }
}

impl Mechanism {
    /// About how many operations one evaluation takes.
    pub(crate) fn estimated_operations(&self) -> usize {
        let Forward { topology, elements, conclusion } = self.forward();
        let (links, rows) = (topology.links.len() - 1, topology.rows.iter().filter(|row| !row.is_empty()).count());
        let entries: usize = topology.rows.iter().map(Vec::len).sum();
        let of_blocks =
            topology.blocks.iter().map(|block| block.unknowns.len()).map(|n| n * (100 + 30 * n + n * n / 3));
        elements.operations()
            + conclusion.operations()
            + 200 * links
            + 100 * topology.columns.len()
            + of_blocks.sum::<usize>()
            + entries * (15 + rows)
            + rows.pow(3) / 3
    }

    fn record(&self, ballasted: &[usize]) -> Arc<Routine> {
        let record = || {
            let variables = |count| (0..count).map(|_| Expr::variable()).collect::<Vec<_>>();
            let (parameters, given) = (variables(self.parameter_count), variables(self.inputs.accelerations.start));
            let mut inputs = given.clone();
            inputs.resize(self.inputs.offsets.end, Expr::ZERO);
            Routine::new(Tape::new(
                &parameters,
                &given,
                Kernel::new(self, &parameters, ballasted).evaluate(self, &mut inputs),
            ))
        };
        let mut records = self.records.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        records.entry(ballasted.to_vec()).or_insert_with(|| Graph::default().record(record)).clone()
    }
}

/// The equations with numbers for their parameters and inputs.
pub(crate) struct Equations<'a> {
    pub mechanism: &'a Mechanism,
    pub parameters: Vec<f64>,
    ballasted: &'a [usize],
    pub inputs: Vec<f64>,
    pub plain: Kernel<f64>,
    pub modal: ModalWork<'a>,
    recorded: Option<Runner>,
    pub backend: Backend,
    /// The count of evaluations at which to compile.
    compile_at: u64,
    pub evaluations: u64,
}

impl<'a> Equations<'a> {
    pub fn new(
        mechanism: &'a Mechanism,
        parameters: &[f64],
        ballasted: &'a [usize],
        inputs: Vec<f64>,
        wanted: Backend,
    ) -> Self {
        let compile_at = match (wanted, mechanism.estimated_operations()) {
            (Backend::Compiled, _) | (Backend::Automatic, ..=COMPILE_AT_ONCE) => 0,
            // Contacts are stiff, so any run with them is long.
            (Backend::Automatic, ..=NEVER_COMPILE) if !mechanism.kernels.natives.is_empty() => 1,
            (Backend::Automatic, ..=NEVER_COMPILE) => BREAK_EVEN,
            _ => u64::MAX,
        };
        let recorded = (wanted == Backend::Interpreted).then(|| mechanism.record(ballasted).runner(parameters));
        let backend = if recorded.is_some() { Backend::Interpreted } else { Backend::Plain };
        let plain = Kernel::new(mechanism, parameters, ballasted);
        Self {
            mechanism,
            parameters: parameters.to_vec(),
            ballasted,
            inputs,
            plain,
            modal: ModalWork::new(mechanism, parameters),
            recorded,
            backend,
            compile_at,
            evaluations: 0,
        }
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.parameters.copy_from_slice(parameters);
        self.plain.set_parameters(self.mechanism, parameters);
        self.modal.set_parameters(self.mechanism, parameters);
        self.recorded.iter_mut().for_each(|runner| runner.set_parameters(parameters));
    }

    pub fn is_due_to_compile(&self) -> bool {
        self.evaluations >= self.compile_at
    }

    /// Returns whether it has just gone over to machine code.
    pub fn compile_if_due(&mut self) -> bool {
        if !self.is_due_to_compile() {
            return false;
        }
        self.compile_at = u64::MAX;
        let mut runner = self.mechanism.record(self.ballasted).runner(&self.parameters);
        if runner.compile() {
            self.modal.compile();
            (self.recorded, self.backend) = (Some(runner), Backend::Compiled);
        }
        self.backend == Backend::Compiled
    }

    /// Sets the time and the state. Anything after the state in `y` is ignored.
    #[inline]
    pub fn load(&mut self, t: f64, y: &[f64]) {
        let state = self.mechanism.inputs.state.clone();
        self.inputs[0] = t;
        self.inputs[state.clone()].copy_from_slice(&y[..state.len()]);
    }

    #[inline]
    pub fn evaluate(&mut self) -> &[f64] {
        self.evaluations += 1;
        if self.mechanism.forward.is_some() {
            return self.evaluate_elastic();
        }
        match &mut self.recorded {
            Some(runner) => runner.run(&self.inputs),
            None => self.plain.evaluate(self.mechanism, &mut self.inputs),
        }
    }

    fn evaluate_elastic(&mut self) -> &[f64] {
        self.modal.begin(&mut self.inputs);
        match &mut self.recorded {
            Some(runner) => self.plain.results.copy_from_slice(runner.run(&self.inputs)),
            None => _ = self.plain.evaluate(self.mechanism, &mut self.inputs),
        }
        self.modal.conclude(&self.inputs, &mut self.plain.results);
        &self.plain.results
    }

    /// The results of the last evaluation.
    #[inline]
    pub fn results(&self) -> &[f64] {
        self.recorded.as_ref().filter(|_| self.mechanism.forward.is_none()).map_or(&self.plain.results, Runner::outputs)
    }
}
