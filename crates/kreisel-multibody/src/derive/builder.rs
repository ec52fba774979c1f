//! Collects a machine's parts, and what they contribute to its equations.

use super::constraints::Row;
use super::elastic::Flexible;
use super::forces::FrictionTerm;
use super::ports::NativeTerm;
use super::reactions::Reactions;
use super::tree::{Site, Tree};
use crate::{Body, ElasticBody, Fault, Freedom, Joint, Pose, Spatial, Variable, Vec3};
use kreisel_symbolic::{Derivative, Expr, Scalar, variables};
use rustc_hash::{FxHashMap, FxHashSet};

/// Wrenches on the nodes, each in its link's frame, and generalised forces by their rates.
#[derive(Clone)]
pub(crate) struct Loads {
    pub wrenches: Vec<Spatial<Expr>>,
    pub forces: FxHashMap<Expr, Expr>,
}

impl Loads {
    fn new(nodes: usize) -> Self {
        Self { wrenches: vec![Spatial::ZERO; nodes], forces: FxHashMap::default() }
    }

    /// The wrench is given in the site's frame.
    pub fn apply(&mut self, site: Site, wrench: Spatial<Expr>) {
        self.wrenches[site.node] = self.wrenches[site.node] + site.pose.wrench_outwards(wrench);
    }

    /// Applies a wrench to `to` and its opposite to `from`, in which `to` stands at `pose`.
    pub fn apply_between(&mut self, [from, to]: [Site; 2], pose: &Pose<Expr>, wrench: Spatial<Expr>) {
        self.apply(to, wrench);
        self.apply(from, -pose.wrench_outwards(wrench));
    }

    pub fn push(&mut self, rate: Expr, force: Expr) {
        *self.forces.entry(rate).or_insert(Expr::ZERO) += force;
    }

    pub fn force(&self, rate: Expr) -> Expr {
        self.forces.get(&rate).copied().unwrap_or(Expr::ZERO)
    }
}

/// A machine under construction. Bodies and joints come first, then constraints and forces, which
/// may use positions and velocities. Accelerations, reactions and energies can be had once those are complete.
pub struct Builder {
    pub(crate) time: Expr,
    pub(crate) parameters: Vec<Expr>,
    pub(crate) gravity: Vec3<Expr>,
    pub(crate) bodies: Vec<Body>,
    /// Those of the machine, then those within its elastic bodies.
    pub(crate) joints: Vec<Joint>,
    pub(crate) joint_count: usize,
    pub(crate) elastic: Vec<Flexible>,
    pub(crate) tree: Tree,
    /// The derivative in time where the free rates do not change.
    pub(crate) coasting: Derivative,
    pub(crate) rows: Vec<Row>,
    pub(crate) applied: Loads,
    /// The loads of the constraints, in terms of their multipliers.
    pub(crate) constraining: Loads,
    pub(crate) frictions: Vec<FrictionTerm>,
    /// Variables that equal a multiplier, each with its part's label and that multiplier. They are found like friction.
    pub(crate) followers: Vec<(String, Expr, Expr)>,
    pub(crate) natives: Vec<NativeTerm>,
    pub(crate) omissions: [Expr; crate::OMISSIONS],
    /// The elements' own states, each with its variable and its derivative.
    pub(crate) states: Vec<(Variable, Expr, Expr)>,
    pub(crate) potential: Expr,
    /// Rayleigh's function, of the dampers with constant coefficients.
    pub(crate) dissipation: Expr,
    /// The labels of the forces that follow from neither.
    pub(crate) other_forces: Vec<String>,
    /// Whether the force that is being added has such a share.
    pub(crate) has_other_share: bool,
    /// The power of all that has no potential, drives apart.
    pub(crate) power: Expr,
    /// The formulas that each part brought.
    pub(crate) formulas: Vec<(String, Vec<Expr>)>,
    /// The length and force of each line element that needs a direction.
    pub(crate) lines: Vec<(String, [Expr; 2])>,
    /// What is wrong where each formula turns negative.
    pub(crate) validity: Vec<(Fault, Expr)>,
    pub(crate) steady_validity: Vec<(Fault, Expr)>,
    /// 1 at a point of operation, and 0 in a simulation.
    pub(crate) without_unbalance: Expr,
    pub(crate) has_forces: bool,
    pub(crate) reactions: Option<Reactions>,
    constants: FxHashSet<Expr>,
}

/// Where the free rates do not change.
fn time_derivative(time: Expr, joints: &[Joint], elastic: &[Flexible]) -> Derivative {
    let mut rates: Vec<_> = joints.iter().flat_map(Joint::position_rates).chain([(time, Expr::ONE)]).collect();
    let prescribed = joints.iter().flat_map(|joint| &joint.freedoms).filter(|freedom| freedom.is_prescribed());
    rates.extend(prescribed.map(|freedom| (freedom.rate, freedom.acceleration)));
    for flexible in elastic {
        rates.extend(flexible.body.coordinates.iter().filter_map(|own| Some((own.position?, own.rate))));
        rates.extend(flexible.channels.iter().map(|channel| (channel.value, channel.rate)));
        rates.extend(flexible.spinning.iter().flat_map(|own| &own.vanishing));
    }
    Derivative::along(rates)
}

