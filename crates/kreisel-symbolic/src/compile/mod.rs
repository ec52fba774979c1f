//! Machine code for a tape, made with Cranelift.

mod emit;
mod plan;

use crate::{Table, Tape};
use cranelift_codegen::ir::{AbiParam, Signature};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use std::sync::{Arc, Mutex};

/// Instructions in one function. Cranelift's time and memory grow faster than a function's length.
const CHUNK: usize = 1024;

type Chunk = unsafe extern "C" fn(registers: *mut f64, inputs: *const f64, outputs: *mut f64);

pub(crate) struct MachineCode {
    chunks: Vec<Chunk>,
    /// The lengths of the registers, inputs and outputs that the code reads and writes.
    lengths: [usize; 3],
    /// Owns the code's memory. The lock only makes it shareable between threads.
    module: Mutex<Option<JITModule>>,
    /// The code holds the addresses of these.
    _tables: Vec<Arc<Table>>,
}

#[allow(unsafe_code)]
impl MachineCode {
    /// `None` where Cranelift does not know the processor, or the system forbids new code.
    pub(crate) fn new(tape: &Tape) -> Option<Self> {
        let mut flags = settings::builder();
        // The graph has already folded and shared everything, and the plan has fixed the order.
        for (name, value) in
            [("opt_level", "none"), ("enable_verifier", "false"), ("is_pic", "false"), ("unwind_info", "false")]
        {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        let (pointer, convention) = (isa.pointer_type(), isa.default_call_conv());
        let plan = plan::Plan::new(tape, isa.has_native_fma());
        let mut module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        let mut signature = Signature::new(convention);
        signature.params = vec![AbiParam::new(pointer); 3];

        let (mut context, mut functions) = (module.make_context(), Vec::new());
        let mut emitter = emit::Emitter::new(tape, &plan, pointer);
        for start in (0..plan.instructions.len()).step_by(CHUNK) {
            context.func.signature = signature.clone();
            emitter.emit(&mut context.func, start..plan.instructions.len().min(start + CHUNK));
            let function = module.declare_anonymous_function(&signature).ok()?;
            module.define_function(function, &mut context).ok()?;
            module.clear_context(&mut context);
            functions.push(function);
        }
        module.finalize_definitions().ok()?;
        // SAFETY: each function was declared with three pointers in the platform's C convention.
        let chunk =
            |function| unsafe { std::mem::transmute::<*const u8, Chunk>(module.get_finalized_function(function)) };
        Some(Self {
            chunks: functions.into_iter().map(chunk).collect(),
            lengths: [tape.first_step() + tape.steps.len(), tape.input_count, tape.outputs.len()],
            module: Mutex::new(Some(module)),
            _tables: tape.tables.clone(),
        })
    }

    #[inline]
    pub(crate) fn run(&self, registers: &mut [f64], inputs: &[f64], outputs: &mut [f64]) {
        assert!(
            registers.len() >= self.lengths[0] && inputs.len() >= self.lengths[1] && outputs.len() >= self.lengths[2]
        );
        for chunk in &self.chunks {
            // SAFETY: the code stays within the lengths checked above, and lives as long as `self`.
            unsafe { chunk(registers.as_mut_ptr(), inputs.as_ptr(), outputs.as_mut_ptr()) }
        }
    }
}

#[allow(unsafe_code)]
impl Drop for MachineCode {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().ok().and_then(Option::take) {
            // SAFETY: the only pointers into the code are `self.chunks`, which go with it.
            unsafe { module.free_memory() }
        }
    }
}
