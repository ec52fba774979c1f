//! Materials, and the cards that give elements their properties. A beam section's axes 1 and 2 are y and z.

use super::mesh::{Kind, Member, NO_PROPERTY, choices, unit};
use super::source::{Card, Piece, Result};
use super::{Reader, with_keyword};
use kreisel_fem::{Continuum, Material, Property, Section, Shape};
use kreisel_symbolic::{Mat3, Vec3};

const SECTIONS: [&str; 6] = ["SOLIDSECTION", "BEAMSECTION", "BEAMGENERALSECTION", "SPRING", "MASS", "ROTARYINERTIA"];

impl Reader<'_> {
    pub(super) fn read_sections(&mut self, cards: &[Card]) -> Result<()> {
        for card in with_keyword(cards, &SECTIONS) {
            let set = self.scope.qualify(card.required("ELSET")?);
            if self.coupling_nodes.contains_key(&set) && self.element_sets.get(&set).is_some_and(Vec::is_empty) {
                // CalculiX wants a section for a DCOUP3D too.
                continue;
            }
            let mut properties: Vec<(Kind, usize)> = Vec::new();
            let mut overridden = None;
            for element in self.members(Member::Element, card.required("ELSET")?)? {
                let kind = self.origins[element].0;
                let property = match properties.iter().find(|known| known.0 == kind) {
                    Some(known) => known.1,
                    None => {
                        let property = self.property(card, element)?;
                        properties.push((kind, self.structure.add_property(property)));
                        self.structure.properties.len() - 1
                    }
                };
                let element = &mut self.structure.elements[element];
                if std::mem::replace(&mut element.property, property) != NO_PROPERTY {
                    overridden.get_or_insert(element.name.clone());
                }
            }
            if let Some(name) = overridden {
                self.note(card.head, format!("element {name} gets a second section"), "the last one counts");
            }
        }
        Ok(())
    }

    pub(super) fn check_sections(&self, start: Piece) -> Result<()> {
        let elements = &self.structure.elements;
        match elements.iter().position(|element| element.property == NO_PROPERTY) {
            _ if elements.is_empty() => start.refuse("the deck has no elements", "list them under *ELEMENT"),
            Some(element) => self.origins[element].1.refuse(
                format!("element {} has no section", elements[element].name),
                "give its set a section with a material, or remove it if it only marks a face or an edge",
            ),
            None => Ok(()),
        }
    }

    fn property(&mut self, card: Card, element: usize) -> Result<Property> {
        match (card.keyword, self.origins[element].0) {
            ("SOLIDSECTION", Kind::Continuum { shape, variant, is_plane_strain }) => {
                let is_plane = matches!(shape, Shape::Triangle3 | Shape::Triangle6);
                let (material, thickness) = self.solid_section(card, is_plane)?;
                if !is_plane && material.poissons_ratio >= 0.5 {
                    let message = format!("Poisson's ratio of this section is {}", material.poissons_ratio);
                    return card.head.refuse(message, "give one below 0.5");
                }
                let follows_calculix = true;
                Ok(Property::Continuum(Continuum {
                    shape,
                    variant,
                    material,
                    thickness,
                    is_plane_strain,
                    follows_calculix,
                }))
            }
            ("SOLIDSECTION", Kind::Bar) => {
                self.solid_section(card, true).map(|(material, area)| Property::Bar { area, material })
            }
            ("BEAMSECTION" | "BEAMGENERALSECTION", Kind::Beam { is_shear_rigid }) => self.beam(card, is_shear_rigid),
            ("SPRING", Kind::Spring(count)) => self.spring(card, count),
            ("MASS", Kind::Mass) => {
                card.allow(&["ELSET", "TYPE=ISOTROPIC"])?;
                let line = card.counted_lines(1..=1, "one line with the mass")?[0];
                match line.numbers(1, "the mass")? {
                    [mass] if mass >= 0.0 => Ok(Property::Mass { mass, inertia: Mat3::ZERO }),
                    _ => line.refuse("this mass is negative", "give zero or more"),
                }
            }
            ("ROTARYINERTIA", Kind::RotaryInertia) => self.rotary_inertia(card),
            _ => card.head.refuse(
                format!("{} does not suit element {}", card.title(), self.structure.elements[element].name),
                "give each kind of element a set and a section of its own",
            ),
        }
    }

    /// With the thickness or the area, if the element `has_size`.
    fn solid_section(&mut self, card: Card, has_size: bool) -> Result<(Material, f64)> {
        // An orientation does nothing to an isotropic material.
        card.allow(&["ELSET", "MATERIAL", "ORIENTATION"])?;
        let size = match card.counted_lines(0..=1, "at most one line, with a thickness or an area")?[..] {
            [line] if has_size => match line.numbers(1, "a thickness or an area")? {
                [size] if size > 0.0 => size,
                _ => return line.refuse("this thickness or area is not above zero", "correct it"),
            },
            _ => 1.0,
        };
        Ok((self.material(card.required("MATERIAL")?)?, size))
    }

    fn material(&mut self, field: Piece) -> Result<Material> {
        let name = field.name();
        let Some(cards) = self.materials.get(&name).cloned() else {
            return field.refuse(format!("there is no material `{name}`"), choices(self.materials.keys()));
        };
        let line = |keyword: &str| -> Result<Option<Piece>> {
            let found: Vec<_> = cards.iter().filter(|card| card.keyword == keyword).collect();
            found.iter().try_for_each(|card| card.allow(&["TYPE=ISO", "TYPE=ISOTROPIC"]))?;
            match found[..] {
                [] => Ok(None),
                [card] => Ok(Some(card.counted_lines(1..=1, "one line here, for one temperature")?[0])),
                [_, card, ..] => card.head.refuse(format!("the material {name} has *{keyword} twice"), "keep one"),
            }
        };
        let Some(elastic) = line("ELASTIC")? else {
            let remedy = "add it, with Young's modulus and Poisson's ratio";
            return cards[0].head.refuse(format!("the material {name} has no *ELASTIC"), remedy);
        };
        let [youngs_modulus, poissons_ratio, _] = elastic.numbers(1, "Young's modulus and Poisson's ratio")?;
        let mut material = Material { youngs_modulus, poissons_ratio, density: 0.0 };
        material.check().map_err(|fault| elastic.blame(fault))?;
        match line("DENSITY")? {
            Some(line) => {
                [material.density, _] = line.numbers(1, "the density")?;
                material.check().map_err(|fault| line.blame(fault))?;
            }
            None => self.note(cards[0].head, format!("the material {name} has no *DENSITY"), "it is taken as massless"),
        }
        Ok(material)
    }

    fn beam(&mut self, card: Card, is_shear_rigid: bool) -> Result<Property> {
        let has_material = card.keyword == "BEAMSECTION" || card.value("MATERIAL").is_some();
        let source = if has_material { "MATERIAL" } else { "DENSITY" };
        card.allow(&["ELSET", "SECTION", source, "POISSON", "TEMPERATURE", "OFFSET1", "OFFSET2"])?;
        for offset in ["OFFSET1", "OFFSET2"].into_iter().filter_map(|name| card.value(name)) {
            if offset.number()? != 0.0 {
                return offset.refuse("a beam's OFFSET is not supported", "put the nodes on the beam's axis");
            }
        }
        if !self.is_abaqus {
            let message = "beams follow beam theory here, while CalculiX expands them to solids";
            self.note(card.head, message, "expect its results to differ by some per cent");
        }
        let mut lines = if has_material {
            card.counted_lines(1..=3, "a line with the section's sizes and one with its first axis")?
        } else {
            card.counted_lines(2..=3, "lines with the section's sizes, its first axis, and the moduli E and G")?
        };
        let material = if has_material {
            self.material(card.required("MATERIAL")?)?
        } else {
            let line = lines.remove(lines.len() - 1);
            let [youngs_modulus, shear_modulus, _, _] = line.numbers(2, "Young's modulus and the shear modulus")?;
            if shear_modulus <= 0.0 {
                return line.refuse("the shear modulus is not above zero", "correct it");
            }
            let density = card.value("DENSITY").map_or(Ok(0.0), Piece::number)?;
            let poissons_ratio = youngs_modulus / (2.0 * shear_modulus) - 1.0;
            Material { youngs_modulus, poissons_ratio, density }.check().map_err(|fault| line.blame(fault))?
        };
        let axis = match lines.get(1) {
            Some(&line) => unit(Vec3(line.numbers(3, "the three components of the section's first axis")?), line)?,
            None => Vec3([0.0, 0.0, -1.0]),
        };
        let y_axis = self.scope.turn.map_or(axis, |turn| turn.1 * axis);
        Ok(Property::Beam { section: self.profile(card, lines[0], has_material)?, material, y_axis, is_shear_rigid })
    }

    fn profile(&self, card: Card, line: Piece, has_material: bool) -> Result<Section> {
        let general = "use *BEAM GENERAL SECTION with its area and moments";
        let kind = if has_material { Some(card.required("SECTION")?) } else { card.value("SECTION") };
        let section = match kind.map_or("GENERAL".to_owned(), Piece::word).as_str() {
            "RECT" => match line.numbers(1, "the two sides")? {
                [side, _] if line.fields().count() == 1 => Section::rectangle(side, side),
                [y, z] => Section::rectangle(y, z),
            },
            "CIRC" => match line.numbers(1, "a radius, or two diameters")? {
                [radius, _] if self.is_abaqus || !has_material => Section::tube(2.0 * radius, 0.0),
                [first, second] if first == second => Section::tube(first, 0.0),
                [_, 0.0] => {
                    let message = "the one size of SECTION=CIRC is a radius to Abaqus, but a diameter to CalculiX";
                    return line.refuse(message, "give the diameter twice");
                }
                _ => return line.refuse("an elliptic section is not supported", general),
            },
            "PIPE" => {
                let [radius, wall] = line.numbers(2, "the outer radius and the wall's thickness")?;
                Section::tube(2.0 * radius, 2.0 * (radius - wall))
            }
            "BOX" => match line.numbers::<6>(6, "the two sides and the four walls' thicknesses")? {
                [y, z, wall, others @ ..] if others == [wall; 3] => Section::hollow_box(y, z, wall),
                _ => return line.refuse("a box with unequal walls is not supported", general),
            },
            "I" => {
                let [origin, height, width, top_width, flange, top_flange, web] =
                    line.numbers(7, "the origin's height, the height, two widths and three thicknesses")?;
                if (width, flange) != (top_width, top_flange) || (2.0 * origin - height).abs() > 1e-6 * height {
                    return line.refuse("an I section that is not symmetric about the nodes is not supported", general);
                }
                Section::i_section(width, height, flange, web)
            }
            "GENERAL" if !has_material => {
                let [area, iy, iyz, iz, torsion] = line.numbers(5, "A, I11, I12, I22 and J, without warping")?;
                Section::general(area, [iy, iz, iyz], torsion, Some([area; 2]))
            }
            other => {
                let remedy = format!("use RECT, CIRC, PIPE, BOX or I, or {general} and without MATERIAL");
                return card.head.refuse(format!("SECTION={other} is not supported here"), remedy);
            }
        };
        section.map_err(|fault| line.blame(fault))
    }

    fn spring(&self, card: Card, count: usize) -> Result<Property> {
        card.allow(&["ELSET"])?;
        let (directions, line) = if count == 0 {
            (None, card.counted_lines(1..=1, "one line with the stiffness of a SPRINGA")?[0])
        } else {
            self.require_global_axes(card)?;
            let lines = card.counted_lines(2..=2, "a line with degrees of freedom and one with the stiffness")?;
            let [first, second] = lines[0].split(count, "a degree of freedom for each node")?;
            let directions = [first.direction()?, if count == 2 { second } else { first }.direction()?];
            if directions[0] / 3 != directions[1] / 3 {
                return lines[0].refuse("this spring joins a translation to a rotation", "join two of one kind");
            }
            (Some(directions), lines[1])
        };
        match line.numbers(1, "the stiffness")? {
            [stiffness, 0.0, _] if stiffness >= 0.0 => Ok(Property::Spring { stiffness, directions }),
            _ => line.refuse("this is not one stiffness of zero or more", "give a constant one"),
        }
    }

    fn rotary_inertia(&self, card: Card) -> Result<Property> {
        card.allow(&["ELSET"])?;
        let line = card.counted_lines(1..=1, "one line with the tensor")?[0];
        let [xx, yy, zz, xy, xz, yz] = line.numbers(1, "I11, I22, I33, I12, I13 and I23")?;
        let tensor = Mat3([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]].map(Vec3));
        let size = tensor.trace();
        let minors = xx * yy + yy * zz + xx * zz - xy * xy - xz * xz - yz * yz;
        if size < 0.0 || minors < -1e-6 * size.powi(2) || tensor.determinant() < -1e-6 * size.powi(3) {
            return line.refuse("this inertia is negative about some axis", "correct the tensor");
        }
        let inertia = self.scope.turn.map_or(tensor, |turn| turn.1.turn_symmetric(&tensor));
        Ok(Property::Mass { mass: 0.0, inertia })
    }

    pub(super) fn require_global_axes(&self, card: Card) -> Result<()> {
        if self.scope.turn.is_some() {
            let message = format!("{} names directions in an instance that is rotated", card.title());
            return card.head.refuse(message, "move it to the assembly, where directions are global");
        }
        Ok(())
    }
}
