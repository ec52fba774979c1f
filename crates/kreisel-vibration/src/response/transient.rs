//! Motion under a constant input, exact at every instant by the matrix exponential.

use crate::{StateSpace, Trouble};
use kreisel_numerics::dense::{Complex, Matrix, balance, exponential};

/// Extremes are sought in steps of this many radians of the fastest root.
const STEP: f64 = 0.1;
/// A root has died away after so many time constants.
const LIFE: f64 = 20.0;

/// The outputs at `steps` + 1 instants from 0 to `until`, as columns.
pub fn transient(
    space: &StateSpace,
    start: &[f64],
    input: &[f64],
    until: f64,
    steps: usize,
) -> Result<Matrix, Trouble> {
    let (n, mut a, h) = (start.len(), space.a.clone(), until / steps as f64);
    let scales = balance(&mut a);
    let force: Vec<f64> = space.b.times(input).iter().zip(&scales).map(|(force, scale)| force / scale * h).collect();
    // The input becomes a further state, which stays constant.
    let size = kreisel_numerics::largest(force.iter().copied()).max(f64::MIN_POSITIVE);
    let entry = |i: usize, j: usize| {
        if i == n {
            0.0
        } else if j == n {
            force[i] / size
        } else {
            a[(i, j)] * h
        }
    };
    let step = exponential(&Matrix::from_fn(n + 1, n + 1, entry));
    let (c, direct) = (space.c.scaled(&vec![1.0; space.c.rows()], &scales), space.d[0].times(input));
    let mut state: Vec<f64> = start.iter().zip(&scales).map(|(x, scale)| x / scale).chain([size]).collect();
    let mut outputs = Matrix::zeros(direct.len(), 0);
    for _ in 0..=steps {
        outputs.push_column(&c.times(&state[..n]).iter().zip(&direct).map(|(a, b)| a + b).collect::<Vec<_>>());
        state = step.times(&state);
    }
    if outputs.is_finite() { Ok(outputs) } else { Err(Trouble::NotConverged) }
}

/// The lowest and the highest value of each output, also between the rows.
pub struct Extremes {
    pub values: Vec<[f64; 2]>,
    /// False if following the fastest motion to its end would have taken too long.
    pub is_complete: bool,
}

impl Extremes {
    /// `rows` are those of [`transient`]. Without the system's `roots`, all motion is taken to be fast and to last.
    pub fn new(
        space: &StateSpace,
        start: &[f64],
        input: &[f64],
        until: f64,
        rows: &Matrix,
        roots: Option<&[Complex]>,
    ) -> Result<Self, Trouble> {
        let worst = || {
            let mut a = space.a.clone();
            balance(&mut a);
            vec![Complex::new(0.0, a.norm_1())]
        };
        let (mut roots, interval) = (roots.map_or_else(worst, <[_]>::to_vec), until / (rows.columns() - 1) as f64);
        let most =
            (3e8 / (1 + start.len() * (start.len() + rows.rows())) as f64).min(2e6 / rows.rows() as f64).max(2e3);
        let life = |root: &Complex| if root.re < 0.0 { until.min(-LIFE / root.re) } else { until };
        let mut extremes = Self { values: vec![[f64::INFINITY, f64::NEG_INFINITY]; rows.rows()], is_complete: true };
        // Up to this time, faster roots are alive than the next samples can follow.
        let mut settled = 0.0;
        loop {
            let rate = kreisel_numerics::largest(roots.iter().map(|root| root.norm()));
            if rate * interval <= STEP {
                extremes.widen(rows, settled / interval);
                return Ok(extremes);
            }
            let end = roots.iter().filter(|root| root.norm() >= 0.25 * rate).map(life).fold(0.0, f64::max);
            let needed = (end * rate / STEP).ceil().max(2.0);
            let (steps, step) = (needed.min(most).floor(), end / needed);
            extremes.widen(&transient(space, start, input, steps * step, steps as usize)?, settled / step);
            extremes.is_complete &= steps == needed;
            roots.retain(|root| life(root) > end);
            settled = end;
        }
    }

    /// Takes in even samples, and from the one numbered `first` on, the vertices of parabolas through them.
    fn widen(&mut self, samples: &Matrix, first: f64) {
        for (output, [low, high]) in self.values.iter_mut().enumerate() {
            let values = samples.row(output);
            let vertex = |three: &[f64]| {
                let (rise, fall) = (three[1] - three[0], three[1] - three[2]);
                (rise * fall > 0.0).then(|| three[1] + (rise - fall) / (rise + fall) * (rise - fall) / 8.0)
            };
            for value in values.windows(3).skip(first.ceil() as usize).filter_map(vertex).chain(values.iter().copied())
            {
                (*low, *high) = (low.min(value), high.max(value));
            }
        }
    }
}
