//! A spinning body of revolution, as an elastic body whose frame turns on a carrier that does not.
//!
//! The equations hold at one instant, so they may use any body-fixed frame. They take the one that has turned by the
//! present angle less δ: a variable that grows with the spin, and is put to zero once all derivatives are taken. In
//! that frame the modal coordinates are Q = T(χ) q, and no formula holds the angle χ (Kaiser, *Modellierung eines
//! rotierenden elastischen Radsatzes*, with Q in place of his q).
//!
//! A marker is anchored in the material that is at its place at that instant. The place slides over the material from
//! there, by a joint that is a series of second order in δ; no acceleration needs more.

use super::elastic::{Flexible, Sextet};
use super::joint::{Relative, small_turn};
use crate::{Body, Builder, Fault, Force, Freedom, Joint, Mass, Mat3, Place, Pose, Rotation, Spatial, Vec3};
use kreisel_symbolic::{Derivative, Expr, Scalar, substitute, variables};
use kreisel_vibration::{ModalBody, Quadratic};
use std::array::from_fn;
use std::ops::Range;

/// What the modal coordinates belong to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coordinates {
    NonSpinning,
    BodyFixed,
    /// The deformation knows nothing of the spin, which only gives the moment of a rigid gyroscope.
    RotorApproximation,
}

#[derive(Clone)]
pub struct Spin {
    pub angle: Freedom,
    /// The frame of the modal body, whose z is the axis, on the carrier.
    pub carrier: Place,
    /// A body that turns with the spin, and is where the carrier is.
    pub turning: usize,
    /// The wave number of each coordinate; those above zero stand in pairs.
    pub waves: Vec<usize>,
    pub coordinates: Coordinates,
    pub markers: Vec<RingMarker>,
}

/// Its frames have the axes r, φ and z.
#[derive(Clone)]
pub struct RingMarker {
    pub part: String,
    pub name: String,
    /// Among the modal body's markers: one, or several at equal distances along a path.
    pub stations: Range<usize>,
    /// Its place on that path, from 0 to 1: a formula in time and the joints' coordinates.
    pub along: Expr,
    pub angle: f64,
    pub spins: bool,
    /// The bodies of its anchor, of the material at its place, and of the place. The last two are one if it spins.
    pub bodies: [usize; 3],
}

/// A spin with what stands for the instant.
#[derive(Clone)]
pub(crate) struct Spinning {
    pub spin: Spin,
    /// δ
    pub turned: Expr,
    /// Each variable that is zero at the instant, with its derivative.
    pub vanishing: Vec<(Expr, Expr)>,
    /// What is added to cos χ and sin χ in unbalances.
    pub phase: [Expr; 2],
    /// For each marker and station, the first of its sextets.
    firsts: Vec<Vec<usize>>,
}

const Z: usize = 2;

fn turn(angle: Expr) -> Rotation {
    Rotation::Turns(vec![(Vec3::unit(Z), angle)])
}

fn turned(angle: Expr) -> Pose<Expr> {
    Pose { rotation: turn(angle).matrix(), ..Pose::IDENTITY }
}

/// The weight of each of so many stations at equal distances from 0 to 1.
fn weights(count: usize, along: Expr) -> Vec<Expr> {
    let factor = |i: usize, j: usize| (along * (count - 1) as f64 - j as f64) / (i as f64 - j as f64);
    (0..count).map(|i| (0..count).filter(|&j| j != i).fold(Expr::ONE, |weight, j| weight * factor(i, j))).collect()
}

/// The factors of coordinates with these `waves` that give at an angle what `at_zero` gives at φ = 0, for a quantity in
/// the axes r, φ and z.
pub fn at_angle<S: Scalar>(waves: &[usize], at_zero: &[f64], angle: S) -> Vec<S> {
    let mut factors: Vec<S> = at_zero.iter().map(|&factor| S::number(factor)).collect();
    for (first, &k) in waves.iter().enumerate().filter(|entry| *entry.1 > 0).step_by(2) {
        let (phase, [a, b]) = (angle * S::number(k as f64), [factors[first], factors[first + 1]]);
        (factors[first], factors[first + 1]) = (a * phase.cos() - b * phase.sin(), a * phase.sin() + b * phase.cos());
    }
    factors
}

/// The derivative of such factors by the angle.
pub fn by_angle(waves: &[usize], factors: &[f64]) -> Vec<f64> {
    let mut slope = vec![0.0; factors.len()];
    crate::modal::Pairs::new(waves).add_turned(&mut slope, 1.0, factors);
    slope
}

