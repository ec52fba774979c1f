//! `[bodies]`: masses, inertias and markers.

use super::checks::Rule;
use super::formula::Scope;
use super::{BodyEntry, Drawing, Reader};
use crate::Result;
use crate::file::document::{Item, Value};
use crate::file::keys;
use crate::file::units::{INERTIA, LENGTH, MASS};
use kreisel_multibody::{Body, Inertia, Joint, Mass, Mat3, Place, Pose, Vec3};
use kreisel_symbolic::{Expr, Scalar};
use std::collections::HashSet;

const MAX_BODIES: usize = 20_000;

impl Reader<'_> {
    /// The ground comes first.
    pub(super) fn read_bodies(&mut self) -> Result<Vec<Body>> {
        let mut bodies = vec![Body { part: "ground".to_owned(), masses: Vec::new() }];
        self.bodies.insert("ground".to_owned(), BodyEntry { index: 0, markers: Default::default(), floats: false });
        let mut has_ground_entry = false;
        for (scope, name, item) in self.section("bodies")? {
            item.check(&keys::BODY)?;
            let is_ground = name == "ground" && !std::mem::replace(&mut has_ground_entry, true);
            let index = if is_ground { 0 } else { bodies.len() };
            if is_ground {
                item.forbid(
                    &["mass", "center_of_mass", "inertia", "inertia_rotation", "shapes", "elastic", "revolution"],
                    "on the ground",
                )?;
            } else if self.bodies.contains_key(&name) {
                return Err(item.key_error(format!("there is already a body `{name}`")).help("rename one of them"));
            } else if index > MAX_BODIES {
                return Err(item.key_error(format!("a model may have {MAX_BODIES} bodies")).help("use fewer"));
            } else if item.get("revolution").is_none() && item.get("elastic").is_none() {
                bodies.push(Body { part: self.label(item), masses: self.masses(scope, index, item)? });
            }
            for visual in item.get("visuals").map(Item::list).transpose()?.unwrap_or_default() {
                visual.forbid(&["mass", "density", "cut"], "on a shape that is only drawn")?;
                self.shape(scope, index, visual, Vec3::ZERO)?;
            }
            let entry = if item.get("revolution").is_some() {
                self.read_spinning(scope, &name, item, &mut bodies)?
            } else if item.get("elastic").is_some() {
                self.read_elastic(scope, &name, item, &mut bodies)?
            } else {
                let marker = |(name, marker): (&str, _)| {
                    Ok((name.to_owned(), Place { body: index, pose: self.marker(scope, marker)? }))
                };
                BodyEntry {
                    index,
                    markers: item.entries("markers")?.map(marker).collect::<Result<_>>()?,
                    floats: false,
                }
            };
            self.bodies.insert(name, entry);
        }
        if bodies.len() == 1 {
            return Err(self.parts.list[0]
                .root
                .error("the model has no bodies")
                .help("add one under [bodies.NAME]; `kreisel example` lists models to start from"));
        }
        self.check_attachments()?;
        Ok(bodies)
    }

    fn marker(&mut self, scope: Scope, item: &Item) -> Result<Pose<Expr>> {
        if item.is_table() {
            return item.check(&keys::MARKER).and_then(|_| self.pose(scope, item));
        }
        Ok(Pose { origin: self.constant_vector(scope, item, LENGTH)?, ..Pose::IDENTITY })
    }

    /// An attachment that the part never asks for is a misspelling, and would leave the part on the ground.
    fn check_attachments(&self) -> Result<()> {
        fn mentions(item: &Item, name: &str) -> bool {
            match &item.value {
                Value::Text(text) => text == name,
                Value::List(list) => list.iter().any(|item| mentions(item, name)),
                Value::Table(table) => table.values().any(|item| mentions(item, name)),
                Value::Number(_) | Value::Flag(_) => false,
            }
        }
        for (_, part) in self.present_parts() {
            let Some((_, inclusion)) = &part.inclusion else { continue };
            for (name, item) in inclusion.entries("attach")? {
                if self.bodies.contains_key(&format!("{}{name}", part.prefix)) {
                    return Err(item
                        .key_error(format!("`{name}` is a body of the part itself"))
                        .help("join it to the model with a joint"));
                }
                if name != "ground" && !mentions(&part.root, name) {
                    return Err(item
                        .key_error(format!("the part uses no place `{name}`"))
                        .help("attach `ground`, or a name that the part's joints and forces use"));
                }
            }
        }
        Ok(())
    }

    fn masses(&mut self, scope: Scope, body: usize, item: &Item) -> Result<Vec<Mass>> {
        let mass = item.get("mass").map(|_| self.ruled(scope, item, "mass", MASS, Rule::NotNegative)).transpose()?;
        let origin =
            item.get("center_of_mass").map_or(Ok(Vec3::ZERO), |item| self.constant_vector(scope, item, LENGTH))?;
        let centre = Pose { rotation: self.constant_rotation(scope, item.get("inertia_rotation"))?, origin };
        let tensor = item.get("inertia").map_or(Ok(Mat3::ZERO), |item| self.tensor(scope, item))?;
        let mut masses = vec![Mass { mass: super::or_zero(mass), tensor, centre }];

        let shapes = item.get("shapes").map(Item::list).transpose()?.unwrap_or_default();
        for entry in shapes {
            let is_weighed = entry.get("mass").is_some() || entry.get("density").is_some();
            let shape = self.shape(scope, body, entry, if is_weighed { Vec3::ZERO } else { origin })?;
            match mass {
                _ if is_weighed => masses.push(self.weigh(scope, entry, &shape)?),
                Some(mass)
                    if shapes.len() == 1
                        && item.get("inertia").is_none()
                        && entry.get("cut").is_none()
                        && (item.get("center_of_mass").is_none() || entry.get("at").is_none()) =>
                {
                    masses = vec![shape.with_mass(mass)];
                }
                _ => {
                    return Err(entry
                        .error("this shape has neither `mass` nor `density`")
                        .help("give one, or move it to `visuals`; only a single shape can take its body's `mass`"));
                }
            }
        }
        if mass.is_none() && !shapes.is_empty() {
            item.forbid(&["center_of_mass"], "on shapes that have their own mass")?;
        }
        if shapes.iter().any(|shape| shape.get("cut").is_some()) {
            let total =
                masses.iter().fold(Inertia::ZERO, |sum, mass| sum + Inertia::new(mass.mass, mass.tensor, &mass.centre));
            self.check(item, &[total.mass], Rule::Positive)?;
            self.check(item, &total.central_tensor().entries(), Rule::Inertia { is_lenient: false })?;
        }
        Ok(masses)
    }

    pub(super) fn tensor(&mut self, scope: Scope, item: &Item) -> Result<Mat3<Expr>> {
        let tensor = match &item.value {
            Value::List(rows) if rows.iter().any(|row| row.list().is_ok()) => self.matrix(scope, item, INERTIA)?,
            Value::List(_) => Mat3::diagonal(self.vector(scope, item, INERTIA)?),
            _ => Mat3::diagonal(Vec3([self.value(scope, item, INERTIA)?; 3])),
        };
        self.restrict(item, &tensor.entries(), &[], "parameters")?;
        self.check(item, &tensor.entries(), Rule::Symmetric)?;
        self.check(item, &tensor.entries(), Rule::Inertia { is_lenient: self.parts.list[scope.part].is_urdf })?;
        Ok(Mat3::symmetric(|i, j| tensor[i][j]))
    }

    /// Draws each joint as a point, and a body without shapes as lines from its centre to its joints and markers.
    pub(super) fn draw_links(&mut self, bodies: &[Body], joints: &[Joint]) {
        // The ground has no masses, and neither have the frames and markers of elastic bodies so far.
        let elastic = (0..bodies.len()).filter(|&body| bodies[body].masses.is_empty());
        let solid: HashSet<usize> = self.drawings.iter().map(|drawing| drawing.bodies[0]).chain(elastic).collect();
        let markers: Vec<Place> = self.bodies.values().flat_map(|body| body.markers.values().copied()).collect();
        let centre = |body: usize| Place { body, pose: bodies[body].masses[0].centre };
        for place in joints
            .iter()
            .flat_map(|joint| [joint.from, joint.to])
            .chain(markers)
            .filter(|place| !solid.contains(&place.body))
        {
            self.draw_line("line", centre(place.body), place);
        }
        let pivots = joints.iter().filter(|joint| (1..6).contains(&joint.freedoms.len())).map(|joint| joint.to);
        let point_masses = (1..bodies.len()).filter(|body| {
            !solid.contains(body)
                && bodies[*body].masses[0].tensor == Mat3::ZERO
                && !bodies[*body].masses[0].mass.is_zero()
        });
        for place in pivots.chain(point_masses.map(centre)) {
            let numbers = self.keep(place.pose.entries());
            self.drawings.push(Drawing { form: "point", bodies: [place.body; 2], numbers });
        }
    }
}
