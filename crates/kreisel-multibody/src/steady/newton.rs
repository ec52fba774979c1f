//! Newton's method for the balance of forces. Each step is the shortest one, so free motions are no
//! obstacle and are left alone.

use super::chart::Chart;
use super::point::{Machine, Point};
use super::slopes::{Axes, Slopes};
use crate::Kind;
use kreisel_numerics::dense::{Echelon, Factors, Matrix};
use kreisel_numerics::{RowSpace, dot, largest};

const LONGEST_TURN: f64 = 0.5;
/// A body is let fall by up to 2 to this power tenths of the machine's size, in search of what holds it.
const FALLS: i32 = 14;

/// What a search may change.
#[derive(Clone, Copy)]
pub(super) struct Unknowns<'a> {
    /// By rate: the coordinates that stay, and the rates that do.
    pub fixed_coordinates: &'a [bool],
    pub kept_rates: &'a [bool],
    /// Whether coordinates may change in ways that rolling forbids.
    pub may_slip: bool,
    /// By rate: those that may change for the sake of the forces, where nothing resists that motion.
    pub open_rates: &'a [bool],
    /// Whether they may even where something does, as for a wheel that is out of round.
    pub opens_resisted: bool,
    /// Whether the rates are to make up for the change of the forces with time.
    pub follows_time: bool,
}

/// The shortest x with A x = b in those rows of A that count as independent.
pub(super) fn shortest(matrix: &Matrix, right: &[f64], least: f64) -> Vec<f64> {
    let mut x = vec![0.0; matrix.columns()];
    if right.iter().all(|entry| *entry == 0.0) {
        return x;
    }
    let used: Vec<usize> = (0..x.len()).filter(|&j| largest(matrix.column(j).iter().copied()) > least).collect();
    if matrix.rows() == used.len() && used.len() > 30 {
        let factors =
            Factors::with_scales(&matrix.select_columns(used.iter().copied()), [(); 2].map(|()| vec![1.0; used.len()]));
        if factors.clearance() > 100.0 * least {
            used.iter().zip(factors.solve_vector(right)).for_each(|(&j, solved)| x[j] = solved);
            return x;
        }
    }
    let mut space = RowSpace::new(matrix.rows(), matrix.columns());
    space.cleared().copy_from_slice(matrix.adjoint().entries());
    space.factor(|_, pivot| pivot > least);
    space.solve(space.pivots().len(), right, &mut x);
    x
}

impl Slopes {
    /// The rows that must be zero: ρ, and the rates of the states that matter.
    pub fn balances(&self) -> Vec<usize> {
        let needed = self.needed(|_| false);
        (0..self.columns.rates.len()).chain(self.columns.states.clone().filter(|&row| needed[row])).collect()
    }

    /// The largest unbalanced force, over what may pass for none.
    pub fn imbalance(&self) -> f64 {
        largest(self.balances().into_iter().map(|row| self.excess(row)))
    }

    pub fn excess(&self, row: usize) -> f64 {
        self.values[row].abs() / (1e-11 * self.loads[row] + 2e-14 * self.terms[0][row] + f64::MIN_POSITIVE)
    }

    /// How y, e and z change as the independent coordinates move the way their rates allow.
    fn admissible(&self) -> Matrix {
        let (count, columns) = (self.sizes.len(), &self.columns);
        let entry = |i: usize, j: usize| match i {
            _ if i < columns.rates.len() => f64::from(i == j),
            _ if i < columns.coordinates.end => -self.matrix[(i, columns.rates.start + j)],
            _ => 0.0,
        };
        Matrix::from_fn(count, columns.rates.len(), entry)
    }

    /// The rows that matter by y, e and z, over their scales.
    fn stiffness(&self) -> Matrix {
        let (needed, count) = (self.needed(|_| false), self.sizes.len());
        Matrix::from_fn(count, count, |i, j| {
            if needed[i] && !self.is_flat(i, j) { self.matrix[(i, j)] / self.scale(i) } else { 0.0 }
        })
    }

