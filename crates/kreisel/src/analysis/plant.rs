//! A model at its point of operation, whether it was given by bodies or by matrices. The linear
//! analyses know models through this alone.

use super::signals::Signals;
use crate::matrices::Matrices;
use crate::read::locate;
use crate::simulation::unit;
use crate::{Assembly, Error, Result};
use kreisel_multibody::steady::Operation;
use kreisel_numerics::dense::Matrix;
use kreisel_numerics::sparse::Sparse;
use kreisel_report::figure;
use kreisel_vibration::stability::Subject;
use kreisel_vibration::{Monodromy, Ports, SparseSystem, System, Trouble, Variation};
use serde_json::{Map, Value, json};
use std::sync::Arc;

/// Larger systems are never made dense.
pub(super) const DENSE_UP_TO: usize = 2_000;
/// Up to the first size all modes are solved for; up to the second, unless a count is given.
const WHOLE_UP_TO: [usize; 2] = [400, 1_000];
const DEFAULT_COUNT: usize = 20;

pub(super) enum Source {
    Bodies(Assembly, Box<Operation>),
    Matrices(Arc<Matrices>, Variation),
}

pub(super) struct Plant {
    pub source: Source,
    pub parameters: Vec<f64>,
    pub warnings: Vec<String>,
    pub time: Option<f64>,
    pub period: Option<f64>,
    pub has_target: bool,
    pub without: [bool; 3],
    pub count: Option<usize>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Label {
    pub name: String,
    pub unit: String,
}

impl Label {
    pub fn with_unit(&self) -> String {
        crate::report::with_unit(&self.name, &self.unit)
    }
}

pub(super) enum Coefficients {
    Dense(System),
    Sparse(SparseSystem),
}

pub(super) struct Linear {
    pub coordinates: Vec<Label>,
    /// Those that follow from rolling and on which nothing depends.
    pub idle: Vec<String>,
    pub coefficients: Coefficients,
    pub ports: Ports,
    /// For a model of bodies, how the coordinate of each rate changes with those of the system.
    pub shapes: Matrix,
    pub unbalanced: Vec<f64>,
}

impl Linear {
    pub fn names(&self) -> Vec<&str> {
        self.coordinates.iter().map(|label| label.name.as_str()).collect()
    }

    pub fn dense(&self) -> Result<&System> {
        match &self.coefficients {
            Coefficients::Dense(system) => Ok(system),
            Coefficients::Sparse(_) => Err(too_large(self.coordinates.len())),
        }
    }

    /// Names the coordinate at fault.
    pub fn explain(&self, trouble: Trouble) -> Error {
        match trouble {
            Trouble::Undetermined(i) if i < self.coordinates.len() => {
                Error::from(trouble).about(&self.coordinates[i].name)
            }
            _ => trouble.into(),
        }
    }
}

fn too_large(size: usize) -> Error {
    Error::input(format!("this takes {DENSE_UP_TO} coordinates at most, but the system has {size}"))
        .help("reduce it; `modes`, `stability` and responses over frequency take any size")
}

impl From<Trouble> for Error {
    fn from(trouble: Trouble) -> Self {
        match trouble {
            Trouble::Undetermined(i) => {
                Self::input(format!("the equations leave the motion of coordinate {} open", i + 1))
                    .help("give it mass, damping or stiffness, or remove it")
            }
            Trouble::NotConverged => Self::input("the solver did not converge, or its numbers overflowed")
                .help(
                    "look for extreme values, a motion that grows without bound, or a coordinate that nothing acts on",
                )
                .in_computation(),
            Trouble::Inaccurate(residual) => {
                Self::input(format!("an eigenvector meets its equations only to {residual:.1e}"))
                    .help("narrow the range of the masses and stiffnesses")
                    .in_computation()
            }
            Trouble::Resonance(0.0) => Self::input("a free motion has no bounded response to a constant force")
                .help("start above 0 Hz, or support the machine"),
            Trouble::Resonance(omega) => Self::input(format!(
                "{} Hz is an undamped resonance, where the response is unbounded",
                figure(omega / std::f64::consts::TAU, 12)
            ))
            .help("add damping, or leave this frequency out"),
            Trouble::VaryingOrder => Self::input("Floquet's method needs a regular mass matrix throughout the period")
                .help("give each coordinate mass or damping"),
            Trouble::TooStiff => Self::input("one period takes too many steps")
                .help("leave out the stiffest coordinates")
                .in_computation(),
        }
    }
}

impl Plant {
    pub fn variation(&self) -> Variation {
        match &self.source {
            Source::Bodies(_, operation) => operation.variation,
            Source::Matrices(_, variation) => *variation,
        }
    }

