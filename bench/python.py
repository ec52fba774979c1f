"""The Python package: what a step costs beyond the same step in Rust, and a coach's sweep on one and two workers.

With the argument `step` or `workers`, only that part. The sweep needs two idle cores.
"""

import importlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import ours
from measuring import verdict

BLOCK = """
parameters.u = 0
bodies.block.mass = 2
joints.x = { type = "prismatic", from = "ground", to = "block", axis = [1, 0, 0] }
forces.spring = { type = "joint", coordinate = "x", value = "u - 8*x" }
"""
STEPS, REPEATS = 100_000, 7
SWEEP = {"analysis": "hunting", "with_": {"until": 3}, "vary": {"speed": "120:145:8", "friction": "0.25:0.4:4"}}


def install() -> Any:
    """A release build of the package, into this environment."""
    command = [sys.executable, "-m", "maturin", "develop", "--release", "--quiet"]
    subprocess.run(command, cwd=ours.ROOT, env=os.environ | {"VIRTUAL_ENV": sys.prefix}, check=True)
    os.environ["PYTHONPATH"] = str(ours.ROOT / "python")
    sys.path += [str(ours.ROOT / "python"), str(ours.ROOT / "python" / "tests")]
    return importlib.import_module("kreisel")


def step(kreisel: Any) -> None:
    with tempfile.TemporaryDirectory() as directory:
        (path := Path(directory, "block.toml")).write_text(BLOCK)
        stepper = kreisel.Model.load(path).stepper(["u"])
        in_rust = float(subprocess.check_output([ours.executables()["stepper"], path, "u", str(STEPS), str(REPEATS)]))

    def best(reads: bool) -> float:
        times = []
        for _ in range(REPEATS):
            start = time.perf_counter()
            for k in range(STEPS):
                stepper.step(1e-3, u=k % 2)
                if reads:
                    stepper["x"]
            times.append((time.perf_counter() - start) / STEPS)
        return min(times)

    alone, reading = best(reads=False), best(reads=True)
    print(f"A step with a new input: {1e6 * in_rust:.2f} µs in Rust, {1e6 * alone:.2f} µs from Python")
    print(f"  overhead {1e6 * (alone - in_rust):.2f} µs (target 5 µs, {verdict(alone - in_rust < 5e-6)})")
    print(f"  {1e6 * reading:.2f} µs with reading a coordinate")


def workers(kreisel: Any) -> None:
    coach, seconds, cases = kreisel.Model.example("coach"), [], []
    with importlib.import_module("local_cluster").Cluster() as cluster:
        cluster.start()
        for count in (1, 2):
            cluster.scale(count)
            start = time.perf_counter()
            results = coach.sweep(**SWEEP, client=cluster.client).json
            seconds.append(time.perf_counter() - start)
            cases.append(results["cases"])
            print(
                f"{len(cases[0])} cases of the coach, {results['failed']} failed, {count} workers: {seconds[-1]:.1f} s"
            )
    ratio = seconds[0] / seconds[1]
    print(f"  {ratio:.2f}× as fast (target 1.7×, {verdict(ratio >= 1.7)}); equal results: {cases[0] == cases[1]}")


if __name__ == "__main__":
    package = install()
    for part in (step, workers):
        if sys.argv[1:] in ([], [part.__name__]):
            part(package)
