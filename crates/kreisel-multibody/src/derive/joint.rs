//! A joint: the pose of its `to` frame in its `from` frame, as a formula in its coordinates and time.

use crate::{Kind, Place, Pose, Rotation, Spatial, Vec3};
use kreisel_symbolic::{Derivative, Expr, Graph, Scalar};

/// One way in which a joint moves.
#[derive(Clone, Debug)]
pub struct Freedom {
    pub name: String,
    pub rate_name: String,
    pub kind: Kind,
    /// `None` for a component of an angular velocity.
    pub position: Option<Expr>,
    pub rate: Expr,
    pub acceleration: Expr,
    /// The position as a formula in time, where it is prescribed.
    pub motion: Option<Expr>,
    /// The coordinate of another joint that this one is a copy of.
    pub leader: Option<Box<Freedom>>,
}

impl Freedom {
    pub fn coordinate(name: String, kind: Kind) -> Self {
        let [position, rate, acceleration] = [(); 3].map(|()| Expr::variable());
        Self {
            rate_name: format!("{name}_dot"),
            name,
            kind,
            position: Some(position),
            rate,
            acceleration,
            motion: None,
            leader: None,
        }
    }

    /// Its position, if it has one, its rate and its acceleration.
    pub(crate) fn variables(&self) -> impl Iterator<Item = Expr> + use<> {
        self.position.into_iter().chain([self.rate, self.acceleration])
    }

    /// Whether its acceleration is given. In an exact graph, a copy is replaced by its leader.
    pub(crate) fn is_prescribed(&self) -> bool {
        self.motion.is_some()
            || (Graph::is_exact() && self.leader.as_ref().is_some_and(|leader| leader.motion.is_some()))
    }

    pub fn angular_velocity(name: String) -> Self {
        Self { rate_name: name.clone(), position: None, ..Self::coordinate(name, Kind::Angle) }
    }
}

#[derive(Clone, Debug)]
pub struct Joint {
    pub part: String,
    pub from: Place,
    pub to: Place,
    pub translation: Vec3<Expr>,
    pub rotation: Rotation,
    pub freedoms: Vec<Freedom>,
    /// Those of other joints that it moves with. Unless they are prescribed, it must carry no mass.
    pub borrowed: Vec<Freedom>,
    /// The names and variables of a unit quaternion that the rotation consists of. The last three
    /// freedoms are then the angular velocity in the `to` frame.
    pub quaternion: Option<[(String, Expr); 4]>,
}

/// The motion of one frame against another, in its own axes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relative {
    pub pose: Pose<Expr>,
    pub velocity: Spatial<Expr>,
}

/// The motion of a frame that is shifted, and turned by the Rodrigues vector g. These closed forms are far shorter
/// than the matrix's derivatives.
pub(super) fn small_turn(shift: Vec3<Expr>, g: Vec3<Expr>, rate: &mut Derivative) -> Relative {
    let pose = Pose { rotation: Rotation::Quaternion([Expr::ONE, g[0], g[1], g[2]]).matrix(), origin: shift };
    let [shift, turn] = [shift, g].map(|vector| Vec3(vector.0.map(|x| rate.of(x))));
    let angular = turn.plus_cross(turn, g) * (Expr::number(2.0) / (g.dot(g) + 1.0));
    Relative { pose, velocity: Spatial { angular, linear: pose.rotation.transposed_times(shift) } }
}

impl Joint {
    pub fn fixed(part: &str, from: Place, to: Place) -> Self {
        Self {
            part: part.to_owned(),
            from,
            to,
            translation: Vec3::ZERO,
            rotation: Rotation::NONE,
            freedoms: Vec::new(),
            borrowed: Vec::new(),
            quaternion: None,
        }
    }

