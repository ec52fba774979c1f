//! Equations, rigid bodies and couplings.

use super::mesh::{Member, tidy};
use super::source::{Card, Piece, Result};
use super::{Reader, Step, with_keyword};
use kreisel_fem::{Bond, Coupling, Freedom, Property};
use kreisel_symbolic::{Mat3, Vec3};

impl<'a> Reader<'a> {
    pub(super) fn read_constraints(&mut self, cards: &[Card<'a>]) -> Result<()> {
        with_keyword(cards, &["RIGIDBODY"]).try_for_each(|card| self.read_rigid_body(card))?;
        let mut cards = cards.iter().copied();
        while let Some(card) = cards.next() {
            match card.keyword {
                "EQUATION" => self.read_equations(card)?,
                "COUPLING" => self.read_coupling(card, cards.next())?,
                "KINEMATICCOUPLING" => self.read_kinematic_coupling(card)?,
                "DISTRIBUTINGCOUPLING" => self.read_weighted_mean(card)?,
                "KINEMATIC" | "DISTRIBUTING" => {
                    return card.head.refuse(format!("{} is out of place", card.title()), "put it below a *COUPLING");
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Turns the translations of a `ROT NODE` into its body's rotations.
    pub(super) fn freedom(&self, node: usize, direction: usize) -> Freedom {
        self.rotation_nodes.get(&node).map_or((node, direction), |&reference| (reference, 3 + direction % 3))
    }

    fn read_equations(&mut self, card: Card) -> Result<()> {
        card.allow(&[])?;
        self.require_global_axes(card)?;
        let mut lines = card.lines();
        while let Some(head) = lines.next() {
            let [count] = head.split(1, "the number of terms")?;
            let count = count.label()?;
            let mut terms = Vec::new();
            while let Some(line) = ((terms.len() as u64) < count).then(|| lines.next()).flatten() {
                for term in line.fields().collect::<Vec<_>>().chunks(3) {
                    let &[nodes, direction, factor] = term else {
                        return line.refuse("each term needs a node, a degree of freedom and a factor", "complete it");
                    };
                    // A set in the first term gives one equation for each of its nodes.
                    let nodes =
                        if terms.is_empty() { self.members(Member::Node, nodes)? } else { vec![self.node(nodes)?] };
                    terms.push((nodes, direction.direction()?, factor.number()?));
                }
            }
            if terms.len() as u64 != count || terms.iter().all(|term| term.2 == 0.0) {
                return head.refuse(format!("this equation does not have {count} terms that count"), "correct it");
            }
            self.spend(64 * terms.len() * terms[0].0.len(), head)?;
            for i in 0..terms[0].0.len() {
                let term = |(nodes, direction, factor): &(Vec<usize>, usize, f64)| {
                    (self.freedom(nodes[i.min(nodes.len() - 1)], *direction), *factor)
                };
                self.structure.equations.push(terms.iter().map(term).collect());
            }
        }
        Ok(())
    }

    fn couple(&mut self, name: Piece, reference: usize, mut nodes: Vec<usize>, bond: Bond) -> Result<()> {
        tidy(&mut nodes);
        nodes.retain(|node| *node != reference && !self.rotation_nodes.contains_key(node));
        if nodes.is_empty() {
            return name.refuse(format!("{} couples no nodes", name.name()), "list nodes other than its reference");
        }
        self.structure.couplings.push(Coupling { name: self.scope.qualify(name), reference, nodes, bond });
        Ok(())
    }

    fn read_rigid_body(&mut self, card: Card) -> Result<()> {
        card.allow(&["NSET", "ELSET", "PIN NSET", "TIE NSET", "REF NODE", "ROT NODE"])?;
        let sets = ["NSET", "TIE NSET", "PIN NSET", "ELSET"].map(|kind| card.value(kind).map(|set| (kind, set)));
        let Some((_, name)) = sets.into_iter().flatten().next() else {
            return card.head.refuse("this rigid body has no nodes", "add NSET= or ELSET=");
        };
        let reference = match card.value("REF NODE") {
            Some(node) => self.node(node)?,
            None => self.structure.add_node(format!("{} (reference)", name.name()), Vec3([0.0; 3])),
        };
        if let Some(field) = card.value("ROT NODE") {
            let node = self.node(field)?;
            let is_meshed = self.structure.elements.iter().any(|element| element.nodes.contains(&node));
            self.spend(self.structure.elements.len(), field)?;
            if node == reference || is_meshed || self.rotation_nodes.insert(node, reference).is_some() {
                return field.refuse("this ROT NODE is also used elsewhere", "give the body a node of its own");
            }
        }
        for (kind, set) in sets.into_iter().flatten() {
            let nodes = match kind {
                "ELSET" => self.nodes_of(&self.members(Member::Element, set)?),
                _ => self.members(Member::Node, set)?,
            };
            self.couple(set, reference, nodes, Bond::Rigid(std::array::from_fn(|i| i < 3 || kind != "PIN NSET")))?;
        }
        Ok(())
    }

    fn read_coupling(&mut self, card: Card<'a>, next: Option<Card<'a>>) -> Result<()> {
        card.allow(&["REF NODE", "SURFACE", "CONSTRAINT NAME"])?;
        let Some(kind) = next.filter(|next| ["KINEMATIC", "DISTRIBUTING"].contains(&next.keyword)) else {
            return card.head.refuse("this coupling has no kind", "put *KINEMATIC or *DISTRIBUTING below it");
        };
        kind.allow(&["WEIGHTING METHOD=UNIFORM", "COUPLING=CONTINUUM"])?;
        let mut directions = [kind.lines().next().is_none(); 6];
        for line in kind.lines() {
            let [first, last] = line.split(1, "the first and the last degree of freedom")?;
            directions[first.directions_to(last)?].fill(true);
        }
        if directions[..3] != [true; 3] {
            self.require_global_axes(kind)?;
        }
        let (reference, name) = (self.node(card.required("REF NODE")?)?, card.required("SURFACE")?);
        let surface = self.surface(name)?.clone();
        let name = card.value("CONSTRAINT NAME").unwrap_or(name);
        if kind.keyword == "KINEMATIC" {
            return self.couple(name, reference, surface.nodes, Bond::Rigid(directions));
        } else if directions[..3] != [true; 3] {
            return kind.head.refuse("a distributing coupling must hold all three translations", "give 1, 6");
        } else if directions != [true; 6] {
            self.pinned_references.push((reference, kind.head));
        }
        if surface.faces.is_empty() {
            let message = "the nodes of this coupling are weighted by area where they cover faces, and else equally";
            self.note(kind.head, message, "for other weights, use *DISTRIBUTING COUPLING");
        }
        self.couple(name, reference, surface.nodes, Bond::Distributing)
    }

    fn read_kinematic_coupling(&mut self, card: Card) -> Result<()> {
        card.allow(&["REF NODE"])?;
        let reference = self.node(card.required("REF NODE")?)?;
        let mut held = std::collections::BTreeMap::<usize, [bool; 6]>::new();
        for line in card.lines() {
            let [nodes, first, last] = line.split(1, "nodes, and the first and last degree of freedom")?;
            let range =
                if first.is_empty() { 0..6 } else { self.require_global_axes(card).and(first.directions_to(last))? };
            for node in self.members(Member::Node, nodes)? {
                held.entry(node).or_default()[range.clone()].fill(true);
            }
        }
        let mut patterns: Vec<_> = held.values().copied().collect();
        tidy(&mut patterns);
        for pattern in patterns {
            let nodes = held.keys().copied().filter(|node| held[node] == pattern).collect();
            self.couple(card.required("REF NODE")?, reference, nodes, Bond::Rigid(pattern))?;
        }
        Ok(())
    }

    /// The reference node's translation is the weighted mean of the others'.
    fn read_weighted_mean(&mut self, card: Card<'a>) -> Result<()> {
        card.allow(&["ELSET"])?;
        let set = card.required("ELSET")?;
        let Some(&[reference]) = self.coupling_nodes.get(&self.scope.qualify(set)).map(Vec::as_slice) else {
            return set
                .refuse(format!("{} is not the set of one DCOUP3D", set.name()), "name it on that *ELEMENT card");
        };
        let mut weights = Vec::new();
        for line in card.lines() {
            let [nodes, weight] = line.split(2, "a node or a node set, and a weight")?;
            let weight = weight.number()?;
            weights.extend(self.members(Member::Node, nodes)?.into_iter().map(|node| (node, weight)));
        }
        let total: f64 = weights.iter().map(|entry| entry.1).sum();
        if total < 1e-60 {
            return card.head.refuse("the weights do not add up to more than zero", "correct them");
        }
        let points = &self.structure.points;
        let offset =
            weights.iter().fold(-points[reference], |sum, &(node, weight)| sum + points[node] * (weight / total));
        if offset.length() > 1e-4 * self.structure.size() {
            let message = "the reference node is off the weighted centre, and only Abaqus passes on the moment of that";
            if self.is_abaqus {
                return card.head.refuse(message, "use *COUPLING with *DISTRIBUTING");
            }
            self.note(card.head, message, "it is read as CalculiX does; *COUPLING keeps the moment");
        }
        for direction in 0..3 {
            let terms = weights.iter().map(|&(node, weight)| ((node, direction), -weight / total));
            self.structure.equations.push([((reference, direction), 1.0)].into_iter().chain(terms).collect());
        }
        self.pinned_references.push((reference, card.head));
        Ok(())
    }

    /// A coupling that leaves out rotations equals the full one as long as nothing acts on them.
    pub(super) fn check_pinned_references(&self, steps: &[Step]) -> Result<()> {
        if self.pinned_references.is_empty() {
            return Ok(());
        }
        let structure = &self.structure;
        let mut is_turned = vec![false; structure.points.len()];
        let given = steps.iter().flat_map(|step| step.supports.iter().chain(&step.loads.forces));
        for &((node, direction), _) in given.chain(&structure.supports).chain(structure.equations.iter().flatten()) {
            is_turned[node] |= direction >= 3;
        }
        for element in &structure.elements {
            let turns = match structure.properties[element.property] {
                Property::Beam { .. } => true,
                Property::Mass { inertia, .. } => inertia != Mat3::ZERO,
                Property::Spring { directions, .. } => directions.is_some_and(|[i, j]| i.max(j) >= 3),
                _ => false,
            };
            element.nodes.iter().for_each(|&node| is_turned[node] |= turns);
        }
        match self.pinned_references.iter().find(|entry| is_turned[entry.0]) {
            Some((node, place)) => place.refuse(
                format!("this coupling leaves out rotations of {}, which are used", structure.describe_node(*node)),
                "use *COUPLING with *DISTRIBUTING for the degrees of freedom 1 to 6",
            ),
            None => Ok(()),
        }
    }

    /// They have served their purpose, and would be reported as orphans.
    pub(super) fn drop_rotation_nodes(&mut self, steps: &mut [Step]) {
        if self.rotation_nodes.is_empty() {
            return;
        }
        let structure = &mut self.structure;
        structure.couplings.iter().for_each(|coupling| {
            coupling.nodes.iter().chain([&coupling.reference]).for_each(|node| _ = self.rotation_nodes.remove(node));
        });
        let is_kept = |node: &usize| !self.rotation_nodes.contains_key(node);
        let kept: Vec<usize> = (0..structure.points.len()).filter(is_kept).collect();
        structure.points = kept.iter().map(|&node| structure.points[node]).collect();
        structure.node_names = kept.iter().map(|&node| std::mem::take(&mut structure.node_names[node])).collect();
        structure.node_sets.values_mut().for_each(|set| set.retain(is_kept));
        let given = steps.iter_mut().flat_map(|step| step.supports.iter_mut().chain(&mut step.loads.forces));
        let freedoms = given.chain(&mut structure.supports).chain(structure.equations.iter_mut().flatten());
        freedoms
            .map(|entry| &mut entry.0.0)
            .chain(structure.node_sets.values_mut().flatten())
            .chain(structure.elements.iter_mut().flat_map(|element| &mut element.nodes))
            .chain(structure.couplings.iter_mut().flat_map(|it| it.nodes.iter_mut().chain([&mut it.reference])))
            .for_each(|node| *node = kept.partition_point(|other| other < node));
    }
}
