"""Kaiser's comparison: 5 s of the coach on rigid wheelsets, as rotors, and on spinning elastic ones, on one thread.

With the argument `all`, also the slow runs: a tolerance 100 times as tight, and body-fixed coordinates.
"""

import json
import sys
from typing import Any

import ours
from elastic_body import END, in_exudyn
from measuring import Run, measure, verdict

SIMULATED, TIGHT = 5.0, 1e-4
EXUDYN_STEP = 1e-4
EXAMPLES = ours.ROOT / "examples"
RIGID, ELASTIC = ["coach.toml"], ["coach_elastic.toml"]
ROTORS = [*ELASTIC, "--set", "coordinates=2"]
# Body-fixed coordinates have no equilibrium to start from, and take minutes for each second.
SHORT = [*ELASTIC, "--start", "initial", "--until", 1.4, "--cycle", 0.55]


def simulate(title: str, arguments: list[Any]) -> tuple[Run, Any]:
    run = measure(ours.command("simulate", *arguments, "--json", "--threads", 1), EXAMPLES)
    result = json.loads(run.output)
    cycle = result["cycles"]["wheelset_shift"]
    motion = f"{1e3 * cycle['amplitude']:.4f} mm at {cycle['frequency_hz'] or 0:.4f} Hz"
    print(
        f"{title}: {run}, of which {result['solver_seconds']:.2f} s for {result['steps']} steps; {motion}", flush=True
    )
    return run, result


def change(found: Any, reference: Any) -> float:
    cycles = [result["cycles"]["wheelset_shift"] for result in (found, reference)]
    return max(abs(float(cycles[0][key] / cycles[1][key]) - 1) for key in ("amplitude", "frequency_hz"))


def pace_of_exudyn() -> float:
    """Its seconds for each simulated one, with a single floating body of 50 modes."""
    return in_exudyn(50, round(END / EXUDYN_STEP), "RotationVector", 1e-8).seconds / END


def body_fixed() -> None:
    _, own = simulate("Hunting for 1.4 s, spinning elastic", SHORT)
    _, fixed = simulate("Hunting for 1.4 s, body-fixed", [*SHORT, "--set", "coordinates=1"])
    ratio = fixed["solver_seconds"] / own["solver_seconds"]
    print(f"  differs by {change(fixed, own):.2%}, and takes {ratio:.0f}× as long")


def main() -> None:
    ours.executables()
    _, rigid = simulate("Hunting, rigid", RIGID)
    pace = SIMULATED / rigid["solver_seconds"]
    print(f"  {pace:.1f}× real time (target 10×, {verdict(pace >= 10)})")
    run, elastic = simulate("Hunting, spinning elastic", ELASTIC)
    print(f"  target 5 s: {verdict(elastic['solver_seconds'] <= SIMULATED)} by the integration, ", end="")
    print(f"{verdict(run.seconds <= SIMULATED)} by the whole command; target 200 MB, {verdict(run.peak_bytes <= 2e8)}")
    peer = pace_of_exudyn()
    against = peer * SIMULATED / elastic["solver_seconds"]
    print(f"  {against:.1f}× the pace of Exudyn's single body, which takes {peer:.1f} s for each second")
    simulate("Hunting, rotor approximation", ROTORS)
    for title, arguments in (("rigid", RIGID), ("rotor approximation", ROTORS), ("spinning elastic", ELASTIC)):
        simulate(f"Centred, {title}", [*arguments, "--set", "speed=144 km/h"])
    if sys.argv[1:] != ["all"]:
        return
    for title, arguments, result in (("rigid", RIGID, rigid), ("spinning elastic", ELASTIC, elastic)):
        _, tight = simulate(f"Hunting, {title}, tolerance {TIGHT}", [*arguments, "--tolerance", TIGHT])
        print(f"  changes by {change(result, tight):.2%} (target 1 %)")
    body_fixed()


if __name__ == "__main__":
    main()
