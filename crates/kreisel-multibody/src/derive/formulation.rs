//! The equations of motion as formulas: M v' + k = f + Gᵀ λ, with Lagrange's form and the linearisation.
//!
//! M comes from the composite-body recursion and k and f from the Newton-Euler one, on the links, loads
//! and constraints that are also simulated. Lagrange's metric comes from the kinetic energy instead, so
//! the two forms check each other.

use super::elastic::Flexible;
use super::link_loads::LinkLoads;
use crate::{Builder, Freedom, Inertia, Kind, Measure, Place, Pose, Spatial, Vec3};
use kreisel_symbolic::{Derivative, Expr, Scalar, substitute};
use rustc_hash::FxHashMap;

/// A list of rows.
pub type Matrix = Vec<Vec<Expr>>;

pub struct ConstraintFormulas {
    pub part: String,
    /// `None` for a nonholonomic constraint.
    pub gap: Option<Expr>,
    /// φ = G v + φ₀
    pub rate: Expr,
    pub jacobian: Vec<Expr>,
    /// γ in G v' + γ = 0
    pub bias: Expr,
    pub multiplier: Expr,
}

/// The formulas of a machine, in its free coordinates and time.
pub struct Formulation {
    builder: Builder,
    /// What stands for prescribed and shared coordinates, and for forces of friction with a closed form.
    replacements: Vec<(Expr, Expr)>,
    /// The place of each rate among [`Self::freedoms`]; a shared coordinate has that of its leader.
    index: FxHashMap<Expr, usize>,
    pub freedoms: Vec<Freedom>,
    /// Each coordinate's name, variable and derivative in time.
    pub positions: Vec<(String, Expr, Expr)>,
    /// The same for the elements' own states.
    pub states: Vec<(String, Expr, Expr)>,
    /// The forces of friction that depend on reactions, with their parts' labels. They stay unknowns.
    pub frictions: Vec<(String, Expr)>,
    pub quaternions: Vec<[Expr; 4]>,
}

impl Builder {
    /// Must be recorded in an exact graph, where shared coordinates are not tied by constraints.
    /// `special` are values to put in for parameters.
    pub fn formulate(mut self, special: &[(Expr, Expr)]) -> Formulation {
        let (mut replacements, mut frictions) = (self.prescriptions(), Vec::new());
        let freedoms: Vec<Freedom> = self
            .freedoms()
            .filter(|own| own.motion.is_none() && own.leader.is_none() && own.kind != Kind::Modal)
            .chain(self.elastic.iter().flat_map(|flexible| &flexible.body.coordinates))
            .cloned()
            .collect();
        replacements.extend(self.elastic.iter().flat_map(Flexible::written_out));
        let mut index: FxHashMap<Expr, usize> = freedoms.iter().map(|freedom| freedom.rate).zip(0..).collect();
        let mut shared = Vec::new();
        for (freedom, leader) in self.freedoms().filter_map(|freedom| Some((freedom, freedom.leader.as_deref()?))) {
            shared.extend(freedom.variables().zip(leader.variables()));
            index.extend(index.get(&leader.rate).map(|&i| (freedom.rate, i)));
        }
        for term in &self.frictions {
            match term.friction.across.is_zero() && term.friction.along.is_zero() {
                true => shared.push((term.force, -term.friction.constant * term.freedom.rate.sign())),
                false => frictions.push((term.part.clone(), term.force)),
            }
        }
        let values = substitute(&shared.iter().map(|entry| entry.1).collect::<Vec<_>>(), replacements.iter().copied());
        replacements.extend(shared.iter().map(|entry| entry.0).zip(values));

        replacements.iter_mut().for_each(|entry| entry.1 = substitute(&[entry.1], special.iter().copied())[0]);
        replacements.extend(special);

        let mut state = self.state().entries;
        state.retain(|entry| {
            replacements.iter().all(|replacement| replacement.0 != entry.1) && !index.contains_key(&entry.1)
        });
        let rates = substitute(&state.iter().map(|entry| entry.2).collect::<Vec<_>>(), replacements.iter().copied());
        let mut positions: Vec<_> =
            state.into_iter().zip(rates).map(|(entry, rate)| (entry.0.name, entry.1, rate)).collect();
        let states = positions.split_off(positions.len() - self.states.len());
        let quaternions = self
            .joints
            .iter()
            .filter_map(|joint| Some(joint.quaternion.as_ref()?.each_ref().map(|entry| entry.1)))
            .collect();
        Formulation { builder: self, replacements, index, freedoms, positions, states, frictions, quaternions }
    }
}

