"""Progress, Ctrl-C, the interpreter lock and panics. Each call here would take many minutes if nothing stopped it."""

import io
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import kreisel
from kreisel import Model, _native, _progress

ENDLESS = 1e6


@pytest.fixture
def ctrl_c():
    """Comes from another Python thread, which can count to its end only while the lock is free."""

    def count_and_press():
        for _ in range(20):
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    thread = threading.Thread(target=count_and_press)
    yield thread.start
    thread.join()
    signal.signal(signal.SIGINT, before)


def test_a_simulation_frees_the_lock_obeys_ctrl_c_and_keeps_its_results(ctrl_c):
    model = Model.example("double_pendulum")
    with pytest.raises(KeyboardInterrupt) as caught:
        ctrl_c()
        model.simulate(ENDLESS, progress=False, out="out")
    assert 0 < caught.value.partial["t"][-1] < ENDLESS
    assert Path("out/simulation.partial.npz").exists()


def test_a_long_step_frees_the_lock_obeys_ctrl_c_and_goes_on(ctrl_c):
    stepper = Model.example("double_pendulum").stepper()
    with pytest.raises(KeyboardInterrupt):
        ctrl_c()
        stepper.step(ENDLESS)
    reached = stepper.time
    stepper.step(0.5)
    assert 0 < reached < ENDLESS and stepper.time == reached + 0.5


def test_ctrl_c_also_ends_the_wait_for_work_that_cannot_be_stopped():
    """Reading from a pipe that stays empty stands for a long factorisation."""
    script = """
import os, signal, threading, kreisel
signal.signal(signal.SIGINT, signal.default_int_handler)
os.mkfifo("model.toml")
def press():
    kept.append(open("model.toml", "w"))
    signal.raise_signal(signal.SIGINT)
kept = []
threading.Thread(target=press).start()
try:
    kreisel.Model.load("model.toml")
except KeyboardInterrupt:
    print(kreisel.Model.example("ziegler").check().json["degrees_of_freedom"])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, timeout=120).stdout == b"2\n"


def test_a_function_hears_of_progress_and_a_sweep_that_it_ends_resumes():
    model, shares = Model.example("double_pendulum"), []
    keys = {"with_": {"until": 300}, "vary": {"m2": "0.1:1:60"}, "threads": 1}

    def stop(share):
        shares.append(share)
        if share > 0.05:
            raise TimeoutError

    with pytest.raises(TimeoutError) as caught:
        model.sweep("simulate", **keys, out="out", progress=stop)
    done = sum("result" in case for case in caught.value.partial.json["cases"])
    resumed = model.sweep("simulate", **keys, out="out").json
    assert shares == sorted(shares) and 0 < done == resumed["resumed"] < 60
    assert resumed["cases"] == model.sweep("simulate", **keys | {"threads": None}).json["cases"]
    assert not list(Path("out").glob("*.jsonl"))


@pytest.mark.parametrize(("is_terminal", "progress"), [(True, True), (True, False), (False, True)])
def test_a_terminal_shows_a_bar(is_terminal, progress, monkeypatch, ctrl_c):
    model, screen = Model.example("double_pendulum"), io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(_progress, "SHOWN_AFTER", 0)
    with pytest.raises(KeyboardInterrupt):
        ctrl_c()
        model.simulate(ENDLESS, progress=progress)
    assert any(words in screen.getvalue() for words in ["s left", "s so far"]) == (is_terminal and progress)


@pytest.mark.skipif(not hasattr(_native, "panic"), reason="only a build with debug assertions can be made to panic")
def test_a_panic_is_an_ordinary_exception_and_prints_nothing(capfd):
    with pytest.raises(kreisel.ComputationError, match="a fault in Kreisel.*on purpose"):
        _native.panic()
    assert capfd.readouterr().err == ""
