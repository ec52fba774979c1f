//! The tree and its constraints as a [`Topology`] with the formulas of its data.
//!
//! With elastic bodies there are two. For inverse dynamics the accelerations of the channels are known. For forward
//! dynamics they are y + R ξ, with known y and the few unknowns ξ of each body.

use super::elastic::{Channel, Flexible, Role};
use super::link_loads::LinkLoads;
use crate::dynamics::{BlockShape, ColumnShape, Link, LinkShape, Topology};
use crate::{Builder, Kind, Spatial};
use kreisel_symbolic::{Expr, Scalar, gradient, substitute, variables};
use rustc_hash::{FxHashMap, FxHashSet};

/// The variables of one elastic body in forward dynamics.
pub(super) struct Coupling {
    /// The forces on the first channels depend on the accelerations; these are their accelerations without any force.
    pub drifts: Vec<Expr>,
    /// R, a row for each channel.
    pub factors: Vec<Vec<Expr>>,
    /// ξ
    pub unknowns: Vec<Expr>,
    /// The forces on the other channels.
    pub forces: Vec<Expr>,
    /// y
    known: Vec<Expr>,
}

impl Coupling {
    /// The variables of the channels' accelerations, with what stands for them; `with_unknowns` or at ξ = 0.
    pub fn accelerations(&self, flexible: &Flexible, with_unknowns: bool) -> Vec<(Expr, Expr)> {
        let acceleration = |c: usize| match self.known.get(c) {
            Some(&known) if with_unknowns => {
                known + Expr::sum(self.factors[c].iter().zip(&self.unknowns).map(|(&r, &x)| r * x))
            }
            Some(&known) => known,
            // Such a channel moves no mass.
            None => Expr::ZERO,
        };
        flexible.channels.iter().enumerate().map(|(c, channel)| (channel.acceleration, acceleration(c))).collect()
    }
}

impl Builder {
    /// Puts first those channels of each body that move a mass or appear in a constraint, and describes their coupling.
    pub(super) fn couplings(&mut self) -> Vec<Coupling> {
        if self.elastic.is_empty() {
            return Vec::new();
        }
        let constrained: FxHashSet<Expr> =
            variables(&substitute(&self.rows.iter().map(|row| row.rate).collect::<Vec<_>>(), self.instant()))
                .into_iter()
                .collect();
        let mut carries: Vec<bool> =
            self.tree.link_inertias().iter().map(|own| !(own.mass.is_zero() && own.tensor.trace().is_zero())).collect();
        for (index, link) in self.tree.links.iter().enumerate().skip(1).rev() {
            carries[link.parent] |=
                carries[index] || link.joint < self.joint_count || !self.joints[link.joint].freedoms.is_empty();
        }
        let (omegas, accelerations) = self.link_motions(false);
        let needed = self.carry_inwards(self.link_loads().into_iter().map(|load| -load).collect());
        let links = LinkLoads { omegas: &omegas, accelerations: &accelerations, through: &needed };
        let mut couplings = Vec::new();
        for index in 0..self.elastic.len() {
            let flexible = &self.elastic[index];
            let (mut channels, passive): (Vec<_>, Vec<_>) =
                flexible.channels.iter().cloned().partition(|channel| match channel.role {
                    Role::Momentum(_) => true,
                    Role::Marker(..) => {
                        constrained.contains(&channel.rate)
                            || flexible
                                .anchor(channel)
                                .is_some_and(|marker| carries[self.marker_link(flexible, marker)])
                    }
                    Role::Tensor(_) | Role::Coriolis(_) => false,
                });
            let (active, width) = (channels.len(), channels.len().min(flexible.body.coordinates.len()));
            let forces: Vec<Expr> =
                passive.iter().map(|channel| -self.channel_load(flexible, channel, &links)).collect();
            channels.extend(passive);
            let row = |c: usize| (0..width).map(|r| if r <= c { Expr::variable() } else { Expr::ZERO }).collect();
            let factors: Vec<Vec<Expr>> = (0..channels.len()).map(row).collect();
            let along: Vec<Expr> = (0..width)
                .map(|r| Expr::sum(factors[active..].iter().zip(&forces).map(|(row, &force)| row[r] * force)))
                .collect();
            let drifts: Vec<Expr> = (0..active).map(|_| Expr::variable()).collect();
            let known = (0..active)
                .map(|c| drifts[c] + Expr::sum(factors[c].iter().zip(&along).map(|(&r, &force)| r * force)))
                .collect();
            couplings.push(Coupling {
                drifts,
                factors,
                unknowns: (0..width).map(|_| Expr::variable()).collect(),
                forces,
                known,
            });
            self.elastic[index].channels = channels;
        }
        couplings
    }

