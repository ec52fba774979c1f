//! Amplitude spectra of evenly sampled signals.

use realfft::RealFftPlanner;
use std::f64::consts::TAU;

/// Frequencies in Hz and zero-to-peak amplitudes, with the mean removed and under a Hann window.
/// The signal is padded to four times its length, so a peak between two lines reads within 1 %.
pub fn amplitude_spectrum(signal: &[f64], interval: f64) -> (Vec<f64>, Vec<f64>) {
    let window: Vec<f64> =
        (0..signal.len()).map(|i| 1.0 - (TAU * (i as f64 + 0.5) / signal.len() as f64).cos()).collect();
    let weight: f64 = window.iter().sum();
    let mean = signal.iter().zip(&window).map(|(x, w)| x * w).sum::<f64>() / weight;
    let mut padded: Vec<f64> = signal.iter().zip(&window).map(|(x, w)| (x - mean) * w).collect();
    let length = (4 * signal.len()).next_power_of_two();
    padded.resize(length, 0.0);
    let transform = RealFftPlanner::new().plan_fft_forward(length);
    let mut lines = transform.make_output_vec();
    transform.process(&mut padded, &mut lines).expect("the lengths fit");
    lines
        .iter()
        .enumerate()
        .map(|(k, line)| (k as f64 / (length as f64 * interval), 2.0 * line.norm() / weight))
        .unzip()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_shows_its_frequency_and_amplitude() {
        let signal: Vec<f64> = (0..1000).map(|i| 5.0 + 3.0 * (TAU * 7.33 * f64::from(i) * 0.01).sin()).collect();
        let (frequencies, amplitudes) = amplitude_spectrum(&signal, 0.01);
        let (frequency, amplitude) =
            frequencies.into_iter().zip(amplitudes).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        assert!((frequency - 7.33).abs() < 0.013 && (amplitude - 3.0).abs() < 0.03);
    }
}
