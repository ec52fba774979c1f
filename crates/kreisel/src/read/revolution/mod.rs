//! `[bodies.NAME.revolution]`: from a cross-section, a shaft or a mesh to a reduced body of revolution.

mod section;
mod shaft;

use super::Reader;
use super::elastic::{chosen_directions, listed};
use super::formula::Scope;
use crate::Result;
use crate::file::document::Item;
use crate::file::revolution_keys::{self as keys, SECTION_DIRECTIONS};
use crate::file::units::LENGTH;
use crate::revolution::{Design, Form, Places, Revolution};
use kreisel_multibody::Vec3;
use kreisel_revolution::{Interface, MAX_WAVE, Plate, Recipe, Seat, SectionPoint, Support};
use std::sync::{Arc, OnceLock};

/// Each way to describe the body, with the keys that only it has.
const FORMS: [(&str, &[&str]); 4] = [
    ("regions", &["mirror", "element_size"]),
    ("mesh", &["units", "materials"]),
    ("shaft", &["start", "discs"]),
    ("plate", &[]),
];

/// The points that must be nodes.
fn kept_points(interfaces: &[Interface], supports: &[Support]) -> Vec<SectionPoint> {
    let of_seats = interfaces.iter().flat_map(|interface| match &interface.seat {
        Seat::Ring(point) => std::slice::from_ref(point),
        Seat::Centre(_, line) => line.as_ref().map_or(&[][..], |line| line),
    });
    of_seats.chain(supports.iter().flat_map(|support| &support.line)).copied().collect()
}

