//! Elastic bodies in a floating frame, as formulas in their channels.
//!
//! The frame and each marker are bodies of the tree, and a joint whose coordinates are channels leads from the
//! frame to each marker. So the tree may enter the body anywhere, and joints, constraints and forces need no
//! special case. From the energies of a [`ModalBody`], the frame needs the wrench of a rigid body with s(q) and
//! J(q), plus the force s'' + 2 ω × s' and the torque h' + ω × h + J' ω.

use super::spinning::{Spinning, by_angle};
use crate::modal::{Pairs, Terms};
use crate::{Body, Coordinates, Freedom, Inertia, Joint, Kind, Mass, Mat3, Place, Pose, Rotation, Spatial, Spin, Vec3};
use kreisel_symbolic::{Derivative, Expr, Scalar};
use kreisel_vibration::{ModalBody, Quadratic, TENSOR_ENTRIES};
use std::sync::Arc;

#[derive(Clone)]
pub struct ElasticBody {
    pub part: String,
    pub modal: Arc<ModalBody>,
    /// The bodies that stand for its frame and for each marker. They have no mass of their own.
    pub frame: usize,
    pub markers: Vec<usize>,
    pub coordinates: Vec<Freedom>,
    /// Of a body of revolution, which has its own markers in place of the above.
    pub spin: Option<Spin>,
}

impl ElasticBody {
    /// With coordinates that are named after it, and without markers so far.
    pub fn new(name: &str, part: String, modal: Arc<ModalBody>, frame: usize) -> Self {
        let coordinates =
            (1..=modal.coordinate_count()).map(|j| Freedom::coordinate(format!("{name}_q{j}"), Kind::Modal));
        Self { part, coordinates: coordinates.collect(), modal, frame, markers: Vec::new(), spin: None }
    }
}

/// Six channels that make up a displacement and a rotation vector.
#[derive(Clone)]
pub(crate) struct Sextet {
    /// The marker that they move. Without one they take no load but that of constraints.
    pub anchor: Option<usize>,
    pub motion: [Quadratic; 6],
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// A component of h and s', in the order of a wrench.
    Momentum(usize),
    Tensor(usize),
    /// The direction of the Coriolis force from one component of ω.
    Coriolis(usize),
    /// The sextet, and its component.
    Marker(usize, usize),
}

#[derive(Clone)]
pub(crate) struct Channel {
    pub role: Role,
    pub value: Expr,
    pub rate: Expr,
    /// Its acceleration where q'' = 0.
    pub bias: Expr,
    pub acceleration: Expr,
    pub gradient: Vec<Expr>,
}

impl Channel {
    fn new(role: Role, coordinates: usize) -> Self {
        let [value, rate, bias, acceleration] = [(); 4].map(|()| Expr::variable());
        Self { role, value, rate, bias, acceleration, gradient: (0..coordinates).map(|_| Expr::variable()).collect() }
    }
}

#[derive(Clone)]
pub(crate) struct Flexible {
    pub body: ElasticBody,
    /// Those that are not always zero.
    pub channels: Vec<Channel>,
    sextets: Vec<Sextet>,
    /// The joint from the frame to each marker.
    pub anchors: Vec<usize>,
    pub spinning: Option<Spinning>,
    /// The forces that elements put on each coordinate.
    pub pushes: Vec<Expr>,
}

fn numbers(values: [f64; 3]) -> Vec3<Expr> {
    Vec3(values.map(Expr::number))
}

