//! A machine's derived equations, as tapes over one list of inputs.

use crate::dynamics::Topology;
use crate::modal::ModalKernel;
use crate::program::{Kernels, Program};
use kreisel_symbolic::{Routine, Switch, Tape};
use kreisel_vibration::ModalBody;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// What a coordinate measures; a rate has the kind of its coordinate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Length,
    Angle,
    Quaternion,
    /// A coordinate of an elastic body, scaled to unit mass.
    Modal,
    /// A state of a force element.
    Other,
}

/// A named coordinate, rate or state.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    /// The label of the part that it belongs to.
    pub part: String,
}

/// Where things stand among the inputs of the tapes. Input 0 is the time.
#[derive(Clone, Debug)]
pub(crate) struct Inputs {
    /// Coordinates, rates, and the elements' own states.
    pub state: Range<usize>,
    pub modes: Range<usize>,
    pub friction: Range<usize>,
    pub omissions: Range<usize>,
    pub active: Range<usize>,
    pub ballast: Range<usize>,
    pub accelerations: Range<usize>,
    /// The accelerations, then the unknowns of the elastic bodies in forward dynamics.
    pub unknowns: Range<usize>,
    pub multipliers: Range<usize>,
    /// 1 where unbalances do not turn with the spin, then what is added to cos χ and sin χ in those of each spinning
    /// body: all zero in a simulation.
    pub unbalance: Range<usize>,
    /// What is added to each prescribed coordinate, its rate and its acceleration: zero, but for derivatives.
    pub offsets: Range<usize>,
}

/// Where things stand among the results of one evaluation. They begin with the state's derivative,
/// followed by the power of drives and non-conservative forces.
#[derive(Clone, Debug)]
pub(crate) struct Results {
    pub switch_arguments: Range<usize>,
    /// For each friction element its rate, its acceleration, and the force that it gives in sliding.
    pub friction: Range<usize>,
    pub multipliers: Range<usize>,
}

