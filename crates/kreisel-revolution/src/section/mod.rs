//! A meshed cross-section, whose elements sweep rings.

mod element;
mod grid;
mod rings;
mod seats;

pub(crate) use element::Element;

use crate::faults::too_large;
use crate::plane::check_places;
use crate::{Fault, Recipe, Revolved, SectionPoint, Support, reduction};
use grid::Grid;
use kreisel_fem::Material;

pub const MAX_SECTION_ELEMENTS: usize = 100_000;

#[derive(Clone, Debug, PartialEq)]
pub struct SectionMesh {
    pub points: Vec<SectionPoint>,
    /// Triangles of 3 or 6 nodes and quadrilaterals of 4, 8 or 9, in Gmsh's order and in either orientation.
    pub elements: Vec<(Vec<usize>, Material)>,
}

impl SectionMesh {
    pub fn reduce(&self, supports: &[Support], recipe: &Recipe, memory: u64) -> Result<Revolved, Fault> {
        check_places(supports, &recipe.interfaces)?;
        let grid = Grid::new(self)?;
        // About what the assembled matrices take.
        let needed = grid.elements.iter().map(|element| 300 * element.nodes.len().pow(2) as u64).sum();
        if needed > memory {
            return Err(too_large(3 * grid.points.len(), needed, memory));
        }
        let is_held = grid.held(supports)?;
        let taps = recipe.interfaces.iter().map(|interface| grid.tap(interface)).collect::<Result<_, _>>()?;
        let (model, rings) = rings::assemble(&grid, is_held, taps);
        reduction::reduce(&model, &rings, recipe, memory)
    }
}