impl Builder {
    /// `bodies[0]` is the ground.
    pub fn new(
        time: Expr,
        gravity: Vec3<Expr>,
        mut bodies: Vec<Body>,
        mut joints: Vec<Joint>,
        elastic: Vec<ElasticBody>,
    ) -> Result<Self, Fault> {
        let joint_count = joints.len();
        let mut of_machine = time_derivative(time, &joints, &[]);
        let elastic: Vec<Flexible> = elastic
            .into_iter()
            .map(|body| Flexible::new(body, &mut bodies, (&mut joints, joint_count), &mut of_machine))
            .collect();
        let mut coasting = time_derivative(time, &joints, &elastic);
        let tree = Tree::new(&bodies, (&joints, joint_count), time, &mut coasting)?;
        let formulas = tree.links[1..].iter().map(|link| {
            let formulas = link
                .relative
                .pose
                .entries()
                .into_iter()
                .chain(link.relative.velocity.entries())
                .chain(link.bias.entries());
            (joints[link.joint].part.clone(), formulas.collect())
        });
        let validity = elastic.iter().flat_map(|own| &own.spinning).flat_map(|own| own.validity()).collect();
        let mut builder = Self {
            time,
            constants: FxHashSet::default(),
            parameters: Vec::new(),
            gravity,
            formulas: formulas.collect(),
            bodies,
            joints,
            joint_count,
            elastic,
            coasting,
            rows: Vec::new(),
            applied: Loads::new(tree.nodes.len()),
            constraining: Loads::new(tree.nodes.len()),
            tree,
            frictions: Vec::new(),
            followers: Vec::new(),
            natives: Vec::new(),
            omissions: std::array::from_fn(|_| Expr::variable()),
            steady_validity: Vec::new(),
            states: Vec::new(),
            potential: Expr::ZERO,
            dissipation: Expr::ZERO,
            other_forces: Vec::new(),
            has_other_share: false,
            power: Expr::ZERO,
            lines: Vec::new(),
            validity,
            without_unbalance: Expr::variable(),
            has_forces: false,
            reactions: None,
        };
        for flexible in &builder.elastic {
            let (site, modal) = (builder.tree.site(flexible.frame()), &flexible.body.modal);
            let node = &mut builder.tree.nodes[site.node];
            node.inertia = node.inertia + flexible.inertia_change().outwards(&site.pose);
            let lost = flexible.squares(|j| modal.damping[j], 1);
            builder.potential += flexible.squares(|j| 0.5 * modal.stiffness[j], 0);
            builder.dissipation += lost * 0.5;
            builder.power -= lost;
        }
        builder.close_loops();
        builder.tie_shared_coordinates()?;
        Ok(builder)
    }

    /// After channels have been added.
    pub(super) fn renew_coasting(&mut self) {
        self.coasting = time_derivative(self.time, &self.joints, &self.elastic);
    }

    /// Names the variables that stay constant in a run. Must come before the forces.
    pub fn set_parameters(&mut self, parameters: Vec<Expr>) {
        self.constants = parameters.iter().copied().collect();
        self.parameters = parameters;
    }

    /// Adds the first-order state `value` with value' = `rate`.
    pub fn add_state(&mut self, variable: Variable, value: Expr, rate: Expr) {
        self.formulas.push((variable.part.clone(), vec![rate]));
        self.states.push((variable, value, rate));
    }

    /// The derivative in time of a formula in time and the coordinates.
    pub fn rate_of(&mut self, formula: Expr) -> Expr {
        self.coasting.of(formula)
    }

    pub(crate) fn freedoms(&self) -> impl Iterator<Item = &Freedom> {
        self.joints.iter().flat_map(|joint| &joint.freedoms)
    }

    /// Each variable of a prescribed coordinate, with its formula in time.
    pub(crate) fn prescriptions(&mut self) -> Vec<(Expr, Expr)> {
        let mut prescriptions = Vec::new();
        for freedom in self.joints.iter().flat_map(|joint| &joint.freedoms) {
            let Some(motion) = freedom.motion else { continue };
            let rate = self.coasting.of(motion);
            prescriptions.extend(freedom.variables().zip([motion, rate, self.coasting.of(rate)]));
        }
        prescriptions
    }

    /// The variables that are zero at the instant for which the equations hold.
    pub(crate) fn instant(&self) -> impl Iterator<Item = (Expr, Expr)> {
        self.spinning().flat_map(|own| &own.vanishing).map(|entry| (entry.0, Expr::ZERO))
    }

    /// The applied wrench on each link.
    pub(crate) fn link_loads(&self) -> Vec<Spatial<Expr>> {
        let mut loads = vec![Spatial::ZERO; self.tree.links.len()];
        for (node, &wrench) in self.tree.nodes.iter().zip(&self.applied.wrenches).filter(|(node, _)| node.link != 0) {
            loads[node.link] = loads[node.link] + wrench;
        }
        loads
    }

    /// Whether the formulas depend on parameters alone.
    pub(crate) fn are_constant(&self, formulas: &[Expr]) -> bool {
        variables(formulas).iter().all(|variable| self.constants.contains(variable))
    }
}
