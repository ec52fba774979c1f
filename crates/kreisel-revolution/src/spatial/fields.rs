//! The displacements and stresses over the cross-section, from their fit to each ring.
//!
//! Each ring is a point. Stresses are averaged within one material, so each further material adds a point.

use super::harmonic::{Basis, Harmonic, IS_ODD_MOTION, directions_at};
use super::rings::{Ring, Rings};
use super::symmetry::continuum_of;
use crate::plane::distance;
use crate::{Fields, SectionPoint};
use kreisel_fem::{Fault, Material, Part, Point};
use kreisel_numerics::add_scaled;
use kreisel_numerics::dense::Matrix;
use kreisel_vibration::TENSOR_ENTRIES;
use std::collections::{BTreeMap, BTreeSet};

/// For rr, φφ, zz, rφ, φz and rz.
const IS_ODD_STRESS: [bool; 6] = [false, false, false, true, true, false];

/// The lines between neighbouring rings of the surface, with the body on their left.
fn outline(part: &Part, rings: &Rings) -> Vec<[usize; 2]> {
    let (mut lines, at) = (BTreeSet::new(), |ring: usize| rings.list[ring].at);
    for triangle in kreisel_fem::surface::outline(&part.structure).triangles {
        let [a, b, c] = triangle.map(|node| part.structure.points[node]);
        let middle = a + b + c;
        let normal = directions_at(middle[1].atan2(middle[0])) * (b - a).cross(c - a);
        for k in 0..3 {
            let [Some(a), Some(b)] = [k, (k + 1) % 3].map(|k| rings.of_node[triangle[k]]) else { continue };
            let is_forward = (at(b)[1] - at(a)[1]) * normal[0] > (at(b)[0] - at(a)[0]) * normal[2];
            lines.extend((a != b).then_some(if is_forward { [a, b] } else { [b, a] }));
        }
    }
    // The triangles of a quadratic face also have edges that pass its middle ring by.
    let is_direct = |&[a, b]: &[usize; 2]| {
        let detour = |via: usize| distance(at(a), at(via)) + distance(at(via), at(b));
        let mut onwards = lines.range([a, 0]..[a + 1, 0]).map(|line| line[1]);
        !onwards.any(|via| lines.contains(&[via, b]) && detour(via) < 1.2 * distance(at(a), at(b)))
    };
    lines.iter().copied().filter(is_direct).collect()
}

/// With its points and outline alone.
pub fn section(part: &Part, rings: &Rings) -> Fields {
    let points: Vec<SectionPoint> = rings.list.iter().map(|ring| ring.at).collect();
    Fields { points, outline: outline(part, rings), ..Fields::default() }
}

/// A ring's fit for each shape's harmonic, of even and of odd components.
struct Fits {
    /// Shapes × stations.
    factors: [Matrix; 2],
}

impl Fits {
    fn new(ring: &Ring, harmonics: &[Harmonic]) -> Self {
        let of_parity = |is_odd: bool| {
            let mut known = BTreeMap::new();
            let row = |&harmonic: &Harmonic| {
                known.entry((harmonic.wave, harmonic.is_odd)).or_insert_with(|| ring.fit(harmonic, is_odd).0).clone()
            };
            Matrix::from_rows(&harmonics.iter().map(row).collect::<Vec<_>>())
        };
        Self { factors: [false, true].map(of_parity) }
    }

    /// Adds what a component's value in each shape, at one station, gives to its amplitudes.
    fn add(&self, amplitudes: &mut [f64], station: usize, is_odd: bool, values: &[f64]) {
        let factors = self.factors[usize::from(is_odd)].column(station);
        amplitudes.iter_mut().zip(factors).zip(values).for_each(|((sum, factor), value)| *sum += factor * value);
    }
}

/// The share of each Cartesian stress in the stress between two directions.
fn stress_shares(a: Point, b: Point) -> [f64; 6] {
    TENSOR_ENTRIES.map(|[i, j]| if i == j { a[i] * b[i] } else { a[i] * b[j] + a[j] * b[i] })
}