    /// The links and their columns, with the accelerations of the channels as if they were prescribed.
    fn links(&self, rate_index: &FxHashMap<Expr, usize>) -> (Topology, Vec<Expr>) {
        let (mut topology, mut data, mut column_data) = (Topology::default(), Vec::new(), Vec::new());
        let mut loads = self.link_loads();
        let omegas = if self.elastic.is_empty() { Vec::new() } else { self.link_motions(false).0 };
        for flexible in &self.elastic {
            let link = self.tree.nodes[self.tree.site(flexible.frame()).node].link;
            loads[link] = loads[link] - self.deformation_wrench(flexible, &omegas);
        }
        let mut applied = self.applied.clone();
        for (branch, &load) in self.tree.links.iter().zip(&loads).skip(1) {
            for freedom in &self.joints[branch.joint].borrowed {
                applied.push(freedom.rate, branch.relative.column(freedom.rate).dot(load));
            }
        }
        for ((branch, inertia), load) in self.tree.links.iter().zip(self.tree.link_inertias()).zip(loads) {
            let (first, joint) = (topology.columns.len(), self.joints.get(branch.joint));
            let mut bias = if joint.is_some() { branch.bias } else { Spatial::linear(-self.gravity) };
            for freedom in joint.iter().flat_map(|joint| &joint.freedoms) {
                if freedom.kind == Kind::Modal {
                    bias = bias + branch.relative.column(freedom.rate) * freedom.acceleration;
                }
                let Some(&rate) = rate_index.get(&freedom.rate) else { continue };
                let motion = branch.relative.column(freedom.rate);
                let unit = (0..6).find(|&k| motion == Spatial::unit(k) || motion == -Spatial::unit(k));
                topology.columns.push(ColumnShape { rate, unit });
                column_data.extend(motion.entries().into_iter().chain([applied.force(freedom.rate)]));
            }
            topology.links.push(LinkShape {
                parent: branch.parent,
                columns: first..topology.columns.len(),
                ..LinkShape::default()
            });
            Link { pose: branch.relative.pose, velocity: branch.relative.velocity, bias, load, inertia }
                .write(&mut data);
        }
        data.extend(column_data);
        topology.unknown_count = rate_index.len();
        (topology, data)
    }

