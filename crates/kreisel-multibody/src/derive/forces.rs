//! Force elements: their loads, their potential, and the power of what has none.

use super::joint::Relative;
use crate::{Builder, Fault, Freedom, Mat3, Place, Spatial, Vec3};
use kreisel_symbolic::{Binary, Expr, FREE, Scalar, Table};
use std::sync::Arc;

/// A force that resists a deflection or its rate.
#[derive(Clone, Debug)]
pub enum Law {
    Linear(Expr),
    Curve(Arc<Table>),
}

/// Dry friction on one freedom. In sliding it gives `constant + across·|F⊥| + along·|F∥|`, from the
/// joint's reaction force across and along the freedom's axis.
#[derive(Clone, Debug)]
pub struct Friction {
    pub constant: Expr,
    pub across: Expr,
    pub along: Expr,
    /// What it holds at rest, over what it gives in sliding.
    pub static_factor: Expr,
}

/// Elastic end stops. Beyond a limit they push back with k·depth + c·depth', and never pull.
#[derive(Clone, Debug)]
pub struct Stops {
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    pub stiffness: Expr,
    pub damping: Expr,
}

/// What an element does along a line or on a coordinate. All given terms add up.
#[derive(Clone, Debug, Default)]
pub struct Action {
    /// A spring, with the length or position at which it is relaxed.
    pub spring: Option<(Law, Expr)>,
    pub damper: Option<Law>,
    pub stops: Option<Stops>,
    /// Any further force, positive where it increases the length or coordinate.
    pub push: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Force {
    Line {
        from: Place,
        to: Place,
        action: Action,
    },
    /// A damper against the whole relative velocity of two points, not only the part along their line.
    PointDamper {
        from: Place,
        to: Place,
        damping: Expr,
    },
    Joint {
        freedom: Freedom,
        action: Action,
    },
    /// Springs and dampers on the Cardan angles and the shifts of `to` in `from`.
    Bushing {
        from: Place,
        to: Place,
        stiffness: Spatial<Expr>,
        damping: Spatial<Expr>,
    },
    /// Matrices on the shift of `to` in `from` and on its rate.
    Bearing {
        from: Place,
        to: Place,
        stiffness: Mat3<Expr>,
        damping: Mat3<Expr>,
    },
    /// A wrench in the axes of `frame`; `from` takes the opposite one. Unlike the others, it acts on the material that
    /// spins through a place.
    Load {
        from: Place,
        to: Place,
        frame: Place,
        wrench: Spatial<Expr>,
    },
    Friction {
        freedom: Freedom,
        friction: Friction,
    },
}

pub(crate) struct FrictionTerm {
    pub part: String,
    pub freedom: Freedom,
    pub friction: Friction,
    /// A variable: the force is found by iteration.
    pub force: Expr,
}

impl Builder {
    /// Returns the element's force: a line element's tension, a generalised force, or force and
    /// torque on `to` (in the axes of `from` for a bushing, bearing or point damper, of `frame` for a load).
    pub fn add_force(&mut self, part: &str, force: Force) -> Vec<Expr> {
        let force_then_torque = |wrench: Spatial<Expr>| [wrench.linear.0, wrench.angular.0].concat();
        self.has_other_share = matches!(force, Force::Load { .. } | Force::Friction { .. });
        let result = match force {
            Force::Line { from, to, action } => vec![-self.add_line(part, from, to, &action)],
            Force::PointDamper { from, to, damping } => self.add_point_damper(from, to, damping).0.to_vec(),
            Force::Joint { freedom, action } => {
                let force = self.act(&action, freedom.position.unwrap_or(Expr::ZERO), freedom.rate);
                self.applied.push(freedom.rate, force);
                vec![force]
            }
            Force::Bushing { from, to, stiffness, damping } => {
                force_then_torque(self.add_bushing(part, from, to, stiffness, damping))
            }
            Force::Bearing { from, to, stiffness, damping } => {
                self.add_bearing([from, to], stiffness, damping).0.to_vec()
            }
            Force::Load { from, to, frame, wrench } => {
                let [from, to, frame] =
                    [self.material(from), self.material(to), frame].map(|place| self.tree.site(place));
                let local = wrench.turned(self.tree.between(frame, to).pose.rotation.transposed());
                let relative = self.tree.between(from, to);
                self.applied.apply_between([from, to], &relative.pose, local);
                self.power += local.dot(relative.velocity);
                force_then_torque(wrench)
            }
            Force::Friction { freedom, friction } => {
                let force = Expr::variable();
                self.applied.push(freedom.rate, force);
                self.power += force * freedom.rate;
                self.frictions.push(FrictionTerm { part: part.to_owned(), freedom, friction, force });
                vec![force]
            }
        };
        self.has_forces = true;
        self.other_forces.extend(self.has_other_share.then(|| part.to_owned()));
        self.formulas.push((part.to_owned(), result.clone()));
        result
    }

