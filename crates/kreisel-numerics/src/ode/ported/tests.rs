use super::held::{Held, Resolvent};
use super::panels::product;
use super::*;
use crate::ode::{Integrator, Method};

/// Two hammers on a spring, each over an anvil that is a stiff oscillator and a block.
struct Hammers {
    has_ports: bool,
    tolerance: f64,
}

const N: usize = 8;

fn hertz(depth: f64) -> f64 {
    1e7 * depth.max(0.0).powf(1.5)
}

impl System for Hammers {
    fn derivative(&mut self, t: f64, y: &[f64], rate: &mut [f64]) {
        self.held_derivative(t, y, &[hertz(y[4] - y[0]), hertz(y[6] - y[2])], rate, &mut [0.0; 2]);
    }

    fn jacobian(&mut self, t: f64, y: &[f64], matrix: &mut [f64]) {
        quotients(y, matrix, |y, rate| self.derivative(t, y, rate));
    }

    fn allowed_errors(&self, _: &[f64], allowed: &mut [f64]) {
        allowed.copy_from_slice(&[0.01, 1.0].repeat(4));
        allowed.iter_mut().for_each(|size| *size *= self.tolerance);
    }

    fn cost(&self) -> f64 {
        50.0
    }

    fn chains(&self) -> Vec<(usize, usize)> {
        vec![(0, 1), (2, 3), (4, 5), (6, 7)]
    }

    fn ports(&self) -> Option<Ports> {
        let elements = vec![[0..1, 0..1], [1..2, 1..2]];
        self.has_ports.then(|| Ports { elements, blocks: vec![vec![4, 5], vec![6, 7]] })
    }

    fn held_derivative(&mut self, _: f64, y: &[f64], ports: &[f64], rate: &mut [f64], inputs: &mut [f64]) {
        let spring = 300.0 * (y[0] - y[2]) + 1e4 * (y[0] - y[2]).powi(3);
        for (k, sign) in [-1.0, 1.0].into_iter().enumerate() {
            let (hammer, anvil) = (2 * k, 4 + 2 * k);
            let damper = 2.0 * (y[anvil + 1] - y[hammer + 1]);
            (rate[hammer], rate[anvil], inputs[k]) = (y[hammer + 1], y[anvil + 1], y[anvil] - y[hammer]);
            rate[hammer + 1] = ports[k] - 9.81 + sign * spring + damper;
            rate[anvil + 1] = -10.0 * (ports[k] + damper) - 4e6 * y[anvil] - 800.0 * y[anvil + 1];
        }
    }

    fn held_jacobian(&mut self, t: f64, y: &[f64], ports: &[f64], [matrix, loads, readings]: [&mut [f64]; 3]) {
        quotients(y, matrix, |y, rate| self.held_derivative(t, y, ports, rate, &mut [0.0; 2]));
        quotients(ports, loads, |ports, rate| self.held_derivative(t, y, ports, rate, &mut [0.0; 2]));
        quotients(y, readings, |y, inputs| self.held_derivative(t, y, ports, &mut [0.0; N], inputs));
    }

    fn element(&mut self, _: usize, inputs: &[f64], ports: &mut [f64]) {
        ports[0] = hertz(inputs[0]);
    }
}

fn quotients(x: &[f64], matrix: &mut [f64], mut function: impl FnMut(&[f64], &mut [f64])) {
    let mut base = vec![0.0; matrix.len() / x.len()];
    function(x, &mut base);
    for (j, column) in matrix.chunks_mut(base.len()).enumerate() {
        let mut moved = x.to_vec();
        moved[j] += 1e-8;
        function(&moved, column);
        column.iter_mut().zip(&base).for_each(|(entry, base)| *entry = (*entry - base) / 1e-8);
    }
}

const START: [f64; N] = [0.01, 0.0, 0.03, 0.0, 0.0, 0.0, 0.0, 0.0];

/// The hammers' heights after several blows, with a halt after each `stride`.
fn bounce(mut system: Hammers, method: Method, stride: f64) -> ([f64; 2], Statistics) {
    let (mut integrator, mut halt) = (Integrator::new(&mut system, method, 0.0, &START, 0.4), 0.0_f64);
    while halt < 0.4 {
        halt = (halt + stride).min(0.4);
        while integrator.time() < halt {
            integrator.step(&mut system, halt).unwrap();
        }
    }
    ([integrator.state()[0], integrator.state()[2]], integrator.statistics())
}

#[test]
fn impacts_come_out_as_with_the_explicit_method_on_and_off_the_ladder() {
    let (expected, _) = bounce(Hammers { has_ports: false, tolerance: 1e-12 }, Method::Explicit, 1.0);
    for (tolerance, stride) in [(1e-4, 1.0), (1e-8, 1.0), (1e-8, 1.1e-4)] {
        let (found, _) = bounce(Hammers { has_ports: true, tolerance }, Method::Implicit, stride);
        let error = crate::largest([found[0] - expected[0], found[1] - expected[1]]);
        assert!(error < 0.1 * tolerance, "{tolerance}, {stride}: {error}");
    }
}

#[test]
fn ports_save_evaluations_and_jacobians() {
    let [with, without] =
        [true, false].map(|has_ports| bounce(Hammers { has_ports, tolerance: 1e-4 }, Method::Implicit, 1.0).1);
    assert!(with.evaluations < without.evaluations && 5 * with.jacobians < without.jacobians, "{with:?} {without:?}");
}

#[test]
fn the_resolvent_solves_an_arrow() {
    let (mut system, mut random) = (Hammers { has_ports: true, tolerance: 0.0 }, fastrand::Rng::with_seed(1));
    let (mut held, mut resolvent) =
        (Held::new([N, 2, 2], system.ports().unwrap().blocks, system.chains()), Resolvent::default());
    let (shift, mut draw) = ([30.0, 20.0, -25.0], || [(); 3].map(|()| random.f64() - 0.5));
    let (right, ports, mut x) = ([(); N].map(|()| draw()), [draw(), draw()], [[0.0; 3]; N]);
    held.renew(&mut system, 0.0, &START, &[0.0; 2]);
    held.resolve(shift, &mut resolvent);
    held.solve(&resolvent, &right, &mut x);
    held.add_response(&resolvent, &right, &ports, &mut x);
    let [g, b, _] = &held.matrices;
    for (i, part) in (0..N).flat_map(|i| (0..3).map(move |part| (i, part))) {
        let terms = (0..N).map(|j| g[j * N + i] * x[j][part]).chain((0..2).map(|k| b[k * N + i] * ports[k][part]));
        let terms: Vec<f64> = terms.chain([right[i][part], -product(shift, x[i])[part]]).collect();
        assert!(terms.iter().sum::<f64>().abs() < 1e-5 * crate::largest(terms.iter().copied()), "{i}: {terms:?}");
    }
}
