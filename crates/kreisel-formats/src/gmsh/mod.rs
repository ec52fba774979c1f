//! Gmsh's meshes in the versions 2.2 and 4.1, as text or binary.
//!
//! The elements of the highest dimension are the part. The others only lend their nodes to physical groups.

mod cursor;
mod file;
mod section;

pub use section::{Revolvable, read_revolvable};

use crate::{Flaw, text};
use file::{Cell, Mesh};
use kreisel_fem::{Continuum, Element, Material, Property, Shape, Structure, Variant};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;

pub type MaterialOf<'a> = &'a mut dyn FnMut(&[String]) -> Option<Material>;

/// The structure and notes on it. `material_of` gets the names of an element's physical groups, where a group with no
/// name has its number. Spans are in the text as [`text::decode`] gives it, and empty for a binary file.
pub fn read(bytes: &[u8], material_of: MaterialOf) -> Result<(Structure, Vec<Flaw>), Flaw> {
    with_mesh(bytes, |mesh| build(mesh, material_of))
}

fn with_mesh<T>(bytes: &[u8], build: impl FnOnce(&Mesh) -> Result<T, Flaw>) -> Result<T, Flaw> {
    let header = String::from_utf8_lossy(&bytes[..bytes.len().min(64)]);
    let is_binary = matches!(header.split_whitespace().collect::<Vec<_>>()[..], ["$MeshFormat", _, "1", ..]);
    if is_binary {
        return Mesh::parse(bytes).and_then(|mesh| build(&mesh)).map_err(|flaw| Flaw { span: 0..0, ..flaw });
    }
    let text = text::decode(bytes).ok_or_else(|| Flaw::new(0..0, "this is not a Gmsh mesh", "save it as `.msh`"))?;
    build(&Mesh::parse(text.as_bytes())?)
}

fn unsupported(tag: i64, kind: i64, span: Range<usize>) -> Flaw {
    let (what, remedy) = match kind {
        12 | 13 => ("has nodes inside its faces", "mesh with Mesh.SecondOrderIncomplete = 1"),
        7 | 14 | 19 => ("is a pyramid", "mesh with tetrahedra only, or with bricks and wedges"),
        3 | 10 | 16 => ("is a quadrangle", "mesh the volume, or use triangles; shells enter as matrices"),
        _ => ("is neither a solid nor a triangle of order 1 or 2", "mesh the volume with `gmsh -3 -order 2`"),
    };
    Flaw::new(span, format!("element {tag} (type {kind}) {what}, which is not supported"), remedy)
}

/// With the places in Gmsh's order of the nodes in Abaqus'.
fn shape_of(cell: &Cell) -> Result<(Shape, &'static [usize]), Flaw> {
    Ok(match cell.kind {
        2 => (Shape::Triangle3, &[0, 1, 2]),
        9 => (Shape::Triangle6, &[0, 1, 2, 3, 4, 5]),
        4 => (Shape::Tetrahedron4, &[0, 1, 2, 3]),
        11 => (Shape::Tetrahedron10, &[0, 1, 2, 3, 4, 5, 6, 7, 9, 8]),
        6 => (Shape::Wedge6, &[0, 1, 2, 3, 4, 5]),
        18 => (Shape::Wedge15, &[0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11]),
        5 => (Shape::Brick8, &[0, 1, 2, 3, 4, 5, 6, 7]),
        17 => (Shape::Brick20, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15]),
        _ => return Err(unsupported(cell.tag, cell.kind, cell.span.clone())),
    })
}

fn group_name(mesh: &Mesh, dimension: i64, group: i64) -> String {
    mesh.names.get(&(dimension, group)).cloned().unwrap_or_else(|| group.to_string())
}

/// Each element of a dimension once, though version 2 repeats it for each group that it is in.
fn cells_with_groups(mesh: &Mesh, dimension: i64) -> Vec<(&Cell, Vec<i64>)> {
    let (mut cells, mut seen) = (Vec::<(&Cell, Vec<i64>)>::new(), FxHashMap::default());
    for cell in mesh.cells.iter().filter(|cell| cell.dimension == dimension) {
        let index = *seen.entry(&cell.nodes).or_insert(cells.len());
        cells.extend((index == cells.len()).then(|| (cell, Vec::new())));
        cells[index].1.extend(cell.groups.iter());
    }
    cells
}

fn material(mesh: &Mesh, cell: &Cell, groups: &[i64], material_of: MaterialOf) -> Result<Material, Flaw> {
    let names: Vec<String> = groups.iter().map(|&group| group_name(mesh, cell.dimension, group)).collect();
    material_of(&names).ok_or_else(|| {
        let place = if names.is_empty() { "no physical group".to_owned() } else { names.join(" and ") };
        Flaw::new(cell.span.clone(), format!("element {}, in {place}, has no material", cell.tag), "give it one")
    })
}

