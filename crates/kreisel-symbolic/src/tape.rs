//! A record flattened to straight-line code, and its interpreter.

use crate::{Expr, Graph, Node, Scalar, Table, Unary, reachable};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Straight-line code from parameters and inputs to outputs.
///
/// Every value has a register of its own: first the parameters, then what depends on them alone
/// (computed once, by [`Self::prepare`]), then the inputs that are used, then the rest.
#[derive(Debug)]
pub struct Tape {
    parameter_count: usize,
    setup: Vec<Node<u32>>,
    /// The position among the inputs of each one that is used.
    pub(crate) used_inputs: Vec<u32>,
    pub(crate) steps: Vec<Node<u32>>,
    pub(crate) outputs: Vec<u32>,
    pub(crate) tables: Vec<Arc<Table>>,
    /// Up to the last one that is used.
    pub(crate) input_count: usize,
}

impl Tape {
    /// Flattens formulas of the graph that is being recorded. They may depend on no variables but
    /// `parameters` and `inputs`.
    pub fn new(parameters: &[Expr], inputs: &[Expr], outputs: &[Expr]) -> Self {
        const UNSET: u32 = u32::MAX;
        let mut register = vec![UNSET; Graph::recorded_size()];
        for (i, parameter) in parameters.iter().enumerate() {
            register[parameter.index()] = i as u32;
        }
        let mut varying = reachable(outputs, |node| register[node.index()] != UNSET);
        let mut setup = Vec::new();
        varying.retain(|result| {
            let node = result.node().map(|operand| register[operand.index()]);
            let varies = matches!(node, Node::Variable(_)) || node.operands().any(|operand| operand == UNSET);
            if !varies {
                register[result.index()] = (parameters.len() + setup.len()) as u32;
                setup.push(node);
            }
            varies
        });
        // Functions of bare inputs go first: compiled code loses its registers at every call.
        let is_input = |result: Expr| matches!(result.node(), Node::Variable(_));
        varying.sort_by_cached_key(|result| match result.node() {
            Node::Variable(_) => (0, *result),
            Node::Unary(_, argument) if is_input(argument) => (1, argument),
            _ => (2, *result),
        });
        let position: FxHashMap<Expr, u32> = inputs.iter().copied().zip(0..).collect();
        let (mut used_inputs, mut steps) = (Vec::new(), Vec::with_capacity(varying.len()));
        for (i, result) in varying.into_iter().enumerate() {
            register[result.index()] = (parameters.len() + setup.len() + i) as u32;
            match result.node() {
                Node::Variable(_) => used_inputs.push(*position.get(&result).expect("every variable is listed")),
                node => steps.push(node.map(|operand| register[operand.index()])),
            }
        }
        Self {
            parameter_count: parameters.len(),
            setup,
            input_count: used_inputs.iter().max().map_or(0, |last| *last as usize + 1),
            used_inputs,
            steps,
            outputs: outputs.iter().map(|output| register[output.index()]).collect(),
            tables: Graph::tables(),
        }
    }

    /// The number of operations in one run.
    pub fn operations(&self) -> usize {
        self.steps.len()
    }

    pub fn uses_input(&self, position: usize) -> bool {
        self.used_inputs.contains(&(position as u32))
    }

    pub fn uses_parameter(&self, position: usize) -> bool {
        let operands = self.setup.iter().chain(&self.steps).flat_map(|node| node.operands());
        operands.chain(self.outputs.iter().copied()).any(|register| register as usize == position)
    }

    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    pub(crate) fn first_input(&self) -> usize {
        self.parameter_count + self.setup.len()
    }

    pub(crate) fn first_step(&self) -> usize {
        self.first_input() + self.used_inputs.len()
    }

    pub fn register_count(&self) -> usize {
        self.first_step() + self.steps.len()
    }

    /// The registers for runs with these values of the parameters.
    pub fn prepare<S: Scalar>(&self, parameters: &[S]) -> Vec<S> {
        let mut registers = vec![S::ZERO; self.register_count()];
        self.set_parameters(&mut registers, parameters.iter().copied());
        registers
    }

    /// Prepares the same registers for other values, without allocating.
    pub fn set_parameters<S: Scalar>(&self, registers: &mut [S], parameters: impl ExactSizeIterator<Item = S>) {
        assert_eq!(parameters.len(), self.parameter_count);
        registers.iter_mut().zip(parameters).for_each(|(register, value)| *register = value);
        self.execute(&self.setup, self.parameter_count, registers);
    }

    /// Interprets the tape, without allocating.
    pub fn run<S: Scalar>(&self, registers: &mut [S], inputs: &[S], outputs: &mut [S]) {
        for (register, &input) in registers[self.first_input()..].iter_mut().zip(&self.used_inputs) {
            *register = inputs[input as usize];
        }
        self.execute(&self.steps, self.first_step(), registers);
        for (output, &register) in outputs.iter_mut().zip(&self.outputs) {
            *output = registers[register as usize];
        }
    }

    /// After a run, the argument of each sine, cosine and tangent that depends on the inputs.
    pub fn angles<'a, S: Scalar>(&'a self, registers: &'a [S]) -> impl Iterator<Item = S> + 'a {
        self.steps.iter().filter_map(|step| match *step {
            Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan, angle) => Some(registers[angle as usize]),
            _ => None,
        })
    }

    /// The tables that are looked up at an argument which depends on the inputs.
    pub fn used_tables(&self) -> impl Iterator<Item = &Table> {
        self.steps.iter().filter_map(|step| {
            if let Node::Table { table, .. } = *step { Some(&*self.tables[usize::from(table)]) } else { None }
        })
    }

    /// Prepares and runs once.
    pub fn evaluate<S: Scalar>(&self, parameters: &[S], inputs: &[S]) -> Vec<S> {
        let mut outputs = vec![S::ZERO; self.outputs.len()];
        self.run(&mut self.prepare(parameters), inputs, &mut outputs);
        outputs
    }

    fn execute<S: Scalar>(&self, nodes: &[Node<u32>], first: usize, registers: &mut [S]) {
        for (i, node) in nodes.iter().enumerate() {
            registers[first + i] = node.compute(
                |operand| registers[operand as usize],
                |table, order, x: S, piece| x.look_up(&self.tables[usize::from(table)], order, piece),
            );
        }
    }
}
