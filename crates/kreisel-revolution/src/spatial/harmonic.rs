//! How fields vary around the axis, and sets of shapes that vary alike.
//!
//! A mirror in the plane φ = 0 keeps an even field and reverses an odd one. It also reverses the odd components:
//! the displacement along φ, the rotations about r and z, and the stresses rφ and φz. So a component varies as
//!
//! |                | even field | odd field |
//! |----------------|------------|-----------|
//! | even component | cos kφ     | sin kφ    |
//! | odd component  | −sin kφ    | cos kφ    |
//!
//! and has one amplitude for both members of a pair. At k = 0, umbrella modes are even and torsion is odd.

use crate::Family;
use kreisel_fem::{Fault, Point};
use kreisel_numerics::dense::{Matrix, symmetric_pencil};
use kreisel_symbolic::{Mat3, Vec3};

/// For the displacements along r, φ and z, and the rotations about them.
pub const IS_ODD_MOTION: [bool; 6] = [false, true, false, true, false, true];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Harmonic {
    pub wave: usize,
    pub is_odd: bool,
}

impl Harmonic {
    /// The variation of an odd or even component.
    pub fn at(self, angle: f64, is_odd: bool) -> f64 {
        let phase = self.wave as f64 * angle;
        match (self.is_odd, is_odd) {
            (true, false) => phase.sin(),
            (false, true) => -phase.sin(),
            _ => phase.cos(),
        }
    }
}

/// Its rows are the directions r, φ and z at this angle.
pub fn directions_at(angle: f64) -> Mat3<f64> {
    let (sin, cos) = angle.sin_cos();
    Mat3([Vec3([cos, sin, 0.0]), Vec3([-sin, cos, 0.0]), Point::unit(2)])
}

/// A wave number with its family.
pub type Kind = (usize, Family);

pub fn kinds_up_to(highest: usize) -> impl Iterator<Item = Kind> {
    [(0, Family::Umbrella), (0, Family::Torsion)].into_iter().chain((1..=highest).map(|wave| (wave, Family::Wave)))
}

/// One for each member of a pair.
pub fn harmonics((wave, family): Kind) -> Vec<Harmonic> {
    let parities: &[bool] = match family {
        Family::Umbrella => &[false],
        Family::Torsion => &[true],
        Family::Wave => &[false, true],
    };
    parities.iter().map(|&is_odd| Harmonic { wave, is_odd }).collect()
}

/// Shapes of one kind, with a matrix for each of its harmonics. Partners stand in the same column.
pub struct Set {
    pub kind: Kind,
    pub members: Vec<Matrix>,
    /// The rising eigenvalues.
    pub values: Vec<f64>,
}

/// The mean of Xᵀ A X over the members.
pub fn mean_form(members: &[Matrix], times: &dyn Fn(&Matrix) -> Matrix) -> Matrix {
    let mut sum = Matrix::zeros(members[0].columns(), members[0].columns());
    members.iter().for_each(|x| sum.add_scaled((members.len() as f64).recip(), &x.adjoint_times(&times(x))));
    let [symmetric, _] = sum.symmetric_and_skew();
    symmetric
}

/// The products with the stiffness and the mass.
pub type Products<'a> = [&'a dyn Fn(&Matrix) -> Matrix; 2];

/// The eigenvalues and normal modes within the span of the members, with the means of their stiffnesses and masses.
pub fn normal_modes(members: &[Matrix], products: Products) -> Result<(Vec<f64>, Vec<Matrix>), Fault> {
    if members[0].columns() == 0 {
        return Ok((Vec::new(), members.to_vec()));
    }
    let [stiffness, mass] = products.map(|times| mean_form(members, times));
    // This way round, the lowest modes keep their digits beside very stiff static shapes.
    let solved = symmetric_pencil(&mass, &stiffness).filter(|(masses, _)| masses[0] > 1e-15 * masses[masses.len() - 1]);
    let (masses, vectors) = solved.ok_or_else(|| {
        Fault::new("the shapes depend on each other, or one has no mass", "give all of the body a density")
    })?;
    let factors: Vec<f64> = masses.iter().map(|mass| mass.sqrt().recip()).collect();
    let turn = vectors.scaled(&vec![1.0; masses.len()], &factors).select_columns((0..masses.len()).rev());
    Ok((masses.iter().rev().map(|mass| mass.recip()).collect(), members.iter().map(|x| x * &turn).collect()))
}

impl Set {
    pub fn new(kind: Kind, members: &[Matrix], products: Products) -> Result<Self, Fault> {
        let (values, members) = normal_modes(members, products)?;
        Ok(Self { kind, members, values })
    }
}

/// Shapes over all freedoms, sorted by wave number and then by stiffness, with partners side by side.
pub struct Basis {
    pub shapes: Matrix,
    pub harmonics: Vec<Harmonic>,
    pub values: Vec<f64>,
}

impl Basis {
    pub fn new(rows: usize, sets: &[Set]) -> Self {
        let mut order: Vec<(&Set, usize)> =
            sets.iter().flat_map(|set| (0..set.values.len()).map(move |j| (set, j))).collect();
        order.sort_by(|(a, i), (b, j)| a.kind.0.cmp(&b.kind.0).then(a.values[*i].total_cmp(&b.values[*j])));
        let mut basis = Self { shapes: Matrix::zeros(rows, 0), harmonics: Vec::new(), values: Vec::new() };
        for (set, j) in order {
            for (member, harmonic) in set.members.iter().zip(harmonics(set.kind)) {
                basis.shapes.push_column(member.column(j));
                basis.harmonics.push(harmonic);
                basis.values.push(set.values[j]);
            }
        }
        basis
    }

    /// The coordinates of the pair that holds this one, or itself at k = 0.
    pub fn pair_of(&self, j: usize) -> std::ops::Range<usize> {
        match self.harmonics[j] {
            Harmonic { wave: 0, .. } => j..j + 1,
            Harmonic { is_odd: false, .. } => j..j + 2,
            Harmonic { is_odd: true, .. } => j - 1..j + 1,
        }
    }

    /// From a component's amplitude in each shape to its value at φ = 0 for each coordinate.
    pub fn at_zero(&self, amplitudes: &[f64], is_odd: bool) -> Vec<f64> {
        let mean = |j: usize| amplitudes[self.pair_of(j)].iter().sum::<f64>() / self.pair_of(j).len() as f64;
        (0..amplitudes.len()).map(|j| if self.harmonics[j].is_odd == is_odd { mean(j) } else { 0.0 }).collect()
    }
}
