"""Kreisel beside its peers, on one thread, in one run. Every time is the best of many."""

import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
import pinocchio as pin

import exudyn_peer
import ours
from measuring import measure, verdict
from pinocchio_peer import Robot, disagreement

SECONDS = 0.3
ROUNDS = 5
BATCH = 256
ROBOTS = [("UR5", "ur5_robot.urdf", False), ("Panda", "panda.urdf", False), ("Talos", "talos_reduced.urdf", True)]
# From the exact reduction 3 θ'' = −3.5 g cos θ.
FOUR_BAR_TOP = (0.3284581115, 0.9445185382)


def best_time(work: Callable[[], object]) -> float:
    times, end = [], time.perf_counter() + SECONDS
    while (start := time.perf_counter()) < end:
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def mujoco_model(path: Path, floating_base: bool) -> mujoco.MjModel:
    robot = ElementTree.parse(path).getroot()
    for link in robot.findall("link"):
        for shape in link.findall("visual") + link.findall("collision"):
            link.remove(shape)
    if floating_base:
        children = {child.attrib["link"] for child in robot.findall("joint/child")}
        root = next(link.attrib["name"] for link in robot.findall("link") if link.attrib["name"] not in children)
        robot.append(ElementTree.fromstring('<link name="world"/>'))
        joint = f'<joint name="base" type="floating"><parent link="world"/><child link="{root}"/></joint>'
        robot.append(ElementTree.fromstring(joint))
    robot.append(ElementTree.fromstring('<mujoco><compiler balanceinertia="true" fusestatic="true"/></mujoco>'))
    model = mujoco.MjModel.from_xml_string(ElementTree.tostring(robot, encoding="unicode"))
    off = mujoco.mjtDisableBit
    model.opt.disableflags |= off.mjDSBL_CONSTRAINT | off.mjDSBL_CONTACT | off.mjDSBL_EULERDAMP
    model.opt.timestep = 1e-6
    return model


def forward_dynamics(name: str, file: str, floating_base: bool) -> None:
    path = next(path for path in ours.robot_files() if path.name == file)
    robot, random = Robot(path, floating_base), np.random.default_rng(0)
    states = [robot.random_state(random) for _ in range(BATCH)]
    q, v = np.array([state[1] for state in states]).T, np.array([state[2] for state in states]).T
    pool, torques, result = pin.ModelPool(robot.model, 1), np.zeros_like(v), np.zeros_like(v)
    model = mujoco_model(path, floating_base)
    data = mujoco.MjData(model)
    times = []
    for _ in range(ROUNDS):
        answer = ours.dynamics(path, [state[0] for state in states], floating_base=floating_base, seconds=SECONDS)
        in_pinocchio = best_time(lambda: pin.abaInParallel(1, pool, q, v, torques, result)) / BATCH
        times.append([answer["seconds"], in_pinocchio, best_time(lambda: mujoco.mj_step(model, data, BATCH)) / BATCH])
    own, in_pinocchio, in_mujoco = np.min(times, axis=0) * 1e6
    error = disagreement(answer["derivatives"][0], robot.accelerations(*states[0][1:]))
    ratio = min(in_pinocchio, in_mujoco) / own
    print(
        f"{name}: {own:.2f} µs; Pinocchio {in_pinocchio:.2f}, MuJoCo {in_mujoco:.2f}; agreement {error:.0e}; "
        f"{ratio:.1f}× the faster peer (target 2×: {verdict(ratio >= 2)})"
    )


def double_four_bar() -> None:
    _, top, drift = exudyn_peer.double_four_bar(with_energy=True)
    seconds = min(exudyn_peer.double_four_bar(with_energy=False)[0] for _ in range(20))
    error = math.dist(top, FOUR_BAR_TOP)
    print(f"Double four-bar: Exudyn {seconds * 1e3:.1f} ms, error {error:.1e} m, drift {drift:.1e} J")
    for tolerance in [1e-8, 1e-5]:
        model = ours.ROOT / "examples/double_four_bar.toml"
        runs = [ours.run("simulate", model, "--tolerance", tolerance) for _ in range(20)]
        own, compiling = (min(run[key] for run in runs) for key in ["solver_seconds", "compile_seconds"])
        own_error = math.dist([runs[0]["final"][name] for name in ["top_x", "top_y"]], FOUR_BAR_TOP)
        is_met = seconds / own >= 20 and own_error <= error and runs[0]["energy_drift"] <= drift
        print(
            f"  tolerance {tolerance:.0e}: {own * 1e3:.2f} ms after {compiling * 1e3:.1f} ms of compiling, error "
            f"{own_error:.1e} m, drift {runs[0]['energy_drift']:.1e} J; "
            f"{seconds / own:.0f}× (target 20×: {verdict(is_met)})"
        )


def write_chain(path: Path, links: int) -> None:
    """A hanging chain whose hinges alternate between the x and y axes."""
    text = "gravity = [0, 0, -9.81]\ninitial = { q0_dot = 0.1, q1_dot = 0.1 }\n"
    for i in range(links):
        text += f"[bodies.b{i}]\nmass = 1\ncenter_of_mass = [0, 0, -0.5]\ninertia = [0.09, 0.08, 0.02]\n"
        parent = f'{{ body = "b{i - 1}", at = [0, 0, -1] }}' if i else '"ground"'
        text += f'[joints.q{i}]\ntype = "revolute"\nfrom = {parent}\nto = "b{i}"\naxis = [{i % 2}, {1 - i % 2}, 0]\n'
    path.write_text(text)


def chains(directory: Path) -> None:
    paths = [directory / f"chain{links}.toml" for links in (100, 1000)]
    for path, links in zip(paths, (100, 1000), strict=True):
        write_chain(path, links)
    for backend in ["auto", "plain", "compiled"]:
        arguments = [["simulate", path, "--until", 8, "--backend", backend] for path in paths]
        runs = [[ours.run(*each) for each in arguments] for _ in range(3)]
        short, long = np.min([[run["solver_seconds"] / run["evaluations"] for run in pair] for pair in runs], axis=0)
        memory = measure(ours.command(*arguments[1])).peak_bytes / 1e6
        print(
            f"Chain, {backend}: {short * 1e6:.1f} µs an evaluation with 100 links, {long * 1e6:.0f} µs with 1000; "
            f"{long / short:.1f}× (target 12×: {verdict(long <= 12 * short)}), "
            f"{memory:.0f} MB (target 100: {verdict(memory < 100)})"
        )


def whole_command(directory: Path) -> None:
    for example in ["pendulum_on_cart", "andrews"]:
        for label, extra in [("", []), (" --out", ["--out", directory / "out"])]:
            command = ours.command("simulate", ours.ROOT / f"examples/{example}.toml", *extra)
            seconds = best_time(lambda: subprocess.run(command, capture_output=True, check=True))  # noqa: B023
            print(f"Whole command, {example}{label}: {seconds * 1e3:.0f} ms (target 50: {verdict(seconds <= 0.05)})")


def main() -> None:
    ours.executables()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print(", ".join(f"{package} {version(package)}" for package in ["pin", "mujoco", "exudyn"]))
    for robot in ROBOTS:
        forward_dynamics(*robot)
    double_four_bar()
    with tempfile.TemporaryDirectory() as directory:
        chains(Path(directory))
        whole_command(Path(directory))


if __name__ == "__main__":
    main()
