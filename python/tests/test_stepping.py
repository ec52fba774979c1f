"""Stepping and batches from Python. Rust's tests cover events, loops and the methods."""

import numpy as np
import pytest
import scipy.integrate
import scipy.signal

import kreisel
from conftest import BLOCK, EXAMPLES
from kreisel import InputError, Model

OSCILLATOR = BLOCK | {
    "parameters": {"u": 1, "k": 8},
    "forces": {"f": {"type": "joint", "coordinate": "x", "value": "u*cos(0*t) - k*x"}},
    "outputs": {"force": "u - k*x"},
}


def test_a_sampled_controller_gives_the_motion_of_the_discrete_system():
    model, dt = Model(**OSCILLATOR), 0.01
    discrete = model.linearize(inputs=["u"]).to_scipy().to_discrete(dt)
    stepper, state = model.stepper(["u"], tolerance=1e-11), np.zeros(2)
    for _ in range(300):
        stepper.step(dt, u=30 * (1 - stepper["x"]) - 5 * stepper["x_dot"])
        state = discrete.A @ state + discrete.B @ [30 * (1 - state[0]) - 5 * state[1]]
    assert stepper.state == pytest.approx(state, abs=1e-10)
    assert (stepper.time, stepper.state_names) == (3, ["x", "x_dot"])
    assert stepper["force"] == pytest.approx(stepper.inputs["u"] - 8 * state[0])


def test_torques_hold_a_robot_from_a_urdf():
    model = Model.load(EXAMPLES / "arm.urdf")
    names = model.dynamics().state_names
    joints, target = names[: len(names) // 2], 0.4
    for joint in joints:
        model.set_initial(joint, target)
    dynamics = model.dynamics(joints)
    # The accelerations are linear in the torques.
    torques = np.vstack([np.zeros(len(joints)), np.eye(len(joints))])
    states = np.tile(dynamics.initial_state, (len(torques), 1))
    free, *pushed = dynamics(0, states, **dict(zip(joints, torques.T, strict=True)))[:, len(joints) :]
    holding = np.linalg.solve((pushed - free).T, -free)
    stepper = model.stepper(joints)
    stepper.step(0.2, **dict(zip(joints, holding, strict=True)))
    assert np.abs(free).max() > 1 and stepper.state == pytest.approx(dynamics.initial_state, abs=1e-9)


def test_an_input_reaches_a_wheelset_on_its_rails_that_starts_at_its_equilibrium():
    model = Model.example("wheelset")
    whole = model.simulate(0.05, start="equilibrium", tolerance=1e-8, method="implicit")
    idle, pushed = (model.stepper([list(whole)[1]], start="equilibrium", method="implicit") for _ in range(2))
    for _ in range(10):
        idle.step(0.005)
        pushed.step(0.005, **dict.fromkeys(pushed.inputs, 1000))
    assert [idle[name] for name in idle.names] == pytest.approx([whole[name][-1] for name in idle.names], 1e-4, 1e-7)
    assert pushed.state[0] > idle.state[0] + 1e-6


def test_a_batch_has_the_derivative_of_each_state_time_and_input():
    model = Model(**OSCILLATOR | {"forces": {"f": {"type": "joint", "coordinate": "x", "value": "u*t - k*x"}}})
    dynamics, random = model.dynamics(["u", "k"]), np.random.default_rng(0)
    states, t, u = random.normal(size=(5, 40, 2)), random.random(40), random.normal(size=(5, 1))
    expected = np.stack([states[..., 1], (u * t - 8 * states[..., 0]) / 2], axis=-1)
    assert dynamics(t, np.asfortranarray(states), u=u) == pytest.approx(expected, abs=1e-14)
    assert list(dynamics(2, [1, 0])) == [0, -3]
    assert dynamics(0, np.empty((0, 2))).shape == (0, 2)


def test_scipy_integrates_the_dynamics_to_the_same_end():
    model = Model.example("pendulum_on_cart")
    dynamics, own = model.dynamics(), model.simulate(1, tolerance=1e-11)
    theirs = scipy.integrate.solve_ivp(dynamics, (0, 1), dynamics.initial_state, "DOP853", rtol=1e-11, atol=1e-12)
    assert theirs.y[:, -1] == pytest.approx([own[name][-1] for name in dynamics.state_names], abs=1e-8)


def test_a_doubt_that_comes_up_in_a_step_is_a_warning():
    force = {"type": "joint", "coordinate": "x", "value": "push(t)"}
    stepper = Model(**BLOCK, tables={"push": {"points": np.eye(2)}}, forces={"f": force}).stepper()
    stepper.step(0.5)
    with pytest.warns(kreisel.ModelWarning, match="leaves the table"):
        stepper.step(1)
    stepper.step(1)


BAD = [
    (InputError, "unknown input `v`", lambda model: model.stepper(["v"])),
    (TypeError, "list of names", lambda model: model.stepper("u")),
    (InputError, "tolerance", lambda model: model.stepper(tolerance=np.nan)),
    (InputError, "unknown choice", lambda model: model.stepper(method="euler")),
    (InputError, "unknown input `k`", lambda model: model.stepper(["u"]).step(1, k=1)),
    (InputError, "`u` is NaN", lambda model: model.stepper(["u"]).step(1, u=np.nan)),
    (TypeError, "one number", lambda model: model.stepper(["u"]).step(1, u=np.ones(2))),
    (TypeError, "one number", lambda model: model.stepper(["u"]).step(1, u="1")),
    (InputError, "duration", lambda model: model.stepper().step(-1)),
    (KeyError, "did you mean `force`", lambda model: model.stepper()["forse"]),
    (InputError, r"shape \(2, 3\)", lambda model: model.dynamics()(0, np.zeros((2, 3)))),
    (InputError, r"shape \(\)", lambda model: model.dynamics()(0, 1)),
    (InputError, "NaN", lambda model: model.dynamics()(0, [0, np.nan])),
    (TypeError, "real numbers", lambda model: model.dynamics()(0, [0, 1j])),
    (TypeError, "real numbers", lambda model: model.dynamics()(0, ["0", "1"])),
    (InputError, "`t` has the shape", lambda model: model.dynamics()([0, 1, 2], np.zeros((2, 2)))),
    (InputError, "unknown input `u`", lambda model: model.dynamics()(0, [0, 0], u=1)),
    (kreisel.ComputationError, "finite", lambda model: model.dynamics()(0, [1e308, 0])),
    (InputError, "model of bodies", lambda _: Model.example("mode_coupling").stepper()),
]


@pytest.mark.parametrize(("kind", "message", "call"), BAD, ids=[own[1] for own in BAD])
def test_bad_input_raises_an_ordinary_exception(kind, message, call):
    with pytest.raises(kind, match=message):
        call(Model(**OSCILLATOR))