    /// Each coordinate with its derivative in time.
    pub(crate) fn position_rates(&self) -> Vec<(Expr, Expr)> {
        let mut rates: Vec<_> =
            self.freedoms.iter().filter_map(|freedom| Some((freedom.position?, freedom.rate))).collect();
        if let (Some(quaternion), Some(omega)) = (&self.quaternion, self.angular_velocity()) {
            let [w, x, y, z] = quaternion.each_ref().map(|(_, variable)| *variable);
            let (half, v) = (omega * Expr::number(0.5), Vec3([x, y, z]));
            rates.push((w, -v.dot(half)));
            rates.extend(v.0.into_iter().zip((half * w + v.cross(half)).0));
        }
        rates
    }

    /// Whether its coordinates are channels of an elastic body.
    pub(crate) fn leads_to_marker(&self) -> bool {
        self.freedoms.first().is_some_and(|freedom| freedom.kind == Kind::Modal)
    }

    fn angular_velocity(&self) -> Option<Vec3<Expr>> {
        let last_three = self.quaternion.as_ref().and(self.freedoms.last_chunk::<3>())?;
        Some(Vec3(last_three.each_ref().map(|freedom| freedom.rate)))
    }

    /// The motion of `to` against `from`, or the other way round.
    pub(crate) fn relative(&self, reversed: bool, rate: &mut Derivative) -> Relative {
        let mut pose = Pose { rotation: self.rotation.matrix(), origin: self.translation };
        if let (true, Rotation::Quaternion([_, x, y, z])) = (self.leads_to_marker(), &self.rotation) {
            let g = Vec3([*x, *y, *z]);
            if !reversed {
                return small_turn(self.translation, g, rate);
            }
            let [shift, turn] = [self.translation, g].map(|vector| Vec3(vector.0.map(|x| rate.of(x))));
            let factor = Expr::number(2.0) / (g.dot(g) + 1.0);
            let angular = -turn.plus_cross(g, turn) * factor;
            return Relative {
                pose: pose.inverse(),
                velocity: Spatial { angular, linear: self.translation.cross(angular) - shift },
            };
        }
        let mut angular = self.angular_velocity().unwrap_or_else(|| self.rotation.angular_velocity(rate));
        if reversed {
            (angular, pose) = (-(pose.rotation * angular), pose.inverse());
        }
        let linear = pose.rotation.transposed_times(Vec3(pose.origin.0.map(|x| rate.of(x))));
        Relative { pose, velocity: Spatial { angular, linear } }
    }
}

impl Relative {
    pub const REST: Self = Self { pose: Pose::IDENTITY, velocity: Spatial::ZERO };

    /// The motion for a unit value of one rate.
    pub fn column(&self, rate: Expr) -> Spatial<Expr> {
        let mut by_rate = Derivative::by(rate);
        Spatial::from_fn(|i| by_rate.of(self.velocity[i]))
    }

    /// The ordinary acceleration, for whatever v' the derivative in time assumes.
    pub fn acceleration(&self, rate: &mut Derivative) -> Spatial<Expr> {
        let second = Vec3(self.pose.origin.0.map(|x| {
            let first = rate.of(x);
            rate.of(first)
        }));
        Spatial {
            angular: Vec3(self.velocity.angular.0.map(|x| rate.of(x))),
            linear: self.pose.rotation.transposed_times(second),
        }
    }

    /// The same from the velocity, where that is the shorter formula.
    pub fn acceleration_by_velocity(&self, rate: &mut Derivative) -> Spatial<Expr> {
        Spatial::from_fn(|i| rate.of(self.velocity[i]))
            + Spatial::linear(self.velocity.angular.cross(self.velocity.linear))
    }

    /// The motion of a frame that moves against this one.
    pub fn then(&self, inner: &Self) -> Self {
        Self { pose: self.pose * inner.pose, velocity: inner.pose.motion_inwards(self.velocity) + inner.velocity }
    }

    /// The motion of a frame that is fixed in this one.
    pub fn carrying(&self, pose: Pose<Expr>) -> Self {
        self.then(&Self { pose, ..Self::REST })
    }
}
