"""The tutorials run, and find what their texts say."""

import runpy

import matplotlib.pyplot as plt
import pytest

from conftest import ROOT


def run(name):
    names = runpy.run_path(ROOT / "tutorials" / f"{name}.py")
    plt.close("all")
    return names


def test_from_equations_to_stability():
    found = run("equations_to_stability")
    assert str(found["least_spring"]) == "g*l*m"
    assert found["scan"].json["boundaries"][0]["value"] == pytest.approx(9.81 * 0.6 * 0.5, rel=1e-6)
    assert abs(found["stepper"].state).max() < 1e-2


def test_brake_squeal():
    found = run("brake_squeal")
    assert found["squeal"]["real"] > 0 and 2500 < found["squeal"]["frequency_hz"] < 3500
    assert found["onset"]["kind"] == "flutter" and 0 < found["chart"].json["unstable_share"] < 1
    assert found["onsets"][0] == pytest.approx(found["onset"]["value"], rel=1e-6)
    assert found["onsets"][0] < found["onsets"][1] < found["onsets"][2]


def test_the_coach():
    found = run("hunting_coach")
    assert found["amplitudes"][0.5] < 0.1 * found["amplitudes"][1.2]
    assert list(found["study"]["result.stability"]) == ["unstable", "asymptotically stable"]
