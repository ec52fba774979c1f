//! Modal coordinates Q of a spinning body that belong to a frame which does not spin.
//!
//! With T(χ) turning each pair by kχ, Q = T q for the body-fixed q. The material then moves with
//! W = T q' = Q' − Ω J Q and accelerates with T q'' = Q'' − Ω' J Q − Ω J (Q' + W), where J = k [0 −1; 1 0] for each pair.

use kreisel_symbolic::Scalar;

/// The first coordinate of each pair, and its wave number. Empty where the coordinates are body-fixed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pairs(Vec<(usize, f64)>);

impl Pairs {
    pub fn new(waves: &[usize]) -> Self {
        let waving = waves.iter().enumerate().filter(|entry| *entry.1 > 0);
        Self(waving.step_by(2).map(|(first, &k)| (first, k as f64)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// y += factor · J x
    #[inline(always)]
    pub fn add_turned<S: Scalar>(&self, y: &mut [S], factor: S, x: &[S]) {
        for &(first, k) in &self.0 {
            let factor = factor * S::number(k);
            y[first] -= factor * x[first + 1];
            y[first + 1] += factor * x[first];
        }
    }

    /// Adds `sign` times Q'' − T q'', for Q, Q' and W and for Ω and Ω'.
    #[inline(always)]
    pub fn add_transport<S: Scalar>(&self, y: &mut [S], sign: S, [q, v, w]: [&[S]; 3], [rate, change]: [S; 2]) {
        self.add_turned(y, sign * change, q);
        self.add_turned(y, sign * rate, v);
        self.add_turned(y, sign * rate, w);
    }
}
