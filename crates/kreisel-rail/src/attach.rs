//! Puts the two contacts of a wheelset into a machine.
//!
//! The rails are fixed to a place that travels with a guide, so their material flows backwards through it. Each wheel is
//! taken as rigid about the place that carries it. On an elastic wheelset that is a marker at the bottom of the rim,
//! whose shift, tilt and material velocity thus enter the geometry and the creepage.

use crate::contact::{Contact, Element, OUTPUTS};
use crate::{Guide, QUANTITIES};
use kreisel_multibody::{Builder, Fault, Force, Mat3, Measure, Place, Pose, Spatial, Vec3};
use kreisel_symbolic::{Derivative, Expr, Scalar, Unary, gradient, variables};
use std::sync::Arc;

/// The largest angle of attack, up to which the wheel's outline is accurate.
const YAW: f64 = 0.1;
/// How far a curve may take the rails from the straight line through their guide.
const SAG: f64 = 1e-4;
const SIDES: [&str; 2] = ["left", "right"];
const DERAILED: &str =
    "lower the speed, or check the track, the suspension and that `to` is the middle of the wheelset";

pub struct WheelRail {
    pub contact: Arc<Contact>,
    pub guide: Guide,
    /// In the middle between the rails' tops.
    pub rails: Place,
    /// For the left and the right wheel, the middle of the wheelset as that wheel sees it, with y along the axle.
    pub wheels: [Place; 2],
    pub friction: [Expr; 2],
    /// What the radius has more at the bottom of each wheel: formulas in time and the coordinates.
    pub out_of_round: [Expr; 2],
    /// The wheel load under which a centred axle is as high as the wheels' radius.
    pub preload: f64,
}

/// What a wheel shows.
pub struct Wheel {
    /// On the wheel, and about the middle of the wheelset, in the axes of the rails.
    pub wrench: Spatial<Expr>,
    /// Along the track.
    pub distance: Expr,
    /// See [`QUANTITIES`].
    pub quantities: [Expr; QUANTITIES.len()],
}

/// How far ahead of its centre a wheel that is out of round is lowest: the slope of the gain over the angle of rolling.
fn lead(builder: &mut Builder, gain: Expr, turning: Expr) -> Expr {
    let (rate, coordinates) = (builder.rate_of(gain), variables(&[gain]));
    let slopes = gradient(rate, |variable| !coordinates.contains(&variable)).into_iter();
    let pairs = slopes.map(|(variable, slope)| [slope, Derivative::by(variable).of(turning)]);
    let mut pairs: Vec<[Expr; 2]> = pairs.filter(|pair| !pair[1].is_zero()).collect();
    // A formula in time has that slope only while the wheel turns.
    pairs.extend(pairs.is_empty().then_some([rate, turning]));
    Expr::sum(pairs.iter().map(|&[a, b]| a * b)) / (Expr::sum(pairs.iter().map(|&[_, b]| b * b)) + 1e-12)
}

impl WheelRail {
    pub fn attach(&self, builder: &mut Builder, part: &str) -> [Wheel; 2] {
        let top = self.contact.pair.radius - self.contact.height(self.preload);
        let wheels = [0, 1].map(|index| self.attach_wheel(builder, part, index, top));
        // One wheel drops just after the other has climbed. Where one step holds both, the cause comes first.
        for ((_, on_tread), name) in wheels.iter().zip(SIDES) {
            let message = format!("the {name} wheel derails: it has dropped between the rails");
            builder.require(Fault::new(part, message, DERAILED), *on_tread);
        }
        wheels.map(|(wheel, _)| wheel)
    }

    /// Also gives how far the rail's top is from the wheel's outer edge.
    fn attach_wheel(&self, builder: &mut Builder, part: &str, index: usize, top: f64) -> (Wheel, Expr) {
        let (pair, track, side) = (&self.contact.pair, &self.guide.track, [1.0, -1.0][index]);
        let (middle, offset) = (self.wheels[index], Vec3::unit(1) * Expr::number(side * pair.wheel_offset));
        let wheel = Place { pose: middle.pose * Pose { origin: offset, ..Pose::IDENTITY }, ..middle };
        let (centre, axle) =
            (builder.measure(Measure::Position, wheel, self.rails), builder.turn(Vec3::unit(1), wheel, self.rails));
        let ahead = builder.measure(Measure::Position, wheel, Place { body: self.guide.body, pose: Pose::IDENTITY })[0];
        let (speed, curvature) = (builder.rate_of(self.guide.distance), track.curvature(self.guide.distance));
        let (material, carried) = (builder.material(wheel), Vec3::unit(2) * (speed * curvature));
        let [velocity, turning] =
            [Measure::Velocity, Measure::AngularVelocity].map(|what| builder.measure(what, material, self.rails));
        let (velocity, turning) = ((velocity + Vec3::unit(0) * speed).plus_cross(carried, centre), turning + carried);

        // The rows are the axes of this rail where it is, mirrored to those of a left one.
        let distance = self.guide.distance + ahead;
        let [y, z, sideways, climb, cross_level] = track.flaws(side, distance);
        let along = Vec3([Expr::ONE, sideways, climb]).normalised();
        let up = along.cross(Vec3([-sideways, Expr::ONE, cross_level / (2.0 * pair.rail_offset)])).normalised();
        let (sign, across) = (Expr::number(side), up.cross(along));
        let axes = Mat3([along, across * sign, up]);
        let place = axes * Vec3([Expr::ZERO, centre[1] - y - side * pair.rail_offset, centre[2] - z - top]);
        let (axle, gain) = (axes * axle * sign, self.out_of_round[index]);
        let inputs = [
            &[place[1], place[2], axle[0], axle[2]][..],
            &(axes * velocity).0,
            &(axes * turning * sign).0,
            &[self.friction[index], gain, lead(builder, gain, turning[1])],
        ];
        let element = Arc::new(Element(self.contact.clone()));
        let outputs = builder.add_native(part, element, [Vec::new(), inputs.concat()], OUTPUTS);
        let [linear, angular] = [0, 3].map(|first| axes.transposed_times(Vec3([0, 1, 2].map(|k| outputs[first + k]))));
        let wrench = Spatial { linear, angular: angular * sign };
        builder.add_force(part, Force::Load { from: self.rails, to: wheel, frame: self.rails, wrench });

        let ([inner, outer], name) = (pair.bounds(), SIDES[index]);
        let mut require =
            |message: String, remedy: &str, margin: Expr| builder.require(Fault::new(part, message, remedy), margin);
        require(format!("the {name} wheel derails: it has climbed over its rail"), DERAILED, -(place[1] + inner));
        let square = axle[0] * axle[0];
        require(
            format!("the {name} wheel derails: it is turned by more than {YAW} rad"),
            DERAILED,
            -square + YAW * YAW,
        );
        require(
            format!("the {name} wheel derails: its axle points the wrong way"),
            "let y of `to` point left",
            axle[1],
        );
        let sag = ahead * ahead * curvature * 0.5;
        let remedy = "give each wheelset its own joint of type `track`, with `ahead`";
        require("in a curve, the wheelset is too far from its guide".to_owned(), remedy, -sag * sag + SAG * SAG);

        let mut quantities: [Expr; QUANTITIES.len()] = std::array::from_fn(|k| outputs[6 + k]);
        quantities[4] = quantities[4].apply(Unary::Asin);
        let arm = builder.turn(offset, middle, self.rails);
        let wrench = Spatial { angular: wrench.angular.plus_cross(arm, linear), linear };
        (Wheel { wrench, distance, quantities }, place[1] + outer)
    }
}
