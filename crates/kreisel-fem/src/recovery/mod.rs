//! Section forces and stresses from the coordinates q of a set of shapes.
//!
//! All are linear in the state z = [q, q'', the twelve entries of a [`Field`]]. The forces on an element's nodes are
//! K u + M u'' − its share of the field (Dietz and Knothe, equation 25), and those give the stresses of beams and
//! bars. The stresses of a continuum are extrapolated to its nodes, and averaged there within one material.

mod cut;
mod peak;

pub use peak::Peak;

use crate::element::Kind;
use crate::{Fault, Field, LoadCase, Part, Placed, Point, Property, Section, describe, von_mises};
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::{Mat3, Vec3};
use kreisel_vibration::TENSOR_ENTRIES;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

const SITES_PER_BLOCK: usize = 256;
/// Larger stress shapes are computed again at each use.
const KEPT_BYTES: usize = 300 << 20;

/// Six rows over the state.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant)]
pub enum StressPoint {
    /// xx, yy, zz, xy, yz and xz.
    Tensor(Matrix),
    /// The force and torque in the section's axes.
    Beam { section: Section, forces: Matrix },
}

/// A place with six stresses or section forces: the end of a beam or bar, or a node within one material.
struct Site {
    node: usize,
    /// Elements, each with the node's place in it.
    sources: Vec<(usize, usize)>,
}

struct Block {
    sites: Range<usize>,
    /// Stresses of a continuum depend on q alone, and have only its columns.
    is_continuum: bool,
    kept: OnceLock<Matrix>,
}

pub struct Recovery {
    part: Arc<Part>,
    shapes: Matrix,
    /// The nodal forces of pressures and line loads on each element, for a unit of the first coordinate.
    element_loads: FxHashMap<usize, Vec<f64>>,
    sites: Vec<Site>,
    blocks: Vec<Block>,
    keeps_blocks: bool,
}

fn six(values: &[f64], site: usize) -> [f64; 6] {
    values.as_chunks().0[site]
}

fn intensity(section: Option<&Section>, values: [f64; 6]) -> f64 {
    section.map_or_else(|| von_mises(values), |section| section.peak_stress(values))
}

impl Recovery {
    /// The shapes are all freedoms × coordinates.
    pub fn new(part: Arc<Part>, shapes: Matrix) -> Result<Self, Fault> {
        if shapes.rows() != part.freedom_count() {
            let message =
                format!("the shapes have {} freedoms, and the mesh has {}", shapes.rows(), part.freedom_count());
            return Err(Fault::new(message, "reduce this mesh again"));
        }
        let structure = &part.structure;
        if let Some(fault) = structure.elements.par_iter().find_map_first(|element| structure.place(element).err()) {
            return Err(fault);
        }
        // In the elements' order, so that a block's sites lie together.
        let (mut sites, mut ends, mut numbers) = (Vec::new(), Vec::new(), FxHashMap::default());
        for (index, element) in structure.elements.iter().enumerate() {
            for (place, &node) in element.nodes.iter().enumerate() {
                match &structure.properties[element.property] {
                    Property::Continuum(of) => {
                        let thickness = if of.shape.dimension() == 2 { of.thickness } else { 0.0 };
                        let material = [of.material.youngs_modulus, of.material.poissons_ratio, thickness];
                        let site = *numbers.entry((node, material.map(f64::to_bits))).or_insert(sites.len());
                        if site == sites.len() {
                            sites.push(Site { node, sources: Vec::new() });
                        }
                        sites[site].sources.push((index, place));
                    }
                    Property::Beam { section, .. } if !section.has_outline() => {}
                    Property::Beam { .. } | Property::Bar { .. } => {
                        ends.push(Site { node, sources: vec![(index, place)] })
                    }
                    _ => {}
                }
            }
        }
        let split = sites.len();
        sites.append(&mut ends);
        let blocks_of = |(all, is_continuum): (Range<usize>, bool)| {
            let ranges =
                all.clone().step_by(SITES_PER_BLOCK).map(move |first| first..all.end.min(first + SITES_PER_BLOCK));
            ranges.map(move |sites| Block { sites, is_continuum, kept: OnceLock::new() })
        };
        let blocks = [(0..split, true), (split..sites.len(), false)].into_iter().flat_map(blocks_of).collect();
        let keeps_blocks =
            48 * (split * shapes.columns() + (sites.len() - split) * (2 * shapes.columns() + 12)) <= KEPT_BYTES;
        Ok(Self { part, shapes, element_loads: FxHashMap::default(), sites, blocks, keeps_blocks })
    }

