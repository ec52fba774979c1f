//! The beams and blocks of a model file.

use super::nodes::listed;
use crate::Result;
use crate::elastic::explain;
use crate::file::document::Item;
use crate::file::elastic_keys::{self as keys, SOLIDS, THEORIES};
use crate::file::units::{ANGLE, LENGTH};
use crate::read::Reader;
use crate::read::formula::Scope;
use kreisel_fem::generate::Mesher;
use kreisel_fem::{Continuum, MAX_NODES, Material, Point, Property, Section, Shape, Structure, Variant, bounds};
use kreisel_multibody::Vec3;

/// Nodes within this share of the part's size are one.
pub(super) const COINCIDENT: f64 = 1e-6;
const MAX_BEAM_ELEMENTS: usize = 100_000;
const MAX_COMPARED_BEAMS: usize = 10_000;

/// In the order of [`SOLIDS`].
#[rustfmt::skip]
const ELEMENTS: [(Shape, Variant); 11] = [
    (Shape::Brick20, Variant::Full), (Shape::Brick20, Variant::Reduced),
    (Shape::Brick8, Variant::Full), (Shape::Brick8, Variant::Reduced), (Shape::Brick8, Variant::Incompatible),
    (Shape::Tetrahedron10, Variant::Full), (Shape::Tetrahedron4, Variant::Full),
    (Shape::Wedge15, Variant::Full), (Shape::Wedge6, Variant::Full),
    (Shape::Triangle6, Variant::Full), (Shape::Triangle3, Variant::Full),
];

fn name(item: &Item, kind: &str, index: usize) -> Result<String> {
    item.get("name").map_or(Ok(format!("{kind}{}", index + 1)), |name| name.text().map(str::to_owned))
}

/// The first two beams that share a stretch: straight ones however they are divided, and arcs that are the same.
fn overlap(beams: &[Item], lines: &[Vec<Point>], tolerance: f64) -> Option<[usize; 2]> {
    let is_straight: Vec<bool> = beams.iter().map(|beam| beam.get("to").is_some()).collect();
    let share_a_stretch = |&[i, j]: &[usize; 2]| {
        let (a, b) = (&lines[i], &lines[j]);
        if !(is_straight[i] && is_straight[j]) {
            let is_near = |(p, q): (&Point, &Point)| (*p - *q).length() <= tolerance;
            return a.len() == b.len() && (a.iter().zip(b).all(is_near) || a.iter().rev().zip(b).all(is_near));
        }
        let (span, ends) = (a[a.len() - 1] - a[0], [b[0] - a[0], b[b.len() - 1] - a[0]]);
        let [from, to] = ends.map(|end| end.dot(span.normalised()));
        from.max(to).min(span.length()) - from.min(to).max(0.0) > tolerance
            && ends.iter().all(|end| end.cross(span).length() <= tolerance * span.length())
    };
    (0..lines.len().min(MAX_COMPARED_BEAMS)).flat_map(|j| (0..j).map(move |i| [i, j])).find(share_a_stretch)
}

