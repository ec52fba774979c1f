//! What every analysis of a body of revolution reports: its mesh, mass and inertia, and a picture of its section.

use super::{Design, Form, Revolution};
use indexmap::{IndexMap, IndexSet};
use kreisel_fem::{DIRECTIONS, Point, describe};
use kreisel_multibody::Vec3;
use kreisel_report::{Block, Curve, Plot, Style, Table, figure};
use kreisel_revolution::{Seat, SectionMesh, SectionPoint, Support};
use serde_json::{Value, json};
use std::sync::Arc;

/// A body with one of its reductions.
pub(crate) struct Facts {
    pub design: Arc<Design>,
    pub revolution: Arc<Revolution>,
}

/// With z to the right and r upwards.
fn curve(name: &str, style: Style, lines: impl Iterator<Item = [SectionPoint; 2]>) -> Curve {
    Curve::styled(name, style, lines.flat_map(|[a, b]| [a, b, [f64::NAN; 2]]).map(|[r, z]| [z, r]))
}

/// The sides of the elements, in a curve for each material.
fn mesh_curves(mesh: &SectionMesh) -> Vec<Curve> {
    let mut by_material = IndexMap::<_, IndexSet<[usize; 2]>>::new();
    for (nodes, material) in &mesh.elements {
        let (corners, key) =
            (if nodes.len() % 6 == 0 || nodes.len() == 3 { 3 } else { 4 }, [material.youngs_modulus, material.density]);
        let path: Vec<usize> =
            (0..corners).flat_map(|k| [nodes.get(k), nodes.get(corners + k)]).flatten().copied().collect();
        let sides = path.iter().zip(path.iter().cycle().skip(1)).map(|(&a, &b)| [a.min(b), a.max(b)]);
        by_material.entry(key.map(f64::to_bits)).or_default().extend(sides);
    }
    let draw = |(key, sides): (&[u64; 2], &IndexSet<[usize; 2]>)| {
        let [modulus, density] = key.map(f64::from_bits);
        let name = format!("{} GPa, {} kg/m³", figure(modulus * 1e-9, 4), figure(density, 4));
        curve(&name, Style::Line, sides.iter().map(|side| side.map(|node| mesh.points[node])))
    };
    by_material.iter().map(draw).collect()
}

impl Facts {
    pub fn mass(&self) -> f64 {
        self.revolution.modal.mass
    }

    /// Of the reduced body.
    pub fn freedom_count(&self) -> usize {
        self.revolution.revolved.waves.len() + self.revolution.revolved.rigid
    }

    /// For each support, whether it holds a shift along the axis, a turn about it, and a shift across it.
    fn holds(&self) -> Vec<[bool; 3]> {
        let of_file = self.design.supports.iter().map(|Support { line, directions: [r, phi, z, .., about_z] }| {
            let (has_arm, is_shaft) = (line[0][0] + line[1][0] > 0.0, matches!(self.design.form, Form::Shaft(_)));
            [*z, (*phi && has_arm) || (*about_z && is_shaft), *r || *phi]
        });
        let Form::Spatial(part, _) = &self.design.form else { return of_file.collect() };
        let (axis, reach) = (self.axis(), 1e-6 * part.structure.size());
        let of_deck = part.structure.supports.iter().filter(|support| support.0.1 < 3).map(|&((node, k), _)| {
            let tangent = axis.cross(part.structure.points[node] - self.revolution.axes.origin);
            [axis[k].abs() > 1e-6, tangent[k].abs() > reach, axis[k].abs() < 1.0 - 1e-12]
        });
        of_file.chain(of_deck).collect()
    }

    /// The rigid motions that the supports leave, by the axes of the section frame.
    pub fn free_motions(&self) -> Vec<String> {
        let holds = self.holds();
        let [slides, spins, shifts] = [0, 1, 2].map(|k| !holds.iter().any(|own| own[k]));
        let lateral = self.revolution.revolved.rigid.saturating_sub(usize::from(slides) + usize::from(spins));
        let tilts = lateral > 2 * usize::from(shifts);
        let name = |k: usize| {
            let direction = self.revolution.axes.rotation * Vec3::unit(k % 3);
            let named = direction.0.iter().position(|x| x.abs() > 1.0 - 1e-12).map(|i| DIRECTIONS[i].to_owned());
            let kind = if k < 3 { "translation along" } else { "rotation about" };
            format!("{kind} {}", named.unwrap_or_else(|| describe(direction)))
        };
        (0..6).filter(|&k| [shifts, shifts, slides, tilts, tilts, spins][k]).map(name).collect()
    }