    /// The distance of two places and its rate.
    pub fn line(&mut self, from: Place, to: Place) -> [Expr; 2] {
        let relative = self.tree.between(self.tree.site(from), self.tree.site(to));
        let (length, direction) = line(&relative);
        [length, direction.dot(relative.velocity.linear)]
    }

    /// The force of an action at this position and rate. Its energy is booked.
    fn act(&mut self, action: &Action, position: Expr, rate: Expr) -> Expr {
        let mut without_potential =
            action.push.unwrap_or(Expr::ZERO) - action.damper.as_ref().map_or(Expr::ZERO, |law| law.at(rate));
        let mut with_potential = Expr::ZERO;
        self.has_other_share |= action.push.is_some_and(|push| !push.is_zero());
        match &action.damper {
            Some(law) if self.are_constant(&[law.factor()]) => self.dissipation += law.integral(rate),
            law => self.has_other_share |= law.is_some(),
        }
        match &action.spring {
            Some((law, rest)) if self.are_constant(&[law.factor(), *rest]) => {
                self.potential += law.integral(position - *rest);
                with_potential = -law.at(position - *rest);
            }
            Some((law, rest)) => {
                without_potential -= law.at(position - *rest);
                self.has_other_share = true;
            }
            None => {}
        }
        for (stops, limit, outwards) in
            action.stops.iter().flat_map(|stops| [(stops, stops.lower, -1.0), (stops, stops.upper, 1.0)])
        {
            let Some(limit) = limit else { continue };
            let depth = (position - limit) * outwards;
            let pressure = (stops.stiffness * depth + stops.damping * rate * outwards).larger(Expr::ZERO);
            let mut elastic = Expr::ZERO;
            if self.are_constant(&[stops.stiffness, limit]) {
                elastic = stops.stiffness * depth.larger(Expr::ZERO);
                self.potential += elastic * depth * 0.5;
            }
            self.has_other_share |= elastic.is_zero() || !stops.damping.is_zero();
            with_potential -= elastic * outwards;
            without_potential -= (depth.if_positive(pressure, Expr::ZERO) - elastic) * outwards;
        }
        self.power += without_potential * rate;
        with_potential + without_potential
    }

    fn add_line(&mut self, part: &str, from: Place, to: Place, action: &Action) -> Expr {
        let sites = [from, to].map(|place| self.tree.site(place));
        let relative = self.tree.between(sites[0], sites[1]);
        let (length, direction) = line(&relative);
        let rate = direction.dot(relative.velocity.linear);
        let (total, force) = match &action.spring {
            // A spring of no length pulls with k·r, which is smooth where its ends meet.
            Some((Law::Linear(stiffness), rest)) if rest.is_zero() && self.are_constant(&[*stiffness]) => {
                let offset = relative.pose.rotation.transposed_times(relative.pose.origin);
                self.potential += *stiffness * offset.dot(offset) * 0.5;
                let rest = self.act(&Action { spring: None, ..action.clone() }, length, rate);
                (rest - *stiffness * length, direction * rest - offset * *stiffness)
            }
            _ => {
                let total = self.act(action, length, rate);
                self.lines.push((part.to_owned(), [length, total]));
                (total, direction * total)
            }
        };
        self.applied.apply_between(sites, &relative.pose, Spatial::linear(force));
        total
    }

