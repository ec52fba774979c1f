//! Timoshenko's beam elements, with Cowper's shear factor and the shapes that are exact for loads at their ends.
//!
//! A section has the shift w and the tilt ψ, both with k = 1, and the axial shift u and the twist θ. A point at the
//! radius r that lies d beyond it has R = w + ψ d, Θ = θ r − R and Z = u − ψ r. Its motion of second order,
//! ½ θ × (θ × x), gives the geometric stiffness J_p Ω² against twist and half of that against tilt.

use super::surface::Surface;
use super::{MAX_SHAFT_ELEMENTS, Piece, Shaft};
use crate::plane::GAUSS;
use crate::reduction::{Class, Elements, Model, Row, Tap};
use crate::{Fault, SectionPoint};
use kreisel_fem::Section;
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::sparse::{Sparse, Symmetric};
use std::array::from_fn;

/// w, ψ, u and θ at each node.
pub(super) const FREEDOMS: usize = 4;

/// Four quantities of a section, from the freedoms of both nodes.
type Shapes = [[f64; 2 * FREEDOMS]; FREEDOMS];

pub(super) struct Beam {
    pub piece: Piece,
    length: f64,
    /// κ G A, E I, E A and G J.
    pub rigidities: [f64; 4],
    pub area: f64,
    polar: f64,
    /// Whether a step, a disc, a seat or a support lies at its start, so that the stresses may jump there.
    pub follows_stop: bool,
}

pub(super) struct Beams {
    pub nodes: Vec<f64>,
    pub beams: Vec<Beam>,
}

pub(super) struct Assembled {
    nodes: Vec<f64>,
    prestress: Symmetric,
    at_particles: [Sparse; 3],
    at_points: [Sparse; 3],
    stresses: [Sparse; 6],
}

impl Beam {
    fn new(piece: &Piece, length: f64, follows_stop: bool) -> Result<Self, Fault> {
        let section = Section::tube(piece.diameter, piece.inner_diameter)?;
        let (e, g) = (piece.material.youngs_modulus, piece.material.shear_modulus());
        let [shear_area, _] = section.shear_areas(piece.material.poissons_ratio).expect("a tube has shear areas");
        let rigidities = [g * shear_area, e * section.moments[0], e * section.area, g * section.torsion];
        Ok(Self { piece: piece.clone(), length, rigidities, area: section.area, polar: section.torsion, follows_stop })
    }

    /// The share of shear in the deflection of a beam whose ends cannot tilt.
    fn shear_share(&self) -> f64 {
        1.0 / (1.0 + self.rigidities[0] * self.length * self.length / (12.0 * self.rigidities[1]))
    }

    /// w, ψ, u and θ at this share of the length.
    fn motion(&self, x: f64) -> Shapes {
        let (l, shear) = (self.length, self.shear_share());
        let bow = x * (1.0 - x);
        let (wave, hump) = ((1.0 - shear) * bow * (1.0 - 2.0 * x), 3.0 * (1.0 - shear) * bow);
        [
            [1.0 - x + wave, 0.5 * l * (wave + bow), 0.0, 0.0, x - wave, 0.5 * l * (wave - bow), 0.0, 0.0],
            [-2.0 * hump / l, 1.0 - x - hump, 0.0, 0.0, 2.0 * hump / l, x - hump, 0.0, 0.0],
            [0.0, 0.0, 1.0 - x, 0.0, 0.0, 0.0, x, 0.0],
            [0.0, 0.0, 0.0, 1.0 - x, 0.0, 0.0, 0.0, x],
        ]
    }

