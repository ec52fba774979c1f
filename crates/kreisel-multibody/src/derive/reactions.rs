//! Inverse dynamics: the wrench through each joint, by the recursive Newton-Euler method.
//!
//! A reaction is what the joint's constraint, and its drive if it has one, exert on the `to` body.
//! Generalised forces that elements apply to the joint's coordinates are no part of it.

use crate::dynamics::Link;
use crate::{Builder, Inertia, Kind, Spatial, Vec3};
use kreisel_symbolic::{Expr, Scalar, substitute};
use rustc_hash::FxHashMap;

pub(crate) struct Reactions {
    /// For each link in its own axes, without gravity.
    pub accelerations: Vec<Spatial<Expr>>,
    /// For each joint, in its `to` frame.
    pub wrenches: Vec<Spatial<Expr>>,
    /// The generalised force of each drive, by its rate.
    pub drives: FxHashMap<Expr, Expr>,
    /// The power of all drives, and of joints that move with time.
    pub power: Expr,
}

impl Builder {
    pub(crate) fn reactions(&mut self) -> &Reactions {
        let reactions = self.reactions.take().unwrap_or_else(|| self.derive_reactions());
        self.reactions.insert(reactions)
    }

    fn derive_reactions(&mut self) -> Reactions {
        let (omegas, accelerations) = self.link_motions(true);
        let mut through = Vec::with_capacity(self.tree.nodes.len());
        for index in 0..self.tree.nodes.len() {
            let (link, inertia) = (self.tree.nodes[index].link, self.tree.nodes[index].inertia);
            let gravity = self.tree.path(link, 0).pose.rotation.transposed_times(self.gravity);
            let inertial =
                inertia.times(accelerations[link] - Spatial::linear(gravity)) + inertia.gyroscopic(omegas[link]);
            through.push(inertial - self.applied.wrenches[index] - self.constraining.wrenches[index]);
        }
        for flexible in &self.elastic {
            let node = self.tree.site(flexible.frame()).node;
            through[node] = through[node] + self.deformation_wrench(flexible, &omegas);
        }
        for (index, node) in self.tree.nodes.iter().enumerate().skip(1).rev() {
            let link = &self.tree.links[node.link];
            let outwards =
                if link.node == index { link.relative.pose.wrench_outwards(through[index]) } else { through[index] };
            through[node.parent] = through[node.parent] + outwards;
        }

        let mut reactions =
            Reactions { accelerations, wrenches: Vec::new(), drives: FxHashMap::default(), power: Expr::ZERO };
        for (index, (joint, mount)) in self.joints.iter().zip(&self.tree.mounts).enumerate() {
            let relative = joint.relative(false, &mut self.coasting);
            let on_outer = mount.outer.pose.wrench_inwards(through[mount.outer.node]);
            let total = if mount.reversed { -relative.pose.wrench_inwards(on_outer) } else { on_outer };
            let rates = joint.freedoms.iter().chain(&joint.borrowed).map(|freedom| (freedom.rate, Expr::ZERO));
            if !joint.leads_to_marker() {
                let at_rest = substitute(&relative.velocity.entries(), rates);
                reactions.power += total.dot(Spatial::from_fn(|i| at_rest[i]));
            }
            for freedom in joint.freedoms.iter().chain(&joint.borrowed).filter(|freedom| freedom.motion.is_some()) {
                let mut drive = relative.column(freedom.rate).dot(total);
                if joint.freedoms.iter().any(|own| own.rate == freedom.rate) {
                    drive = drive - self.applied.force(freedom.rate) - self.constraining.force(freedom.rate);
                }
                *reactions.drives.entry(freedom.rate).or_insert(Expr::ZERO) += drive;
                reactions.power += drive * freedom.rate;
            }
            if index >= self.joint_count {
                reactions.wrenches.push(total);
                continue;
            }

            // Take off the shortest wrench that does the work of the applied generalised forces.
            let (mut wrench, mut basis) = (total, Vec::<Spatial<Expr>>::new());
            for freedom in &joint.freedoms {
                let (column, mut drive) = (relative.column(freedom.rate), Expr::ZERO);
                if freedom.motion.is_some() {
                    drive = reactions.drives[&freedom.rate];
                } else if freedom.leader.is_some() {
                    drive = column.dot(total);
                }
                let inverse_square = |v: Spatial<Expr>| Expr::ONE / (v.dot(v) + Expr::guard(1e-30));
                let normal = basis.iter().fold(column, |normal, &earlier| {
                    normal - earlier * (earlier.dot(normal) * inverse_square(earlier))
                });
                wrench = wrench + normal * ((drive - column.dot(wrench)) * inverse_square(normal));
                basis.push(normal);
            }
            let is_free =
                joint.freedoms.iter().filter(|freedom| freedom.motion.is_none() && freedom.leader.is_none()).count()
                    == 6;
            reactions.wrenches.push(if is_free { Spatial::ZERO } else { wrench });
        }
        reactions
    }

    /// The angular velocity and the acceleration of each link, `with_free` accelerations of the joints
    /// or without. Those of the channels always count.
    pub(super) fn link_motions(&self, with_free: bool) -> (Vec<Vec3<Expr>>, Vec<Spatial<Expr>>) {
        let (mut omegas, mut accelerations) = (vec![Vec3::ZERO], vec![Spatial::ZERO]);
        for branch in &self.tree.links[1..] {
            let relative = branch.relative;
            let link = Link {
                pose: relative.pose,
                velocity: relative.velocity,
                bias: branch.bias,
                load: Spatial::ZERO,
                inertia: Inertia::ZERO,
            };
            let (omega, bias) = link.follow(omegas[branch.parent]);
            let joint = &self.joints[branch.joint];
            let free = joint
                .freedoms
                .iter()
                .chain(&joint.borrowed)
                .filter(|freedom| (with_free || freedom.kind == Kind::Modal) && !freedom.is_prescribed());
            let carried = relative.pose.motion_inwards(accelerations[branch.parent]) + bias;
            accelerations
                .push(free.fold(carried, |sum, freedom| sum + relative.column(freedom.rate) * freedom.acceleration));
            omegas.push(omega);
        }
        (omegas, accelerations)
    }
}
