//! Fourier ring elements (Wilson, *Structural analysis of axisymmetric solids*).
//!
//! The strains of (R cos kφ, Θ sin kφ, Z cos kφ) have the amplitudes
//!
//! ε_rr = R_r,  ε_φφ = (R + k Θ)/r,  ε_zz = Z_z,  γ_rz = R_z + Z_r   with cos kφ,
//! γ_rφ = Θ_r − (Θ + k R)/r,  γ_φz = Θ_z − k Z/r   with sin kφ.
//!
//! They are finite on the axis if R = Θ = 0 there for k = 0, R + Θ = Z = 0 for k = 1, and all vanish for higher k.
//! A stress σ without shear along φ has the geometric stiffness ∫ σᵢⱼ ∂ᵢu · ∂ⱼu dV, in which
//! r² |∂_φ u|² = (1 + k²)(R² + Θ²) + 4 k R Θ + k² Z².

use super::Element;
use super::element::Station;
use super::grid::Grid;
use crate::SectionPoint;
use crate::reduction::{Class, Elements, Model, Row, Tap};
use kreisel_fem::Material;
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::sparse::Symmetric;
use std::array::from_fn;

pub(super) struct Rings<'a> {
    grid: &'a Grid,
    /// The node of each point of the fields. One where materials meet has a point for each, after all the others.
    nodes: Vec<usize>,
    /// Those points for each element, and how many elements share each point.
    points: Vec<Vec<usize>>,
    shares: Vec<f64>,
}

/// Lamé's λ and μ.
fn lame(material: &Material) -> [f64; 2] {
    let (shear, ratio) = (material.shear_modulus(), material.poissons_ratio);
    [2.0 * shear * ratio / (1.0 - 2.0 * ratio), shear]
}

fn shear_speed(material: &Material) -> f64 {
    (material.shear_modulus() / material.density).sqrt()
}

/// K₀, K₁ and K₂.
fn stiffness(element: &Element) -> [Matrix; 3] {
    let (count, [l, g], stations) = (element.nodes.len(), lame(&element.material), element.quadrature());
    let (c, mut terms) = (l + 2.0 * g, from_fn(|_| Matrix::zeros(3 * count, 3 * count)));
    for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
        let mut sums = [[0.0; 3]; 3];
        for (station, volume) in &stations {
            (0..9).for_each(|k| sums[k / 3][k % 3] += volume * station.slopes[i][k / 3] * station.slopes[j][k % 3]);
        }
        // r, z and h stand for N_r, N_z and N/r, first of node i and then of node j.
        let [[rr, rz, rh], [zr, zz, zh], [hr, hz, hh]] = sums;
        for (power, [a, b], value) in [
            (0, [0, 0], c * (rr + hh) + l * (rh + hr) + g * zz),
            (0, [1, 1], g * (rr - rh - hr + hh + zz)),
            (0, [2, 2], c * zz + g * rr),
            (0, [0, 2], l * (rz + hz) + g * zr),
            (1, [0, 1], l * rh + c * hh - g * (hr - hh)),
            (1, [1, 2], l * hz - g * zh),
            (2, [0, 0], g * hh),
            (2, [1, 1], c * hh),
            (2, [2, 2], g * hh),
        ] {
            let term: &mut Matrix = &mut terms[power];
            (term[(3 * i + a, 3 * j + b)], term[(3 * j + b, 3 * i + a)]) = (value, value);
        }
    }
    terms
}

/// The amplitudes of rr, φφ, zz, rφ, φz and rz.
fn stress(element: &Element, station: &Station, k: f64, shape: &[f64]) -> [f64; 6] {
    let mut sums = [[0.0; 3]; 3];
    for (&node, slopes) in element.nodes.iter().zip(&station.slopes) {
        for (sums, amplitude) in sums.iter_mut().zip(&shape[3 * node..3 * node + 3]) {
            *sums = [sums[0] + amplitude * slopes[0], sums[1] + amplitude * slopes[1], sums[2] + amplitude * slopes[2]];
        }
    }
    let ([radial, around, axial], [l, g]) = (sums, lame(&element.material));
    let stretches = [radial[0], radial[2] + k * around[2], axial[1]];
    let [rr, hoop, zz] = stretches.map(|stretch| l * (stretches[0] + stretches[1] + stretches[2]) + 2.0 * g * stretch);
    let shears = [around[0] - around[2] - k * radial[2], around[1] - k * axial[2], radial[1] + axial[0]];
    [rr, hoop, zz, g * shears[0], g * shears[1], g * shears[2]]
}

