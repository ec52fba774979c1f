//! From the blocks of a SID file to a modal body. What the file says twice is compared.

use super::modes::{Modes, coupling};
use super::syntax::{Block, EXPORT_AGAIN, File, Group};
use super::{J_ROWS, centrifugal_factor, coriolis, crossing, gyroscopic, tensor_entry};
use crate::Flaw;
use kreisel_numerics::dense::{Matrix, inner, norm};
use kreisel_numerics::largest;
use kreisel_symbolic::Vec3;
use kreisel_vibration::{ModalBody, ModalMarker, Quadratic, TENSOR_ENTRIES};
use std::array::from_fn;

/// Below this share of its natural unit, a factor is rounding.
const NOISE: f64 = 1e-10;
/// Above this share of their natural unit, two statements differ.
const DISAGREEMENT: f64 = 1e-3;
/// Of all nodes' second-order matrices together.
const MAX_ENTRIES: usize = 1 << 26;

struct Builder {
    n: usize,
    modes: Modes,
    /// A coordinate of this size moves the body by about its own size.
    reach: f64,
    warnings: Vec<Flaw>,
}

pub(super) fn build(file: File) -> Result<(ModalBody, Vec<Flaw>), Flaw> {
    let (File { mass, coordinates: n, .. }, blocks) = (&file, &file.body);
    refuse_what_is_lost(&file)?;
    let (moment_block, tensor_block) = (blocks.get("mdCM")?, blocks.get("J")?);
    // Where an entry of the tensor stands in J.
    let place = |entry: usize| match (tensor_block.columns, TENSOR_ENTRIES[entry]) {
        (1, _) => (J_ROWS[entry], 0),
        (_, [a, b]) => (a, b),
    };
    let (given, moment) = (tensor_block.constant(), column(moment_block));
    let tensor: [[f64; 3]; 3] = from_fn(|a| from_fn(|b| given[place(tensor_entry(a, b))]));
    if given.columns() == 3 && given.symmetric_and_skew()[1].largest() > 1e-6 * given.largest() {
        return Err(tensor_block.flaw("J is not symmetric", EXPORT_AGAIN));
    }
    let positions =
        file.nodes.iter().map(|node| Ok(Vec3(column(node.get("origin")?)))).collect::<Result<Vec<_>, Flaw>>()?;
    let [low, high] = kreisel_fem::bounds(positions.into_iter());
    // The diagonal of a box with this inertia.
    let spread = 6.0 * ((0..3).map(|a| tensor[a][a]).sum::<f64>() - 2.0 * inner(&moment, &moment) / mass) / mass;
    let size = Some(spread.max(0.0).sqrt().max((high - low).length())).filter(|size| *size > 0.0).unwrap_or(1.0);

    let modes = Modes::new(blocks.get("Me")?, blocks.get("Ke")?)?;
    let mut builder = Builder { n: *n, modes, reach: mass.sqrt() * size, warnings: file.warnings.clone() };
    let (ct, cr, oe, inertia) = (blocks.get("Ct")?, blocks.get("Cr")?, blocks.get("Oe")?, mass * size * size);
    let moment_change: [Quadratic; 3] = from_fn(|a| builder.polynomial(ct, 2, a, 1.0, mass * size));
    let turn = from_fn(|a| builder.polynomial(cr, 2, a, 1.0, inertia));
    let tensor_change: [Quadratic; 6] =
        from_fn(|k| builder.polynomial(oe, 2, k, centrifugal_factor(k).recip(), inertia));
    // With levers from a far origin, these factors and their rounding grow.
    let far = 1.0 + norm(&moment) / (mass * size);
    for a in 0..3 {
        builder.hold(moment_block, (a, 0), &moment_change[a], mass * size, "Ct")?;
    }
    for k in 0..6 {
        builder.hold(tensor_block, place(k), &tensor_change[k], inertia * far, "Oe")?;
    }
    let markers: Vec<_> = file.nodes.iter().map(|node| builder.marker(node, size)).collect::<Result<_, _>>()?;
    let mut phis = file.nodes.iter().filter_map(|node| node.find("phi"));
    if let Some(phi) = phis.find(|phi| file.has_coordinate_last && !phi.slopes.is_empty()) {
        let message =
            "files with m1(row, column, coordinate) may have the opposite sign in the first-order terms of phi";
        builder.warn(phi, message.into(), "see that a pull at this node raises the bending frequencies");
    }
    let mut stiffened = moment_change.iter().chain(markers.iter().flat_map(|marker| &marker.motion));
    let body = ModalBody {
        has_stiffening: file.claims_stiffening || stiffened.any(|polynomial| polynomial.quadratic.is_some()),
        mass: *mass,
        moment,
        tensor,
        size,
        stiffness: builder.modes.stiffness.clone(),
        damping: blocks.find("De").map_or_else(|| vec![0.0; *n], |block| builder.damping(block)),
        moment_change,
        turn,
        tensor_change,
        coriolis: builder.coriolis(cr, blocks.find("Ge"), file.has_coordinate_last),
        markers,
    };
    crate::reduced::check(&body)
        .map_err(|reason| Flaw::new(blocks.span.clone(), format!("this body is impossible: {reason}"), EXPORT_AGAIN))?;
    builder.compare_velocity_terms(&body, blocks, far);
    Ok((body, builder.warnings))
}

