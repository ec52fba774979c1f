//! The rigid motions that nothing resists.
//!
//! They are found from the geometry, piece by piece, and not from small eigenvalues: a soft spring is a spring, and
//! a slender beam no mechanism. Only for given matrices, which tell nothing else, do the forces decide.

use crate::elimination::Elimination;
use crate::freedoms::{lever, rigid_row};
use crate::part::relative_forces;
use crate::{DIRECTIONS, Fault, Field, Freedom, Part, Point, Property, Structure, bounds, describe};
use kreisel_numerics::dense::{Echelon, Matrix, norm};
use kreisel_numerics::sparse::Symmetric;
use kreisel_numerics::{add_scaled, dot, largest};
use kreisel_symbolic::{Mat3, Vec3};

const MAX_FREE_MOTIONS: usize = 120;
/// A rigid motion of unit size is free if it strains no support or spring by more.
const SLACK: f64 = 1e-9;

pub(crate) struct FreeMotions {
    /// Over the unknowns, and orthonormal in the mass.
    pub shapes: Matrix,
    /// The same as the entries of a [`Field`] of displacements, in their pieces.
    pub fields: Matrix,
    pub names: Vec<String>,
    /// A node of a piece that can move, where the part has several pieces.
    pub loose_node: Option<usize>,
    /// Whether nothing at all leads to the frame.
    pub is_floating: bool,
}

/// Nodes that hang together.
struct Piece {
    numbers: Vec<usize>,
    centre: Point,
    size: f64,
    /// For each of the six rigid motions, by how much it strains what holds the piece.
    strains: Vec<[f64; 6]>,
}

/// For each node the first node of its piece.
fn first_nodes(structure: &Structure, equations: &[Vec<(Freedom, f64)>]) -> Vec<usize> {
    fn root(parents: &mut [usize], mut node: usize) -> usize {
        while parents[node] != node {
            parents[node] = parents[parents[node]];
            node = parents[node];
        }
        node
    }
    let mut parents: Vec<usize> = (0..structure.points.len()).collect();
    let mut join = |a: usize, b: usize| {
        let (a, b) = (root(&mut parents, a), root(&mut parents, b));
        parents[a.max(b)] = a.min(b);
    };
    structure.elements.iter().flat_map(|element| element.nodes.windows(2)).for_each(|pair| join(pair[0], pair[1]));
    structure.couplings.iter().for_each(|bond| bond.nodes.iter().for_each(|&node| join(node, bond.reference)));
    structure
        .equations
        .iter()
        .chain(equations)
        .flat_map(|terms| terms.windows(2))
        .for_each(|pair| join(pair[0].0.0, pair[1].0.0));
    if let Some(given) = &structure.given {
        let linking = given.stiffness.entries().filter(|entry| entry.2 != 0.0);
        linking.for_each(|(i, j, _)| join(given.freedoms[i].0, given.freedoms[j].0));
    }
    (0..structure.points.len()).map(|node| root(&mut parents, node)).collect()
}

/// The pieces, and the index of each freedom's piece.
fn pieces(part: &Part, equations: &[Vec<(Freedom, f64)>]) -> (Vec<Piece>, Vec<usize>) {
    let firsts = first_nodes(&part.structure, equations);
    let (mut indices, mut lists) = (vec![None; firsts.len()], Vec::<Vec<usize>>::new());
    let mut enter = |number: usize| {
        let index = *indices[firsts[part.freedom(number).0]].get_or_insert_with(|| {
            lists.push(Vec::new());
            lists.len() - 1
        });
        lists[index].push(number);
        index
    };
    let piece_of = (0..part.freedom_count()).map(&mut enter).collect();
    let piece = |numbers: Vec<usize>| {
        let [low, high] = bounds(numbers.iter().map(|&number| part.structure.points[part.freedom(number).0]));
        let size = Some((high - low).length()).filter(|size| *size > 0.0).unwrap_or(1.0);
        Piece { numbers, centre: (low + high) * 0.5, size, strains: Vec::new() }
    };
    (lists.into_iter().map(piece).collect(), piece_of)
}

