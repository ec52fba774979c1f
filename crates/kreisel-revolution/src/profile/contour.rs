//! From corners to a closed chain of lines and arcs, with its fillets.

use super::Corner;
use super::curve::{Curve, left_of, moved, turn};
use crate::Fault;
use crate::plane::{cross, describe, distance, is_finite, minus};
use std::f64::consts::PI;

pub(super) fn check(corners: &[Corner]) -> Result<(), Fault> {
    for (index, corner) in corners.iter().enumerate() {
        if !corner.via.into_iter().chain([corner.at]).all(is_finite) {
            return Err(Fault::new(format!("corner {} has a place that is not finite", index + 1), "give numbers"));
        }
        if !(0.0..1e15).contains(&corner.fillet) {
            let message = format!("the fillet at {} has the radius {}", describe(corner.at), corner.fillet);
            return Err(Fault::new(message, "give zero or more"));
        }
    }
    Ok(())
}

/// It runs counterclockwise round an outline and clockwise round a hole, so that the material is on its left.
pub(super) fn contour(corners: &[Corner], is_hole: bool, tolerance: f64) -> Result<Vec<Curve>, Fault> {
    let sides = sides(corners, tolerance)?;
    if sides.len() < 2 || (sides.len() == 2 && sides.iter().all(|side| side.0.circle.is_none())) {
        return Err(Fault::new("a contour encloses no area", "give three different corners, or an arc"));
    }
    let mut curves = rounded(&sides, tolerance)?;
    let area: f64 = curves.iter().map(|curve| curve.area(corners[0].at)).sum();
    if (area < 0.0) != is_hole {
        curves = curves.iter().rev().map(Curve::reversed).collect();
    }
    Ok(curves)
}

/// Each with the radius of the fillet at its end. A corner may be repeated, and an arc that ends where it starts is
/// a circle whose diameter reaches to `via`.
fn sides(corners: &[Corner], tolerance: f64) -> Result<Vec<(Curve, f64)>, Fault> {
    let (mut sides, mut at_start) = (Vec::<(Curve, f64)>::new(), 0.0_f64);
    for (index, corner) in corners.iter().enumerate() {
        let (from, to) = (corners[(index + corners.len() - 1) % corners.len()].at, corner.at);
        let is_closed = distance(from, to) <= tolerance;
        let Some(via) = corner.via else {
            if !is_closed {
                sides.push((Curve::new([from, to], 0.0), 0.0));
            }
            let fillet = sides.last_mut().map_or(&mut at_start, |side| &mut side.1);
            *fillet = fillet.max(corner.fillet);
            continue;
        };
        let half = turn(minus(via, from), minus(to, via));
        if distance(from, via).min(distance(via, to)) <= tolerance || (!is_closed && half.abs() > PI - 1e-4) {
            let message = format!("no arc leads from {} through {} to {}", describe(from), describe(via), describe(to));
            return Err(Fault::new(message, "give a point of the arc between its ends"));
        }
        match is_closed {
            true => sides.extend([(Curve::new([from, via], PI), 0.0), (Curve::new([via, to], PI), corner.fillet)]),
            false => sides.push((Curve::new([from, to], 2.0 * half), corner.fillet)),
        }
    }
    sides.last_mut().into_iter().for_each(|side| side.1 = side.1.max(at_start));
    Ok(sides)
}

fn rounded(sides: &[(Curve, f64)], tolerance: f64) -> Result<Vec<Curve>, Fault> {
    let too_large = |index: usize| {
        let (side, radius) = sides[index];
        let message = format!("the fillet of radius {radius} at {} does not fit", describe(side.ends[1]));
        Fault::new(message, "give a smaller radius, or longer edges")
    };
    // The part of each side that is left.
    let mut kept = vec![[0.0, 1.0]; sides.len()];
    for (index, (side, radius)) in sides.iter().enumerate().filter(|(_, side)| side.1 > tolerance) {
        let next = (index + 1) % sides.len();
        [kept[index][1], kept[next][0]] = touching([side, &sides[next].0], *radius).ok_or_else(|| too_large(index))?;
    }
    let mut curves = Vec::new();
    for (index, ((side, _), &[from, to])) in sides.iter().zip(&kept).enumerate() {
        let (next, left) = ((index + 1) % sides.len(), (to - from) * side.length());
        if left < -tolerance {
            return Err(too_large(if to < 1.0 { index } else { (index + sides.len() - 1) % sides.len() }));
        }
        curves.push(side.part(from, to));
        let (after, resumed) = (&sides[next].0, kept[next][0]);
        curves.push(Curve::new([side.at(to), after.at(resumed)], turn(side.tangent(to), after.tangent(resumed))));
    }
    curves.retain(|curve| distance(curve.ends[0], curve.ends[1]) > tolerance);
    Ok(curves)
}

/// The shares at which a circle touches two curves that meet at a corner, by Newton's method for its centre.
fn touching(curves: [&Curve; 2], radius: f64) -> Option<[f64; 2]> {
    let bend = turn(curves[0].tangent(1.0), curves[1].tangent(0.0));
    if bend.abs() < 1e-5 {
        return Some([1.0, 0.0]);
    }
    let (mut centre, mut last) = (curves[0].ends[1], f64::MAX);
    for _ in 0..50 {
        let feet = curves.map(|curve| curve.project(centre));
        if last < 1e-9 * radius {
            return (feet[0].0 <= 1.0 && feet[1].0 >= 0.0).then_some(feet.map(|foot| foot.0));
        }
        let [a, b] = [0, 1].map(|k| left_of(curves[k].tangent(feet[k].0)));
        let misses = feet.map(|foot| (radius.copysign(bend) - foot.1) / cross(a, b));
        let next = moved(moved(centre, left_of(b), -misses[0]), left_of(a), misses[1]);
        (centre, last) = (next, distance(centre, next));
    }
    None
}
