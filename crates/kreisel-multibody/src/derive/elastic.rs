//! Elastic bodies in a floating frame, as formulas in their channels.
//!
//! The frame and each marker are bodies of the tree, and a joint whose coordinates are channels leads from the
//! frame to each marker. So the tree may enter the body anywhere, and joints, constraints and forces need no
//! special case. From the energies of a [`ModalBody`], the frame needs the wrench of a rigid body with s(q) and
//! J(q), plus the force s'' + 2 ω × s' and the torque h' + ω × h + J' ω.

use crate::modal::Terms;
use crate::{Body, Builder, Freedom, Inertia, Joint, Kind, Mass, Mat3, Place, Pose, Rotation, Spatial, Vec3};
use kreisel_symbolic::{Expr, Scalar};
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
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// A component of h and s', in the order of a wrench.
    Momentum(usize),
    Tensor(usize),
    /// The direction of the Coriolis force from one component of ω.
    Coriolis(usize),
    /// The marker, and the component of its motion.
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

#[derive(Clone)]
pub(crate) struct Flexible {
    pub body: ElasticBody,
    /// Those that are not always zero.
    pub channels: Vec<Channel>,
    /// That of the first marker; the others follow.
    pub first_joint: usize,
}

fn numbers(values: [f64; 3]) -> Vec3<Expr> {
    Vec3(values.map(Expr::number))
}

impl Flexible {
    /// Gives the frame its mass, and adds the joints to the markers.
    pub fn new(body: ElasticBody, bodies: &mut [Body], joints: &mut Vec<Joint>) -> Self {
        let modal = body.modal.clone();
        let roles = (0..6).map(Role::Momentum).chain((0..6).map(Role::Tensor)).chain((0..3).map(Role::Coriolis));
        let roles = roles.chain((0..modal.markers.len()).flat_map(|m| (0..6).map(move |k| Role::Marker(m, k))));
        let exists = |role: &Role| match *role {
            Role::Coriolis(axis) => modal.coriolis[axis].is_some(),
            Role::Momentum(axis @ ..3) if modal.coriolis[axis].is_some() => true,
            _ => !polynomial(&modal, *role).is_zero(),
        };
        let channel = |role| {
            let [value, rate, bias, acceleration] = [(); 4].map(|()| Expr::variable());
            Channel {
                role,
                value,
                rate,
                bias,
                acceleration,
                gradient: body.coordinates.iter().map(|_| Expr::variable()).collect(),
            }
        };
        let flexible = Self { channels: roles.filter(exists).map(channel).collect(), first_joint: joints.len(), body };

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
        for (m, marker) in modal.markers.iter().enumerate() {
            let value = |k: usize| flexible.of(Role::Marker(m, k), |channel| channel.value);
            let freedom = |channel: &Channel| Freedom {
                position: Some(channel.value),
                rate: channel.rate,
                acceleration: channel.acceleration,
                ..Freedom::coordinate(String::new(), Kind::Modal)
            };
            joints.push(Joint {
                part: flexible.body.part.clone(),
                from: Place {
                    body: flexible.body.frame,
                    pose: Pose { origin: numbers(marker.position), ..Pose::IDENTITY },
                },
                to: Place { body: flexible.body.markers[m], pose: Pose::IDENTITY },
                translation: Vec3([0, 1, 2].map(value)),
                // Exactly a rotation, and to second order that of the rotation vector.
                rotation: Rotation::Quaternion([Expr::ONE, value(3) * 0.5, value(4) * 0.5, value(5) * 0.5]),
                freedoms: (0..6).filter_map(|k| flexible.channel(Role::Marker(m, k))).map(freedom).collect(),
                quaternion: None,
            });
        }
        flexible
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

    fn tensor(&self, variable: fn(&Channel) -> Expr) -> Mat3<Expr> {
        let entry =
            |i, j| TENSOR_ENTRIES.iter().position(|entry| *entry == [i, j]).expect("the upper triangle is listed");
        Mat3::symmetric(|i, j| self.of(Role::Tensor(entry(i, j)), variable))
    }

    pub fn inertia_change(&self) -> Inertia<Expr> {
        Inertia { mass: Expr::ZERO, moment: self.momentum(|c| c.value).linear, tensor: self.tensor(|c| c.value) }
    }

    /// The sum over the modes of a factor times the square of a variable.
    pub fn squares(&self, factor: impl Fn(usize) -> f64, variable: fn(&Freedom) -> Expr) -> Expr {
        Expr::sum(self.body.coordinates.iter().enumerate().map(|(j, own)| variable(own) * variable(own) * factor(j)))
    }

    /// −k q − d q' for one mode.
    pub fn restoring_force(&self, j: usize) -> Expr {
        let (own, modal) = (&self.body.coordinates[j], &self.body.modal);
        -own.position.unwrap_or(Expr::ZERO) * modal.stiffness[j] - own.rate * modal.damping[j]
    }

    pub fn terms(&self, channel: &Channel) -> Terms<'_> {
        let (modal, plain) = (&*self.body.modal, Terms { linear: &[], symmetric: None, skew: None, coriolis_of: None });
        if let Role::Coriolis(axis) = channel.role {
            return Terms {
                coriolis_of: self.channels.iter().position(|other| other.role == Role::Momentum(axis)),
                ..plain
            };
        }
        let Quadratic { linear, quadratic } = polynomial(modal, channel.role);
        let skew = if let Role::Momentum(axis @ ..3) = channel.role { modal.coriolis[axis].as_ref() } else { None };
        Terms { linear, symmetric: quadratic.as_ref(), skew, ..plain }
    }

