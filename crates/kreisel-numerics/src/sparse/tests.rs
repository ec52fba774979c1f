//! The symmetric solvers against dense algebra and closed forms.

use super::{Eigenpairs, Failure, Ldlt, Ordering, Pencil, Symmetric, Wanted};
use crate::dense::{Matrix, symmetric_eigen};
use std::f64::consts::PI;
use std::sync::Arc;

fn dense(matrix: &Symmetric) -> Matrix {
    let mut dense = Matrix::zeros(matrix.size(), matrix.size());
    matrix.entries().for_each(|(i, j, value)| (dense[(i, j)], dense[(j, i)]) = (value, value));
    dense
}

fn noise(rows: usize, columns: usize, random: &mut fastrand::Rng) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| random.f64() - 0.5)
}

fn diagonal(entries: impl Iterator<Item = f64>) -> Symmetric {
    let entries: Vec<_> = entries.enumerate().map(|(i, value)| (i, i, value)).collect();
    Symmetric::new(entries.len(), entries)
}

fn ones(n: usize) -> Symmetric {
    diagonal((0..n).map(|_| 1.0))
}

fn springs(n: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Symmetric {
    Symmetric::new(n, pairs.flat_map(|(a, b)| [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0)]))
}

/// A free cubic lattice of unit springs and masses, with its null vector and its other eigenvalues.
fn lattice(side: usize) -> (Symmetric, Matrix, Vec<f64>) {
    let (n, strides) = (side.pow(3), [1, side, side * side]);
    let pairs = (0..n).flat_map(|i| strides.into_iter().filter(move |s| i / s % side > 0).map(move |s| (i, i - s)));
    let value = |i: usize| strides.iter().map(|s| 2.0 - 2.0 * (PI * (i / s % side) as f64 / side as f64).cos()).sum();
    let mut values: Vec<f64> = (1..n).map(value).collect();
    values.sort_by(f64::total_cmp);
    (springs(n, pairs), Matrix::from_fn(n, 1, |_, _| (n as f64).sqrt().recip()), values)
}

fn lowest(
    stiffness: &Symmetric,
    mass: &Symmetric,
    null: Option<&Matrix>,
    wanted: Wanted,
) -> Result<Eigenpairs, Failure> {
    let none = Matrix::zeros(mass.size(), 0);
    Pencil::new(stiffness, mass, null.unwrap_or(&none), u64::MAX)?.lowest(wanted, true)
}

#[track_caller]
fn check(pairs: &Eigenpairs, mass: &Symmetric, expected: &[f64]) {
    assert_eq!(pairs.values.len(), expected.len());
    assert!(
        pairs.values.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-9),
        "{:?}\n{expected:?}",
        pairs.values
    );
    let products = pairs.vectors.adjoint_times(&mass.times(&pairs.vectors));
    assert!((products - &Matrix::identity(expected.len())).largest() < 1e-8);
    assert!(pairs.residuals.iter().all(|residual| *residual < 1e-7));
}

#[test]
fn products_factors_and_inertia_match_dense_ones() {
    let mut random = fastrand::Rng::with_seed(1);
    for nodes in [1, 2, 9, 70] {
        let n = 3 * nodes;
        let mut block = |node: usize| [node, random.usize(..nodes)].iter().flat_map(|k| 3 * k..3 * k + 3).collect();
        let blocks: Vec<Vec<usize>> = (0..nodes).map(&mut block).collect();
        let (mut sparse, mut full) = (Symmetric::with_blocks(n, &blocks), Matrix::zeros(n, n));
        for indices in &blocks {
            let [block, _] = noise(6, 6, &mut random).symmetric_and_skew();
            sparse.add_block(indices, &block);
            (0..36).for_each(|k| full[(indices[k / 6], indices[k % 6])] += block[(k / 6, k % 6)]);
        }
        let sparse = sparse.plus(0.4, &ones(n));
        full.add_to_diagonal(0.4);
        let factor = Ldlt::new(&Arc::new(Ordering::new(&sparse).unwrap()), &[(1.0, &sparse)], &[], None).unwrap();
        assert_eq!(factor.negative_count(), symmetric_eigen(&full).unwrap().0.partition_point(|value| *value < 0.0));
        for columns in [1, 5, 37] {
            let x = noise(n, columns, &mut random);
            assert!((sparse.times(&x) - &(&full * &x)).largest() < 1e-13);
            assert!((&full * &factor.solve(&x) - &x).largest() < 1e-8);
        }

        let size = n / 2 + 1;
        let row = |i: usize| match random.usize(..5) {
            0 => Vec::new(),
            1 => vec![(random.usize(..size), 0.5), (random.usize(..size), -2.0)],
            _ => vec![(i / 2, 1.5)],
        };
        let (rows, mut map): (Vec<_>, _) = ((0..n).map(row).collect(), Matrix::zeros(n, size));
        rows.iter().enumerate().for_each(|(i, row)| row.iter().for_each(|&(j, value)| map[(i, j)] += value));
        let projected = sparse.congruent(size, |i| &rows[i], usize::MAX).unwrap();
        assert!((dense(&projected) - &map.adjoint_times(&(&full * &map))).largest() < 1e-12);
    }
}

