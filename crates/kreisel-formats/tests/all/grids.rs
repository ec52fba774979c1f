//! VTU and PVD, read back as XML.

use kreisel_fem::generate::Mesher;
use kreisel_fem::{Continuum, Element, Material, Property, Shape, Structure, Variant};
use kreisel_formats::vtk;
use kreisel_symbolic::Vec3;

/// The bytes of an array, after their count has been checked.
fn array(document: &roxmltree::Document, name: &str) -> Vec<u8> {
    let text = document.descendants().find(|node| node.attribute("Name") == Some(name)).unwrap().text().unwrap();
    let digits: Vec<char> = ('A'..='Z').chain('a'..='z').chain('0'..='9').chain(['+', '/']).collect();
    let digit = |c| format!("{:06b}", digits.iter().position(|&digit| digit == c).unwrap());
    let bits: String = text.trim_end_matches('=').chars().map(digit).collect();
    let mut bytes: Vec<u8> = (0..bits.len() / 8).map(|k| u8::from_str_radix(&bits[8 * k..][..8], 2).unwrap()).collect();
    let data = bytes.split_off(8);
    assert_eq!((text.len() % 4, bytes), (0, (data.len() as u64).to_le_bytes().to_vec()));
    data
}

fn cube(shape: Shape) -> Structure {
    let material = Material { youngs_modulus: 1.0, poissons_ratio: 0.3, density: 1.0 };
    let continuum = Continuum {
        shape,
        variant: Variant::Full,
        material,
        thickness: 1.0,
        is_plane_strain: false,
        follows_calculix: false,
    };
    let mut structure = Structure::default();
    Mesher::new(&mut structure, 1e-9).block(Vec3([0.0; 3]), Vec3([1.0; 3]), [1; 3], "cube", continuum).unwrap();
    structure
}

#[test]
fn cells_have_the_types_and_node_orders_of_vtk() {
    // The three corners that span a positive volume from the first, and the edges of the middle nodes.
    let cells: [(Shape, u8, [usize; 3], &str); 6] = [
        (Shape::Tetrahedron4, 10, [1, 2, 3], ""),
        (Shape::Tetrahedron10, 24, [1, 2, 3], "01 12 20 03 13 23"),
        (Shape::Wedge6, 13, [1, 2, 3], ""),
        (Shape::Wedge15, 26, [1, 2, 3], "01 12 20 34 45 53 03 14 25"),
        (Shape::Brick8, 12, [1, 3, 4], ""),
        (Shape::Brick20, 25, [1, 3, 4], "01 12 23 30 45 56 67 74 04 15 26 37"),
    ];
    for (shape, kind, spanning, edges) in cells {
        let (structure, mut text) = (cube(shape), Vec::new());
        vtk::write_grid(&mut text, &structure, &[]).unwrap();
        let document = roxmltree::Document::parse(std::str::from_utf8(&text).unwrap()).unwrap();
        assert_eq!(array(&document, "types"), vec![kind; structure.elements.len()]);
        let numbers: Vec<f64> =
            array(&document, "Points").as_chunks().0.iter().map(|&x| f64::from_le_bytes(x)).collect();
        let point = |&bytes| Vec3(numbers.as_chunks().0[i32::from_le_bytes(bytes) as usize]);
        let points: Vec<Vec3<f64>> = array(&document, "connectivity").as_chunks().0.iter().map(point).collect();
        for cell in points.chunks(shape.node_count()) {
            let [a, b, c] = spanning.map(|k| cell[k] - cell[0]);
            assert!(a.cross(b).dot(c) > 0.0);
            for (edge, &middle) in edges.split_whitespace().rev().zip(cell.iter().rev()) {
                let [a, b] = [0, 1].map(|k| cell[usize::from(edge.as_bytes()[k] - b'0')]);
                assert!((a + b - middle * 2.0).length() < 1e-12);
            }
        }
    }
}

#[test]
fn lines_lone_nodes_fields_and_odd_names_are_kept() {
    let mut structure = cube(Shape::Brick8);
    structure.add_node("alone".into(), Vec3([2.0; 3]));
    let property = structure.add_property(Property::Spring { stiffness: 1.0, directions: None });
    structure.elements.push(Element { name: "spring".into(), property, nodes: vec![0, 6] });
    let (name, values, mut text) = ("σ <\"a\" & b>", Vec::from_iter((0..27).map(|k| 0.1 * f64::from(k))), Vec::new());
    vtk::write_grid(&mut text, &structure, &[(name, 3, &values)]).unwrap();
    let document = roxmltree::Document::parse(std::str::from_utf8(&text).unwrap()).unwrap();
    assert_eq!(array(&document, "types"), [12, 3, 1]);
    assert_eq!(array(&document, "offsets"), [8_i64, 10, 11].map(i64::to_le_bytes).as_flattened());
    assert_eq!(array(&document, name), Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes())));
    assert!(vtk::write_grid(&mut Vec::new(), &structure, &[(name, 1, &values)]).is_err());

    let mut text = Vec::new();
    vtk::write_collection(&mut text, &[(0.0, "a.vtu".into()), (1e-7, "b&\"c\".vtu".into())]).unwrap();
    let document = roxmltree::Document::parse(std::str::from_utf8(&text).unwrap()).unwrap();
    let last = document.descendants().rfind(|node| node.has_tag_name("DataSet")).unwrap();
    assert_eq!(["timestep", "file"].map(|key| last.attribute(key).unwrap()), ["1e-7", "b&\"c\".vtu"]);
}
