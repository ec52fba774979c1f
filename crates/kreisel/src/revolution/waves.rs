//! Fields round the axis: f(φ) = Σ Cₖ cos kφ + Sₖ sin kφ.
//!
//! With the columns F_a and F_b that a pair (a, b) has at φ = 0, Cₖ = F_a a + F_b b and Sₖ = F_a b − F_b a.

use kreisel_numerics::dense::Matrix;

/// The first coordinate of each pair or single mode, with its wave number.
pub(super) fn members(waves: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    let after = |&first: &usize| Some(first + if *waves.get(first)? > 0 { 2 } else { 1 });
    std::iter::successors(Some(0), after).map_while(|first| Some((first, *waves.get(first)?)))
}

/// The coordinates of the same deformation, turned by the angle about z.
pub(super) fn turned(waves: &[usize], state: &[f64], angle: f64) -> Vec<f64> {
    let mut state = state.to_vec();
    for (j, wave) in members(waves).filter(|member| member.1 > 0) {
        let ((sin, cos), (a, b)) = ((wave as f64 * angle).sin_cos(), (state[j], state[j + 1]));
        (state[j], state[j + 1]) = (a * cos - b * sin, a * sin + b * cos);
    }
    state
}

/// A field of N components on one ring: each wave number that it holds, with C and S.
pub(super) struct Series<const N: usize>(pub Vec<(usize, [[f64; N]; 2])>);

impl<const N: usize> Series<N> {
    /// On the ring of this row of the fields.
    pub fn new(fields: &[Matrix; N], row: usize, waves: &[usize], state: &[f64]) -> Self {
        let mut terms: Vec<(usize, [[f64; N]; 2])> = Vec::new();
        for (j, wave) in members(waves) {
            let (partner, a, b) = if wave > 0 { (j + 1, state[j], state[j + 1]) } else { (j, state[j], 0.0) };
            if a == 0.0 && b == 0.0 {
                continue;
            }
            if terms.last().is_none_or(|term| term.0 != wave) {
                terms.push((wave, [[0.0; N]; 2]));
            }
            let [cosine, sine] = &mut terms.last_mut().expect("pushed above").1;
            for (i, field) in fields.iter().enumerate() {
                cosine[i] += field[(row, j)] * a + field[(row, partner)] * b;
                sine[i] += if wave > 0 { field[(row, j)] * b - field[(row, partner)] * a } else { 0.0 };
            }
        }
        Self(terms)
    }

    /// `turn` gives sin kφ and cos kφ for each k.
    pub fn at(&self, turn: impl Fn(usize) -> (f64, f64)) -> [f64; N] {
        self.0.iter().fold([0.0; N], |sum, (wave, [cosine, sine])| {
            let (sin, cos) = turn(*wave);
            std::array::from_fn(|i| sum[i] + cosine[i] * cos + sine[i] * sin)
        })
    }
}
