//! The instructions that a tape compiles to: its steps with products fused into sums and sines
//! paired with cosines, and for every value the list of its readers.

use crate::{Node, Tape, Unary};
use rustc_hash::FxHashMap;

/// Operands and results are registers of the tape.
#[derive(Clone, Copy, Debug)]
pub(super) enum Instruction {
    Plain {
        result: u32,
        node: Node<u32>,
    },
    /// ±a·b ± c
    Fused {
        result: u32,
        operands: [u32; 3],
        negate_product: bool,
        negate_addend: bool,
    },
    SinCos {
        argument: u32,
        sin: u32,
        cos: u32,
    },
    Output {
        position: u32,
        source: u32,
    },
}

impl Instruction {
    pub(super) fn operands(self) -> impl Iterator<Item = u32> {
        let like_node = match self {
            Self::Plain { node, .. } => node,
            Self::Fused { operands: [a, b, c], .. } => Node::Select(a, b, c),
            Self::SinCos { argument: a, .. } | Self::Output { source: a, .. } => Node::Neg(a),
        };
        like_node.operands()
    }
}

pub(super) struct Plan {
    pub(super) instructions: Vec<Instruction>,
    /// The instructions that read register r are `readers[first_reader[r]..first_reader[r + 1]]`.
    first_reader: Vec<u32>,
    readers: Vec<u32>,
}

impl Plan {
    pub(super) fn new(tape: &Tape, fuse: bool) -> Self {
        let instructions = instructions(tape, fuse);
        let mut first_reader = vec![0; tape.first_step() + tape.steps.len() + 1];
        for operand in instructions.iter().flat_map(|instruction| instruction.operands()) {
            first_reader[operand as usize] += 1;
        }
        for r in 1..first_reader.len() {
            first_reader[r] += first_reader[r - 1];
        }
        let mut readers = vec![0; first_reader[first_reader.len() - 1] as usize];
        for (i, instruction) in instructions.iter().enumerate().rev() {
            for operand in instruction.operands() {
                first_reader[operand as usize] -= 1;
                readers[first_reader[operand as usize] as usize] = i as u32;
            }
        }
        Self { instructions, first_reader, readers }
    }

    /// The first instruction after number `now` that reads `register`.
    pub(super) fn next_read(&self, register: u32, now: usize) -> Option<usize> {
        let r = register as usize;
        let readers = &self.readers[self.first_reader[r] as usize..self.first_reader[r + 1] as usize];
        readers.get(readers.partition_point(|&reader| reader as usize <= now)).map(|&reader| reader as usize)
    }
}

fn instructions(tape: &Tape, fuse: bool) -> Vec<Instruction> {
    let first = tape.first_step() as u32;
    let mut reads = vec![0_u32; tape.first_step() + tape.steps.len()];
    for operand in tape.steps.iter().flat_map(|step| step.operands()).chain(tape.outputs.iter().copied()) {
        reads[operand as usize] += 1;
    }
    let lone_product = |register: u32| match tape.steps[register.checked_sub(first)? as usize] {
        Node::Mul(a, b) if fuse && reads[register as usize] == 1 => Some((a, b)),
        _ => None,
    };

    let mut planned: Vec<Option<Instruction>> = Vec::with_capacity(tape.steps.len());
    let mut unpaired = FxHashMap::default();
    for (&node, result) in tape.steps.iter().zip(first..) {
        let mut instruction = Some(Instruction::Plain { result, node });
        match node {
            Node::Add(left, right) | Node::Sub(left, right) => {
                let subtracts = matches!(node, Node::Sub(..));
                let choices = [(right, left, subtracts, false), (left, right, false, subtracts)];
                for (product, addend, negate_product, negate_addend) in choices {
                    if let Some((a, b)) = lone_product(product) {
                        planned[(product - first) as usize] = None;
                        instruction = Some(Instruction::Fused {
                            result,
                            operands: [a, b, addend],
                            negate_product,
                            negate_addend,
                        });
                        break;
                    }
                }
            }
            Node::Unary(function @ (Unary::Sin | Unary::Cos), argument) => {
                if let Some(partner) = unpaired.insert(argument, result) {
                    let (sin, cos) = if function == Unary::Sin { (result, partner) } else { (partner, result) };
                    planned[(partner - first) as usize] = Some(Instruction::SinCos { argument, sin, cos });
                    instruction = None;
                }
            }
            _ => {}
        }
        planned.push(instruction);
    }

    // Each output is written as soon as it is known.
    let mut outputs: Vec<(u32, u32)> = tape.outputs.iter().copied().zip(0..).collect();
    outputs.sort_unstable();
    let mut outputs = outputs.into_iter().peekable();
    let output = |(source, position)| Instruction::Output { position, source };
    let mut instructions = Vec::with_capacity(planned.len() + tape.outputs.len());
    for (instruction, result) in planned.into_iter().zip(first..) {
        instructions.extend(instruction);
        instructions.extend(std::iter::from_fn(|| outputs.next_if(|&(source, _)| source <= result)).map(output));
    }
    instructions.extend(outputs.map(output));
    instructions
}