fn build(mesh: &Mesh, material_of: MaterialOf) -> Result<(Structure, Vec<Flaw>), Flaw> {
    let remedy = "mesh it with `gmsh -3`; if there are physical groups, the volumes need one too";
    let dimension = mesh.cells.iter().map(|cell| cell.dimension).max();
    let dimension = dimension.ok_or_else(|| Flaw::new(0..0, "the mesh has no elements", remedy))?;
    let (mut structure, mut notes) = (Structure::default(), Vec::new());
    let numbers =
        add_nodes(mesh, |cell| cell.dimension == dimension || !cell.groups.is_empty(), &mut structure, &mut notes);

    let mut sets = std::collections::BTreeMap::<_, Vec<usize>>::new();
    for cell in &mesh.cells {
        for &group in cell.groups.iter() {
            sets.entry((cell.dimension, group)).or_default().extend(cell.nodes.iter().map(|&node| numbers[node]));
        }
    }
    for ((dimension, group), nodes) in sets {
        let mut name = group_name(mesh, dimension, group).to_uppercase();
        if !mesh.names.contains_key(&(dimension, group)) {
            name = format!("{}{group}", ["POINT", "CURVE", "SURFACE", "VOLUME"][dimension as usize]);
        }
        structure.node_sets.entry(name).or_default().extend(nodes);
    }
    for set in structure.node_sets.values_mut() {
        set.sort_unstable();
        set.dedup();
    }

    let (bodies, mut properties) = (cells_with_groups(mesh, dimension), FxHashMap::default());
    for (cell, groups) in &bodies {
        let (shape, order) = shape_of(cell)?;
        if let Entry::Vacant(entry) = properties.entry((cell.kind, groups)) {
            let material = material(mesh, cell, groups, material_of)?;
            let (variant, thickness) = (Variant::Full, 1.0);
            let continuum =
                Continuum { shape, variant, material, thickness, is_plane_strain: false, follows_calculix: false };
            entry.insert(structure.add_property(Property::Continuum(continuum)));
        }
        let nodes = order.iter().map(|&i| numbers[cell.nodes[i]]).collect();
        structure.elements.push(Element {
            name: cell.tag.to_string(),
            property: properties[&(cell.kind, groups)],
            nodes,
        });
    }
    if dimension == 2 {
        let [low, high] = structure.bounds();
        if high[2] - low[2] > 1e-9 * structure.size() {
            let message = "the mesh has only surfaces, and shells enter as matrices";
            return Err(Flaw::new(bodies[0].0.span.clone(), message, remedy));
        }
        turn_anticlockwise(&mut structure);
        notes.push(Flaw::new(0..0, "the mesh is flat, and is read as plane stress with a thickness of 1", remedy));
    }
    Ok((structure, notes))
}

/// Gives each node's number in the structure. Points of the geometry, such as an arc's centre, are left out.
fn add_nodes(
    mesh: &Mesh,
    is_used: impl Fn(&Cell) -> bool,
    structure: &mut Structure,
    notes: &mut Vec<Flaw>,
) -> Vec<usize> {
    let mut numbers = vec![usize::MAX; mesh.nodes.len()];
    let used = mesh.cells.iter().filter(|cell| is_used(cell));
    used.flat_map(|cell| &cell.nodes).for_each(|&node| numbers[node] = 0);
    let mut unused = Vec::new();
    for (number, &(tag, point)) in numbers.iter_mut().zip(&mesh.nodes) {
        match *number {
            0 => *number = structure.add_node(tag.to_string(), point),
            _ => unused.push((tag, point)),
        }
    }
    if let [(tag, point), others @ ..] = &unused[..] {
        let more = if others.is_empty() { String::new() } else { format!(", and so are {} more", others.len()) };
        let message = format!("node {tag} at {} is outside the part's elements{more}", kreisel_fem::describe(*point));
        notes.push(Flaw::new(0..0, message, "such nodes are left out"));
    }
    numbers
}

/// A surface's triangles follow its normal, which may point either way.
fn turn_anticlockwise(structure: &mut Structure) {
    for element in &mut structure.elements {
        let [a, b, c] = [0, 1, 2].map(|i| structure.points[element.nodes[i]]);
        if (b - a).cross(c - a)[2] < 0.0 {
            element.nodes.swap(1, 2);
            element.nodes[3..].reverse();
        }
    }
}
