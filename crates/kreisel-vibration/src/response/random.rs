//! The integrals of spectral densities, by Simpson's rule on panels that are halved where needed.

const PRECISION: f64 = 1e-8;
const MAX_POINTS: usize = 200_000;

type Sample = (f64, Vec<f64>);

/// For each density that `densities` gives at each frequency f, ∫ S df and ∫ f² S df over the rising
/// `frequencies`. `None` if they do not converge.
pub fn moments<E>(
    frequencies: &[f64],
    densities: &impl Fn(&[f64]) -> Result<Vec<Vec<f64>>, E>,
) -> Result<Option<Vec<[f64; 2]>>, E> {
    let sample = |frequencies: Vec<f64>| -> Result<Vec<Sample>, E> {
        let with_moment = |(f, densities): (f64, Vec<f64>)| {
            (f, densities.iter().flat_map(|density| [*density, density * f * f]).collect())
        };
        Ok(frequencies.iter().copied().zip(densities(&frequencies)?).map(with_moment).collect())
    };
    let (ends, middles) = (
        sample(frequencies.to_vec())?,
        sample(frequencies.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect())?,
    );
    let mut panels: Vec<[Sample; 3]> =
        ends.windows(2).zip(middles).map(|(ends, middle)| [ends[0].clone(), middle, ends[1].clone()]).collect();
    let simpson = |[a, b, c]: &[Sample; 3], k: usize| (c.0 - a.0) / 6.0 * (a.1[k] + 4.0 * b.1[k] + c.1[k]);
    let (count, mut points) = (ends[0].1.len(), 0);
    let mut done = vec![0.0; count];
    while !panels.is_empty() {
        points += 2 * panels.len();
        if points > MAX_POINTS {
            return Ok(None);
        }
        let totals: Vec<f64> =
            (0..count).map(|k| done[k] + panels.iter().map(|panel| simpson(panel, k)).sum::<f64>()).collect();
        let quarters = sample(panels.iter().flat_map(|[a, b, c]| [0.5 * (a.0 + b.0), 0.5 * (b.0 + c.0)]).collect())?;
        for (panel, quarters) in std::mem::take(&mut panels).into_iter().zip(quarters.chunks(2)) {
            let halves = [0, 1].map(|half| [panel[half].clone(), quarters[half].clone(), panel[half + 1].clone()]);
            let finer = |k: usize| simpson(&halves[0], k) + simpson(&halves[1], k);
            // An output that is all rounding errors would never converge.
            let floor = |k: usize| 1e-24 * kreisel_numerics::largest(totals.iter().skip(k % 2).step_by(2).copied());
            if (0..count).all(|k| (finer(k) - simpson(&panel, k)).abs() <= 0.1 * PRECISION * totals[k] + floor(k)) {
                (0..count).for_each(|k| done[k] += finer(k) + (finer(k) - simpson(&panel, k)) / 15.0);
            } else {
                panels.extend(halves);
            }
        }
    }
    Ok(Some(done.as_chunks::<2>().0.to_vec()))
}

/// Those of the rising `frequencies` that are needed for parabolas to follow the `densities` there.
pub fn features(frequencies: &[f64], densities: &[f64]) -> Vec<f64> {
    let (mut edges, mut open) = (Vec::new(), vec![[0, densities.len().saturating_sub(1)]]);
    while let Some([first, last]) = open.pop() {
        let middle = (first + last) / 2;
        if middle == first {
            continue;
        }
        let slope = |a: usize, b: usize| (densities[b] - densities[a]) / (frequencies[b] - frequencies[a]);
        let (rise, bend) = (
            slope(first, middle),
            (slope(middle, last) - slope(first, middle)) / (frequencies[last] - frequencies[first]),
        );
        let miss = |k: usize| {
            densities[first]
                + (frequencies[k] - frequencies[first]) * (rise + bend * (frequencies[k] - frequencies[middle]))
                - densities[k]
        };
        let allowed = 1e-4 * kreisel_numerics::largest(densities[first..=last].iter().copied());
        edges.push(frequencies[middle]);
        if (first..last).any(|k| miss(k).abs() > allowed) {
            open.extend([[first, middle], [middle, last]]);
        }
    }
    edges
}
