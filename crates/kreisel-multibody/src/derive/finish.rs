//! Turns the collected formulas into the tapes of a [`Mechanism`].

use super::forces::FrictionTerm;
use super::ports::NativeTerm;
use crate::mechanism::{ElasticLayout, Forward, FrictionInfo, Inputs, Integral, Preparation, Results};
use crate::modal::ModalKernel;
use crate::native::NativeLayout;
use crate::program::{Kernels, Program};
use crate::{Builder, Fault, Freedom, Kind, Mechanism, Place, Pose, Variable, Vec3};
use kreisel_symbolic::{Expr, Routine, Scalar, Switches, Tape, substitute, variables};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// The state's variables in their order, each with its derivative in time.
#[derive(Default)]
pub(super) struct State {
    pub entries: Vec<(Variable, Expr, Expr)>,
    position_count: usize,
    integrals: Vec<Integral>,
    prescribed: Vec<[Variable; 2]>,
    rate_index: FxHashMap<Expr, usize>,
}

fn append(list: &mut Vec<Expr>, more: impl IntoIterator<Item = Expr>) -> Range<usize> {
    let start = list.len();
    list.extend(more);
    start..list.len()
}

impl Builder {
    /// `outputs` are formulas to be put out, each with its label.
    pub fn finish(mut self, outputs: &[(String, Expr)]) -> Mechanism {
        let state = self.state();
        let couplings = self.couplings();
        let (topology, mut elements, constraints) = self.inverse_topology(&state.rate_index);
        if self.spinning().next().is_some() {
            // So a point of operation does not depend on the angle of the spin.
            elements = substitute(&elements, [(self.without_unbalance, Expr::ONE)]);
        }
        let prescribed: Vec<Freedom> = self.freedoms().filter(|freedom| freedom.motion.is_some()).cloned().collect();
        let mut motions = self.prescriptions();
        let offsets: Vec<Expr> = motions.iter().map(|_| Expr::variable()).collect();
        motions.iter_mut().zip(&offsets).for_each(|(motion, &offset)| motion.1 += offset);
        motions.extend(self.instant());
        let prescribe = |formulas: &[Expr]| {
            if motions.is_empty() { formulas.to_vec() } else { substitute(formulas, motions.iter().copied()) }
        };

        let mut inputs = vec![self.time];
        let state_inputs = append(&mut inputs, state.entries.iter().map(|entry| entry.1));
        let mut suspects =
            prescribe(&self.formulas.iter().flat_map(|(_, formulas)| formulas).copied().collect::<Vec<_>>());
        let channels =
            self.elastic.iter().flat_map(|flexible| &flexible.channels).flat_map(|own| [own.value, own.rate]);
        let (mut switches, mut unwatched) =
            (Switches::new(inputs.iter().copied().chain(channels)), suspects.as_slice());
        for (owner, (_, formulas)) in self.formulas.iter().enumerate() {
            switches.watch(unwatched.split_off(..formulas.len()).expect("each has its share"), owner);
        }
        let rates = &state.entries[state.position_count..][..topology.unknown_count];
        // Forward dynamics has the channels here, and all else has them after the inputs.
        let (mut of_forward, mut modal) = (Vec::new(), Vec::new());
        for (flexible, coupling) in self.elastic.iter().zip(&couplings) {
            let channels =
                flexible.channels.iter().map(|own| own.value).chain(flexible.channels.iter().map(|own| own.rate));
            let factors = coupling
                .factors
                .iter()
                .flatten()
                .map(|&factor| if factor.is_zero() { Expr::variable() } else { factor });
            let own = append(&mut of_forward, channels.chain(coupling.drifts.iter().copied()).chain(factors));
            modal.push(inputs.len() + own.start..inputs.len() + own.end);
        }
        let all_modal = append(&mut inputs, of_forward.iter().map(|_| Expr::variable()));
        let native_outputs: Vec<_> =
            self.natives.iter().map(|term| append(&mut inputs, term.outputs.iter().copied())).collect();
        let coupled = couplings.iter().flat_map(|coupling| coupling.unknowns.iter().copied());
        let layout = Inputs {
            state: state_inputs,
            modes: append(&mut inputs, switches.list().iter().map(|switch| switch.mode)),
            friction: append(
                &mut inputs,
                self.frictions.iter().map(|term| term.force).chain(self.followers.iter().map(|own| own.1)),
            ),
            omissions: append(&mut inputs, self.omissions),
            active: append(&mut inputs, self.rows.iter().map(|_| Expr::variable())),
            ballast: append(&mut inputs, rates.iter().map(|_| Expr::variable())),
            accelerations: inputs.len()..inputs.len() + rates.len(),
            unknowns: append(&mut inputs, rates.iter().map(|entry| entry.2).chain(coupled)),
            multipliers: append(&mut inputs, self.rows.iter().map(|row| row.multiplier)),
            unbalance: append(
                &mut inputs,
                [self.without_unbalance].into_iter().chain(self.spinning().flat_map(|own| own.phase)),
            ),
            offsets: append(&mut inputs, offsets),
        };
        let (parameters, mut forward_inputs) = (self.parameters.clone(), inputs.clone());
        forward_inputs[all_modal].copy_from_slice(&of_forward);
        let kernels = self.modal_kernels(&mut inputs);
        let plain_tape =
            |inputs: &[Expr], formulas: &[Expr]| Tape::new(&parameters, inputs, &switches.hold(&prescribe(formulas)));
        let spins: Vec<Expr> = self.elastic.iter().flat_map(|flexible| flexible.spin_rates()).collect();
        let mut native_inputs = Vec::new();
        let native = |(term, outputs): (&NativeTerm, Range<usize>)| NativeLayout {
            part: term.part.clone(),
            element: term.element.clone(),
            constants: Tape::new(&parameters, &[], &term.constants),
            inputs: append(&mut native_inputs, term.inputs.iter().copied()),
            outputs,
        };
        let natives = self.natives.iter().zip(native_outputs).map(native).collect();
        let kernels = Arc::new(Kernels {
            list: kernels,
            spins: plain_tape(&inputs, &spins),
            natives,
            native_inputs: plain_tape(&inputs, &native_inputs),
        });
        let tape = |formulas: &[Expr]| Program::new(plain_tape(&inputs, formulas), layout.offsets.end, &kernels);

        let mut conclusion: Vec<Expr> = state.entries.iter().map(|entry| entry.2).collect();
        conclusion.push(self.reactions().power + self.power);
        let terms = std::mem::take(&mut self.frictions);
        let mut sliding: Vec<Expr> = terms
            .iter()
            .flat_map(|term| [term.freedom.rate, term.freedom.acceleration, self.sliding_force(term)])
            .collect();
        sliding.extend(self.followers.iter().flat_map(|own| [-Expr::ONE, Expr::ZERO, own.2]));
        let results = Results {
            switch_arguments: append(&mut conclusion, switches.list().iter().map(|switch| switch.argument)),
            friction: append(&mut conclusion, sliding),
            multipliers: append(&mut conclusion, self.rows.iter().map(|row| row.multiplier)),
        };
        let mut elastic = Vec::new();
        let forward = (!couplings.is_empty() || !self.natives.is_empty()).then(|| {
            let (topology, elements) = self.forward_topology(&state.rate_index, &couplings);
            let accelerations =
                self.elastic.iter().zip(&couplings).flat_map(|(own, coupling)| coupling.accelerations(own, true));
            let mut conclusion = substitute(&conclusion, accelerations);
            for (index, (flexible, coupling)) in self.elastic.iter().zip(&couplings).enumerate() {
                elastic.push(ElasticLayout {
                    body: flexible.body.modal.clone(),
                    kernel: kernels.list[index].clone(),
                    waves: flexible.spinning.as_ref().map_or(Vec::new(), |own| own.spin.waves.clone()),
                    is_body_fixed: flexible
                        .spinning
                        .as_ref()
                        .is_some_and(|own| own.spin.coordinates == crate::Coordinates::BodyFixed),
                    active: coupling.drifts.len(),
                    inputs: modal[index].clone(),
                    coupled: topology.blocks[index].unknowns.clone(),
                    results: append(
                        &mut conclusion,
                        coupling.unknowns.iter().chain(&coupling.forces).copied().chain([flexible.spin_rates()[1]]),
                    )
                    .start,
                });
            }
            let pushes = self.elastic.iter().flat_map(|flexible| flexible.pushes.iter().copied()).collect();
            let is_pushed = self.elastic.iter().flat_map(|flexible| &flexible.pushes).any(|push| !push.is_zero());
            let [elements, conclusion, native_inputs, pushes] =
                [elements, conclusion, native_inputs, pushes].map(|formulas| plain_tape(&forward_inputs, &formulas));
            (
                Forward { topology, elements, conclusion },
                Preparation { native_inputs: Routine::new(native_inputs), pushes: is_pushed.then_some(pushes) },
            )
        });
        let (forward, preparation) = forward.unzip();
        let follower = |own: &(String, Expr, Expr)| FrictionInfo {
            part: own.0.clone(),
            rate: None,
            depends_on_reaction: true,
            is_follower: true,
        };
        let friction = |term: &FrictionTerm| FrictionInfo {
            part: term.part.clone(),
            rate: state.rate_index.get(&term.freedom.rate).copied(),
            depends_on_reaction: !term.friction.across.is_zero() || !term.friction.along.is_zero(),
            is_follower: false,
        };

        let mut shown: Vec<Expr> =
            prescribed.iter().flat_map(|freedom| freedom.position.into_iter().chain([freedom.rate])).collect();
        shown.extend(outputs.iter().map(|output| output.1));
        suspects.extend(outputs.iter().map(|output| output.1));
        let suspect_parts = self.formulas.iter().map(|(part, formulas)| (part.clone(), formulas.len()));
        let suspect_parts = suspect_parts.chain(outputs.iter().map(|output| (output.0.clone(), 1))).collect();
        let mut reactions: Vec<Expr> =
            (0..self.joint_count).flat_map(|joint| self.reaction(joint, Place::GROUND).entries()).collect();
        reactions.extend(prescribed.iter().filter_map(|freedom| self.drive(freedom)));
        let poses = (1..self.bodies.len())
            .flat_map(|body| self.tree.absolute(self.tree.site(Place { body, pose: Pose::IDENTITY })).pose.entries());
        let poses = tape(&poses.collect::<Vec<_>>());
        let constants = [self.mass()]
            .into_iter()
            .chain(terms.iter().map(|term| term.friction.static_factor))
            .chain(self.followers.iter().map(|_| Expr::ONE))
            .chain(self.squared_dimensions());
        let constants = tape(&constants.collect::<Vec<_>>());

        let margins = |list: &[(Fault, Expr)]| {
            let (faults, margins): (Vec<_>, Vec<_>) = list.iter().cloned().unzip();
            (faults, tape(&margins))
        };
        Mechanism {
            has_excitation: self.has_forces || variables(&suspects).contains(&self.time),
            validity: margins(&self.validity),
            steady_validity: margins(&[self.validity.as_slice(), &self.steady_validity].concat()),
            parameter_count: parameters.len(),
            link_parts: self
                .tree
                .links
                .iter()
                .map(|link| self.joints.get(link.joint).map_or_else(String::new, |joint| joint.part.clone()))
                .collect(),
            loop_joints: (0..self.joints.len()).filter(|&joint| self.tree.mounts[joint].closes_loop).collect(),
            rows: self.rows.iter().map(|row| row.info.clone()).collect(),
            frictions: terms.iter().map(friction).chain(self.followers.iter().map(follower)).collect(),
            switches: switches
                .list()
                .iter()
                .map(|switch| (switch.clone(), self.formulas[switch.owner].0.clone()))
                .collect(),
            elements: tape(&elements),
            conclusion: tape(&conclusion),
            constraints: tape(&constraints),
            switch_arguments: tape(&conclusion[results.switch_arguments.clone()]),
            energy: tape(&self.energies()),
            outputs: tape(&shown),
            reactions: tape(&reactions),
            poses,
            constants,
            suspects: (suspect_parts, tape(&suspects)),
            lines: (
                self.lines.iter().map(|line| line.0.clone()).collect(),
                tape(&self.lines.iter().flat_map(|line| line.1).collect::<Vec<_>>()),
            ),
            records: Default::default(),
            state: state.entries.into_iter().map(|entry| entry.0).collect(),
            position_count: state.position_count,
            integrals: state.integrals,
            prescribed: state.prescribed,
            topology,
            elastic,
            kernels,
            forward,
            preparation,
            inputs: layout,
            results,
        }
    }

