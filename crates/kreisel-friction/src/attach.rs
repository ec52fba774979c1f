//! Puts a sliding contact into a machine.
//!
//! The patch belongs to the second body, and slides on the plane z = 0 of a place on the first. The motion of the two
//! places counts exactly, and the deformations are taken where the patch lies when the places coincide.

use crate::contact::grid::{Layout, RIGID};
use crate::contact::{Contact, Element, Laws, Normal};
use crate::{Patch, Surface};
use kreisel_multibody::{Builder, Fault, Force, Freedom, Gap, Measure, Place, Spatial, Vec3};
use kreisel_symbolic::{Expr, Scalar, Tape, variables};
use std::sync::Arc;

/// The share of the patch's size, and the angle, by which it may leave its place on a surface that deforms.
const STRAY: f64 = 0.02;

pub struct Side {
    pub name: String,
    pub place: Place,
    /// Unless it is rigid, with its modal coordinates.
    pub surface: Option<(Arc<dyn Surface>, Vec<Freedom>)>,
}

pub struct Sliding {
    pub sides: [Side; 2],
    pub patch: Patch<Expr>,
    /// Whether the second body lies towards −z.
    pub is_below: bool,
    /// The speed at which the first body's material is transported, and for a unit of it the motion of that material
    /// at the place.
    pub transport: (Expr, Spatial<Expr>),
    /// What the first surface's velocity has beside the motion of its body.
    pub running: Vec3<Expr>,
    pub normal: Normal,
    /// Each as a formula with its two variables: see [`Laws`].
    pub pressure: (Expr, [Expr; 2]),
    pub coefficient: (Expr, [Expr; 2]),
    pub has_tilt: bool,
}

pub struct Attached {
    pub contact: Arc<Contact>,
    pub constants: Vec<Expr>,
    pub inputs: Vec<Expr>,
    /// On the second body, in the axes of the first place.
    pub force_and_torque: Vec<Expr>,
}

/// The contact's frame against the first place.
struct Frame {
    /// Of its turn about z.
    cos: Expr,
    sin: Expr,
}

impl Frame {
    fn inwards(&self, Vec3([x, y, z]): Vec3<Expr>) -> Vec3<Expr> {
        Vec3([self.cos * x + self.sin * y, self.cos * y - self.sin * x, z])
    }

    /// The wrench that has these generalised forces, in the axes of the first place.
    fn wrench(&self, forces: &[Expr]) -> Spatial<Expr> {
        let back = Self { cos: self.cos, sin: -self.sin };
        Spatial {
            angular: back.inwards(Vec3([forces[2], -forces[1], forces[5]])),
            linear: back.inwards(Vec3([forces[3], forces[4], forces[0]])),
        }
    }
}

