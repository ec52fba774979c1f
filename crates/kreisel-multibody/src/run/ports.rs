//! The outputs of the native elements as the integrator's ports, and each wave number of an elastic body as a block.

use crate::{Mechanism, Motion};
use kreisel_numerics::ode::{Ports, System};
use std::ops::Range;

/// An element with more inputs gains nothing by it.
const MAX_INPUTS: usize = 32;

impl Mechanism {
    /// Each port's place among the inputs. There are none where the elements act on modal coordinates directly, or on
    /// forces that are solved for.
    fn port_places(&self) -> Vec<usize> {
        let natives = &self.kernels.natives;
        let is_pushed = self.preparation.as_ref().is_none_or(|own| own.pushes.is_some());
        if is_pushed || !self.inputs.friction.is_empty() || natives.iter().any(|own| own.inputs.len() > MAX_INPUTS) {
            return Vec::new();
        }
        let is_used =
            |&place: &usize| self.forward().elements.uses_input(place) || self.forward().conclusion.uses_input(place);
        natives.iter().flat_map(|own| own.outputs.clone()).filter(is_used).collect()
    }

    /// As a vehicle on wheels has.
    pub(crate) fn has_ports(&self) -> bool {
        !self.port_places().is_empty()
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

/// Where a mechanism's ports stand.
pub(super) struct PortWork {
    /// Among the mechanism's inputs.
    places: Vec<usize>,
    /// For each element, its inputs and its ports in the lists of all.
    elements: Vec<[Range<usize>; 2]>,
    /// All outputs of one element.
    outputs: Vec<f64>,
}

impl PortWork {
    pub fn new(mechanism: &Mechanism) -> Self {
        let (places, natives) = (mechanism.port_places(), &mechanism.kernels.natives);
        let port = |place: usize| places.partition_point(|&own| own < place);
        let elements = natives.iter().map(|own| [own.inputs.clone(), port(own.outputs.start)..port(own.outputs.end)]);
        let outputs = vec![0.0; natives.iter().map(|own| own.outputs.len()).max().unwrap_or(0)];
        Self { elements: elements.collect(), places, outputs }
    }

    pub fn structure(&self, mechanism: &Mechanism) -> Option<Ports> {
        let all_have_ports = !self.places.is_empty() && self.elements.iter().all(|own| !own[1].is_empty());
        // Modes that spin past the contacts would outdate the Jacobian within a step, and the iteration may not notice.
        let stands_still = !mechanism.elastic.iter().any(|own| own.is_body_fixed);
        (all_have_ports && stands_still).then(|| Ports { elements: self.elements.clone(), blocks: mechanism.blocks() })
    }
}

impl Motion<'_> {
    /// Does this work with the elements' outputs given.
    pub(super) fn with_ports(&mut self, ports: &[f64], work: impl FnOnce(&mut Self)) {
        self.ports.places.iter().zip(ports).for_each(|(&place, &port)| self.equations.inputs[place] = port);
        self.equations.modal.holds_natives = true;
        work(self);
        self.equations.modal.holds_natives = false;
    }

    /// By the state, by the ports, and of the elements' inputs by the state.
    pub(super) fn differentiate_held(&mut self, t: f64, y: &[f64], [matrix, loads, readings]: [&mut [f64]; 3]) {
        self.difference_quotients(t, y, matrix, readings);
        for (k, column) in loads.chunks_mut(y.len()).enumerate() {
            let (place, value) = (self.ports.places[k], self.equations.inputs[self.ports.places[k]]);
            // The equations are linear in a force.
            self.equations.inputs[place] += 1e3;
            self.derivative(t, y, column);
            self.equations.inputs[place] = value;
            column.iter_mut().zip(&self.probe[1]).for_each(|(entry, base)| *entry = (*entry - base) * 1e-3);
        }
    }

    pub(super) fn evaluate_element(&mut self, index: usize, inputs: &[f64], ports: &mut [f64]) {
        let (all, PortWork { places, elements, outputs }) =
            (&self.instance.mechanism.kernels.natives[index].outputs, &mut self.ports);
        self.equations.modal.call_native(index, inputs, &mut outputs[..all.len()]);
        ports
            .iter_mut()
            .zip(&places[elements[index][1].clone()])
            .for_each(|(port, place)| *port = outputs[place - all.start]);
    }
}