    fn axis(&self) -> Point {
        self.revolution.axes.rotation * Vec3::unit(2)
    }

    /// The centre's z in the section, and its place in the body's axes.
    fn centre(&self) -> (f64, Point) {
        let body = &self.revolution.modal;
        let z = Some(body.moment[2] / body.mass).filter(|z| z.abs() > 1e-12 * body.size).unwrap_or(0.0);
        (z, self.revolution.axes.origin + self.axis() * z)
    }

    /// About the axis, and about a diameter through the centre.
    fn inertias(&self) -> [f64; 2] {
        let tensor = &self.revolution.modal.tensor;
        [tensor[2][2], tensor[0][0] - self.mass() * self.centre().0.powi(2)]
    }

    /// The kind of mesh, and the numbers of what it consists of.
    fn mesh(&self) -> (&'static str, [(&'static str, usize); 2]) {
        let sizes = |nodes: usize, elements: usize| [("nodes", nodes), ("elements", elements)];
        match &self.design.form {
            Form::Shaft(shaft) => ("shaft", [("pieces", shaft.pieces.len()), ("discs", shaft.discs.len())]),
            Form::Plate(plate) => {
                ("plate", [("waves", plate.waves.clone().count()), ("functions", plate.radial_functions)])
            }
            Form::Section(mesh) => ("section", sizes(mesh.points.len(), mesh.elements.len())),
            Form::Spatial(part, _) => {
                ("spatial mesh", sizes(part.structure.points.len(), part.structure.elements.len()))
            }
        }
    }

    pub fn json(&self) -> Value {
        let ((form, counts), [axial, transverse]) = (self.mesh(), self.inertias());
        let mut json = json!({
            "form": form,
            "mass": self.mass(),
            "center_of_mass": self.centre().1.0,
            "axis": self.axis().0,
            "axial_inertia": axial,
            "transverse_inertia": transverse,
        });
        counts.into_iter().for_each(|(key, count)| json[key] = count.into());
        if let Some(fit) = &self.revolution.fit {
            json["fit"] = json!({
                "origin": fit.origin.0,
                "rings": fit.rings,
                "fewest_nodes": fit.fewest_nodes,
                "largest_misfit": fit.largest_misfit,
                "largest_split": fit.largest_split,
            });
        }
        json
    }

    pub fn block(&self) -> Block {
        let ((form, counts), [axial, transverse], mut table) = (self.mesh(), self.inertias(), Table::default());
        let counts =
            counts.map(|(what, count)| format!("{count} {}", if count == 1 { &what[..what.len() - 1] } else { what }));
        table.push([&self.design.name, &format!("a {form} of {}", counts.join(" and "))]);
        table.push(["mass", &format!("{} kg", figure(self.mass(), 7))]);
        table.push(["centre of mass", &format!("{} m", describe(self.centre().1))]);
        table.push(["axis", &describe(self.axis())]);
        table.push(["axial inertia", &format!("{} kg m^2", figure(axial, 7))]);
        table.push(["transverse inertia", &format!("{} kg m^2, about the centre", figure(transverse, 7))]);
        if let Some(fit) = &self.revolution.fit {
            table.push(["section's origin", &format!("{} m", describe(fit.origin))]);
            table.push(["rings", &format!("{}, with at least {} nodes", fit.rings, fit.fewest_nodes)]);
            table.push(["largest misfit", &format!("{} of a mode's norm", figure(fit.largest_misfit, 2))]);
            table.push(["largest split", &format!("{} of a pair's frequency", figure(fit.largest_split, 2))]);
        }
        Block::Table(table)
    }

    pub fn section(&self) -> Plot {
        let (fields, design) = (&self.revolution.revolved.fields, &self.design);
        let mut curves = match &design.form {
            Form::Section(mesh) => mesh_curves(mesh),
            _ => vec![Curve::styled("nodes", Style::Dots, fields.points.iter().map(|&[r, z]| [z, r]))],
        };
        curves.push(curve("outline", Style::Outline, fields.outline.iter().map(|line| line.map(|k| fields.points[k]))));
        let seats = design.recipe.interfaces.iter().map(|interface| match interface.seat {
            Seat::Ring([r, z]) => [z, r],
            Seat::Centre(z, _) => [z, 0.0],
        });
        curves.push(Curve::styled("markers", Style::Marks, seats));
        curves.push(curve("ends of supports", Style::Marks, design.supports.iter().map(|support| support.line)));
        let plot = Plot::new(&format!("The section of “{}”", design.name), "z [m]", "r [m]", curves);
        Plot { is_to_scale: true, ..plot }
    }
}
