//! `elastic.band`: a string or beam that runs between two guides.

use crate::Result;
use crate::file::document::Item;
use crate::file::sliding_keys::{BAND, ENDS};
use crate::file::units::{FORCE, LENGTH, MASS, SPEED, TIME};
use crate::read::formula::Scope;
use crate::read::{Reader, locate, or_zero};
use kreisel_friction::{Band, Ends, MovingBand};
use kreisel_multibody::{Fault, Joint};
use kreisel_symbolic::{Expr, variables};
use kreisel_vibration::ModalBody;
use std::sync::Arc;

const DEFAULT_FUNCTIONS: usize = 12;
const MAX_FUNCTIONS: usize = 60;

/// A band with its speed.
pub(in crate::read) type Running = (Arc<MovingBand>, Expr);

impl Reader<'_> {
    pub(super) fn read_band(&mut self, scope: Scope, name: &str, item: &Item, body: &Item) -> Result<ModalBody> {
        item.check(&BAND)?;
        let mut value = |key: &str, dimension, default: f64| {
            item.get(key).map_or(Ok(default), |item| self.magnitude(scope, item, dimension))
        };
        let band = Band {
            length: value("length", LENGTH, 0.0)?,
            width: value("width", LENGTH, f64::INFINITY)?,
            thickness: value("thickness", LENGTH, 0.0)?,
            mass_per_length: value("mass_per_length", MASS / LENGTH, 0.0)?,
            tension: value("tension", FORCE, 0.0)?,
            bending_stiffness: value("bending_stiffness", FORCE * LENGTH.power(2), 0.0)?,
            damping: value("damping", TIME, 0.0)?,
            ends: [Ends::Pinned, Ends::Clamped][item.get("ends").map_or(Ok(0), |ends| ends.choice(ENDS))?],
            functions: item
                .get("functions")
                .map_or(Ok(DEFAULT_FUNCTIONS), |count| self.count(scope, count, 1..=MAX_FUNCTIONS))?,
        };
        if band.bending_stiffness == 0.0 {
            item.forbid(&["ends"], "on a string")?;
        }
        let mut markers = Vec::new();
        for (marker, at) in body.entries("markers")? {
            let point = self.point(scope, at)?;
            if !(0.0..=band.length).contains(&point[0]) || point.0[1..] != [0.0; 2] {
                return Err(at
                    .error("this point is not on the band's neutral line")
                    .help("give [x, 0, 0], with x within its length"));
            }
            markers.push((marker.to_owned(), point[0]));
        }
        let speed = item.get("speed").map(|speed| self.constant(scope, speed, SPEED)).transpose()?;
        let band = Arc::new(band.discretise().map_err(|fault| item.key_error(fault.message).help(fault.remedy))?);
        self.bands.insert(name.to_owned(), (band.clone(), or_zero(speed)));
        Ok(band.body(&markers))
    }

    /// Their equations hold between guides that stand still.
    pub(in crate::read) fn check_guides(&self, joints: &[Joint]) -> Result<()> {
        for (name, (body, formulas, _)) in self.bands.keys().map(|name| (name, &self.elastic[name])) {
            let is_still = |joint: &Joint| {
                let formulas = [joint.translation.0.as_slice(), &joint.rotation.matrix().entries()].concat();
                variables(&formulas).iter().all(|variable| self.parameter_variables.contains(variable))
            };
            if !joints.iter().any(|joint| {
                [[0, body.frame], [body.frame, 0]].contains(&[joint.from.body, joint.to.body]) && is_still(joint)
            }) {
                let remedy = format!("add a joint of type `fixed` from the ground to `{name}`");
                return Err(locate(
                    &self.locations,
                    &Fault::new(&formulas.part, "a band's guides must stand still", remedy),
                ));
            }
        }
        Ok(())
    }

    pub(in crate::read) fn run_bands(&mut self) {
        for (name, (band, speed)) in self.bands.clone() {
            let (index, _, (_, formulas, _)) = self.elastic.get_full(&name).expect("a band is an elastic body");
            let (part, forces) = (formulas.part.clone(), band.forces(speed, &formulas.coordinates));
            self.builder().add_modal_force(&part, index, &forces);
        }
    }
}
