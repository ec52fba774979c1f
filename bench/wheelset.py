"""100 modes of a free wheelset: the whole command on its cross-section, beside CalculiX on a spatial mesh.

Each runs on one thread, and is measured against the same section with much smaller ring elements.
Needs `ccx` (Debian: calculix-ccx) on the path.
"""

import itertools
import json
import math
import shutil
import sys
import tempfile
from pathlib import Path

import ours
from elastic_disc import BRICK, calculix_frequencies, element_lines
from measuring import Run, measure, verdict

MODES, RIGID = 100, 6
TOLERANCE, TARGET_SECONDS, TARGET_RATIO = 0.01, 1, 50
YOUNGS_MODULUS, POISSONS_RATIO, DENSITY = 2.1e11, 0.3, 7850.0
# From and to [r, z] in mm, on one side of z = 0: axle, hub, collar, journal, web and rim.
RECTANGLES = [
    ([0, 0], [80, 660]),
    ([0, 660], [130, 840]),
    ([0, 840], [80, 910]),
    ([0, 910], [65, 1090]),
    ([130, 738], [410, 762]),
    ([410, 680], [460, 815]),
]
# The reference's element size, and a larger one that shows how far it has converged.
REFERENCE_SIZES = ["5 mm", "10 mm"]
# The grid of the spatial mesh in mm, and its elements around the axis. It is graded towards the re-entrant corners,
# and just fine enough for an error of about 1 %.
RADII = [0, 65, 80, 122, 130, 136, 165, 210, 260, 310, 365, 403, 410, 420, 460]
HEIGHTS = [0, 140, 280, 420, 550, 645, 660, 680, 730, 738, 743, 757, 762, 770, 815, 840, 910, 1000, 1090]
AROUND = 22
# In half elements along r, φ and z, as BRICK.
TRIANGLE, MIDDLES = [(0, 0), (2, 0), (2, 2)], [(1, 0), (2, 1), (1, 2)]
LAYERS = [(TRIANGLE, 0), (TRIANGLE, 2), (MIDDLES, 0), (MIDDLES, 2), (TRIANGLE, 1)]
WEDGE = [(i, j, k) for ring, k in LAYERS for i, j in ring]


def model(element_size: str | None) -> str:
    regions = [f"{{ from = {[x / 1000 for x in a]}, to = {[x / 1000 for x in b]} }}" for a, b in RECTANGLES]
    lines = ["[materials.steel]", f"youngs_modulus = {YOUNGS_MODULUS}", f"poissons_ratio = {POISSONS_RATIO}"]
    lines += [f"density = {DENSITY}", "[bodies.wheelset.revolution]", 'material = "steel"', "mirror = true"]
    lines += [f"regions = [{', '.join(regions)}]", f"modes = {MODES}"]
    lines += [f'element_size = "{element_size}"'] if element_size else []
    return "\n".join(lines) + "\n"


def halved(lines: list[int]) -> list[float]:
    """With the middles between them, in metres."""
    return [(lines[k // 2] + lines[(k + 1) // 2]) / 2000 for k in range(2 * len(lines) - 1)]


def is_solid(r: float, z: float) -> bool:
    return any(low[0] < 1000 * r < high[0] and low[1] < 1000 * abs(z) < high[1] for low, high in RECTANGLES)


def deck() -> tuple[str, int]:
    """C3D20R elements with C3D15 at the axis, and the number of unknowns."""
    radii, heights = halved(RADII), halved([-z for z in HEIGHTS[:0:-1]] + HEIGHTS)
    numbers: dict[tuple[int, int, int], int] = {}
    elements: dict[str, list[str]] = {"C3D20R": [], "C3D15": []}
    cells = itertools.product(range(0, len(radii) - 1, 2), range(0, 2 * AROUND, 2), range(0, len(heights) - 1, 2))
    for number, (i, j, k) in enumerate(cell for cell in cells if is_solid(radii[cell[0] + 1], heights[cell[2] + 1])):
        kind, offsets = ("C3D20R", BRICK) if i > 0 else ("C3D15", WEDGE)
        places = [(i + a, (j + b) % (2 * AROUND) if i + a > 0 else 0, k + c) for a, b, c in offsets]
        elements[kind] += element_lines(number + 1, [numbers.setdefault(at, len(numbers) + 1) for at in places])
    lines = ["*NODE, NSET=ALL"]
    for (i, j, k), number in numbers.items():
        angle = math.pi * j / AROUND
        x, y = radii[i] * math.cos(angle), radii[i] * math.sin(angle)
        lines.append(f"{number}, {x:.12f}, {y:.12f}, {heights[k]:.12f}")
    for kind, rows in elements.items():
        lines += [f"*ELEMENT, TYPE={kind}, ELSET=WHEELSET", *rows]
    lines += ["*MATERIAL, NAME=STEEL", "*ELASTIC", f"{YOUNGS_MODULUS}, {POISSONS_RATIO}", "*DENSITY", f"{DENSITY}"]
    lines += ["*SOLID SECTION, ELSET=WHEELSET, MATERIAL=STEEL"]
    lines += ["*STEP", "*FREQUENCY", str(MODES + RIGID), "*END STEP", ""]
    return "\n".join(lines), 3 * len(numbers)


def solve(directory: Path, element_size: str | None) -> tuple[Run, list[float]]:
    (directory / "wheelset.toml").write_text(model(element_size))
    run = measure(ours.command("modes", "wheelset.toml", "--json", "--threads", 1), directory)
    return run, [mode["frequency_hz"] for mode in json.loads(run.output)["modes"][:MODES]]


def error(found: list[float], reference: list[float]) -> float:
    return max(abs(a / b - 1) for a, b in zip(found, reference, strict=True))


def compare(directory: Path) -> None:
    reference, coarser = (solve(directory, size)[1] for size in REFERENCE_SIZES)
    change = error(coarser, reference)
    print(f"Reference: {len(reference)} modes up to {reference[-1]:.0f} Hz; twice its size changes {change:.3%}")

    own, found = min((solve(directory, None) for _ in range(5)), key=lambda result: result[0].seconds)
    own_error = error(found, reference)
    outcome = verdict(own.seconds <= TARGET_SECONDS and own_error <= TOLERANCE)
    print(f"Kreisel: {own.seconds:.3f} s, within {own_error:.2%} (target {TARGET_SECONDS} s, {outcome})", flush=True)

    text, unknowns = deck()
    (directory / "wheelset.inp").write_text(text)
    peer = measure(["ccx", "wheelset"], directory)
    peer_error = error(calculix_frequencies(directory / "wheelset.dat", RIGID + MODES)[RIGID:], reference)
    ratio = peer.seconds / own.seconds
    outcome = verdict(ratio >= TARGET_RATIO and own_error <= peer_error)
    print(f"CalculiX, {unknowns} unknowns: {peer}, within {peer_error:.2%}")
    print(f"  {ratio:.0f}× (target {TARGET_RATIO}× at no larger error, {outcome})")


def main() -> None:
    if shutil.which("ccx") is None:
        sys.exit("ccx is not on the path: install CalculiX")
    with tempfile.TemporaryDirectory() as directory:
        compare(Path(directory))


if __name__ == "__main__":
    main()
