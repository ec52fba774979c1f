//! `static`: the load cases of a mesh, with their displacements, stresses and reactions.

use super::super::{Content, Control, Plan, Results};
use crate::elastic::facts::Facts;
use crate::elastic::{Mesh, picture};
use crate::file::document::Item;
use crate::output::Files;
use crate::{Model, Result};
use kreisel_fem::recovery::Recovery;
use kreisel_fem::{Point, describe};
use kreisel_formats::results::Array;
use kreisel_multibody::Vec3;
use kreisel_numerics::dense::Matrix;
use kreisel_report::{Block, Table, figure};
use serde_json::{Map, Value, json};
use std::sync::Arc;

pub(in crate::analysis) struct Statics {
    mesh: usize,
    cases: Vec<usize>,
}

struct Solution {
    name: String,
    recovery: Recovery,
    state: Vec<f64>,
    shifts: Vec<Point>,
    /// Absent where the part's stresses are not known.
    stresses: Option<Vec<f64>>,
    /// The force of all supports, and their torque about the origin.
    reaction: [Point; 2],
    is_relieved: bool,
}

struct Solved {
    mesh: Arc<Mesh>,
    facts: Facts,
    solutions: Vec<Solution>,
}

impl Statics {
    pub fn read(item: &Item, index: usize, model: &Model) -> Result<Self> {
        let mesh = &model.loaded.values.meshes[index];
        if mesh.cases.is_empty() {
            return Err(mesh
                .item
                .error("the part has no load case")
                .help("give it `loads`, or its deck a static step"));
        }
        let named =
            item.get("loads").map(|names| names.one_or_more().iter().map(|name| super::case(name, mesh)).collect());
        Ok(Self { mesh: index, cases: named.unwrap_or_else(|| Ok((0..mesh.cases.len()).collect()))? })
    }
}

impl Plan for Statics {
    fn run(&self, model: &Model, _: &Control) -> Result<Results> {
        let (mesh, mut warnings) = super::present(model, self.mesh)?;
        mesh.require_units()?;
        let (part, facts, explain) = (&mesh.part, Facts::of(&mesh)?, |fault| mesh.explain(fault));
        let mut solutions = Vec::new();
        for case in self.cases.iter().map(|&index| &mesh.cases[index]) {
            let deflection = part.deflection(&case.supports, &case.loads, case.is_nonlinear).map_err(explain)?;
            let shifts = picture::translations(part, &deflection.displacements);
            let mut reaction = [Vec3::ZERO; 2];
            for &((node, k), value) in &deflection.reactions {
                let (own, arm) = (
                    Vec3::unit(k % 3) * value,
                    part.structure.points[node] + shifts[node] * f64::from(case.is_nonlinear),
                );
                reaction = if k < 3 {
                    [reaction[0] + own, reaction[1] + arm.cross(own)]
                } else {
                    [reaction[0], reaction[1] + own]
                };
            }
            let shape = Matrix::from_columns(part.freedom_count(), [&deflection.displacements]);
            let recovery = Recovery::new(part.clone(), shape).map_err(explain)?.under(&case.loads);
            let relief = deflection.relief.map_or([0.0; 12], |field| field.entries());
            let state: Vec<f64> = [1.0, 0.0]
                .into_iter()
                .chain(case.loads.field.entries().iter().zip(relief).map(|(a, b)| a + b))
                .collect();
            if case.is_nonlinear {
                warnings
                    .push(format!("the step `{}` has large displacements, for which no stresses are given", case.name));
            }
            let has_stresses = !case.is_nonlinear && !part.structure.elements.is_empty();
            let (stresses, is_relieved) =
                (has_stresses.then(|| recovery.at_nodes(&state)), deflection.relief.is_some());
            solutions.push(Solution {
                name: case.name.clone(),
                recovery,
                state,
                shifts,
                stresses,
                reaction,
                is_relieved,
            });
        }
        warnings.extend(facts.warnings.clone());
        warnings.extend(
            solutions.first().and_then(|own| crate::elastic::doubts::unknown_stresses(&mesh.name, &own.recovery)),
        );
        Ok(Results::new(model.name(), Solved { mesh, facts, solutions }, warnings))
    }
}

