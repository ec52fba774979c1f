//! What surrounds one evaluation of the equations of motion for an elastic body.
//!
//! Its modal equations are q'' = g + Σ μ ∇c, with g = −k q − d q' and a force μ on each channel c. The forces
//! on some channels depend on the accelerations. The gradients of these are factored as R U with orthonormal
//! rows U, and the recursion finds what they add to q'' as Uᵀ ξ. The other forces are known beforehand.

use crate::Mechanism;
use crate::mechanism::ElasticLayout;
use crate::modal::dot;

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
    scratch: Vec<f64>,
    /// g
    own: Vec<f64>,
    /// U, with room for one more row.
    directions: Vec<f64>,
    rank: usize,
}

impl Work<'_> {
    #[inline(always)]
    fn begin(&mut self, inputs: &mut [f64]) {
        let (layout, kernel) = (self.layout, &self.layout.kernel);
        let (n, count, width) = (kernel.coordinate_count, kernel.channel_count(), layout.coupled.len());
        kernel.deform_in_lanes(inputs, &mut self.deformation, &mut self.scratch);
        let (q, v) = (&inputs[kernel.inputs(0)], &inputs[kernel.inputs(1)]);
        for j in 0..n {
            self.own[j] = -layout.body.stiffness[j] * q[j] - layout.body.damping[j] * v[j];
        }
        let (values, rest) = inputs[layout.inputs.clone()].split_at_mut(2 * count);
        let (drifts, factors) = rest.split_at_mut(layout.active);
        values.copy_from_slice(&self.deformation[..2 * count]);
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
    fn conclude(&mut self, results: &mut [f64]) {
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
    }
}

/// What runs with the processor's own instructions.
enum Task<'a, 'b> {
    Begin(&'a mut Work<'b>, &'a mut [f64]),
    Conclude(&'a mut Work<'b>, &'a mut [f64]),
}

impl pulp::WithSimd for Task<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, _: L) {
        match self {
            Self::Begin(work, inputs) => work.begin(inputs),
            Self::Conclude(work, results) => work.conclude(results),
        }
    }
}

/// The memory for all elastic bodies of a mechanism.
pub(crate) struct ModalWork<'a> {
    bodies: Vec<Work<'a>>,
    processor: pulp::Arch,
}

impl<'a> ModalWork<'a> {
    pub fn new(mechanism: &'a Mechanism) -> Self {
        let work = |layout: &'a ElasticLayout| Work {
            layout,
            deformation: vec![0.0; layout.kernel.size()],
            scratch: vec![0.0; layout.kernel.scratch_size()],
            own: vec![0.0; layout.kernel.coordinate_count],
            directions: vec![0.0; layout.kernel.coordinate_count * (layout.coupled.len() + 1)],
            rank: 0,
        };
        Self { bodies: mechanism.elastic.iter().map(work).collect(), processor: pulp::Arch::new() }
    }

    /// Writes the channels and R among the inputs.
    pub fn begin(&mut self, inputs: &mut [f64]) {
        for body in &mut self.bodies {
            self.processor.dispatch(Task::Begin(body, inputs));
        }
    }

    /// Writes q'' among the results.
    pub fn conclude(&mut self, results: &mut [f64]) {
        for body in &mut self.bodies {
            self.processor.dispatch(Task::Conclude(body, results));
        }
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
