"""Maps, responses and sweeps: the whole command beside NumPy, in one run."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import ours
from measuring import verdict

Array = np.typing.NDArray[Any]
GRID = 200
POINTS = 2000


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def report(title: str, own: float, peer: float, target: float, agreement: str) -> None:
    outcome = verdict(peer / own >= target)
    print(f"{title}: {own:.3f} s against {peer:.3f} s, {peer / own:.2f}× (target {target}×, {outcome}); {agreement}")


def definite(random: np.random.Generator, eigenvalues: Array) -> Array:
    axes = np.linalg.qr(random.normal(size=(len(eigenvalues),) * 2))[0]
    matrix = axes * eigenvalues @ axes.T
    return np.asarray((matrix + matrix.T) / 2)


def write(directory: Path, text: str, **matrices: Array) -> Path:
    for name, matrix in matrices.items():
        np.save(directory / f"{name}.npy", matrix)
    (directory / "model.toml").write_text(text)
    return directory / "model.toml"


def stability_map(directory: Path) -> None:
    """Full matrices, with friction in the stiffness and speed in the gyroscopic terms."""
    n, random = 14, np.random.default_rng(1)
    m, k = definite(random, np.linspace(1, 2, n)), definite(random, np.linspace(10, 40, n) ** 2)
    d, f, skew = 2e-4 * k, 40 * random.normal(size=(n, n)), random.normal(size=(n, n))
    g = skew - skew.T
    text = """parameters = { mu = 0, speed = 0 }
[linear]
mass = "m.npy"
damping = [{ matrix = "d.npy" }, { factor = "speed", matrix = "g.npy" }]
stiffness = [{ matrix = "k.npy" }, { factor = "mu", matrix = "f.npy" }]"""
    model = write(directory, text, m=m, d=d, g=g, k=k, f=f)

    def loop() -> Array:
        a, growth = np.eye(2 * n, k=n), np.empty((GRID, GRID))
        by_d, by_g, by_k, by_f = (-np.linalg.solve(m, matrix) for matrix in (d, g, k, f))
        for i, mu in enumerate(np.linspace(0, 1, GRID)):
            a[n:, :n] = by_k + mu * by_f
            for j, speed in enumerate(np.linspace(0, 1, GRID)):
                a[n:, n:] = by_d + speed * by_g
                growth[i, j] = np.linalg.eigvals(a).real.max()
        return growth

    flags = ["--vary", f"mu=0:1:{GRID}", "--vary", f"speed=0:1:{GRID}", "--threads", 1]
    (own, result), (peer, growth) = timed(lambda: ours.run("stability", model, *flags), 5), timed(loop, 2)
    different = np.count_nonzero(np.array(result["unstable"]) != (growth > 0))
    error = np.abs(np.array(result["largest_real_part"]) - growth).max()
    agreement = f"{result['unstable_share']:.0%} unstable, {different} points differ, real parts within {error:.0e}"
    report(f"{GRID} × {GRID} map, {n} coordinates", own, peer, 5, agreement)


def response(directory: Path) -> None:
    """Full matrices, with damping that is not proportional."""
    n, random = 500, np.random.default_rng(2)
    m, k = definite(random, np.linspace(1, 2, n)), definite(random, np.linspace(20, 3000, n) ** 2)
    d = definite(random, np.linspace(1, 30, n))
    model = write(directory, 'linear = { mass = "m.npy", damping = "d.npy", stiffness = "k.npy" }', m=m, d=d, k=k)

    def loop() -> Array:
        force, omegas = np.eye(n)[0], 2 * np.pi * np.linspace(1, 500, POINTS)
        return np.array([np.linalg.solve(k - omega**2 * m + 1j * omega * d, force)[:3] for omega in omegas])

    flags = ["--input", "q1", "--outputs", "q1,q2,q3", "--frequencies", f"1:500:{POINTS}", "--threads", 1]
    (own, result), (peer, expected) = timed(lambda: ours.run("response", model, *flags), 5), timed(loop, 1)
    actual = np.array([np.array(out["real"]) + 1j * np.array(out["imag"]) for out in result["outputs"].values()]).T
    agreement = f"every point within {np.abs(actual / expected - 1).max():.0e}"
    report(f"{POINTS}-point response, {n} coordinates", own, peer, 20, agreement)


def sweep(title: str, *arguments: object) -> None:
    def on(threads: int) -> tuple[float, Any]:
        return timed(lambda: ours.run("sweep", *arguments, "--threads", threads), 1)

    rounds = [(on(1), on(2)) for _ in range(5)]
    one, two = (min(entry[side][0] for entry in rounds) for side in (0, 1))
    is_same = all(first[1] == second[1] and first[1]["failed"] == 0 for first, second in rounds)
    report(f"{title}, two threads against one", two, one, 1.8, "identical" if is_same else "DIFFERENT")


def main() -> None:
    print(f"NumPy {np.__version__}, {os.cpu_count()} cores")
    ours.executables()
    with tempfile.TemporaryDirectory() as directory:
        stability_map(Path(directory))
        response(Path(directory))
    examples = ours.ROOT / "examples"
    sweep("Bicycle, 48 scans", examples / "bicycle.toml", "--analysis", "stability", "--vary", "trail=0.04:0.12:48")
    sweep("Slider-crank, 400 runs", examples / "slider_crank.toml", "--analysis", "simulate", "--with", "until=2",
          "--vary", "mu=0:0.2:400")  # fmt: skip


if __name__ == "__main__":
    main()