fn column(block: &Block) -> [f64; 3] {
    let constant = block.constant();
    from_fn(|a| constant[(a, 0)])
}

fn refuse_what_is_lost(file: &File) -> Result<(), Flaw> {
    for block in &file.body.blocks {
        if block.name == "ksigma" && !(block.constant().is_zero() && block.slopes.is_empty()) {
            return Err(block.flaw("the prestress in ksigma cannot be kept", "export the body without prestress"));
        } else if ["Me", "Ke", "De"].contains(&block.name) && !block.slopes.is_empty() {
            let message = format!("{} changes with the deformation, which cannot be kept", block.name);
            return Err(block.flaw(message, "export it with order = 0"));
        }
    }
    let curved =
        file.nodes.iter().flat_map(|node| &node.blocks).filter(|b| b.name.starts_with('p') && !b.slopes.is_empty());
    match curved.into_iter().nth(MAX_ENTRIES / (3 * file.coordinates.pow(2)).max(1)) {
        Some(block) => Err(block.flaw("too many nodes have geometric stiffness", "export fewer nodes or modes")),
        None => Ok(()),
    }
}

fn percent(share: f64) -> String {
    if share < 10.0 { format!("{:.1} %", 100.0 * share) } else { "over 1000 %".into() }
}

impl Builder {
    /// Once for each kind: a file may have thousands of nodes.
    fn warn(&mut self, block: &Block, message: String, remedy: &str) {
        if self.warnings.iter().all(|warning| warning.message != message) {
            self.warnings.push(block.flaw(message, remedy));
        }
    }

    /// That whose gradient is `factor` times a row (`fixed` = 0) or a column (2) of the block.
    fn polynomial(&mut self, block: &Block, fixed: usize, at: usize, factor: f64, unit: f64) -> Quadratic {
        let (constant, least) = (block.constant(), NOISE * unit / self.reach);
        let linear = self.modes.linear(&if fixed == 0 { constant.row(at) } else { constant.column(at).to_vec() });
        let linear = linear.iter().map(|x| if (factor * x).abs() > least { factor * x } else { 0.0 }).collect();
        let quadratic = block.slopes_at(fixed, at, self.n).and_then(|slopes| {
            let [symmetric, skew] = (self.modes.bilinear(&slopes) * factor).symmetric_and_skew();
            if block.name != "Cr" && skew.largest() > DISAGREEMENT * symmetric.largest().max(unit / self.reach.powi(2))
            {
                let message =
                    format!("the first-order terms of {} are not symmetric; their symmetric part is kept", block.name);
                self.warn(block, message, "the rest would not keep energy: check the program that wrote the file");
            }
            (symmetric.largest() * self.reach > least).then_some(symmetric)
        });
        Quadratic { linear, quadratic }
    }

    /// How far the slopes of a block's entry are from these, in its natural unit.
    fn distance(&self, block: &Block, (row, column): (usize, usize), wanted: impl Fn(usize) -> f64, unit: f64) -> f64 {
        let slope = self.modes.linear(&block.slope(row, column, self.n));
        let scale = largest(slope.iter().copied()).max(unit / self.reach);
        if block.has_slopes { largest((0..self.n).map(|l| slope[l] - wanted(l))) / scale } else { 0.0 }
    }

    fn hold(
        &self,
        block: &Block,
        place: (usize, usize),
        change: &Quadratic,
        unit: f64,
        source: &str,
    ) -> Result<(), Flaw> {
        let share = self.distance(block, place, |l| change.linear[l], unit);
        if share <= DISAGREEMENT {
            return Ok(());
        }
        let (name, row, share) = (block.name, place.0 + 1, percent(share));
        Err(block.flaw(
            format!("the first-order terms in row {row} of {name} contradict {source}, by {share}"),
            EXPORT_AGAIN,
        ))
    }