    /// Where the first shape is the static solution of this case: its pressures and line loads then act on the
    /// elements, and not on the nodes beside them. Its field belongs in the state.
    pub fn under(mut self, case: &LoadCase) -> Self {
        let pressures =
            case.pressures.iter().map(|&(index, face, p)| (index, self.place(index).pressure_load(face, p)));
        let lines = case.line_loads.iter().map(|&(index, load)| (index, self.place(index).line_load(load)));
        let loads: Vec<_> = pressures.chain(lines).filter_map(|(index, forces)| Some((index, forces?))).collect();
        for (index, forces) in loads {
            let sum = self.element_loads.entry(index).or_insert_with(|| vec![0.0; forces.len()]);
            kreisel_numerics::add_scaled(sum, 1.0, &forces);
        }
        self.blocks.iter_mut().for_each(|block| block.kept = OnceLock::new());
        self
    }

    pub fn part(&self) -> &Arc<Part> {
        &self.part
    }

    pub fn shapes(&self) -> &Matrix {
        &self.shapes
    }

    /// The length of z.
    pub fn state_count(&self) -> usize {
        2 * self.shapes.columns() + 12
    }

    /// How many beams have a general section. Their stresses are unknown, and are left out of all results.
    pub fn beams_without_outline(&self) -> usize {
        (0..self.part.structure.elements.len())
            .filter(|&i| self.section_of(i).is_some_and(|s| !s.has_outline()))
            .count()
    }

    fn place(&self, element: usize) -> Placed {
        let structure = &self.part.structure;
        structure.place(&structure.elements[element]).expect("each element was placed before")
    }

    fn section_of(&self, element: usize) -> Option<&Section> {
        let structure = &self.part.structure;
        match &structure.properties[structure.elements[element].property] {
            Property::Beam { section, .. } => Some(section),
            _ => None,
        }
    }

    fn section_at(&self, site: usize) -> Option<&Section> {
        self.section_of(self.sites[site].sources[0].0)
    }

    fn motion_of(&self, element: usize, shapes: &Matrix) -> Matrix {
        let freedoms = self.part.structure.freedoms_of(&self.part.structure.elements[element]);
        let numbers = freedoms.into_iter().map(|freedom| self.part.number(freedom).expect("an element's freedom"));
        shapes.select_rows(&numbers.collect::<Vec<_>>())
    }

    /// What an element's nodes put on it, over the state.
    fn nodal_forces(&self, element: usize, placed: &Placed) -> Matrix {
        let motion = self.motion_of(element, &self.shapes);
        let mut elastic = &placed.stiffness() * &motion;
        if let Some(loads) = self.element_loads.get(&element).filter(|_| motion.columns() > 0) {
            kreisel_numerics::add_scaled(elastic.column_mut(0), -1.0, loads);
        }
        let fields = (0..12).map(|k| Field::from_entries(std::array::from_fn(|i| -f64::from(i == k))));
        let of_fields = Matrix::from_columns(motion.rows(), fields.map(|field| placed.field_load(&field)));
        elastic.beside(&(&placed.mass() * &motion)).beside(&of_fields)
    }

