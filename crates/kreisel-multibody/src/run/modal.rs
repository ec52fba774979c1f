//! What surrounds one evaluation of the equations of motion for an elastic body.
//!
//! Its modal equations are q'' = g + Σ μ ∇c, with g = −k q − d q' and a force μ on each channel c. The forces
//! on some channels depend on the accelerations. The gradients of these are factored as R U with orthonormal
//! rows U, and the recursion finds what they add to q'' as Uᵀ ξ. The other forces are known beforehand.

use crate::Mechanism;
use crate::mechanism::ElasticLayout;
use crate::modal::dot;
use crate::native::{NativeLayout, NativeWork};
use kreisel_symbolic::{Runner, Tape};

/// What is left of a gradient below this share is rounding.
const DEPENDENT: f64 = 1e-13;

#[inline(always)]
fn add_multiple(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y = factor.mul_add(*x, *y);
    }
}

struct Work<'a> {
    layout: &'a ElasticLayout,
    deformation: Vec<f64>,
    products: Vec<f64>,
    /// Ω, and the rates of the material.
    spin: f64,
    rates: Vec<f64>,
    /// Ω before an event.
    spin_before: f64,
    /// The coordinates, the material's rates and the products of a state that others differ little from.
    held: [Vec<f64>; 3],
    is_near_held: bool,
    /// g
    own: Vec<f64>,
    /// U, with room for one more row.
    directions: Vec<f64>,
    rank: usize,
}

impl Work<'_> {
    #[inline(always)]
    fn deform(&mut self, inputs: &mut [f64]) {
        let (layout, kernel) = (self.layout, &self.layout.kernel);
        let (n, count) = (kernel.coordinate_count, kernel.channel_count());
        kernel.material_rates(inputs, self.spin, &mut self.rates);
        let (q, v) = (&inputs[kernel.inputs(0)], &self.rates[..n]);
        if self.is_near_held {
            self.products.copy_from_slice(&self.held[2]);
            kernel.adjust([&self.held[0], &self.held[1]], [q, v], &mut self.products);
        } else {
            kernel.multiply([q, v], layout.active, &mut self.products);
        }
        kernel.write_channels([q, v], (layout.active, |_| true), &self.products, &mut self.deformation);
        for j in 0..n {
            self.own[j] = -layout.body.stiffness[j] * q[j] - layout.body.damping[j] * v[j];
        }
        inputs[layout.inputs.start..][..2 * count].copy_from_slice(&self.deformation[..2 * count]);
    }

    #[inline(always)]
    fn factor(&mut self, inputs: &mut [f64]) {
        let (layout, kernel) = (self.layout, &self.layout.kernel);
        let (n, count, width) = (kernel.coordinate_count, kernel.channel_count(), layout.coupled.len());
        let (drifts, factors) = inputs[layout.inputs.clone()][2 * count..].split_at_mut(layout.active);
        factors.fill(0.0);
        let deformation = kernel.split(&mut self.deformation);
        self.rank = 0;
        for c in 0..count {
            let (gradient, row) = (&deformation.gradients[c * n..][..n], &mut factors[c * width..][..width]);
            let (basis, rest) = self.directions.split_at_mut(self.rank * n);
            if c >= layout.active {
                for (factor, direction) in row.iter_mut().zip(basis.chunks_exact(n)) {
                    *factor = dot(direction, gradient);
                }
                continue;
            }
            drifts[c] = deformation.biases[c] + dot(gradient, &self.own);
            let rest = &mut rest[..n];
            rest.copy_from_slice(gradient);
            let whole = dot(rest, rest);
            let mut left = whole;
            // Gram and Schmidt's method, once more where much has cancelled.
            for _ in 0..2 {
                for (factor, direction) in row.iter_mut().zip(basis.chunks_exact(n)) {
                    let along = dot(direction, rest);
                    add_multiple(rest, -along, direction);
                    *factor += along;
                }
                left = dot(rest, rest);
                if left > 0.01 * whole {
                    break;
                }
            }
            if left > DEPENDENT * DEPENDENT * whole && self.rank < width {
                row[self.rank] = left.sqrt();
                let inverse = row[self.rank].recip();
                rest.iter_mut().for_each(|entry| *entry *= inverse);
                self.rank += 1;
            }
        }
    }

    /// Adds Uᵀ ξ.
    #[inline(always)]
    fn spread(&self, coupled: &[f64], accelerations: &mut [f64]) {
        for (&factor, direction) in coupled[..self.rank].iter().zip(self.directions.chunks_exact(self.own.len())) {
            add_multiple(accelerations, factor, direction);
        }
    }

    #[inline(always)]
    fn conclude(&mut self, inputs: &[f64], results: &mut [f64]) {
        let (layout, n) = (self.layout, self.own.len());
        let (derivative, rest) = results.split_at_mut(layout.results);
        let (accelerations, (coupled, forces)) =
            (&mut derivative[layout.kernel.starts[1] - 1..][..n], rest.split_at(layout.coupled.len()));
        accelerations.copy_from_slice(&self.own);
        self.spread(coupled, accelerations);
        let gradients = layout.kernel.split(&mut self.deformation).gradients;
        for (&force, gradient) in forces.iter().zip(gradients.chunks_exact(n).skip(layout.active)) {
            add_multiple(accelerations, force, gradient);
        }
        let ([q, v], change) = (
            [0, 1].map(|order| &inputs[layout.kernel.inputs(order)]),
            forces[layout.kernel.channel_count() - layout.active],
        );
        layout.kernel.pairs.add_transport(accelerations, 1.0, [q, v, &self.rates], [self.spin, change]);
    }
}