    pub fn is_solution(&self) -> bool {
        !matches!(&self.source, Source::Bodies(_, operation) if !operation.is_solution)
    }

    /// Where Floquet's method applies.
    pub fn floquet_period(&self) -> Option<f64> {
        let own = if let Variation::Periodic(period) = self.variation() { Some(period) } else { None };
        self.period.or(own.filter(|_| self.time.is_none() && (self.is_solution() || self.has_target)))
    }

    pub fn kind(&self) -> &'static str {
        match &self.source {
            Source::Bodies(..) if self.has_target => "target motion",
            Source::Bodies(..) if !self.is_solution() => "momentary balance",
            Source::Bodies(assembly, operation) => {
                let (mechanism, shown) = (assembly.instance.mechanism(), operation.shown());
                let mut rates = operation.state()[mechanism.rates()]
                    .iter()
                    .chain(shown[..2 * mechanism.prescribed().len()].iter().skip(1).step_by(2));
                if rates.any(|rate| *rate != 0.0) || self.variation() != Variation::Constant {
                    "steady motion"
                } else {
                    "rest"
                }
            }
            Source::Matrices(..) => "rest",
        }
    }

    /// The coordinates, rates and states at t = 0, with those that are prescribed.
    pub fn state(&self) -> Vec<(Label, f64)> {
        let Source::Bodies(assembly, operation) = &self.source else { return Vec::new() };
        let mechanism = assembly.instance.mechanism();
        let own = mechanism.state().iter().enumerate().map(|(i, variable)| (variable, mechanism.rates().contains(&i)));
        let prescribed =
            mechanism.prescribed().iter().flat_map(|[coordinate, rate]| [(coordinate, false), (rate, true)]);
        let labels = own
            .chain(prescribed)
            .map(|(variable, is_rate)| Label { name: variable.name.clone(), unit: unit(variable, is_rate) });
        labels.zip(operation.state().iter().copied().chain(operation.shown()).map(|value| value + 0.0)).collect()
    }

    /// The state at t = 0, each value with the size of a large change.
    pub fn sized_state(&self) -> Vec<[f64; 2]> {
        let Source::Bodies(_, operation) = &self.source else { return Vec::new() };
        operation.state().iter().zip(operation.state_sizes()).map(|(&value, size)| [value, size]).collect()
    }

    /// One sentence on the point of operation.
    pub fn describe(&self) -> Option<String> {
        matches!(self.source, Source::Bodies(..)).then_some(())?;
        let state = self.state();
        let size = kreisel_numerics::largest(state.iter().map(|entry| entry.1));
        let notable: Vec<String> = state
            .iter()
            .filter(|(_, value)| value.abs() > 1e-12 * size.max(1.0))
            .map(|(label, value)| {
                format!("{} = {} {}", label.name, figure(*value, 6), label.unit).trim_end().to_owned()
            })
            .collect();
        let values = match notable.len() {
            0 => "all coordinates at zero".to_owned(),
            1..=8 => notable.join(", "),
            _ => format!("{}, …", notable[..8].join(", ")),
        };
        Some(format!(
            "Linearised about {}{}, with {values}.",
            if self.kind() == "rest" { "" } else { "a " },
            self.kind()
        ))
    }

    pub fn to_json(&self) -> Value {
        let state: Map<_, _> = self.state().into_iter().map(|(label, value)| (label.name, json!(value))).collect();
        let (variation, period) = match self.variation() {
            Variation::Constant => ("constant", None),
            Variation::Periodic(period) => ("periodic", Some(period)),
            Variation::Other => ("time-dependent", None),
        };
        json!({ "kind": self.kind(), "is_solution": self.is_solution(), "coefficients": variation, "period": period, "state": state })
    }

    /// The model's warnings, and why matrices at one time may not tell the whole story.
    pub fn doubts(&self, is_frozen: bool) -> Vec<String> {
        let mut doubts = self.warnings.clone();
        if !self.is_solution() {
            doubts.push(match self.has_target {
                true => "the target motion does not meet the equations of motion; the forces that it lacks are taken to be supplied".to_owned(),
                false => "the point is not steady: its forces balance at t = 0 only, as under an excitation".to_owned(),
            });
        }
        let how = match self.variation() {
            Variation::Periodic(_) if is_frozen => "are periodic in time",
            Variation::Other if is_frozen => "depend on time",
            _ => return doubts,
        };
        let time = figure(self.time.unwrap_or(0.0), 9);
        doubts.push(format!(
            "the matrices {how} and are frozen at t = {time} s, so their eigenvalues do not decide on stability"
        ));
        doubts
    }