/// A matrix over the nodes, from what each point of the quadrature adds to the entry for two of an element's nodes.
fn over_nodes<F: Fn(usize, usize) -> f64>(grid: &Grid, integrand: impl Fn(&Element, Station) -> F) -> Symmetric {
    let mut entries = Vec::new();
    for element in &grid.elements {
        let stations: Vec<(F, f64)> =
            element.quadrature().into_iter().map(|(station, volume)| (integrand(element, station), volume)).collect();
        for (i, j) in (0..element.nodes.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let sum = stations.iter().map(|(term, volume)| volume * term(i, j)).sum();
            entries.push((element.nodes[i], element.nodes[j], sum));
        }
    }
    Symmetric::new(grid.points.len(), entries)
}

/// Its entries for each of the first `count` directions.
fn spread(nodal: &Symmetric, count: usize) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
    nodal.entries().flat_map(move |(i, j, value)| (0..count).map(move |c| (3 * i + c, 3 * j + c, value)))
}

pub(super) fn assemble(grid: &Grid, is_held: Vec<bool>, taps: Vec<Tap>) -> (Model, Rings<'_>) {
    let freedoms = |element: &Element| element.nodes.iter().flat_map(|node| 3 * node..3 * node + 3).collect();
    let blocks: Vec<Vec<usize>> = grid.elements.iter().map(freedoms).collect();
    let mut terms = vec![Symmetric::with_blocks(is_held.len(), &blocks); 3];
    for (element, block) in grid.elements.iter().zip(&blocks) {
        terms.iter_mut().zip(stiffness(element)).for_each(|(term, own)| term.add_block(block, &own));
    }
    terms[1..].iter_mut().for_each(|term| *term = term.without_zeros());
    let particle_mass = over_nodes(grid, |element, station| {
        let density = element.material.density;
        move |i, j| density * station.values[i] * station.values[j]
    });
    let mass = Symmetric::new(is_held.len(), spread(&particle_mass, 3)).without_zeros();
    let radii = Matrix::from_fn(is_held.len(), 1, |i, _| f64::from(i % 3 == 0) * grid.points[i / 3][0]);
    // Quadratic elements err by 1 % where each spans two radians of a wave.
    let resolved =
        |element: &Element| 2.0 * shear_speed(&element.material) / element.side_lengths().fold(0.0, f64::max);
    let rings = Rings::new(grid);
    let model = Model {
        stiffness: terms,
        centrifugal: mass.times(&radii).entries().to_vec(),
        mass,
        is_held,
        particles: grid.points.clone(),
        particle_mass,
        taps,
        points: rings.nodes.iter().map(|&node| grid.points[node]).collect(),
        outline: rings.outline(),
        resolved: grid.elements.iter().map(resolved).fold(f64::MAX, f64::min),
    };
    (model, rings)
}

impl<'a> Rings<'a> {
    fn new(grid: &'a Grid) -> Self {
        let count = grid.points.len();
        let mut rings = Self { grid, nodes: (0..count).collect(), points: Vec::new(), shares: vec![0.0; count] };
        let mut known: Vec<Vec<(Material, usize)>> = vec![Vec::new(); count];
        for element in &grid.elements {
            let mut points = Vec::new();
            for &node in &element.nodes {
                let same = known[node].iter().find(|known| known.0 == element.material).map(|known| known.1);
                let point = same.unwrap_or(if known[node].is_empty() { node } else { rings.nodes.len() });
                if point == rings.nodes.len() {
                    rings.nodes.push(node);
                    rings.shares.push(0.0);
                }
                known[node].extend(same.is_none().then_some((element.material, point)));
                rings.shares[point] += 1.0;
                points.push(point);
            }
            rings.points.push(points);
        }
        rings
    }

    fn outline(&self) -> Vec<[usize; 2]> {
        let mut lines = Vec::new();
        for &(index, side) in &self.grid.boundary {
            let point =
                |node| self.points[index].iter().copied().find(|&point| self.nodes[point] == node).unwrap_or(node);
            if side.iter().any(|&node| self.grid.points[node][0] > 0.0) {
                lines.extend([[side[0], side[1]].map(point), [side[1], side[2]].map(point)]);
            }
        }
        lines
    }
}

