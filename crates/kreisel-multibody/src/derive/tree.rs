//! The spanning tree of a machine, and the motion of any place on it.
//!
//! Every joint is a node of the tree and keeps its coordinates. A joint that closes a loop ends in
//! a massless node, which constraints weld to the joint's `to` body. Nodes that cannot move against
//! each other form one link; a link's frame is the outer frame of the joint that starts it.

use super::joint::Relative;
use crate::{Fault, Inertia, Joint, Mat3, Pose, Spatial, Vec3};
use kreisel_symbolic::{Derivative, Expr, Scalar, variables};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// A mass with its inertia about its centre, in the axes of `centre`.
#[derive(Clone, Copy, Debug)]
pub struct Mass {
    pub mass: Expr,
    pub tensor: Mat3<Expr>,
    pub centre: Pose<Expr>,
}

#[derive(Clone, Debug)]
pub struct Body {
    pub part: String,
    pub masses: Vec<Mass>,
}

/// A frame on a body. Body 0 is the ground.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub body: usize,
    pub pose: Pose<Expr>,
}

impl Place {
    pub const GROUND: Self = Self { body: 0, pose: Pose::IDENTITY };
}

/// A frame on a node, with its pose in the node's link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub node: usize,
    pub pose: Pose<Expr>,
}

pub(crate) struct Node {
    pub parent: usize,
    pub link: usize,
    /// In the link's frame.
    pub inertia: Inertia<Expr>,
}

pub(crate) struct Branch {
    pub parent: usize,
    pub node: usize,
    pub joint: usize,
    pub relative: Relative,
    /// The acceleration against the parent where the free rates do not change.
    pub bias: Spatial<Expr>,
}

/// How a joint stands in the tree.
#[derive(Clone, Copy)]
pub(crate) struct Mount {
    /// The joint's frame on the node that it starts.
    pub outer: Site,
    /// Whether that is its `from` frame.
    pub reversed: bool,
    pub closes_loop: bool,
}

pub(crate) struct Tree {
    pub nodes: Vec<Node>,
    pub links: Vec<Branch>,
    pub mounts: Vec<Mount>,
    bodies: Vec<Site>,
    /// The motion of a link against one of its ancestors.
    paths: FxHashMap<(usize, usize), Relative>,
}

impl Tree {
    /// `rate` is the derivative in time where the free rates do not change.
    pub fn new(
        bodies: &[Body],
        (joints, first_elastic): (&[Joint], usize),
        time: Expr,
        rate: &mut Derivative,
    ) -> Result<Self, Fault> {
        let ground = Site { node: 0, pose: Pose::IDENTITY };
        let mut tree = Self {
            nodes: vec![Node { parent: 0, link: 0, inertia: Inertia::ZERO }],
            links: vec![Branch {
                parent: 0,
                node: 0,
                joint: usize::MAX,
                relative: Relative::REST,
                bias: Spatial::ZERO,
            }],
            mounts: vec![Mount { outer: ground, reversed: false, closes_loop: true }; joints.len()],
            bodies: vec![ground; bodies.len()],
            paths: FxHashMap::default(),
        };
        for (index, reversed, closes_loop) in spanning_order(bodies, joints, first_elastic)? {
            let joint = &joints[index];
            let (inner, outer) = if reversed { (joint.to, joint.from) } else { (joint.from, joint.to) };
            let (inner, relative) = (tree.site(inner), joint.relative(reversed, rate));
            let (node, mut link, mut pose) =
                (tree.nodes.len(), tree.nodes[inner.node].link, inner.pose * relative.pose);
            // Within a spinning body, a pose may hold the time and yet count as constant.
            let is_timed = || match index < first_elastic {
                true => variables(&relative.pose.entries()).contains(&time),
                false => relative.velocity != Spatial::ZERO,
            };
            if !joint.freedoms.is_empty() || is_timed() {
                let bias = if reversed && joint.leads_to_marker() {
                    relative.acceleration_by_velocity(rate)
                } else {
                    relative.acceleration(rate)
                };
                tree.links.push(Branch {
                    parent: link,
                    node,
                    joint: index,
                    relative: Relative { pose, ..relative },
                    bias,
                });
                (link, pose) = (tree.links.len() - 1, Pose::IDENTITY);
            }
            let mut inertia = Inertia::ZERO;
            if !closes_loop {
                let body_pose = pose * outer.pose.inverse();
                tree.bodies[outer.body] = Site { node, pose: body_pose };
                for mass in &bodies[outer.body].masses {
                    inertia = inertia + Inertia::new(mass.mass, mass.tensor, &(body_pose * mass.centre));
                }
            }
            tree.nodes.push(Node { parent: inner.node, link, inertia });
            tree.mounts[index] = Mount { outer: Site { node, pose }, reversed, closes_loop };
        }
        Ok(tree)
    }