impl Reader<'_> {
    /// Reads and reduces a body of a machine.
    pub(super) fn read_revolution(
        &mut self,
        scope: Scope,
        name: &str,
        body: &Item,
        interfaces: Vec<Interface>,
    ) -> Result<Arc<Revolution>> {
        let design = self.read_design(scope, name, body, interfaces)?;
        self.designs.iter().for_each(|other| design.take_from(other));
        let revolution = self.parts.on_threads(|| design.own())?;
        revolution.add_warnings(&mut self.warnings);
        Ok(revolution)
    }

    /// Reads a body that is not part of a machine. Its analyses reduce it.
    pub(super) fn read_lone_revolution(&mut self, scope: Scope, name: &str, body: &Item) -> Result<()> {
        body.require("revolution")?
            .forbid(&["motion", "coordinates", "added_mass", "added_inertia"], "on a part without joints")?;
        let interfaces = self.interfaces_of(scope, body)?;
        self.read_design(scope, name, body, interfaces).map(drop)
    }

    fn read_design(
        &mut self,
        scope: Scope,
        name: &str,
        body: &Item,
        interfaces: Vec<Interface>,
    ) -> Result<Arc<Design>> {
        body.forbid(
            &["mass", "center_of_mass", "inertia", "inertia_rotation", "shapes", "elastic"],
            "on a body of revolution",
        )?;
        super::elastic::check_marker_count(body)?;
        let item = body.require("revolution")?;
        item.check(&keys::REVOLUTION)?;
        let (kind, given) = item.one_of(&FORMS.map(|form| form.0))?;
        for (other, own) in FORMS.into_iter().filter(|form| form.0 != kind) {
            item.forbid(own, &format!("without `{other}`"))?;
        }
        let markers = body.entries("markers")?.map(|(name, marker)| (format!("`{name}`"), marker.clone()));
        let mut places = Places { body: item.header(), parts: markers.collect() };
        let mut supports = Vec::new();
        for (support, number) in listed(item, "supports")?.iter().zip(1..) {
            supports.push(self.section_support(scope, support, kind == "shaft")?);
            places.parts.push((format!("support {number}"), support.clone()));
        }
        let axis = item.get("axis").map(|axis| self.unit_vector(scope, axis)).transpose()?;
        let form = match kind {
            "shaft" => Form::Shaft(self.read_shaft(scope, item, &mut places)?),
            "plate" => Form::Plate(self.read_plate(scope, item, given)?),
            "mesh" => self.read_revolved_mesh(scope, item, axis)?,
            _ if given.list()?.is_empty() => return Err(given.error("there are no regions").help("give one or more")),
            _ => Form::Section(self.mesh_regions(scope, item, &kept_points(&interfaces, &supports))?),
        };
        let flag = |key: &str| item.get(key).map_or(Ok(true), Item::flag);
        let recipe = Recipe {
            modes: self.wanted_modes(scope, item)?,
            highest_wave: item.get("highest_wave").map(|wave| self.count(scope, wave, 0..=MAX_WAVE)).transpose()?,
            interfaces,
            has_inertia_shapes: flag("inertia_shapes")?,
            has_stiffening: flag("stiffening")?,
        };
        let design = Arc::new(Design {
            name: name.to_owned(),
            places,
            form,
            axis: axis.unwrap_or(Vec3::unit(2)),
            supports,
            recipe,
            damping: if self.varying_damping(scope, item)?.is_some() {
                Default::default()
            } else {
                self.modal_damping(scope, item)?
            },
            reduced: OnceLock::new(),
        });
        if let Some((revolved, fit)) = self.parts.reductions.revolutions.get(name) {
            drop(design.reduced.set(design.revolution(revolved.clone(), fit.clone())));
        }
        self.designs.push(design.clone());
        Ok(design)
    }

    fn read_plate(&mut self, scope: Scope, body: &Item, item: &Item) -> Result<Plate> {
        item.check(&keys::PLATE)?;
        body.forbid(
            &["supports", "modes", "cutoff", "highest_wave", "inertia_shapes"],
            "on a plate, whose shape functions are all kept",
        )?;
        let waves = match item.get("waves").map(Item::array).transpose()? {
            Some([lowest, highest]) => {
                self.count(scope, lowest, 0..=MAX_WAVE)?..=self.count(scope, highest, 0..=MAX_WAVE)?
            }
            None => 0..=6,
        };
        Ok(Plate {
            radii: [
                item.get("inner_radius").map_or(Ok(0.0), |inner| self.magnitude(scope, inner, LENGTH))?,
                self.extent(scope, item.require("radius")?)?,
            ],
            thickness: self.extent(scope, item.require("thickness")?)?,
            material: self.material(scope, body.require("material")?)?,
            radial_functions: item.get("radial_functions").map_or(Ok(4), |count| self.count(scope, count, 1..=20))?,
            waves,
        })
    }

    /// r and z.
    pub(super) fn section_point(&mut self, scope: Scope, item: &Item) -> Result<SectionPoint> {
        item.array::<2>().map_err(|_| item.expected("a point [r, z]"))?;
        match self.numbers(scope, item, LENGTH)? {
            [r, z] if r.hypot(z) >= 1e30 => Err(item.error("this point lies beyond 1e30 m").help("correct it")),
            // A formula may miss the axis by rounding.
            [r, z] if r < -1e-12 => Err(item
                .error(format!("the point at r = {r}, z = {z} lies across the axis"))
                .help("a section has only r ≥ 0; write points as [r, z]")),
            [r, z] => Ok([r.max(0.0), z]),
        }
    }

    fn section_support(&mut self, scope: Scope, item: &Item, can_turn: bool) -> Result<Support> {
        item.check(&keys::SUPPORT)?;
        let from = self.section_point(scope, item.require("from")?)?;
        let to = item.get("to").map_or(Ok(from), |to| self.section_point(scope, to))?;
        let directions = chosen_directions(item, &SECTION_DIRECTIONS)?;
        if let Some(given) = item.get("directions").filter(|_| !can_turn && directions[3..].contains(&true)) {
            return Err(given
                .error("only a shaft's nodes can turn")
                .help("hold a line of the section along r, phi or z"));
        }
        Ok(Support { line: [from, to], directions })
    }

    /// A length above zero.
    fn extent(&mut self, scope: Scope, item: &Item) -> Result<f64> {
        let length = self.number(scope, item, LENGTH)?;
        let wrong = || item.error(format!("this length is {length} m")).help("give one from 1e-12 to 1e12 m");
        (1e-12..=1e12).contains(&length).then_some(length).ok_or_else(wrong)
    }
}
