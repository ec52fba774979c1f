//! What must hold of a modal body that comes from a file.

use kreisel_numerics::dense::{Matrix, inner, symmetric_eigen};
use kreisel_symbolic::{Mat3, Vec3};
use kreisel_vibration::ModalBody;
use rustc_hash::FxHashSet;

/// Products of several larger numbers would overflow.
const LARGEST: f64 = 1e60;
/// The share of the inertia by which rounding, or another rule of integration, may make it negative.
const SLACK: f64 = 1e-3;

pub(crate) fn check(body: &ModalBody) -> Result<(), String> {
    let require = |holds: bool, otherwise: &str| if holds { Ok(()) } else { Err(otherwise.to_owned()) };
    let quadratics = || body.polynomials().filter_map(|polynomial| polynomial.quadratic.as_ref());
    let mut numbers = [&body.mass, &body.size]
        .into_iter()
        .chain(&body.moment)
        .chain(body.tensor.as_flattened())
        .chain(&body.stiffness)
        .chain(&body.damping)
        .chain(body.markers.iter().flat_map(|marker| &marker.position))
        .chain(body.polynomials().flat_map(|polynomial| &polynomial.linear))
        .chain(quadratics().chain(body.coriolis.iter().flatten()).flat_map(Matrix::entries));
    require(numbers.all(|number| number.abs() < LARGEST), "it holds a number beyond 1e60")?;
    require(body.mass * LARGEST > 1.0, "its mass is not above zero")?;
    require(body.size * LARGEST > 1.0, "its size is not above zero")?;
    require(body.stiffness.iter().all(|&stiffness| stiffness >= 0.0), "a mode's stiffness is negative")?;
    require(body.stiffness.is_sorted(), "its modes are not in the order of their stiffness")?;
    require(body.damping.iter().all(|&damping| damping >= 0.0), "a mode's damping is negative")?;
    let lacks = |matrix: &Matrix, part: usize| matrix.symmetric_and_skew()[part].largest() <= 1e-9 * matrix.largest();
    require(lacks(&Matrix::from_rows(&body.tensor), 1), "its tensor of inertia is not symmetric")?;
    require(quadratics().all(|matrix| lacks(matrix, 1)), "a matrix of second-order terms is not symmetric")?;
    require(body.coriolis.iter().flatten().all(|matrix| lacks(matrix, 0)), "a Coriolis matrix is not skew")?;
    let mut names = FxHashSet::default();
    for marker in &body.markers {
        require(!marker.name.is_empty(), "a marker has no name")?;
        require(names.insert(&marker.name), &format!("two markers have the name {:?}", marker.name))?;
    }
    let rigid = rigid_mass(body);
    require(is_positive(body, &rigid), "its mass, centre of mass and tensor of inertia belong to no real body")?;
    let couplings: Vec<&[f64]> = body.moment_change.iter().chain(&body.turn).map(|change| &change.linear[..]).collect();
    let left = Matrix::from_fn(6, 6, |i, j| rigid[(i, j)] - inner(couplings[i], couplings[j]));
    require(is_positive(body, &left), "its modes carry more mass or inertia than the whole body has")
}

fn rigid_mass(body: &ModalBody) -> Matrix {
    let lever = Mat3::crossing(Vec3(body.moment));
    Matrix::from_fn(6, 6, |i, j| match (i < 3, j < 3) {
        (true, true) => body.mass * f64::from(i == j),
        (false, true) => lever[i - 3][j],
        (true, false) => lever[j - 3][i],
        (false, false) => body.tensor[i - 3][j - 3],
    })
}

fn is_positive(body: &ModalBody, mass: &Matrix) -> bool {
    let inertia = (0..3).map(|i| body.tensor[i][i]).fold(1e-12 * body.mass * body.size * body.size, f64::max);
    let scales = [[body.mass; 3], [inertia; 3]].as_flattened().iter().map(|x| x.sqrt().recip()).collect::<Vec<_>>();
    symmetric_eigen(&mass.scaled(&scales, &scales)).is_some_and(|(values, _)| values[0] > -SLACK)
}
