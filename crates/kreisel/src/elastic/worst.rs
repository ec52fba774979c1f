//! The worst place and instant of each elastic body, from the states of its recovery.
//!
//! These states follow the model's own outputs, hidden from the user: for each body its modal coordinates, their
//! accelerations, and the field of gravity and inertial forces in its frame. Two sums of squares follow them: of the
//! loads within a plane body's plane, and of those across it. A body of revolution needs only its modal coordinates.

use super::Elastic;
use super::picture::{self, Stressed};
use crate::output::Files;
use crate::read::{Definition, Spinning};
use crate::revolution::swept::{Detail, Swept};
use crate::revolution::{Revolution, peak as revolution};
use crate::{Result, Simulation};
use kreisel_fem::recovery::{Peak, Recovery};
use kreisel_fem::{Point, describe};
use kreisel_formats::vtk;
use kreisel_multibody::Vec3;
use kreisel_numerics::dense::{Complex, Matrix};
use kreisel_report::{Block, Table, figure};
use serde_json::{Value, json};
use std::ops::Range;
use std::sync::Arc;

/// A run is written as about so many grids, or fewer to stay within `GRID_NODES` in all.
const GRIDS: usize = 100;
const GRID_NODES: usize = 2_000_000;

/// Each body that has stresses, with the place of its states among the model's outputs.
pub(crate) fn recovered(definition: &Definition) -> impl Iterator<Item = (&Elastic, &Arc<Recovery>, Range<usize>)> {
    let bodies = definition.elastic.iter().filter_map(|body| Some((&**body, body.recovery.as_ref()?)));
    bodies.scan(definition.outputs.len(), |start, (body, recovery)| {
        let first = std::mem::replace(start, *start + recovery.state_count() + 2);
        Some((body, recovery, first..first + recovery.state_count()))
    })
}

/// A state of the machine, and its outputs with the hidden ones.
pub(crate) type Row<'a> = (&'a [f64], &'a [f64]);
/// A time or frequency, with its key in JSON.
type When = Option<(&'static str, f64)>;

/// A body that has stresses.
enum Subject<'a> {
    /// With the place of its states among the outputs.
    Mesh(&'a Elastic, &'a Arc<Recovery>, Range<usize>),
    Spinning(&'a Definition, &'a Spinning),
}

/// The largest stress among some states.
struct Site {
    stress: f64,
    instant: usize,
    position: Point,
    /// Its node or its ring, in words and in JSON.
    label: String,
    keys: Value,
}

impl Site {
    fn of_mesh(recovery: &Recovery, Peak { stress, node, instant }: Peak) -> Self {
        let structure = &recovery.part().structure;
        let label = structure.node_names[node].clone();
        Self { stress, instant, position: structure.points[node], keys: json!({ "node": label }), label }
    }

    fn of_revolution(revolution: &Revolution, peak: revolution::Peak) -> Self {
        let (ring @ [r, z], frame) = (revolution.revolved.fields.points[peak.row], revolution.turned_axes(peak.angle));
        Self {
            stress: peak.stress,
            instant: peak.instant,
            position: frame.origin + frame.rotation * Vec3([r, 0.0, z]),
            label: format!("r = {}, z = {}", figure(r, 5), figure(z, 5)),
            keys: json!({ "ring": ring, "angle": peak.angle }),
        }
    }
}

impl<'a> Subject<'a> {
    fn all(definition: &'a Definition) -> impl Iterator<Item = Self> {
        let meshes = recovered(definition).map(|(body, recovery, states)| Self::Mesh(body, recovery, states));
        meshes.chain(definition.spinning.iter().map(move |body| Self::Spinning(definition, body)))
    }

    /// Its name, and its frame among the bodies.
    fn body(&self) -> (&'a str, usize) {
        match self {
            Self::Mesh(body, ..) => (&body.name, body.frame),
            Self::Spinning(_, body) => (&body.revolution.name, body.carrier),
        }
    }

    fn stressed(&self, detail: Detail) -> Arc<dyn Stressed> {
        match self {
            Self::Mesh(_, recovery, _) => Arc::<Recovery>::clone(recovery),
            Self::Spinning(_, body) => Arc::new(Swept::new(&body.revolution, detail)),
        }
    }

    fn state(&self, (state, outputs): Row) -> Vec<f64> {
        match self {
            Self::Mesh(.., states) => outputs[states.clone()].to_vec(),
            Self::Spinning(definition, body) => body.on_carrier(state, body.angle(definition, outputs)),
        }
    }

    fn peak(&self, states: &Matrix) -> Option<Site> {
        match self {
            Self::Mesh(_, recovery, _) => Some(Site::of_mesh(recovery, recovery.peak(states)?)),
            Self::Spinning(_, Spinning { revolution, .. }) => {
                Some(Site::of_revolution(revolution, revolution::peak(&revolution.revolved, states)?))
            }
        }
    }
}

pub(crate) struct Worst {
    name: String,
    body: Arc<dyn Stressed>,
    site: Site,
    when: When,
    state: Vec<f64>,
}

/// What complex amplitudes give at a phase.
pub(crate) fn at_phase(amplitudes: &[Complex], phase: f64) -> Vec<f64> {
    amplitudes.iter().map(|x| (x * Complex::from_polar(1.0, phase)).re).collect()
}