    /// How fast the rows change along the motion with the independent `rates`, and how that depends on those.
    pub fn drift(&self, rates: &[f64], follows_time: bool) -> (Vec<f64>, Matrix) {
        let (stiffness, needed) = (self.stiffness(), self.needed(|_| false));
        let velocity = |i: usize| {
            rates.get(i).copied().unwrap_or(if i < self.columns.coordinates.end { -self.values[i] } else { 0.0 })
        };
        let mut drift = stiffness.times(&(0..self.sizes.len()).map(velocity).collect::<Vec<_>>());
        for (i, drift) in drift.iter_mut().enumerate().filter(|(i, _)| follows_time && needed[*i]) {
            *drift += self.matrix[(i, self.columns.time)] / self.scale(i);
        }
        (drift, &stiffness * &self.admissible())
    }

    /// The shortest change of the rates that are not `kept` that ends the drift, and the drift that is left.
    pub fn steadying(&self, rates: &[f64], kept: &[bool], follows_time: bool) -> (Vec<f64>, f64) {
        let (drift, slopes) = self.drift(rates, follows_time);
        let scales: Vec<f64> =
            kept.iter().zip(&self.sizes).map(|(&is_kept, size)| if is_kept { 0.0 } else { -size }).collect();
        let scaled = shortest(&slopes.scaled(&vec![1.0; drift.len()], &scales), &drift, 1e-11);
        let change: Vec<f64> = scaled.iter().zip(&scales).map(|(change, scale)| change * scale.abs()).collect();
        let left = largest(slopes.times(&change).iter().zip(&drift).map(|(change, drift)| change + drift));
        (change, left)
    }
}

/// How a search ended.
pub(super) struct Attempt {
    pub point: Point,
    pub chart: Chart,
    pub slopes: Slopes,
    /// How far each coordinate has moved.
    pub moved: Vec<f64>,
}

impl Attempt {
    pub fn is_balanced(&self) -> bool {
        self.slopes.imbalance() <= 1.0
    }

    pub fn independent_rates(&self, machine: &Machine) -> Vec<f64> {
        self.chart.independent.iter().map(|&rate| self.point.rates(machine.mechanism)[rate]).collect()
    }

    pub fn pick(&self, by_rate: &[bool]) -> Vec<bool> {
        self.chart.independent.iter().map(|&rate| by_rate[rate]).collect()
    }
}

