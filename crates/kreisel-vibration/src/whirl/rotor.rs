//! One body of revolution about z, and its small motions as travelling waves.
//!
//! A motion lists the turn about z, the shift along z, the pair of shifts (x, y), the pair of tilts (y, −x), and the
//! modal coordinates. Each pair stands as its two waves, the one about +z first.

use super::{Family, Whirl};
use crate::{ModalBody, ModalMarker};
use kreisel_numerics::dense::{Complex, Matrix};
use std::f64::consts::FRAC_1_SQRT_2;

const RIGID: usize = 6;
/// The orbits of about so many points of the section decide on the whirl.
const PROBES: usize = 100;
/// A wave with this share of the opposite one's energy changes the sense of no orbit that counts.
const NEGLIGIBLE: f64 = 1e-4;
/// An orbit is a line if its area is below this share of its size squared.
const FLAT: f64 = 1e-6;
/// Orbits with less than this share of the largest one's area do not make a whirl mixed. There are such near every node.
const MINOR: f64 = 0.05;

pub struct Rotor<'a> {
    body: &'a ModalBody,
    /// r and z, and the displacements along r, φ and z that each coordinate gives there at φ = 0.
    points: &'a [[f64; 2]],
    displacements: &'a [Matrix; 3],
    pub spin: f64,
    velocity: [f64; 3],
    /// For each entry of a motion: 0 for torsion, 1 within the section, 2 k about +z, and 2 k + 1 about −z.
    classes: Vec<usize>,
}

/// The ellipse on which a point of the axis moves.
#[derive(Clone, Copy, Debug)]
pub struct Orbit {
    pub major: f64,
    pub minor: f64,
    pub whirl: Whirl,
}

fn waves([cosine, sine]: [Complex; 2]) -> [Complex; 2] {
    [(cosine + Complex::I * sine) * FRAC_1_SQRT_2, (cosine - Complex::I * sine) * FRAC_1_SQRT_2]
}

fn pair([ahead, behind]: [Complex; 2]) -> [Complex; 2] {
    [(ahead + behind) * FRAC_1_SQRT_2, (behind - ahead) * Complex::I * FRAC_1_SQRT_2]
}

fn cross(a: [f64; 3], b: &[Complex]) -> [Complex; 3] {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| b[j] * a[i] - b[i] * a[j])
}

fn dot(factors: &[f64], entries: &[Complex]) -> Complex {
    factors.iter().zip(entries).map(|(factor, entry)| entry * factor).sum()
}

impl<'a> Rotor<'a> {
    /// Coordinates with a wave number above 0 stand in pairs, the cosine first. `velocity` is that of the frame.
    pub fn new(
        body: &'a ModalBody,
        wave_numbers: &[usize],
        (points, displacements): (&'a [[f64; 2]], &'a [Matrix; 3]),
        spin: f64,
        velocity: [f64; 3],
    ) -> Self {
        let mut rotor = Self { body, points, displacements, spin, velocity, classes: vec![0, 1, 2, 3, 2, 3] };
        for (j, &k) in wave_numbers.iter().enumerate() {
            let class = if k == 0 {
                let [radial, tangential, axial] = rotor.extents(j);
                usize::from(tangential < radial + axial)
            } else {
                2 * k + usize::from(rotor.classes.last() == Some(&(2 * k)))
            };
            rotor.classes.push(class);
        }
        rotor
    }

    fn extents(&self, coordinate: usize) -> [f64; 3] {
        self.displacements.each_ref().map(|field| kreisel_numerics::largest(field.column(coordinate).iter().copied()))
    }

    pub(super) fn classes(&self) -> &[usize] {
        &self.classes
    }

    pub(super) fn class_count(&self) -> usize {
        self.classes.iter().max().map_or(0, |last| last + 1)
    }

    /// The motion of each rotor that goes as exp(λ t). For each in turn, `observed` holds the change of the spin, that
    /// of the angular and linear velocity of the frame that does not spin, in its own axes, and the modal coordinates.
    pub fn motions(rotors: &[Self], value: Complex, mut observed: &[Complex]) -> Vec<Vec<Complex>> {
        let inverse = if value == Complex::ZERO { value } else { value.inv() };
        let motion = |rotor: &Self| {
            let own;
            (own, observed) = observed.split_at(1 + rotor.classes.len());
            let turn = [own[1], own[2], own[3]].map(|rate| rate * inverse);
            // A frame that tilts sees its steady velocity change.
            let apparent = cross(rotor.velocity, &turn);
            let shift = [0, 1, 2].map(|i| (own[4 + i] - apparent[i]) * inverse);
            rotor.in_waves([turn[0], turn[1], turn[2] + own[0] * inverse], shift, &own[1 + RIGID..])
        };
        rotors.iter().map(motion).collect()
    }

    fn in_waves(&self, turn: [Complex; 3], shift: [Complex; 3], modal: &[Complex]) -> Vec<Complex> {
        self.by_pairs([&[turn[2], shift[2], shift[0], shift[1], turn[1], -turn[0]], modal].concat(), waves)
    }

    fn by_pairs(&self, mut entries: Vec<Complex>, change: fn([Complex; 2]) -> [Complex; 2]) -> Vec<Complex> {
        for j in (2..entries.len()).filter(|&j| self.classes[j] > 1 && self.classes[j].is_multiple_of(2)) {
            [entries[j], entries[j + 1]] = change([entries[j], entries[j + 1]]);
        }
        entries
    }

