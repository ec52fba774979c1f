"""The brake's map beside a NumPy loop on ready matrices, and many points of operation of the solid brake."""

import resource
import subprocess
import time
from typing import Any

import numpy as np

import ours
from linear import report, timed
from measuring import verdict

Array = np.typing.NDArray[Any]
GRID = 200
RPM = 2 * np.pi / 60


def ready_matrices() -> tuple[Array, dict[str, Array]]:
    """Hetzler's brake, written out apart from Kreisel: M, and each term of the damping and the stiffness."""
    modulus, nu, density, h, radius, half, mass = 1.2e11, 0.24, 7200, 0.01, 0.13, np.radians(24), 0.32
    layer, waves = 1.1e8 / 0.015, np.repeat(np.arange(1, 6), 2)
    plate = np.pi * density * h * radius**6 / 6
    hoop = 2.0 - waves**2
    bending = np.pi * radius**2 / 2 * (4 + hoop**2 + 4 * nu * hoop + 2 * (1 - nu) * waves**2)
    tilt = mass * (0.015**2 + (0.24 * np.sin(half)) ** 2) / 12
    terms = {name: np.zeros((14, 14)) for name in ("K", "layer", "friction", "across", "turning")}
    terms["K"][:10, :10] = np.diag(bending * modulus * h**3 / (12 * (1 - nu**2)))
    # The derivative by φ, as it acts on the coordinates.
    turn = np.zeros((14, 14))
    turn[:10, :10] = np.kron(np.diag(np.arange(1, 6)), [[0, 1], [-1, 0]])
    inertia = np.diag([*[plate] * 10, mass, tilt, mass, tilt])
    terms["G"], terms["spin"] = 2 * inertia @ turn, inertia @ turn @ turn
    (radii, across), (angles, along) = np.polynomial.legendre.leggauss(6), np.polynomial.legendre.leggauss(20)
    pressure = 500 / (half * (0.125**2 - 0.08**2))
    for pad, side in enumerate((1, -1)):
        for r, width in zip(0.1025 + 0.0225 * radii, 0.0225 * across, strict=True):
            for phi, length in zip(half * angles, half * along, strict=True):
                w = np.zeros(14)
                w[:10] = r**2 * np.cos(waves * phi - np.tile([0, np.pi / 2], 5))
                compression = side * w
                compression[10 + 2 * pad : 12 + 2 * pad] = -side, -side * r * np.sin(phi)
                radial, tangential, area = -side * h * w / r, -side * h / (2 * r) * (w @ turn), r * width * length
                terms["layer"] += area * layer * np.outer(compression, compression)
                terms["friction"] += area * layer * np.outer(tangential, compression)
                terms["across"] += area * pressure / r * np.outer(radial, radial)
                terms["turning"] += area * pressure / r * np.outer(radial, radial @ turn - tangential)
    return inertia, terms


def stability_map() -> None:
    inertia, terms = ready_matrices()
    by = {name: -np.linalg.solve(inertia, term) for name, term in terms.items()}
    speeds = np.linspace(5, 600, GRID) * RPM

    def loop() -> Array:
        a, growth = np.eye(28, k=14), np.empty((GRID, GRID))
        for i, mu in enumerate(np.linspace(0, 1, GRID)):
            stiffness = by["K"] + by["layer"] + mu * (by["friction"] + by["turning"])
            damping, across = 1e-6 * (by["layer"] + mu * by["friction"]), mu * by["across"]
            for j, speed in enumerate(speeds):
                a[14:, :14] = stiffness + speed**2 * by["spin"]
                a[14:, 14:] = damping + speed * by["G"] + across / speed
                growth[i, j] = np.linalg.eigvals(a).real.max()
        return growth

    model = ours.ROOT / "examples" / "brake.toml"
    flags = ["--vary", f"mu=0:1:{GRID}", "--vary", f"speed=5 rpm:600 rpm:{GRID}", "--threads", 1]
    (own, result), (peer, growth) = timed(lambda: ours.run("stability", model, *flags), 3), timed(loop, 1)
    different = np.count_nonzero(np.array(result["unstable"]) != (growth > 0))
    error = np.abs(np.array(result["largest_real_part"]) - growth).max()
    agreement = f"{result['unstable_share']:.0%} unstable, {different} points differ, real parts within {error:.0e}"
    report(f"The brake's {GRID} × {GRID} map", own, peer, 5, agreement)


def operating_points() -> None:
    model, start = ours.ROOT / "examples" / "solid_brake.toml", time.perf_counter()
    flags = ["--analysis", "modes", "--vary", "mu=0.3:0.6:10", "--vary", "speed=30 rpm:150 rpm:10"]
    subprocess.run(ours.command("sweep", model, *flags), check=True, stdout=subprocess.DEVNULL)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    outcome = verdict(seconds <= 60 and peak <= 2)
    print(f"100 points of the solid brake: {seconds:.1f} s, at most {peak:.2f} GB (targets 60 s and 2 GB, {outcome})")


if __name__ == "__main__":
    ours.executables()
    stability_map()
    operating_points()
