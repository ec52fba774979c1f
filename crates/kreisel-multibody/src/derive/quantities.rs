//! Quantities that can be put out, as formulas.

use super::forces::cardan_angles;
use crate::{Builder, Freedom, Mat3, Place, Spatial, Vec3};
use kreisel_symbolic::{Expr, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Position,
    /// Cardan angles, about the moving x, y and z axes.
    Orientation,
    Velocity,
    AngularVelocity,
    Acceleration,
    AngularAcceleration,
}

impl Builder {
    /// The motion of `place` as an observer fixed to `observer` sees it, in the observer's axes.
    pub fn measure(&mut self, measure: Measure, place: Place, observer: Place) -> Vec3<Expr> {
        let relative = self.tree.between(self.tree.site(observer), self.tree.site(place));
        let (pose, velocity) = (relative.pose, relative.velocity.turned(relative.pose.rotation));
        match measure {
            Measure::Position => pose.origin,
            Measure::Orientation => cardan_angles(&pose.rotation),
            Measure::Velocity => velocity.linear,
            Measure::AngularVelocity => velocity.angular,
            Measure::Acceleration | Measure::AngularAcceleration => {
                let ((omega, of_observer), (_, of_place)) = (self.acceleration(observer), self.acceleration(place));
                let difference = of_place.turned(pose.rotation) - of_observer;
                if measure == Measure::AngularAcceleration {
                    return difference.angular - omega.cross(velocity.angular);
                }
                let coriolis = omega.cross(velocity.linear + velocity.linear);
                difference.linear
                    - of_observer.angular.cross(pose.origin)
                    - omega.cross(omega.cross(pose.origin))
                    - coriolis
            }
        }
    }

    /// A vector given in the axes of `from`, in those of `to`.
    pub fn turn(&mut self, vector: Vec3<Expr>, from: Place, to: Place) -> Vec3<Expr> {
        self.tree.between(self.tree.site(to), self.tree.site(from)).pose.rotation * vector
    }

    /// A joint's reaction on its `to` body, about the origin of its `to` frame and in the given axes.
    pub fn reaction(&mut self, joint: usize, axes: Place) -> Spatial<Expr> {
        let (wrench, to) = (self.reactions().wrenches[joint], self.joints[joint].to);
        Spatial { angular: self.turn(wrench.angular, to, axes), linear: self.turn(wrench.linear, to, axes) }
    }

    /// The generalised force that a prescribed motion takes.
    pub fn drive(&mut self, freedom: &Freedom) -> Option<Expr> {
        self.reactions().drives.get(&freedom.rate).copied()
    }

    /// Kinetic and potential energy.
    pub fn energies(&mut self) -> [Expr; 2] {
        let [mut kinetic, of_gravity] = self.tree.energies(self.gravity);
        for flexible in &self.elastic {
            let velocity = self.tree.absolute(self.tree.site(flexible.frame())).velocity;
            kinetic += velocity.dot(flexible.momentum(|channel| channel.rate)) + flexible.squares(|_| 0.5, 1);
        }
        [kinetic, of_gravity + self.potential]
    }

    /// The momentum of all bodies in ground axes, the angular one about the ground's origin.
    pub fn momentum(&mut self) -> Spatial<Expr> {
        let of_deformation = self.elastic.iter().fold(Spatial::ZERO, |sum, flexible| {
            let pose = self.tree.absolute(self.tree.site(flexible.frame())).pose;
            sum + pose.wrench_outwards(flexible.momentum(|channel| channel.rate))
        });
        self.tree.link_inertias().into_iter().enumerate().fold(of_deformation, |sum, (link, inertia)| {
            let motion = self.tree.path(link, 0);
            sum + motion.pose.wrench_outwards(inertia.times(motion.velocity))
        })
    }

    /// The force on a unit mass at x in a frame, from gravity and the frame's motion, in its axes: the part that is
    /// the same everywhere, then the gradient by rows.
    pub fn force_field(&mut self, frame: Place) -> Vec<Expr> {
        let ((omega, acceleration), gravity) =
            (self.acceleration(frame), self.turn(self.gravity, Place::GROUND, frame));
        let gradient = Mat3::crossing(omega) * Mat3::crossing(-omega) + Mat3::crossing(-acceleration.angular);
        (gravity - acceleration.linear).0.into_iter().chain(gradient.entries()).collect()
    }

    /// The wrench that an elastic body, given by its frame, puts on each of its markers, in the marker's axes.
    pub fn marker_loads(&mut self, frame: usize) -> Vec<Spatial<Expr>> {
        let joints: Vec<usize> =
            (self.joint_count..self.joints.len()).filter(|&joint| self.joints[joint].from.body == frame).collect();
        joints.into_iter().map(|joint| self.reactions().wrenches[joint]).collect()
    }

    pub(crate) fn mass(&self) -> Expr {
        Expr::sum(self.bodies.iter().flat_map(|body| &body.masses).map(|mass| mass.mass))
    }

    /// A place's angular velocity and acceleration against the ground, in its own axes.
    fn acceleration(&mut self, place: Place) -> (Vec3<Expr>, Spatial<Expr>) {
        let site = self.tree.site(place);
        let (omega, link) = (self.tree.absolute(site).velocity.angular, self.tree.nodes[site.node].link);
        let centripetal = omega.cross(omega.cross(site.pose.rotation.transposed_times(site.pose.origin)));
        (omega, site.pose.motion_inwards(self.reactions().accelerations[link]) + Spatial::linear(centripetal))
    }
}
