//! A stepped shaft with rigid discs. Its sections stay plane and round, so it has the wave numbers 0 and 1 only.

mod beams;
mod surface;

use crate::faults::{check_material, within};
use crate::plane::{COINCIDENT, GAUSS, between, check_places, describe, describe_support, distance, rounded};
use crate::reduction::{self, Patch, Row, Tap, check_surface};
use crate::{Fault, Interface, Recipe, Revolved, Seat, SectionPoint, Support};
use beams::{Beams, FREEDOMS};
use kreisel_fem::{Material, Section};

pub const MAX_SHAFT_ELEMENTS: usize = 20_000;
/// Over the whole length, where the pieces do not say; many modes get more.
const DEFAULT_ELEMENTS: usize = 120;

#[derive(Clone, Debug, PartialEq)]
pub struct Shaft {
    /// The z at which the first piece begins.
    pub start: f64,
    pub pieces: Vec<Piece>,
    pub discs: Vec<Disc>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    pub length: f64,
    pub diameter: f64,
    pub inner_diameter: f64,
    /// Of equal length. Discs, seats and supports divide them further.
    pub elements: Option<usize>,
    pub material: Material,
}

/// A rigid body on one section of the shaft.
#[derive(Clone, Debug, PartialEq)]
pub struct Disc {
    pub z: f64,
    pub mass: f64,
    pub axial_inertia: f64,
    /// About its centre.
    pub transverse_inertia: f64,
    /// The inner and the outer diameter and the thickness, for pictures and for seats on its faces.
    pub outline: Option<[f64; 3]>,
}

impl Shaft {
    pub fn reduce(&self, supports: &[Support], recipe: &Recipe, memory: u64) -> Result<Revolved, Fault> {
        self.check()?;
        check_places(supports, &recipe.interfaces)?;
        let mut stops: Vec<f64> = self.discs.iter().map(|disc| disc.z).collect();
        let mut spans = Vec::new();
        for (index, support) in supports.iter().enumerate() {
            let [from, to] = support.line.map(|point| self.carrier(point, || describe_support(index, support)));
            let (from, to) = (from?, to?);
            spans.push([from.min(to), from.max(to)]);
        }
        stops.extend(spans.iter().flatten());
        for interface in &recipe.interfaces {
            let places = match interface.seat {
                Seat::Ring(point) => vec![point],
                Seat::Centre(z, None) => vec![[0.0, z]],
                Seat::Centre(_, Some(line)) => line.to_vec(),
            };
            for point in places {
                stops.push(self.carrier(point, || format!("`{}`", interface.name))?);
            }
        }
        let modes = if let crate::Wanted::Count(count) = recipe.modes { count.min(1000) } else { 0 };
        let beams = Beams::new(self, &stops, DEFAULT_ELEMENTS.max(6 * modes))?;
        let taps = recipe.interfaces.iter().map(|interface| self.tap(&beams, interface)).collect::<Result<_, _>>()?;
        let (model, elements) = beams.model(self, self.held(&beams, supports, &spans), taps);
        reduction::reduce(&model, &elements, recipe, memory)
    }

