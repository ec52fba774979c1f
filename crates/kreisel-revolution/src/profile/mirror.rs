//! A profile that is its own image in z = 0 gets a mesh that is so too. Otherwise its two sides would differ in
//! their local compliance, and their nearly equal modes would each move only one of them.

use super::{Corner, Profile, Region};
use crate::{SectionMesh, SectionPoint};

pub(super) fn image([r, z]: SectionPoint) -> SectionPoint {
    [r, 0.0 - z]
}

impl Region {
    fn is_image_of(&self, other: &Self) -> bool {
        let flipped = |corner: &Corner| Corner { at: image(corner.at), via: corner.via.map(image), ..*corner };
        self.material == other.material
            && self.holes.len() == other.holes.len()
            && self
                .contours()
                .zip(other.contours())
                .all(|(own, others)| own.iter().map(flipped).eq(others.iter().copied()))
    }

    pub(super) fn is_upper(&self) -> bool {
        self.outline.iter().map(|corner| corner.at[1] + corner.via.map_or(0.0, |via| via[1])).sum::<f64>() > 0.0
    }
}

impl Profile {
    /// Whether each region is the image of another, corner by corner. Unless they overlap, none then crosses z = 0.
    pub(super) fn is_mirrored(&self) -> bool {
        let are_twins = |a: &Region, b: &Region| a.is_upper() != b.is_upper() && a.is_image_of(b);
        self.regions.iter().all(|region| self.regions.iter().any(|other| are_twins(region, other)))
    }
}

/// The elements and their images, which share the nodes in z = 0.
pub(super) fn doubled(half: &SectionMesh, tolerance: f64) -> SectionMesh {
    let mut whole = SectionMesh { points: Vec::new(), elements: Vec::new() };
    let mut numbers = vec![None; half.points.len()];
    for (nodes, material) in &half.elements {
        let twins = |&node: &usize| {
            *numbers[node].get_or_insert_with(|| {
                let (first, point) = (whole.points.len(), half.points[node]);
                whole.points.push(point);
                whole.points.extend((point[1] > tolerance).then(|| image(point)));
                (first, whole.points.len() - 1)
            })
        };
        let (upper, lower) = nodes.iter().map(twins).unzip();
        whole.elements.extend([(upper, *material), (lower, *material)]);
    }
    whole
}
