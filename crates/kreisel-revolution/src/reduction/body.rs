//! The modal body of shapes that are sorted by wave number.
//!
//! Each of its terms is ∫ u · F v dm, for a constant matrix F and two fields among the shapes, the position and the
//! unit vectors. That splits into integrals over the section, of one amplitude of u times one of v, and means of sines
//! and cosines round the ring. The means are exact, so the body is isotropic and the selection rules give exact zeros.
//! The geometric stiffness G at unit spin adds −2 G to the second derivative of J_zz.

use super::{Group, Tap, append_at_zero, members};
use crate::{Recipe, Seat, SectionPoint};
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::largest;
use kreisel_numerics::sparse::Symmetric;
use kreisel_symbolic::{Mat3, Vec3};
use kreisel_vibration::{ModalBody, ModalMarker, Quadratic, TENSOR_ENTRIES};
use std::array::from_fn;
use std::f64::consts::TAU;

/// Below these shares of their natural units, a linear and a quadratic term are rounding.
const LINEAR_NOISE: f64 = 1e-10;
const QUADRATIC_NOISE: f64 = 1e-13;

/// Where a body has its mass, its surface and its seats: see [`super::Model`].
pub(super) struct Bulk<'a> {
    pub particles: &'a [SectionPoint],
    pub particle_mass: &'a Symmetric,
    pub at_particles: &'a dyn Fn(&Matrix) -> [Matrix; 3],
    pub points: &'a [SectionPoint],
    pub taps: &'a [Tap],
}

/// Fields of one wave number, by their R, Θ and Z at the particles.
struct Waves {
    wave: usize,
    amplitudes: [Matrix; 3],
    momenta: [Matrix; 3],
}

/// The integrals over the section for two sets of fields.
struct Products {
    waves: [usize; 2],
    integrals: [[Matrix; 3]; 3],
}

impl Waves {
    fn new(bulk: &Bulk, wave: usize, amplitudes: [Matrix; 3]) -> Self {
        Self { wave, momenta: from_fn(|c| bulk.particle_mass.times(&amplitudes[c])), amplitudes }
    }

    fn single(bulk: &Bulk, wave: usize, field: impl Fn(f64, f64) -> [f64; 3]) -> Self {
        let values: Vec<[f64; 3]> = bulk.particles.iter().map(|&[r, z]| field(r, z)).collect();
        Self::new(bulk, wave, from_fn(|c| Matrix::from_fn(values.len(), 1, |i, _| values[i][c])))
    }

    fn with(&self, other: &Self) -> Products {
        let integrals = from_fn(|a| from_fn(|b| self.amplitudes[a].adjoint_times(&other.momenta[b])));
        Products { waves: [self.wave, other.wave], integrals }
    }
}

/// What R, Θ and Z add to the displacement at φ, in x, y and z.
fn directions(wave: usize, member: usize, angle: f64) -> [Vec3<f64>; 3] {
    let ((sin, cos), (s, c)) = (angle.sin_cos(), (wave as f64 * angle).sin_cos());
    let [along, across] = if wave == 0 { [1.0, 1.0] } else { [[c, s], [s, -c]][member] };
    [Vec3([cos, sin, 0.0]) * along, Vec3([-sin, cos, 0.0]) * across, Vec3([0.0, 0.0, along])]
}

impl Products {
    /// ∫ u · form v dm, with a row for each coordinate of the first set and a column for each of the second.
    fn of(&self, form: &Mat3<f64>) -> Matrix {
        let [m, n] = self.waves.map(members);
        let means: Vec<_> = (0..m * n).map(|k| self.means(form, [k / n, k % n])).collect();
        Matrix::from_fn(m * self.integrals[0][0].rows(), n * self.integrals[0][0].columns(), |i, j| {
            let means = &means[i % m * n + j % n];
            (0..9).map(|k| means[k] * self.integrals[k / 3][k % 3][(i / m, j / n)]).sum::<f64>() + 0.0
        })
    }

