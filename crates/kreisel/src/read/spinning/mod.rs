//! A body of revolution in a machine: its spin, its markers and its unbalances.

mod markers;
mod recovery;

use super::checks::Rule;
use super::formula::Scope;
use super::{BodyEntry, Reader, locate, or_zero};
use crate::Result;
use crate::file::document::Item;
use crate::file::revolution_keys::COORDINATES;
use crate::file::units::{ANGLE, Dimension, FREQUENCY, INERTIA, LENGTH, MASS, NUMBER, TIME};
use crate::revolution::Revolution;
use kreisel_multibody::{Body, Coordinates, ElasticBody, Fault, Force, Freedom, Joint, Kind, Measure, Mechanism};
use kreisel_multibody::{Mass, Mat3, Place, Pose, RingMarker, Rotation, Spin, Vec3};
use kreisel_symbolic::{Expr, Scalar};
use std::ops::Range;
use std::sync::Arc;

/// The hidden outputs of each body.
const SHOWN: usize = 8;

/// A spinning body of a machine.
pub(crate) struct Spinning {
    pub revolution: Arc<Revolution>,
    /// The body of its frame that does not spin.
    pub carrier: usize,
    /// Its modal coordinates in the state, and among the rates.
    pub coordinates: Range<usize>,
    pub rates: Range<usize>,
    pub is_body_fixed: bool,
    /// From here on the shown values are χ, Ω, and the angular and linear velocity of the section's frame on the
    /// carrier, in its own axes.
    pub shown: usize,
}

/// The same while it is being read.
#[derive(Clone)]
pub(super) struct Entry {
    pub revolution: Arc<Revolution>,
    pub formulas: ElasticBody,
    pub spin: Spin,
    part: usize,
    pub item: Item,
}

fn constant_pose(pose: &Pose<f64>) -> Pose<Expr> {
    Pose {
        rotation: Mat3::from_fn(|i, j| Expr::number(pose.rotation[i][j])),
        origin: Vec3(pose.origin.0.map(Expr::number)),
    }
}