impl FreeMotions {
    /// `mass` is over the unknowns, and `grounded` are the numbers of freedoms with a further spring to the frame.
    pub fn new(
        part: &Part,
        map: &Elimination,
        mass: &Symmetric,
        equations: &[Vec<(Freedom, f64)>],
        grounded: &[usize],
    ) -> Result<Self, Fault> {
        let (structure, (mut pieces, piece_of)) = (&part.structure, pieces(part, equations));
        let levers: Vec<f64> =
            (0..piece_of.len()).map(|i| lever(part.freedom(i).1, pieces[piece_of[i]].size)).collect();
        let row = |number: usize| {
            let ((node, direction), piece) = (part.freedom(number), &pieces[piece_of[number]]);
            rigid_row((structure.points[node] - piece.centre) * piece.size.recip(), direction)
                .map(|x| x / levers[number])
        };
        let motions = Matrix::from_rows(&(0..piece_of.len()).map(row).collect::<Vec<_>>());
        strains(part, map, &motions, &levers, grounded, |number, strain| {
            if largest(strain) > SLACK {
                pieces[piece_of[number]].strains.push(strain);
            }
        })?;
        pieces.retain(|piece| piece.numbers.iter().any(|&number| part.freedoms.is_carried[number]));

        let mut free = Self {
            shapes: Matrix::zeros(map.unknowns.len(), 0),
            fields: Matrix::zeros(12, 0),
            names: Vec::new(),
            loose_node: None,
            is_floating: pieces.iter().all(|piece| piece.strains.is_empty()),
        };
        for piece in &pieces {
            let strains = Matrix::from_fn(piece.strains.len(), 6, |i, j| piece.strains[i][j]);
            let allowed = Echelon::of(strains, 6, SLACK).null_space();
            let carried: Vec<usize> = piece.numbers.iter().copied().filter(|&i| part.freedoms.is_carried[i]).collect();
            let (seen, node) = (&motions.select_rows(&carried) * &allowed, part.freedom(carried[0]).0);
            for k in
                moving_columns(Matrix::from_fn(seen.rows(), seen.columns(), |i, j| seen[(i, j)] * levers[carried[i]]))
            {
                let mut name = piece.name(allowed.column(k));
                if pieces.len() > 1 {
                    name += &format!(" of the piece with {}", structure.describe_node(node));
                    free.loose_node.get_or_insert(node);
                }
                if free.names.len() == MAX_FREE_MOTIONS {
                    return Err(Fault::new(
                        format!(
                            "the part falls into {} pieces, such as that with {}",
                            pieces.len(),
                            structure.describe_node(node)
                        ),
                        "merge the nodes where its elements meet",
                    ));
                }
                let (motion, own) = (motions.times(allowed.column(k)), piece_of[carried[0]]);
                let shape = map.unknowns.iter().map(|&i| if piece_of[i] == own { motion[i] } else { 0.0 }).collect();
                free.push(shape, piece.field(allowed.column(k)).entries(), name, mass)?;
            }
        }
        Ok(free)
    }

    fn push(&mut self, mut shape: Vec<f64>, mut field: [f64; 12], name: String, mass: &Symmetric) -> Result<(), Fault> {
        let scale: f64 = mass.diagonal().iter().zip(&shape).map(|(mass, x)| mass * x * x).sum();
        let momentum = |shape: &[f64]| mass.times(&Matrix::from_columns(shape.len(), [shape]));
        for _ in 0..2 {
            let parts = self.shapes.adjoint_times(&momentum(&shape));
            add_scaled(&mut shape, -1.0, &self.shapes.times(parts.entries()));
            add_scaled(&mut field, -1.0, &self.fields.times(parts.entries()));
        }
        let inertia = dot(&shape, momentum(&shape).entries());
        if inertia <= 1e-18 * scale {
            return Err(Fault::new(
                format!("nothing holds the {name}, and it moves no mass"),
                "add a support, or a density",
            ));
        }
        self.shapes.push_column(&shape.iter().map(|x| x / inertia.sqrt()).collect::<Vec<_>>());
        self.fields.push_column(&field.map(|x| x / inertia.sqrt()));
        self.names.push(name);
        Ok(())
    }
}