    /// The turn, the shift and the modal coordinates.
    fn plain(&self, motion: &[Complex]) -> ([Complex; 3], [Complex; 3], Vec<Complex>) {
        let mut rigid = self.by_pairs(motion.to_vec(), pair);
        let modal = rigid.split_off(RIGID);
        ([-rigid[5], rigid[4], rigid[0]], [rigid[2], rigid[3], rigid[1]], modal)
    }

    /// The body's mass matrix times a motion.
    pub(super) fn momenta(&self, motion: &[Complex]) -> Vec<Complex> {
        let (body, (turn, shift, mut modal)) = (self.body, self.plain(motion));
        let (of_shift, of_turn) = (cross(body.moment, &shift), cross(body.moment, &turn));
        let angular = [0, 1, 2].map(|i| dot(&body.tensor[i], &turn) + of_shift[i] + dot(&body.turn[i].linear, &modal));
        let linear = [0, 1, 2].map(|i| shift[i] * body.mass - of_turn[i] + dot(&body.moment_change[i].linear, &modal));
        for (change, amount) in body.turn.iter().zip(turn).chain(body.moment_change.iter().zip(shift)) {
            modal.iter_mut().zip(&change.linear).for_each(|(momentum, factor)| *momentum += amount * factor);
        }
        self.in_waves(angular, linear, &modal)
    }

    /// zᴴ M z for each class.
    pub(super) fn energies(&self, motion: &[Complex]) -> Vec<f64> {
        let mut energies = vec![0.0; self.class_count()];
        for ((z, momentum), &class) in motion.iter().zip(self.momenta(motion)).zip(&self.classes) {
            energies[class] += (z.conj() * momentum).re;
        }
        energies.into_iter().map(|energy| energy.max(0.0)).collect()
    }

    /// Of the class 0 or 1.
    pub(super) fn family(&self, motion: &[Complex], class: usize) -> Family {
        if class == 0 {
            return Family::Torsion;
        }
        let (mut axial, mut umbrella) = (self.body.mass * motion[1].norm_sqr(), 0.0);
        for j in (RIGID..motion.len()).filter(|&j| self.classes[j] == 1 && motion[j].norm_sqr() > 1e-12) {
            // The sections of a beam keep their radius.
            *if self.extents(j - RIGID)[0] == 0.0 { &mut axial } else { &mut umbrella } += motion[j].norm_sqr();
        }
        if axial > umbrella { Family::Axial } else { Family::Umbrella }
    }

    /// `area` is positive for an orbit about +z.
    fn sense(&self, area: f64) -> Whirl {
        match area * self.spin {
            0.0 => Whirl::None,
            ..0.0 => Whirl::Backward,
            _ => Whirl::Forward,
        }
    }

    /// Of the wave number k, whose two waves have these energies.
    pub(super) fn whirl(&self, motion: &[Complex], k: usize, [ahead, behind]: [f64; 2]) -> Whirl {
        if self.spin == 0.0 || ahead.min(behind) < NEGLIGIBLE * ahead.max(behind) {
            return self.sense(ahead - behind);
        }
        let firsts: Vec<usize> = (2..motion.len()).filter(|&j| self.classes[j] == 2 * k).collect();
        let ([along_r, along_phi, along_z], mut areas, mut size) = (self.displacements, [0.0_f64; 2], 0.0_f64);
        for (p, &[r, z]) in self.points.iter().enumerate().step_by(self.points.len() / PROBES + 1) {
            let mut sums = [[Complex::ZERO; 3]; 2];
            for &j in &firsts {
                // Along φ, it is the partner that moves the point at φ = 0.
                let field = match j.checked_sub(RIGID) {
                    Some(j) => [along_r[(p, j)], along_phi[(p, j + 1)], along_z[(p, j)]],
                    None if j == 2 => [1.0, 1.0, 0.0],
                    None => [z, z, -r],
                };
                for c in 0..3 {
                    sums[0][c] += motion[j] * field[c];
                    sums[1][c] += motion[j + 1] * field[c];
                }
            }
            let [ahead, behind] = sums.map(|[a, b, c]| a.norm_sqr() + b.norm_sqr() + c.norm_sqr());
            (areas, size) = ([areas[0].max(ahead - behind), areas[1].max(behind - ahead)], size.max(ahead + behind));
        }
        match [areas[0].min(areas[1]), areas[0].max(areas[1])] {
            [_, larger] if larger <= FLAT * size => Whirl::None,
            [smaller, larger] if smaller > MINOR * larger => Whirl::Mixed,
            _ => self.sense(areas[0] - areas[1]),
        }
    }

    /// The markers on the axis, but not the stations of a path, which share one name.
    pub fn centres(&self) -> impl Iterator<Item = &'a ModalMarker> {
        let alone = self.body.markers.chunk_by(|a, b| a.name == b.name).filter(|stations| stations.len() == 1);
        alone.flatten().filter(|marker| marker.position[..2] == [0.0; 2])
    }

    /// Those of the [`Self::centres`].
    pub fn orbits(&self, motion: &[Complex]) -> Vec<Orbit> {
        let (turn, shift, modal) = self.plain(motion);
        let orbit = |marker: &ModalMarker| {
            let lever = cross(marker.position, &turn);
            let across = [0, 1].map(|i| shift[i] - lever[i] + dot(&marker.motion[i].linear, &modal));
            let [ahead, behind] = waves(across).map(|wave| wave.norm() * FRAC_1_SQRT_2);
            let (major, minor) = (ahead + behind, (ahead - behind).abs());
            let whirl = if minor > FLAT * major { self.sense(ahead - behind) } else { Whirl::None };
            Orbit { major, minor, whirl }
        };
        self.centres().map(orbit).collect()
    }
}
