//! A consistent initial state: given values are held, and the others are solved from the constraints,
//! nearest to their guesses.
//!
//! Coordinates are found by the Levenberg-Marquardt method. A loop can close in several ways, so the
//! search starts from the guesses and from seeded points around them, and the nearest result wins.

use super::manifold::Manifold;
use crate::{Fault, Kind, Mechanism};
use kreisel_numerics::{RowSpace, add_scaled, dot, largest};
use kreisel_symbolic::{Dual, Scalar};
use std::f64::consts::TAU;

/// What is known of one entry of the initial state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Start {
    Held(f64),
    Guess(f64),
    /// As near to zero as possible, or a quaternion to no rotation.
    Open,
}

/// A scaled gap up to this counts as closed, so that values given to eight digits can all be held.
const CLOSED: f64 = 1e-7;
const LANES: usize = 8;

/// Writes the initial coordinates and the elements' states into `inputs`.
pub(crate) fn place(
    mechanism: &Mechanism,
    parameters: &[f64],
    size: f64,
    start: &[Start],
    inputs: &mut [f64],
) -> Result<(), Fault> {
    for (value, start) in inputs[1..].iter_mut().zip(start) {
        if let Start::Held(given) | Start::Guess(given) = *start {
            *value = given;
        }
    }
    for first in mechanism.quaternions() {
        complete_quaternion(&mut inputs[1 + first..][..4], &start[first..]).map_err(|message| {
            Fault::new(
                &mechanism.state[first].part,
                message,
                "give components of a unit quaternion, or the joint's rotation as a whole",
            )
        })?;
    }
    if mechanism.rows.is_empty() {
        return Ok(());
    }
    let mut search = Search::new(mechanism, parameters, size, start, inputs);
    let Err(row) = search.nearest(inputs) else { return Ok(()) };
    let part = &mechanism.rows[row].part;

    let released: Vec<Start> =
        start.iter().map(|&start| if let Start::Held(value) = start { Start::Guess(value) } else { start }).collect();
    let mut free_search = Search::new(mechanism, parameters, size, &released, inputs);
    let mut other = inputs.to_vec();
    if free_search.nearest(&mut other).is_ok() {
        let moved = |i: &usize| matches!(start[*i], Start::Held(_)) && (other[1 + i] - inputs[1 + i]).abs() > 1e-12;
        return Err(contradiction(mechanism, part, mechanism.positions().filter(moved), &other));
    }
    let (gap, row) = free_search.smallest_gap;
    let info = &mechanism.rows[row];
    let message = match info.kind {
        Some(Kind::Length) => format!("the loop cannot close: a gap of {:.3e} m remains", gap * size),
        Some(_) => format!("the loop cannot close: an angle of {gap:.3e} rad remains"),
        None => "no coordinates meet this constraint together with the others".to_owned(),
    };
    Err(Fault::new(
        &info.part,
        message,
        "check the lengths and axes in the loop, or give [initial.guess] values near the intended position",
    ))
}

/// Writes the initial rates into `inputs`.
pub(crate) fn set_in_motion(
    mechanism: &Mechanism,
    manifold: &mut Manifold,
    start: &[Start],
    inputs: &mut [f64],
) -> Result<(), Fault> {
    let rates = mechanism.rates();
    let mut solve = |inputs: &mut [f64], is_free: &dyn Fn(usize) -> bool| {
        let (rows, n) = (&mechanism.topology.rows, rates.len());
        let (m, mut space, mut change) = (rows.len(), RowSpace::new(rows.len(), n), vec![0.0; n]);
        let outputs = manifold.runner.run(inputs);
        let (matrix, mut entries) = (space.cleared(), outputs[2 * m..].iter());
        for (row, columns) in rows.iter().enumerate() {
            for (&rate, entry) in columns.iter().zip(&mut entries).filter(|(rate, _)| is_free(**rate)) {
                matrix[row * n + rate] = entry * manifold.row_scales[row];
            }
        }
        let slips =
            |outputs: &[f64]| -> Vec<f64> { (0..m).map(|row| -outputs[m + row] * manifold.row_scales[row]).collect() };
        let before = slips(outputs);
        space.factor(|_, pivot| pivot > CLOSED);
        space.solve(space.pivots().len(), &before, &mut change);
        add_scaled(&mut inputs[1..][rates.clone()], 1.0, &change);
        let speed =
            largest(inputs[1..][rates.clone()].iter().zip(&manifold.column_scales).map(|(rate, scale)| rate / scale));
        slips(manifold.runner.run(inputs))
            .iter()
            .position(|slip| slip.is_nan() || slip.abs() > 10.0 * CLOSED * speed + 1e-12)
    };
    let is_held = |i: usize| matches!(start[i], Start::Held(_));
    let Some(row) = solve(inputs, &|rate| !is_held(rates.start + rate)) else { return Ok(()) };
    let (part, mut other) = (&mechanism.rows[row].part, inputs.to_vec());
    if solve(&mut other, &|_| true).is_some() {
        let remedy = "start away from a dead centre, and prescribe no more motions than the mechanism has freedoms";
        return Err(Fault::new(part, "the mechanism locks: no rates at all meet this constraint at the start", remedy));
    }
    Err(contradiction(
        mechanism,
        part,
        rates.clone().filter(|&i| is_held(i) && (other[1 + i] - inputs[1 + i]).abs() > 1e-12),
        &other,
    ))
}

