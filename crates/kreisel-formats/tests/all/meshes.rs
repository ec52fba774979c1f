//! Meshes that Gmsh wrote; see `data/make.py`.

use crate::calculix::{MEMORY, Results, mesh_cards, set_card};
use kreisel_fem::{Material, Part, Structure};
use kreisel_formats::{Flaw, gmsh};

const STEEL: Material = Material { youngs_modulus: 210_000.0, poissons_ratio: 0.3, density: 7.8e-9 };
const LEVERS: [&str; 2] = [include_str!("../data/lever-2.msh"), include_str!("../data/lever-4.msh")];
const PRISMS: [&[u8]; 3] = [
    include_bytes!("../data/prisms-4.msh"),
    include_bytes!("../data/prisms-2-binary.msh"),
    include_bytes!("../data/prisms-4-binary.msh"),
];

fn read(bytes: &[u8]) -> Result<(Structure, Vec<Flaw>), Flaw> {
    gmsh::read(bytes, &mut |groups| groups.iter().any(|group| group == "steel").then_some(STEEL))
}

#[test]
fn a_tetrahedral_part_agrees_with_calculix_in_both_versions() {
    for text in LEVERS {
        let (mut structure, notes) = read(text.as_bytes()).unwrap();
        assert_eq!((notes.len(), structure.node_sets["WHOLE PART"].len()), (0, structure.points.len()));
        let root = structure.node_sets["ROOT"].clone();
        structure.supports = root.iter().flat_map(|&node| [0, 1, 2].map(|i| ((node, i), 0.0))).collect();
        let points: Vec<_> = structure.points.iter().map(|point| point.0).collect();
        let elements: Vec<_> = structure.elements.iter().map(|element| element.nodes.clone()).collect();
        let deck = mesh_cards("C3D10", &points, &elements) + &set_card("ROOT", root.into_iter());
        let Some(reference) =
            Results::of_calculix(&(deck + "*BOUNDARY\nROOT, 1, 3\n*STEP\n*FREQUENCY\n6\n*END STEP\n"))
        else {
            return;
        };
        Results::of_structure(structure, 6).assert_near(&reference, 1e-3, "lever");
    }
}

/// A node out of order would bend an edge, and an element read twice would add to the mass.
#[test]
fn meshes_have_the_volume_of_their_geometry() {
    let lever = (100.0 * 24.0 - 25.0 * std::f64::consts::PI) * 8.0;
    let levers = LEVERS.map(|text| (text.as_bytes(), lever, 2e-4));
    for (bytes, volume, tolerance) in PRISMS.map(|bytes| (bytes, 2000.0, 1e-12)).into_iter().chain(levers) {
        let structure = read(bytes).unwrap().0;
        assert!(structure.node_sets["ROOT"].iter().all(|&node| structure.points[node][0].abs() < 1e-12));
        let mass = Part::new(structure, MEMORY).unwrap().mass_properties().unwrap().mass;
        assert!((mass / STEEL.density / volume - 1.0).abs() < tolerance, "{}", mass / STEEL.density);
    }
}

const FLAT: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 7 \"steel\"\n$EndPhysicalNames\n\
    $Nodes\n4\n1 0 0 0\n2 0 1 0\n3 1 0 0\n9 5 5 0\n$EndNodes\n$Elements\n2\n1 2 2 7 1 1 2 3\n2 1 2 4 1 1 2\n$EndElements\n";

#[test]
fn a_flat_mesh_is_plane_stress_and_says_so() {
    let (structure, notes) = read(format!("\u{feff}{}", FLAT.replace('\n', "\r\n\r\n")).as_bytes()).unwrap();
    assert_eq!((&structure.elements[0].nodes, &structure.node_sets["CURVE4"]), (&vec![0, 2, 1], &vec![0, 1]));
    assert!(notes[0].message.starts_with("node 9 at (5, 5, 0)") && notes[1].message.contains("plane stress"));
}

#[test]
fn bad_meshes_are_refused_by_name() {
    for (old, new, message) in [
        ("2.2 0", "4.0 0", "version 4 "),
        ("steel", "brass", "element 1, in brass, has no material"),
        ("3 1 0 0", "3 1 0 1", "shells"),
        ("1 2 2 7 1 1 2 3", "1 3 2 7 1 1 2 3 9", "quadrangle"),
        ("1 1 2 3\n", "1 1 2 8\n", "node 8"),
        ("$Nodes\n4", "$Nodes\n3", "$EndNodes"),
        ("9 5 5", "9 nan 5", "node 9"),
    ] {
        let flaw = read(FLAT.replace(old, new).as_bytes()).err().expect(new);
        assert!(flaw.message.contains(message), "{flaw:?}");
    }
}

#[test]
fn damaged_meshes_do_not_panic() {
    let mut random = fastrand::Rng::with_seed(2);
    for bytes in PRISMS {
        for _ in 0..1000 {
            assert!(read(&bytes[..random.usize(..bytes.len() - 2)]).is_err());
            let mut damaged = bytes.to_vec();
            damaged[random.usize(..bytes.len())] = random.u8(..);
            _ = read(&damaged);
        }
    }
}

/// Gmsh meshed a section of 2 × 1 with triangles, and one of 1 × 1 beside it with quadrilaterals.
#[test]
fn a_cross_section_has_the_area_of_each_group() {
    for bytes in [&include_bytes!("../data/section-4.msh")[..], include_bytes!("../data/section-2-binary.msh")] {
        let material = |group: &String| Material { density: f64::from(group == "rim"), ..STEEL };
        let read = gmsh::read_revolvable(bytes, &mut |groups| groups.first().map(material)).unwrap();
        let (gmsh::Revolvable::Section { points, elements }, []) = (read.0, &read.1[..]) else { panic!() };
        let mut areas = [0.0; 2];
        for (nodes, material) in elements {
            let corners = if material.density > 0.0 { 4 } else { 3 };
            assert_eq!(nodes.len(), 2 * corners);
            let side = |k: usize| [k, (k + 1) % corners].map(|k| points[nodes[k]]);
            areas[corners - 3] +=
                (0..corners).map(side).map(|[a, b]| a[0] * b[1] - a[1] * b[0]).sum::<f64>().abs() / 2.0;
        }
        assert!((areas[0] - 2.0).abs() < 1e-12 && (areas[1] - 1.0).abs() < 1e-12, "{areas:?}");
    }
    for (old, new, message) in
        [("3 1 0 0", "3 -1 0 0", "node 3 of element 1 lies across the axis"), ("3 1 0 0", "3 1 0 1", "off the plane")]
    {
        let flaw = gmsh::read_revolvable(FLAT.replace(old, new).as_bytes(), &mut |_| Some(STEEL)).err().expect(new);
        assert!(flaw.message.contains(message), "{flaw:?}");
    }
}
