//! A tape over a mechanism's inputs, which may also use the channels of its elastic bodies.
//!
//! The channels follow the inputs, one body's [`Deformation`](crate::modal::Deformation) after the other, and are
//! computed before each run.

use crate::modal::{ModalKernel, Number};
use kreisel_symbolic::{Routine, Runner, Tape};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Program {
    routine: Arc<Routine>,
    /// Those that the tape uses, each with the place of its channels.
    kernels: Vec<(Arc<ModalKernel>, usize)>,
    /// The length of the inputs with those channels.
    extent: usize,
}

impl Program {
    pub fn new(tape: Tape, input_count: usize, all: &[Arc<ModalKernel>]) -> Self {
        let (mut kernels, mut first, mut extent) = (Vec::new(), input_count, 0);
        for kernel in all {
            let end = first + kernel.size();
            if (first..end).any(|input| tape.uses_input(input)) {
                kernels.push((kernel.clone(), first));
                extent = end;
            }
            first = end;
        }
        Self { routine: Routine::new(tape), kernels, extent }
    }

    pub fn tape(&self) -> &Tape {
        self.routine.tape()
    }

    pub fn output_count(&self) -> usize {
        self.tape().output_count()
    }

    fn memory_size(&self) -> usize {
        self.extent + self.kernels.iter().map(|(kernel, _)| kernel.scratch_size()).max().unwrap_or(0)
    }

    /// The tape's registers, then the memory for the channels.
    pub fn prepare<S: Number>(&self, parameters: &[S]) -> Vec<S> {
        let mut registers = self.tape().prepare(parameters);
        registers.resize(registers.len() + self.memory_size(), S::ZERO);
        registers
    }

    #[inline]
    fn extend<'a, S: Number>(&self, inputs: &'a [S], memory: &'a mut [S]) -> &'a [S] {
        if self.kernels.is_empty() {
            return inputs;
        }
        let (extended, scratch) = memory.split_at_mut(self.extent);
        extended[..inputs.len()].copy_from_slice(inputs);
        for (kernel, first) in &self.kernels {
            kernel.deform(inputs, &mut extended[*first..], scratch);
        }
        extended
    }

    pub fn run<S: Number>(&self, registers: &mut [S], inputs: &[S], outputs: &mut [S]) {
        let (registers, memory) = registers.split_at_mut(registers.len() - self.memory_size());
        self.tape().run(registers, self.extend(inputs, memory), outputs);
    }

    pub fn evaluate(&self, parameters: &[f64], inputs: &[f64]) -> Vec<f64> {
        let mut outputs = vec![0.0; self.output_count()];
        self.run(&mut self.prepare(parameters), inputs, &mut outputs);
        outputs
    }

    pub fn runner(&self, parameters: &[f64]) -> ProgramRunner<'_> {
        ProgramRunner { program: self, runner: self.routine.runner(parameters), memory: vec![0.0; self.memory_size()] }
    }
}

/// A program with values for its parameters and the memory to run it.
pub(crate) struct ProgramRunner<'a> {
    program: &'a Program,
    runner: Runner,
    memory: Vec<f64>,
}

impl ProgramRunner<'_> {
    pub fn compile(&mut self) {
        self.runner.compile();
    }

    #[inline]
    pub fn run(&mut self, inputs: &[f64]) -> &[f64] {
        self.runner.run(self.program.extend(inputs, &mut self.memory))
    }

    pub fn outputs(&self) -> &[f64] {
        self.runner.outputs()
    }
}
