"""Runs every URDF of example-robot-data, and compares its accelerations with Pinocchio's.

A refusal counts only where Pinocchio confirms its reason.
"""

import sys
from pathlib import Path

import numpy as np

import ours
from pinocchio_peer import Robot, disagreement

LIMIT = 1e-9
STATES = 5


def confirm_refusal(path: Path, floating_base: bool, message: str) -> tuple[bool, str]:
    try:
        robot = Robot(path, floating_base)
        _, q, _ = robot.random_state(np.random.default_rng(0))
    except (ValueError, KeyError, SyntaxError) as error:
        return "mass matrix" not in message, f"the peer fails too ({type(error).__name__})"
    eigenvalues = np.linalg.eigvalsh(robot.mass_matrix(q))
    ratio = eigenvalues[0] / (eigenvalues[-1] or 1.0)
    return "mass matrix" in message and ratio < 1e-15, f"the peer's eigenvalue ratio is {ratio:.0e}"


def compare(path: Path, floating_base: bool) -> tuple[str, float, str]:
    """The verdict (`runs`, `refused` or `WRONG`), the disagreement and a remark."""
    result = ours.run("simulate", path, "--until", 0.1, *(["--floating-base"] if floating_base else []))
    if "error" in result:
        message = result["error"].splitlines()[0]
        is_true, evidence = confirm_refusal(path, floating_base, message)
        return "refused" if is_true else "WRONG", 0.0, f"{message}; {evidence}"
    robot, random = Robot(path, floating_base), np.random.default_rng(0)
    states = [robot.random_state(random) for _ in range(STATES)]
    worst = 0.0
    for backend in ["compiled", "plain"]:
        answer = ours.dynamics(path, [state for state, _, _ in states], floating_base=floating_base, backend=backend)
        for derivative, (_, q, v) in zip(answer["derivatives"], states, strict=True):
            worst = max(worst, disagreement(derivative, robot.accelerations(q, v)))
    remark = f"off by {worst:.0e}, {result['steps']} steps, drift {result['energy_drift']:.0e} J"
    return "runs" if worst <= LIMIT else "WRONG", worst, remark


def main() -> int:
    files, failures = ours.robot_files(), 0
    for floating_base in [False, True]:
        results = [compare(path, floating_base) for path in files]
        for path, (verdict, _, remark) in zip(files, results, strict=True):
            print(f"{verdict:8}{path.name:44}{remark}")
        counts = {name: sum(result[0] == name for result in results) for name in ["runs", "refused", "WRONG"]}
        worst = max(result[1] for result in results)
        print(f"{'floating' if floating_base else 'fixed'} base: {counts}, largest disagreement {worst:.1e}\n")
        failures += counts["WRONG"]
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