impl Spin {
    /// Whether a marker's angle in the frame of the modal coordinates is −χ, 0 or χ beyond its own.
    pub fn drift(&self, spins: bool) -> f64 {
        f64::from(spins) - f64::from(self.coordinates == Coordinates::BodyFixed)
    }

    fn highest_wave(&self) -> usize {
        self.waves.iter().copied().max().unwrap_or(0)
    }
}

impl RingMarker {
    fn is_on_axis(&self, modal: &ModalBody) -> bool {
        modal.markers[self.stations.clone()].iter().all(|station| station.position[0] == 0.0)
    }
}

impl Spinning {
    /// Adds the sextets that the markers need. One on the axis has its motion as it is. One that keeps its angle has the
    /// motion there and two derivatives by the angle. Any other has the factors of cos kφ and sin kφ.
    pub fn new(spin: Spin, modal: &ModalBody, sextets: &mut Vec<Sextet>) -> Self {
        let mut firsts = Vec::new();
        for (anchor, marker) in spin.markers.iter().enumerate() {
            let of_station = |station: usize| {
                let (first, at_zero) = (sextets.len(), modal.markers[station].motion.each_ref().map(|own| &own.linear));
                let mut push = |anchor: Option<usize>, factors: &[Vec<f64>; 6]| {
                    let motion = factors.clone().map(|linear| Quadratic { linear, quadratic: None });
                    sextets.push(Sextet { anchor, motion });
                };
                let slope = |factors: &[Vec<f64>; 6]| factors.each_ref().map(|own| by_angle(&spin.waves, own));
                if marker.is_on_axis(modal) {
                    push(Some(anchor), &at_zero.map(Vec::clone));
                } else if spin.drift(marker.spins) == 0.0 {
                    let there = at_zero.map(|own| at_angle(&spin.waves, own, marker.angle));
                    push(Some(anchor), &there);
                    push(None, &slope(&there));
                    push(None, &slope(&slope(&there)));
                } else {
                    for k in 0..=spin.highest_wave() {
                        let of_wave = |own: &Vec<f64>, factor: f64| {
                            own.iter()
                                .zip(&spin.waves)
                                .map(|(x, &wave)| if wave == k { x * factor } else { 0.0 })
                                .collect()
                        };
                        push(Some(anchor), &at_zero.map(|own| of_wave(own, 1.0)));
                        push(Some(anchor), &slope(&at_zero.map(|own| of_wave(own, 1.0 / k.max(1) as f64))));
                    }
                }
                first
            };
            firsts.push(marker.stations.clone().map(of_station).collect());
        }
        let turned = Expr::variable();
        Self {
            vanishing: vec![(turned, spin.angle.rate)],
            spin,
            turned,
            phase: [(); 2].map(|()| Expr::variable()),
            firsts,
        }
    }

    /// The present angle, which counts as constant.
    fn present(&self) -> Expr {
        self.spin.angle.position.unwrap_or(Expr::ZERO) - self.turned
    }

    fn is_approximate(&self) -> bool {
        self.spin.coordinates == Coordinates::RotorApproximation
    }

    /// Joins the frame to the carrier. In the approximation, the axial inertia goes to the turning body.
    pub fn add_frame(&self, part: &str, frame: usize, bodies: &mut [Body], joints: &mut Vec<Joint>) {
        let Spin { carrier, turning, angle, .. } = &self.spin;
        let turning = Place { body: *turning, ..*carrier };
        joints.push(Joint {
            rotation: turn(self.turned),
            freedoms: vec![angle.clone()],
            ..Joint::fixed(part, *carrier, turning)
        });
        let (base, frame) =
            (if self.is_approximate() { *carrier } else { turning }, Place { body: frame, pose: Pose::IDENTITY });
        joints.push(Joint {
            rotation: turn(-self.present() * self.spin.drift(false)),
            ..Joint::fixed(part, base, frame)
        });
        if self.is_approximate() {
            let axial = std::mem::replace(&mut bodies[frame.body].masses[0].tensor.0[Z].0[Z], Expr::ZERO);
            let tensor = Mat3::diagonal(Vec3::unit(Z) * axial);
            bodies[turning.body].masses.push(Mass { mass: Expr::ZERO, tensor, centre: carrier.pose });
        }
    }