/// How a coordinate follows from the rates.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Integral {
    Plain {
        position: usize,
        rate: usize,
    },
    /// Four coordinates and three rates, from these on.
    Quaternion {
        position: usize,
        rate: usize,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct RowInfo {
    pub part: String,
    /// `None` where the user wrote the equation in units of their own.
    pub kind: Option<Kind>,
    pub is_holonomic: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct FrictionInfo {
    pub part: String,
    /// `None` on a prescribed coordinate.
    pub rate: Option<usize>,
    pub depends_on_reaction: bool,
    /// Then it is no friction, but a copy of a contact's multiplier.
    pub is_follower: bool,
}

/// Where an elastic body's numbers stand in forward dynamics.
pub(crate) struct ElasticLayout {
    pub body: Arc<ModalBody>,
    pub kernel: Arc<ModalKernel>,
    /// The wave number of each coordinate; none unless the body spins.
    pub waves: Vec<usize>,
    /// Whether its modes spin past the markers that stand still.
    pub is_body_fixed: bool,
    /// The forces on so many of its first channels depend on the accelerations.
    pub active: usize,
    /// Among the inputs: the channels' values and rates, the active ones' accelerations without forces, and R by rows.
    pub inputs: Range<usize>,
    /// Its unknowns ξ, among those of the topology.
    pub coupled: Range<usize>,
    /// The place of ξ among the results; the forces on the other channels follow, and then Ω'.
    pub results: usize,
}

impl ElasticLayout {
    /// The value of a coordinate that moves the body by about its own size.
    pub fn scale(&self) -> f64 {
        self.body.mass.sqrt() * self.body.size
    }

    /// The places of its coordinates (0) or its rates (1) in the state.
    pub fn in_state(&self, order: usize) -> Range<usize> {
        self.kernel.starts[order] - 1..self.kernel.inputs(order).end - 1
    }
}

/// What forward dynamics runs on, if that differs from the mechanism's own topology and programs.
pub(crate) struct Forward<T = Topology, P = Tape> {
    pub topology: T,
    pub elements: P,
    pub conclusion: P,
}

/// What forward dynamics needs once the channels are known, and before the rest of an elastic body's numbers.
pub(crate) struct Preparation {
    pub native_inputs: Arc<Routine>,
    /// The elements' forces on all modal coordinates, if there are any.
    pub pushes: Option<Tape>,
}

/// The equations of a machine, for any values of its parameters.
pub struct Mechanism {
    pub(crate) state: Vec<Variable>,
    pub(crate) position_count: usize,
    pub(crate) integrals: Vec<Integral>,
    pub(crate) prescribed: Vec<[Variable; 2]>,
    pub(crate) topology: Topology,
    /// The label of each link's joint.
    pub(crate) link_parts: Vec<String>,
    pub(crate) loop_joints: Vec<usize>,
    pub(crate) rows: Vec<RowInfo>,
    pub(crate) frictions: Vec<FrictionInfo>,
    pub(crate) switches: Vec<(Switch, String)>,
    pub(crate) inputs: Inputs,
    pub(crate) results: Results,
    /// Whether there are forces or time in the equations, whose narrow features a long step could miss.
    pub(crate) has_excitation: bool,
    pub(crate) parameter_count: usize,

    pub(crate) elastic: Vec<ElasticLayout>,
    pub(crate) kernels: Arc<Kernels>,
    pub(crate) forward: Option<Forward>,
    pub(crate) preparation: Option<Preparation>,

    /// The data of [`Topology`].
    pub(crate) elements: Program,
    /// The [`Results`], once accelerations and multipliers are known.
    pub(crate) conclusion: Program,
    /// The constraints' gaps, their rates, and the entries of G by rows.
    pub(crate) constraints: Program,
    /// Those among the [`Results`], alone.
    pub(crate) switch_arguments: Program,
    /// Kinetic and potential energy.
    pub(crate) energy: Program,
    /// The prescribed coordinates, each with its rate, then the outputs.
    pub(crate) outputs: Program,
    /// For each joint the reaction's torque and force, then the drive of each prescribed coordinate.
    pub(crate) reactions: Program,
    /// The pose of each body but the ground.
    pub(crate) poses: Program,
    /// The total mass, the static factor of each friction element, then squares of the machine's dimensions.
    pub(crate) constants: Program,
    /// Each part's label with the number of its formulas, and all those formulas, to trace a value
    /// that is no number.
    pub(crate) suspects: (Vec<(String, usize)>, Program),
    /// The labels of the line elements, and the length and force of each.
    pub(crate) lines: (Vec<String>, Program),
    /// What is wrong where each of these margins is negative.
    pub(crate) validity: (Vec<crate::Fault>, Program),
    /// The same at a point of operation.
    pub(crate) steady_validity: (Vec<crate::Fault>, Program),
    /// The whole evaluation in one record, for each set of ballasted rates.
    pub(crate) records: Mutex<FxHashMap<Vec<usize>, Arc<Routine>>>,
}

impl Mechanism {
    /// The coordinates, then the rates, then the elements' own states.
    pub fn state(&self) -> &[Variable] {
        &self.state
    }

    pub fn positions(&self) -> Range<usize> {
        0..self.position_count
    }

    pub fn rates(&self) -> Range<usize> {
        self.position_count..self.position_count + self.topology.unknown_count
    }

    /// For each elastic body, the places of its coordinates in the state.
    pub fn modal_coordinates(&self) -> impl Iterator<Item = Range<usize>> {
        self.elastic.iter().map(|layout| layout.in_state(0))
    }

    #[inline]
    pub(crate) fn forward(&self) -> Forward<&Topology, &Tape> {
        match &self.forward {
            Some(Forward { topology, elements, conclusion }) => Forward { topology, elements, conclusion },
            None => {
                Forward { topology: &self.topology, elements: self.elements.tape(), conclusion: self.conclusion.tape() }
            }
        }
    }

    pub fn has_elastic_bodies(&self) -> bool {
        !self.elastic.is_empty()
    }

    /// For each entry of the state, the size of a large change in a machine of this `size`.
    pub(crate) fn state_sizes(&self, size: f64) -> Vec<f64> {
        let mut sizes: Vec<f64> =
            self.state.iter().map(|own| if own.kind == Kind::Length { size } else { 1.0 }).collect();
        for layout in &self.elastic {
            [0, 1].into_iter().for_each(|order| sizes[layout.in_state(order)].fill(layout.scale()));
        }
        sizes
    }

    /// The same for the coordinate of each rate.
    pub(crate) fn coordinate_sizes(&self, size: f64) -> Vec<f64> {
        self.state_sizes(size)[self.rates()].to_vec()
    }

    /// For each coordinate that has a rate of its own, the places of both in the state.
    pub fn phase_pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.integrals.iter().filter_map(|integral| match *integral {
            Integral::Plain { position, rate } => Some((position, self.position_count + rate)),
            Integral::Quaternion { .. } => None,
        })
    }

    /// The coordinates with prescribed motion, each with its rate.
    pub fn prescribed(&self) -> &[[Variable; 2]] {
        &self.prescribed
    }

    /// The joints that the spanning tree leaves to close the loops.
    pub fn loop_joints(&self) -> &[usize] {
        &self.loop_joints
    }

    pub fn constraint_count(&self) -> usize {
        self.rows.len()
    }

    pub fn output_count(&self) -> usize {
        self.outputs.output_count() - 2 * self.prescribed.len()
    }

    /// Of the results: time, state, work, each prescribed coordinate with its rate, outputs, and kinetic and potential energy.
    pub fn row_width(&self) -> usize {
        1 + self.state.len() + 1 + self.outputs.output_count() + 2
    }

    /// Whether an [`Instance`](crate::Instance) draws on a parameter for what it prepares only once.
    pub fn is_fixed_by_assembly(&self, parameter: usize) -> bool {
        let of_natives = self.kernels.natives.iter().map(|native| &native.constants);
        of_natives.chain([self.constants.tape(), self.constraints.tape()]).any(|tape| tape.uses_parameter(parameter))
    }

    /// How often machine code has been made for the equations of motion.
    pub fn compilations(&self) -> usize {
        self.records.lock().map_or(0, |records| records.values().filter(|record| record.is_compiled()).count())
    }

    /// The first coordinate of each quaternion.
    pub(crate) fn quaternions(&self) -> impl Iterator<Item = usize> {
        self.integrals.iter().filter_map(|integral| match *integral {
            Integral::Quaternion { position, .. } => Some(position),
            Integral::Plain { .. } => None,
        })
    }
}