    /// w' − ψ, ψ', u' and θ'.
    pub fn strains(&self, x: f64) -> Shapes {
        let (per, shear) = (self.length.recip(), self.shear_share());
        let slope = 3.0 * (1.0 - shear) * (1.0 - 2.0 * x) * per;
        [
            [-per, -0.5, 0.0, 0.0, per, -0.5, 0.0, 0.0].map(|factor| shear * factor),
            [-2.0 * slope * per, -per - slope, 0.0, 0.0, 2.0 * slope * per, per - slope, 0.0, 0.0],
            [0.0, 0.0, -per, 0.0, 0.0, 0.0, per, 0.0],
            [0.0, 0.0, 0.0, -per, 0.0, 0.0, 0.0, per],
        ]
    }

    /// ∫ Σ factor · shape² dz
    fn integral(&self, shapes: fn(&Self, f64) -> Shapes, factors: [f64; 4]) -> Matrix {
        let (stations, factors) = (GAUSS.map(|(x, weight)| (shapes(self, x), weight * self.length)), in_full(factors));
        Matrix::from_fn(2 * FREEDOMS, 2 * FREEDOMS, |i, j| {
            let at = |(rows, weight): &(Shapes, f64)| -> f64 {
                rows.iter().zip(factors).map(|(row, factor)| weight * factor * row[i] * row[j]).sum()
            };
            stations.iter().map(at).sum()
        })
    }

    /// Its mass and polar inertia for each length.
    fn densities(&self) -> [f64; 2] {
        [self.area, self.polar].map(|size| size * self.piece.material.density)
    }

    /// The angular frequency at which one radian of a twisting or stretching wave is two elements long, or one of a
    /// bending wave two thirds of an element.
    fn resolved(&self) -> f64 {
        let [mass, polar] = self.densities();
        let bending = (1.5 / self.length).powi(2) * (self.rigidities[1] / mass).sqrt();
        bending.min(0.5 / self.length * (self.rigidities[3] / polar).min(self.rigidities[2] / mass).sqrt())
    }
}

/// Amplitudes with k = 1 count in full round the ring, which is twice their mean.
fn in_full([shift, tilt, axial, twist]: [f64; 4]) -> [f64; 4] {
    [2.0 * shift, 2.0 * tilt, axial, twist]
}

impl Beams {
    /// With nodes at the `stops`, and about `count` elements unless the pieces say otherwise.
    pub fn new(shaft: &Shaft, stops: &[f64], count: usize) -> Result<Self, Fault> {
        let (mut nodes, mut beams) = (vec![shaft.start], Vec::new());
        let (slack, usual) = (shaft.tolerance(), shaft.length() / count as f64);
        for (piece, [from, to]) in shaft.placed() {
            let mut own: Vec<f64> = stops.iter().copied().filter(|z| *z > from + slack && *z < to - slack).collect();
            own.sort_by(f64::total_cmp);
            own.dedup_by(|z, before| *z - *before <= slack);
            for end in own.into_iter().chain([to]) {
                let start = nodes[nodes.len() - 1];
                let (origin, step) = match piece.elements {
                    Some(count) => (from, piece.length / count as f64),
                    None => (start, (end - start) / ((end - start) / usual - 1e-6).ceil().max(1.0)),
                };
                let even = (1..).map(|k| origin + f64::from(k) * step);
                let inner = even.take_while(|z| *z < end - 0.01 * step).filter(|z| *z > start + 0.01 * step);
                for (k, z) in inner.chain([end]).enumerate() {
                    beams.push(Beam::new(piece, z - nodes[nodes.len() - 1], k == 0)?);
                    nodes.push(z);
                }
                if beams.len() > MAX_SHAFT_ELEMENTS {
                    let message = format!("the shaft has more than {MAX_SHAFT_ELEMENTS} elements");
                    return Err(Fault::new(message, "give its pieces fewer"));
                }
            }
        }
        Ok(Self { nodes, beams })
    }

    /// The element at z, and the share of its length up to there.
    fn locate(&self, z: f64) -> (usize, f64) {
        let index = self.nodes.partition_point(|node| *node <= z).clamp(1, self.beams.len()) - 1;
        (index, ((z - self.nodes[index]) / self.beams[index].length).clamp(0.0, 1.0))
    }