impl Reader<'_> {
    pub(super) fn read_members(&mut self, scope: Scope, part: &Item, structure: &mut Structure) -> Result<()> {
        let (beams, blocks) = (listed(part, "beams")?, listed(part, "blocks")?);
        if beams.is_empty() && blocks.is_empty() {
            return Ok(());
        }
        let (mut lines, mut boxes) = (Vec::new(), Vec::new());
        for beam in beams {
            lines.push(beam.check(&keys::BEAM).and_then(|_| self.beam_points(scope, beam))?);
            if lines.iter().map(Vec::len).sum::<usize>() > MAX_NODES {
                return Err(beam
                    .error(format!("this takes the mesh beyond {MAX_NODES} nodes"))
                    .help("use fewer elements"));
            }
        }
        for block in blocks {
            boxes.push(block.check(&keys::BLOCK).and_then(|_| self.corners(scope, block))?);
        }
        let [low, high] =
            bounds(lines.iter().flatten().chain(boxes.iter().flatten()).chain(&structure.points).copied());
        let tolerance = COINCIDENT * (high - low).length();
        let mut mesher = Mesher::new(structure, tolerance);
        if let Some([first, second]) = overlap(beams, &lines, tolerance) {
            let doubt = beams[second].error(format!("this beam runs along `{}`", name(&beams[first], "beam", first)?));
            self.warnings.push(doubt.help("remove one, unless their stiffness and mass shall add up").to_string());
        }
        for (index, (block, [low, high])) in blocks.iter().zip(boxes).enumerate() {
            let mut divisions = [0; 3];
            for (count, item) in divisions.iter_mut().zip(block.require("elements")?.array::<3>()?) {
                *count = self.count(scope, item, 1..=MAX_NODES)?;
            }
            let (shape, variant) = ELEMENTS[block.get("element").map_or(Ok(0), |item| item.choice(SOLIDS))?];
            let (material, thickness) = (self.material_of(scope, block, part)?, high[2] - low[2]);
            let continuum =
                Continuum { shape, variant, material, thickness, is_plane_strain: false, follows_calculix: false };
            mesher
                .block(low, high, divisions, &name(block, "block", index)?, continuum)
                .map_err(|fault| explain(block, fault))?;
        }
        for (index, (beam, points)) in beams.iter().zip(lines).enumerate() {
            let (section, material) =
                (self.section_of(scope, beam.require("section")?)?, self.material_of(scope, beam, part)?);
            let (theory, y_axis) =
                (theory(beam)?, beam.get("y_axis").map(|item| self.unit_vector(scope, item)).transpose()?);
            let property = |from: Point, to: Point| {
                let across =
                    Some(Vec3::unit(2).cross((to - from).normalised())).filter(|across| across.length() > 1e-6);
                let y_axis = y_axis.or(across).unwrap_or(Vec3::unit(1));
                match theory {
                    "bar" => Property::Bar { area: section.area, material },
                    _ => Property::Beam { section, material, y_axis, is_shear_rigid: theory == "euler-bernoulli" },
                }
            };
            mesher.line(&points, &name(beam, "beam", index)?, property).map_err(|fault| explain(beam, fault))?;
        }
        Ok(())
    }

    /// The lowest and the highest corner of the box between `from` and `to`.
    pub(super) fn corners(&mut self, scope: Scope, item: &Item) -> Result<[Point; 2]> {
        Ok(bounds([self.point(scope, item.require("from")?)?, self.point(scope, item.require("to")?)?].into_iter()))
    }

    pub(in crate::read) fn material_of(&mut self, scope: Scope, member: &Item, part: &Item) -> Result<Material> {
        let missing = || member.error("this has no material").help("give it or its body a `material` from [materials]");
        self.material(scope, member.get("material").or(part.get("material")).ok_or_else(missing)?)
    }

    fn beam_points(&mut self, scope: Scope, item: &Item) -> Result<Vec<Point>> {
        let default = if theory(item)? == "bar" { 1 } else { 20 };
        let count =
            item.get("elements").map_or(Ok(default), |count| self.count(scope, count, 1..=MAX_BEAM_ELEMENTS))?;
        let (from, shares) = (self.point(scope, item.require("from")?)?, (0..=count).map(|k| k as f64 / count as f64));
        let (kind, given) = item.one_of(&["to", "center"])?;
        let given = self.point(scope, given)?;
        if kind == "to" {
            item.forbid(&["axis", "angle"], "on a straight beam")?;
            return Ok(shares.map(|share| from * (1.0 - share) + given * share).collect());
        }
        let axis = item.get("axis").map_or(Ok(Vec3::unit(2)), |axis| self.unit_vector(scope, axis))?;
        let (angle, tangent) = (self.number(scope, item.require("angle")?, ANGLE)?, axis.cross(from - given));
        if angle.abs() > std::f64::consts::TAU * (1.0 + 1e-9) {
            return Err(item
                .require("angle")?
                .error("this arc is more than a whole turn")
                .help("give radians, or a unit as in \"90 deg\""));
        }
        Ok(shares
            .map(|share| from + tangent * (share * angle).sin() + axis.cross(tangent) * (1.0 - (share * angle).cos()))
            .collect())
    }

    fn section_of(&mut self, scope: Scope, item: &Item) -> Result<Section> {
        let kind = item.check(&keys::SECTION)?;
        let [y, z] = item.get("size").map_or(Ok([0.0; 2]), |size| self.numbers(scope, size, LENGTH))?;
        let mut value = |key: &str, power: i8| self.number(scope, item.require(key)?, LENGTH.power(power));
        match kind {
            "rectangle" => Section::rectangle(y, z),
            "circle" => Section::tube(value("diameter", 1)?, 0.0),
            "tube" => Section::tube(value("diameter", 1)?, value("inner_diameter", 1)?),
            "box" => Section::hollow_box(y, z, value("wall", 1)?),
            "i" => Section::i_section(y, z, value("flange", 1)?, value("web", 1)?),
            _ => {
                let (area, torsion) = (value("area", 2)?, value("torsion_constant", 4)?);
                let [about_y, about_z] = self.numbers(scope, item.require("second_moments")?, LENGTH.power(4))?;
                let shear_areas =
                    item.get("shear_areas").map(|areas| self.numbers(scope, areas, LENGTH.power(2))).transpose()?;
                Section::general(area, [about_y, about_z, 0.0], torsion, shear_areas)
            }
        }
        .map_err(|fault| explain(item, fault))
    }
}

fn theory(beam: &Item) -> Result<&'static str> {
    Ok(THEORIES[beam.get("theory").map_or(Ok(0), |item| item.choice(THEORIES))?])
}