fn contradiction(
    mechanism: &Mechanism,
    part: &str,
    culprits: impl Iterator<Item = usize>,
    consistent: &[f64],
) -> Fault {
    let (names, values): (Vec<_>, Vec<_>) = culprits
        .take(8)
        .map(|i| {
            (
                format!("`{}`", mechanism.state[i].name),
                format!("{} = {:.9}", mechanism.state[i].name, consistent[1 + i]),
            )
        })
        .unzip();
    let message = format!("the initial values of {} contradict this constraint", names.join(", "));
    Fault::new(
        part,
        message,
        format!("move some of them to [initial.guess]; nearby values that fit are {}", values.join(", ")),
    )
}

/// Fills in the components that are not held, so that the length is 1.
fn complete_quaternion(q: &mut [f64], start: &[Start]) -> Result<(), String> {
    let free: Vec<usize> = (0..4).filter(|&i| !matches!(start[i], Start::Held(_))).collect();
    let guessed: f64 = free.iter().map(|&i| q[i] * q[i]).sum();
    let held = dot(q, q) - guessed;
    if free.is_empty() || held > 1.0 {
        // Components are often given to four digits.
        if (held - 1.0).abs() > 1e-3 {
            return Err(format!("the initial quaternion has length {:.6} instead of 1", held.sqrt()));
        }
        free.iter().for_each(|&i| q[i] = 0.0);
        q.iter_mut().for_each(|x| *x /= held.sqrt());
    } else if guessed == 0.0 || (start[0] == Start::Open && held + guessed <= 1.0) {
        q[free[0]] = (1.0 - held - guessed).sqrt();
    } else {
        free.iter().for_each(|&i| q[i] *= ((1.0 - held) / guessed).sqrt());
    }
    Ok(())
}

struct Search<'a> {
    mechanism: &'a Mechanism,
    parameters: &'a [f64],
    size: f64,
    /// Positions in the state that are not held and on which a gap may depend.
    unknowns: Vec<usize>,
    scales: Vec<f64>,
    guess: Vec<f64>,
    is_guessed: Vec<bool>,
    /// The quaternions among the unknowns, whose lengths are further equations.
    quaternions: Vec<usize>,
    row_scales: Vec<f64>,
    inputs: Vec<Dual<LANES>>,
    registers: crate::program::Memory<Dual<LANES>>,
    outputs: Vec<Dual<LANES>>,
    /// Of all results so far, the smallest scaled gap that was the largest in its result, with its row.
    smallest_gap: (f64, usize),
}

impl<'a> Search<'a> {
    fn new(mechanism: &'a Mechanism, parameters: &'a [f64], size: f64, start: &[Start], inputs: &[f64]) -> Self {
        let tape = mechanism.constraints.tape();
        let unknowns: Vec<usize> =
            mechanism.positions().filter(|&i| tape.uses_input(1 + i) && !matches!(start[i], Start::Held(_))).collect();
        let duals = |values: &[f64]| values.iter().map(|&value| Dual::number(value)).collect::<Vec<_>>();
        Self {
            mechanism,
            parameters,
            size,
            scales: unknowns
                .iter()
                .map(|&i| if mechanism.state[i].kind == Kind::Length { size } else { 1.0 })
                .collect(),
            guess: unknowns.iter().map(|&i| inputs[1 + i]).collect(),
            is_guessed: unknowns.iter().map(|&i| start[i] != Start::Open).collect(),
            quaternions: mechanism
                .quaternions()
                .filter(|first| (0..4).any(|k| unknowns.contains(&(first + k))))
                .collect(),
            unknowns,
            row_scales: Vec::new(),
            inputs: duals(inputs),
            registers: mechanism.constraints.prepare(&duals(parameters)),
            outputs: vec![Dual::ZERO; tape.output_count()],
            smallest_gap: (f64::INFINITY, 0),
        }
    }

