//! A cross-section from its regions, and the meshes that files bring.

use crate::Result;
use crate::elastic::explain;
use crate::file::document::Item;
use crate::file::revolution_keys as keys;
use crate::file::units::LENGTH;
use crate::read::Reader;
use crate::read::elastic::listed;
use crate::read::formula::Scope;
use crate::revolution::{Form, Places};
use kreisel_fem::{Part, Point};
use kreisel_formats::gmsh::Revolvable;
use kreisel_multibody::Vec3;
use kreisel_revolution::{Corner, Profile, Region, SectionMesh, SectionPoint};

/// In z = 0.
fn image(region: &Region, item: &Item) -> Result<Region> {
    let heights = || region.outline.iter().flat_map(|corner| [Some(corner.at), corner.via]).flatten().map(|at| at[1]);
    let reach = 1e-9 * kreisel_numerics::largest(heights());
    if heights().any(|z| z < -reach) && heights().any(|z| z > reach) {
        return Err(item
            .error("this region lies on both sides of z = 0, and so overlaps its image")
            .help("give only its half, or leave out `mirror`"));
    }
    let flip = |[r, z]: SectionPoint| [r, 0.0 - z];
    let flipped = |corners: &Vec<Corner>| {
        corners.iter().map(|own| Corner { at: flip(own.at), via: own.via.map(flip), fillet: own.fillet }).collect()
    };
    Ok(Region {
        name: format!("{}, mirrored", region.name),
        outline: flipped(&region.outline),
        holes: region.holes.iter().map(flipped).collect(),
        material: region.material,
    })
}

fn sharp(at: SectionPoint) -> Corner {
    Corner { at, via: None, fillet: 0.0 }
}

impl Reader<'_> {
    pub(super) fn mesh_regions(
        &mut self,
        scope: Scope,
        body: &Item,
        kept_points: &[SectionPoint],
    ) -> Result<SectionMesh> {
        let (is_mirrored, mut regions) = (body.get("mirror").map_or(Ok(false), Item::flag)?, Vec::new());
        let mut own = Places { body: body.header(), parts: Vec::new() };
        for (item, number) in listed(body, "regions")?.iter().zip(1..) {
            let region = self.region(scope, item, body, number)?;
            let mirrored = is_mirrored.then(|| image(&region, item)).transpose()?;
            for region in [region].into_iter().chain(mirrored) {
                own.parts.push((format!("`{}`", region.name), item.clone()));
                regions.push(region);
            }
        }
        let size = body.get("element_size").map(|size| self.extent(scope, size)).transpose()?;
        own.parts.extend(body.get("element_size").map(|size| ("element size".to_owned(), size.clone())));
        Profile { regions }.mesh(size, kept_points).map_err(|fault| own.explain(fault))
    }

    fn region(&mut self, scope: Scope, item: &Item, body: &Item, number: usize) -> Result<Region> {
        item.check(&keys::REGION)?;
        let outline = match item.one_of(&["outline", "from"])? {
            ("outline", outline) => {
                item.forbid(&["to"], "beside `outline`").and_then(|()| self.outline(scope, outline))?
            }
            (_, from) => {
                let ([r, z], to) = (self.section_point(scope, from)?, self.section_point(scope, item.require("to")?)?);
                if r == to[0] || z == to[1] {
                    return Err(item
                        .error("this rectangle has no area")
                        .help("give corners that differ in r and in z"));
                }
                [[r, z], [to[0], z], to, [r, to[1]]].map(sharp).into()
            }
        };
        Ok(Region {
            name: item.get("name").map_or(Ok(number.to_string()), |name| name.text().map(str::to_owned))?,
            outline,
            holes: listed(item, "holes")?.iter().map(|hole| self.outline(scope, hole)).collect::<Result<_>>()?,
            material: self.material_of(scope, item, body)?,
        })
    }

    fn outline(&mut self, scope: Scope, item: &Item) -> Result<Vec<Corner>> {
        if item.list()?.is_empty() {
            return Err(item.error("there are no corners").help("list them in their order round the outline"));
        }
        item.list()?.iter().map(|corner| self.corner(scope, corner)).collect()
    }

    fn corner(&mut self, scope: Scope, item: &Item) -> Result<Corner> {
        if !item.is_table() {
            return self.section_point(scope, item).map(sharp);
        }
        item.check(&keys::CORNER)?;
        Ok(Corner {
            at: self.section_point(scope, item.require("at")?)?,
            via: item.get("via").map(|via| self.section_point(scope, via)).transpose()?,
            fillet: item.get("fillet").map_or(Ok(0.0), |radius| self.magnitude(scope, radius, LENGTH))?,
        })
    }

    pub(super) fn read_revolved_mesh(&mut self, scope: Scope, body: &Item, axis: Option<Point>) -> Result<Form> {
        Ok(match self.read_revolvable(scope, body)? {
            Revolvable::Section { points, elements } => Form::Section(SectionMesh { points, elements }),
            Revolvable::Solid(structure) => {
                let part = Part::new(structure, crate::elastic::available_memory());
                Form::Spatial(
                    part.map_err(|fault| explain(&body.header(), fault))?,
                    axis.map(|axis| [Vec3::ZERO, axis]),
                )
            }
        })
    }
}
