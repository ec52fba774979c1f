"""A soft bar of solid elements swinging on a ball joint: Kreisel beside Exudyn's floating frame, at equal accuracy.

Both get the same mesh and its lowest free modes; Exudyn's come from the matrices below. Each side's error is that of
the tip's last position against its own converged run, and each is timed at its cheapest setting that is accurate
enough. Making the modes is timed on neither side.
"""

import functools
import itertools
import math
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import exudyn
import numpy as np
import scipy
from exudyn import FEM
from exudyn import itemInterface as items

import ours
from measuring import verdict

Array = np.typing.NDArray[Any]
# The section is not square, so that no pair of equal modes is cut in two, and gravity is askew to it.
LOW, HIGH, ELEMENTS = [0, -0.02, -0.015], [1, 0.02, 0.015], [20, 2, 2]
GRAVITY = [0, -4, -9]
MODULUS, POISSON, DENSITY, DAMPING = 1e8, 0.3, 1000, 1e-4
END = 0.6
ACCURACIES = [1e-4, 1e-5]
TARGET = 50


@dataclass
class Run:
    setting: str
    seconds: float
    tip: Array


# A run that is accurate enough, and the way to repeat it.
Choice = tuple[Run, Callable[..., Run]]


def brick(edges: Array) -> tuple[Array, Array]:
    """The stiffness and the mass of a box with eight nodes, by 2 × 2 × 2 Gauss points."""
    corners = np.array(list(itertools.product([-1, 1], repeat=3)))
    lame, shear = MODULUS * POISSON / ((1 + POISSON) * (1 - 2 * POISSON)), MODULUS / (2 + 2 * POISSON)
    stiffness, mass, weight = np.zeros((8, 3, 8, 3)), np.zeros((8, 8)), edges.prod() / 8
    for point in corners / math.sqrt(3):
        factors = (1 + corners * point) / 2
        values = factors.prod(axis=1)
        slopes = values[:, None] / factors * corners / edges
        pairs = np.einsum("ai,bj->aibj", slopes, slopes)
        dots = np.einsum("akbk,ij->aibj", pairs, np.eye(3))
        stiffness += weight * (lame * pairs + shear * (pairs.transpose(0, 3, 2, 1) + dots))
        mass += weight * DENSITY * np.outer(values, values)
    return stiffness.reshape(24, 24), np.kron(mass, np.eye(3))


@functools.cache
def reduced(modes: int, rotation: str) -> Any:
    """The bar for Exudyn. Its nodes are numbered with z running fastest."""
    lines = [np.linspace(low, high, count + 1) for low, high, count in zip(LOW, HIGH, ELEMENTS, strict=True)]
    points = np.array(list(itertools.product(*lines)))
    numbers = np.arange(points.size).reshape(*map(len, lines), 3)
    matrices, blocks = np.zeros((2, points.size, points.size)), brick(np.subtract(HIGH, LOW) / ELEMENTS)
    for i, j, k in np.ndindex(*ELEMENTS):
        own = numbers[i : i + 2, j : j + 2, k : k + 2].ravel()
        matrices[:, own[:, None], own] += blocks
    mesh = FEM.FEMinterface()
    mesh.nodes = {"Position": points}
    mesh.stiffnessMatrix, mesh.massMatrix = map(scipy.sparse.csr_matrix, matrices)
    mesh.modeBasis = {"matrix": scipy.linalg.eigh(*matrices, subset_by_index=[6, 5 + modes])[1], "type": "NormalModes"}
    return FEM.ObjectFFRFreducedOrderInterface(mesh, f"NodeType.Rotation{rotation}")


def in_exudyn(modes: int, steps: int, rotation: str, tolerance: float) -> Run:
    """Generalised-α with little damping, and a modified Newton iteration to this tolerance."""
    container, bar = exudyn.SystemContainer(), reduced(modes, rotation)
    system = container.AddSystem()
    body = bar.AddObjectFFRFreducedOrder(system, stiffnessProportionalDamping=DAMPING, gravity=GRAVITY)
    body = body["oFFRFreducedOrder"]
    # The first nodes are the root's face; each weighs as its share of the area.
    shares = np.outer(*(np.convolve(np.ones(count), [0.5, 0.5]) / count for count in ELEMENTS[1:])).ravel()
    root = items.MarkerSuperElementPosition(
        bodyNumber=body, meshNodeNumbers=list(range(shares.size)), weightingFactors=shares
    )
    ground = items.MarkerBodyPosition(bodyNumber=system.AddObject(items.ObjectGround()))
    system.AddObject(items.ObjectJointSpherical(markerNumbers=[system.AddMarker(ground), system.AddMarker(root)]))
    system.Assemble()
    settings = exudyn.SimulationSettings()
    settings.timeIntegration.endTime = END
    settings.timeIntegration.numberOfSteps = steps
    settings.timeIntegration.adaptiveStep = False
    settings.timeIntegration.verboseMode = 0
    newton = settings.timeIntegration.newton
    newton.useModifiedNewton, newton.relativeTolerance, newton.absoluteTolerance = True, tolerance, tolerance
    settings.timeIntegration.generalizedAlpha.spectralRadius = 0.95
    settings.solution.file.write = False
    start = time.perf_counter()
    system.SolveDynamic(settings)
    seconds = time.perf_counter() - start
    node = bar.nNodes - 1 - shares.size // 2
    tip = system.GetObjectOutputSuperElement(body, exudyn.OutputVariableType.Position, node)
    return Run(f"{steps} steps, {rotation}, Newton to {tolerance:.0e}", seconds, np.array(tip))


