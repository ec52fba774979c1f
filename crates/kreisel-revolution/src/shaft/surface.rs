//! The outline of a shaft and its discs, with the nominal stresses of beam theory.
//!
//! σ_zz = E (u' − r ψ') and τ_φz = G r θ'. The shear force adds Jourawski's stress, which peaks where bending gives
//! none. Rigid discs have no stress.

use super::Disc;
use super::beams::{Beams, combined};
use crate::SectionPoint;
use crate::reduction::Row;
use std::ops::Range;

#[derive(Default)]
pub(super) struct Surface {
    /// Each with the z of the section that carries it. Where the stresses may jump there is one for each side.
    pub points: Vec<(f64, SectionPoint)>,
    pub stresses: Vec<[Row; 6]>,
    /// With the material on the left, where r points right and z up.
    pub outline: Vec<[usize; 2]>,
}

impl Surface {
    pub fn new(beams: &Beams, discs: &[Disc]) -> Self {
        let (mut surface, mut start) = (Self::default(), 0);
        // The inner and the outer point at the end of the last span.
        let mut before: Option<[usize; 2]> = None;
        for span in beams.beams.chunk_by(|_, beam| !beam.follows_stop) {
            let (range, piece) = (start..start + span.len(), &span[0].piece);
            let inner = surface.wall(beams, range.clone(), 0.5 * piece.inner_diameter, false);
            let outer = surface.wall(beams, range.clone(), 0.5 * piece.diameter, true);
            match before {
                Some(before) => {
                    [[inner[0], before[0]], [before[1], outer[0]]].into_iter().for_each(|l| surface.join(l))
                }
                None => surface.join([inner[0], outer[0]]),
            }
            (before, start) = (Some([inner[1], outer[1]]), range.end);
        }
        before.into_iter().for_each(|[inner, outer]| surface.join([outer, inner]));
        for disc in discs {
            let Some([inner, outer, thickness]) = disc.outline else { continue };
            let first = surface.points.len();
            for (diameter, side) in [(inner, -0.5), (outer, -0.5), (outer, 0.5), (inner, 0.5)] {
                surface.points.push((disc.z, [0.5 * diameter, disc.z + side * thickness]));
                surface.stresses.push(Default::default());
            }
            (0..4).for_each(|k| surface.join([first + k, first + (k + 1) % 4]));
        }
        surface
    }

    /// Unless the line sweeps no area.
    fn join(&mut self, line: [usize; 2]) {
        let [from, to] = line.map(|point| self.points[point].1);
        if from != to && from[0].max(to[0]) > 0.0 {
            self.outline.push(line);
        }
    }

    /// Adds the points at one radius along these elements, and returns the first and the last.
    fn wall(&mut self, beams: &Beams, range: Range<usize>, r: f64, is_outer: bool) -> [usize; 2] {
        let first = self.points.len();
        for node in (range.start..=range.end).step_by(if r > 0.0 { 1 } else { range.len() }) {
            let sides = [(node.wrapping_sub(1), 1.0), (node, 0.0)];
            let sides: Vec<(usize, f64)> = sides.into_iter().filter(|side| range.contains(&side.0)).collect();
            let mut rows: [Row; 6] = Default::default();
            for &(index, share) in &sides {
                let beam = &beams.beams[index];
                let (e, g) = (beam.piece.material.youngs_modulus, beam.piece.material.shear_modulus());
                let m = beam.piece.inner_diameter / beam.piece.diameter;
                let shear = 4.0 / 3.0 * (1.0 + m / (1.0 + m * m)) * beam.rigidities[0] / beam.area;
                let across = if r > 0.0 { 0.0 } else { shear };
                for (c, factors) in
                    [(2, [0.0, -e * r, e, 0.0]), (4, [-shear, 0.0, 0.0, g * r]), (5, [across, 0.0, 0.0, 0.0])]
                {
                    rows[c].extend(combined(index, &beam.strains(share), factors.map(|x| x / sides.len() as f64)));
                }
            }
            let (z, point) = (beams.nodes[node], self.points.len());
            self.points.push((z, [r, z]));
            self.stresses.push(rows);
            if point > first {
                self.join(if is_outer { [point - 1, point] } else { [point, point - 1] });
            }
        }
        [first, self.points.len() - 1]
    }
}