    /// At each end of a beam, the force and torque that the side of its second node puts on that of its first:
    /// twelve rows over the state, in the section's axes. `None` for other elements.
    pub fn beam_forces(&self, element: usize) -> Option<Matrix> {
        let placed = self.place(element);
        let Kind::Beam(beam) = &placed.kind else { return None };
        let entry =
            |i: usize, j: usize| f64::from(i / 3 == j / 3) * beam.axes[i % 3][j % 3] * if i < 6 { -1.0 } else { 1.0 };
        Some(&Matrix::from_fn(12, 12, entry) * &self.nodal_forces(element, &placed))
    }

    /// Six rows for each end of a beam or bar.
    fn end_values(&self, element: usize) -> Matrix {
        let placed = self.place(element);
        let Kind::Link(link) = &placed.kind else { return self.beam_forces(element).expect("a beam or a bar") };
        let (along, [area, _]) = (link.chord().normalised(), link.bar.expect("a bar"));
        let entry = |i: usize, j: usize| {
            let sign = f64::from(i / 6 == j / 3) * if i < 6 { -1.0 } else { 1.0 };
            sign * TENSOR_ENTRIES[i % 6].iter().map(|&k| along[k]).product::<f64>() * along[j % 3] / area
        };
        &Matrix::from_fn(12, 6, entry) * &self.nodal_forces(element, &placed)
    }

    /// Six rows for each of these sites, all of one kind. A continuum takes the given shapes, and the others the state.
    fn site_values(&self, sites: Range<usize>, is_continuum: bool, shapes: &Matrix) -> Matrix {
        let mut values =
            Matrix::zeros(6 * sites.len(), if is_continuum { shapes.columns() } else { self.state_count() });
        let sites = &self.sites[sites];
        let of_site = |k: usize| sites[k].sources.iter().map(move |&(element, place)| (element, place, k));
        let mut sources: Vec<(usize, usize, usize)> = (0..sites.len()).flat_map(of_site).collect();
        sources.sort_unstable();
        for of_element in sources.chunk_by(|a, b| a.0 == b.0) {
            let (element, places) = (of_element[0].0, of_element.iter().map(|source| source.1).collect::<Vec<_>>());
            let shares = match &self.place(element).kind {
                Kind::Solid(solid) => &solid.stress_operator(&places) * &self.motion_of(element, shapes),
                _ => {
                    let rows: Vec<usize> = places.iter().flat_map(|place| 6 * place..6 * place + 6).collect();
                    self.end_values(element).select_rows(&rows)
                }
            };
            for j in 0..values.columns() {
                for (share, &(_, _, k)) in shares.column(j).chunks(6).zip(of_element) {
                    let weight = (sites[k].sources.len() as f64).recip();
                    kreisel_numerics::add_scaled(&mut values.column_mut(j)[6 * k..6 * k + 6], weight, share);
                }
            }
        }
        values
    }

