//! How the motion of a seat follows from the freedoms. Transposed, that is the seat's loads.

use crate::plane::describe;
use crate::{Fault, SectionPoint};
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::sparse::Sparse;

/// Freedoms, each with a factor.
pub(crate) type Row = Vec<(usize, f64)>;

/// The amplitudes of the displacement along r, φ and z, and of the rotation about them.
pub(crate) enum Tap {
    /// The factors of 1 and k.
    Ring([Sparse; 2]),
    /// For k = 0 and 1.
    Centre([Sparse; 2]),
}

/// A strip of a surface, with its area and its R, Θ and Z.
pub(crate) struct Patch {
    pub at: SectionPoint,
    pub area: f64,
    pub motion: [Row; 3],
}

/// Refuses a line that sweeps no area.
pub(crate) fn check_surface(name: &str, [from, to]: [SectionPoint; 2], tolerance: f64) -> Result<(), Fault> {
    if from[0].max(to[0]) > tolerance && (to[0] - from[0]).hypot(to[1] - from[1]) > tolerance {
        return Ok(());
    }
    let message = format!("the line of `{name}` from {} to {} sweeps no surface", describe(from), describe(to));
    Err(Fault::new(message, "give two different points, and at least one off the axis"))
}

impl Tap {
    pub fn ring(freedoms: usize, terms: [[Row; 6]; 2]) -> Self {
        Self::Ring(terms.map(|rows| {
            let entries = rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&(j, x)| (i, j, x)));
            Sparse::new(6, freedoms, entries)
        }))
    }

    /// The rigid motion about the axis' point at `z` that fits the surface best. For k = 1 that is a shift t and a
    /// tilt ψ, with R = −Θ = t + ψ (z − z̄) and Z = −ψ r; about the centroid z̄ the two are orthogonal.
    pub fn centre(freedoms: usize, z: f64, patches: &[Patch]) -> Self {
        let sum = |of: &dyn Fn(SectionPoint) -> f64| patches.iter().map(|patch| patch.area * of(patch.at)).sum::<f64>();
        let area = sum(&|_| 1.0);
        let (middle, polar) = (sum(&|at| at[1]) / area, sum(&|at| at[0] * at[0]));
        let tilting = polar + 2.0 * sum(&|at| (at[1] - middle).powi(2));
        let mut entries = [Vec::new(), Vec::new()];
        for patch in patches {
            let (r, lever) = (patch.at[0], patch.at[1] - middle);
            let tilt = [lever, -lever, -r].map(|x| x / tilting);
            let shift = [0.5, -0.5, 0.0].map(|x| x / area);
            for (c, row) in patch.motion.iter().enumerate() {
                let at_z = shift[c] + tilt[c] * (z - middle);
                let still = [0.0, 0.0, f64::from(c == 2) / area, 0.0, 0.0, f64::from(c == 1) * r / polar];
                for (entries, factors) in entries.iter_mut().zip([still, [at_z, -at_z, 0.0, tilt[c], tilt[c], 0.0]]) {
                    for (i, factor) in factors.into_iter().enumerate().filter(|(_, factor)| *factor != 0.0) {
                        entries.extend(row.iter().map(|&(j, x)| (i, j, patch.area * factor * x)));
                    }
                }
            }
        }
        Self::Centre(entries.map(|entries| Sparse::new(6, freedoms, entries)))
    }

    /// Six rows over the freedoms, unless this wave does not move the seat.
    pub(super) fn rows(&self, wave: usize) -> Option<Sparse> {
        match self {
            Self::Ring([still, rising]) => Some(Sparse::sum(&[(1.0, still), (wave as f64, rising)])),
            Self::Centre(terms) => terms.get(wave).cloned(),
        }
    }

    pub(super) fn motion(&self, wave: usize, shapes: &Matrix) -> Matrix {
        self.rows(wave).map_or_else(|| Matrix::zeros(6, shapes.columns()), |rows| rows.times(shapes))
    }
}
