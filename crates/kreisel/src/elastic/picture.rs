//! Pictures of deformed meshes: skins for the report, and grids for ParaView.

use crate::Result;
use crate::output::Files;
use kreisel_fem::recovery::Recovery;
use kreisel_fem::{Part, Point, surface};
use kreisel_formats::vtk;
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::largest;
use kreisel_report::{Block, Scene, Skin, SkinColours, figure};

/// A skin keeps its largest shapes, up to so many numbers.
const SHAPE_NUMBERS: usize = 1_500_000;
/// A deformation is magnified to this share of the part's size.
const VISIBLE: f64 = 0.08;
const FRAMES: usize = 16;

/// The part on the given body, deformed in each frame by these `weights` of the shapes.
pub(crate) fn skin(
    part: &Part,
    body: usize,
    shapes: &Matrix,
    weights: &[Vec<f64>],
    colours: Option<(&str, &str, &[f64])>,
) -> Skin {
    let (outline, mut nodes) = (surface::outline(&part.structure), indexmap::IndexSet::new());
    let mut number = |node: usize| nodes.insert_full(node).0 as u32;
    let triangles = outline.triangles.iter().map(|corners| corners.map(&mut number)).collect();
    let lines = outline.lines.iter().map(|ends| ends.map(&mut number)).collect();
    let flat =
        |point: &dyn Fn(usize) -> Point| nodes.iter().flat_map(|&node| point(node).0).map(|x| x as f32).collect();
    let sizes: Vec<f64> = (0..shapes.columns()).map(|j| largest(weights.iter().map(|frame| frame[j]))).collect();
    let mut kept: Vec<usize> = (0..sizes.len()).filter(|&j| sizes[j] > 1e-4 * largest(sizes.iter().copied())).collect();
    kept.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    kept.truncate((SHAPE_NUMBERS / (1 + 3 * nodes.len())).max(2));
    Skin {
        body,
        points: flat(&|node| part.structure.points[node]),
        triangles,
        lines,
        shapes: kept.iter().map(|&j| flat(&|node| part.translation(shapes.column(j), node))).collect(),
        weights: weights.iter().map(|frame| kept.iter().map(|&j| frame[j] as f32).collect()).collect(),
        colours: colours.map(|(title, unit, values)| SkinColours {
            title: title.to_owned(),
            unit: unit.to_owned(),
            values: vec![nodes.iter().map(|&node| values[node] as f32).collect()],
        }),
    }
}

/// The displacement of each node.
pub(crate) fn translations(part: &Part, vector: &[f64]) -> Vec<Point> {
    (0..part.structure.points.len()).map(|node| part.translation(vector, node)).collect()
}

fn magnification(part: &Part, vector: &[f64]) -> f64 {
    let longest = largest(translations(part, vector).iter().map(|shift| shift.length()));
    if longest > 1e-100 { VISIBLE * part.structure.size() / longest } else { 1.0 }
}

fn scene(skin: Skin, times: Vec<f64>) -> Block {
    let frames = vec![Vec::new(); times.len()];
    Block::Animation(Scene {
        solids: Vec::new(),
        connectors: Vec::new(),
        skins: vec![skin],
        up: [0.0, 0.0, 1.0],
        times,
        frames,
    })
}

/// One period of a mode, coloured by its displacement.
pub(crate) fn mode(part: &Part, shape: &[f64], omega: f64) -> Block {
    let (scale, phases) =
        (magnification(part, shape), (0..FRAMES).map(|k| std::f64::consts::TAU * k as f64 / FRAMES as f64));
    let size = VISIBLE * part.structure.size();
    let shares: Vec<f64> = translations(part, shape).iter().map(|shift| shift.length() * scale / size).collect();
    let weights: Vec<Vec<f64>> = phases.clone().map(|phase| vec![scale * phase.cos()]).collect();
    let colours = ("displacement over the largest", "", shares.as_slice());
    let skin = skin(part, 0, &Matrix::from_columns(shape.len(), [shape]), &weights, Some(colours));
    scene(skin, phases.map(|phase| phase / if omega > 0.0 { omega } else { std::f64::consts::TAU }).collect())
}

/// The magnified deformation in one state of a recovery, coloured by its stress.
pub(crate) fn stress(recovery: &Recovery, state: &[f64]) -> [Block; 2] {
    let (part, vector) = (recovery.part(), recovery.shapes().times(&state[..recovery.shapes().columns()]));
    let (scale, shape) = (magnification(part, &vector).max(1.0), Matrix::from_columns(vector.len(), [&vector]));
    let megapascals: Vec<f64> = recovery.at_nodes(state).iter().map(|stress| stress * 1e-6).collect();
    let skin = skin(part, 0, &shape, &[vec![scale]], Some(("von Mises stress", "MPa", &megapascals)));
    [Block::Text(format!("The deformation is drawn {} times its size.", figure(scale, 3))), scene(skin, vec![0.0])]
}

/// What is left of a name in a file's name.
pub(crate) fn file_safe(name: &str) -> String {
    name.chars().map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).collect()
}

/// A grid with the stresses of one state, whose `displacement` takes each node to where `place` puts the deformed one.
pub(crate) fn write_grid(
    files: &mut Files,
    name: &str,
    recovery: &Recovery,
    state: &[f64],
    place: &dyn Fn(Point) -> Point,
) -> Result<()> {
    let (part, vector) = (recovery.part(), recovery.shapes().times(&state[..recovery.shapes().columns()]));
    let elastic = translations(part, &vector);
    let whole: Vec<f64> = elastic
        .iter()
        .zip(&part.structure.points)
        .flat_map(|(&shift, &point)| (place(point + shift) - point).0)
        .collect();
    let elastic: Vec<f64> = elastic.iter().flat_map(|shift| shift.0).collect();
    let (equivalent, tensors) = (recovery.at_nodes(state), recovery.tensors_at_nodes(state));
    let fields: [(&str, usize, &[f64]); 4] = [
        ("displacement", 3, &whole),
        ("deformation", 3, &elastic),
        ("von_mises", 1, &equivalent),
        ("stress", 6, tensors.as_flattened()),
    ];
    files.add(&format!("{name}.vtu"), |file| vtk::write_grid(file, &part.structure, &fields))
}
