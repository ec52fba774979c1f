//! exp(A) by scaling and squaring, with the Padé approximant of degree 7
//! (Higham, *The scaling and squaring method for the matrix exponential revisited*).

use super::{Factors, Matrix};

const PADE: [f64; 8] = [17_297_280.0, 8_648_640.0, 1_995_840.0, 277_200.0, 25_200.0, 1_512.0, 56.0, 1.0];
/// Up to this norm the approximant is exact to rounding.
const REACH: f64 = 0.95;

/// A should be balanced. Entries that overflow are not finite.
pub fn exponential(a: &Matrix) -> Matrix {
    let (n, squarings) = (a.rows(), (a.norm_1() / REACH).log2().ceil().clamp(0.0, 200.0) as i32);
    let a = a.clone() * 0.5_f64.powi(squarings);
    let second = &a * &a;
    let fourth = &second * &second;
    let sixth = &fourth * &second;
    let [even, odd] = [0, 1].map(|first| {
        let mut sum = sixth.clone() * PADE[first + 6];
        sum.add_scaled(PADE[first + 4], &fourth);
        sum.add_scaled(PADE[first + 2], &second);
        sum.add_to_diagonal(PADE[first]);
        sum
    });
    let odd = &a * &odd;
    // Squaring exp(A) − I in place of exp(A) keeps the digits of slow motions beside stiff ones.
    let mut excess = Factors::with_scales(&(even - &odd), [vec![1.0; n], vec![1.0; n]]).solve(&odd) * 2.0;
    for _ in 0..squarings {
        let mut squared = &excess * &excess;
        squared.add_scaled(2.0, &excess);
        excess = squared;
    }
    excess.add_to_diagonal(1.0);
    excess
}