    fn marker(&mut self, node: &Group, size: f64) -> Result<ModalMarker, Flaw> {
        let (origin, blocks) = (node.get("origin")?, [(node.get("phi")?, size), (node.get("psi")?, 1.0)]);
        let motion: [Quadratic; 6] = from_fn(|k| self.polynomial(blocks[k / 3].0, 0, k % 3, 1.0, blocks[k / 3].1));
        (0..3).try_for_each(|a| self.hold(origin, (a, 0), &motion[a], size, "phi"))?;
        if let Some(axes) = node.find("AP") {
            let turning = |a: usize, b: usize, l: usize| crossing(|i| motion[3 + i].linear[l])[a][b];
            let differs =
                |k: usize| self.distance(axes, (k / 3, k % 3), |l| turning(k / 3, k % 3, l), 1.0) > DISAGREEMENT;
            if (axes.constant() - &Matrix::identity(3)).largest() > 1e-6 {
                let message =
                    "AP turns the axes of this node, and maybe of later ones; their markers get the body's axes";
                self.warn(axes, message.into(), "give the directions of joints and forces in the body's axes");
            } else if (0..9).any(differs) {
                let message = "the first-order terms of AP contradict psi, here and maybe at later nodes; psi is kept";
                self.warn(axes, message.into(), "check the program that wrote the file");
            }
        }
        Ok(ModalMarker { name: node.label.clone(), position: column(origin), motion })
    }

    fn damping(&mut self, block: &Block) -> Vec<f64> {
        let damping = self.modes.bilinear(&block.constant());
        let least = |k: usize| 1e-9 * self.modes.stiffness[k].sqrt();
        let share = coupling(&damping, |k| damping[(k, k)].abs().max(least(k)));
        let own =
            (0..self.n).map(|k| if damping[(k, k)].abs() < 1e-3 * least(k) { 0.0 } else { damping[(k, k)] }).collect();
        if share > DISAGREEMENT {
            let message =
                format!("De couples the modes, by up to {} of their own damping; that is left out", percent(share));
            self.warn(block, message, "export modal or proportional damping, and put dampers into the model");
        }
        own
    }

    /// Ge for the axis a, by (k, l). Its columns run through the coordinates for each axis, or the other way round.
    fn of_axis(&self, ge: &Matrix, a: usize, has_axis_last: bool) -> Matrix {
        self.modes.bilinear(&ge.select_columns((0..self.n).map(|l| self.column_of(l, a, has_axis_last))))
    }

    fn column_of(&self, l: usize, a: usize, has_axis_last: bool) -> usize {
        if has_axis_last { 3 * l + a } else { a * self.n + l }
    }

    /// From the slopes of Cr, or without them from Ge, in the order of columns that makes it skew.
    fn coriolis(&self, cr: &Block, ge: Option<&Block>, has_coordinate_last: bool) -> [Option<Matrix>; 3] {
        let matrices: [Option<Matrix>; 3] = match ge.filter(|_| !cr.has_slopes).map(Block::constant) {
            None => from_fn(|a| Some(self.modes.bilinear(&cr.slopes_at(2, a, self.n)?))),
            Some(ge) => {
                let [usual, other] = [has_coordinate_last, !has_coordinate_last]
                    .map(|has_axis_last| [0, 1, 2].map(|a| self.of_axis(&ge, a, has_axis_last) * 0.5));
                let rest = |all: &[Matrix; 3]| largest(all.iter().map(|each| each.symmetric_and_skew()[0].largest()));
                (if rest(&usual) <= rest(&other) + DISAGREEMENT { usual } else { other }).map(Some)
            }
        };
        matrices.map(|matrix| {
            let [_, skew] = matrix?.symmetric_and_skew();
            (skew.largest() > NOISE).then_some(skew)
        })
    }

    /// Gr and Ge follow from the kinetic energy, which is what the body keeps.
    fn compare_velocity_terms(&mut self, body: &ModalBody, blocks: &Group, far: f64) {
        let (n, remedy) = (self.n, "they matter where the body spins fast: check the program that wrote the file");
        for (name, sources) in [("Gr", "Oe and Cr"), ("Ge", "Cr")] {
            let Some(block) = blocks.find(name) else { continue };
            let given = block.constant();
            let distance = |has_axis_last: bool, b: usize| {
                if name == "Ge" {
                    let wanted = Matrix::from_fn(n, n, |k, l| coriolis(body, l, k, b));
                    return 0.5 * (self.of_axis(&given, b, has_axis_last) - &wanted).largest();
                }
                largest((0..3).flat_map(|a| {
                    let row = self
                        .modes
                        .linear(&Vec::from_iter((0..n).map(|l| given[(a, self.column_of(l, b, has_axis_last))])));
                    (0..n).map(move |l| row[l] - gyroscopic(body, l, a, b))
                })) / (self.reach * far)
            };
            let [first, second] = [false, true].map(|order| largest((0..3).map(|b| distance(order, b))));
            if first.min(second) > DISAGREEMENT {
                let share = percent(first.min(second));
                let message = format!(
                    "{name} is {share} of its natural size away from the terms that follow from {sources}, which are used"
                );
                self.warn(block, message, remedy);
            }
            if !block.slopes.is_empty() {
                self.warn(
                    block,
                    format!("the first-order terms of {name} are replaced by those that follow from {sources}"),
                    remedy,
                );
            }
        }
    }
}
