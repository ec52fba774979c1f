//! A tape together with its machine code, which is made once and shared by all who run it.

use crate::Tape;
use crate::compile::MachineCode;
use std::sync::{Arc, OnceLock};

/// A tape that can be compiled. The code does not depend on the values of the parameters.
pub struct Routine {
    tape: Tape,
    code: OnceLock<Option<MachineCode>>,
}

impl Routine {
    pub fn new(tape: Tape) -> Arc<Self> {
        Arc::new(Self { tape, code: OnceLock::new() })
    }

    pub fn tape(&self) -> &Tape {
        &self.tape
    }

    /// Whether machine code has been made.
    pub fn is_compiled(&self) -> bool {
        matches!(self.code.get(), Some(Some(_)))
    }

    /// A runner that interprets until it is told to [`compile`](Runner::compile).
    pub fn runner(self: &Arc<Self>, parameters: &[f64]) -> Runner {
        Runner {
            routine: self.clone(),
            registers: self.tape.prepare(parameters),
            outputs: vec![0.0; self.tape.output_count()],
            uses_code: false,
        }
    }
}

/// A routine with values for its parameters and the memory to run it.
pub struct Runner {
    routine: Arc<Routine>,
    registers: Vec<f64>,
    outputs: Vec<f64>,
    uses_code: bool,
}

impl Runner {
    /// Goes over to machine code. Returns false, and stays with the interpreter, on a processor or
    /// system where none can be made.
    pub fn compile(&mut self) -> bool {
        self.uses_code = self.routine.code.get_or_init(|| MachineCode::new(&self.routine.tape)).is_some();
        self.uses_code
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.routine.tape.set_parameters(&mut self.registers, parameters.iter().copied());
    }

    /// Computes the outputs, without allocating.
    #[inline]
    pub fn run(&mut self, inputs: &[f64]) -> &[f64] {
        match self.routine.code.get() {
            Some(Some(code)) if self.uses_code => code.run(&mut self.registers, inputs, &mut self.outputs),
            _ => self.routine.tape.run(&mut self.registers, inputs, &mut self.outputs),
        }
        &self.outputs
    }

    /// The outputs of the last run.
    pub fn outputs(&self) -> &[f64] {
        &self.outputs
    }
}