def converged_in_exudyn(modes: int) -> tuple[Array, float]:
    """The tip by Richardson's rule for a method of second order, and the size of that correction."""
    coarse, fine = (in_exudyn(modes, steps, "RotationVector", 1e-8).tip for steps in (2000, 4000))
    return fine + (fine - coarse) / 3, math.dist(fine, coarse) / 3


def choices_in_exudyn(modes: int, converged: Array, accuracy: float) -> list[Choice]:
    """Euler parameters bear a looser Newton iteration, and a rotation vector needs fewer rounds of it."""
    choices: list[Choice] = []
    for rotation, tolerance in [("RotationVector", accuracy / 10), ("EulerParameters", 3 * accuracy)]:
        steps = round(2 / math.sqrt(accuracy))
        for _ in range(4):
            again = functools.partial(in_exudyn, modes, steps, rotation, tolerance)
            run = again()
            excess = math.dist(run.tip, converged) / accuracy
            if excess <= 1:
                choices.append((run, again))
                break
            steps = math.ceil(1.03 * steps * math.sqrt(min(excess, 4)))
    return choices


def write_model(path: Path, modes: int) -> None:
    path.write_text(f"""gravity = {GRAVITY}
materials.soft = {{ youngs_modulus = {MODULUS}, poissons_ratio = {POISSON}, density = {DENSITY} }}
[bodies.bar.elastic]
material = "soft"
blocks = [{{ from = {LOW}, to = {HIGH}, elements = {ELEMENTS}, element = "brick8" }}]
basis = "free"
modes = {modes}
stiffening = false
rayleigh = [0, {DAMPING}]
[bodies.bar.markers]
root = {{ nodes = {{ from = [0, -1, -1], to = [0, 1, 1] }}, coupling = "distributing" }}
tip = {{ at = [{HIGH[0]}, 0, 0], directions = ["x", "y", "z"] }}
[joints.ball]
type = "spherical"
from = "ground"
to = "bar.root"
[outputs]
tip = {{ position = "bar.tip" }}
""")


def in_kreisel(model: Path, method: str, tolerance: float, backend: str = "auto") -> Run:
    """With the time for compiling. A run that fails has no tip."""
    flags = ["--until", END, "--interval", END, "--method", method, "--tolerance", tolerance, "--backend", backend]
    result, setting = ours.run("simulate", model, *flags), f"{method}, tolerance {tolerance:.0e}, backend {backend}"
    if "error" in result:
        return Run(f"{setting}: {result['error']}", math.inf, np.full(3, math.nan))
    tip = np.array([result["final"][f"tip_{axis}"] for axis in "xyz"])
    return Run(setting, result["solver_seconds"] + result["compile_seconds"], tip)


def choices_in_kreisel(model: Path, converged: Array, accuracy: float) -> list[Choice]:
    """A tolerance counts only if the next two finer ones are accurate enough too, so that luck does not."""
    choices: list[Choice] = []
    for method in ["auto", "explicit", "implicit"]:
        streak: list[Choice] = []
        for exponent in range(2, 21):
            again = functools.partial(in_kreisel, model, method, 10 ** (-exponent / 2))
            run = again()
            streak = [*streak, (run, again)] if math.dist(run.tip, converged) <= accuracy else []
            if len(streak) == 3:
                for backend in ["auto", "compiled", "plain"]:
                    again = functools.partial(streak[0][1], backend=backend)
                    choices.append((again(), again))
                break
    return [choice for choice in choices if math.dist(choice[0].tip, converged) <= accuracy]


def best(choices: list[Choice], repeats: int) -> Run:
    if not choices:
        raise SystemExit("No setting was accurate enough.")
    first, again = min(choices, key=lambda choice: choice[0].seconds)
    return min([first, *(again() for _ in range(repeats))], key=lambda run: run.seconds)


def compare(model: Path, modes: int) -> None:
    write_model(model, modes)
    coarse, fine = (in_kreisel(model, "auto", tolerance) for tolerance in (1e-9, 1e-11))
    if math.isinf(fine.seconds):
        raise SystemExit(fine.setting)
    converged, correction = converged_in_exudyn(modes)
    print(
        f"{modes} modes: the converged tips are {math.dist(fine.tip, converged):.1e} m apart; their last refinements "
        f"moved Kreisel's by {math.dist(fine.tip, coarse.tip):.0e} m and Exudyn's by {correction:.0e} m"
    )
    for accuracy in ACCURACIES:
        own = best(choices_in_kreisel(model, fine.tip, accuracy), 5)
        peer = best(choices_in_exudyn(modes, converged, accuracy), 1)
        ratio = peer.seconds / own.seconds
        outcome = f" (target {TARGET}×, {verdict(ratio >= TARGET)})" if modes == 50 else ""
        print(f"  within {accuracy:.0e} m: {ratio:.0f}×{outcome}")
        for name, run, tip in [("Kreisel", own, fine.tip), ("Exudyn", peer, converged)]:
            print(f"    {name} {run.seconds * 1e3:.1f} ms, error {math.dist(run.tip, tip):.1e} m ({run.setting})")


def main() -> None:
    ours.executables()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print(f"Exudyn {exudyn.__version__}")
    with tempfile.TemporaryDirectory() as directory:
        for modes in (10, 50):
            compare(Path(directory) / f"bar{modes}.toml", modes)


if __name__ == "__main__":
    main()