    /// Appends the variables of each body's channels to the inputs.
    fn modal_kernels(&self, inputs: &mut Vec<Expr>) -> Vec<Arc<ModalKernel>> {
        let mut kernels = Vec::new();
        for flexible in &self.elastic {
            let (own, channels) = (&flexible.body.coordinates, &flexible.channels);
            let mut starts =
                own[0].variables().filter_map(|variable| inputs.iter().position(|input| *input == variable));
            let starts = [(); 3].map(|()| starts.next().expect("the modal coordinates are inputs"));
            let terms = channels.iter().map(|channel| flexible.terms(channel));
            kernels.push(Arc::new(ModalKernel::new(own.len(), terms, flexible.pairs(), starts, &kernels)));
            for k in 0..4 {
                inputs.extend(channels.iter().map(|own| [own.value, own.rate, own.bias, own.acceleration][k]));
            }
            inputs.extend(channels.iter().flat_map(|channel| &channel.gradient));
        }
        kernels
    }

    pub(super) fn state(&self) -> State {
        let (mut state, mut rates) = (State::default(), Vec::new());
        for joint in self.joints.iter().filter(|joint| !joint.leads_to_marker()) {
            let variable = |name: &String, kind| Variable { name: name.clone(), kind, part: joint.part.clone() };
            for freedom in &joint.freedoms {
                let [position, rate] = [&freedom.name, &freedom.rate_name].map(|name| variable(name, freedom.kind));
                if freedom.motion.is_some() {
                    state.prescribed.push([position, rate]);
                    continue;
                }
                if let Some(value) = freedom.position {
                    state.integrals.push(Integral::Plain { position: state.entries.len(), rate: rates.len() });
                    state.entries.push((position, value, freedom.rate));
                }
                state.rate_index.insert(freedom.rate, rates.len());
                rates.push((rate, freedom.rate, freedom.acceleration));
            }
            if let Some(quaternion) = &joint.quaternion {
                state.integrals.push(Integral::Quaternion { position: state.entries.len(), rate: rates.len() - 3 });
                let derivatives = joint.position_rates();
                for ((name, value), (_, rate)) in quaternion.iter().zip(&derivatives[derivatives.len() - 4..]) {
                    state.entries.push((variable(name, Kind::Quaternion), *value, *rate));
                }
            }
        }
        for body in self.elastic.iter().map(|flexible| &flexible.body) {
            let variable = |name: &String| Variable { name: name.clone(), kind: Kind::Modal, part: body.part.clone() };
            for own in &body.coordinates {
                state.integrals.push(Integral::Plain { position: state.entries.len(), rate: rates.len() });
                state.entries.extend(own.position.map(|value| (variable(&own.name), value, own.rate)));
                state.rate_index.insert(own.rate, rates.len());
                rates.push((variable(&own.rate_name), own.rate, own.acceleration));
            }
        }
        state.position_count = state.entries.len();
        state.entries.extend(rates.into_iter().chain(self.states.iter().cloned()));
        state
    }

    fn sliding_force(&mut self, term: &FrictionTerm) -> Expr {
        let has_it = |joint: &crate::Joint| joint.freedoms.iter().any(|freedom| freedom.rate == term.freedom.rate);
        let joint = self.joints.iter().position(has_it).expect("every freedom has a joint");
        let motion = self.joints[joint].relative(false, &mut self.coasting).column(term.freedom.rate);
        let axis = if motion.angular == Vec3::ZERO { motion.linear } else { motion.angular }.normalised();
        let force = self.reactions().wrenches[joint].linear;
        term.friction.constant
            + term.friction.across * axis.cross(force).length()
            + term.friction.along * axis.dot(force).abs()
    }

    fn squared_dimensions(&self) -> impl Iterator<Item = Expr> {
        let joints = self.joints.iter().flat_map(|joint| [joint.from.pose.origin, joint.to.pose.origin]);
        let centres = self.bodies.iter().flat_map(|body| &body.masses).map(|mass| mass.centre.origin);
        joints.chain(centres).map(|offset| offset.dot(offset))
    }
}
