//! The loads between the links of the tree and the channels of its elastic bodies.

use super::elastic::{Channel, Flexible, Role};
use crate::{Builder, Spatial, Vec3};
use kreisel_symbolic::{Expr, Scalar};
use kreisel_vibration::TENSOR_ENTRIES;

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
        self.tree.nodes[self.tree.mounts[flexible.anchors[marker]].outer.node].link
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
            Role::Marker(..) => flexible.anchor(channel).map_or(Expr::ZERO, |marker| {
                let link = self.marker_link(flexible, marker);
                self.tree.links[link].relative.column(channel.rate).dot(links.through[link])
            }),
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
