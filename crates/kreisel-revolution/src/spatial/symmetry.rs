//! Whether a mesh is that of a body of revolution, as far as its geometry tells, and its supports in r, φ and z.

use super::axis::Frame;
use super::circle::Locator;
use super::harmonic::directions_at;
use super::rings::{Ring, Rings, carried_nodes, foot_on, section_point};
use crate::Support;
use crate::plane::{describe, describe_support};
use kreisel_fem::{Continuum, Element, Fault, Freedom, Held, Material, Mounting, Part, Point, Property, Structure};

/// The sine by which a facet may lean towards φ beyond half its own arc, and at all. The wall of a hole leans by more.
const LEANING: [f64; 2] = [0.1, 0.5];
/// Uneven facets shift the centre of mass by less than this share of the radius of gyration.
const ECCENTRIC: f64 = 0.02;

pub fn not_axisymmetric(reason: String) -> Fault {
    Fault::new(
        format!("the body is not axisymmetric: {reason}"),
        "make it the same all around, with enough elements, or reduce it as an ordinary elastic body",
    )
}

pub fn continuum_of<'a>(structure: &'a Structure, element: &Element) -> Option<&'a Continuum> {
    match &structure.properties[element.property] {
        Property::Continuum(continuum) if continuum.shape.dimension() == 3 => Some(continuum),
        _ => None,
    }
}

pub fn check_solid(structure: &Structure) -> Result<(), Fault> {
    let element = structure.elements.iter().find(|element| continuum_of(structure, element).is_none());
    let other = (element.map(|element| format!("the element {}", element.name)))
        .or_else(|| structure.couplings.first().map(|coupling| format!("the coupling `{}`", coupling.name)))
        .or_else(|| structure.equations.first().map(|_| "equations".into()))
        .or_else(|| structure.given.as_ref().map(|_| "given matrices".into()));
    match other {
        Some(other) => Err(Fault::new(
            format!("the spatial mesh of a body of revolution can hold only solid elements, but it has {other}"),
            "mesh the body in one piece with bricks, wedges or tetrahedra, and attach all else to its markers",
        )),
        None => structure.elements.iter().try_for_each(|element| structure.place(element).map(drop)),
    }
}

/// Of the elements' corners alone, since triangles between middle nodes lean wherever the section is curved.
fn check_facets(structure: &Structure, tolerance: f64) -> Result<(), Fault> {
    let mut corners = Structure {
        properties: structure.properties.clone(),
        points: structure.points.clone(),
        ..Structure::default()
    };
    for property in &mut corners.properties {
        if let Property::Continuum(continuum) = property {
            continuum.shape = continuum.shape.linear();
        }
    }
    for element in &structure.elements {
        let count = continuum_of(&corners, element).map_or(0, |continuum| continuum.shape.node_count());
        corners.elements.push(Element { nodes: element.nodes[..count].to_vec(), ..element.clone() });
    }
    for triangle in kreisel_fem::surface::outline(&corners).triangles {
        let [a, b, c] = triangle.map(|node| structure.points[node]);
        let (around, normal) = (Point::unit(2).cross(a + b + c) * (1.0 / 3.0), (b - a).cross(c - a));
        let half_arc = |[p, q]: [Point; 2]| (0.5 * (p[1].atan2(p[0]) - q[1].atan2(q[0]))).sin();
        let allowed = (kreisel_numerics::largest([[a, b], [b, c], [c, a]].map(half_arc)) + LEANING[0]).min(LEANING[1]);
        if normal.dot(around).abs() > allowed * normal.length() * (around.length() + tolerance) {
            let (name, place) = (&structure.node_names[triangle[0]], describe(section_point(a)));
            return Err(not_axisymmetric(format!(
                "its surface faces along the circumference at node {name} ({place})"
            )));
        }
    }
    Ok(())
}