    fn block_values<'a>(&self, block: &'a Block) -> Cow<'a, Matrix> {
        let compute = || self.site_values(block.sites.clone(), block.is_continuum, &self.shapes);
        if self.keeps_blocks { Cow::Borrowed(block.kept.get_or_init(compute)) } else { Cow::Owned(compute()) }
    }

    /// For each node, its site with the highest stress: that stress, the site, and its six values.
    fn worst_sites(&self, state: &[f64]) -> Vec<Option<(f64, usize, [f64; 6])>> {
        assert_eq!(state.len(), self.state_count());
        let q = &state[..self.shapes.columns()];
        let motion = (!self.keeps_blocks).then(|| Matrix::from_columns(self.shapes.rows(), [self.shapes.times(q)]));
        let of_block = |block: &Block| match (&motion, block.is_continuum) {
            (Some(motion), true) => self.site_values(block.sites.clone(), true, motion).column(0).to_vec(),
            (None, true) => self.block_values(block).times(q),
            (_, false) => self.block_values(block).times(state),
        };
        let values = self.blocks.par_iter().map(of_block).collect::<Vec<_>>().concat();
        let mut worst: Vec<Option<(f64, usize, [f64; 6])>> = vec![None; self.part.structure.points.len()];
        for (k, site) in self.sites.iter().enumerate() {
            let stress = intensity(self.section_at(k), six(&values, k));
            if worst[site.node].is_none_or(|(other, ..)| stress > other) {
                worst[site.node] = Some((stress, k, six(&values, k)));
            }
        }
        worst
    }

    /// The von Mises stress at each node: the highest where materials or beams meet, and zero without elements.
    pub fn at_nodes(&self, state: &[f64]) -> Vec<f64> {
        self.worst_sites(state).into_iter().map(|site| site.map_or(0.0, |(stress, ..)| stress)).collect()
    }

    /// The stresses xx, yy, zz, xy, yz and xz at the same places. Those of a beam are means over its section.
    pub fn tensors_at_nodes(&self, state: &[f64]) -> Vec<[f64; 6]> {
        let tensor = |(_, site, values): (f64, usize, [f64; 6])| {
            let Some(Kind::Beam(beam)) = self.section_at(site).map(|_| self.place(self.sites[site].sources[0].0).kind)
            else {
                return values;
            };
            let [normal, y, z] = [0, 1, 2].map(|k| values[k] / beam.section.area);
            let local = Mat3([Vec3([normal, y, z]), Vec3([y, 0.0, 0.0]), Vec3([z, 0.0, 0.0])]);
            let turned = beam.axes.transposed().turn_symmetric(&local);
            TENSOR_ENTRIES.map(|[i, j]| turned[i][j])
        };
        self.worst_sites(state).into_iter().map(|site| site.map_or([0.0; 6], tensor)).collect()
    }

    /// At the node nearest the point; where materials or beams meet, on the side of the point.
    pub fn stress_at(&self, point: Point) -> Result<StressPoint, Fault> {
        let structure = &self.part.structure;
        let distance = |node: usize| (structure.points[node] - point).length();
        let bearing = structure.elements.iter().enumerate().filter(|(_, element)| {
            !matches!(structure.properties[element.property], Property::Mass { .. } | Property::Spring { .. })
        });
        let places = bearing.flat_map(|(index, element)| element.nodes.iter().map(move |&node| (index, node)));
        let to_centre = |index: usize| (structure.mean_of(&structure.elements[index].nodes) - point).length();
        let Some((index, node)) = places.min_by(|a, b| {
            distance(a.1).total_cmp(&distance(b.1)).then_with(|| to_centre(a.0).total_cmp(&to_centre(b.0)))
        }) else {
            return Err(Fault::new("the part has no elements with stresses", "give its mesh, not only its matrices"));
        };
        let element = &structure.elements[index];
        let [low, high] = crate::bounds(element.nodes.iter().map(|&node| structure.points[node]));
        let reach = (high - low).length()
            + self
                .section_of(index)
                .map_or(0.0, |section| 3.0 * ((section.moments[0] + section.moments[1]) / section.area).sqrt());
        if distance(node).is_nan() || distance(node) > reach {
            let remedy = format!("give a point of the part; the nearest is {}", structure.describe_node(node));
            return Err(Fault::new(format!("{} lies outside the mesh", describe(point)), remedy));
        }
        let is_here = |site: &Site| site.node == node && site.sources.iter().any(|source| source.0 == index);
        let Some(site) = self.sites.iter().position(is_here) else {
            let message = format!("element {} has a general section, whose stresses are unknown", element.name);
            return Err(Fault::new(message, "give the section's shape, or ask for the section forces"));
        };
        let is_continuum = matches!(structure.properties[element.property], Property::Continuum(_));
        let values = self.site_values(site..site + 1, is_continuum, &self.shapes);
        let values = values.beside(&Matrix::zeros(6, self.state_count() - values.columns()));
        Ok(match self.section_of(index) {
            Some(&section) => StressPoint::Beam { section, forces: values },
            None => StressPoint::Tensor(values),
        })
    }
}
