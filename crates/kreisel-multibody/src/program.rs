//! A tape over a mechanism's inputs, which may also use the channels of its elastic bodies and the outputs of its
//! native elements.
//!
//! The channels follow the inputs, one body's [`Deformation`](crate::modal::Deformation) after the other. They and
//! then the elements are computed before each run.

use crate::modal::{ModalKernel, Number};
use crate::native::{NativeLayout, NativeWork};
use kreisel_symbolic::{Routine, Runner, Tape};
use std::sync::Arc;

/// What is no formula: the dense parts of all elastic bodies, and the native elements.
pub(crate) struct Kernels {
    pub list: Vec<Arc<ModalKernel>>,
    /// Ω and Ω' for each.
    pub spins: Tape,
    pub natives: Vec<NativeLayout>,
    pub native_inputs: Tape,
}

#[derive(Clone)]
pub(crate) struct Program {
    routine: Arc<Routine>,
    kernels: Arc<Kernels>,
    /// Those that it needs, each with the place of its channels, and for each channel whether it is needed.
    used: Vec<(usize, usize, Vec<bool>)>,
    has_natives: bool,
    /// The length of the inputs with those channels.
    extent: usize,
}

/// The memory for what is computed before the tape.
struct Prelude<S> {
    extended: Vec<S>,
    spin_registers: Vec<S>,
    spins: Vec<S>,
    scratch: Vec<S>,
    natives: Option<NativeWork<S>>,
}

/// The memory for the runs of a program.
pub(crate) struct Memory<S> {
    pub registers: Vec<S>,
    prelude: Option<Prelude<S>>,
}

impl Program {
    pub fn new(tape: Tape, input_count: usize, kernels: &Arc<Kernels>) -> Self {
        let has_natives =
            kernels.natives.iter().flat_map(|own| own.outputs.clone()).any(|input| tape.uses_input(input));
        let (mut used, mut first, mut extent) = (Vec::new(), input_count, input_count);
        for (index, kernel) in kernels.list.iter().enumerate() {
            let end = first + kernel.size();
            let is_used = |place: usize| {
                tape.uses_input(first + place) || (has_natives && kernels.native_inputs.uses_input(first + place))
            };
            let wanted: Vec<bool> = (0..kernel.channel_count()).map(|c| kernel.places(c).any(is_used)).collect();
            if wanted.contains(&true) {
                used.push((index, first, wanted));
                extent = end;
            }
            first = end;
        }
        Self { routine: Routine::new(tape), kernels: kernels.clone(), used, has_natives, extent }
    }

    pub fn tape(&self) -> &Tape {
        self.routine.tape()
    }

    pub fn has_natives(&self) -> bool {
        self.has_natives
    }

    /// Whether it needs no channel and no native element.
    pub fn is_plain(&self) -> bool {
        !self.has_natives && self.used.is_empty()
    }

    pub fn output_count(&self) -> usize {
        self.tape().output_count()
    }

    /// Whether this input bears on the outputs, also by way of the channels and the native elements.
    pub fn reads(&self, input: usize) -> bool {
        let by_channels = |&(index, ..): &(usize, usize, _)| {
            self.kernels.spins.uses_input(input) || (0..3).any(|k| self.kernels.list[index].inputs(k).contains(&input))
        };
        let by_natives = self.has_natives && self.kernels.native_inputs.uses_input(input);
        self.tape().uses_input(input) || by_natives || self.used.iter().any(by_channels)
    }

    fn prelude<S: Number>(&self, parameters: &[S]) -> Option<Prelude<S>> {
        let Kernels { list, spins, natives, native_inputs } = &*self.kernels;
        let extended = || {
            let mut extended = vec![S::ZERO; self.extent];
            self.used.iter().for_each(|&(index, first, _)| list[index].prepare(&mut extended[first..]));
            extended
        };
        (!self.is_plain()).then(|| Prelude {
            extended: extended(),
            spin_registers: spins.prepare(parameters),
            spins: vec![S::ZERO; spins.output_count()],
            scratch: vec![S::ZERO; self.used.iter().map(|&(index, ..)| list[index].scratch_size()).max().unwrap_or(0)],
            natives: self.has_natives.then(|| NativeWork::new(natives, native_inputs, parameters)),
        })
    }

    pub fn prepare<S: Number>(&self, parameters: &[S]) -> Memory<S> {
        Memory { registers: self.tape().prepare(parameters), prelude: self.prelude(parameters) }
    }

    pub fn set_parameters(&self, memory: &mut Memory<f64>, parameters: &[f64]) {
        self.tape().set_parameters(&mut memory.registers, parameters.iter().copied());
        self.set_in_prelude(&mut memory.prelude, parameters);
    }

    fn set_in_prelude(&self, prelude: &mut Option<Prelude<f64>>, parameters: &[f64]) {
        let Some(Prelude { spin_registers, natives, .. }) = prelude else { return };
        self.kernels.spins.set_parameters(spin_registers, parameters.iter().copied());
        natives.iter_mut().for_each(|work| work.set_parameters(&self.kernels.native_inputs, parameters));
    }

    #[inline]
    fn extend<'a, S: Number>(&self, inputs: &'a [S], prelude: &'a mut Option<Prelude<S>>) -> &'a [S] {
        let Some(Prelude { extended, spin_registers, spins, scratch, natives }) = prelude else { return inputs };
        let kernels = &*self.kernels;
        kernels.spins.run(spin_registers, inputs, spins);
        extended[..inputs.len()].copy_from_slice(inputs);
        for &(index, first, ref wanted) in &self.used {
            kernels.list[index].deform(
                inputs,
                [spins[2 * index], spins[2 * index + 1]],
                wanted,
                &mut extended[first..],
                scratch,
            );
        }
        if let Some(natives) = natives {
            natives.run(&kernels.natives, &kernels.native_inputs, extended);
        }
        extended
    }

    pub fn run<S: Number>(&self, memory: &mut Memory<S>, inputs: &[S], outputs: &mut [S]) {
        self.tape().run(&mut memory.registers, self.extend(inputs, &mut memory.prelude), outputs);
    }

    pub fn evaluate(&self, parameters: &[f64], inputs: &[f64]) -> Vec<f64> {
        let mut outputs = vec![0.0; self.output_count()];
        self.run(&mut self.prepare(parameters), inputs, &mut outputs);
        outputs
    }

    pub fn runner(&self, parameters: &[f64]) -> ProgramRunner<'_> {
        ProgramRunner { program: self, runner: self.routine.runner(parameters), prelude: self.prelude(parameters) }
    }
}

/// A program with values for its parameters and the memory to run it.
pub(crate) struct ProgramRunner<'a> {
    program: &'a Program,
    runner: Runner,
    prelude: Option<Prelude<f64>>,
}

impl ProgramRunner<'_> {
    pub fn compile(&mut self) {
        self.runner.compile();
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.runner.set_parameters(parameters);
        self.program.set_in_prelude(&mut self.prelude, parameters);
    }

    #[inline]
    pub fn run(&mut self, inputs: &[f64]) -> &[f64] {
        self.runner.run(self.program.extend(inputs, &mut self.prelude))
    }

    pub fn outputs(&self) -> &[f64] {
        self.runner.outputs()
    }
}
