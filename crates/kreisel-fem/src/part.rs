//! A structure with numbered freedoms, and its stiffness and mass matrices.

use crate::freedoms::{Freedoms, lever, rigid_row};
use crate::{Fault, Freedom, Given, Placed, Point, Property, Structure};
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::sparse::Symmetric;
use kreisel_symbolic::{Mat3, Vec3};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// So many elements' results are held at once.
const BATCH: usize = 256;

pub struct Part {
    pub structure: Structure,
    pub(crate) freedoms: Freedoms,
    /// In bytes.
    pub memory: u64,
    matrices: OnceLock<Matrices>,
}

/// Over all freedoms.
pub struct Matrices {
    pub stiffness: Symmetric,
    pub mass: Symmetric,
}

/// The first moment and the tensor of inertia are about the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MassProperties {
    pub mass: f64,
    pub moment: Point,
    pub tensor: Mat3<f64>,
}

impl MassProperties {
    /// The origin, if there is no mass.
    pub fn centre(&self) -> Point {
        if self.mass > 0.0 { self.moment * self.mass.recip() } else { Point::ZERO }
    }

    pub fn central_tensor(&self) -> Mat3<f64> {
        self.tensor + Mat3::crossing(self.moment) * Mat3::crossing(self.centre())
    }
}

impl Part {
    /// Whatever would need more than `memory_bytes` will be refused before it starts.
    pub fn new(structure: Structure, memory_bytes: u64) -> Result<Arc<Self>, Fault> {
        let freedoms = Freedoms::new(&structure)?;
        Ok(Arc::new(Self { structure, freedoms, memory: memory_bytes, matrices: OnceLock::new() }))
    }

    pub fn freedom_count(&self) -> usize {
        self.freedoms.list.len()
    }

    pub fn number(&self, freedom: Freedom) -> Option<usize> {
        self.freedoms.number(freedom)
    }

    pub fn freedom(&self, number: usize) -> Freedom {
        self.freedoms.list[number]
    }

    /// Of one node, in a motion of all freedoms.
    pub fn translation(&self, motion: &[f64], node: usize) -> Point {
        Vec3([0, 1, 2].map(|direction| self.number((node, direction)).map_or(0.0, |number| motion[number])))
    }

    pub fn rotation(&self, motion: &[f64], node: usize) -> Point {
        Vec3([3, 4, 5].map(|direction| self.number((node, direction)).map_or(0.0, |number| motion[number])))
    }

    /// The nodes that belong to no element, coupling or equation.
    pub fn orphans(&self) -> Vec<usize> {
        let is_orphan = |node: &usize| (0..6).all(|direction| self.number((*node, direction)).is_none());
        (0..self.structure.points.len()).filter(is_orphan).collect()
    }

    pub(crate) fn numbers(&self, freedoms: &[Freedom]) -> Vec<usize> {
        freedoms.iter().filter_map(|&freedom| self.number(freedom)).collect()
    }

    /// Does the `work` for each element in parallel, and hands the results to `take` in the elements' order.
    pub fn for_elements<T: Send>(
        &self,
        work: impl Fn(usize, &Placed, &[usize]) -> T + Sync,
        mut take: impl FnMut(&[usize], T),
    ) -> Result<(), Fault> {
        for (batch, elements) in self.structure.elements.chunks(BATCH).enumerate() {
            let results = elements.par_iter().enumerate().map(|(k, element)| {
                let (placed, numbers) =
                    (self.structure.place(element)?, self.numbers(&self.structure.freedoms_of(element)));
                Ok((work(batch * BATCH + k, &placed, &numbers), numbers))
            });
            for result in results.collect::<Vec<Result<_, Fault>>>() {
                let (result, numbers) = result?;
                take(&numbers, result);
            }
        }
        Ok(())
    }

    /// Zeros, with room for every element.
    pub(crate) fn empty_matrix(&self) -> Result<Symmetric, Fault> {
        let numbers = |element| self.numbers(&self.structure.freedoms_of(element));
        let blocks: Vec<Vec<usize>> = self.structure.elements.iter().map(numbers).collect();
        // Even where elements overlap most, solving takes more than this.
        let least = blocks.iter().map(|block| 6 * block.len().pow(2) as u64).sum();
        if least > self.memory {
            return Err(self.too_large("more than", least));
        }
        Ok(Symmetric::with_blocks(self.freedom_count(), &blocks))
    }

    pub(crate) fn too_large(&self, bound: &str, bytes: u64) -> Fault {
        let [needed, allowed] = [bytes, self.memory].map(|bytes| match bytes as f64 {
            bytes if bytes < 1e9 => format!("{:.1} MB", bytes / 1e6),
            bytes => format!("{:.2} GB", bytes / 1e9),
        });
        Fault::new(
            format!(
                "the part's {} unknowns need {bound} {needed} of memory, but {allowed} are available",
                self.freedom_count()
            ),
            "use a coarser mesh, fewer modes or smaller interfaces, or allow more memory",
        )
    }

    /// Adds one of the given matrices, if there are any, to a matrix over all freedoms.
    fn with_given(&self, matrix: Symmetric, pick: impl Fn(&Given) -> &Symmetric) -> Symmetric {
        let Some(given) = &self.structure.given else { return matrix };
        let numbers = self.numbers(&given.freedoms);
        let entries = pick(given).entries().map(|(i, j, value)| (numbers[i], numbers[j], value));
        matrix.plus(1.0, &Symmetric::new(self.freedom_count(), entries))
    }