    /// So many even steps integrate these harmonics exactly, and each mean is a multiple of 1/32.
    fn means(&self, form: &Mat3<f64>, members: [usize; 2]) -> [f64; 9] {
        let (steps, mut sums) = (self.waves[0] + self.waves[1] + 3, [0.0; 9]);
        for step in 0..steps {
            let [u, v] = from_fn(|k| directions(self.waves[k], members[k], TAU * step as f64 / steps as f64));
            (0..9).for_each(|k| sums[k] += u[k / 3].dot(*form * v[k % 3]));
        }
        sums.map(|sum| (32.0 * sum / steps as f64).round() / 32.0)
    }
}

/// The F for which an entry of the tensor of inertia is ∫ x · F x dm.
fn tensor_form([a, b]: [usize; 2]) -> Mat3<f64> {
    match a == b {
        true => Mat3::from_fn(|i, j| f64::from(i == j && i != a)),
        false => Mat3::from_fn(|i, j| -0.5 * f64::from(i != j && i + j == a + b)),
    }
}

fn linear(values: impl IntoIterator<Item = f64>, unit: f64) -> Quadratic {
    let cleaned = values.into_iter().map(|x| if x.abs() > LINEAR_NOISE * unit { x } else { 0.0 });
    Quadratic { linear: cleaned.collect(), quadratic: None }
}

fn unless_zero(matrix: &Matrix) -> Option<Matrix> {
    Some(matrix.map(|x| if x.abs() > QUADRATIC_NOISE { x } else { 0.0 })).filter(|matrix| !matrix.is_zero())
}

pub(super) fn modal_body(bulk: &Bulk, recipe: &Recipe, groups: &[Group], prestress: &[Symmetric]) -> ModalBody {
    let shapes: Vec<Waves> =
        groups.iter().map(|group| Waves::new(bulk, group.wave, (bulk.at_particles)(&group.shapes))).collect();
    let position = Waves::single(bulk, 0, |r, z| [r, 0.0, z]);
    let (along, across) =
        (Waves::single(bulk, 0, |_, _| [0.0, 0.0, 1.0]), Waves::single(bulk, 1, |_, _| [1.0, -1.0, 0.0]));
    let whole = |a: &Waves, b: &Waves, form: &Mat3<f64>| a.with(b).of(form)[(0, 0)];
    let (mass, size) = (whole(&along, &along, &Mat3::IDENTITY), size(bulk));
    let [transverse, axial] = [0, 2].map(|axis| whole(&position, &position, &tensor_form([axis; 2])));

    // The work of a field on each coordinate.
    let [on_position, on_along, on_across] =
        [&position, &along, &across].map(|field| shapes.iter().map(|own| own.with(field)).collect::<Vec<_>>());
    let work = |products: &[Products], form: Mat3<f64>, member: usize| -> Vec<f64> {
        products.iter().flat_map(|products| products.of(&form).column(member).to_vec()).collect()
    };
    let stiffness: Vec<f64> = (groups.iter())
        .flat_map(|group| group.stiffness.iter().flat_map(|&value| vec![value; members(group.wave)]))
        .collect();
    let pairs = Pairs::new(groups, &shapes);
    let tensor_change = TENSOR_ENTRIES.map(|entry| {
        let mut half = pairs.of(&tensor_form(entry), 1.0);
        if entry == [2, 2] {
            half = half - &pairs.projected(groups, prestress);
        }
        let first = work(&on_position, tensor_form(entry), 0).into_iter().map(|work| 2.0 * work);
        Quadratic { quadratic: unless_zero(&(half * 2.0)), ..linear(first, mass.sqrt() * size) }
    });
    let crossing = |axis: usize| Mat3::crossing(Vec3::unit(axis));
    let moment_change = [(&on_across, 0), (&on_across, 1), (&on_along, 0)]
        .map(|(products, member)| linear(work(products, Mat3::IDENTITY, member), mass.sqrt()));
    ModalBody {
        mass,
        moment: [0.0, 0.0, whole(&along, &position, &Mat3::IDENTITY)],
        tensor: [[transverse, 0.0, 0.0], [0.0, transverse, 0.0], [0.0, 0.0, axial]],
        size,
        damping: vec![0.0; stiffness.len()],
        stiffness,
        moment_change,
        turn: from_fn(|axis| linear(work(&on_position, crossing(axis), 0), mass.sqrt() * size)),
        tensor_change,
        coriolis: from_fn(|axis| unless_zero(&pairs.of(&crossing(axis), -1.0))),
        markers: markers(bulk, recipe, groups, [1.0, size].map(|length| (mass.sqrt() * length).recip())),
        has_stiffening: recipe.has_stiffening,
    }
}

