//! Forces of type `wheel_rail`, and the outputs of their wheels.

mod irregularities;
mod profiles;
mod track;

pub(super) use track::Guides;

use super::Reader;
use super::checks::Rule;
use super::formula::{Quantity, Scope};
use crate::file::document::Item;
use crate::file::rail_keys::{CREEP_LAWS, WHEEL_QUANTITIES};
use crate::file::units::{ANGLE, Dimension, FORCE, LENGTH, NUMBER, PRESSURE, SPEED};
use crate::{Error, Result};
use kreisel_multibody::{Fault, Place, Vec3};
use kreisel_rail::{Contact, Creep, Pair, Role, Settings, Track, Wheel, WheelRail};
use kreisel_symbolic::{Expr, Scalar, variables};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// How far a marker on the rim may be from the bottom of the running circle.
const RIM: f64 = 0.05;

fn explain(item: &Item, fault: Fault) -> Error {
    item.header().error(fault.message).help(fault.remedy)
}

/// The entries for the left and the right wheel.
fn both(item: &Item) -> Result<[&Item; 2]> {
    Ok(if item.list().is_ok() { item.array()?.each_ref() } else { [item; 2] })
}

impl Reader<'_> {
    /// Returns force and torque.
    pub(super) fn wheel_rail(&mut self, scope: Scope, name: &str, item: &Item) -> Result<Vec<Expr>> {
        let from = item.require("from")?;
        let rails = self.place(scope, from)?;
        let guide = self.guides.by_body.get(&rails.body).cloned().ok_or_else(|| {
            from.error("this body follows no track")
                .help("lead it by a joint of type `track`, or join it to one that does")
        })?;
        let contact = Arc::new(self.wheel_contact(scope, item, &guide.track)?);
        let [left, right] = both(item.require("to")?)?;
        let wheels = [
            self.wheelset_middle(scope, left, &contact.pair, 1.0)?,
            self.wheelset_middle(scope, right, &contact.pair, -1.0)?,
        ];
        let (mut friction, mut out_of_round) = ([Expr::ZERO; 2], [Expr::ZERO; 2]);
        for (own, given) in friction.iter_mut().zip(both(item.require("friction")?)?) {
            *own = self.value(scope, given, NUMBER)?;
            if self.is_constant(*own) {
                self.check(given, &[*own], Rule::NotNegative)?;
            }
        }
        let coordinates = self.freedoms.values().filter_map(|own| own.freedom.position);
        let allowed: Vec<Expr> = coordinates.chain([self.time]).collect();
        for (own, given) in
            out_of_round.iter_mut().zip(item.get("out_of_round").map(both).transpose()?.into_iter().flatten())
        {
            *own = self.value(scope, given, LENGTH)?;
            self.restrict(given, &[*own], &allowed, "parameters, time and coordinates")?;
        }
        let preload = self.bounded(scope, item, ("preload", FORCE), 5e4, 0.0..=1e7)?;
        let (label, [first, last]) = (self.label(item), self.guides.known[&guide.body]);
        let element = WheelRail { contact: contact.clone(), guide, rails, wheels, friction, out_of_round, preload };
        let wheels = element.attach(self.builder(), &label);
        // A wheel swings about its place, which may be the very start.
        let distance = (wheels[0].distance + wheels[1].distance) * 0.5;
        let margins = [(first > f64::MIN).then(|| distance - first), (last < f64::MAX).then(|| -distance + last)];
        for margin in margins.into_iter().flatten() {
            let remedy = "shift the track's `distance`, or lengthen the `stretch` or the file";
            let fault = Fault::new(&label, "the wheelset is beyond the end of the irregularities", remedy);
            self.builder().require(fault, margin + 0.01);
        }
        if contact.feels_an_edge() {
            let doubt = item.header().error(
                "the wheels touch so near the end of the rail's profile that its edge makes the contact too soft",
            );
            self.warnings.push(doubt.help("give more of the profile, or a round head more `width`").to_string());
        }
        let sum = wheels[0].wrench + wheels[1].wrench;
        self.wheelsets.insert(name.to_owned(), (contact, wheels));
        Ok([sum.linear.0, sum.angular.0].concat())
    }

    fn wheel_contact(&mut self, scope: Scope, item: &Item, track: &Track) -> Result<Contact> {
        let laws = [Creep::Fastsim, Creep::Linear, Creep::ShenHedrickElkins, Creep::Polach];
        let settings = Settings {
            creep: laws[item.get("creep").map_or(Ok(0), |law| law.choice(CREEP_LAWS))?],
            shear_modulus: self.bounded(scope, item, ("shear_modulus", PRESSURE), 8.2e10, 1e6..=1e14)?,
            poissons_ratio: self.bounded(scope, item, ("poissons_ratio", NUMBER), 0.28, 0.0..=0.5)?,
            damping: self.bounded(scope, item, ("damping", NUMBER / SPEED), 0.3, 0.0..=1e3)?,
            blend: self.bounded(scope, item, ("blend", LENGTH), 1e-5, 1e-7..=1e-4)?,
        };
        let wheel = (
            self.profile(scope, item, Role::Wheel)?,
            self.bounded(scope, item, ("radius", LENGTH), 0.0, 0.05..=5.0)?,
            self.bounded(scope, item, ("back_to_back", LENGTH), 1.36, 0.05..=10.0)?,
        );
        let pair = Pair::new(wheel, (track.rail.clone(), track.gauge, track.gauge_depth));
        Ok(Contact::new(pair.map_err(|fault| explain(item, fault))?, settings))
    }

    /// For a marker on an elastic rim, the place that it carries along from the middle of the undeformed wheelset.
    fn wheelset_middle(&mut self, scope: Scope, item: &Item, pair: &Pair, side: f64) -> Result<Place> {
        let place = self.place_in_frame(scope, item)?;
        let mut markers =
            self.spinning.values().flat_map(|body| body.spin.markers.iter().map(move |marker| (body, marker)));
        let Some((body, marker)) = markers.find(|own| own.1.bodies[2] == place.body) else {
            let is_elastic = self.spinning.values().any(|body| body.spin.carrier.body == place.body);
            let wrong = || {
                item.error("an elastic wheelset touches with its rims")
                    .help("give a marker on the left and on the right one")
            };
            return (!is_elastic).then_some(place).ok_or_else(wrong);
        };
        let ([r, _, z], axes) = (body.revolution.modal.markers[marker.stations.start].position, body.revolution.axes);
        let at = axes.origin + axes.rotation * Vec3([r * marker.angle.cos(), r * marker.angle.sin(), z]);
        let bottom = Vec3([0.0, side * pair.wheel_offset, -pair.radius]);
        if marker.spins
            || marker.stations.len() > 1
            || (at - bottom).length() > RIM
            || !variables(&place.pose.entries()).is_empty()
        {
            let shown = |point: Vec3<f64>| format!("[{:.3}, {:.3}, {:.3}]", point[0], point[1], point[2]);
            return Err(item
                .error(format!(
                    "this marker must stand still near {} in its body, and is at {}",
                    shown(bottom),
                    shown(at)
                ))
                .help("give the left rim and then the right one, each at the bottom of its running circle"));
        }
        let origin =
            kreisel_multibody::Pose { origin: Vec3((-at).0.map(Expr::number)), ..kreisel_multibody::Pose::IDENTITY };
        Ok(Place { pose: place.pose * origin, ..place })
    }

    /// The number under a key, or its default.
    fn bounded(
        &mut self,
        scope: Scope,
        table: &Item,
        (key, dimension): (&str, Dimension),
        default: f64,
        range: RangeInclusive<f64>,
    ) -> Result<f64> {
        let Some(item) = table.get(key) else { return Ok(default) };
        let value = self.number(scope, item, dimension)?;
        let message =
            format!("the value is {value:e}, but must be from {:e} to {:e} in SI units", range.start(), range.end());
        range.contains(&value).then_some(value).ok_or_else(|| item.error(message).help("correct it, or give its unit"))
    }

    /// `subject` is `NAME.left` or `NAME.right`.
    pub(super) fn wheel_output(&mut self, scope: Scope, item: &Item, subject: &Item) -> Result<Quantity> {
        item.forbid(&["frame", "relative_to"], "on a wheel's output")?;
        let text = subject.text()?;
        let Some((name, side @ ("left" | "right"))) = text.rsplit_once('.') else {
            return Err(subject.expected("a force of type `wheel_rail` with its side, as in \"contact.left\""));
        };
        let (_, wheels) =
            self.find(scope, &subject.piece(0..name.len()), "force of type wheel_rail", &self.wheelsets)?;
        let Wheel { wrench, quantities, .. } = &wheels[usize::from(side == "right")];
        let Vec3([x, y, z]) = wrench.linear;
        // One newton keeps the ratio at zero while the wheel is in the air.
        let ratio = y * z / (z * z + 1.0) * if side == "left" { -1.0 } else { 1.0 };
        let dimensions =
            [FORCE, FORCE, FORCE, NUMBER, FORCE, FORCE, NUMBER, LENGTH, ANGLE, NUMBER, NUMBER, NUMBER / LENGTH];
        let index = item.require("component")?.choice(WHEEL_QUANTITIES)?;
        Ok(Quantity::new([&[x, y, z, ratio], &quantities[..]].concat()[index], dimensions[index]))
    }
}
