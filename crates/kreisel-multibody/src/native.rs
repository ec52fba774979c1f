//! Force elements that compute in code of their own, and that the formulas know only by their outputs.

use crate::Fault;
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::{Dual, Scalar, Tape};
use std::ops::Range;
use std::sync::Arc;

pub trait Native: Send + Sync {
    /// The element for these values of its constants. The fault needs no part.
    fn prepare(&self, constants: &[f64]) -> Result<Box<dyn Evaluator>, Fault>;
}

pub trait Evaluator: Send {
    /// Must not allocate.
    fn evaluate(&mut self, inputs: &[f64], outputs: &mut [f64]);

    /// The exact derivatives of the outputs, with a column for each input.
    fn jacobian(&mut self, inputs: &[f64]) -> Matrix;
}

/// Where an element's numbers stand.
pub(crate) struct NativeLayout {
    pub part: String,
    pub element: Arc<dyn Native>,
    /// From the parameters.
    pub constants: Tape,
    /// Among the inputs of all elements.
    pub inputs: Range<usize>,
    /// Among the mechanism's inputs.
    pub outputs: Range<usize>,
}

impl NativeLayout {
    pub fn prepare(&self, parameters: &[f64]) -> Result<Box<dyn Evaluator>, Fault> {
        let prepared = self.element.prepare(&self.constants.evaluate(parameters, &[]));
        prepared.map_err(|fault| Fault::new(&self.part, fault.message, fault.remedy))
    }
}

/// An evaluator that remembers its last derivatives, since those are asked for a few directions at a time.
pub(crate) struct Caller {
    evaluator: Box<dyn Evaluator>,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    jacobian: Matrix,
}

impl Caller {
    pub fn call(&mut self, inputs: &[f64], outputs: &mut [f64]) {
        self.evaluator.evaluate(inputs, outputs);
    }

    pub fn differentiate<const N: usize>(&mut self, inputs: &[Dual<N>], outputs: &mut [Dual<N>]) {
        if !inputs.iter().map(|input| input.value).eq(self.inputs.iter().copied()) {
            self.inputs = inputs.iter().map(|input| input.value).collect();
            self.outputs.resize(outputs.len(), 0.0);
            self.evaluator.evaluate(&self.inputs, &mut self.outputs);
            self.jacobian = self.evaluator.jacobian(&self.inputs);
        }
        outputs.iter_mut().zip(&self.outputs).for_each(|(output, &value)| *output = Dual::number(value));
        for (j, input) in inputs.iter().enumerate() {
            for lane in (0..N).filter(|&lane| input.slopes[lane] != 0.0) {
                let column = outputs.iter_mut().zip(self.jacobian.column(j));
                column.for_each(|(output, slope)| output.slopes[lane] += slope * input.slopes[lane]);
            }
        }
    }
}

/// All elements of a mechanism, with the memory to run them.
pub(crate) struct NativeWork<S> {
    pub callers: Vec<Caller>,
    /// Of the tape of their inputs.
    registers: Vec<S>,
    pub inputs: Vec<S>,
}

impl<S: crate::modal::Number> NativeWork<S> {
    /// The elements must have been prepared for these parameters before, which would have shown a fault.
    pub fn new(layouts: &[NativeLayout], tape: &Tape, parameters: &[S]) -> Self {
        let values: Vec<f64> = parameters.iter().map(|parameter| parameter.value()).collect();
        let caller = |layout: &NativeLayout| Caller {
            evaluator: layout.prepare(&values).unwrap_or_else(|fault| unreachable!("{}", fault.message)),
            inputs: Vec::new(),
            outputs: Vec::new(),
            jacobian: Matrix::default(),
        };
        Self {
            callers: layouts.iter().map(caller).collect(),
            registers: tape.prepare(parameters),
            inputs: vec![S::ZERO; tape.output_count()],
        }
    }

    /// The elements keep their constants.
    pub fn set_parameters(&mut self, tape: &Tape, parameters: &[S]) {
        tape.set_parameters(&mut self.registers, parameters.iter().copied());
    }

    /// Writes the elements' outputs among the `inputs` of the tape.
    pub fn run(&mut self, layouts: &[NativeLayout], tape: &Tape, inputs: &mut [S]) {
        tape.run(&mut self.registers, inputs, &mut self.inputs);
        self.call_all(layouts, inputs);
    }

    pub fn call_all(&mut self, layouts: &[NativeLayout], inputs: &mut [S]) {
        for (caller, layout) in self.callers.iter_mut().zip(layouts) {
            S::call(caller, &self.inputs[layout.inputs.clone()], &mut inputs[layout.outputs.clone()]);
        }
    }
}