    /// A marker's point of the section and its motion, `beyond` the angle of its anchor and at `along`.
    fn shape(&self, flexible: &Flexible, index: usize, beyond: Expr, along: Expr) -> (Vec3<Expr>, [Expr; 6]) {
        let (marker, modal) = (&self.spin.markers[index], &flexible.body.modal);
        let angle = self.present() * self.spin.drift(marker.spins) + marker.angle + beyond;
        let factors = match self.spin.drift(marker.spins) {
            _ if marker.is_on_axis(modal) => vec![Expr::ONE],
            0.0 => vec![Expr::ONE, beyond, beyond * beyond * 0.5],
            _ => (0..=self.spin.highest_wave())
                .flat_map(|k| [(angle * k as f64).cos(), (angle * k as f64).sin()])
                .collect(),
        };
        let weights = weights(marker.stations.len(), along);
        let mean = |of_station: &dyn Fn(usize) -> Expr| {
            Expr::sum(weights.iter().enumerate().map(|(i, &weight)| weight * of_station(i)))
        };
        let motion = |station: usize, k: usize| {
            Expr::sum(
                factors
                    .iter()
                    .zip(self.firsts[index][station]..)
                    .map(|(&factor, sextet)| factor * flexible.motion(sextet)[k]),
            )
        };
        let [start, end] =
            [marker.stations.start, marker.stations.end - 1].map(|i| Vec3(modal.markers[i].position.map(Expr::number)));
        (start + (end - start) * along, from_fn(|k| mean(&|station| motion(station, k))))
    }

    /// Adds each marker's anchor, and the joints from there to its material and its place. `rate` is the derivative in
    /// time of the machine's own coordinates. Returns the joints of the anchors.
    pub fn add_markers(
        &mut self,
        flexible: &Flexible,
        (joints, machine): (&mut Vec<Joint>, usize),
        rate: &mut Derivative,
    ) -> Vec<usize> {
        let mut anchors = Vec::new();
        for (index, marker) in self.spin.markers.clone().into_iter().enumerate() {
            let (moved, speed) = (Expr::variable(), rate.of(marker.along));
            let moved = if speed.is_zero() { Expr::ZERO } else { moved };
            self.vanishing.extend((!moved.is_zero()).then_some((moved, speed)));
            let (point, motion) = self.shape(flexible, index, Expr::ZERO, marker.along - moved);
            let angle = self.present() * self.spin.drift(marker.spins) + marker.angle;
            // On the axis the motion is given in the frame's axes, so the turn comes last.
            let [before, after] =
                if marker.is_on_axis(&flexible.body.modal) { [Expr::ZERO, angle] } else { [angle, Expr::ZERO] };
            let from =
                Place { body: flexible.body.frame, pose: turned(before) * Pose { origin: point, ..Pose::IDENTITY } };
            anchors.push(joints.len());
            joints.push(flexible.anchor_joint(
                index,
                [from, Place { body: marker.bodies[0], pose: turned(-after) }],
                motion,
            ));

            let used = variables(&[marker.along]);
            let steering = joints[..machine].iter().flat_map(|joint| &joint.freedoms);
            let steering: Vec<Freedom> =
                steering.filter(|own| own.position.is_some_and(|x| used.contains(&x))).cloned().collect();
            for is_place in [true, false].into_iter().take(if marker.spins { 1 } else { 2 }) {
                let [from, to] =
                    [0, 1 + usize::from(is_place)].map(|k| Place { body: marker.bodies[k], pose: Pose::IDENTITY });
                let mut joint = Joint::fixed(&marker.part, from, to);
                let pace = f64::from(self.is_approximate()) - f64::from(is_place && !marker.spins);
                let is_joined =
                    joints[..machine].iter().any(|joint| [joint.from.body, joint.to.body].contains(&to.body));
                let slid =
                    if pace == 0.0 { Expr::ZERO } else { self.follow(&mut joint, &marker.name, is_joined) * pace };
                if is_place {
                    joint.borrowed.extend(steering.iter().cloned());
                }
                let changes =
                    [slid, if is_place { slid } else { Expr::ZERO }, if is_place { moved } else { Expr::ZERO }];
                (joint.translation, joint.rotation) = self.slide(flexible, index, marker.along - moved, changes);
                joints.push(joint);
            }
        }
        anchors
    }

    /// Lets a joint move with the spin, and returns its δ. The recursion needs a coordinate of its own for a joint that
    /// carries a mass.
    fn follow(&mut self, joint: &mut Joint, marker: &str, may_carry: bool) -> Expr {
        let angle = &self.spin.angle;
        if !may_carry || angle.motion.is_some() {
            joint.borrowed.push(angle.clone());
            return self.turned;
        }
        let (copy, turned) = (Freedom::coordinate(format!("{marker}.{}", angle.name), angle.kind), Expr::variable());
        self.vanishing.push((turned, copy.rate));
        joint.freedoms.push(Freedom { leader: Some(Box::new(angle.clone())), ..copy });
        turned
    }

