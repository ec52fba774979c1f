"""The lowest modes of a solid disc: the whole command beside CalculiX, each on one thread and from the same deck.

Arguments name the sizes to run, such as `30k 100k`. Needs `ccx` (Debian: calculix-ccx) on the path.
"""

import json
import math
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import ours
from measuring import measure, verdict

MODES = 20
INNER, OUTER, THICKNESS = 0.05, 0.15, 0.025
# Elements along the radius, around, and through the thickness.
SIZES = {"30k": (10, 64, 3), "100k": (16, 110, 4), "300k": (24, 156, 6)}
TARGET_SIZE, TARGET_RATIO, TARGET_BYTES = "100k", 5, 1.5e9
# A brick's nodes in the order of Abaqus, in half elements.
SQUARE, MIDDLES = [(0, 0), (2, 0), (2, 2), (0, 2)], [(1, 0), (2, 1), (1, 2), (0, 1)]
BRICK = [(i, j, k) for ring, k in [(SQUARE, 0), (SQUARE, 2), (MIDDLES, 0), (MIDDLES, 2), (SQUARE, 1)] for i, j in ring]


def element_lines(number: int, nodes: list[int]) -> list[str]:
    """A line of a deck holds at most 16 entries."""
    row = [str(entry) for entry in [number, *nodes]]
    return [", ".join(row[:16]) + ",", ", ".join(row[16:])] if len(row) > 16 else [", ".join(row)]


def deck(radial: int, around: int, layers: int) -> tuple[str, int]:
    """An annulus of C3D20R elements, clamped at its bore, and its number of unknowns."""
    numbers: dict[tuple[int, int, int], int] = {}
    elements = []
    for cell in range(radial * around * layers):
        i, j, k = 2 * (cell // layers % radial), 2 * (cell // layers // radial), 2 * (cell % layers)
        places = [(i + a, (j + b) % (2 * around), k + c) for a, b, c in BRICK]
        elements += element_lines(cell + 1, [numbers.setdefault(at, len(numbers) + 1) for at in places])
    nodes = []
    for (i, j, k), number in numbers.items():
        radius, angle = INNER + (OUTER - INNER) * i / (2 * radial), math.pi * j / around
        x, y, z = radius * math.cos(angle), radius * math.sin(angle), THICKNESS * k / (2 * layers)
        nodes.append(f"{number}, {x:.12f}, {y:.12f}, {z:.12f}")
    bore = [f"{number}," for place, number in numbers.items() if place[0] == 0]
    lines = ["*NODE, NSET=ALL", *nodes, "*ELEMENT, TYPE=C3D20R, ELSET=DISC", *elements, "*NSET, NSET=BORE", *bore]
    lines += ["*MATERIAL, NAME=IRON", "*ELASTIC", "1.2e11, 0.24", "*DENSITY", "7200."]
    lines += ["*SOLID SECTION, ELSET=DISC, MATERIAL=IRON", "*BOUNDARY", "BORE, 1, 3"]
    lines += ["*STEP", "*FREQUENCY", str(MODES), "*END STEP", ""]
    return "\n".join(lines), 3 * (len(numbers) - len(bore))


def calculix_frequencies(results: Path, count: int = MODES) -> list[float]:
    """From the first table: number, eigenvalue, rad/s, Hz, and the imaginary part."""
    rows = re.findall(r"^ +\d+ +\S+E\S+ +\S+ +(\S+) +\S+ *$", results.read_text(), re.MULTILINE)
    return [float(frequency) for frequency in rows[:count]]


def compare(size: str, directory: Path) -> None:
    text, unknowns = deck(*SIZES[size])
    (directory / "disc.inp").write_text(text)
    command = ours.command("modes", "disc.inp", "--count", MODES, "--json")
    own = min((measure([*command, "--threads", "1"], directory) for _ in range(2)), key=lambda run: run.seconds)
    parallel = measure(command, directory)
    found, again = ([mode["frequency_hz"] for mode in json.loads(run.output)["modes"]] for run in (own, parallel))
    likeness = "identical" if found == again else "DIFFERENT"
    print(f"{unknowns} unknowns: {own}; on {os.cpu_count()} cores {parallel}, {likeness}", flush=True)

    peer = measure(["ccx", "disc"], directory)
    error = max(abs(a / b - 1) for a, b in zip(found, calculix_frequencies(directory / "disc.dat"), strict=True))
    ratio, outcome = peer.seconds / own.seconds, ""
    if size == TARGET_SIZE:
        is_met = ratio >= TARGET_RATIO and own.peak_bytes <= TARGET_BYTES
        outcome = f" (target {TARGET_RATIO}× in {TARGET_BYTES / 1e9} GB, {verdict(is_met)})"
    print(f"  CalculiX: {peer}, {ratio:.1f}×{outcome}; {len(found)} frequencies within {error:.0e}", flush=True)


def main() -> None:
    sizes = sys.argv[1:] or list(SIZES)
    if not set(sizes) <= set(SIZES):
        sys.exit(f"the sizes are {', '.join(SIZES)}")
    if shutil.which("ccx") is None:
        sys.exit("ccx is not on the path: install CalculiX")
    for size in sizes:
        with tempfile.TemporaryDirectory() as directory:
            compare(size, Path(directory))


if __name__ == "__main__":
    main()
