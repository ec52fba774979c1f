//! Cranelift IR for a plan.
//!
//! Thousands of values are alive at once in such code, which a general register allocator handles
//! slowly and badly. So only a few are kept as IR values, and the one needed last gives way
//! (Belady's rule); the rest live in memory, from where arithmetic reads them directly.

use super::plan::{Instruction, Plan};
use crate::{Binary, Node, Scalar, Table, Tape, Unary};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, MemFlagsData, Signature, Type, Value};
use std::ops::Range;
use std::sync::Arc;

/// x86-64 has 16 floating-point registers; an instruction needs some for its operands.
const KEPT: usize = 13;

struct Kept {
    register: u32,
    value: Value,
    next_read: usize,
    is_in_memory: bool,
}

pub(super) struct Emitter<'a> {
    tape: &'a Tape,
    plan: &'a Plan,
    pointer: Type,
    kept: Vec<Kept>,
    /// Where in memory each computed register was put. Places are reused to stay in the cache.
    place: Vec<Option<u32>>,
    vacant: Vec<u32>,
    places_used: u32,
}

/// One function being written.
struct Body<'a> {
    cursor: FuncCursor<'a>,
    registers: Value,
    inputs: Value,
    outputs: Value,
}

impl Body<'_> {
    fn load(&mut self, base: Value, index: u32) -> Value {
        self.cursor.ins().load(F64, MemFlagsData::trusted(), base, index as i32 * 8)
    }

    fn store(&mut self, value: Value, base: Value, index: u32) {
        self.cursor.ins().store(MemFlagsData::trusted(), value, base, index as i32 * 8);
    }
}

impl<'a> Emitter<'a> {
    pub(super) fn new(tape: &'a Tape, plan: &'a Plan, pointer: Type) -> Self {
        let place = vec![None; tape.first_step() + tape.steps.len()];
        Self { tape, plan, pointer, kept: Vec::new(), place, vacant: Vec::new(), places_used: tape.first_step() as u32 }
    }

    /// Writes a range of the plan as a function. Ranges must follow each other.
    pub(super) fn emit(&mut self, function: &mut Function, range: Range<usize>) {
        let block = function.dfg.make_block();
        let [registers, inputs, outputs] = [(); 3].map(|()| function.dfg.append_block_param(block, self.pointer));
        let mut cursor = FuncCursor::new(function);
        cursor.insert_block(block);
        let mut body = Body { cursor, registers, inputs, outputs };
        for now in range {
            self.instruction(&mut body, now);
        }
        self.spill_down_to(&mut body, 0);
        body.cursor.ins().return_(&[]);
    }

    fn instruction(&mut self, body: &mut Body, now: usize) {
        let instruction = self.plan.instructions[now];
        match instruction {
            Instruction::Plain { result, node } => {
                let node = node.map(|operand| self.read(body, operand, now));
                self.release(instruction, now);
                let value = self.operation(body, node);
                self.keep(result, value, now, false);
            }
            Instruction::Fused { result, operands, negate_product, negate_addend } => {
                let [mut a, b, mut c] = operands.map(|operand| self.read(body, operand, now));
                self.release(instruction, now);
                if negate_product {
                    a = body.cursor.ins().fneg(a);
                }
                if negate_addend {
                    c = body.cursor.ins().fneg(c);
                }
                let value = body.cursor.ins().fma(a, b, c);
                self.keep(result, value, now, false);
            }
            Instruction::SinCos { argument, sin, cos } => {
                let argument = self.read(body, argument, now);
                self.release(instruction, now);
                let offset = body.cursor.ins().iconst(self.pointer, i64::from(self.allocate(cos)) * 8);
                let address = body.cursor.ins().iadd(body.registers, offset);
                let value = self.call(body, sin_cos as *const (), &[argument, address]);
                self.keep(sin, value, now, false);
            }
            Instruction::Output { position, source } => {
                let value = self.read(body, source, now);
                self.release(instruction, now);
                body.store(value, body.outputs, position);
            }
        }
        self.spill_down_to(body, KEPT);
    }