    fn length(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.length).sum()
    }

    fn tolerance(&self) -> f64 {
        10.0 * COINCIDENT * self.length()
    }

    /// Each piece with the z of its ends.
    fn placed(&self) -> impl Iterator<Item = (&Piece, [f64; 2])> {
        self.pieces.iter().scan(self.start, |z, piece| {
            let from = std::mem::replace(z, *z + piece.length);
            Some((piece, [from, *z]))
        })
    }

    fn extent(&self) -> String {
        format!("the shaft reaches from z = {} to {}", rounded(self.start), rounded(self.start + self.length()))
    }

    fn check(&self) -> Result<(), Fault> {
        if self.pieces.is_empty() {
            return Err(Fault::new("the shaft has no pieces", "give one with a length and a diameter"));
        }
        for (index, piece) in self.pieces.iter().enumerate() {
            let before = index.checked_sub(1).map(|before| &self.pieces[before]);
            piece.check(before).map_err(|fault| within(&format!("piece {} of the shaft", index + 1), fault))?;
        }
        if let Some(index) = self.pieces.iter().position(|piece| piece.length < 10.0 * self.tolerance()) {
            let message = format!("piece {} is shorter than 10⁻⁵ of the shaft", index + 1);
            return Err(Fault::new(message, "join it to its neighbour"));
        }
        if self.start.is_nan() || self.start.abs() > 1e6 * self.length() {
            return Err(Fault::new(format!("the shaft starts at z = {}", self.start), "give a place near the origin"));
        }
        for (index, disc) in self.discs.iter().enumerate() {
            if !(-self.tolerance()..=self.length() + self.tolerance()).contains(&(disc.z - self.start)) {
                return Err(Fault::new(
                    format!("disc {} at z = {} is off the shaft", index + 1, disc.z),
                    self.extent(),
                ));
            }
            disc.check().map_err(|fault| within(&format!("disc {}", index + 1), fault))?;
        }
        Ok(())
    }

    /// The z of the section that carries a point: its own, or that of a disc.
    fn carrier(&self, [r, z]: SectionPoint, name: impl Fn() -> String) -> Result<f64, Fault> {
        let slack = self.tolerance();
        let is_within = |radius: f64, [from, to]: [f64; 2]| {
            (0.0..=radius * (1.0 + 1e-6)).contains(&r) && (from - slack..=to + slack).contains(&z)
        };
        if self.placed().any(|(piece, ends)| is_within(0.5 * piece.diameter, ends)) {
            return Ok(z);
        }
        let disc = self.discs.iter().find(|disc| {
            let [_, diameter, thickness] = disc.outline.unwrap_or([0.0, f64::MAX, 0.0]);
            is_within(0.5 * diameter, [disc.z - 0.5 * thickness, disc.z + 0.5 * thickness])
        });
        disc.map(|disc| disc.z).ok_or_else(|| {
            let remedy = format!("place it on the shaft or on a disc; {}", self.extent());
            Fault::new(format!("{} is off the body at {}", name(), describe([r, z])), remedy)
        })
    }

    /// Off the axis, a ring that is held along φ or z also holds its section's twist or tilt.
    fn held(&self, beams: &Beams, supports: &[Support], spans: &[[f64; 2]]) -> Vec<bool> {
        let mut is_held = vec![false; FREEDOMS * beams.nodes.len()];
        for (support, span) in supports.iter().zip(spans) {
            let [r, phi, z, about_r, about_phi, about_z] = support.directions;
            let has_arm = support.line.iter().any(|point| point[0] > 0.0);
            let holds = [r || phi, about_r || about_phi || (z && has_arm), z, about_z || (phi && has_arm)];
            for node in beams.nearest(span[0])..=beams.nearest(span[1]) {
                (0..FREEDOMS).for_each(|c| is_held[FREEDOMS * node + c] |= holds[c]);
            }
        }
        is_held
    }

    fn tap(&self, beams: &Beams, Interface { name, seat, .. }: &Interface) -> Result<Tap, Fault> {
        let freedoms = FREEDOMS * beams.nodes.len();
        let carried = |point| Ok::<[Row; 6], Fault>(beams.carried(self.carrier(point, || format!("`{name}`"))?, point));
        let (z, line) = match *seat {
            Seat::Ring(point) => return Ok(Tap::ring(freedoms, [carried(point)?, Default::default()])),
            Seat::Centre(z, None) => return Ok(Tap::ring(freedoms, [carried([0.0, z])?, Default::default()])),
            Seat::Centre(z, Some(line)) => (z, line),
        };
        check_surface(name, line, self.tolerance())?;
        let crossings = beams.nodes.iter().map(|z| (z - line[0][1]) / (line[1][1] - line[0][1]));
        let mut shares: Vec<f64> = crossings.filter(|share| *share > 0.0 && *share < 1.0).chain([0.0, 1.0]).collect();
        shares.sort_by(f64::total_cmp);
        let mut patches = Vec::new();
        for ends in shares.windows(2).map(|pair| [between(line, pair[0]), between(line, pair[1])]) {
            for (share, weight) in GAUSS {
                let at = between(ends, share);
                let [r, phi, z, ..] = carried(at)?;
                patches.push(Patch { at, area: weight * at[0] * distance(ends[0], ends[1]), motion: [r, phi, z] });
            }
        }
        Ok(Tap::centre(freedoms, z, &patches))
    }
}

impl Piece {
    fn check(&self, before: Option<&Self>) -> Result<(), Fault> {
        check_material(self.material)?;
        Section::tube(self.diameter, self.inner_diameter)?;
        if !(1e-15..1e15).contains(&self.length) {
            return Err(Fault::new(format!("the length is {}", self.length), "give one above zero"));
        }
        if let Some(count) = self.elements.filter(|count| !(1..=MAX_SHAFT_ELEMENTS).contains(count)) {
            return Err(Fault::new(format!("it has {count} elements"), format!("give 1 to {MAX_SHAFT_ELEMENTS}")));
        }
        if before.is_some_and(|other| other.inner_diameter >= self.diameter || self.inner_diameter >= other.diameter) {
            return Err(Fault::new(
                "it does not touch the piece before it",
                "put a piece between them that joins both",
            ));
        }
        Ok(())
    }
}

impl Disc {
    fn check(&self) -> Result<(), Fault> {
        let sizes = [
            ("mass", self.mass),
            ("axial inertia", self.axial_inertia),
            ("transverse inertia", self.transverse_inertia),
        ];
        let drawn = ["inner diameter", "diameter", "thickness"].into_iter().zip(self.outline.unwrap_or_default());
        if let Some((name, size)) = sizes.into_iter().chain(drawn).find(|(_, size)| !(0.0..1e50).contains(size)) {
            return Err(Fault::new(format!("the {name} is {size}"), "give zero or more"));
        }
        // A thin disc's data may be rounded.
        if self.axial_inertia > 2.02 * self.transverse_inertia {
            let message = "the axial inertia is more than twice the transverse one, which no body has";
            return Err(Fault::new(message, "see whether the two are swapped"));
        }
        match self.outline {
            Some([inner, outer, _]) if inner >= outer => {
                Err(Fault::new(format!("the inner diameter is {inner}"), format!("give less than the outer {outer}")))
            }
            _ => Ok(()),
        }
    }
}