    pub fn site(&self, place: Place) -> Site {
        let body = self.bodies[place.body];
        Site { node: body.node, pose: body.pose * place.pose }
    }

    /// The motion of a link against an ancestor, or against the ground (0).
    pub fn path(&mut self, link: usize, ancestor: usize) -> Relative {
        let (mut unknown, mut next) = (Vec::new(), link);
        while next != ancestor && !self.paths.contains_key(&(next, ancestor)) {
            unknown.push(next);
            next = self.links[next].parent;
        }
        let mut motion = self.paths.get(&(next, ancestor)).copied().unwrap_or(Relative::REST);
        for link in unknown.into_iter().rev() {
            motion = motion.then(&self.links[link].relative);
            self.paths.insert((link, ancestor), motion);
        }
        motion
    }

    pub fn absolute(&mut self, site: Site) -> Relative {
        self.path(self.nodes[site.node].link, 0).carrying(site.pose)
    }

    /// The motion of `to` against `from`. It is taken through their last common link, so whatever
    /// moves both drops out exactly.
    pub fn between(&mut self, from: Site, to: Site) -> Relative {
        let links = [from, to].map(|site| self.nodes[site.node].link);
        let [mut a, mut b] = links;
        while a != b {
            (a, b) = if a.min(b) == 0 { (0, 0) } else { (self.links[a.max(b)].parent, a.min(b)) };
        }
        let (from, to) = (self.path(links[0], a).carrying(from.pose), self.path(links[1], a).carrying(to.pose));
        let pose = from.pose.towards(&to.pose);
        Relative { pose, velocity: to.velocity - pose.motion_inwards(from.velocity) }
    }

    /// Each link's inertia, with all that is welded to it.
    pub fn link_inertias(&self) -> Vec<Inertia<Expr>> {
        let mut inertias = vec![Inertia::ZERO; self.links.len()];
        for node in &self.nodes {
            inertias[node.link] = inertias[node.link] + node.inertia;
        }
        inertias
    }

    /// Kinetic energy, and the potential of gravity, which is zero at the ground's origin.
    pub fn energies(&mut self, gravity: Vec3<Expr>) -> [Expr; 2] {
        let [mut kinetic, mut potential] = [Expr::ZERO; 2];
        for (link, inertia) in self.link_inertias().into_iter().enumerate() {
            let Relative { pose, velocity } = self.path(link, 0);
            kinetic += velocity.dot(inertia.times(velocity));
            potential -=
                gravity.dot(pose.origin) * inertia.mass + pose.rotation.transposed_times(gravity).dot(inertia.moment);
        }
        [kinetic * 0.5, potential]
    }
}

/// The joints in an order that grows a tree from the ground, each with whether it is reversed and
/// whether it closes a loop. Breadth comes first, which keeps loops short, and a joint is reversed
/// only where its `from` body cannot be reached otherwise. The joints within an elastic body, from
/// `first_elastic` on, go before all others, so that they close no loop.
fn spanning_order(bodies: &[Body], joints: &[Joint], first_elastic: usize) -> Result<Vec<(usize, bool, bool)>, Fault> {
    let mut touching = vec![Vec::new(); bodies.len()];
    for (index, joint) in joints.iter().enumerate() {
        if joint.from.body == joint.to.body {
            return Err(Fault::new(
                &joint.part,
                "both ends of the joint are on the same body",
                "change `from` or `to`",
            ));
        }
        touching[joint.from.body].push((index, false));
        touching[joint.to.body].push((index, true));
    }
    let (mut reached, mut order) = (vec![false; bodies.len()], Vec::new());
    let mut waiting = [(); 3].map(|()| VecDeque::new());
    let mut newest = Some(0);
    loop {
        if let Some(body) = newest.take() {
            reached[body] = true;
            touching[body].iter().for_each(|&(index, reversed)| {
                waiting[if index >= first_elastic { 0 } else { 1 + usize::from(reversed) }].push_back((index, reversed))
            });
        }
        let Some((index, reversed)) = waiting.iter_mut().find_map(VecDeque::pop_front) else { break };
        let outer = if reversed { joints[index].from.body } else { joints[index].to.body };
        if !reached[outer] {
            newest = Some(outer);
            order.push((index, reversed, false));
        }
    }
    if let Some(body) = reached.iter().position(|&is_reached| !is_reached) {
        let remedy = "add a joint to it; a body that flies or hangs on springs alone needs one of type `free`";
        return Err(Fault::new(&bodies[body].part, "no chain of joints leads from the ground to this body", remedy));
    }
    let mut is_in_tree = vec![false; joints.len()];
    order.iter().for_each(|&(index, ..)| is_in_tree[index] = true);
    order.extend((0..joints.len()).filter(|&index| !is_in_tree[index]).map(|index| (index, false, true)));
    Ok(order)
}