impl Elements for Rings<'_> {
    fn unknowns(&self, class: Class) -> Vec<Row> {
        let mut unknowns = Vec::new();
        for (node, point) in self.grid.points.iter().enumerate() {
            let own: &[usize] = match (class, point[0] == 0.0) {
                (Class::Torsion, false) => &[1],
                (Class::Umbrella, false) => &[0, 2],
                (Class::Umbrella, true) => &[2],
                (_, false) => &[0, 1, 2],
                (_, true) => &[],
            };
            unknowns.extend(own.iter().map(|c| vec![(3 * node + c, 1.0)]));
            if class == Class::Bending && point[0] == 0.0 {
                unknowns.push(vec![(3 * node, 1.0), (3 * node + 1, -1.0)]);
            }
        }
        unknowns
    }

    fn rigid_motions(&self, class: Class) -> Matrix {
        let points = &self.grid.points;
        let of =
            |motion: fn(f64, f64) -> [f64; 3]| points.iter().flat_map(|p| motion(p[0], p[1] - points[0][1])).collect();
        let motions: Vec<Vec<f64>> = match class {
            Class::Torsion => vec![of(|r, _| [0.0, r, 0.0])],
            Class::Umbrella => vec![of(|_, _| [0.0, 0.0, 1.0])],
            Class::Bending => vec![of(|_, _| [1.0, -1.0, 0.0]), of(|r, z| [z, -z, -r])],
            Class::Higher => Vec::new(),
        };
        Matrix::from_columns(3 * points.len(), motions)
    }

    fn place(&self, freedom: usize) -> SectionPoint {
        self.grid.points[freedom / 3]
    }

    /// A wave round the ring is no slower than a shear wave, or than a bending wave in a wall as thin as the element.
    /// The margin allows for waves along free edges.
    fn last_wave(&self, eigenvalue: f64) -> usize {
        let of_element = |element: &Element| {
            let radius = element.places.iter().map(|place| place[0]).fold(0.0, f64::max);
            let width = element.station(element.centre()).determinant / element.side_lengths().fold(0.0, f64::max);
            let shear = eigenvalue.sqrt() / shear_speed(&element.material);
            1.5 * radius * shear.max((6_f64.sqrt() * shear / width).sqrt())
        };
        2 + self.grid.elements.iter().map(of_element).fold(0.0, f64::max).min(1e9) as usize
    }

    fn prestress(&self, response: Option<&[f64]>) -> Vec<Symmetric> {
        let Some(response) = response else { return Vec::new() };
        let within = over_nodes(self.grid, |element, station| {
            let [rr, _, zz, _, _, rz] = stress(element, &station, 0.0, response);
            move |i, j| {
                let (a, b) = (station.slopes[i], station.slopes[j]);
                rr * a[0] * b[0] + zz * a[1] * b[1] + rz * (a[0] * b[1] + a[1] * b[0])
            }
        });
        let around = over_nodes(self.grid, |element, station| {
            let hoop = stress(element, &station, 0.0, response)[1];
            move |i, j| hoop * station.slopes[i][2] * station.slopes[j][2]
        });
        let mixed = around.entries().flat_map(|(i, j, value)| {
            [(3 * i, 3 * j + 1, 2.0 * value), (3 * j, 3 * i + 1, 2.0 * value)].into_iter().take(1 + usize::from(i != j))
        });
        vec![
            Symmetric::new(response.len(), spread(&within, 3).chain(spread(&around, 2))),
            Symmetric::new(response.len(), mixed),
            Symmetric::new(response.len(), spread(&around, 3)),
        ]
    }

    fn at_particles(&self, shapes: &Matrix) -> [Matrix; 3] {
        from_fn(|c| Matrix::from_fn(self.grid.points.len(), shapes.columns(), |i, j| shapes[(3 * i + c, j)]))
    }

    fn at_points(&self, shapes: &Matrix) -> [Matrix; 3] {
        from_fn(|c| Matrix::from_fn(self.nodes.len(), shapes.columns(), |i, j| shapes[(3 * self.nodes[i] + c, j)]))
    }

    /// The mean of what the elements of one material give at a node.
    fn stresses(&self, wave: usize, shapes: &Matrix) -> [Matrix; 6] {
        let mut means: [Matrix; 6] = from_fn(|_| Matrix::zeros(self.nodes.len(), shapes.columns()));
        for (element, points) in self.grid.elements.iter().zip(&self.points) {
            for (&natural, &point) in element.natural_nodes().iter().zip(points) {
                let (station, share) = (element.station(natural), self.shares[point].recip());
                for j in 0..shapes.columns() {
                    let own = stress(element, &station, wave as f64, shapes.column(j));
                    means.iter_mut().zip(own).for_each(|(mean, own)| mean[(point, j)] += share * own);
                }
            }
        }
        means
    }
}
