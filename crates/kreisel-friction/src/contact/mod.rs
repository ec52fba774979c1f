//! The contact as a native element: the generalised forces Σ area · Bᵀ τ, with their exact derivatives.
//!
//! Its inputs are a motion (see [`grid`]) and its rate, the speed of transport, the omissions, the laws' further inputs,
//! and with multipliers the force on each cell. Its outputs are the force on each entry of the motion, the closed area,
//! and the part of that where friction has no direction.

pub(crate) mod grid;
mod inspection;
mod law;

pub use inspection::{Inspection, Spot};
pub use law::{Laws, Normal};

use crate::Surface;
use grid::{Grid, Layout, RIGID};
use kreisel_multibody::{Evaluator, Fault, Native, OMISSIONS, dot};
use kreisel_numerics::add_scaled;
use kreisel_numerics::dense::Matrix;
use kreisel_symbolic::{Dual, Scalar};
use law::{LOCALS, Local, Omitted, Traction, Valued};
use std::array::from_fn;
use std::sync::{Arc, Mutex};

/// So many grids are kept, for the threads of a scan.
const KEPT: usize = 8;

pub struct Contact {
    /// Which of the constants is what.
    pub(crate) layout: Layout<usize>,
    /// The name of each body, and its surface unless that is rigid.
    pub(crate) surfaces: [(String, Option<Arc<dyn Surface>>); 2],
    pub(crate) counts: [usize; 2],
    /// 1 where the second body lies towards +z, or else −1.
    pub(crate) side: f64,
    pub(crate) normal: Normal,
    pub(crate) has_tilt: bool,
    pub(crate) laws: Laws,
    pub(crate) further: usize,
    pub(crate) grids: Mutex<Vec<(Vec<f64>, Arc<Grid>)>>,
}

impl Contact {
    /// The length of a motion.
    pub(crate) fn width(&self) -> usize {
        RIGID + self.counts[0] + self.counts[1]
    }

    pub(crate) fn grid(&self, constants: &[f64]) -> Result<Arc<Grid>, Fault> {
        let grids = || self.grids.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        if let Some(known) = grids().iter().find(|known| known.0 == constants) {
            return Ok(known.1.clone());
        }
        let (grid, mut grids) = (Arc::new(Grid::new(self, &self.layout.map(|i| constants[i]))?), grids());
        grids.truncate(KEPT - 1);
        grids.insert(0, (constants.to_vec(), grid.clone()));
        Ok(grid)
    }
}

/// A contact as the mechanism holds it.
pub(crate) struct Element(pub Arc<Contact>);

impl Native for Element {
    fn prepare(&self, constants: &[f64]) -> Result<Box<dyn Evaluator>, Fault> {
        Ok(Box::new(Work::new(self.0.clone(), constants)?))
    }
}

struct Work {
    contact: Arc<Contact>,
    grid: Arc<Grid>,
    local: Local<f64>,
    /// Where the speed of transport, the further inputs and the cells' forces begin.
    firsts: [usize; 3],
    processor: pulp::Arch,
}

impl Work {
    fn new(contact: Arc<Contact>, constants: &[f64]) -> Result<Self, Fault> {
        let (speed, local) = (2 * contact.width(), Local::new(&contact.laws, contact.further));
        let firsts = [speed, speed + 1 + OMISSIONS, speed + 1 + OMISSIONS + contact.further];
        Ok(Self { grid: contact.grid(constants)?, contact, local, firsts, processor: pulp::Arch::new() })
    }

    fn load(&mut self, inputs: &[f64]) {
        self.local.inputs[2..].copy_from_slice(&inputs[self.firsts[1]..self.firsts[2]]);
    }

    /// What the traction at a station depends on, and what a unit speed of transport adds to its sliding.
    #[inline(always)]
    fn locals(&self, p: usize, inputs: &[f64]) -> ([f64; LOCALS], [f64; 2]) {
        let (grid, rates, speed) = (&*self.grid, &inputs[self.firsts[0] / 2..], inputs[self.firsts[0]]);
        let (gap, cell) = (grid.relative.column(3 * p), grid.stations[p].cell);
        let mut of_first = [0.0; 4];
        for k in 0..if self.contact.has_tilt { 4 } else { 2 } {
            of_first[k] = dot(grid.of_first.column(4 * p + k), &inputs[RIGID..]);
        }
        let [tx, ty, sx, sy] = of_first;
        let (vx, vy) = (dot(grid.relative.column(3 * p + 1), rates), dot(grid.relative.column(3 * p + 2), rates));
        let given = inputs.get(self.firsts[2] + cell).map_or(0.0, |force| force / grid.cell_areas[cell]);
        ([dot(gap, inputs), dot(gap, rates), vx + speed * tx, vy + speed * ty, sx, sy, given], [tx, ty])
    }