impl Formulation {
    pub fn time(&self) -> Expr {
        self.builder.time
    }

    fn resolve(&self, formulas: &[Expr]) -> Vec<Expr> {
        if self.replacements.is_empty() {
            formulas.to_vec()
        } else {
            substitute(formulas, self.replacements.iter().copied())
        }
    }

    fn resolve_rows(&self, rows: Matrix) -> Matrix {
        let mut entries = self.resolve(&rows.concat()).into_iter();
        rows.iter().map(|row| entries.by_ref().take(row.len()).collect()).collect()
    }

    /// A link's columns, each with the place of its rate.
    fn columns(&self, link: usize) -> Vec<(usize, Spatial<Expr>)> {
        let branch = &self.builder.tree.links[link];
        let freedoms = self.builder.joints.get(branch.joint).into_iter().flat_map(|joint| &joint.freedoms);
        freedoms
            .filter_map(|freedom| Some((*self.index.get(&freedom.rate)?, branch.relative.column(freedom.rate))))
            .collect()
    }

    pub fn mass_matrix(&self) -> Matrix {
        if !self.builder.elastic.is_empty() {
            let forces = self.inertial_forces(true);
            let mut by: Vec<_> = self.freedoms.iter().map(|freedom| Derivative::by(freedom.acceleration)).collect();
            return (0..forces.len())
                .map(|i| (0..forces.len()).map(|j| by[i.min(j)].of(forces[i.max(j)])).collect())
                .collect();
        }
        let (links, n) = (&self.builder.tree.links, self.freedoms.len());
        let (mut composite, mut matrix) = (self.builder.tree.link_inertias(), vec![vec![Expr::ZERO; n]; n]);
        let columns: Vec<_> = (0..links.len()).map(|link| self.columns(link)).collect();
        for link in (1..links.len()).rev() {
            for (k, &(i, motion)) in columns[link].iter().enumerate() {
                let (mut wrench, mut at) = (composite[link].times(motion), link);
                matrix[i][i] += motion.dot(wrench);
                while at != 0 {
                    for &(j, other) in &columns[at][..if at == link { k } else { columns[at].len() }] {
                        matrix[i][j] += other.dot(wrench);
                        matrix[j][i] += other.dot(wrench);
                    }
                    (wrench, at) = (links[at].relative.pose.wrench_outwards(wrench), links[at].parent);
                }
            }
            let parent = links[link].parent;
            composite[parent] = composite[parent] + composite[link].outwards(&links[link].relative.pose);
        }
        self.resolve_rows(matrix)
    }

    /// The generalised forces of a wrench on each link, and of the elastic bodies' inertia in this motion of the links.
    fn project(
        &self,
        wrenches: Vec<Spatial<Expr>>,
        omegas: &[Vec3<Expr>],
        accelerations: &[Spatial<Expr>],
    ) -> Vec<Expr> {
        let (mut forces, through) = (vec![Expr::ZERO; self.freedoms.len()], self.builder.carry_inwards(wrenches));
        for link in (1..through.len()).rev() {
            self.columns(link).into_iter().for_each(|(i, motion)| forces[i] += motion.dot(through[link]));
        }
        for flexible in &self.builder.elastic {
            let loads = self.builder.modal_loads(flexible, &LinkLoads { omegas, accelerations, through: &through });
            flexible.body.coordinates.iter().zip(loads).for_each(|(own, load)| forces[self.index[&own.rate]] = load);
        }
        forces
    }

    /// M v' + k, or k alone.
    fn inertial_forces(&self, with_accelerations: bool) -> Vec<Expr> {
        let (omegas, accelerations) = self.builder.link_motions(with_accelerations);
        let mut forces = self.project(self.builder.inertial_wrenches(&omegas, &accelerations), &omegas, &accelerations);
        let modal = || self.builder.elastic.iter().flat_map(|flexible| &flexible.body.coordinates);
        modal().for_each(|own| forces[self.index[&own.rate]] += own.acceleration);
        let forces = self.resolve(&forces);
        if with_accelerations { forces } else { substitute(&forces, modal().map(|own| (own.acceleration, Expr::ZERO))) }
    }

    /// k: the gyroscopic, Coriolis and centrifugal forces, and those of prescribed accelerations.
    pub fn gyroscopic(&self) -> Vec<Expr> {
        self.inertial_forces(false)
    }

