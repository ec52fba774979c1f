//! Random irregularities with the German spectra for low and high levels, known from ERRI B176.
//!
//! Over the wave number Ω in rad/m, with F = Ω_c² / ((Ω² + Ω_r²)(Ω² + Ω_c²)) and H = Ω²/(Ω² + Ω_s²), the densities are
//! A_a F for the alignment, A_v F for the level, 4 A_v F H for the cross level as a height, and A_g F H for the gauge.
//! The variance is their integral over positive Ω.

use std::f64::consts::TAU;

const WAVES: usize = 400;
/// Samples in the shortest wave.
const SAMPLES: f64 = 12.0;
/// Ω_c, Ω_r and Ω_s
const CORNERS: [f64; 3] = [0.8246, 0.0206, 0.438];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Low,
    High,
}

pub struct Spectra {
    pub level: Level,
    /// The shortest and the longest.
    pub wavelengths: [f64; 2],
    /// From and to.
    pub stretch: [f64; 2],
}

impl Spectra {
    fn densities(&self, omega: f64) -> [f64; 4] {
        let [alignment, level, gauge] = match self.level {
            Level::Low => [2.119e-7, 4.032e-7, 5.32e-8],
            Level::High => [6.125e-7, 1.08e-6, 1.032e-7],
        };
        let ([c, r, s], square) = (CORNERS.map(|corner| corner * corner), omega * omega);
        let (f, h) = (c / ((square + r) * (square + c)), square / (square + s));
        [alignment * f, level * f, 4.0 * level * f * h, gauge * f * h]
    }

    pub fn sample_count(&self) -> f64 {
        ((self.stretch[1] - self.stretch[0]) * SAMPLES / self.wavelengths[0]).ceil() + 1.0
    }

    /// The distances, and there the alignment, level, cross level and change of gauge: sums of waves whose phases come
    /// from `random` numbers between 0 and 1. They do not depend on the stretch's end.
    pub fn draw(&self, mut random: impl FnMut() -> f64) -> (Vec<f64>, [Vec<f64>; 4]) {
        let (count, step) = (self.sample_count() as usize, self.wavelengths[0] / SAMPLES);
        let bound =
            |i: f64| TAU / self.wavelengths[1] * (self.wavelengths[1] / self.wavelengths[0]).powf(i / WAVES as f64);
        let omegas: Vec<f64> = (0..WAVES).map(|i| bound(i as f64 + 0.5)).collect();
        let turns: Vec<(f64, f64)> = omegas.iter().map(|omega| (omega * step).sin_cos()).collect();
        let signals = [0, 1, 2, 3].map(|k| {
            let mut wave = |i: usize| {
                let variance = self.densities(omegas[i])[k] * (bound(i as f64 + 1.0) - bound(i as f64));
                let (sin, cos) = (TAU * random() + omegas[i] * self.stretch[0]).sin_cos();
                [cos, sin].map(|part| (2.0 * variance).sqrt() * part)
            };
            let mut waves: Vec<[f64; 2]> = (0..WAVES).map(&mut wave).collect();
            let advance = |([re, im], &(sin, cos)): (&mut [f64; 2], &(f64, f64))| {
                let value = *re;
                (*re, *im) = (*re * cos - *im * sin, *re * sin + *im * cos);
                value
            };
            (0..count).map(|_| waves.iter_mut().zip(&turns).map(advance).sum()).collect()
        });
        ((0..count).map(|i| self.stretch[0] + step * i as f64).collect(), signals)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_signals_have_the_variance_of_their_spectra() {
        for (level, expected) in [(Level::Low, [0.714e-3, 0.984e-3]), (Level::High, [1.213e-3, 1.611e-3])] {
            let mut random = fastrand::Rng::with_seed(1);
            let (_, signals) = Spectra { level, wavelengths: [3.0, 25.0], stretch: [0.0, 8e3] }.draw(|| random.f64());
            for (signal, expected) in signals.iter().zip(expected) {
                let found = (kreisel_numerics::dot(signal, signal) / signal.len() as f64).sqrt();
                assert!((found / expected - 1.0).abs() < 0.01, "{found}");
            }
        }
    }
}