impl Solution {
    /// The largest displacement and the largest stress, each with its node.
    fn peaks(&self) -> [Option<(f64, usize)>; 2] {
        let largest = |values: &[f64]| values.iter().copied().zip(0..).max_by(|a, b| a.0.total_cmp(&b.0));
        [
            largest(&self.shifts.iter().map(|shift| shift.length()).collect::<Vec<_>>()),
            self.stresses.as_deref().and_then(largest),
        ]
    }
}

impl Content for Solved {
    fn title(&self) -> &'static str {
        "Static"
    }

    fn json(&self) -> Value {
        let structure = &self.mesh.part.structure;
        let case = |solution: &Solution| {
            let [displacement, stress] = solution.peaks();
            let place = |key: &str, (value, node): (f64, usize)| json!({ key: value, "node": structure.node_names[node], "position": structure.points[node].0 });
            let markers =
                self.mesh.recipe.interfaces.iter().map(|own| (own.name.clone(), json!(solution.shifts[own.node].0)));
            let json = json!({
                "largest_displacement": displacement.map(|peak| place("displacement", peak)),
                "largest_stress": stress.map(|peak| place("stress", peak)),
                "markers": markers.collect::<Map<_, _>>(),
                "reaction": { "force": solution.reaction[0].0, "torque": solution.reaction[1].0 },
                "inertia_relief": solution.is_relieved,
            });
            (solution.name.clone(), json)
        };
        json!({ "cases": self.solutions.iter().map(case).collect::<Map<_, _>>(), "part": self.facts.json() })
    }

    fn overview(&self) -> Vec<Block> {
        let mut table = Table::new(&["load case", "", "value", "at [m]"]);
        for solution in &self.solutions {
            let kinds = [("largest displacement", 1.0, "m"), ("largest von Mises stress", 1e-6, "MPa")];
            for ((kind, factor, unit), (value, node)) in
                kinds.into_iter().zip(solution.peaks()).filter_map(|(kind, peak)| Some((kind, peak?)))
            {
                table.push([
                    &solution.name,
                    kind,
                    &format!("{} {unit}", figure(value * factor, 6)),
                    &describe(self.mesh.part.structure.points[node]),
                ]);
            }
            for marker in &self.mesh.recipe.interfaces {
                table.push([
                    &solution.name,
                    &format!("displacement of “{}”", marker.name),
                    &format!("{} m", solution.shifts[marker.node].0.map(|shift| figure(shift, 6)).join(", ")),
                    &describe(self.mesh.part.structure.points[marker.node]),
                ]);
            }
            let balance = if solution.is_relieved { "; the rest is balanced by inertia" } else { "" };
            table.push([
                &solution.name,
                "force of the supports",
                &format!("{} N{balance}", describe(solution.reaction[0])),
                "",
            ]);
        }
        vec![self.facts.block(), Block::Table(table)]
    }

    fn details(&self) -> Vec<Block> {
        let draw = |own: &Solution| {
            [Block::Heading(format!("Load case “{}”", own.name))]
                .into_iter()
                .chain(picture::stress(&own.recovery, &own.state))
        };
        self.solutions.iter().filter(|own| own.stresses.is_some()).flat_map(draw).collect()
    }

    fn arrays(&self) -> Vec<(String, Array)> {
        let points = |name: String, points: &[Point]| {
            (name, Array { shape: vec![points.len(), 3], values: points.iter().flat_map(|point| point.0).collect() })
        };
        let mut arrays = vec![points("nodes".to_owned(), &self.mesh.part.structure.points)];
        for own in &self.solutions {
            arrays.push(points(format!("{}.displacement", own.name), &own.shifts));
            arrays.extend(own.stresses.clone().map(|stresses| (format!("{}.von_mises", own.name), stresses.into())));
        }
        arrays
    }

    fn write_files(&self, files: &mut Files) -> Result<()> {
        super::super::results::write_numbers(self, files)?;
        self.solutions.iter().zip(1..).filter(|entry| entry.0.stresses.is_some()).try_for_each(|(own, number)| {
            picture::write_grid(
                files,
                &format!("{number}.{}", picture::file_safe(&own.name)),
                &own.recovery,
                &own.state,
                &|point| point,
            )
        })
    }
}