/// Fills the fields of a section, and returns the ring of each of its points.
pub fn fill(fields: &mut Fields, part: &Part, rings: &Rings, basis: &Basis) -> Result<Vec<usize>, Fault> {
    let (structure, count, across) = (&part.structure, basis.values.len(), basis.shapes.adjoint());
    let fits: Vec<Fits> = rings.list.iter().map(|ring| Fits::new(ring, &basis.harmonics)).collect();
    let mut stations = vec![Vec::new(); structure.points.len()];
    for ring in &rings.list {
        ring.stations.iter().enumerate().for_each(|(k, at)| stations[at.node].push((k, directions_at(at.angle))));
    }

    // The point of each element's nodes, and how many elements share a node there.
    let mut ring_of: Vec<usize> = (0..rings.list.len()).collect();
    let mut materials: Vec<Vec<(Material, usize)>> = vec![Vec::new(); rings.list.len()];
    let (mut points_of, mut uses) = (Vec::new(), BTreeMap::<(usize, usize), f64>::new());
    for element in &structure.elements {
        let material = continuum_of(structure, element).expect("all elements are solids").material;
        let point = |&node: &usize| {
            let ring = rings.of_node[node]?;
            let point =
                materials[ring].iter().find(|known| known.0 == material).map(|known| known.1).unwrap_or_else(|| {
                    let point = if materials[ring].is_empty() { ring } else { ring_of.len() };
                    ring_of.extend((point != ring).then_some(ring));
                    materials[ring].push((material, point));
                    point
                });
            *uses.entry((node, point)).or_default() += 1.0;
            Some((node, point))
        };
        points_of.push(element.nodes.iter().map(point).collect::<Vec<_>>());
    }

    let mut stresses: [Matrix; 6] = std::array::from_fn(|_| Matrix::zeros(count, ring_of.len()));
    part.for_elements(
        |index, placed, numbers| {
            let operator = placed.stress_operator().expect("all elements are solids");
            (index, &across.select_columns(numbers.iter().copied()) * &operator.adjoint())
        },
        |_, (index, at_nodes): (usize, Matrix)| {
            for (place, &(node, point)) in
                points_of[index].iter().enumerate().filter_map(|(k, it)| Some((k, it.as_ref()?)))
            {
                let weight = uses[&(node, point)].recip();
                for ((station, directions), c) in stations[node].iter().flat_map(|at| (0..6).map(move |c| (at, c))) {
                    let (mut values, [a, b]) = (vec![0.0; count], TENSOR_ENTRIES[c]);
                    for (k, share) in stress_shares(directions[a], directions[b]).into_iter().enumerate() {
                        add_scaled(&mut values, share * weight, at_nodes.column(6 * place + k));
                    }
                    fits[ring_of[point]].add(stresses[c].column_mut(point), *station, IS_ODD_STRESS[c], &values);
                }
            }
        },
    )?;

    let displacement = |ring: usize, c: usize| {
        let mut amplitudes = vec![0.0; count];
        for (k, station) in rings.list[ring].stations.iter().enumerate() {
            let along = directions_at(station.angle)[c];
            let values: Vec<f64> =
                (0..count).map(|j| part.translation(basis.shapes.column(j), station.node).dot(along)).collect();
            fits[ring].add(&mut amplitudes, k, IS_ODD_MOTION[c], &values);
        }
        basis.at_zero(&amplitudes, IS_ODD_MOTION[c])
    };
    fields.points = ring_of.iter().map(|&ring| rings.list[ring].at).collect();
    fields.displacements = std::array::from_fn(|c| {
        Matrix::from_columns(count, ring_of.iter().map(|&ring| displacement(ring, c))).adjoint()
    });
    fields.stresses = std::array::from_fn(|c| {
        let rows = (0..ring_of.len()).map(|point| basis.at_zero(stresses[c].column(point), IS_ODD_STRESS[c]));
        Matrix::from_columns(count, rows).adjoint()
    });
    Ok(ring_of)
}