    /// Each channel's variables, with their formulas in the modal coordinates.
    pub fn written_out(&self) -> Vec<(Expr, Expr)> {
        let variables = |order: usize| -> Vec<Expr> {
            self.body.coordinates.iter().filter_map(|own| own.variables().nth(order)).collect()
        };
        let [q, v, a] = [0, 1, 2].map(variables);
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

fn polynomial(modal: &ModalBody, role: Role) -> &Quadratic {
    match role {
        Role::Momentum(k @ ..3) | Role::Coriolis(k) => &modal.turn[k],
        Role::Momentum(k) => &modal.moment_change[k - 3],
        Role::Tensor(k) => &modal.tensor_change[k],
        Role::Marker(marker, k) => &modal.markers[marker].motion[k],
    }
}

/// How the links move and what their joints carry, each link in its own axes.
pub(crate) struct LinkLoads<'a> {
    pub omegas: &'a [Vec3<Expr>],
    /// With gravity taken off, where it counts.
    pub accelerations: &'a [Spatial<Expr>],
    /// The wrench that each link and all beyond it need.
    pub through: &'a [Spatial<Expr>],
}

impl Builder {
    /// The wrench that the deformation of a body needs on its link, beyond that of a rigid body of the same shape.
    pub(crate) fn deformation_wrench(&self, flexible: &Flexible, omegas: &[Vec3<Expr>]) -> Spatial<Expr> {
        let site = self.tree.site(flexible.frame());
        let omega = site.pose.rotation.transposed_times(omegas[self.tree.nodes[site.node].link]);
        let momentum = flexible.momentum(|channel| channel.rate);
        let turning = Spatial {
            angular: (flexible.tensor(|channel| channel.rate) * omega).plus_cross(omega, momentum.angular),
            linear: omega.cross(momentum.linear + momentum.linear),
        };
        site.pose.wrench_outwards(turning + flexible.momentum(|channel| channel.acceleration))
    }

    /// The link that a marker's channels move against its parent.
    pub(crate) fn marker_link(&self, flexible: &Flexible, marker: usize) -> usize {
        self.tree.nodes[self.tree.mounts[flexible.first_joint + marker].outer.node].link
    }

    /// The generalised force that the machine needs from a channel.
    pub(crate) fn channel_load(&self, flexible: &Flexible, channel: &Channel, links: &LinkLoads) -> Expr {
        let site = self.tree.site(flexible.frame());
        let link = self.tree.nodes[site.node].link;
        let omega = site.pose.rotation.transposed_times(links.omegas[link]);
        match channel.role {
            Role::Momentum(k) => {
                let centripetal = omega.cross(omega.cross(site.pose.rotation.transposed_times(site.pose.origin)));
                (site.pose.motion_inwards(links.accelerations[link]) + Spatial::linear(centripetal))[k]
            }
            Role::Tensor(k) => {
                -omega[TENSOR_ENTRIES[k][0]] * omega[TENSOR_ENTRIES[k][1]] * if k < 3 { 0.5 } else { 1.0 }
            }
            Role::Coriolis(axis) => omega[axis],
            Role::Marker(marker, _) => {
                let link = self.marker_link(flexible, marker);
                self.tree.links[link].relative.column(channel.rate).dot(links.through[link])
            }
        }
    }

    /// The sum of the channels' loads on each modal coordinate.
    pub(crate) fn modal_loads(&self, flexible: &Flexible, links: &LinkLoads) -> Vec<Expr> {
        let loads: Vec<Expr> =
            flexible.channels.iter().map(|channel| self.channel_load(flexible, channel, links)).collect();
        let sum = |j: usize| {
            Expr::sum(flexible.channels.iter().zip(&loads).map(|(channel, &load)| channel.gradient[j] * load))
        };
        (0..flexible.body.coordinates.len()).map(sum).collect()
    }

    /// Adds to each link's wrench those of the links beyond it.
    pub(crate) fn carry_inwards(&self, mut wrenches: Vec<Spatial<Expr>>) -> Vec<Spatial<Expr>> {
        for (link, branch) in self.tree.links.iter().enumerate().skip(1).rev() {
            wrenches[branch.parent] = wrenches[branch.parent] + branch.relative.pose.wrench_outwards(wrenches[link]);
        }
        wrenches
    }

    /// The wrench that each link's own inertia needs.
    pub(crate) fn inertial_wrenches(
        &self,
        omegas: &[Vec3<Expr>],
        accelerations: &[Spatial<Expr>],
    ) -> Vec<Spatial<Expr>> {
        let inertias = self.tree.link_inertias().into_iter().enumerate();
        let mut wrenches: Vec<_> =
            inertias.map(|(i, inertia)| inertia.times(accelerations[i]) + inertia.gyroscopic(omegas[i])).collect();
        for flexible in &self.elastic {
            let link = self.tree.nodes[self.tree.site(flexible.frame()).node].link;
            wrenches[link] = wrenches[link] + self.deformation_wrench(flexible, omegas);
        }
        wrenches
    }

    /// Gravity as an acceleration of each link, in its own axes.
    pub(crate) fn link_gravities(&self) -> Vec<Spatial<Expr>> {
        let mut gravities = vec![Spatial::linear(self.gravity)];
        for link in &self.tree.links[1..] {
            gravities.push(link.relative.pose.motion_inwards(gravities[link.parent]));
        }
        gravities
    }
}
