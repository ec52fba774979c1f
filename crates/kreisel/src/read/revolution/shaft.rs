//! A shaft of round beams, with rigid discs.

use crate::Result;
use crate::file::document::Item;
use crate::file::revolution_keys as keys;
use crate::file::units::{INERTIA, LENGTH, MASS};
use crate::read::Reader;
use crate::read::elastic::listed;
use crate::read::formula::Scope;
use crate::revolution::Places;
use kreisel_revolution::{Disc, MAX_SHAFT_ELEMENTS, Piece, Shaft};
use std::f64::consts::PI;

const INERTIAS: [&str; 2] = ["axial_inertia", "transverse_inertia"];

/// The outer diameter at z, and the larger one at a step.
fn diameter_at(shaft: &Shaft, z: f64, item: &Item) -> Result<f64> {
    let length: f64 = shaft.pieces.iter().map(|piece| piece.length).sum();
    let (reach, mut end) = (1e-9 * length, shaft.start);
    let there = shaft.pieces.iter().filter(|piece| {
        end += piece.length;
        (end - piece.length - reach..=end + reach).contains(&z)
    });
    there.map(|piece| piece.diameter).reduce(f64::max).ok_or_else(|| {
        item.error(format!("the disc at z = {z} is off the shaft")).help(format!(
            "the shaft reaches from z = {} to {}",
            shaft.start,
            (shaft.start + length) as f32
        ))
    })
}

impl Reader<'_> {
    pub(super) fn read_shaft(&mut self, scope: Scope, body: &Item, places: &mut Places) -> Result<Shaft> {
        let start = body.get("start").map_or(Ok(0.0), |start| self.number(scope, start, LENGTH))?;
        let mut shaft = Shaft { start, pieces: Vec::new(), discs: Vec::new() };
        for (item, number) in listed(body, "shaft")?.iter().zip(1..) {
            item.check(&keys::PIECE)?;
            let [inner_diameter, diameter] = self.diameters(scope, item, 0.0)?;
            shaft.pieces.push(Piece {
                length: self.extent(scope, item.require("length")?)?,
                diameter,
                inner_diameter,
                elements: item
                    .get("elements")
                    .map(|count| self.count(scope, count, 1..=MAX_SHAFT_ELEMENTS))
                    .transpose()?,
                material: self.material_of(scope, item, body)?,
            });
            places.parts.push((format!("piece {number}"), item.clone()));
        }
        if shaft.pieces.is_empty() {
            return Err(body.require("shaft")?.error("the shaft has no pieces").help("give one or more"));
        }
        for (item, number) in listed(body, "discs")?.iter().zip(1..) {
            shaft.discs.push(self.disc(scope, item, body, &shaft)?);
            places.parts.push((format!("disc {number}"), item.clone()));
        }
        Ok(shaft)
    }

    /// The inner and the outer one.
    fn diameters(&mut self, scope: Scope, item: &Item, default_bore: f64) -> Result<[f64; 2]> {
        let outer = self.extent(scope, item.require("diameter")?)?;
        let inner = item.get("inner_diameter").map_or(Ok(default_bore), |bore| self.magnitude(scope, bore, LENGTH))?;
        let wrong = || {
            item.error(format!("the bore of {inner} m leaves nothing of the diameter of {outer} m"))
                .help("give a larger `diameter`, or a smaller `inner_diameter`")
        };
        (inner < outer).then_some([inner, outer]).ok_or_else(wrong)
    }

    fn disc(&mut self, scope: Scope, item: &Item, body: &Item, shaft: &Shaft) -> Result<Disc> {
        item.check(&keys::DISC)?;
        let at = item.require("at")?;
        let z = self.number(scope, at, LENGTH)?;
        let seat = diameter_at(shaft, z, at)?;
        let mut size = || -> Result<[f64; 3]> {
            let [inner, outer] = self.diameters(scope, item, seat)?;
            Ok([inner, outer, self.extent(scope, item.require("thickness")?)?])
        };
        let Some(mass) = item.get("mass") else {
            item.forbid(&INERTIAS, "without `mass`")?;
            let outline @ [inner, outer, thickness] = size()?;
            let mass =
                self.material_of(scope, item, body)?.density * PI / 4.0 * (outer * outer - inner * inner) * thickness;
            let axial_inertia = mass * (outer * outer + inner * inner) / 8.0;
            let transverse_inertia = axial_inertia / 2.0 + mass * thickness * thickness / 12.0;
            return Ok(Disc { z, mass, axial_inertia, transverse_inertia, outline: Some(outline) });
        };
        item.forbid(&["material"], "beside `mass`")?;
        let has_any = |keys: &[&str]| keys.iter().any(|key| item.get(key).is_some());
        let is_drawn = has_any(&["diameter", "inner_diameter", "thickness"]);
        let outline = is_drawn.then(size).transpose()?;
        // Only a bare mass is a point: with a size or one inertia, the rest was forgotten.
        let [axial_inertia, transverse_inertia] = INERTIAS.map(|key| match is_drawn || has_any(&INERTIAS) {
            true => self.magnitude(scope, item.require(key)?, INERTIA),
            false => Ok(0.0),
        });
        let mass = self.magnitude(scope, mass, MASS)?;
        Ok(Disc { z, mass, axial_inertia: axial_inertia?, transverse_inertia: transverse_inertia?, outline })
    }
}
