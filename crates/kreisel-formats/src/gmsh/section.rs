//! The mesh of a body of revolution: of its cross-section, with r as x and z as y, or of the whole solid.

use super::file::{Cell, Mesh};
use super::{MaterialOf, add_nodes, build, cells_with_groups, material, with_mesh};
use crate::Flaw;
use kreisel_fem::{Material, Structure};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

#[allow(clippy::large_enum_variant)] // There is one for a file.
pub enum Revolvable {
    /// Triangles of 3 or 6 nodes and quadrilaterals of 4, 8 or 9, in Gmsh's order.
    Section {
        points: Vec<[f64; 2]>,
        elements: Vec<(Vec<usize>, Material)>,
    },
    Solid(Structure),
}

/// Like [`super::read`], but a mesh without volumes is a cross-section.
pub fn read_revolvable(bytes: &[u8], material_of: MaterialOf) -> Result<(Revolvable, Vec<Flaw>), Flaw> {
    with_mesh(bytes, |mesh| match mesh.cells.iter().map(|cell| cell.dimension).max() {
        Some(3) => build(mesh, material_of).map(|(structure, notes)| (Revolvable::Solid(structure), notes)),
        Some(2) => section(mesh, material_of),
        _ => {
            let remedy =
                "mesh the section with `gmsh -2 -order 2`; if there are physical groups, the surfaces need one too";
            Err(Flaw::new(0..0, "the mesh has neither surfaces nor volumes", remedy))
        }
    })
}

fn section(mesh: &Mesh, material_of: MaterialOf) -> Result<(Revolvable, Vec<Flaw>), Flaw> {
    let (mut nodes, mut notes) = (Structure::default(), Vec::new());
    let numbers = add_nodes(mesh, |cell| cell.dimension == 2, &mut nodes, &mut notes);
    let (reach, mut materials, mut elements) = (1e-9 * nodes.size(), FxHashMap::default(), Vec::new());
    for (cell, groups) in cells_with_groups(mesh, 2) {
        check_place(mesh, cell, reach)?;
        let material = match materials.entry(groups) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                let own = material(mesh, cell, entry.key(), material_of)?;
                *entry.insert(own)
            }
        };
        elements.push((cell.nodes.iter().map(|&node| numbers[node]).collect(), material));
    }
    let points = nodes.points.iter().map(|point| [if point[0] > reach { point[0] } else { 0.0 }, point[1]]).collect();
    Ok((Revolvable::Section { points, elements }, notes))
}

fn check_place(mesh: &Mesh, cell: &Cell, reach: f64) -> Result<(), Flaw> {
    for &(tag, point) in cell.nodes.iter().map(|&node| &mesh.nodes[node]) {
        let what = match point.0 {
            [_, _, z] if z.abs() > reach => "off the plane of x and y",
            [x, ..] if x < -reach => "across the axis",
            _ => continue,
        };
        let message = format!("node {tag} of element {} lies {what}, at {}", cell.tag, kreisel_fem::describe(point));
        return Err(Flaw::new(
            cell.span.clone(),
            message,
            "draw the section with x ≥ 0 as r, and with y along the axis",
        ));
    }
    Ok(())
}
