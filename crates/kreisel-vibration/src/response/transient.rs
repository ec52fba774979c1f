//! Motion under a constant input, exact at every instant by the matrix exponential.

use crate::{StateSpace, Trouble};
use kreisel_numerics::dense::{Matrix, balance, exponential};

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