/// The diagonal of the box round the body.
fn size(bulk: &Bulk) -> f64 {
    let diameter = 2.0 * largest(bulk.points.iter().map(|point| point[0]));
    let low = bulk.points.iter().map(|point| point[1]).fold(f64::MAX, f64::min);
    largest(bulk.points.iter().map(|point| point[1] - low)).hypot(diameter).hypot(diameter)
}

/// The products of the groups whose wave numbers are at most 2 apart, each with the first coordinates of the two.
struct Pairs {
    blocks: Vec<([usize; 2], Products)>,
    /// Of each group, and the number of coordinates.
    starts: Vec<usize>,
}

impl Pairs {
    fn new(groups: &[Group], shapes: &[Waves]) -> Self {
        let (mut starts, mut blocks) = (vec![0], Vec::new());
        for (g, group) in groups.iter().enumerate() {
            starts.push(starts[g] + members(group.wave) * group.stiffness.len());
            let near = (0..=g).filter(|&h| groups[h].wave + 2 >= group.wave);
            blocks.extend(near.map(|h| ([starts[h], starts[g]], shapes[h].with(&shapes[g]))));
        }
        Self { blocks, starts }
    }

    fn zeros(&self) -> Matrix {
        let count = self.starts[self.starts.len() - 1];
        Matrix::zeros(count, count)
    }

    /// For a symmetric form with the sign 1, and a skew one with −1.
    fn of(&self, form: &Mat3<f64>, sign: f64) -> Matrix {
        let mut matrix = self.zeros();
        for ([row, column], products) in &self.blocks {
            let (block, share) = (products.of(form), if row == column { 0.5 } else { 1.0 });
            for (i, j) in (0..block.columns()).flat_map(|j| (0..block.rows()).map(move |i| (i, j))) {
                matrix[(row + i, column + j)] += share * block[(i, j)];
                matrix[(column + j, row + i)] += sign * share * block[(i, j)];
            }
        }
        matrix
    }

    /// Of a matrix over the freedoms that is given by powers of k.
    fn projected(&self, groups: &[Group], terms: &[Symmetric]) -> Matrix {
        let mut matrix = self.zeros();
        for (Group { wave, shapes, .. }, start) in groups.iter().zip(&self.starts) {
            let (members, mut forces) = (members(*wave), Matrix::zeros(shapes.rows(), shapes.columns()));
            for (term, power) in terms.iter().zip(0..) {
                forces.add_scaled((*wave as f64).powi(power) / members as f64, &term.times(shapes));
            }
            let [block, _] = shapes.adjoint_times(&forces).symmetric_and_skew();
            for i in 0..members * block.rows() {
                for j in 0..block.rows() {
                    matrix[(start + i, start + members * j + i % members)] = block[(i / members, j)];
                }
            }
        }
        matrix
    }
}

/// With the natural units of a displacement and a rotation.
fn markers(bulk: &Bulk, recipe: &Recipe, groups: &[Group], units: [f64; 2]) -> Vec<ModalMarker> {
    let mut markers = Vec::new();
    for (tap, interface) in bulk.taps.iter().zip(&recipe.interfaces) {
        let mut values: [Matrix; 6] = from_fn(|_| Matrix::zeros(1, 0));
        for group in groups {
            let motion = tap.motion(group.wave, &group.shapes);
            (0..6).for_each(|c| append_at_zero(&mut values[c], &motion.select_rows(&[c]), group.wave, c % 2 == 1));
        }
        markers.push(ModalMarker {
            name: interface.name.clone(),
            position: match interface.seat {
                Seat::Ring([r, z]) => [r, 0.0, z],
                Seat::Centre(z, _) => [0.0, 0.0, z],
            },
            motion: from_fn(|c| linear(values[c].entries().iter().copied(), units[c / 3])),
        });
    }
    markers
}