    /// The pose, in the anchor, of a frame that has gone round the axis, round the deformation, and along the path by
    /// these small `changes`.
    fn slide(&self, flexible: &Flexible, index: usize, along: Expr, changes: [Expr; 3]) -> (Vec3<Expr>, Rotation) {
        let is_on_axis = self.spin.markers[index].is_on_axis(&flexible.body.modal);
        if changes[2].is_zero() && (is_on_axis || changes[0].is_zero()) {
            return (Vec3::ZERO, turn(changes[0]));
        }
        let steps = [(); 3].map(|()| Expr::variable());
        let mut by = Derivative::along(steps.into_iter().zip(changes));
        let (point, [x, y, z, a, b, c]) = self.shape(flexible, index, steps[1], along + steps[2]);
        let round = Relative { pose: turned(steps[0]), velocity: Spatial::unit(Z) * changes[0] };
        let deformed = small_turn(point + Vec3([x, y, z]), Vec3([a, b, c]) * Expr::number(0.5), &mut by);
        let (first, back) = if is_on_axis {
            (
                deformed.then(&round).velocity,
                turned(-self.present() * self.spin.drift(false) - self.spin.markers[index].angle).rotation,
            )
        } else {
            (round.then(&deformed).velocity, Mat3::IDENTITY)
        };
        let second = Spatial::from_fn(|k| by.of(first[k])) + Spatial::linear(first.angular.cross(first.linear));
        let series = substitute(&(first + second * Expr::number(0.5)).entries(), steps.map(|step| (step, Expr::ZERO)));
        let Spatial { angular, linear } = Spatial::from_fn(|k| series[k]).turned(back);
        (linear, Rotation::Quaternion([Expr::ONE, angular[0] * 0.5, angular[1] * 0.5, angular[2] * 0.5]))
    }

    /// Where a marker has left its path.
    pub fn validity(&self) -> impl Iterator<Item = (Fault, Expr)> {
        self.spin.markers.iter().filter(|marker| marker.stations.len() > 1).map(|marker| {
            let fault = Fault::new(
                &marker.part,
                "the marker has left its path",
                "keep `along` from 0 to 1, or lengthen the path",
            );
            (fault, marker.along * (Expr::ONE - marker.along) + 1e-9)
        })
    }
}

impl Builder {
    pub(crate) fn spinning(&self) -> impl Iterator<Item = &Spinning> {
        self.elastic.iter().filter_map(|flexible| flexible.spinning.as_ref())
    }

    /// The material that is at a place. It differs from the place where a body spins through it.
    pub fn material(&self, place: Place) -> Place {
        let twins = self.spinning().flat_map(|Spinning { spin, .. }| {
            spin.markers
                .iter()
                .map(|marker| [marker.bodies[2], marker.bodies[1]])
                .chain([[spin.carrier.body, spin.turning]])
        });
        twins.into_iter().find(|twins| twins[0] == place.body).map_or(place, |twins| Place { body: twins[1], ..place })
    }

    /// The force of a small mass with the first moment `amount`, at `angle` beyond the spin, on a marker. `None` if the
    /// place belongs to no spinning body.
    pub fn unbalance(&mut self, to: Place, amount: Expr, angle: Expr) -> Option<Force> {
        let holds = |own: &&Spinning| {
            own.spin.carrier.body == to.body || own.spin.markers.iter().any(|marker| marker.bodies[2] == to.body)
        };
        let Spinning { spin, phase, .. } = self.spinning().find(holds)?;
        let present = turned(spin.angle.position?).rotation.transposed()[0];
        let radial =
            Vec3([0, 1, 2].map(|k| {
                present[k] * (Expr::ONE - self.without_unbalance) + phase.get(k).copied().unwrap_or(Expr::ZERO)
            }));
        let (radial, rate) = (turned(angle).rotation * radial * amount, spin.angle.rate);
        // A force cannot depend on an acceleration that it causes.
        let change = if spin.angle.motion.is_some() { spin.angle.acceleration } else { Expr::ZERO };
        let force = radial * (rate * rate) - Vec3::unit(Z).cross(radial) * change;
        Some(Force::Load { from: Place::GROUND, to, frame: spin.carrier, wrench: Spatial::linear(force) })
    }
}