    /// Writes the nearest solution into `inputs`, or gives the row that came least close.
    fn nearest(&mut self, inputs: &mut [f64]) -> Result<(), usize> {
        let (mut random, mut best) = (fastrand::Rng::with_seed(0), None::<([f64; 2], Vec<f64>)>);
        let effort = self.unknowns.len()
            * (self.mechanism.constraints.tape().operations() + 4 * self.mechanism.rows.len().pow(2));
        let attempts = if self.unknowns.is_empty() { 1 } else { (20_000_000 / effort.max(1)).clamp(3, 96) };
        for attempt in 0..attempts {
            if best.as_ref().is_some_and(|(distance, _)| attempt > attempts / 4 || (attempt == 1 && distance[1] < 0.01))
            {
                break;
            }
            let spread = if attempt == 0 { 0.0 } else { [0.3, 1.0, 3.0][(attempt - 1) % 3] };
            let x: Vec<f64> = self
                .guess
                .iter()
                .zip(&self.scales)
                .map(|(guess, scale)| guess + scale * spread * (2.0 * random.f64() - 1.0))
                .collect();
            self.rescale(&x, inputs);
            let Some(x) = self.close(x) else { continue };
            self.rescale(&x, inputs);
            let Some(x) = self.close(x) else { continue };
            // Metres and radians do not compare: what closes by shifting alone, as a wheel does, is not also tilted.
            let is_shift = |k: usize| self.mechanism.state[self.unknowns[k]].kind == Kind::Length;
            if attempt == 0
                && !(0..x.len()).all(is_shift)
                && (0..x.len()).all(|k| is_shift(k) || (x[k] - self.guess[k]).abs() < 1e-9)
                && self.mechanism.loop_joints.is_empty()
            {
                best = Some(([0.0; 2], x));
                break;
            }
            let x = self.approach_guess(x);
            // Between separate solutions, the coordinates that the user has guessed decide.
            let distance = [self.distance(&x, true), self.distance(&x, false)];
            let is_nearer = |other: &[f64; 2]| {
                distance[0] < other[0] - 1e-9 || (distance[0] < other[0] + 1e-9 && distance[1] < other[1] - 1e-9)
            };
            if best.as_ref().is_none_or(|(other, _)| is_nearer(other)) {
                best = Some((distance, x));
            }
        }
        let (_, x) = best.ok_or(self.smallest_gap.1)?;
        self.unknowns.iter().zip(x).for_each(|(&i, value)| inputs[1 + i] = value);
        Ok(())
    }

    fn rescale(&mut self, x: &[f64], inputs: &[f64]) {
        let mut inputs = inputs.to_vec();
        self.unknowns.iter().zip(x).for_each(|(&i, &value)| inputs[1 + i] = value);
        self.row_scales = Manifold::new(self.mechanism, self.parameters, self.size, &inputs).row_scales;
    }

    fn distance(&self, x: &[f64], guessed_only: bool) -> f64 {
        (0..x.len()).filter(|&k| self.is_guessed[k] || !guessed_only).map(|k| (x[k] - self.guess[k]).powi(2)).sum()
    }

    /// The scaled gaps and their derivatives by rows.
    fn linearise(&mut self, x: &[f64]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let m = self.row_scales.len() + self.quaternions.len();
        let (mut gaps, mut slopes) = (vec![0.0; m], vec![vec![0.0; x.len()]; m]);
        for first in (0..x.len().max(1)).step_by(LANES) {
            for (k, &i) in self.unknowns.iter().enumerate() {
                self.inputs[1 + i] = Dual::seeded(x[k], k.wrapping_sub(first));
            }
            self.mechanism.constraints.run(&mut self.registers, &self.inputs, &mut self.outputs);
            let lengths = self
                .quaternions
                .iter()
                .map(|&i| Dual::sum(self.inputs[1 + i..][..4].iter().map(|&q| q * q)) - Dual::ONE);
            for (row, gap) in self
                .outputs
                .iter()
                .zip(&self.row_scales)
                .map(|(&gap, &scale)| gap * Dual::number(scale))
                .chain(lengths)
                .enumerate()
            {
                gaps[row] = gap.value;
                slopes[row][first..].iter_mut().zip(gap.slopes).for_each(|(entry, slope)| *entry = slope);
            }
        }
        (gaps, slopes)
    }

