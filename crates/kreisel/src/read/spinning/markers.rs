//! The markers of a body of revolution.

use crate::Result;
use crate::file::document::Item;
use crate::file::revolution_keys::SECTION_DIRECTIONS;
use crate::file::spinning_keys::RING_MARKER;
use crate::file::units::{ANGLE, LENGTH};
use crate::read::Reader;
use crate::read::elastic::{check_marker_count, chosen_directions};
use crate::read::formula::Scope;
use kreisel_revolution::{Interface, Seat, SectionPoint};

/// A polynomial through more swings between them.
const MAX_STATIONS: usize = 8;

/// A marker as the file gives it.
pub(super) struct Marker {
    /// One for each station.
    pub interfaces: Vec<Interface>,
    pub angle: f64,
    pub spins: bool,
}

impl Reader<'_> {
    pub(in crate::read) fn interfaces_of(&mut self, scope: Scope, body: &Item) -> Result<Vec<Interface>> {
        Ok(self.ring_markers(scope, body)?.into_iter().flat_map(|marker| marker.interfaces).collect())
    }

    pub(super) fn ring_markers(&mut self, scope: Scope, body: &Item) -> Result<Vec<Marker>> {
        check_marker_count(body)?;
        body.entries("markers")?.map(|(name, item)| self.ring_marker(scope, name, item)).collect()
    }

    fn ring_marker(&mut self, scope: Scope, name: &str, item: &Item) -> Result<Marker> {
        if !item.is_table() {
            return Err(item.expected("{ center = z } or { ring = [r, z] }, on a body of revolution"));
        }
        item.check(&RING_MARKER)?;
        let (kind, start) = item.one_of(&["center", "ring"])?;
        let (is_ring, spins) = (kind == "ring", item.get("spins").map_or(Ok(false), Item::flag)?);
        item.forbid(if is_ring { &["surface"] } else { &["angle"] }, &format!("beside `{kind}`"))?;
        let mut points = vec![self.seat_point(scope, start, is_ring)?];
        match item.get("to") {
            Some(end) => {
                item.forbid(&["spins", "surface"], "on a marker with a path")?;
                item.require("along")?;
                let count = item.get("stations").map_or(Ok(3), |count| self.count(scope, count, 2..=MAX_STATIONS))?;
                let (start, end) = (points[0], self.seat_point(scope, end, is_ring)?);
                let station =
                    |i: usize| [0, 1].map(|k| start[k] + (end[k] - start[k]) * (i as f64 / (count - 1) as f64));
                points.extend((1..count - 1).map(station).chain([end]));
            }
            None => item.forbid(&["along", "stations"], "without `to`")?,
        }
        let surface = match item.get("surface").map(Item::array).transpose()? {
            Some([from, to]) => Some([self.section_point(scope, from)?, self.section_point(scope, to)?]),
            None => None,
        };
        let mut directions = chosen_directions(item, &SECTION_DIRECTIONS)?;
        if is_ring && item.get("directions").is_none() {
            directions[3..].fill(false);
        }
        let seat = |point: SectionPoint| if is_ring { Seat::Ring(point) } else { Seat::Centre(point[1], surface) };
        Ok(Marker {
            interfaces: points
                .into_iter()
                .map(|point| Interface { name: name.to_owned(), seat: seat(point), directions })
                .collect(),
            angle: item.get("angle").map_or(Ok(0.0), |angle| self.number(scope, angle, ANGLE))?,
            spins,
        })
    }

    fn seat_point(&mut self, scope: Scope, item: &Item, is_ring: bool) -> Result<SectionPoint> {
        if !is_ring {
            return Ok([0.0, self.number(scope, item, LENGTH)?]);
        }
        let point = self.section_point(scope, item)?;
        let wrong = || item.error("a ring's radius must be above zero").help("for a marker on the axis, give `center`");
        (point[0] > 0.0).then_some(point).ok_or_else(wrong)
    }
}