/// The surface must be swept, each ring must lie in the same materials all around, and the mass must be centred.
pub fn check_round(part: &Part, rings: &Rings) -> Result<(), Fault> {
    let structure = &part.structure;
    check_facets(structure, rings.tolerance)?;
    let mut materials: Vec<Vec<Material>> = vec![Vec::new(); structure.points.len()];
    for element in &structure.elements {
        for material in continuum_of(structure, element).iter().map(|continuum| continuum.material) {
            for &node in &element.nodes {
                if !materials[node].contains(&material) {
                    materials[node].push(material);
                }
            }
        }
    }
    for ring in &rings.list {
        let first = &materials[ring.stations[0].node];
        let differs = |own: &Vec<Material>| own.len() != first.len() || own.iter().any(|it| !first.contains(it));
        if ring.stations.iter().any(|station| differs(&materials[station.node])) {
            return Err(not_axisymmetric(format!("its material changes around the ring at {}", describe(ring.at))));
        }
    }
    let properties = part.mass_properties()?;
    let [offset, _] = section_point(properties.centre());
    if offset > ECCENTRIC * (properties.tensor[2][2] / properties.mass).sqrt() {
        return Err(not_axisymmetric(format!("its centre of mass lies {offset:.3e} from the axis")));
    }
    Ok(())
}

/// For each ring, whether the mesh's own supports hold it along r, φ and z. They are given in the mesh's axes.
fn own_supports(original: &Structure, frame: &Frame, rings: &Rings) -> Result<Vec<[bool; 3]>, Fault> {
    let mut held = vec![[false; 3]; original.points.len()];
    original.supports.iter().filter(|it| it.0.1 < 3).for_each(|&((node, direction), _)| held[node][direction] = true);
    let of_ring = |ring: &Ring| {
        let first = held[ring.stations[0].node];
        // For each of the frame's axes, the share of it that is held.
        let shares = [0, 1, 2].map(|j| (0..3).map(|i| f64::from(first[i]) * frame.axes[i][j].powi(2)).sum::<f64>());
        let is_round = (shares[0] - shares[1]).abs() < 1e-6 && shares.iter().all(|share| share * (1.0 - share) < 1e-6);
        match is_round && ring.stations.iter().all(|station| held[station.node] == first) {
            true => Ok(shares.map(|share| share > 0.5)),
            false => Err(not_axisymmetric(format!("its supports change around the ring at {}", describe(ring.at)))),
        }
    };
    rings.list.iter().map(of_ring).collect()
}

/// The part, which is in the frame's axes, on these supports and on those of the original mesh.
pub fn mounted<'a>(
    part: &'a Part,
    original: &Structure,
    frame: &Frame,
    locator: &Locator,
    supports: &[Support],
) -> Result<Held<'a>, Fault> {
    let rings = locator.rings;
    let (points, own) = (&part.structure.points, own_supports(original, frame, rings)?);
    let mut held: Vec<[bool; 3]> = rings.of_node.iter().map(|ring| ring.map_or([false; 3], |ring| own[ring])).collect();
    // A node on no ring has nothing to be compared with.
    let mut equations: Vec<Vec<(Freedom, f64)>> = Vec::new();
    let along = |node: usize, direction: Point| {
        (0..3).filter(|&i| direction[i].abs() > 1e-12).map(|i| ((node, i), direction[i])).collect()
    };
    for &((node, direction), _) in &original.supports {
        if direction < 3 && rings.of_node[node].is_none() && part.number((node, 0)).is_some() {
            equations.push(along(node, frame.axes[direction]));
        }
    }
    for (index, support @ Support { line, directions }) in supports.iter().enumerate() {
        if !locator.follows_nodes(*line) {
            return Err(Fault::new(
                format!("{} does not follow the nodes of the mesh", describe_support(index, support)),
                "lay it from ring to ring, along a straight face of the section",
            ));
        }
        let is_on = |node: &usize| foot_on(*line, section_point(points[*node])).1 <= rings.tolerance;
        carried_nodes(part)
            .into_iter()
            .filter(is_on)
            .for_each(|node| (0..3).for_each(|i| held[node][i] |= directions[i]));
    }
    let mut fixed = Vec::new();
    for (node, &[r, phi, z]) in held.iter().enumerate() {
        let is_pinned = r && phi || (r || phi) && section_point(points[node])[0] <= rings.tolerance;
        fixed.extend((0..3).filter(|&i| [is_pinned, is_pinned, z][i]).map(|i| ((node, i), 0.0)));
        if !is_pinned && (r || phi) {
            equations.push(along(node, directions_at(points[node][1].atan2(points[node][0]))[usize::from(phi)]));
        }
    }
    let held = Held::on(part, Mounting { supports: &fixed, equations: &equations, springs: &[] })?;
    held.check_one_piece()?;
    Ok(held)
}