impl Machine<'_> {
    pub fn attempt(&mut self, mut point: Point, chart: Chart) -> Option<Attempt> {
        self.close(&mut point, &chart)?;
        Some(Attempt {
            slopes: self.slopes(&point, &chart, Axes::Raw, &[], false)?,
            point,
            chart,
            moved: vec![0.0; self.sizes.len()],
        })
    }

    /// Takes a step in y, e, z and u, shortened to the longest turn.
    pub fn moved(&mut self, from: &Attempt, step: &[f64], share: f64, weights: &[f64]) -> Option<Attempt> {
        self.moved_then(from, (step, share), weights, Self::close)
    }

    /// The same, with what closes the point.
    pub fn moved_then(
        &mut self,
        from: &Attempt,
        (step, share): (&[f64], f64),
        weights: &[f64],
        close: impl FnOnce(&mut Self, &mut Point, &Chart) -> Option<()>,
    ) -> Option<Attempt> {
        let (mechanism, n, mut point) = (self.mechanism, self.sizes.len(), from.point.clone());
        let mut step = step.to_vec();
        step.resize(from.slopes.matrix.columns(), 0.0);
        let mut change = from.slopes.tangent.times(&step);
        let turn = largest(
            (0..n)
                .filter(|&rate| mechanism.state[mechanism.position_count + rate].kind == Kind::Angle)
                .map(|rate| change[rate]),
        );
        change.iter_mut().for_each(|change| *change *= share / (turn / LONGEST_TURN).max(1.0));
        let (coordinates, rest) = change.split_at(n);
        let (states, rates) = rest.split_at(rest.len() - n);
        point.shift(mechanism, coordinates);
        point.inputs[mechanism.first_rate()..]
            .iter_mut()
            .zip(rates.iter().chain(states))
            .for_each(|(value, change)| *value += change);
        close(self, &mut point, &from.chart)?;
        let chart = self.chart(&point, weights).ok()?;
        let moved = from.moved.iter().zip(coordinates).map(|(moved, more)| moved + more).collect();
        Some(Attempt { moved, ..self.attempt(point, chart)? })
    }

    /// Newton's step in y, e, z and u.
    pub fn step(&self, attempt: &Attempt, unknowns: Unknowns) -> Vec<f64> {
        let (slopes, rates) = (&attempt.slopes, attempt.independent_rates(self));
        let (columns, count, sizes) = (&slopes.columns, slopes.sizes.len(), &slopes.sizes);
        let (admissible, fixed) = (slopes.admissible(), attempt.pick(unknowns.fixed_coordinates));
        let mut directions = Matrix::zeros(columns.rates.end, 0);
        for j in (0..count)
            .filter(|&j| fixed.get(j).map_or(unknowns.may_slip || j >= columns.states.start, |is_fixed| !is_fixed))
        {
            let along = |i: usize| if i < count && j < rates.len() { admissible[(i, j)] } else { f64::from(i == j) };
            directions.push_column(&(0..columns.rates.end).map(|i| along(i) * sizes[j]).collect::<Vec<_>>());
        }
        let open: Vec<usize> = attempt
            .pick(unknowns.open_rates)
            .iter()
            .enumerate()
            .filter(|entry| *entry.1)
            .map(|entry| entry.0)
            .collect();
        if !open.is_empty() {
            let scales: Vec<f64> = open.iter().map(|&j| if unknowns.opens_resisted { 0.0 } else { sizes[j] }).collect();
            let resisting =
                slopes.drift(&rates, false).1.select_columns(open.iter().copied()).scaled(&vec![1.0; count], &scales);
            let (free, speed) = (
                Echelon::of(resisting, open.len(), 1e-11).null_space(),
                self.extent(attempt.point.rates(self.mechanism)).max(1.0),
            );
            for k in 0..free.columns() {
                let mut direction = vec![0.0; columns.rates.end];
                open.iter()
                    .enumerate()
                    .for_each(|(i, &j)| direction[columns.rates.start + j] = free[(i, k)] * sizes[j] * speed);
                directions.push_column(&direction);
            }
        }
        let (balances, all): (_, Vec<usize>) = (slopes.balances(), (0..columns.rates.end).collect());
        let scales: Vec<f64> = balances.iter().map(|&row| 1.0 / slopes.scale(row)).collect();
        let mut matrix = slopes.matrix.select(&balances, &all).scaled(&scales, &vec![1.0; all.len()]);
        let mut right: Vec<f64> =
            balances.iter().zip(&scales).map(|(&row, scale)| -slopes.values[row] * scale).collect();
        let (steadying, drift_left) =
            slopes.steadying(&rates, &attempt.pick(unknowns.kept_rates), unknowns.follows_time);
        let extra: Vec<usize> = (rates.len()..columns.coordinates.end).collect();
        if !extra.is_empty() && drift_left > 0.0 {
            // The rate of a rolling coordinate changes with the other coordinates, as a wheel's does with its heading.
            let by_coordinates =
                Matrix::from_fn(
                    extra.len(),
                    all.len(),
                    |k, j| if j < count { -slopes.matrix[(extra[k], j)] } else { 0.0 },
                );
            let rows = &slopes.stiffness().select_columns(extra.iter().copied()) * &by_coordinates;
            let unit = Some((&rows * &directions).largest()).filter(|unit| unit.is_normal()).unwrap_or(1.0);
            matrix = matrix.above(&(rows * (1.0 / unit)));
            right.extend(slopes.drift(&rates, unknowns.follows_time).0.iter().map(|drift| -drift / unit));
        }
        let mut step = directions.times(&shortest(&(&matrix * &directions), &right, 1e-13));
        step[columns.rates.clone()].iter_mut().zip(steadying).for_each(|(step, change)| *step += change);
        step
    }

    /// Iterates until nothing changes. If `is_cautious`, no step may raise the unbalanced forces.
    pub fn iterate(
        &mut self,
        mut attempt: Attempt,
        unknowns: Unknowns,
        weights: &[f64],
        is_cautious: bool,
        limit: usize,
    ) -> Attempt {
        let mut last = f64::INFINITY;
        for iteration in 0..limit {
            let (step, slopes) = (self.step(&attempt, unknowns), &attempt.slopes);
            let (count, speed) = (slopes.sizes.len(), self.extent(attempt.point.rates(self.mechanism)));
            let extent = |part: &[f64]| largest(part.iter().zip(&slopes.sizes).map(|(step, size)| step / size));
            let length = extent(&step[..count])
                + extent(&step[count..]) / (speed + extent(&step[count..])).max(f64::MIN_POSITIVE);
            // A degenerate equilibrium is approached slowly but surely; wandering is given up sooner.
            let has_stalled = length >= 0.9 * last && (attempt.is_balanced() || iteration > 40);
            // A contact's force is the small difference of large lengths.
            let is_rounding = length < 1e-12 && !self.mechanism.kernels.natives.is_empty() && attempt.is_balanced();
            if length.is_nan() || is_rounding || length < 2e-16 || has_stalled {
                break;
            }
            let balances = slopes.balances();
            let merit = |other: &Slopes| {
                let forces: Vec<f64> = balances.iter().map(|&row| other.values[row] / slopes.scale(row)).collect();
                dot(&forces, &forces)
            };
            let is_better = |next: &Attempt| {
                !is_cautious || next.chart != attempt.chart || merit(&next.slopes) < merit(slopes) || next.is_balanced()
            };
            let Some(next) = (0..12)
                .find_map(|halvings| self.moved(&attempt, &step, 0.4_f64.powi(halvings), weights).filter(is_better))
            else {
                break;
            };
            (attempt, last) = (next, length);
        }
        attempt
    }

    /// The nearest balance that can be found. Without one, gives a point that shows the unbalanced forces.
    pub fn solve(&mut self, start: &Attempt, unknowns: Unknowns, weights: &[f64]) -> Option<Attempt> {
        let found = self.seek(start, unknowns, weights)?;
        if !found.is_balanced() {
            return Some(found);
        }
        self.reconsider(start, found, unknowns, weights)
            .or_else(|| self.attempt(start.point.clone(), start.chart.clone()))
    }

    /// Tries Newton's method plainly, then with caution and letting the unbalanced forces act where it
    /// is stuck. Without success, gives the first point at which it was.
    fn seek(&mut self, start: &Attempt, unknowns: Unknowns, weights: &[f64]) -> Option<Attempt> {
        let copy = |machine: &mut Self, of: &Attempt| machine.attempt(of.point.clone(), of.chart.clone());
        let first = copy(self, start)?;
        let plain = self.iterate(first, unknowns, weights, false, 150);
        if plain.is_balanced() {
            return Some(plain);
        }
        let first = copy(self, start)?;
        let stuck = self.iterate(first, unknowns, weights, true, 60);
        let mut attempt = Attempt { moved: stuck.moved.clone(), ..copy(self, &stuck)? };
        for fall in (0..FALLS).take_while(|_| !unknowns.fixed_coordinates.contains(&true)) {
            if attempt.is_balanced() {
                break;
            }
            let (slopes, own): (_, Vec<usize>) = (&attempt.slopes, (0..attempt.chart.independent.len()).collect());
            let mass = slopes.matrix.select(&own, &slopes.columns.accelerations.clone().collect::<Vec<_>>());
            let step = slopes.admissible().times(&Factors::new(&mass).solve_vector(&slopes.values[..own.len()]));
            let factor =
                -0.1 * 2_f64.powi(fall) / largest(step.iter().zip(&slopes.sizes).map(|(step, size)| step / size));
            let Some(fallen) =
                self.moved(&attempt, &step.iter().map(|step| step * factor).collect::<Vec<_>>(), 1.0, weights)
            else {
                break;
            };
            attempt = self.iterate(fallen, unknowns, weights, true, 25);
        }
        Some(if attempt.is_balanced() { attempt } else { stuck })
    }
}