/// What runs with the processor's own instructions.
enum Task<'a, 'b> {
    Deform(&'a mut Work<'b>, &'a mut [f64]),
    Factor(&'a mut Work<'b>, &'a mut [f64]),
    Conclude(&'a mut Work<'b>, &'a [f64], &'a mut [f64]),
}

impl pulp::WithSimd for Task<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, _: L) {
        match self {
            Self::Deform(work, inputs) => work.deform(inputs),
            Self::Factor(work, inputs) => work.factor(inputs),
            Self::Conclude(work, inputs, results) => work.conclude(inputs, results),
        }
    }
}

struct Running<'a> {
    tape: &'a Tape,
    registers: Vec<f64>,
    outputs: Vec<f64>,
}

impl<'a> Running<'a> {
    fn new(tape: &'a Tape, parameters: &[f64]) -> Self {
        Self { tape, registers: tape.prepare(parameters), outputs: vec![0.0; tape.output_count()] }
    }

    fn run(&mut self, inputs: &[f64]) -> &[f64] {
        self.tape.run(&mut self.registers, inputs, &mut self.outputs);
        &self.outputs
    }
}

/// The memory for all elastic bodies and native elements of a mechanism.
pub(crate) struct ModalWork<'a> {
    bodies: Vec<Work<'a>>,
    processor: pulp::Arch,
    /// The tape of Ω and Ω', if any body needs them.
    spins: Option<Running<'a>>,
    pushes: Option<Running<'a>>,
    natives: Option<(&'a [NativeLayout], Runner, NativeWork<f64>)>,
    /// Whether the native elements keep their last outputs.
    pub holds_natives: bool,
}