    pub fn matrices(&self) -> Result<&Matrices, Fault> {
        if let Some(matrices) = self.matrices.get() {
            return Ok(matrices);
        }
        // Assembled outside the lock: a thread that waits for others' elements may come here again.
        let mut stiffness = self.empty_matrix()?;
        let mut mass = stiffness.clone();
        self.for_elements(
            |_, placed, _| [placed.stiffness(), placed.mass()],
            |numbers, blocks| {
                stiffness.add_block(numbers, &blocks[0]);
                mass.add_block(numbers, &blocks[1]);
            },
        )?;
        let stiffness = self.with_given(stiffness, |given| &given.stiffness);
        let mass = self.with_given(mass, |given| &given.mass).without_zeros();
        let is_wild = |entry: &(usize, usize, f64)| entry.2.is_nan() || entry.2.abs() > 1e100;
        if let Some((number, ..)) = stiffness.entries().find(is_wild).or_else(|| mass.entries().find(is_wild)) {
            let place = self.structure.describe_freedom(self.freedom(number));
            return Err(Fault::new(format!("the stiffness or mass in {place} is out of range"), "check the units"));
        }
        Ok(self.matrices.get_or_init(|| Matrices { stiffness, mass }))
    }

    pub fn mass_properties(&self) -> Result<MassProperties, Fault> {
        let mut sum = MassProperties { mass: 0.0, moment: Point::ZERO, tensor: Mat3::ZERO };
        let mut add = |(mass, moment, tensor): (f64, Point, Mat3<f64>)| {
            sum = MassProperties { mass: sum.mass + mass, moment: sum.moment + moment, tensor: sum.tensor + tensor };
        };
        self.for_elements(|_, placed, _| placed.mass_properties(), |_, properties| add(properties))?;
        if let Some(given) = &self.structure.given {
            let motions = |freedoms: &[Freedom]| {
                let rows: Vec<_> =
                    freedoms.iter().map(|&(node, d)| rigid_row(self.structure.points[node], d)).collect();
                Matrix::from_rows(&rows)
            };
            let project = |matrix: &Symmetric, motions: Matrix| motions.adjoint_times(&matrix.times(&motions));
            let mut rigid = project(&given.mass, motions(&given.freedoms));
            // A plane part has its mass in the third direction too.
            for direction in (0..3).filter(|&d| given.freedoms.iter().all(|freedom| freedom.1 != d)) {
                let across: Vec<Freedom> = (0..self.structure.points.len()).map(|node| (node, direction)).collect();
                rigid = rigid + &project(&self.nodal_mass(given), motions(&across));
            }
            let block = |row: usize, column: usize| Mat3::from_fn(|i, j| rigid[(row + i, column + j)]);
            add((block(0, 0).trace() / 3.0, block(3, 0).axial(), Mat3::symmetric(|i, j| rigid[(3 + i, 3 + j)])));
        }
        Ok(sum)
    }

    /// ∫ Nₐ N_b dm for each two nodes, as the mean of the translations' masses. That is exact for solids.
    pub(crate) fn nodal_mass(&self, given: &Given) -> Symmetric {
        let directions = (0..3).filter(|&d| given.freedoms.iter().any(|freedom| freedom.1 == d)).count();
        let entries = given.mass.entries().map(|(i, j, value)| (given.freedoms[i], given.freedoms[j], value));
        let alike = entries.filter(|(a, b, _)| a.1 == b.1 && a.1 < 3);
        Symmetric::new(self.structure.points.len(), alike.map(|(a, b, value)| (a.0, b.0, value / directions as f64)))
    }

    /// The largest force from a rigid motion, as a share of the terms that should cancel in it, and its place.
    /// Springs, which may lead to the frame, are left out.
    pub fn rigid_residual(&self) -> Result<(f64, Freedom), Fault> {
        let (structure, [low, high], size) = (&self.structure, self.structure.bounds(), self.structure.size());
        let row = |&(node, direction): &Freedom| {
            rigid_row((structure.points[node] - (low + high) * 0.5) * size.recip(), direction)
                .map(|x| x / lever(direction, size))
        };
        let motions = Matrix::from_rows(&self.freedoms.list.iter().map(row).collect::<Vec<_>>());
        let mut forces = relative_forces(&self.matrices()?.stiffness, &motions, |i| lever(self.freedom(i).1, size));
        for element in &structure.elements {
            if let Property::Spring { .. } = structure.properties[element.property] {
                self.numbers(&structure.freedoms_of(element))
                    .iter()
                    .for_each(|&i| (0..6).for_each(|j| forces[(i, j)] = 0.0));
            }
        }
        let worst = forces.entries().iter().map(|force| force.abs()).zip(0..).max_by(|a, b| a.0.total_cmp(&b.0));
        let (residual, entry) = worst.unwrap_or((0.0, 0));
        Ok((residual, self.freedom(entry % self.freedom_count())))
    }
}

/// K · motions, each row over the sum of its terms' sizes in a motion of unit size.
pub(crate) fn relative_forces(stiffness: &Symmetric, motions: &Matrix, lever: impl Fn(usize) -> f64) -> Matrix {
    let units: Vec<f64> = (0..stiffness.size()).map(|i| lever(i).recip()).collect();
    let mut sums = vec![0.0; stiffness.size()];
    stiffness.entries().for_each(|(i, j, value)| {
        sums[i] += value.abs() * units[j];
        sums[j] += if i == j { 0.0 } else { value.abs() * units[i] };
    });
    let factors: Vec<f64> = sums.iter().map(|&sum| if sum > 0.0 { sum.recip() } else { 0.0 }).collect();
    stiffness.times(motions).scaled(&factors, &vec![1.0; motions.columns()])
}