#[test]
fn a_free_lattice_has_all_its_repeated_eigenvalues() {
    for (side, count) in [(2, 7), (4, 30), (11, 1), (11, 25), (8, 70)] {
        let (stiffness, null, values) = lattice(side);
        let mass = ones(stiffness.size());
        check(&lowest(&stiffness, &mass, Some(&null), Wanted::Count(count)).unwrap(), &mass, &values[..count]);
        let limit = 1.001 * values[count - 1];
        let below = &values[..values.partition_point(|value| *value < limit)];
        check(&lowest(&stiffness, &mass, Some(&null), Wanted::Below(limit)).unwrap(), &mass, below);
    }
}

#[test]
fn the_inertia_finds_more_copies_than_a_block_holds() {
    let values = || (0..900).map(|i| if i < 50 { 1.0 } else { 1.5 + f64::from(i / 30) });
    let (stiffness, mass) = (diagonal(values()), ones(900));
    for wanted in [Wanted::Count(20), Wanted::Count(60), Wanted::Below(2.0)] {
        let count = if let Wanted::Count(count) = wanted { count } else { 50 };
        check(&lowest(&stiffness, &mass, None, wanted).unwrap(), &mass, &values().take(count).collect::<Vec<_>>());
    }
}

#[test]
fn a_dense_cluster_converges_through_restarts() {
    let values = || (0..800).map(|i| 1.0 + 2e-3 * f64::from(i));
    let pairs = lowest(&diagonal(values()), &ones(800), None, Wanted::Count(10)).unwrap();
    check(&pairs, &ones(800), &values().take(10).collect::<Vec<_>>());
}

/// A chain, held at one end, in which few points have mass.
#[test]
fn a_semidefinite_mass_gives_only_finite_eigenvalues() {
    for (masses, between, count) in [(3, 2, 10), (5, 100, 10), (200, 3, 12)] {
        let n = masses * between;
        let stiffness = springs(n, (1..n).map(|i| (i, i - 1))).plus(1.0, &Symmetric::new(n, [(0, 0, 1.0)]));
        let mass = diagonal((1..=n).map(|i| f64::from(i % between == 0)));
        let value = |k: usize| (2.0 * (PI * (k as f64 + 0.5) / (2 * masses + 1) as f64).sin()).powi(2) / between as f64;
        let expected: Vec<f64> = (0..masses.min(count)).map(value).collect();
        check(&lowest(&stiffness, &mass, None, Wanted::Count(count)).unwrap(), &mass, &expected);
    }
}

#[test]
fn negative_and_widely_spread_eigenvalues_are_found() {
    let (stiffness, _, values) = lattice(8);
    let mass = ones(stiffness.size());
    for shift in [0.01, 1.0] {
        let expected: Vec<f64> = [0.0].iter().chain(&values[..11]).map(|value| value - shift).collect();
        check(&lowest(&stiffness.plus(-shift, &mass), &mass, None, Wanted::Count(12)).unwrap(), &mass, &expected);
    }
    let spread = || (0..512).map(|i| if i < 3 { 1e-10 * f64::from(i + 1) } else { f64::from(i * i) });
    check(
        &lowest(&diagonal(spread()), &mass, None, Wanted::Count(9)).unwrap(),
        &mass,
        &spread().take(9).collect::<Vec<_>>(),
    );
}

#[test]
fn what_cannot_be_solved_is_refused() {
    let (stiffness, null, _) = lattice(8);
    let (mass, none) = (ones(512), Matrix::zeros(512, 0));
    let solve = |stiffness: &Symmetric| Pencil::new(stiffness, &mass, &none, u64::MAX)?.solve(&null);
    assert!(matches!(solve(&stiffness), Err(Failure::Singular(_))));
    assert_eq!(solve(&diagonal((0..512).map(|i| f64::from(i != 77)))), Err(Failure::Singular(77)));
    assert_eq!(solve(&diagonal((0..512).map(|i| f64::from(i != 77) - 0.5))), Err(Failure::Indefinite(77)));
    assert!(matches!(Pencil::new(&stiffness, &mass, &null, 50_000), Err(Failure::Memory(50_001..))));
    let (empty, nothing) = (ones(0), Matrix::zeros(0, 0));
    assert!(Pencil::new(&empty, &empty, &nothing, 1000).unwrap().solve(&Matrix::zeros(0, 2)).is_ok());
}

#[test]
fn threads_do_not_change_a_bit() {
    let (stiffness, null, _) = lattice(17);
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| lowest(&stiffness, &ones(stiffness.size()), Some(&null), Wanted::Count(6)).unwrap())
    };
    let (one, three) = (on(1), on(3));
    assert!(one.values == three.values && one.vectors == three.vectors);
}
