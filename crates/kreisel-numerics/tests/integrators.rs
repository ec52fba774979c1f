//! The integrators against closed forms.

use kreisel_numerics::ode::{Integrator, Method, Stall, System};

/// x'' + damping x' + stiffness x = force, which stops where x exceeds `ceiling`.
#[derive(Clone, Copy)]
struct Oscillator {
    stiffness: f64,
    damping: f64,
    force: f64,
    ceiling: Option<f64>,
    tolerance: f64,
}

const FREE: Oscillator = Oscillator { stiffness: 1.0, damping: 0.0, force: 0.0, ceiling: None, tolerance: 1e-9 };

impl System for Oscillator {
    fn derivative(&mut self, _: f64, y: &[f64], rate: &mut [f64]) {
        rate.copy_from_slice(&[y[1], self.force - self.stiffness * y[0] - self.damping * y[1]]);
    }

    fn jacobian(&mut self, _: f64, _: &[f64], matrix: &mut [f64]) {
        matrix.copy_from_slice(&[0.0, -self.stiffness, 1.0, -self.damping]);
    }

    fn allowed_errors(&self, _: &[f64], allowed: &mut [f64]) {
        allowed.fill(self.tolerance);
    }

    fn cost(&self) -> f64 {
        50.0
    }

    fn guard_count(&self) -> usize {
        self.ceiling.iter().count()
    }

    fn guards(&mut self, _: f64, y: &[f64], guards: &mut [f64]) {
        guards.iter_mut().zip(self.ceiling).for_each(|(guard, ceiling)| *guard = ceiling - y[0]);
    }
}

fn run(mut system: Oscillator, method: Method, start: [f64; 2], until: f64) -> Result<Integrator, Stall> {
    let mut integrator = Integrator::new(&mut system, method, 0.0, &start, until);
    while integrator.time() < until && !integrator.step(&mut system, until)? {}
    Ok(integrator)
}

#[test]
fn steps_and_dense_output_follow_the_tolerance() {
    for method in [Method::Explicit, Method::Implicit] {
        for tolerance in [1e-5, 1e-8, 1e-11] {
            let mut system = Oscillator { tolerance, ..FREE };
            let mut integrator = Integrator::new(&mut system, method, 0.0, &[1.0, 0.0], 10.0);
            while integrator.time() < 10.0 {
                let (before, mut y) = (integrator.time(), [0.0; 2]);
                integrator.step(&mut system, 10.0).unwrap();
                let t = 0.7 * before + 0.3 * integrator.time();
                integrator.interpolate(&mut system, t, &mut y);
                assert!((y[0] - t.cos()).abs() < 20.0 * tolerance, "{method:?} at {tolerance}: {}", y[0] - t.cos());
            }
        }
    }
}

#[test]
fn the_automatic_choice_is_implicit_only_where_the_problem_is_stiff() {
    // The eigenvalues are −1 and −10⁶.
    let stiff = Oscillator { stiffness: 1e6, damping: 1e6 + 1.0, ..FREE };
    let integrator = run(stiff, Method::Automatic, [1.0, -1.0], 5.0).unwrap();
    assert!((integrator.state()[0] - (-5_f64).exp()).abs() < 1e-8);
    assert!(integrator.statistics().steps < 1000, "{:?}", integrator.statistics());
    assert_eq!(run(FREE, Method::Automatic, [1.0, 0.0], 500.0).unwrap().statistics().implicit_steps, 0);
}

#[test]
fn a_grazing_event_inside_a_long_step_is_found() {
    // A throw that peaks at 0.5 m.
    let throw = Oscillator { stiffness: 0.0, force: -1.0, ceiling: Some(0.5 - 5e-7), ..FREE };
    for method in [Method::Explicit, Method::Implicit] {
        let integrator = run(throw, method, [0.0, 1.0], 7.0).unwrap();
        assert!((integrator.time() - 0.999).abs() < 1e-10, "{}", integrator.time());
    }
}

#[test]
fn a_derivative_that_is_no_number_stalls() {
    let stall = run(Oscillator { force: f64::NAN, ..FREE }, Method::Automatic, [0.0; 2], 1.0).err();
    assert_eq!(stall, Some(Stall::NotFinite(1)));
}