impl Worst {
    /// For each body that has stresses. `when` tells of each row.
    pub fn find<'a>(
        definition: &Definition,
        rows: impl Iterator<Item = Row<'a>> + Clone,
        when: impl Fn(usize) -> When,
    ) -> Vec<Self> {
        let find = |subject: Subject| {
            let count = subject.state(rows.clone().next()?).len();
            let states = Matrix::from_columns(count, rows.clone().map(|row| subject.state(row)));
            let site = subject.peak(&states)?;
            let (when, state) = (when(site.instant), states.column(site.instant).to_vec());
            Some(Self { name: subject.body().0.to_owned(), body: subject.stressed(Detail::Full), site, when, state })
        };
        Subject::all(definition).filter_map(find).collect()
    }

    /// Over the frequencies and over the cycle, for these amplitudes of the states.
    pub fn harmonic(body: &Elastic, amplitudes: &Matrix<Complex>, frequencies: &[f64]) -> Option<Self> {
        let recovery = body.recovery.clone()?;
        let peak = recovery.harmonic_peak(&amplitudes.map(|x| x.re), &amplitudes.map(|x| x.im))?;
        let states = (0..18)
            .map(|k| at_phase(amplitudes.column(peak.instant), (10.0 * f64::from(k)).to_radians()))
            .map(|state| (recovery.at_nodes(&state)[peak.node], state));
        let state = states.max_by(|a, b| a.0.total_cmp(&b.0))?.1;
        let (site, when) = (Site::of_mesh(&recovery, peak), Some(("frequency_hz", frequencies[peak.instant])));
        Some(Self { name: body.name.clone(), body: recovery, site, when, state })
    }

    /// The same for the modal coordinates of a body of revolution.
    pub fn harmonic_of_waves(body: &Spinning, amplitudes: &Matrix<Complex>, frequencies: &[f64]) -> Option<Self> {
        let revolution = &body.revolution;
        let (peak, phase) = revolution::harmonic_peak(&revolution.revolved, amplitudes)?;
        Some(Self {
            name: revolution.name.clone(),
            body: Arc::new(Swept::new(revolution, Detail::Full)),
            site: Site::of_revolution(revolution, peak),
            when: Some(("frequency_hz", frequencies[peak.instant])),
            state: at_phase(amplitudes.column(peak.instant), phase),
        })
    }

    pub fn json(all: &[Self]) -> Value {
        let entry = |Self { name, site, when, .. }: &Self| {
            let mut json = json!({ "stress": site.stress });
            site.keys.as_object().into_iter().flatten().for_each(|(key, value)| json[key] = value.clone());
            json["position"] = json!(site.position.0);
            when.inspect(|&(key, value)| json[key] = value.into());
            (name.clone(), json)
        };
        all.iter().map(entry).collect()
    }

    pub fn table(all: &[Self]) -> Option<Block> {
        let instant = all.first()?.when.map_or("", |when| if when.0 == "time" { "t [s]" } else { "frequency [Hz]" });
        let mut table = Table::new(&["body", "largest von Mises stress [MPa]", "node", "at [m]", instant]);
        for Self { name, site, when, .. } in all {
            let when = when.map_or_else(String::new, |when| figure(when.1, 6));
            table.push([name, &figure(site.stress * 1e-6, 6), &site.label, &describe(site.position), &when]);
        }
        Some(Block::Table(table))
    }

    pub fn pictures(all: &[Self]) -> impl Iterator<Item = Block> {
        all.iter().flat_map(|worst| {
            let heading = Block::Heading(format!("“{}” at its largest stress", worst.name));
            [heading].into_iter().chain(picture::stress(&*worst.body, &worst.state))
        })
    }

    pub fn write_grids(all: &[Self], files: &mut Files) -> Result<()> {
        all.iter().try_for_each(|worst| {
            picture::write_grid(files, &picture::file_safe(&worst.name), &*worst.body, &worst.state, &|point| point)
        })
    }
}

impl Simulation {
    pub(crate) fn state_and_outputs<'a>(&self, row: &'a [f64]) -> Row<'a> {
        let mechanism = self.assembly.instance.mechanism();
        (&row[1..=mechanism.state().len()], &row[row.len() - 2 - mechanism.output_count()..])
    }

    pub(crate) fn find_worst(&self) -> Vec<Worst> {
        let (definition, width, mut all) = (&self.assembly.definition, self.rows.width, Vec::<Worst>::new());
        for block in Subject::all(definition).next().into_iter().flat_map(|_| self.rows.blocks()) {
            let rows = block.chunks_exact(width).map(|row| self.state_and_outputs(row));
            for worst in Worst::find(definition, rows, |row| Some(("time", block[row * width]))) {
                match all.iter_mut().find(|known| known.name == worst.name) {
                    Some(known) if worst.site.stress > known.site.stress => *known = worst,
                    Some(_) => {}
                    None => all.push(worst),
                }
            }
        }
        all
    }

    /// A series of grids for each body, in ground axes.
    pub(crate) fn write_series(&self, files: &mut Files) -> Result<()> {
        for subject in Subject::all(&self.assembly.definition) {
            let ((name, frame), body) = (subject.body(), subject.stressed(Detail::Coarse));
            let count = (GRID_NODES / body.grid().points().len().max(1)).clamp(2, GRIDS);
            let (name, mut series) = (picture::file_safe(name), Vec::new());
            for (k, row) in
                self.rows.overview().step_by(self.rows.overview().len().div_ceil(count + 1).max(1)).enumerate()
            {
                let (t, (state, outputs), own) = (row[0], self.state_and_outputs(row), format!("{name}.{k:03}"));
                let pose = self.assembly.instance.poses(t, state)[frame - 1];
                picture::write_grid(files, &own, &*body, &subject.state((state, outputs)), &|point| {
                    pose.origin + pose.rotation * point
                })?;
                series.push((t, format!("{}.{own}.vtu", files.stem())));
            }
            files.add(&format!("{name}.pvd"), |file| vtk::write_collection(file, &series))?;
        }
        Ok(())
    }
}