    fn dense_matrices(&self, matrices: &Matrices, t: f64) -> Result<System> {
        match matrices.coordinates.len() {
            ..=DENSE_UP_TO => Ok(matrices.dense(&self.parameters, t)?.without(self.without)),
            size => Err(too_large(size)),
        }
    }

    pub fn linear(&self, signals: &Signals) -> Result<Linear> {
        let t = self.time.unwrap_or(0.0);
        let mut linear = match &self.source {
            Source::Bodies(assembly, operation) => {
                let own = operation
                    .linear(t, &signals.machine_inputs(), &signals.machine_outputs())
                    .map_err(|fault| locate(&assembly.definition.locations, &fault))?;
                Linear {
                    coordinates: own
                        .coordinates
                        .iter()
                        .map(|variable| Label { name: variable.name.clone(), unit: unit(variable, false) })
                        .collect(),
                    idle: own.idle.into_iter().map(|variable| variable.name).collect(),
                    coefficients: Coefficients::Dense(own.system.without(self.without)),
                    ports: own.ports,
                    shapes: own.shapes,
                    unbalanced: own.unbalanced,
                }
            }
            Source::Matrices(matrices, _) => Linear {
                coordinates: matrices
                    .coordinates
                    .iter()
                    .map(|name| Label { name: name.clone(), unit: String::new() })
                    .collect(),
                idle: Vec::new(),
                coefficients: match matrices.coordinates.len() {
                    ..=DENSE_UP_TO => Coefficients::Dense(self.dense_matrices(matrices, t)?),
                    _ => Coefficients::Sparse(self.sparse()?),
                },
                ports: signals.matrix_ports(matrices, &matrices.slots(&self.parameters, t)?),
                shapes: Matrix::default(),
                unbalanced: Vec::new(),
            },
        };
        signals.differentiate(&mut linear.ports)?;
        Ok(linear)
    }

    pub fn dense(&self) -> Result<System> {
        match &self.source {
            Source::Matrices(matrices, _) => self.dense_matrices(matrices, self.time.unwrap_or(0.0)),
            Source::Bodies(..) => self.linear(&Signals::default())?.dense().cloned(),
        }
    }

    pub fn sparse(&self) -> Result<SparseSystem> {
        match &self.source {
            Source::Matrices(matrices, _) => {
                Ok(matrices.sparse(&self.parameters, self.time.unwrap_or(0.0))?.without(self.without))
            }
            Source::Bodies(..) => Ok(SparseSystem { terms: self.dense()?.terms().map(Sparse::from_dense) }),
        }
    }

    /// How many modes are sought, where not all of them are.
    pub fn lowest_only(&self) -> Option<usize> {
        let Source::Matrices(matrices, _) = &self.source else { return None };
        let size = matrices.coordinates.len();
        match self.count {
            Some(count) => {
                (size > DENSE_UP_TO || (size > WHOLE_UP_TO[0] && count <= 100 && 12 * count < size)).then_some(count)
            }
            None => (size > WHOLE_UP_TO[1]).then_some(DEFAULT_COUNT),
        }
    }

    pub fn monodromy(&self, period: f64, accuracy: f64) -> Result<Monodromy> {
        match &self.source {
            Source::Matrices(matrices, _) => {
                Monodromy::new(&mut |t| self.dense_matrices(matrices, t), period, accuracy)
            }
            Source::Bodies(assembly, operation) => {
                let mut systems = operation.systems();
                let mut at = |t| {
                    systems(t)
                        .map(|system| system.without(self.without))
                        .map_err(|fault| locate(&assembly.definition.locations, &fault))
                };
                Monodromy::new(&mut at, period, accuracy)
            }
        }
    }

    /// `accuracy` is that of a monodromy matrix.
    pub fn subject(&self, accuracy: f64) -> Result<Subject> {
        Ok(match (self.floquet_period(), self.lowest_only()) {
            (Some(period), _) => Subject::Periodic(self.monodromy(period, accuracy)?),
            (None, Some(count)) => {
                self.sparse()?.project(count).map(|small| Subject::Projected(small.system, small.basis, count))?
            }
            (None, None) => Subject::Constant(self.dense()?),
        })
    }

    /// The doubts about [`Self::subject`].
    pub fn doubts_on_stability(&self) -> Vec<String> {
        let mut doubts = self.doubts(self.floquet_period().is_none());
        if let (Some(given), Variation::Periodic(own)) = (self.period, self.variation())
            && ((given / own) - (given / own).round().max(1.0)).abs() > 1e-7
        {
            doubts.push("the given `period` is no multiple of the period of the coefficients".to_owned());
        }
        doubts.extend(self.lowest_only().map(|count| {
            format!("only the lowest {count} modes are solved for, and the verdict on stability covers no others")
        }));
        doubts
    }
}