impl Flexible {
    /// Gives the frame its mass, and adds the joints to the markers after those of the `machine`, whose coordinates
    /// have the derivative `rate`.
    pub fn new(
        mut body: ElasticBody,
        bodies: &mut [Body],
        (joints, machine): (&mut Vec<Joint>, usize),
        rate: &mut Derivative,
    ) -> Self {
        let (modal, mut sextets) = (body.modal.clone(), Vec::new());
        let spinning = body.spin.take().map(|spin| Spinning::new(spin, &modal, &mut sextets));
        sextets.extend(
            (0..body.markers.len()).map(|m| Sextet { anchor: Some(m), motion: modal.markers[m].motion.clone() }),
        );
        let roles = (0..6).map(Role::Momentum).chain((0..6).map(Role::Tensor)).chain((0..3).map(Role::Coriolis));
        let roles = roles.chain((0..sextets.len()).flat_map(|m| (0..6).map(move |k| Role::Marker(m, k))));
        let exists = |role: &Role| match *role {
            Role::Coriolis(axis) => modal.coriolis[axis].is_some(),
            Role::Momentum(axis @ ..3) if modal.coriolis[axis].is_some() => true,
            _ => !polynomial(&modal, &sextets, *role).is_zero(),
        };
        let channels = roles.filter(exists).map(|role| Channel::new(role, body.coordinates.len())).collect();
        let mut flexible = Self {
            channels,
            sextets,
            anchors: Vec::new(),
            spinning: None,
            pushes: vec![Expr::ZERO; body.coordinates.len()],
            body,
        };

        // What symmetry leaves of a sum is rounding, which would unbalance a free spin.
        let rounded =
            |values: [f64; 3], size: f64| values.map(|value| if value.abs() < 1e-13 * size { 0.0 } else { value });
        let moment = Vec3(rounded(modal.moment, modal.mass * modal.size));
        let central = Inertia { mass: modal.mass, moment, tensor: Mat3(modal.tensor.map(Vec3)) }.central_tensor();
        bodies[flexible.body.frame].masses.push(Mass {
            mass: Expr::number(modal.mass),
            tensor: Mat3(central.0.map(|row| numbers(rounded(row.0, central.trace())))),
            centre: Pose { origin: numbers((moment * modal.mass.recip()).0), ..Pose::IDENTITY },
        });
        for (m, &body) in flexible.body.markers.iter().enumerate() {
            let from = Place {
                pose: Pose { origin: numbers(modal.markers[m].position), ..Pose::IDENTITY },
                ..flexible.frame()
            };
            flexible.anchors.push(joints.len());
            joints.push(flexible.anchor_joint(m, [from, Place { body, pose: Pose::IDENTITY }], flexible.motion(m)));
        }
        if let Some(mut spinning) = spinning {
            spinning.add_frame(&flexible.body.part, flexible.body.frame, bodies, joints);
            flexible.anchors = spinning.add_markers(&flexible, (joints, machine), rate);
            flexible.spinning = Some(spinning);
        }
        flexible
    }

    pub fn motion(&self, sextet: usize) -> [Expr; 6] {
        std::array::from_fn(|k| self.of(Role::Marker(sextet, k), |channel| channel.value))
    }

    /// The sum of the coordinates with these factors, as a formula in new channels.
    pub fn add_port(&mut self, factors: &[f64]) -> Expr {
        let (sextet, mut lists) = (self.sextets.len(), vec![factors.to_vec()]);
        if let Some(spin) = self.passing_spin() {
            (0..2).for_each(|order| lists.push(by_angle(&spin.waves, &lists[order])));
        }
        let motion =
            std::array::from_fn(|k| Quadratic { linear: lists.get(k).cloned().unwrap_or_default(), quadratic: None });
        self.sextets.push(Sextet { anchor: None, motion });
        let used = (0..lists.len()).filter(|&k| !self.sextets[sextet].motion[k].is_zero());
        self.channels.extend(used.map(|k| Channel::new(Role::Marker(sextet, k), factors.len())));
        let ([value, first, second, ..], turned) =
            (self.motion(sextet), self.spinning.as_ref().map_or(Expr::ZERO, |own| own.turned));
        value - turned * first + turned * turned * second * 0.5
    }