    pub fn nearest(&self, z: f64) -> usize {
        let (index, share) = self.locate(z);
        index + usize::from(share > 0.5)
    }

    /// The amplitudes of the displacement and the rotation of a point that the section at `z` carries.
    pub fn carried(&self, z: f64, point: SectionPoint) -> [Row; 6] {
        let ((index, share), r, beyond) = (self.locate(z), point[0], point[1] - z);
        let motion = self.beams[index].motion(share);
        let tilt = [0.0, 1.0, 0.0, 0.0];
        [[1.0, beyond, 0.0, 0.0], [-1.0, -beyond, 0.0, r], [0.0, -r, 1.0, 0.0], tilt, tilt, [0.0, 0.0, 0.0, 1.0]]
            .map(|factors| combined(index, &motion, factors))
    }

    /// R, Θ and Z of points, each with the z of its section.
    fn displacements(&self, points: &[(f64, SectionPoint)]) -> [Sparse; 3] {
        let rows: Vec<[Row; 6]> = points.iter().map(|&(z, point)| self.carried(z, point)).collect();
        from_fn(|c| self.operator(rows.iter().map(|rows| &rows[c])))
    }

    fn operator<'a>(&self, rows: impl ExactSizeIterator<Item = &'a Row>) -> Sparse {
        let count = rows.len();
        let entries = rows.enumerate().flat_map(|(i, row)| row.iter().map(move |&(j, factor)| (i, j, factor)));
        Sparse::new(count, FREEDOMS * self.nodes.len(), entries)
    }

    /// Rings with the same mass and moments of inertia as the sections and the discs, each with the z of its section.
    /// A disc's may have negative masses.
    fn particles(&self, shaft: &Shaft) -> Vec<((f64, SectionPoint), f64)> {
        let mut particles = Vec::new();
        for (beam, start) in self.beams.iter().zip(&self.nodes) {
            for (z, length) in GAUSS.map(|(x, weight)| (start + x * beam.length, weight * beam.length)) {
                particles.push(((z, [(beam.polar / beam.area).sqrt(), z]), beam.densities()[0] * length));
            }
        }
        for disc in &shaft.discs {
            let (z, arm) = (self.nodes[self.nearest(disc.z)], shaft.length());
            let rim = disc.axial_inertia / (arm * arm);
            let end = 0.5 * (disc.transverse_inertia - 0.5 * disc.axial_inertia) / (arm * arm);
            let rings = [([arm, z], rim), ([0.0, z - arm], end), ([0.0, z + arm], end)];
            let rest = ([0.0, z], disc.mass - rim - 2.0 * end);
            particles.extend(rings.into_iter().chain([rest]).map(|(point, mass)| ((z, point), mass)));
        }
        particles
    }

    pub fn model(&self, shaft: &Shaft, is_held: Vec<bool>, taps: Vec<Tap>) -> (Model, Assembled) {
        let blocks: Vec<Vec<usize>> =
            (0..self.beams.len()).map(|index| (FREEDOMS * index..FREEDOMS * (index + 2)).collect()).collect();
        let [mut stiffness, mut mass, mut prestress] = from_fn(|_| Symmetric::with_blocks(is_held.len(), &blocks));
        let inertias = |mass: f64, transverse: f64, axial: f64| [mass, transverse, mass, axial];
        let stiffening = |axial: f64| [0.0, 0.5 * axial, 0.0, axial];
        for (beam, block) in self.beams.iter().zip(&blocks) {
            let [density, polar] = beam.densities();
            stiffness.add_block(block, &beam.integral(Beam::strains, beam.rigidities));
            mass.add_block(block, &beam.integral(Beam::motion, inertias(density, 0.5 * polar, polar)));
            prestress.add_block(block, &beam.integral(Beam::motion, stiffening(polar)));
        }
        for disc in &shaft.discs {
            let block: [usize; FREEDOMS] = from_fn(|c| FREEDOMS * self.nearest(disc.z) + c);
            let diagonal =
                |entries| Matrix::from_fn(FREEDOMS, FREEDOMS, |i, j| f64::from(i == j) * in_full(entries)[i]);
            mass.add_block(&block, &diagonal(inertias(disc.mass, disc.transverse_inertia, disc.axial_inertia)));
            prestress.add_block(&block, &diagonal(stiffening(disc.axial_inertia)));
        }
        let (particles, masses): (Vec<_>, Vec<f64>) = self.particles(shaft).into_iter().unzip();
        let surface = Surface::new(self, &shaft.discs);
        let assembled = Assembled {
            nodes: self.nodes.clone(),
            prestress,
            at_particles: self.displacements(&particles),
            at_points: self.displacements(&surface.points),
            stresses: from_fn(|c| self.operator(surface.stresses.iter().map(|rows| &rows[c]))),
        };
        let model = Model {
            stiffness: vec![stiffness],
            mass: mass.without_zeros(),
            centrifugal: vec![0.0; is_held.len()],
            is_held,
            particles: particles.iter().map(|particle| particle.1).collect(),
            particle_mass: Symmetric::new(masses.len(), masses.iter().enumerate().map(|(i, &mass)| (i, i, mass))),
            taps,
            points: surface.points.iter().map(|point| point.1).collect(),
            outline: surface.outline,
            resolved: self.beams.iter().map(Beam::resolved).fold(f64::MAX, f64::min),
        };
        (model, assembled)
    }
}

