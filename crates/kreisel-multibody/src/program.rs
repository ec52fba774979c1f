//! A tape over a mechanism's inputs, which may also use the channels of its elastic bodies.
//!
//! The channels follow the inputs, one body's [`Deformation`](crate::modal::Deformation) after the other, and are
//! computed before each run.

use crate::modal::{ModalKernel, Number};
use kreisel_symbolic::{Routine, Runner, Tape};
use std::sync::Arc;

/// The dense parts of all elastic bodies.
pub(crate) struct Kernels {
    pub list: Vec<Arc<ModalKernel>>,
    /// Ω and Ω' for each.
    pub spins: Tape,
}

#[derive(Clone)]
pub(crate) struct Program {
    routine: Arc<Routine>,
    kernels: Arc<Kernels>,
    /// Those that the tape uses, each with the place of its channels.
    used: Vec<(usize, usize)>,
    /// The length of the inputs with those channels.
    extent: usize,
}

impl Program {
    pub fn new(tape: Tape, input_count: usize, kernels: &Arc<Kernels>) -> Self {
        let (mut used, mut first, mut extent) = (Vec::new(), input_count, 0);
        for (index, kernel) in kernels.list.iter().enumerate() {
            let end = first + kernel.size();
            if (first..end).any(|input| tape.uses_input(input)) {
                used.push((index, first));
                extent = end;
            }
            first = end;
        }
        Self { routine: Routine::new(tape), kernels: kernels.clone(), used, extent }
    }

    pub fn tape(&self) -> &Tape {
        self.routine.tape()
    }

    pub fn output_count(&self) -> usize {
        self.tape().output_count()
    }

    /// Whether this input bears on the outputs, also by way of the channels.
    pub fn reads(&self, input: usize) -> bool {
        let by_channels = |&(index, _): &(usize, usize)| {
            self.kernels.spins.uses_input(input) || (0..3).any(|k| self.kernels.list[index].inputs(k).contains(&input))
        };
        self.tape().uses_input(input) || self.used.iter().any(by_channels)
    }

    /// The channels, the spins, room for the kernels' work, and the registers for the spins.
    fn memory<S: Number>(&self, parameters: &[S]) -> Vec<S> {
        let Some(scratch) = self.used.iter().map(|&(index, _)| self.kernels.list[index].scratch_size()).max() else {
            return Vec::new();
        };
        let mut memory = vec![S::ZERO; self.extent + self.kernels.spins.output_count() + scratch];
        memory.extend(self.kernels.spins.prepare(parameters));
        memory
    }

    /// The tape's registers, then the memory for the channels.
    pub fn prepare<S: Number>(&self, parameters: &[S]) -> Vec<S> {
        let mut registers = self.tape().prepare(parameters);
        registers.extend(self.memory(parameters));
        registers
    }

    #[inline]
    fn extend<'a, S: Number>(&self, inputs: &'a [S], memory: &'a mut [S]) -> &'a [S] {
        if self.used.is_empty() {
            return inputs;
        }
        let Kernels { list, spins: tape } = &*self.kernels;
        let (extended, rest) = memory.split_at_mut(self.extent);
        let (spins, rest) = rest.split_at_mut(tape.output_count());
        let (scratch, registers) = rest.split_at_mut(rest.len() - tape.register_count());
        tape.run(registers, inputs, spins);
        extended[..inputs.len()].copy_from_slice(inputs);
        for &(index, first) in &self.used {
            list[index].deform(inputs, [spins[2 * index], spins[2 * index + 1]], &mut extended[first..], scratch);
        }
        extended
    }

    pub fn run<S: Number>(&self, registers: &mut [S], inputs: &[S], outputs: &mut [S]) {
        let (registers, memory) = registers.split_at_mut(self.tape().register_count());
        self.tape().run(registers, self.extend(inputs, memory), outputs);
    }

    pub fn evaluate(&self, parameters: &[f64], inputs: &[f64]) -> Vec<f64> {
        let mut outputs = vec![0.0; self.output_count()];
        self.run(&mut self.prepare(parameters), inputs, &mut outputs);
        outputs
    }

    pub fn runner(&self, parameters: &[f64]) -> ProgramRunner<'_> {
        ProgramRunner { program: self, runner: self.routine.runner(parameters), memory: self.memory(parameters) }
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