    /// A solution that is reached from `x` by short steps.
    fn close(&mut self, mut x: Vec<f64>) -> Option<Vec<f64>> {
        let (mut gaps, mut slopes) = self.linearise(&x);
        // No step changes a gap that depends on no rate, such as one across a planar loop.
        let live: Vec<usize> = (0..gaps.len())
            .filter(|&row| self.mechanism.topology.rows.get(row).is_none_or(|rates| !rates.is_empty()))
            .collect();
        let (m, n, mut damping) = (live.len(), x.len(), 0.1 * largest(gaps.iter().copied()).min(1.0));
        let (mut space, mut step) = (RowSpace::new(m, n + m), vec![0.0; n + m]);
        for _ in 0..150 {
            let size = dot(&gaps, &gaps);
            if size.is_nan() || size < 1e-30 || damping > 1e3 * size.sqrt().max(1.0) {
                break;
            }
            // The shortest solution of [J, damping·I] is the damped least-squares step.
            for (i, row) in space.cleared().chunks_mut((n + m).max(1)).enumerate() {
                (0..n).for_each(|k| row[k] = slopes[live[i]][k] * self.scales[k]);
                row[n + i] = damping.max(1e-7);
            }
            space.factor(|_, _| true);
            space.solve(space.pivots().len(), &live.iter().map(|&row| gaps[row]).collect::<Vec<_>>(), &mut step);
            let turn = largest(
                (0..n).filter(|&k| self.mechanism.state[self.unknowns[k]].kind != Kind::Length).map(|k| step[k]),
            );
            let trial: Vec<f64> = (0..n).map(|k| x[k] - step[k] * self.scales[k] / (turn / 0.7).max(1.0)).collect();
            let (trial_gaps, trial_slopes) = self.linearise(&trial);
            let trial_size = dot(&trial_gaps, &trial_gaps);
            if trial_size < size {
                (x, gaps, slopes, damping) = (trial, trial_gaps, trial_slopes, damping / 4.0);
            } else {
                damping = damping.max(1e-7) * 4.0;
            }
            if (trial_size - size).abs() < 1e-6 * size || (trial_size >= size && size < 1e-26) {
                break;
            }
        }
        let worst = largest(gaps.iter().copied());
        if worst < self.smallest_gap.0 {
            let row = (0..self.row_scales.len()).max_by(|&a, &b| gaps[a].abs().total_cmp(&gaps[b].abs())).unwrap_or(0);
            self.smallest_gap = (worst, row);
        }
        (worst <= CLOSED).then_some(x)
    }

    /// Takes whole turns off the angles, then slides along the solutions towards the guess.
    fn approach_guess(&mut self, mut x: Vec<f64>) -> Vec<f64> {
        for k in 0..x.len() {
            let turns = ((x[k] - self.guess[k]) / TAU).round();
            if turns != 0.0 && self.mechanism.state[self.unknowns[k]].kind == Kind::Angle {
                x[k] -= turns * TAU;
                if largest(self.linearise(&x).0) > CLOSED {
                    x[k] += turns * TAU;
                }
            }
        }
        let (mut share, mut last) = (1.0, None::<(Vec<f64>, Vec<f64>)>);
        for _ in 0..60 {
            let slopes = self.linearise(&x).1;
            let mut space = RowSpace::new(slopes.len(), x.len());
            space.cleared().copy_from_slice(&slopes.concat());
            space.factor(|_, pivot| pivot > CLOSED);
            let mut slide: Vec<f64> = self.guess.iter().zip(&x).map(|(guess, x)| guess - x).collect();
            space.remove_span(&mut slide);
            if largest(slide.iter().copied()) < 1e-12 {
                break;
            }
            // The secant through the last move accounts for the curvature of the solutions.
            if let Some((from, old)) = last.take() {
                let moved: Vec<f64> = x.iter().zip(&from).map(|(x, from)| x - from).collect();
                let secant = dot(&moved, &moved) / (dot(&moved, &old) - dot(&moved, &slide));
                share = if secant > 0.0 { secant.min(4.0) } else { 1.0 };
            }
            let mut trial = x.clone();
            add_scaled(&mut trial, share, &slide);
            match self.close(trial) {
                Some(trial) if self.distance(&trial, false) <= self.distance(&x, false) * (1.0 + 1e-14) => {
                    last = Some((std::mem::replace(&mut x, trial), slide))
                }
                _ if share < 1e-3 => break,
                _ => share /= 4.0,
            }
        }
        x
    }
}