    /// The marker that a channel moves.
    pub fn anchor(&self, channel: &Channel) -> Option<usize> {
        if let Role::Marker(sextet, _) = channel.role { self.sextets[sextet].anchor } else { None }
    }

    pub fn anchor_joint(&self, anchor: usize, [from, to]: [Place; 2], [x, y, z, a, b, c]: [Expr; 6]) -> Joint {
        let freedom = |channel: &Channel| Freedom {
            position: Some(channel.value),
            rate: channel.rate,
            acceleration: channel.acceleration,
            ..Freedom::coordinate(String::new(), Kind::Modal)
        };
        Joint {
            translation: Vec3([x, y, z]),
            // Exactly a rotation, and to second order that of the rotation vector.
            rotation: Rotation::Quaternion([Expr::ONE, a * 0.5, b * 0.5, c * 0.5]),
            freedoms: self.channels.iter().filter(|own| self.anchor(own) == Some(anchor)).map(freedom).collect(),
            ..Joint::fixed(&self.body.part, from, to)
        }
    }

    /// The spin that the modal coordinates do not take part in.
    pub fn passing_spin(&self) -> Option<&Spin> {
        self.spinning.as_ref().map(|own| &own.spin).filter(|spin| spin.coordinates == Coordinates::NonSpinning)
    }

    pub fn pairs(&self) -> Pairs {
        self.passing_spin().map(|spin| Pairs::new(&spin.waves)).unwrap_or_default()
    }

    /// Its Ω and Ω'.
    pub fn spin_rates(&self) -> [Expr; 2] {
        self.passing_spin().map_or([Expr::ZERO; 2], |spin| [spin.angle.rate, spin.angle.acceleration])
    }

    /// The modal coordinates, and the rates and accelerations with which the material moves.
    pub fn material_state(&self) -> [Vec<Expr>; 3] {
        let of_order =
            |order| self.body.coordinates.iter().filter_map(|own| own.variables().nth(order)).collect::<Vec<_>>();
        let ([q, v, mut accelerations], pairs, spin) = ([0, 1, 2].map(of_order), self.pairs(), self.spin_rates());
        let mut rates = v.clone();
        pairs.add_turned(&mut rates, -spin[0], &q);
        pairs.add_transport(&mut accelerations, -Expr::ONE, [&q, &v, &rates], spin);
        [q, rates, accelerations]
    }

    /// For a spin that is free, its rate and J Q: a unit turn at constant Q changes the body-fixed coordinates by minus that.
    pub fn free_spin(&self) -> Option<(&Freedom, Vec<Expr>)> {
        let (spin, [q, ..]) = (self.passing_spin().filter(|spin| spin.angle.motion.is_none())?, self.material_state());
        let mut turned = vec![Expr::ZERO; q.len()];
        self.pairs().add_turned(&mut turned, Expr::ONE, &q);
        Some((&spin.angle, turned))
    }

    pub fn frame(&self) -> Place {
        Place { body: self.body.frame, pose: Pose::IDENTITY }
    }

    fn channel(&self, role: Role) -> Option<&Channel> {
        self.channels.iter().find(|channel| channel.role == role)
    }

    fn of(&self, role: Role, variable: fn(&Channel) -> Expr) -> Expr {
        self.channel(role).map_or(Expr::ZERO, variable)
    }

    /// h and s', or their derivatives.
    pub fn momentum(&self, variable: fn(&Channel) -> Expr) -> Spatial<Expr> {
        Spatial::from_fn(|k| self.of(Role::Momentum(k), variable))
    }

    pub fn tensor(&self, variable: fn(&Channel) -> Expr) -> Mat3<Expr> {
        let entry =
            |i, j| TENSOR_ENTRIES.iter().position(|entry| *entry == [i, j]).expect("the upper triangle is listed");
        Mat3::symmetric(|i, j| self.of(Role::Tensor(entry(i, j)), variable))
    }