    /// f: the applied forces.
    pub fn forces(&self) -> Vec<Expr> {
        let gravities = self.builder.link_gravities();
        let loads = self.builder.tree.link_inertias().into_iter().zip(&gravities).zip(self.builder.link_loads());
        let loads = loads.map(|((inertia, &gravity), load)| inertia.times(gravity) + load).collect();
        let mut forces = self.project(loads, &vec![Vec3::ZERO; gravities.len()], &gravities);
        self.freedoms
            .iter()
            .zip(&mut forces)
            .for_each(|(freedom, force)| *force += self.builder.applied.force(freedom.rate));
        for flexible in &self.builder.elastic {
            for (own, force) in flexible.body.coordinates.iter().zip(flexible.restoring_forces()) {
                forces[self.index[&own.rate]] += force;
            }
        }
        self.resolve(&forces)
    }

    /// Those that are not zero by their construction.
    pub fn constraints(&mut self) -> Vec<ConstraintFormulas> {
        let channels = self.builder.elastic.iter().flat_map(|flexible| &flexible.channels);
        let mut deforming = Derivative::along(channels.map(|channel| (channel.rate, channel.bias)));
        let rows: Matrix = self
            .builder
            .rows
            .iter()
            .map(|row| vec![row.gap, row.rate, self.builder.coasting.of(row.rate) + deforming.of(row.rate)])
            .collect();
        let formulas = self
            .builder
            .rows
            .iter()
            .zip(self.resolve_rows(rows))
            .filter(|(_, formulas)| formulas[..2] != [Expr::ZERO; 2]);
        let constraint = |(row, formulas): (&super::constraints::Row, Vec<Expr>)| ConstraintFormulas {
            part: row.info.part.clone(),
            gap: Some(formulas[0]).filter(|gap| !gap.is_zero()),
            rate: formulas[1],
            jacobian: self.freedoms.iter().map(|freedom| Derivative::by(freedom.rate).of(formulas[1])).collect(),
            bias: formulas[2],
            multiplier: row.multiplier,
        };
        formulas.map(constraint).collect()
    }

    /// Every multiplier's variable.
    pub fn multipliers(&self) -> Vec<Expr> {
        self.builder.rows.iter().map(|row| row.multiplier).collect()
    }

    /// Kinetic energy, potential and Rayleigh's dissipation function.
    pub fn energies(&mut self) -> Vec<Expr> {
        let [kinetic, potential] = self.builder.energies();
        self.resolve(&[kinetic, potential, self.builder.dissipation])
    }

    /// The labels of the forces that follow neither from the potential nor from the dissipation function.
    pub fn other_forces(&self) -> &[String] {
        &self.builder.other_forces
    }

    /// The lower triangle of g in T = ½ gᵢⱼ q'ⁱ q'ʲ, with time as coordinate 0. `None` with quaternions.
    pub fn metric(&mut self) -> Option<Matrix> {
        let (kinetic, rates): (_, Vec<Expr>) = (
            self.energies()[0],
            self.freedoms.iter().map(|freedom| freedom.position.and(Some(freedom.rate))).collect::<Option<_>>()?,
        );
        let mut by_rate: Vec<_> = rates.iter().map(|&rate| Derivative::by(rate)).collect();
        let mut rows = vec![vec![kinetic * 2.0]];
        for i in 0..rates.len() {
            let momentum = by_rate[i].of(kinetic);
            rows.push(
                [momentum].into_iter().chain(by_rate[..=i].iter_mut().map(|by_rate| by_rate.of(momentum))).collect(),
            );
        }
        Some(rows.iter().map(|row| substitute(row, rates.iter().map(|&rate| (rate, Expr::ZERO)))).collect())
    }

    /// Γₐⱼₖ = ½ (∂ₖ gₐⱼ + ∂ⱼ gₐₖ − ∂ₐ gⱼₖ) for a ≥ 1 and j ≥ k, with its indices.
    pub fn christoffel_symbols(&self, metric: &Matrix) -> Vec<([usize; 3], Expr)> {
        let coordinates = [self.time()].into_iter().chain(self.freedoms.iter().filter_map(|freedom| freedom.position));
        let mut by: Vec<_> = coordinates.map(Derivative::by).collect();
        let mut slope = |i: usize, j: usize, k: usize| by[k].of(metric[i.max(j)][i.min(j)]);
        let indices =
            (1..metric.len()).flat_map(|a| (0..metric.len()).flat_map(move |j| (0..=j).map(move |k| [a, j, k])));
        indices.map(|[a, j, k]| ([a, j, k], (slope(a, j, k) + slope(a, k, j) - slope(j, k, a)) / 2.0)).collect()
    }

