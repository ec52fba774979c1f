//! The outputs of the native elements as the integrator's ports, and each wave number of an elastic body as a block.

use crate::{Mechanism, Motion};
use kreisel_numerics::add_scaled;
use kreisel_numerics::ode::{Ports, System};

/// An element with more inputs gains nothing by it.
const MAX_INPUTS: usize = 32;

impl Mechanism {
    /// Each port's place among the inputs. There are none where the elements act on modal coordinates directly, or on
    /// forces that are solved for.
    pub(super) fn port_places(&self) -> Vec<usize> {
        let natives = &self.kernels.natives;
        let is_pushed = self.preparation.as_ref().is_none_or(|own| own.pushes.is_some());
        if is_pushed || !self.inputs.friction.is_empty() || natives.iter().any(|own| own.inputs.len() > MAX_INPUTS) {
            return Vec::new();
        }
        natives
            .iter()
            .flat_map(|own| own.outputs.clone())
            .filter(|&place| self.forward().elements.uses_input(place))
            .collect()
    }

    fn blocks(&self) -> Vec<Vec<usize>> {
        let mut blocks = Vec::new();
        for layout in &self.elastic {
            let mut first = 0;
            for group in layout.waves.chunk_by(|a, b| a == b) {
                let own = [0, 1].into_iter().flat_map(|order| layout.in_state(order).skip(first).take(group.len()));
                blocks.push(own.collect());
                first += group.len();
            }
        }
        blocks
    }
}

/// The memory for the derivatives of a mechanism's ports.
#[derive(Default)]
pub(super) struct PortWork {
    pub places: Vec<usize>,
    /// The elements' inputs at the state that is differentiated, and their derivatives by the state, row by row.
    base: Vec<f64>,
    input_slopes: Vec<f64>,
    outputs: Vec<f64>,
}

impl PortWork {
    pub fn new(mechanism: &Mechanism) -> Self {
        let (places, natives) = (mechanism.port_places(), &mechanism.kernels.natives);
        let count = natives.iter().map(|own| own.inputs.len()).sum::<usize>() * usize::from(!places.is_empty());
        let outputs = vec![0.0; natives.iter().map(|own| own.outputs.len()).max().unwrap_or(0)];
        Self { places, base: vec![0.0; count], input_slopes: vec![0.0; count * (mechanism.state.len() + 1)], outputs }
    }

    pub fn structure(&self, mechanism: &Mechanism) -> Option<Ports> {
        (!self.places.is_empty()).then(|| Ports { count: self.places.len(), blocks: mechanism.blocks() })
    }

    /// Takes the elements' inputs after a step in one component of the state.
    pub fn note(&mut self, component: usize, inputs: &[f64], inverse_step: f64) {
        let width = self.input_slopes.len() / self.base.len().max(1);
        for (k, (input, base)) in inputs.iter().zip(&self.base).enumerate() {
            self.input_slopes[k * width + component] = (input - base) * inverse_step;
        }
    }
}

impl Motion<'_> {
    pub(super) fn differentiate_held(&mut self, t: f64, y: &[f64], matrix: &mut [f64], loads: &mut [f64]) {
        self.equations.load(t, y);
        self.solve();
        self.ports.base.copy_from_slice(self.equations.modal.native_inputs());
        self.equations.modal.holds_natives = true;
        self.difference_quotients(t, y, matrix);
        for (k, column) in loads.chunks_mut(y.len()).enumerate() {
            let (place, value) = (self.ports.places[k], self.equations.inputs[self.ports.places[k]]);
            // The equations are linear in a force.
            self.equations.inputs[place] += 1e3;
            self.derivative(t, y, column);
            self.equations.inputs[place] = value;
            column.iter_mut().zip(&self.probe[1]).for_each(|(entry, base)| *entry = (*entry - base) * 1e-3);
        }
        self.equations.modal.holds_natives = false;
    }

    /// By difference quotients of each element alone.
    pub(super) fn differentiate_ports(&mut self, t: f64, y: &[f64], slopes: &mut [f64]) {
        self.equations.load(t, y);
        self.solve();
        slopes.fill(0.0);
        let (n, PortWork { places, input_slopes, outputs, .. }) = (y.len(), &mut self.ports);
        for (index, layout) in self.instance.mechanism.kernels.natives.iter().enumerate() {
            let outputs = &mut outputs[..layout.outputs.len()];
            for k in layout.inputs.clone().filter(|k| input_slopes[k * n..][..n].iter().any(|slope| *slope != 0.0)) {
                let step = self.equations.modal.probe_native(index, k, outputs);
                for (row, &place) in
                    slopes.chunks_mut(n).zip(places.iter()).filter(|own| layout.outputs.contains(own.1))
                {
                    let slope = (outputs[place - layout.outputs.start] - self.equations.inputs[place]) / step;
                    add_scaled(row, slope, &input_slopes[k * n..][..n]);
                }
            }
        }
    }
}
