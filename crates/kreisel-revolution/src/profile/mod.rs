//! A cross-section that is drawn with lines and arcs.

mod contour;
mod curve;
mod mirror;
mod plan;
mod spacing;
mod triangles;

use crate::{Fault, MAX_SECTION_ELEMENTS, SectionMesh, SectionPoint};
use kreisel_fem::Material;
use plan::Plan;

/// Of all regions together.
pub const MAX_CORNERS: usize = 2000;
/// The default size is that of so many squares with the section's area.
const DEFAULT_SQUARES: f64 = 150.0;

/// Its regions may touch, also along a part of an edge, and together form one piece.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub regions: Vec<Region>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    pub name: String,
    /// In either direction.
    pub outline: Vec<Corner>,
    pub holes: Vec<Vec<Corner>>,
    pub material: Material,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corner {
    pub at: SectionPoint,
    /// The edge that ends here is an arc through this point.
    pub via: Option<SectionPoint>,
    /// The radius with which the corner is rounded, or zero.
    pub fillet: f64,
}

impl Profile {
    /// Quadratic triangles whose sides are about `element_size` long, and shorter in thin walls, on arcs and towards
    /// re-entrant corners. Those of the `kept_points` that lie on the section become nodes.
    pub fn mesh(&self, element_size: Option<f64>, kept_points: &[SectionPoint]) -> Result<SectionMesh, Fault> {
        let tolerance = self.checked_tolerance()?;
        if kept_points.len() > MAX_CORNERS {
            let message = format!("the section has {} seats and ends of supports", kept_points.len());
            return Err(Fault::new(message, format!("give at most {MAX_CORNERS}")));
        }
        let is_mirrored = self.is_mirrored();
        let images = kept_points.iter().filter(|_| is_mirrored).map(|&point| mirror::image(point));
        let plan = Plan::new(self, tolerance, kept_points.iter().copied().chain(images))?;
        let size = element_size.unwrap_or((plan.area / DEFAULT_SQUARES).sqrt());
        if !(size > 0.0 && size.is_finite()) {
            return Err(Fault::new(format!("the element size is {size}"), "give a length above zero"));
        }
        let least = (3.0 * plan.area / MAX_SECTION_ELEMENTS as f64).sqrt();
        if size < least {
            return Err(Fault::new(
                format!("an element size of {size:e} gives more than {MAX_SECTION_ELEMENTS} elements"),
                format!("give at least {:.1e}", 1.5 * least),
            ));
        }
        let mesh = triangles::mesh(self, &plan, &spacing::divide(&plan, size)?, size, is_mirrored)?;
        Ok(if is_mirrored { mirror::doubled(&mesh, tolerance) } else { mesh })
    }
}
