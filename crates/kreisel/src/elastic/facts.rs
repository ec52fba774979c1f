//! What every import reports: size, mass, centre, inertia, and whether rigid motion gives a force.

use super::Mesh;
use crate::Result;
use kreisel_fem::MassProperties;
use kreisel_report::{Block, Table, figure};
use serde_json::{Value, json};

/// Matrices that were written with eight digits stay below this.
const RIGID_FORCE: f64 = 1e-6;

#[derive(Clone)]
pub(crate) struct Facts {
    pub name: String,
    is_in_si: bool,
    /// Nodes, elements and freedoms.
    counts: [usize; 3],
    properties: MassProperties,
    rigid_residual: f64,
    pub warnings: Vec<String>,
}

impl Facts {
    pub fn of(mesh: &Mesh) -> Result<Self> {
        if let Some(known) = &mesh.facts {
            return Ok(known.clone());
        }
        let (part, explain) = (&mesh.part, |fault| mesh.explain(fault));
        let (properties, (rigid_residual, worst)) =
            (part.mass_properties().map_err(explain)?, part.rigid_residual().map_err(explain)?);
        let warning = (rigid_residual > RIGID_FORCE).then(|| {
            let message = format!(
                "a rigid motion gives a force, most of all in {} ({} of the terms)",
                part.structure.describe_freedom(worst),
                figure(rigid_residual, 2)
            );
            let remedy = "export the matrices without supports, and check their node map and the nodes' coordinates";
            mesh.item.error(message).help(remedy).to_string()
        });
        Ok(Self {
            name: mesh.name.clone(),
            is_in_si: mesh.is_in_si,
            counts: [part.structure.points.len(), part.structure.elements.len(), part.freedom_count()],
            properties,
            rigid_residual,
            warnings: warning.into_iter().collect(),
        })
    }

    /// In kg, if the units are known.
    pub fn mass(&self) -> Option<f64> {
        self.is_in_si.then_some(self.properties.mass)
    }

    pub fn freedom_count(&self) -> usize {
        self.counts[2]
    }

    pub fn json(&self) -> Value {
        json!({
            "units": if self.is_in_si { "SI" } else { "those of the file" },
            "nodes": self.counts[0],
            "elements": self.counts[1],
            "freedoms": self.counts[2],
            "mass": self.properties.mass,
            "center_of_mass": self.properties.centre().0,
            "inertia": self.properties.central_tensor().0.map(|row| row.0),
            "rigid_motion_residual": self.rigid_residual,
        })
    }

    pub fn block(&self) -> Block {
        let unit = |si: &'static str| if self.is_in_si { si } else { "(in the file's units)" };
        // What is rounding beside the largest entry shows as zero.
        let list = |values: [f64; 3], size: f64| {
            values.map(|value| figure(if value.abs() < 1e-12 * size { 0.0 } else { value }, 6)).join(", ")
        };
        let (centre, tensor, mut table) =
            (self.properties.centre(), self.properties.central_tensor(), Table::default());
        let radius = (self.properties.tensor.trace() / self.properties.mass).sqrt();
        let [nodes, elements, freedoms] = self.counts;
        table.push([&self.name, &format!("{nodes} nodes, {elements} elements, {freedoms} freedoms")]);
        table.push(["mass", &format!("{} {}", figure(self.properties.mass, 7), unit("kg"))]);
        table.push(["centre of mass", &format!("{} {}", list(centre.0, radius), unit("m"))]);
        let [moments, products] = [0, 1].map(|step| list([0, 1, 2].map(|i| tensor[i][(i + step) % 3]), tensor.trace()));
        table.push(["inertia xx, yy, zz", &format!("{moments} {}", unit("kg m^2"))]);
        table.push(["inertia xy, yz, zx", &format!("{products} {}", unit("kg m^2"))]);
        table.push(["force of rigid motion", &format!("{} of its terms", figure(self.rigid_residual, 2))]);
        Block::Table(table)
    }
}