    pub fn inertia_change(&self) -> Inertia<Expr> {
        Inertia { mass: Expr::ZERO, moment: self.momentum(|c| c.value).linear, tensor: self.tensor(|c| c.value) }
    }

    /// The sum over the modes of a factor times the square of the coordinate (0) or of the material's rate (1).
    pub fn squares(&self, factor: impl Fn(usize) -> f64, order: usize) -> Expr {
        Expr::sum(self.material_state()[order].iter().enumerate().map(|(j, &x)| x * x * factor(j)))
    }

    /// −k q − d q' and the elements' force, for each mode.
    pub fn restoring_forces(&self) -> Vec<Expr> {
        let ([q, v, _], modal) = (self.material_state(), &self.body.modal);
        (0..q.len()).map(|j| self.pushes[j] - q[j] * modal.stiffness[j] - v[j] * modal.damping[j]).collect()
    }

    pub fn terms(&self, channel: &Channel) -> Terms<'_> {
        let (modal, plain) = (&*self.body.modal, Terms { linear: &[], symmetric: None, skew: None, coriolis_of: None });
        if let Role::Coriolis(axis) = channel.role {
            return Terms {
                coriolis_of: self.channels.iter().position(|other| other.role == Role::Momentum(axis)),
                ..plain
            };
        }
        let Quadratic { linear, quadratic } = polynomial(modal, &self.sextets, channel.role);
        let skew = if let Role::Momentum(axis @ ..3) = channel.role { modal.coriolis[axis].as_ref() } else { None };
        Terms { linear, symmetric: quadratic.as_ref(), skew, ..plain }
    }

    /// Each channel's variables, with their formulas in the modal coordinates.
    pub fn written_out(&self) -> Vec<(Expr, Expr)> {
        let [q, v, a] = self.material_state();
        let dot = |a: &[Expr], b: &[Expr]| Expr::sum(a.iter().zip(b).map(|(&a, &b)| a * b));
        let times = |matrix: Option<&kreisel_numerics::dense::Matrix>, x: &[Expr]| -> Vec<Expr> {
            let entry = |i: usize| {
                Expr::sum(matrix.iter().flat_map(|matrix| x.iter().enumerate().map(move |(j, &x)| x * matrix[(i, j)])))
            };
            (0..x.len()).map(entry).collect()
        };
        let mut formulas = Vec::new();
        for channel in &self.channels {
            let terms = self.terms(channel);
            if let Some(other) = terms.coriolis_of {
                let products = times(self.terms(&self.channels[other]).skew, &v);
                formulas
                    .extend(channel.gradient.iter().copied().zip(products.into_iter().map(|product| product * 2.0)));
                continue;
            }
            let linear: Vec<Expr> = terms.linear.iter().map(|&factor| Expr::number(factor)).collect();
            let (symmetric, skew, bias) =
                (times(terms.symmetric, &q), times(terms.skew, &q), dot(&v, &times(terms.symmetric, &v)));
            let gradient: Vec<Expr> = (0..q.len()).map(|j| linear[j] + symmetric[j] + skew[j]).collect();
            formulas.extend([
                (channel.value, dot(&linear, &q) + dot(&symmetric, &q) * 0.5),
                (channel.rate, dot(&gradient, &v)),
                (channel.bias, bias),
                (channel.acceleration, dot(&gradient, &a) + bias),
            ]);
            formulas.extend(channel.gradient.iter().copied().zip(gradient));
        }
        formulas
    }
}

fn polynomial<'a>(modal: &'a ModalBody, sextets: &'a [Sextet], role: Role) -> &'a Quadratic {
    match role {
        Role::Momentum(k @ ..3) | Role::Coriolis(k) => &modal.turn[k],
        Role::Momentum(k) => &modal.moment_change[k - 3],
        Role::Tensor(k) => &modal.tensor_change[k],
        Role::Marker(sextet, k) => &sextets[sextet].motion[k],
    }
}