    /// Adds the rows, with the entries by the joints' rates and those that `of_body` makes of the entries by a body's
    /// channels, along with its share in γ. Returns all entries.
    fn add_rows(
        &mut self,
        (topology, data): (&mut Topology, &mut Vec<Expr>),
        rate_index: &FxHashMap<Expr, usize>,
        of_body: impl Fn(usize, &Flexible, &[Expr]) -> (Expr, Vec<(usize, Expr)>),
    ) -> Vec<Expr> {
        let channels: FxHashSet<Expr> =
            self.elastic.iter().flat_map(|flexible| &flexible.channels).map(|channel| channel.rate).collect();
        let mut all = Vec::new();
        for row in &self.rows {
            let at_instant = substitute(&[row.rate], self.instant())[0];
            let slopes =
                gradient(at_instant, |variable| rate_index.contains_key(&variable) || channels.contains(&variable));
            let mut entries: Vec<_> =
                slopes.iter().filter_map(|&(rate, slope)| Some((*rate_index.get(&rate)?, slope))).collect();
            let mut bias = self.coasting.of(row.rate);
            for (index, flexible) in self.elastic.iter().enumerate() {
                let slope =
                    |rate: Expr| slopes.iter().find(|slope| slope.0 == rate).map_or(Expr::ZERO, |slope| slope.1);
                let (share, more) = of_body(
                    index,
                    flexible,
                    &flexible.channels.iter().map(|channel| slope(channel.rate)).collect::<Vec<_>>(),
                );
                bias += share;
                for (rate, entry) in more.into_iter().filter(|entry| !entry.1.is_zero()) {
                    match entries.iter_mut().find(|known| known.0 == rate) {
                        Some(known) => known.1 += entry,
                        None => entries.push((rate, entry)),
                    }
                }
            }
            topology.rows.push(entries.iter().map(|entry| entry.0).collect());
            data.push(bias);
            data.extend(entries.iter().map(|entry| entry.1));
            all.extend(entries.iter().map(|entry| entry.1));
        }
        all
    }

    /// The topology with its data, and the formulas of the constraints. The data end with the force that each modal
    /// coordinate needs from the constraints, and the size of the loads in it.
    pub(super) fn inverse_topology(&mut self, rate_index: &FxHashMap<Expr, usize>) -> (Topology, Vec<Expr>, Vec<Expr>) {
        let (mut topology, mut data) = self.links(rate_index);
        let mut constraints: Vec<Expr> =
            self.rows.iter().map(|row| row.gap).chain(self.rows.iter().map(|row| row.rate)).collect();
        constraints.extend(self.add_rows((&mut topology, &mut data), rate_index, |_, flexible, slopes| {
            let sum =
                |term: &dyn Fn(usize) -> Expr| Expr::sum(slopes.iter().enumerate().map(|(c, &slope)| slope * term(c)));
            let (own, spin) = (&flexible.body.coordinates, flexible.free_spin());
            let by_mode: Vec<Expr> = (0..own.len()).map(|j| sum(&|c| flexible.channels[c].gradient[j])).collect();
            let along = |x: &[Expr]| Expr::sum(by_mode.iter().zip(x).map(|(&entry, &x)| entry * x));
            let free = own.iter().chain(spin.as_ref().map(|spin| spin.0)).map(|own| (own.acceleration, Expr::ZERO));
            let transport = along(&substitute(&flexible.material_state()[2], free));
            let entries = own.iter().map(|own| rate_index[&own.rate]).zip(by_mode.iter().copied());
            let of_spin = spin.iter().map(|(angle, turned)| (rate_index[&angle.rate], -along(turned)));
            (sum(&|c| flexible.channels[c].bias) + transport, entries.chain(of_spin).collect())
        }));
        if self.elastic.is_empty() {
            return (topology, data, constraints);
        }
        let (omegas, mut accelerations) = self.link_motions(true);
        accelerations.iter_mut().zip(self.link_gravities()).for_each(|(own, gravity)| *own = *own - gravity);
        let needed = self.inertial_wrenches(&omegas, &accelerations).into_iter().zip(self.link_loads());
        let through = self.carry_inwards(needed.map(|(inertial, load)| inertial - load).collect());
        let links = LinkLoads { omegas: &omegas, accelerations: &accelerations, through: &through };
        for flexible in &self.elastic {
            // A load counts in any mode with what it could do in the most favourable one.
            let reach = |channel: &Channel| {
                let length = kreisel_numerics::dense::norm(flexible.terms(channel).linear);
                self.channel_load(flexible, channel, &links).abs() * length
            };
            let size = Expr::sum(flexible.channels.iter().map(reach));
            let pushed = Expr::sum(flexible.pushes.iter().map(|push| push.abs()));
            let ([.., accelerations], restoring) = (flexible.material_state(), flexible.restoring_forces());
            let loads = self.modal_loads(flexible, &links).into_iter().enumerate();
            let needs: Vec<Expr> = loads.map(|(j, load)| accelerations[j] - restoring[j] + load).collect();
            data.extend(needs.iter().flat_map(|&need| [need, size + pushed]));
            // The spin's equation is that for a turn at constant Q, which keeps the mass matrix symmetric.
            if let Some((angle, turned)) = flexible.free_spin() {
                let column = topology.columns.iter().position(|column| column.rate == rate_index[&angle.rate]);
                data[topology.column_start(column.expect("a free spin has a column")) + 6] +=
                    Expr::sum(turned.iter().zip(&needs).map(|(&turned, &need)| turned * need));
            }
        }
        (topology, data, constraints)
    }

