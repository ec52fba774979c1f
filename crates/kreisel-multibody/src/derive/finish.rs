//! Turns the collected formulas into the tapes of a [`Mechanism`].

use super::forces::FrictionTerm;
use crate::dynamics::{ColumnShape, Link, LinkShape, Topology};
use crate::mechanism::{FrictionInfo, Inputs, Integral, Results};
use crate::{Builder, Freedom, Kind, Mechanism, Place, Pose, Spatial, Variable, Vec3};
use kreisel_symbolic::{Expr, Routine, Scalar, Switches, Tape, gradient, substitute, variables};
use rustc_hash::FxHashMap;
use std::ops::Range;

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
        let (topology, elements, constraints) = self.topology(&state.rate_index);
        let prescribed: Vec<Freedom> = self.freedoms().filter(|freedom| freedom.motion.is_some()).cloned().collect();
        let mut motions = self.prescriptions();
        let offsets: Vec<Expr> = motions.iter().map(|_| Expr::variable()).collect();
        motions.iter_mut().zip(&offsets).for_each(|(motion, &offset)| motion.1 += offset);
        let prescribe = |formulas: &[Expr]| {
            if motions.is_empty() { formulas.to_vec() } else { substitute(formulas, motions.iter().copied()) }
        };

        let mut inputs = vec![self.time];
        let state_inputs = append(&mut inputs, state.entries.iter().map(|entry| entry.1));
        let mut suspects =
            prescribe(&self.formulas.iter().flat_map(|(_, formulas)| formulas).copied().collect::<Vec<_>>());
        let (mut switches, mut unwatched) = (Switches::new(inputs.iter().copied()), suspects.as_slice());
        for (owner, (_, formulas)) in self.formulas.iter().enumerate() {
            switches.watch(unwatched.split_off(..formulas.len()).expect("each has its share"), owner);
        }
        let rates = &state.entries[state.position_count..][..topology.columns.len()];
        let layout = Inputs {
            state: state_inputs,
            modes: append(&mut inputs, switches.list().iter().map(|switch| switch.mode)),
            friction: append(&mut inputs, self.frictions.iter().map(|term| term.force)),
            active: append(&mut inputs, self.rows.iter().map(|_| Expr::variable())),
            ballast: append(&mut inputs, rates.iter().map(|_| Expr::variable())),
            accelerations: append(&mut inputs, rates.iter().map(|entry| entry.2)),
            multipliers: append(&mut inputs, self.rows.iter().map(|row| row.multiplier)),
            offsets: append(&mut inputs, offsets),
        };
        let parameters = self.parameters.clone();
        let tape = |formulas: &[Expr]| Tape::new(&parameters, &inputs, &switches.hold(&prescribe(formulas)));

        let mut conclusion: Vec<Expr> = state.entries.iter().map(|entry| entry.2).collect();
        conclusion.push(self.reactions().power + self.power);
        let terms = std::mem::take(&mut self.frictions);
        let results = Results {
            switch_arguments: append(&mut conclusion, switches.list().iter().map(|switch| switch.argument)),
            friction: append(
                &mut conclusion,
                terms.iter().flat_map(|term| [term.freedom.rate, term.freedom.acceleration, self.sliding_force(term)]),
            ),
            multipliers: append(&mut conclusion, self.rows.iter().map(|row| row.multiplier)),
        };
        let friction = |term: &FrictionTerm| FrictionInfo {
            part: term.part.clone(),
            rate: state.rate_index.get(&term.freedom.rate).copied(),
            depends_on_reaction: !term.friction.across.is_zero() || !term.friction.along.is_zero(),
        };

        let mut shown: Vec<Expr> =
            prescribed.iter().flat_map(|freedom| freedom.position.into_iter().chain([freedom.rate])).collect();
        shown.extend(outputs.iter().map(|output| output.1));
        suspects.extend(outputs.iter().map(|output| output.1));
        let suspect_parts = self.formulas.iter().map(|(part, formulas)| (part.clone(), formulas.len()));
        let suspect_parts = suspect_parts.chain(outputs.iter().map(|output| (output.0.clone(), 1))).collect();
        let mut reactions: Vec<Expr> =
            (0..self.joints.len()).flat_map(|joint| self.reaction(joint, Place::GROUND).entries()).collect();
        reactions.extend(prescribed.iter().filter_map(|freedom| self.drive(freedom)));
        let poses = (1..self.bodies.len())
            .flat_map(|body| self.tree.absolute(self.tree.site(Place { body, pose: Pose::IDENTITY })).pose.entries());
        let poses = tape(&poses.collect::<Vec<_>>());
        let constants = [self.mass()]
            .into_iter()
            .chain(terms.iter().map(|term| term.friction.static_factor))
            .chain(self.squared_dimensions());
        let constants = tape(&constants.collect::<Vec<_>>());

        Mechanism {
            has_excitation: self.has_forces || variables(&suspects).contains(&self.time),
            validity: (
                self.validity.iter().map(|entry| entry.0.clone()).collect(),
                Routine::new(tape(&self.validity.iter().map(|entry| entry.1).collect::<Vec<_>>())),
            ),
            parameter_count: parameters.len(),
            link_parts: self
                .tree
                .links
                .iter()
                .map(|link| self.joints.get(link.joint).map_or_else(String::new, |joint| joint.part.clone()))
                .collect(),
            loop_joints: (0..self.joints.len()).filter(|&joint| self.tree.mounts[joint].closes_loop).collect(),
            rows: self.rows.iter().map(|row| row.info.clone()).collect(),
            frictions: terms.iter().map(friction).collect(),
            switches: switches
                .list()
                .iter()
                .map(|switch| (switch.clone(), self.formulas[switch.owner].0.clone()))
                .collect(),
            elements: tape(&elements),
            conclusion: tape(&conclusion),
            constraints: Routine::new(tape(&constraints)),
            energy: Routine::new(tape(&self.energies())),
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
            inputs: layout,
            results,
        }
    }

    pub(super) fn state(&self) -> State {
        let (mut state, mut rates) = (State::default(), Vec::new());
        for joint in &self.joints {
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
        state.position_count = state.entries.len();
        state.entries.extend(rates.into_iter().chain(self.states.iter().cloned()));
        state
    }

    /// The topology with its data, and the formulas of [`Mechanism::constraints`].
    fn topology(&mut self, rate_index: &FxHashMap<Expr, usize>) -> (Topology, Vec<Expr>, Vec<Expr>) {
        let (mut topology, mut data, mut column_data) = (Topology::default(), Vec::new(), Vec::new());
        for ((branch, inertia), load) in self.tree.links.iter().zip(self.tree.link_inertias()).zip(self.link_loads()) {
            let (first, joint) = (topology.columns.len(), self.joints.get(branch.joint));
            for freedom in joint.iter().flat_map(|joint| &joint.freedoms) {
                let Some(&rate) = rate_index.get(&freedom.rate) else { continue };
                let motion = branch.relative.column(freedom.rate);
                let unit = (0..6).find(|&k| motion == Spatial::unit(k) || motion == -Spatial::unit(k));
                topology.columns.push(ColumnShape { rate, unit });
                column_data.extend(motion.entries().into_iter().chain([self.applied.force(freedom.rate)]));
            }
            topology.links.push(LinkShape { parent: branch.parent, columns: first..topology.columns.len() });
            let bias = if joint.is_some() { branch.bias } else { Spatial::linear(-self.gravity) };
            Link { pose: branch.relative.pose, velocity: branch.relative.velocity, bias, load, inertia }
                .write(&mut data);
        }
        data.extend(column_data);
        let mut constraints: Vec<Expr> =
            self.rows.iter().map(|row| row.gap).chain(self.rows.iter().map(|row| row.rate)).collect();
        for row in &self.rows {
            let entries = gradient(row.rate, |variable| rate_index.contains_key(&variable));
            topology.rows.push(entries.iter().map(|entry| rate_index[&entry.0]).collect());
            data.push(self.coasting.of(row.rate));
            data.extend(entries.iter().map(|entry| entry.1));
            constraints.extend(entries.iter().map(|entry| entry.1));
        }
        (topology, data, constraints)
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