    fn operation(&mut self, body: &mut Body, node: Node<Value>) -> Value {
        let pointer = self.pointer;
        let integer = |body: &mut Body, value: i64| body.cursor.ins().iconst(pointer, value);
        match node {
            Node::Number(_) | Node::Variable(_) => unreachable!("numbers and inputs are not steps"),
            Node::Unspecified { .. } => body.cursor.ins().f64const(f64::NAN),
            Node::Neg(a) => body.cursor.ins().fneg(a),
            Node::Add(a, b) => body.cursor.ins().fadd(a, b),
            Node::Sub(a, b) => body.cursor.ins().fsub(a, b),
            Node::Mul(a, b) => body.cursor.ins().fmul(a, b),
            Node::Div(a, b) => body.cursor.ins().fdiv(a, b),
            Node::Unary(Unary::Sqrt, a) => body.cursor.ins().sqrt(a),
            Node::Unary(function, a) => {
                let index = integer(body, function as i64);
                self.call(body, unary as *const (), &[a, index])
            }
            Node::Binary(Binary::Power, a, b) => self.call(body, power as *const (), &[a, b]),
            Node::Binary(Binary::Atan2, a, b) => self.call(body, atan2 as *const (), &[a, b]),
            Node::Select(condition, a, b) => {
                let zero = body.cursor.ins().f64const(0.0);
                let is_positive = body.cursor.ins().fcmp(FloatCC::GreaterThan, condition, zero);
                body.cursor.ins().select(is_positive, a, b)
            }
            Node::Table { table, order, argument, piece } => {
                let table = integer(body, Arc::as_ptr(&self.tape.tables[usize::from(table)]) as i64);
                let order = integer(body, i64::from(order));
                self.call(body, look_up as *const (), &[argument, piece, table, order])
            }
        }
    }

    fn call(&mut self, body: &mut Body, function: *const (), arguments: &[Value]) -> Value {
        self.spill_down_to(body, 0);
        let mut signature = Signature::new(body.cursor.func.signature.call_conv);
        signature
            .params
            .extend(arguments.iter().map(|&argument| AbiParam::new(body.cursor.func.dfg.value_type(argument))));
        signature.returns.push(AbiParam::new(F64));
        let signature = body.cursor.func.import_signature(signature);
        let address = body.cursor.ins().iconst(self.pointer, function as i64);
        let call = body.cursor.ins().call_indirect(signature, address, arguments);
        body.cursor.func.dfg.first_result(call)
    }

    fn read(&mut self, body: &mut Body, register: u32, now: usize) -> Value {
        if let Some(kept) = self.kept.iter().find(|kept| kept.register == register) {
            return kept.value;
        }
        let value = match (register as usize).checked_sub(self.tape.first_input()) {
            None => body.load(body.registers, register),
            Some(i) => match self.tape.used_inputs.get(i) {
                Some(&position) => body.load(body.inputs, position),
                None => body.load(body.registers, self.place[register as usize].expect("it was spilled")),
            },
        };
        // A load that is used once folds into its instruction, so keep only what is needed again soon.
        if self.plan.next_read(register, now).is_some_and(|next| next <= now + 3) {
            self.keep(register, value, now, true);
        }
        value
    }

    /// Notes that the instruction has read its operands, and forgets those that are now dead.
    fn release(&mut self, instruction: Instruction, now: usize) {
        for operand in instruction.operands() {
            match self.plan.next_read(operand, now) {
                Some(next) => {
                    self.kept.iter_mut().filter(|kept| kept.register == operand).for_each(|kept| kept.next_read = next)
                }
                None => {
                    self.kept.retain(|kept| kept.register != operand);
                    self.vacant.extend(self.place[operand as usize].take());
                }
            }
        }
    }

    fn keep(&mut self, register: u32, value: Value, now: usize, is_in_memory: bool) {
        if let Some(next_read) = self.plan.next_read(register, now) {
            self.kept.push(Kept { register, value, next_read, is_in_memory });
        }
    }

    fn spill_down_to(&mut self, body: &mut Body, count: usize) {
        while self.kept.len() > count {
            let last_needed = (0..self.kept.len()).max_by_key(|&i| self.kept[i].next_read).expect("some are kept");
            let kept = self.kept.swap_remove(last_needed);
            if !kept.is_in_memory {
                body.store(kept.value, body.registers, self.allocate(kept.register));
            }
        }
    }

    fn allocate(&mut self, register: u32) -> u32 {
        let place = self.vacant.pop().unwrap_or_else(|| {
            self.places_used += 1;
            self.places_used - 1
        });
        self.place[register as usize] = Some(place);
        place
    }
}

extern "C" fn sin_cos(x: f64, cos: &mut f64) -> f64 {
    let sin;
    (sin, *cos) = x.sin_cos();
    sin
}

extern "C" fn unary(x: f64, index: usize) -> f64 {
    x.apply(Unary::NAMED[index].1)
}

extern "C" fn power(a: f64, b: f64) -> f64 {
    a.combine(Binary::Power, b)
}

extern "C" fn atan2(a: f64, b: f64) -> f64 {
    a.combine(Binary::Atan2, b)
}

extern "C" fn look_up(x: f64, piece: f64, table: &Table, order: isize) -> f64 {
    table.evaluate(x, order as i8, piece)
}