    /// The unknowns ξ follow the rates.
    pub(super) fn forward_topology(
        &mut self,
        rate_index: &FxHashMap<Expr, usize>,
        couplings: &[Coupling],
    ) -> (Topology, Vec<Expr>) {
        let (mut topology, mut data) = self.links(rate_index);
        let mut firsts = Vec::new();
        for coupling in couplings {
            firsts.push(topology.unknown_count);
            topology.unknown_count += coupling.unknowns.len();
        }
        self.add_rows((&mut topology, &mut data), rate_index, |index, flexible, slopes| {
            let sum =
                |term: &dyn Fn(usize) -> Expr| Expr::sum(slopes.iter().enumerate().map(|(c, &slope)| slope * term(c)));
            let entry = |r: usize| (firsts[index] + r, sum(&|c| couplings[index].factors[c][r]));
            (sum(&|c| flexible.channels[c].acceleration), (0..couplings[index].unknowns.len()).map(entry).collect())
        });
        for (index, (flexible, coupling)) in self.elastic.iter().zip(couplings).enumerate() {
            let site = self.tree.site(flexible.frame());
            let frame = self.tree.nodes[site.node].link;
            let mut add_columns = |of_channel: &dyn Fn(&Channel) -> Spatial<Expr>| {
                let active = flexible.channels[..coupling.drifts.len()].iter();
                let columns: Vec<_> = active.map(of_channel).collect();
                let start = data.len();
                for r in 0..coupling.unknowns.len() {
                    let terms = columns.iter().zip(&coupling.factors).map(|(&column, row)| column * row[r]);
                    data.extend(terms.fold(Spatial::ZERO, |sum, term| sum + term).entries());
                }
                start
            };
            let start = add_columns(&|channel| match channel.role {
                Role::Momentum(k) => site.pose.wrench_outwards(Spatial::unit(k)),
                _ => Spatial::ZERO,
            });
            let mut entry = frame;
            for marker in 0..flexible.anchors.len() {
                let is_its = |channel: &Channel| flexible.anchor(channel) == Some(marker);
                if flexible.channels[..coupling.drifts.len()].iter().any(is_its) {
                    let link = self.marker_link(flexible, marker);
                    let column = |channel: &Channel| {
                        if is_its(channel) {
                            self.tree.links[link].relative.column(channel.rate)
                        } else {
                            Spatial::ZERO
                        }
                    };
                    topology.links[link].moved_by = Some((index, add_columns(&column)));
                    entry = if link == frame { self.tree.links[link].parent } else { entry };
                }
            }
            topology.links[entry].enters.push(index);
            topology.blocks.push(BlockShape {
                unknowns: firsts[index]..firsts[index] + coupling.unknowns.len(),
                frame,
                coupling: start,
            });
        }
        let known =
            self.elastic.iter().zip(couplings).flat_map(|(flexible, coupling)| coupling.accelerations(flexible, false));
        (topology, substitute(&data, known))
    }
}