/// Hands over a freedom's number with a strain that the six rigid motions cause there.
fn strains(
    part: &Part,
    map: &Elimination,
    motions: &Matrix,
    levers: &[f64],
    grounded: &[usize],
    mut take: impl FnMut(usize, [f64; 6]),
) -> Result<(), Fault> {
    let row = |matrix: &Matrix, i: usize, factor: f64| std::array::from_fn(|j| matrix[(i, j)] * factor);
    let gaps = map.expand(&motions.select_rows(&map.unknowns)) - motions;
    (0..levers.len()).filter(|&i| part.freedoms.is_carried[i]).for_each(|i| take(i, row(&gaps, i, levers[i])));
    grounded.iter().for_each(|&i| take(i, row(motions, i, levers[i])));
    let structure = &part.structure;
    for element in
        structure.elements.iter().filter(|it| matches!(structure.properties[it.property], Property::Spring { .. }))
    {
        let (stiffness, numbers) =
            (structure.place(element)?.stiffness(), part.numbers(&structure.freedoms_of(element)));
        let forces = &stiffness * &motions.select_rows(&numbers);
        if !stiffness.is_zero() {
            (0..numbers.len())
                .for_each(|i| take(numbers[i], row(&forces, i, levers[numbers[i]] / stiffness.largest())));
        }
    }
    if let Some(given) = &structure.given {
        let numbers = part.numbers(&given.freedoms);
        let forces = relative_forces(&given.stiffness, &motions.select_rows(&numbers), |i| levers[numbers[i]]);
        // Most rows lead nowhere near the frame, and show to how many digits the matrix was written.
        let mut sizes: Vec<f64> = (0..numbers.len()).map(|i| largest(forces.row(i))).collect();
        sizes.sort_by(f64::total_cmp);
        let noise = (100.0 * sizes.get(sizes.len() * 3 / 4).unwrap_or(&0.0)).clamp(1e-12, 1e-5);
        (0..numbers.len()).for_each(|i| take(numbers[i], row(&forces, i, SLACK / noise)));
    }
    Ok(())
}

/// The columns that add something to those before them. A turn of bars about their own line does not, for example.
fn moving_columns(motions: Matrix) -> Vec<usize> {
    let (mut basis, least) = (Vec::<Vec<f64>>::new(), SLACK * (motions.rows() as f64).sqrt());
    let mut moves = |&j: &usize| {
        let mut motion = motions.column(j).to_vec();
        for other in basis.iter().chain(&basis) {
            let part = dot(other, &motion);
            add_scaled(&mut motion, -part, other);
        }
        let length = norm(&motion);
        basis.extend((length > least).then(|| motion.iter().map(|x| x / length).collect()));
        length > least
    };
    (0..motions.columns()).filter(&mut moves).collect()
}

impl Piece {
    fn shift_and_turn(&self, motion: &[f64]) -> [Point; 2] {
        [Vec3([motion[0], motion[1], motion[2]]), Vec3([motion[3], motion[4], motion[5]]) * self.size.recip()]
    }

    fn field(&self, motion: &[f64]) -> Field {
        let [shift, turn] = self.shift_and_turn(motion);
        Field { uniform: shift - turn.cross(self.centre), gradient: Mat3::crossing(turn) }
    }

    fn name(&self, motion: &[f64]) -> String {
        let axis = |direction: Point| match direction.normalised().0.iter().position(|x| x.abs() > 1.0 - 1e-12) {
            Some(axis) => DIRECTIONS[axis].to_string(),
            None => describe(direction.normalised()),
        };
        match self.shift_and_turn(motion) {
            [shift, turn] if turn.length() * self.size <= SLACK * shift.length() => {
                format!("translation along {}", axis(shift))
            }
            [_, turn] => format!("rotation about {}", axis(turn)),
        }
    }
}