    /// For each body but the ground: the derivatives by the rates of its centre's velocity, then of its
    /// angular velocity, in ground axes.
    pub fn body_jacobians(&mut self) -> Vec<Matrix> {
        let mut velocities = Vec::new();
        for body in 1..self.builder.bodies.len() {
            let masses = &self.builder.bodies[body].masses;
            let total =
                masses.iter().fold(Inertia::ZERO, |sum, mass| sum + Inertia::new(mass.mass, mass.tensor, &mass.centre));
            let origin = if masses.len() == 1 || total.mass.is_zero() {
                masses.first().map_or(Vec3::ZERO, |mass| mass.centre.origin)
            } else {
                total.moment * (Expr::ONE / total.mass)
            };
            let centre = Place { body, pose: Pose { origin, ..Pose::IDENTITY } };
            velocities.extend(
                [Measure::Velocity, Measure::AngularVelocity]
                    .into_iter()
                    .flat_map(|measure| self.builder.measure(measure, centre, Place::GROUND).0),
            );
        }
        let mut by_rate: Vec<_> = self.freedoms.iter().map(|freedom| Derivative::by(freedom.rate)).collect();
        let mut rows = |velocities: &[Expr]| {
            velocities
                .iter()
                .map(|&velocity| by_rate.iter_mut().map(|by_rate| by_rate.of(velocity)).collect())
                .collect()
        };
        self.resolve(&velocities).chunks(6).map(&mut rows).collect()
    }

    /// For each joint the force and the torque of its reaction in ground axes, in terms of v' and λ.
    pub fn reactions(&mut self) -> Matrix {
        let wrenches = (0..self.builder.joint_count).map(|joint| self.builder.reaction(joint, Place::GROUND));
        let reactions = wrenches.map(|wrench| [wrench.linear.0, wrench.angular.0].concat()).collect();
        self.resolve_rows(reactions)
    }

    /// M, D, G, K and N of M y'' + (D + G) y' + (K + N) y = h, and h as one row, for small deviations y
    /// from `target`: each coordinate's position, rate and acceleration. `None` with quaternions.
    ///
    /// It takes M, k, f and the constraints' G by rows, in any equal form: simplified, they may have a
    /// value where the record has 0/0.
    pub fn linearise(
        &mut self,
        [mass, gyroscopic, forces, jacobian]: [Vec<Expr>; 4],
        target: &[[Expr; 3]],
    ) -> Option<[Matrix; 6]> {
        let variables: Vec<[Expr; 3]> = self
            .freedoms
            .iter()
            .map(|freedom| Some([freedom.position?, freedom.rate, freedom.acceleration]))
            .collect::<Option<_>>()?;
        let (constraints, n) = (self.constraints(), variables.len());
        let mass: Matrix = mass.chunks(n.max(1)).map(<[Expr]>::to_vec).collect();
        let residual = |i: usize| {
            let reacting = Expr::sum(
                constraints.iter().zip(jacobian.chunks(n)).map(|(constraint, row)| row[i] * constraint.multiplier),
            );
            Expr::sum((0..n).map(|j| mass[i][j] * variables[j][2])) + gyroscopic[i] - forces[i] - reacting
        };
        let residuals: Vec<Expr> = (0..n).map(residual).collect();
        let slopes = |order: usize| -> Matrix {
            variables
                .iter()
                .map(|own| Derivative::by(own[order]))
                .map(|mut by| residuals.iter().map(|&residual| by.of(residual)).collect())
                .collect()
        };
        let part = |columns: &Matrix, sign: f64| -> Matrix {
            (0..n).map(|i| (0..n).map(|j| (columns[j][i] + columns[i][j] * sign) / 2.0).collect()).collect()
        };
        let (by_position, by_rate) = (slopes(0), slopes(1));
        let matrices = [
            mass,
            part(&by_rate, 1.0),
            part(&by_rate, -1.0),
            part(&by_position, 1.0),
            part(&by_position, -1.0),
            vec![residuals.iter().map(|&residual| -residual).collect()],
        ];
        let at_target = || variables.iter().flatten().copied().zip(target.iter().flatten().copied());
        Some(
            matrices.map(|matrix| {
                substitute(&matrix.concat(), at_target()).chunks(n.max(1)).map(<[Expr]>::to_vec).collect()
            }),
        )
    }
}
