use kreisel_numerics::dense::*;

fn random(n: usize, random: &mut fastrand::Rng) -> Matrix {
    Matrix::from_fn(n, n, |_, _| 2.0 * random.f64() - 1.0)
}

/// The largest distance from one of `values` to the nearest of `others`, and the other way round.
fn distance(values: &[Complex], others: &[Complex]) -> f64 {
    let one_way = |from: &[Complex], to: &[Complex]| {
        kreisel_numerics::largest(from.iter().map(|a| to.iter().map(|b| (a - b).norm()).fold(f64::INFINITY, f64::min)))
    };
    one_way(values, others).max(one_way(others, values))
}

#[test]
fn repeated_complex_pairs_get_true_vectors() {
    let mut rng = fastrand::Rng::with_seed(1);
    for n in [2, 4, 6, 20] {
        let (half, basis) = (random(n, &mut rng), random(2 * n, &mut rng));
        let twice = Matrix::from_fn(2 * n, 2 * n, |i, j| if i % 2 == j % 2 { half[(i / 2, j / 2)] } else { 0.0 });
        for a in [Factors::new(&basis).solve(&(&twice * &basis)), twice] {
            let eigen = Eigen::new(&a).unwrap();
            let (right, left) = (a.times_complex(&eigen.right), a.adjoint().times_complex(&eigen.left));
            for (i, j) in (0..2 * n).flat_map(|i| (0..2 * n).map(move |j| (i, j))) {
                assert!((right[(i, j)] - eigen.values[j] * eigen.right[(i, j)]).norm() < 1e-11 * a.norm_1());
                assert!((left[(i, j)] - eigen.values[j].conj() * eigen.left[(i, j)]).norm() < 1e-11 * a.norm_1());
            }
        }
    }
}

#[test]
fn balancing_saves_a_graded_matrix() {
    let a = random(8, &mut fastrand::Rng::with_seed(2));
    let grades: Vec<f64> = (0..8).map(|i| 1e4_f64.powi(i)).collect();
    let mut graded = a.scaled(&grades, &grades.iter().map(|grade| 1.0 / grade).collect::<Vec<_>>());
    balance(&mut graded);
    assert!(distance(&eigenvalues(&graded).unwrap(), &eigenvalues(&a).unwrap()) < 1e-12);
}

#[test]
fn a_batch_agrees_with_single_solutions_whatever_its_neighbours() {
    let mut rng = fastrand::Rng::with_seed(3);
    for n in (0..12).chain([28, 45]) {
        let mut matrices: Vec<Matrix> = (0..4).map(|_| random(n, &mut rng)).collect();
        matrices.push(Matrix::from_fn(n, n, |i, j| f64::from(i == (j + 1) % n)));
        matrices.push(Matrix::from_fn(n, n, |i, j| if i / 3 == j / 3 { rng.f64() } else { 0.0 }));
        matrices.extend([Matrix::zeros(n, n), matrices[0].symmetric_and_skew()[1].clone()]);
        let together = batch_eigenvalues(&matrices.iter().collect::<Vec<_>>());
        for (matrix, values) in matrices.iter().zip(together) {
            assert_eq!(values, batch_eigenvalues(&[matrix])[0]);
            assert!(distance(&values.unwrap(), &eigenvalues(matrix).unwrap()) < 1e-11, "{n}");
        }
    }
    assert_eq!(batch_eigenvalues(&[&Matrix::from_rows(&[[f64::NAN]])]), [None]);
}

#[test]
fn the_exponential_turns_and_keeps_slow_decay_beside_stiff() {
    let turned = exponential(&Matrix::from_rows(&[[0.0, -100.0], [100.0, 0.0]]));
    assert!((turned[(0, 0)] - 100_f64.cos()).abs() < 1e-13 && (turned[(1, 0)] - 100_f64.sin()).abs() < 1e-13);
    let decayed = exponential(&Matrix::from_rows(&[[-1.0, 0.0], [0.0, -1e12]]));
    assert!((decayed[(0, 0)] - (-1_f64).exp()).abs() < 1e-14 && decayed[(1, 1)].abs() < 1e-15);
}

#[test]
fn the_resolvent_agrees_with_direct_solutions() {
    let mut rng = fastrand::Rng::with_seed(4);
    for (n, block) in [(1, 1), (2, 2), (9, 3), (70, 70), (300, 300)] {
        let full = random(n, &mut rng);
        let a = Matrix::from_fn(n, n, |i, j| if i / block == j / block { full[(i, j)] } else { 0.0 });
        let b: Vec<f64> = (0..n).map(|i| if i < block { rng.f64() } else { 0.0 }).collect();
        let (c, points) =
            (Matrix::from_fn(3, n, |_, _| rng.f64()), [0.1, 1.0, 30.0].map(|omega| Complex::new(0.0, omega)));
        for (s, outputs) in points.iter().zip(Resolvent::new(&a, &b, &c).at(&points)) {
            let mut shifted = a.complex() * -1.0;
            shifted.add_to_diagonal(*s);
            let x = Factors::new(&shifted).solve_vector(&b.iter().map(Complex::from).collect::<Vec<_>>());
            assert!(c.complex().times(&x).iter().zip(outputs.unwrap()).all(|(a, b)| (a - b).norm() < 1e-9), "{n}");
        }
    }
}

/// Above 128 rows faer divides and conquers.
#[test]
fn large_decompositions_are_accurate_at_any_scale() {
    let n = 140;
    let [even, _] = random(n, &mut fastrand::Rng::with_seed(3)).symmetric_and_skew();
    for scale in [1e-20, 1e-9, 1.0, 1e14] {
        let a = even.clone() * scale;
        let (values, vectors) = symmetric_eigen(&a).unwrap();
        let error = &vectors.scaled(&vec![1.0; n], &values) * &vectors.adjoint() - &a;
        assert!(error.largest() < 1e-13 * scale, "{scale:e}");
        let svd = f64::svd(&a).unwrap();
        let error = &svd.u.scaled(&vec![1.0; n], &svd.values) * &svd.v.adjoint() - &a;
        assert!(error.largest() < 1e-12 * scale, "{scale:e}");
    }
}
