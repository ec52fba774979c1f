//! Every way to evaluate or differentiate a random formula gives the same numbers.

use kreisel_symbolic::*;
use std::sync::Arc;

const INPUTS: usize = 4;

/// A random straight-line program on bounded values; the last twenty are its outputs.
fn program<S: Scalar>(seed: u64, length: usize, parameter: S, inputs: &[S]) -> Vec<S> {
    let knots = vec![-1.0, -0.2, 0.3, 1.0];
    let table =
        Arc::new(Table::new("f".into(), knots, &[0.5, -0.3, 0.2, 0.9], Interpolation::Spline, Some(Outside::Linear)));
    let mut random = fastrand::Rng::with_seed(seed);
    let mut values = [&[S::ZERO, S::ONE, S::number(-0.7), parameter], inputs].concat();
    for _ in 0..length {
        let [a, b, c] = [(); 3].map(|()| values[random.usize(..values.len())]);
        let (half, positive) = (S::number(0.5), S::ONE + a * a);
        values.push(match random.usize(..12) {
            0 => (a + b) * half,
            1 => (-a - b) * half,
            2 => (a * b - c) * half,
            3 => (c - a * b) * half,
            4 => b / positive,
            5 => a.sin() * b.cos() + a.cos() * half,
            6 => positive.combine(Binary::Power, b.sin()) * half,
            7 => b.combine(Binary::Atan2, positive),
            8 => (a - S::number(0.123)).if_positive(b, c),
            9 => a.look_up(&table, 0, S::number(FREE)),
            10 => a.combine(Binary::Power, S::number(3.0)).apply(Unary::Tanh),
            _ => (half / positive).apply(Unary::NAMED[random.usize(..12)].1).sin(),
        });
    }
    values.split_off(values.len() - 20)
}

fn assert_close(actual: impl IntoIterator<Item = f64>, expected: impl IntoIterator<Item = f64>, tolerance: f64) {
    for (actual, expected) in actual.into_iter().zip(expected) {
        assert!((actual - expected).abs() < tolerance, "{actual} is not {expected}");
    }
}

const POINT: [f64; INPUTS] = [0.3, -0.8, 0.55, 0.9];

#[test]
fn plain_interpreted_and_compiled_agree_for_every_parameter() {
    for seed in 0..30 {
        let length = if seed < 3 { 20_000 } else { 200 };
        let routine = Graph::default().record(|| {
            let (parameter, inputs) = (Expr::variable(), [(); INPUTS].map(|()| Expr::variable()));
            Routine::new(Tape::new(&[parameter], &inputs, &program(seed, length, parameter, &inputs)))
        });
        for parameter in [0.4, -0.6] {
            let expected = program(seed, length, parameter, &POINT);
            let mut runner = routine.runner(&[parameter]);
            assert_close(runner.run(&POINT).to_vec(), expected.clone(), 1e-13);
            assert!(runner.compile());
            runner.run(&[0.1; INPUTS]);
            assert_close(runner.run(&POINT).to_vec(), expected, 1e-13);
        }
    }
}

#[test]
fn derivatives_agree_with_finite_differences() {
    for seed in 0..30 {
        let lane = seed as usize % INPUTS;
        let shifted = |step: f64| {
            let mut point = POINT;
            point[lane] += step;
            program(seed, 200, 0.4, &point)
        };
        let differences = shifted(1e-6).into_iter().zip(shifted(-1e-6)).map(|(a, b)| (a - b) / 2e-6);
        let seeded: Vec<_> = (0..INPUTS).map(|i| Dual::<INPUTS>::seeded(POINT[i], i)).collect();
        let exact: Vec<_> = program(seed, 200, Dual::number(0.4), &seeded).iter().map(|y| y.slopes[lane]).collect();
        assert_close(differences, exact.clone(), 1e-8);

        Graph::default().record(|| {
            let inputs = [(); INPUTS].map(|()| Expr::variable());
            let outputs = program(seed, 200, Expr::number(0.4), &inputs);
            let mut derivative = Derivative::by(inputs[lane]);
            let forward: Vec<_> = outputs.iter().map(|&y| derivative.of(y)).collect();
            let partial = |&y: &Expr| gradient(y, |x| x == inputs[lane]).first().map_or(Expr::ZERO, |entry| entry.1);
            for formulas in [forward, outputs.iter().map(partial).collect()] {
                assert_close(Tape::new(&[], &inputs, &formulas).evaluate(&[], &POINT), exact.clone(), 1e-13);
            }
        });
    }
}

#[test]
fn a_held_switch_stays_on_its_piece() {
    Graph::default().record(|| {
        let x = Expr::variable();
        let mut switches = Switches::new([x]);
        switches.watch(&[x.abs()], 0);
        let held = switches.hold(&[x.abs(), Derivative::by(x).of(x.abs())]);
        let tape = Tape::new(&[], &[x, switches.list()[0].mode], &held);
        assert_eq!(tape.evaluate(&[], &[-2.0, 1.0]), [-2.0, 1.0]);
        assert_eq!(tape.evaluate(&[], &[-2.0, FREE]), [2.0, -1.0]);
    });
}

/// Formulas rich in what the algebra rewrites: angle sums, squares, quotients and roots.
#[test]
fn simplifying_and_sharing_keep_values() {
    let mut simplified = 0;
    for seed in 0..400 {
        Graph::exact().record(|| {
            let (mut random, mut names) = (fastrand::Rng::with_seed(seed), algebra::Names::default());
            let inputs = [(); INPUTS].map(|()| Expr::variable());
            inputs
                .iter()
                .zip(["a", "b", "c", "d"])
                .for_each(|(&input, name)| names.add(input, algebra::Class::State, name, 0));
            let mut values = [&inputs[..], &[Expr::number(0.3), Expr::ONE / 3.0]].concat();
            for _ in 0..12 {
                let [a, b] = [(); 2].map(|()| {
                    values[values.len() - 1 - random.usize(..values.len()).min(random.usize(..values.len()))]
                });
                let [x, y] = [(); 2].map(|()| inputs[random.usize(..INPUTS)]);
                values.push(match random.usize(..10) {
                    0 | 1 => a * b,
                    2 => a + b * 2.0,
                    3 => a - b,
                    4 => a * (x - y + std::f64::consts::PI / f64::from(random.u8(1..7))).sin(),
                    5 => a * (x + y).cos() - b * x.sin() * y.cos(),
                    6 => a * x.cos() * x.cos() + b,
                    7 => a / (b * b + 1.0),
                    8 => (a * a).sqrt() + (x * x + 2.0).sqrt() / (x + 2.0),
                    _ => a.larger(b) * (x - 2.0).sign(),
                });
            }
            let formulas = &values[values.len() - 3..];
            let evaluate = |formulas: &[Expr]| Tape::new(&[], &inputs, formulas).evaluate(&[], &POINT);
            let terms = algebra::Algebra::new(&names).simplify(formulas);
            simplified += usize::from(terms.is_some());
            for terms in terms.into_iter().chain([algebra::share(formulas, &names).terms]) {
                assert_close(
                    evaluate(&terms.iter().map(algebra::Term::formula).collect::<Vec<_>>()),
                    evaluate(formulas),
                    1e-10,
                );
            }
        });
    }
    assert!(simplified > 350, "{simplified}");
}
