//! Meshes and their fields as VTK's XML unstructured grids (VTU), and series of them (PVD).

use kreisel_fem::{Element, Point, Property, Shape, Structure};
use std::io::{self, Write};

const VERTEX: u8 = 1;
const LINE: u8 = 3;
const TRIANGLE: u8 = 5;
const HEAD: &str = "<?xml version=\"1.0\"?>\n<VTKFile version=\"1.0\" byte_order=\"LittleEndian\"";

/// VTK's cell type, and the nodes in its order.
fn cell(structure: &Structure, element: &Element) -> (u8, Vec<usize>) {
    let nodes = element.nodes.clone();
    let Property::Continuum(continuum) = &structure.properties[element.property] else {
        return (if nodes.len() == 1 { VERTEX } else { LINE }, nodes);
    };
    match continuum.shape {
        Shape::Triangle3 => (TRIANGLE, nodes),
        Shape::Triangle6 => (22, nodes),
        Shape::Tetrahedron4 => (10, nodes),
        Shape::Tetrahedron10 => (24, nodes),
        Shape::Wedge6 => (13, nodes),
        Shape::Wedge15 => (26, nodes),
        Shape::Brick8 => (12, nodes),
        Shape::Brick20 => (25, nodes),
    }
}

/// A name, a number of components, and that many values for one node after the other. ParaView takes six components as
/// a symmetric tensor: xx, yy, zz, xy, yz, xz.
pub type Field<'a> = (&'a str, usize, &'a [f64]);

pub fn write_grid(out: &mut dyn Write, structure: &Structure, fields: &[Field]) -> io::Result<()> {
    // Nodes without an element, such as those of imported matrices, would not be seen.
    let mut is_alone = vec![true; structure.points.len()];
    structure.elements.iter().flat_map(|element| &element.nodes).for_each(|&node| is_alone[node] = false);
    let vertices = (0..is_alone.len()).filter(|&node| is_alone[node]).map(|node| (VERTEX, vec![node]));
    let cells = structure.elements.iter().map(|element| cell(structure, element)).chain(vertices);
    write_piece(out, &structure.points, cells, fields)
}

pub fn write_surface(
    out: &mut dyn Write,
    points: &[Point],
    triangles: &[[usize; 3]],
    fields: &[Field],
) -> io::Result<()> {
    write_piece(out, points, triangles.iter().map(|corners| (TRIANGLE, corners.to_vec())), fields)
}

fn write_piece(
    out: &mut dyn Write,
    points: &[Point],
    cells: impl Iterator<Item = (u8, Vec<usize>)>,
    fields: &[Field],
) -> io::Result<()> {
    let count = points.len();
    if let Some((name, components, values)) = fields.iter().find(|f| f.1 == 0 || f.2.len() != f.1 * count) {
        let message =
            format!("the field {name} has {} values, not {components} for each of {count} nodes", values.len());
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    let (mut types, mut nodes, mut ends) = (Vec::new(), Vec::new(), Vec::new());
    for (kind, own) in cells {
        types.push(kind);
        nodes.extend(own.iter().flat_map(|&node| (node as i32).to_le_bytes()));
        ends.extend((nodes.len() as i64 / 4).to_le_bytes());
    }
    writeln!(out, "{HEAD} header_type=\"UInt64\" type=\"UnstructuredGrid\">\n<UnstructuredGrid>")?;
    writeln!(out, "<Piece NumberOfPoints=\"{count}\" NumberOfCells=\"{}\">\n<Points>", types.len())?;
    let points: Vec<u8> = points.iter().flat_map(|point| point.0).flat_map(f64::to_le_bytes).collect();
    write_array(out, "Points", "Float64", 3, &points)?;
    writeln!(out, "</Points>\n<Cells>")?;
    write_array(out, "connectivity", "Int32", 1, &nodes)?;
    write_array(out, "offsets", "Int64", 1, &ends)?;
    write_array(out, "types", "UInt8", 1, &types)?;
    writeln!(out, "</Cells>\n<PointData>")?;
    for &(name, components, values) in fields {
        let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        write_array(out, name, "Float64", components, &bytes)?;
    }
    writeln!(out, "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")?;
    out.flush()
}

/// A list of times, each with the path of its grid from the folder of this file.
pub fn write_collection(out: &mut dyn Write, grids: &[(f64, String)]) -> io::Result<()> {
    writeln!(out, "{HEAD} type=\"Collection\">\n<Collection>")?;
    for (time, path) in grids {
        writeln!(out, "<DataSet timestep=\"{time:?}\" part=\"0\" file=\"{}\"/>", escape(path))?;
    }
    writeln!(out, "</Collection>\n</VTKFile>")?;
    out.flush()
}

fn write_array(out: &mut dyn Write, name: &str, kind: &str, components: usize, bytes: &[u8]) -> io::Result<()> {
    let components = if components == 1 { String::new() } else { format!(" NumberOfComponents=\"{components}\"") };
    write!(out, "<DataArray Name=\"{}\" type=\"{kind}\"{components} format=\"binary\">", escape(name))?;
    out.write_all(&base64(&[&(bytes.len() as u64).to_le_bytes(), bytes].concat()))?;
    writeln!(out, "</DataArray>")
}

fn base64(bytes: &[u8]) -> Vec<u8> {
    const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let group = |chunk: &[u8]| {
        let bits = (0..3).fold(0, |bits, k| bits << 8 | usize::from(chunk.get(k).copied().unwrap_or(0)));
        [0, 1, 2, 3].map(|k| if k <= chunk.len() { DIGITS[bits >> (18 - 6 * k) & 63] } else { b'=' })
    };
    bytes.chunks(3).flat_map(group).collect()
}

/// XML has no way to hold most control characters.
fn escape(text: &str) -> String {
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