impl Sliding {
    /// With multipliers the patch must be fixed at once, for which `fix` gives the present value of a constant.
    pub fn attach<E>(
        self,
        builder: &mut Builder,
        part: &str,
        mut fix: impl FnMut(Expr) -> Result<f64, E>,
    ) -> Result<Result<Attached, Fault>, E> {
        let ([from, to], (speed, unit)) = (self.sides.each_ref().map(|side| side.place), self.transport);
        let origin = builder.measure(Measure::Position, to, from);
        let [along_x, along_y] = [0, 1].map(|k| builder.turn(Vec3::unit(k), to, from));
        let length = (along_x[0] * along_x[0] + along_x[1] * along_x[1]).sqrt();
        let frame = Frame { cos: along_x[0] / length, sin: along_x[1] / length };
        let material = builder.material(from);
        let [velocity, turning] =
            [Measure::Velocity, Measure::AngularVelocity].map(|measure| builder.measure(measure, to, material));
        let (velocity, heights) = (frame.inwards(velocity - self.running), [origin[2], along_x[2], along_y[2]]);
        let coordinates = || self.sides.iter().flat_map(|side| &side.surface).flat_map(|surface| &surface.1);
        let mut inputs: Vec<Expr> =
            heights.into_iter().chain([Expr::ZERO; 3]).chain(coordinates().filter_map(|own| own.position)).collect();
        inputs.extend(heights.map(|height| builder.rate_of(height)));
        inputs.extend([velocity[0], velocity[1], turning[2]].into_iter().chain(coordinates().map(|own| own.rate)));
        inputs.extend([speed].into_iter().chain(builder.omissions()));

        let mut further = variables(&[self.pressure.0, self.coefficient.0]);
        further.retain(|variable| !self.pressure.1.contains(variable) && !self.coefficient.1.contains(variable));
        let [pressure, coefficient] =
            [self.pressure, self.coefficient].map(|(law, own)| Tape::new(&[], &[&own[..], &further].concat(), &[law]));
        inputs.extend(&further);
        let (mut constants, nominal) = (Vec::new(), [-unit.linear[0], -unit.linear[1], -unit.angular[2]]);
        let layout = Layout { patch: self.patch.clone(), poses: [from, to].map(|place| place.pose.entries()), nominal }
            .map(|formula| {
                constants.push(formula);
                constants.len() - 1
            });
        let contact = Arc::new(Contact {
            layout,
            surfaces: self
                .sides
                .each_ref()
                .map(|side| (side.name.clone(), side.surface.as_ref().map(|surface| surface.0.clone()))),
            counts: self.sides.each_ref().map(|side| side.surface.as_ref().map_or(0, |surface| surface.1.len())),
            side: if self.is_below { -1.0 } else { 1.0 },
            normal: self.normal,
            has_tilt: self.has_tilt,
            laws: Laws { pressure, coefficient },
            further: further.len(),
            grids: Default::default(),
        });
        // Each elastic body with its entries of a motion.
        let ranges = [RIGID..RIGID + contact.counts[0], RIGID + contact.counts[0]..contact.width()];
        let elastic: Vec<_> = [from, to]
            .into_iter()
            .zip(ranges)
            .filter_map(|(place, range)| builder.elastic_index(place.body).zip((!range.is_empty()).then_some(range)))
            .collect();

        let mut of_constraints = Spatial::ZERO;
        if self.normal == Normal::Multipliers {
            let gaps =
                match contact.grid(&constants.iter().map(|&constant| fix(constant)).collect::<Result<Vec<_>, E>>()?) {
                    Ok(grid) => grid.mean_gaps(),
                    Err(fault) => return Ok(Err(Fault::new(part, fault.message, fault.remedy))),
                };
            for factors in (0..gaps.columns()).map(|cell| gaps.column(cell)) {
                let rigid: Vec<Expr> = factors[..RIGID].iter().map(|&factor| Expr::number(factor)).collect();
                let (height, wrench) = (
                    Expr::sum(rigid.iter().zip(heights).map(|(&factor, height)| factor * height)),
                    frame.wrench(&rigid),
                );
                let elastic = elastic.iter().map(|(index, range)| (*index, factors[range.clone()].to_vec())).collect();
                let force = builder.close_gap(part, Gap { from, to, rigid: (height, wrench), elastic });
                let remedy =
                    "press the bodies together, use fewer `cells`, or take a penalty or a layer, which may lift off";
                builder.require(
                    Fault::new(part, "the contact opens in a cell, which multipliers cannot follow", remedy),
                    force - f64::MIN_POSITIVE,
                );
                of_constraints = of_constraints + wrench * force;
                inputs.push(force);
            }
        }

        let outputs = builder.add_native(
            part,
            Arc::new(Element(contact.clone())),
            [constants.clone(), inputs.clone()],
            contact.width() + 2,
        );
        elastic.into_iter().for_each(|(index, range)| builder.add_modal_force(part, index, &outputs[range]));
        let (wrench, [closed, stuck]) = (frame.wrench(&outputs), [0, 1].map(|k| outputs[contact.width() + k]));
        builder.add_force(part, Force::Load { from, to, frame: from, wrench });
        builder.require_when_steady(
            Fault::new(part, "the contact is wholly open", "press the bodies together, and check `side`"),
            closed - f64::MIN_POSITIVE,
        );
        let remedy = "give it a speed, or leave out friction's velocity terms with `--without direction`";
        builder.require_when_steady(
            Fault::new(part, "the contact does not slide, and at zero speed friction has no linearisation", remedy),
            -stuck,
        );
        if contact.counts[0] > 0 {
            let fault = Fault::new(
                part,
                "the patch is not at its place on the surface that deforms",
                "let `from` and `to` coincide, and hold the second body against the friction",
            );
            builder.require(
                fault.clone(),
                self.patch.squared_size() * (STRAY * STRAY) - origin[0] * origin[0] - origin[1] * origin[1],
            );
            builder.require(fault, along_x[0] - STRAY.cos());
        }
        let fault = Fault::new(
            part,
            "the two planes of the contact are tilted by more than 10°",
            "let the z axes of `from` and `to` point the same way",
        );
        builder.require(fault, along_x.cross(along_y)[2] - 10_f64.to_radians().cos());
        let Spatial { angular, linear } = wrench + of_constraints;
        Ok(Ok(Attached { contact, constants, inputs, force_and_torque: [linear.0, angular.0].concat() }))
    }
}

impl Patch<Expr> {
    fn squared_size(&self) -> Expr {
        match &self.outline {
            crate::Outline::Sector { radii, .. } => radii[1] * radii[1],
            crate::Outline::Polygon(corners) => {
                let distances = corners
                    .iter()
                    .map(|own| Expr::sum((0..2).map(|k| (own[k] - corners[0][k]) * (own[k] - corners[0][k]))));
                distances.fold(Expr::ZERO, Expr::larger)
            }
        }
    }
}
