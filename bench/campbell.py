"""A Campbell diagram of a rotor with 50 elements at 100 speeds: the whole command beside ROSS, in one run."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import ross

import ours
from linear import report, timed
from measuring import verdict

ELEMENTS, SPEEDS, TOP_SPEED, BRANCHES = 50, 100, 500.0, 6
LENGTH, DIAMETER, THICKNESS = 1.5, 0.05, 0.07
YOUNG, SHEAR, DENSITY = 211e9, 81.2e9, 7810.0
# By node, with their diameters.
DISCS = {17: 0.28, 33: 0.35}
# The stiffness along x and y, and the damping.
BEARINGS = {"isotropic, undamped": (1e6, 1e6, 0.0), "anisotropic, damped": (1e6, 0.8e6, 500.0)}


def own_model(kxx: float, kyy: float, damping: float) -> str:
    discs = (f"{{ at = {LENGTH * at / ELEMENTS}, diameter = {d}, thickness = {THICKNESS} }}" for at, d in DISCS.items())
    bearing = f'type = "bearing", from = "ground", stiffness = [[{kxx}, 0], [0, {kyy}]], damping = {damping}'
    return f"""parameters.speed = 0
materials.steel = {{ youngs_modulus = {YOUNG}, poissons_ratio = {YOUNG / (2 * SHEAR) - 1}, density = {DENSITY} }}
joints.rotor = {{ type = "gimbal", from = "ground", to = "rotor" }}
forces.left = {{ {bearing}, to = "rotor.left" }}
forces.right = {{ {bearing}, to = "rotor.right" }}
[bodies.rotor]
markers.left = {{ center = 0, directions = ["r"] }}
markers.right = {{ center = {LENGTH}, directions = ["r"] }}
[bodies.rotor.revolution]
material = "steel"
shaft = [{{ length = {LENGTH}, diameter = {DIAMETER}, elements = {ELEMENTS} }}]
discs = [{", ".join(discs)}]
modes = 9
motion = "speed*t"
"""


def peer_diagram(kxx: float, kyy: float, damping: float) -> Any:
    """Builds the rotor anew, since ROSS keeps the modes of each speed."""
    steel = ross.Material(name="steel", rho=DENSITY, E=YOUNG, G_s=SHEAR)
    shaft = [ross.ShaftElement(L=LENGTH / ELEMENTS, idl=0, odl=DIAMETER, material=steel) for _ in range(ELEMENTS)]
    discs = [ross.DiskElement.from_geometry(at, steel, THICKNESS, DIAMETER, d) for at, d in DISCS.items()]
    bearings = [ross.BearingElement(n=at, kxx=kxx, kyy=kyy, cxx=damping) for at in (0, ELEMENTS)]
    return ross.Rotor(shaft, discs, bearings).run_campbell(np.linspace(0, TOP_SPEED, SPEEDS), frequencies=BRANCHES)


def deviation(result: Any, peer: Any) -> float:
    """Of the lowest frequencies at each speed; ROSS also lists free motions, near zero."""
    frequencies = 2 * np.pi * np.array([branch["frequency_hz"] for branch in result["branches"]], dtype=float)
    worst = 0.0
    for speed, modal in peer.modal_results.items():
        own = np.sort(frequencies[:, np.argmin(np.abs(np.array(result["values"]) - speed))])
        expected = np.sort(modal.wd[modal.wd > 1])[:BRANCHES]
        worst = np.max([worst, *np.abs(own[: len(expected)] / expected - 1)])
    return float(worst)


def compare(title: str, bearing: tuple[float, float, float], model: Path) -> None:
    model.write_text(own_model(*bearing))
    flags = ["--vary", f"speed=0:{TOP_SPEED}:{SPEEDS}", "--count", BRANCHES, "--threads", 1]
    own, result = timed(lambda: ours.run("stability", model, *flags), 5)
    peer, diagram = timed(lambda: peer_diagram(*bearing), 2)
    error = deviation(result, diagram)
    agreement = f"frequencies within {error:.3%} ({verdict(error <= 1e-3)})"
    extra = f"ours with {len(result['critical_speeds'])} critical speeds"
    report(f"Bearings {title}", own, peer, 20, f"{agreement}; {extra}")


def main() -> None:
    print(f"ROSS {ross.__version__}; {ELEMENTS} elements, {SPEEDS} speeds, {BRANCHES} branches, one thread")
    ours.executables()
    with tempfile.TemporaryDirectory() as directory:
        for title, bearing in BEARINGS.items():
            compare(title, bearing, Path(directory) / "rotor.toml")


if __name__ == "__main__":
    main()