impl Reader<'_> {
    /// Adds the carrier, the bodies that turn on it, and those of the markers.
    pub(super) fn read_spinning(
        &mut self,
        scope: Scope,
        name: &str,
        body: &Item,
        bodies: &mut Vec<Body>,
    ) -> Result<BodyEntry> {
        let (item, given) = (body.require("revolution")?, self.ring_markers(scope, body)?);
        let interfaces = given.iter().flat_map(|marker| marker.interfaces.clone()).collect();
        let revolution = self.read_revolution(scope, name, body, interfaces)?;
        super::elastic::check_deforms(item, &revolution.modal)?;
        let (part, axes) = (self.label(&body.header()), constant_pose(&revolution.axes));
        let mut new_body = || {
            bodies.push(Body { part: part.clone(), masses: Vec::new() });
            bodies.len() - 1
        };
        let [carrier, turning, frame] = [(); 3].map(|()| new_body());
        let mut entry =
            BodyEntry { index: carrier, markers: Default::default(), floats: revolution.revolved.rigid > 0 };
        let (mut markers, mut first) = (Vec::new(), 0);
        for (marker, (marker_name, written)) in given.iter().zip(body.entries("markers")?) {
            let [anchor, material] = [(); 2].map(|()| new_body());
            let place = if marker.spins { material } else { new_body() };
            let on_ring = axes.rotation * Rotation::Turns(vec![(Vec3::unit(2), Expr::number(marker.angle))]).matrix();
            let rotation = on_ring.transposed() * self.constant_rotation(scope, written.get("rotation"))?;
            entry
                .markers
                .insert(marker_name.to_owned(), Place { body: place, pose: Pose { rotation, ..Pose::IDENTITY } });
            markers.push(RingMarker {
                part: self.label(written),
                name: format!("{name}.{marker_name}"),
                stations: first..first + marker.interfaces.len(),
                along: Expr::ZERO,
                angle: marker.angle,
                spins: marker.spins,
                bodies: [anchor, material, place],
            });
            first += marker.interfaces.len();
        }

        let mut angle = Freedom::coordinate(format!("{name}_spin"), Kind::Angle);
        if let Some(motion) = item.get("motion") {
            let formula = self.value(scope, motion, ANGLE)?;
            self.restrict(motion, &[formula], &[self.time], "parameters and time")?;
            angle.motion = Some(formula);
        }
        self.declare_freedom(&angle, &body.header())?;
        let numbered =
            |item: &Item| item.choice(COORDINATES).or_else(|error| self.count(scope, item, 0..=2).or(Err(error)));
        let choice = item.get("coordinates").map_or(Ok(0), numbered)?;
        bodies[turning].masses.extend(self.added_mass(scope, item, axes)?);
        let spin = Spin {
            angle,
            carrier: Place { body: carrier, pose: axes },
            turning,
            waves: revolution.revolved.waves.clone(),
            coordinates: [Coordinates::NonSpinning, Coordinates::BodyFixed, Coordinates::RotorApproximation][choice],
            markers,
        };
        let formulas = ElasticBody::new(name, part, revolution.modal.clone(), frame);
        self.spinning
            .insert(name.to_owned(), Entry { revolution, formulas, spin, part: scope.part, item: body.clone() });
        Ok(entry)
    }

    /// The constant under one key and the pair under another. None may be negative, and each is 0 where absent.
    fn one_and_pair(
        &mut self,
        scope: Scope,
        item: &Item,
        [one, pair]: [&str; 2],
        dimensions: [Dimension; 3],
    ) -> Result<[Expr; 3]> {
        let [first, second] =
            item.get(pair).map(Item::array).transpose()?.map_or([None; 2], |both| both.each_ref().map(Some));
        let mut values = [Expr::ZERO; 3];
        for (k, given) in [item.get(one), first, second].into_iter().enumerate() {
            let Some(given) = given else { continue };
            values[k] = self.constant(scope, given, dimensions[k])?;
            self.check(given, &[values[k]], Rule::NotNegative)?;
        }
        Ok(values)
    }

    fn added_mass(&mut self, scope: Scope, item: &Item, centre: Pose<Expr>) -> Result<Option<Mass>> {
        let values = self.one_and_pair(scope, item, ["added_mass", "added_inertia"], [MASS, INERTIA, INERTIA])?;
        let tensor = Mat3::diagonal(Vec3([values[2], values[2], values[1]]));
        Ok((values != [Expr::ZERO; 3]).then_some(Mass { mass: values[0], tensor, centre }))
    }

    /// Once the joints are known: reads where markers are on their paths, and checks what holds each body.
    pub(super) fn complete_spinning(&mut self, joints: &[Joint]) -> Result<Vec<ElasticBody>> {
        let coordinates = joints.iter().flat_map(|joint| &joint.freedoms).filter_map(|freedom| freedom.position);
        let (allowed, mut bodies): (Vec<Expr>, _) = (coordinates.chain([self.time]).collect(), Vec::new());
        let at = |body: usize| joints.iter().filter(move |joint| [joint.from.body, joint.to.body].contains(&body));
        for Entry { revolution, formulas, mut spin, part, item } in self.spinning.clone().into_values() {
            for (marker, (_, written)) in spin.markers.iter_mut().zip(item.entries("markers")?) {
                let Some(along) = written.get("along") else { continue };
                marker.along = self.value(Scope::of(part), along, NUMBER)?;
                self.restrict(along, &[marker.along], &allowed, "parameters, time and the joints' coordinates")?;
                if let Some(joint) = at(marker.bodies[2]).next() {
                    let fault =
                        Fault::new(&joint.part, "a joint cannot hold a marker that has a path", "use a bushing");
                    return Err(locate(&self.locations, &fault));
                }
            }
            let still = spin.markers.iter().filter(|marker| !marker.spins).map(|marker| marker.bodies[2]);
            let holding: Vec<&Joint> = still.chain([spin.carrier.body]).flat_map(at).collect();
            if let ([joint], None) = (&holding[..], spin.angle.motion)
                && joint.quaternion.is_some()
            {
                let message =
                    format!("this joint lets `{}` turn about its axis, which its spin does already", revolution.name);
                return Err(locate(
                    &self.locations,
                    &Fault::new(&joint.part, message, "use a joint of type `gimbal` or `universal`"),
                ));
            }
            at(spin.carrier.body)
                .filter(|joint| joint.freedoms.len() + 1 < revolution.revolved.rigid)
                .for_each(|joint| self.warn_of_floating_frame(joint, &revolution.name));
            bodies.push(ElasticBody { spin: Some(spin), ..formulas });
        }
        Ok(bodies)
    }

    /// ζ, α and β, if they depend on parameters. They are then forces, so that a change needs no new reduction.
    pub(super) fn varying_damping(&mut self, scope: Scope, item: &Item) -> Result<Option<[Expr; 3]>> {
        let factors = self.one_and_pair(scope, item, ["damping_ratio", "rayleigh"], [NUMBER, FREQUENCY, TIME])?;
        if let Some(ratio) = item.get("damping_ratio").filter(|_| factors[0].as_number().is_none()) {
            self.check(ratio, &[factors[0], Expr::ONE], Rule::Ordered("this is more than critical damping"))?;
        }
        Ok(factors.iter().any(|factor| factor.as_number().is_none()).then_some(factors))
    }

    pub(super) fn damp_spinning(&mut self) -> Result<()> {
        for (index, Entry { formulas, part, item, .. }) in
            (self.elastic.len()..).zip(self.spinning.clone().into_values())
        {
            let Some([ratio, alpha, beta]) = self.varying_damping(Scope::of(part), item.require("revolution")?)? else {
                continue;
            };
            let rates = self.builder().material_rates(index).into_iter().zip(&formulas.modal.stiffness);
            let forces: Vec<Expr> = rates
                .map(|(rate, &stiffness)| -rate * (ratio * (2.0 * stiffness.sqrt()) + alpha + beta * stiffness))
                .collect();
            self.builder().add_modal_force(&formulas.part, index, &forces);
        }
        Ok(())
    }

    pub(super) fn unbalance(&mut self, scope: Scope, item: &Item) -> Result<Force> {
        let (to, amount) = (item.require("to")?, self.ruled(scope, item, "amount", MASS * LENGTH, Rule::NotNegative)?);
        let angle = item.get("angle").map(|angle| self.constant(scope, angle, ANGLE)).transpose()?;
        let place = self.place(scope, to)?;
        self.builder().unbalance(place, amount, or_zero(angle)).ok_or_else(|| {
            to.error("this is no place of a body of revolution")
                .help("name one of its markers; a rigid rotor takes a `center_of_mass` off its axis")
        })
    }

    /// See [`Spinning::shown`].
    pub(super) fn hidden_spins(&mut self) -> Vec<(String, Expr)> {
        let mut outputs = Vec::new();
        for Entry { spin, formulas, .. } in self.spinning.clone().into_values() {
            let [angular, linear] = [Measure::AngularVelocity, Measure::Velocity].map(|measure| {
                let velocity = self.builder().measure(measure, spin.carrier, Place::GROUND);
                self.builder().turn(velocity, Place::GROUND, spin.carrier).0
            });
            let shown = [or_zero(spin.angle.position), spin.angle.rate].into_iter().chain(angular).chain(linear);
            outputs.extend(shown.map(|formula| (formulas.part.clone(), formula)));
        }
        outputs
    }

    /// Their modal coordinates and their hidden outputs are the mechanism's last.
    pub(super) fn spinning_bodies(&self, mechanism: &Mechanism) -> Vec<Spinning> {
        let end = 2 * mechanism.prescribed().len() + mechanism.output_count();
        let places = mechanism
            .modal_coordinates()
            .skip(self.elastic.len())
            .zip((end - SHOWN * self.spinning.len()..).step_by(SHOWN));
        let body = |(entry, (coordinates, shown)): (&Entry, (Range<usize>, usize))| {
            let first = mechanism.rates().len() - (mechanism.positions().end - coordinates.start);
            Spinning {
                revolution: entry.revolution.clone(),
                carrier: entry.spin.carrier.body,
                rates: first..first + coordinates.len(),
                coordinates,
                is_body_fixed: entry.spin.coordinates == Coordinates::BodyFixed,
                shown,
            }
        };
        self.spinning.values().zip(places).map(body).collect()
    }
}
