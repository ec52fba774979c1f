//! A periodic signal as Re Σ cₖ exp(i k Ω t), so that |cₖ| is the zero-to-peak amplitude of harmonic k.

use kreisel_numerics::dense::Complex;
use realfft::RealFftPlanner;
use std::f64::consts::PI;

/// A signal is sampled in the middles of this many parts of its period. Halves, thirds, fifths and
/// tenths fall between samples, so that a jump there costs no accuracy.
pub const SAMPLES: usize = 72_000;
const MAX_HARMONICS: usize = 1_000;

/// The coefficients as far as they matter, and the share of the signal's RMS value that they leave out.
pub fn harmonics(mut samples: Vec<f64>) -> (Vec<Complex>, f64) {
    let (n, transform) = (samples.len() as f64, RealFftPlanner::new().plan_fft_forward(samples.len()));
    let mut spectrum = transform.make_output_vec();
    transform.process(&mut samples, &mut spectrum).expect("the lengths are the plan's");
    let power = |part: &[Complex]| part.iter().map(|c| c.norm_sqr()).sum::<f64>();
    let all = power(&spectrum);
    let kept =
        spectrum.iter().take(MAX_HARMONICS + 1).rposition(|c| c.norm_sqr() > 1e-26 * all).map_or(1, |last| last + 1);
    let coefficient = |(k, &c): (usize, &Complex)| match k {
        _ if c.norm_sqr() <= 1e-26 * all => Complex::ZERO,
        0 => c / n,
        _ => c * Complex::from_polar(2.0 / n, -PI * k as f64 / n),
    };
    (
        spectrum[..kept].iter().enumerate().map(coefficient).collect(),
        (power(&spectrum[kept..]) / all.max(f64::MIN_POSITIVE)).sqrt(),
    )
}

/// The signal at the starts of `count` parts of its period, and at its end. `count` must exceed twice the harmonics.
pub fn synthesise(coefficients: &[Complex], count: usize) -> Vec<f64> {
    let transform = RealFftPlanner::new().plan_fft_inverse(count);
    let (mut spectrum, mut signal) = (transform.make_input_vec(), transform.make_output_vec());
    spectrum.iter_mut().zip(coefficients).for_each(|(entry, c)| *entry = 0.5 * c);
    spectrum[0] = coefficients[0].re.into();
    transform.process(&mut spectrum, &mut signal).expect("the lengths are the plan's, and both ends are real");
    signal.push(signal[0]);
    signal
}