impl<'a> ModalWork<'a> {
    pub fn new(mechanism: &'a Mechanism, parameters: &[f64]) -> Self {
        let work = |layout: &'a ElasticLayout| {
            let (n, products) = (layout.kernel.coordinate_count, layout.kernel.product_size());
            let mut deformation = vec![0.0; layout.kernel.size()];
            layout.kernel.prepare(&mut deformation);
            Work {
                layout,
                deformation,
                products: vec![0.0; products],
                spin: 0.0,
                rates: vec![0.0; n],
                spin_before: 0.0,
                held: [n, n, products].map(|length| vec![0.0; length]),
                is_near_held: false,
                own: vec![0.0; n],
                directions: vec![0.0; n * (layout.coupled.len() + 1)],
                rank: 0,
            }
        };
        let (tape, has_pairs) =
            (&mechanism.kernels.spins, mechanism.elastic.iter().any(|own| !own.kernel.pairs.is_empty()));
        let (preparation, natives) = (mechanism.preparation.as_ref(), mechanism.kernels.natives.as_slice());
        Self {
            bodies: mechanism.elastic.iter().map(work).collect(),
            processor: pulp::Arch::new(),
            spins: has_pairs.then(|| Running::new(tape, parameters)),
            pushes: preparation.and_then(|own| own.pushes.as_ref()).map(|tape| Running::new(tape, parameters)),
            natives: preparation.filter(|_| !natives.is_empty()).map(|own| {
                (
                    natives,
                    own.native_inputs.runner(parameters),
                    NativeWork::new(natives, own.native_inputs.tape(), parameters),
                )
            }),
            holds_natives: false,
        }
    }

    pub fn set_parameters(&mut self, mechanism: &Mechanism, parameters: &[f64]) {
        for running in self.spins.iter_mut().chain(&mut self.pushes) {
            running.tape.set_parameters(&mut running.registers, parameters.iter().copied());
        }
        if let (Some((_, runner, work)), Some(preparation)) = (&mut self.natives, &mechanism.preparation) {
            runner.set_parameters(parameters);
            work.set_parameters(preparation.native_inputs.tape(), parameters);
        }
    }

    fn find_spins(&mut self, inputs: &[f64]) {
        if let Some(spins) = &mut self.spins {
            self.bodies.iter_mut().zip(spins.run(inputs).chunks(2)).for_each(|(body, spin)| body.spin = spin[0]);
        }
    }

    /// Writes the channels, the native elements' outputs and R among the inputs.
    pub fn begin(&mut self, inputs: &mut [f64]) {
        self.find_spins(inputs);
        for body in &mut self.bodies {
            self.processor.dispatch(Task::Deform(body, inputs));
        }
        if let Some((layouts, runner, work)) = &mut self.natives {
            work.inputs.copy_from_slice(runner.run(inputs));
            if !self.holds_natives {
                work.call_all(layouts, inputs);
            }
        }
        if let Some(pushes) = &mut self.pushes {
            let forces = self.bodies.iter_mut().flat_map(|body| &mut body.own);
            forces.zip(pushes.run(inputs)).for_each(|(force, push)| *force += push);
        }
        for body in &mut self.bodies {
            self.processor.dispatch(Task::Factor(body, inputs));
        }
    }

    pub fn compile(&mut self) {
        self.natives.iter_mut().for_each(|own| _ = own.1.compile());
    }

    /// Those of all native elements in the last evaluation.
    pub fn native_inputs(&self) -> &[f64] {
        self.natives.as_ref().map_or(&[], |own| &own.2.inputs)
    }

    pub fn call_native(&mut self, index: usize, inputs: &[f64], outputs: &mut [f64]) {
        self.natives.iter_mut().for_each(|own| own.2.callers[index].call(inputs, outputs));
    }

    /// Writes q'' among the results.
    pub fn conclude(&mut self, inputs: &[f64], results: &mut [f64]) {
        for body in &mut self.bodies {
            self.processor.dispatch(Task::Conclude(body, inputs, results));
        }
    }

    /// Until [`Self::release`], the states differ in few entries from that of the last evaluation, which had these inputs.
    pub fn hold(&mut self, inputs: &[f64]) {
        for body in &mut self.bodies {
            let now = [&inputs[body.layout.kernel.inputs(0)], &body.rates, &body.products];
            body.held.iter_mut().zip(now).for_each(|(held, now)| held.copy_from_slice(now));
            body.is_near_held = true;
        }
    }

    pub fn release(&mut self) {
        self.bodies.iter_mut().for_each(|body| body.is_near_held = false);
    }

    /// Like [`Self::begin`], where the spin may be about to jump.
    pub fn begin_event(&mut self, inputs: &mut [f64]) {
        self.begin(inputs);
        self.bodies.iter_mut().for_each(|body| body.spin_before = body.spin);
    }

    /// A jump of the spin leaves the material's rates as they are, and so changes those of the coordinates.
    pub fn follow_spins(&mut self, inputs: &mut [f64]) {
        self.find_spins(inputs);
        for body in &mut self.bodies {
            let (kernel, jump) = (&body.layout.kernel, body.spin - std::mem::replace(&mut body.spin_before, body.spin));
            let (positions, rates) = inputs.split_at_mut(kernel.starts[1]);
            kernel.pairs.add_turned(rates, jump, &positions[kernel.inputs(0)]);
        }
        self.begin(inputs);
    }

    /// Turns a change of the recursion's unknowns into one of all rates, which come first in the same list.
    pub fn spread(&self, mechanism: &Mechanism, change: &mut [f64]) {
        let (rates, coupled) = change.split_at_mut(mechanism.rates().len());
        for body in &self.bodies {
            let first = body.layout.kernel.starts[2] - mechanism.inputs.accelerations.start;
            body.spread(&coupled[body.layout.coupled.start - rates.len()..], &mut rates[first..][..body.own.len()]);
        }
    }
}
