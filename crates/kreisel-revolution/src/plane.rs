//! Points and lines in the plane of the section.

use crate::{Fault, Interface, Seat, SectionPoint, Support};
use kreisel_numerics::dot;

/// Gauss's four points and weights on 0 to 1.
pub(crate) const GAUSS: [(f64, f64); 4] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_93),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_07),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_07),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_93),
];

/// Points closer than this share of the body's size are one.
pub(crate) const COINCIDENT: f64 = 1e-7;

/// With six digits.
pub(crate) fn rounded(x: f64) -> f64 {
    format!("{x:.5e}").parse().unwrap_or(x) + 0.0
}

pub(crate) fn describe([r, z]: SectionPoint) -> String {
    format!("r = {}, z = {}", rounded(r), rounded(z))
}

pub(crate) fn is_finite(point: SectionPoint) -> bool {
    point.iter().all(|x| x.abs() < 1e15)
}

pub(crate) fn distance(a: SectionPoint, b: SectionPoint) -> f64 {
    ((b[0] - a[0]).powi(2) + (b[1] - a[1]).powi(2)).sqrt()
}

pub(crate) fn between([a, b]: [SectionPoint; 2], share: f64) -> SectionPoint {
    [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])]
}

pub(crate) fn minus(a: SectionPoint, b: SectionPoint) -> SectionPoint {
    [a[0] - b[0], a[1] - b[1]]
}

pub(crate) fn cross(a: SectionPoint, b: SectionPoint) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// Where the perpendicular from a point meets a line: 0 at its start and 1 at its end.
pub(crate) fn share_along([from, to]: [SectionPoint; 2], point: SectionPoint) -> f64 {
    let along = minus(to, from);
    dot(&along, &minus(point, from)) / dot(&along, &along)
}

/// The least and the greatest r and z.
pub(crate) fn bounds(points: impl IntoIterator<Item = SectionPoint>) -> [SectionPoint; 2] {
    points.into_iter().fold([[f64::MAX; 2], [f64::MIN; 2]], |[low, high], [r, z]| {
        [[low[0].min(r), low[1].min(z)], [high[0].max(r), high[1].max(z)]]
    })
}

/// The first of so many areas that no chain of links joins to area 0.
pub(crate) fn unreached(count: usize, links: &[[usize; 2]]) -> Option<usize> {
    let mut neighbours = vec![Vec::new(); count];
    for &[a, b] in links {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let (mut is_reached, mut due) = (vec![false; count], vec![0]);
    while let Some(area) = due.pop() {
        is_reached[area] = true;
        due.append(&mut neighbours[area]);
    }
    is_reached.iter().position(|is_reached| !is_reached)
}

pub(crate) fn describe_support(index: usize, Support { line: [from, to], .. }: &Support) -> String {
    match from == to {
        true => format!("support {} at {}", index + 1, describe(*from)),
        false => format!("support {} from {} to {}", index + 1, describe(*from), describe(*to)),
    }
}

/// Refuses places that are not numbers.
pub(crate) fn check_places(supports: &[Support], interfaces: &[Interface]) -> Result<(), Fault> {
    let wrong = |what: String| Err(Fault::new(format!("{what} has a place that is not finite"), "give numbers"));
    if let Some(index) = supports.iter().position(|support| !support.line.into_iter().all(is_finite)) {
        return wrong(format!("support {}", index + 1));
    }
    let is_sound = |seat: &Seat| match *seat {
        Seat::Ring(point) => is_finite(point),
        Seat::Centre(z, line) => line.into_iter().flatten().chain([[0.0, z]]).all(is_finite),
    };
    interfaces
        .iter()
        .find(|interface| !is_sound(&interface.seat))
        .map_or(Ok(()), |bad| wrong(format!("`{}`", bad.name)))
}