    #[inline(always)]
    fn traction(&mut self, p: usize, inputs: &[f64]) -> Traction<f64> {
        let (locals, omitted) = (self.locals(p, inputs).0, Omitted::new(&inputs[self.firsts[0] + 1..]));
        self.local.traction((&self.contact.laws, self.contact.normal), locals, self.grid.nominal[p], omitted)
    }

    fn local_with<S: Valued>(&self, inputs: &[f64]) -> Local<S> {
        let mut local = Local::new(&self.contact.laws, self.contact.further);
        local.inputs[2..].iter_mut().zip(&inputs[self.firsts[1]..]).for_each(|(own, &value)| *own = S::number(value));
        local
    }

    /// The derivatives by all inputs of each station's three forces, as columns.
    fn slopes(&self, inputs: &[f64]) -> Matrix {
        let (grid, width, laws) = (&*self.grid, self.contact.width(), (&self.contact.laws, self.contact.normal));
        let (mut slopes, omitted) =
            (Matrix::zeros(inputs.len(), grid.relative.columns()), Omitted::new(&inputs[self.firsts[0] + 1..]));
        let (mut by_locals, mut by_further) =
            (self.local_with::<Dual<LOCALS>>(inputs), self.local_with::<Dual<1>>(inputs));
        for (p, station) in grid.stations.iter().enumerate() {
            let (locals, transport) = self.locals(p, inputs);
            let traction = by_locals.traction(laws, from_fn(|k| Dual::seeded(locals[k], k)), grid.nominal[p], omitted);
            for (k, force) in traction.force.iter().enumerate().filter(|_| traction.is_closed) {
                let (column, [gap, gap_rate, vx, vy, sx, sy, given]) =
                    (slopes.column_mut(3 * p + k), force.slopes.map(|slope| slope * station.area));
                add_scaled(column, gap, grid.relative.column(3 * p));
                for (direction, factor) in [gap_rate, vx, vy].into_iter().enumerate() {
                    add_scaled(&mut column[width..], factor, grid.relative.column(3 * p + direction));
                }
                let speed = inputs[self.firsts[0]];
                for (row, factor) in [speed * vx, speed * vy, sx, sy].into_iter().enumerate() {
                    add_scaled(&mut column[RIGID..], factor, grid.of_first.column(4 * p + row));
                }
                column[self.firsts[0]] = vx * transport[0] + vy * transport[1];
                if let Some(entry) = column.get_mut(self.firsts[2] + station.cell) {
                    *entry = given / grid.cell_areas[station.cell];
                }
            }
            for j in (0..self.contact.further).filter(|_| traction.is_closed) {
                by_further.inputs[2 + j].slopes = [1.0];
                let force = by_further.traction(laws, locals.map(Dual::number), grid.nominal[p], omitted).force;
                (0..3).for_each(|k| slopes[(self.firsts[1] + j, 3 * p + k)] = force[k].slopes[0] * station.area);
                by_further.inputs[2 + j].slopes = [0.0];
            }
        }
        slopes
    }
}

impl Evaluator for Work {
    fn evaluate(&mut self, inputs: &[f64], outputs: &mut [f64]) {
        self.load(inputs);
        self.processor.dispatch(Summation { work: self, inputs, outputs });
    }

    fn jacobian(&mut self, inputs: &[f64]) -> Matrix {
        (&self.grid.relative * &self.slopes(inputs).adjoint()).above(&Matrix::zeros(2, inputs.len()))
    }
}

/// What runs with the processor's own instructions.
struct Summation<'a> {
    work: &'a mut Work,
    inputs: &'a [f64],
    outputs: &'a mut [f64],
}

impl pulp::WithSimd for Summation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<L: pulp::Simd>(self, _: L) {
        let Self { work, inputs, outputs } = self;
        outputs.fill(0.0);
        let (forces, areas) = outputs.split_at_mut(work.contact.width());
        for p in 0..work.grid.stations.len() {
            let (traction, area) = (work.traction(p, inputs), work.grid.stations[p].area);
            if traction.is_closed {
                for k in 0..3 {
                    add_scaled(forces, area * traction.force[k], work.grid.relative.column(3 * p + k));
                }
                areas[0] += area;
                areas[1] += if traction.is_stuck { area } else { 0.0 };
            }
        }
    }
}