    fn add_point_damper(&mut self, from: Place, to: Place, damping: Expr) -> Vec3<Expr> {
        let sites = [from, to].map(|place| self.tree.site(place));
        let motions = sites.map(|site| self.tree.absolute(site));
        let [of_from, of_to] = motions.map(|motion| motion.pose.rotation * motion.velocity.linear);
        let force = (of_from - of_to) * damping;
        self.applied.apply(sites[0], Spatial::linear(-motions[0].pose.rotation.transposed_times(force)));
        self.applied.apply(sites[1], Spatial::linear(motions[1].pose.rotation.transposed_times(force)));
        self.power += force.dot(of_to - of_from);
        self.has_other_share = !self.are_constant(&[damping]);
        if !self.has_other_share {
            self.dissipation += force.dot(of_from - of_to) * 0.5;
        }
        motions[0].pose.rotation.transposed_times(force)
    }

    fn add_bushing(
        &mut self,
        part: &str,
        from: Place,
        to: Place,
        stiffness: Spatial<Expr>,
        damping: Spatial<Expr>,
    ) -> Spatial<Expr> {
        let sites = [from, to].map(|place| self.tree.site(place));
        let Relative { pose, velocity } = self.tree.between(sites[0], sites[1]);
        let (r, velocity) = (pose.rotation, velocity.turned(pose.rotation));
        let deflection = Spatial { angular: cardan_angles(&r), linear: pose.origin };
        // The rates of the Cardan angles are this matrix times the angular velocity in `from`.
        let cos_squared = r[1][2] * r[1][2] + r[2][2] * r[2][2];
        let mut margins: Vec<Expr> =
            [0, 2].into_iter().filter(|&i| !stiffness[i].is_zero()).map(|i| deflection[i].cos() + 0.999).collect();
        if stiffness.angular != Vec3::ZERO || damping.angular != Vec3::ZERO {
            margins.extend([cos_squared - 1e-4, r[0][0].larger(r[2][2])]);
        }
        let fault = Fault::new(
            part,
            "the bushing has turned beyond the range of its angles: ±90° about y, or ±180° about x and z",
            "use a joint with a joint force for a large turn",
        );
        self.validity.extend(margins.into_iter().map(|margin| (fault.clone(), margin)));
        let last = Vec3([Expr::ZERO, r[1][2], r[2][2]]) * (Expr::ONE / cos_squared);
        let middle = Vec3([Expr::ZERO, r[2][2], -r[1][2]]) * (Expr::ONE / cos_squared.sqrt());
        let to_rates = Mat3([Vec3::unit(0) - last * r[0][2], middle, last]);
        let rates = Spatial { angular: to_rates * velocity.angular, ..velocity };
        let along = Spatial::from_fn(|i| {
            let action = Action {
                spring: Some((Law::Linear(stiffness[i]), Expr::ZERO)),
                damper: Some(Law::Linear(damping[i])),
                ..Action::default()
            };
            self.act(&action, deflection[i], rates[i])
        });
        let wrench = Spatial { angular: to_rates.transposed_times(along.angular), ..along };
        self.applied.apply_between(sites, &pose, wrench.turned(r.transposed()));
        wrench
    }
}

impl Law {
    fn factor(&self) -> Expr {
        if let Self::Linear(factor) = self { *factor } else { Expr::ONE }
    }

    /// From zero to `x`.
    fn integral(&self, x: Expr) -> Expr {
        match self {
            Self::Linear(factor) => *factor * x * x * 0.5,
            Self::Curve(table) => x.look_up(table, -1, Expr::number(FREE)) - table.evaluate(0.0, -1, FREE),
        }
    }

    fn at(&self, x: Expr) -> Expr {
        match self {
            Self::Linear(factor) => *factor * x,
            Self::Curve(table) => x.look_up(table, 0, Expr::number(FREE)),
        }
    }
}

/// The distance, and the direction from `from` to `to` in the axes of `to`, which is zero where they meet.
fn line(relative: &Relative) -> (Expr, Vec3<Expr>) {
    let length = relative.pose.origin.length();
    (
        length,
        relative.pose.rotation.transposed_times(relative.pose.origin) * (Expr::ONE / (length + Expr::guard(1e-150))),
    )
}

/// The angles about the moving x, y and z axes; the middle one lies within ±90°.
pub(crate) fn cardan_angles(r: &Mat3<Expr>) -> Vec3<Expr> {
    let middle = r[0][2].combine(Binary::Atan2, (r[1][2] * r[1][2] + r[2][2] * r[2][2]).sqrt());
    Vec3([(-r[1][2]).combine(Binary::Atan2, r[2][2]), middle, (-r[0][1]).combine(Binary::Atan2, r[0][0])])
}
