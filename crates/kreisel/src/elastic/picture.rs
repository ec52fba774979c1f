//! Pictures of deformed meshes: skins for the report, and grids for ParaView.

use crate::Result;
use crate::output::Files;
use kreisel_fem::recovery::Recovery;
use kreisel_fem::surface::{self, Outline};
use kreisel_fem::{Part, Point, Structure};
use kreisel_formats::vtk;
use kreisel_numerics::largest;
use kreisel_report::{Block, Scene, Skin, SkinColours, figure};
use std::io::{self, Write};

/// A skin keeps its largest shapes, up to so many numbers.
const SHAPE_NUMBERS: usize = 1_500_000;
/// A deformation is magnified to this share of the part's size.
const VISIBLE: f64 = 0.08;
const FRAMES: usize = 16;

/// Nodes in space, with what joins them.
pub(crate) trait Grid {
    fn points(&self) -> &[Point];

    fn outline(&self) -> Outline;

    /// As VTU.
    fn write(&self, out: &mut dyn Write, fields: &[vtk::Field]) -> io::Result<()>;
}

/// A grid whose deformation and stresses are linear in a state. All are given for each node.
pub(crate) trait Stressed: Send + Sync {
    fn grid(&self) -> &dyn Grid;

    fn deformation(&self, state: &[f64]) -> Vec<Point>;

    fn von_mises(&self, state: &[f64]) -> Vec<f64>;

    fn tensors(&self, state: &[f64]) -> Vec<[f64; 6]>;
}

impl Grid for Structure {
    fn points(&self) -> &[Point] {
        &self.points
    }

    fn outline(&self) -> Outline {
        surface::outline(self)
    }

    fn write(&self, out: &mut dyn Write, fields: &[vtk::Field]) -> io::Result<()> {
        vtk::write_grid(out, self, fields)
    }
}

impl Stressed for Recovery {
    fn grid(&self) -> &dyn Grid {
        &self.part().structure
    }

    fn deformation(&self, state: &[f64]) -> Vec<Point> {
        translations(self.part(), &self.shapes().times(&state[..self.shapes().columns()]))
    }

    fn von_mises(&self, state: &[f64]) -> Vec<f64> {
        self.at_nodes(state)
    }

    fn tensors(&self, state: &[f64]) -> Vec<[f64; 6]> {
        self.tensors_at_nodes(state)
    }
}

/// The grid on the given body, deformed in each frame by these `weights` of the shapes.
pub(crate) fn skin(
    grid: &dyn Grid,
    body: usize,
    shape: &dyn Fn(usize) -> Vec<Point>,
    weights: &[Vec<f64>],
    colours: Option<(&str, &str, &[f64])>,
) -> Skin {
    let (outline, mut nodes) = (grid.outline(), indexmap::IndexSet::new());
    let mut number = |node: usize| nodes.insert_full(node).0 as u32;
    let triangles = outline.triangles.iter().map(|corners| corners.map(&mut number)).collect();
    let lines = outline.lines.iter().map(|ends| ends.map(&mut number)).collect();
    let flat = |points: &[Point]| nodes.iter().flat_map(|&node| points[node].0).map(|x| x as f32).collect();
    let count = weights.first().map_or(0, Vec::len);
    let sizes: Vec<f64> = (0..count).map(|j| largest(weights.iter().map(|frame| frame[j]))).collect();
    let mut kept: Vec<usize> = (0..count).filter(|&j| sizes[j] > 1e-4 * largest(sizes.iter().copied())).collect();
    kept.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    kept.truncate((SHAPE_NUMBERS / (1 + 3 * nodes.len())).max(2));
    Skin {
        body,
        points: flat(grid.points()),
        triangles,
        lines,
        shapes: kept.iter().map(|&j| flat(&shape(j))).collect(),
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

/// The longest shift, and the factor that makes it visible.
fn magnification(grid: &dyn Grid, shifts: &[Point]) -> (f64, f64) {
    let (longest, [low, high]) =
        (largest(shifts.iter().map(|shift| shift.length())), kreisel_fem::bounds(grid.points().iter().copied()));
    let size = Some((high - low).length()).filter(|size| *size > 0.0).unwrap_or(1.0);
    if longest > 1e-100 { (longest, VISIBLE * size / longest) } else { (1.0, 1.0) }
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
pub(crate) fn mode(grid: &dyn Grid, shifts: &[Point], omega: f64) -> Block {
    let ((longest, scale), phases) =
        (magnification(grid, shifts), (0..FRAMES).map(|k| std::f64::consts::TAU * k as f64 / FRAMES as f64));
    let shares: Vec<f64> = shifts.iter().map(|shift| shift.length() / longest).collect();
    let weights: Vec<Vec<f64>> = phases.clone().map(|phase| vec![scale * phase.cos()]).collect();
    let colours = ("displacement over the largest", "", shares.as_slice());
    let skin = skin(grid, 0, &|_| shifts.to_vec(), &weights, Some(colours));
    scene(skin, phases.map(|phase| phase / if omega > 0.0 { omega } else { std::f64::consts::TAU }).collect())
}

/// The magnified deformation in one state, coloured by its stress.
pub(crate) fn stress(body: &dyn Stressed, state: &[f64]) -> [Block; 2] {
    let shifts = body.deformation(state);
    let scale = magnification(body.grid(), &shifts).1.max(1.0);
    let megapascals: Vec<f64> = body.von_mises(state).iter().map(|stress| stress * 1e-6).collect();
    let colours = ("von Mises stress", "MPa", megapascals.as_slice());
    let skin = skin(body.grid(), 0, &|_| shifts.clone(), &[vec![scale]], Some(colours));
    [Block::Text(format!("The deformation is drawn {} times its size.", figure(scale, 3))), scene(skin, vec![0.0])]
}

/// What is left of a name in a file's name.
pub(crate) fn file_safe(name: &str) -> String {
    name.chars().map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).collect()
}

/// A grid with the fields `mode_1` and so on.
pub(crate) fn write_modes(files: &mut Files, grid: &dyn Grid, modes: impl Iterator<Item = Vec<Point>>) -> Result<()> {
    let field = |(shifts, number): (Vec<Point>, usize)| {
        (format!("mode_{number}"), shifts.iter().flat_map(|shift| shift.0).collect())
    };
    let fields: Vec<(String, Vec<f64>)> = modes.zip(1..).map(field).collect();
    let fields: Vec<_> = fields.iter().map(|(name, values)| (name.as_str(), 3, values.as_slice())).collect();
    files.add("vtu", |file| grid.write(file, &fields))
}

/// A grid with the stresses of one state, whose `displacement` takes each node to where `place` puts the deformed one.
pub(crate) fn write_grid(
    files: &mut Files,
    name: &str,
    body: &dyn Stressed,
    state: &[f64],
    place: &dyn Fn(Point) -> Point,
) -> Result<()> {
    let elastic = body.deformation(state);
    let whole: Vec<f64> = elastic
        .iter()
        .zip(body.grid().points())
        .flat_map(|(&shift, &point)| (place(point + shift) - point).0)
        .collect();
    let elastic: Vec<f64> = elastic.iter().flat_map(|shift| shift.0).collect();
    let (equivalent, tensors) = (body.von_mises(state), body.tensors(state));
    let fields: [vtk::Field; 4] = [
        ("displacement", 3, &whole),
        ("deformation", 3, &elastic),
        ("von_mises", 1, &equivalent),
        ("stress", 6, tensors.as_flattened()),
    ];
    files.add(&format!("{name}.vtu"), |file| body.grid().write(file, &fields))
}