/// Σ factor · quantity, of the element with this index.
pub(super) fn combined(index: usize, shapes: &Shapes, factors: [f64; 4]) -> Row {
    let entry = |j: usize| (FREEDOMS * index + j, (0..FREEDOMS).map(|c| factors[c] * shapes[c][j]).sum::<f64>());
    (0..2 * FREEDOMS).map(entry).filter(|entry| entry.1 != 0.0).collect()
}

impl Elements for Assembled {
    fn unknowns(&self, class: Class) -> Vec<Row> {
        let own: &[usize] = match class {
            Class::Torsion => &[3],
            Class::Umbrella => &[2],
            Class::Bending => &[0, 1],
            Class::Higher => &[],
        };
        (0..self.nodes.len()).flat_map(|node| own.iter().map(move |c| vec![(FREEDOMS * node + c, 1.0)])).collect()
    }

    fn rigid_motions(&self, class: Class) -> Matrix {
        let of = |motion: &dyn Fn(f64) -> [f64; 4]| self.nodes.iter().flat_map(|z| motion(z - self.nodes[0])).collect();
        let motions: Vec<Vec<f64>> = match class {
            Class::Torsion => vec![of(&|_| [0.0, 0.0, 0.0, 1.0])],
            Class::Umbrella => vec![of(&|_| [0.0, 0.0, 1.0, 0.0])],
            Class::Bending => vec![of(&|_| [1.0, 0.0, 0.0, 0.0]), of(&|z| [z, 1.0, 0.0, 0.0])],
            Class::Higher => Vec::new(),
        };
        Matrix::from_columns(FREEDOMS * self.nodes.len(), motions)
    }

    fn place(&self, freedom: usize) -> SectionPoint {
        [0.0, self.nodes[freedom / FREEDOMS]]
    }

    fn last_wave(&self, _: f64) -> usize {
        1
    }

    fn prestress(&self, _: Option<&[f64]>) -> Vec<Symmetric> {
        vec![self.prestress.clone()]
    }

    fn at_particles(&self, shapes: &Matrix) -> [Matrix; 3] {
        from_fn(|c| self.at_particles[c].times(shapes))
    }

    fn at_points(&self, shapes: &Matrix) -> [Matrix; 3] {
        from_fn(|c| self.at_points[c].times(shapes))
    }

    fn stresses(&self, _: usize, shapes: &Matrix) -> [Matrix; 6] {
        from_fn(|c| self.stresses[c].times(shapes))
    }
}
