"""The equations of a spatial chain, beside SymPy's method of Kane, in one run."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import sympy
from sympy.physics import mechanics

import ours
from measuring import measure, verdict
from speed import best_time

# The mass, the centre of mass, the inertia tensor and the place of the next hinge.
SYMBOLS = ["m", "cx", "cy", "cz", "Jxx", "Jyy", "Jzz", "Jxy", "Jyz", "Jxz", "lx", "ly", "lz"]


def write_chain(path: Path, links: int) -> None:
    """The hinges take the x, y and z axes in turn."""
    text = 'gravity = [0, 0, "-g"]\n[parameters]\ng = {}\n'
    text += "".join(f"{name}{i} = {{}}\n" for i in range(links) for name in SYMBOLS)
    for i in range(links):
        tensor = [[f"J{''.join(sorted(a + b))}{i}" for b in "xyz"] for a in "xyz"]
        text += f'[bodies.b{i}]\nmass = "m{i}"\ncenter_of_mass = {[f"c{a}{i}" for a in "xyz"]}\ninertia = {tensor}\n'
        text += f"markers.next = {[f'l{a}{i}' for a in 'xyz']}\n"
        parent, axis = f"b{i - 1}.next" if i else "ground", [int(k == i % 3) for k in range(3)]
        text += f'[joints.q{i}]\ntype = "revolute"\nfrom = "{parent}"\nto = "b{i}"\naxis = {axis}\n'
    path.write_text(text)


def kane(links: int) -> tuple[list[tuple[sympy.Symbol, sympy.Expr]], list[sympy.Expr], dict[sympy.Expr, str]]:
    """The definitions and entries of M and f − k after `cse`, and our names for the coordinates and rates."""
    q, v = mechanics.dynamicsymbols(f"q:{links}"), mechanics.dynamicsymbols(f"v:{links}")
    ground = frame = mechanics.ReferenceFrame("N")
    hinge, bodies, loads = mechanics.Point("O"), [], []
    hinge.set_vel(ground, 0)
    for i in range(links):
        m, cx, cy, cz, *tensor, lx, ly, lz = sympy.symbols([f"{name}{i}" for name in SYMBOLS])
        parent, axis = frame, [frame.x, frame.y, frame.z][i % 3]
        frame = parent.orientnew(f"B{i}", "Axis", [q[i], axis])
        frame.set_ang_vel(parent, v[i] * axis)
        centre = hinge.locatenew(f"C{i}", cx * frame.x + cy * frame.y + cz * frame.z)
        following = hinge.locatenew(f"P{i}", lx * frame.x + ly * frame.y + lz * frame.z)
        centre.v2pt_theory(hinge, ground, frame)
        following.v2pt_theory(hinge, ground, frame)
        bodies.append(mechanics.RigidBody(f"b{i}", centre, frame, m, (mechanics.inertia(frame, *tensor), centre)))
        loads.append((centre, -m * sympy.Symbol("g") * ground.z))
        hinge = following
    method = mechanics.KanesMethod(ground, q, v, kd_eqs=[a.diff() - b for a, b in zip(q, v, strict=True)])
    method.kanes_equations(bodies, loads)
    definitions, entries = sympy.cse([*method.mass_matrix, *method.forcing])
    return definitions, entries, {x: f"q{i}{end}" for own, end in [(q, ""), (v, "_dot")] for i, x in enumerate(own)}


def evaluate(
    definitions: list[tuple[sympy.Symbol, sympy.Expr]], entries: list[sympy.Expr], values: dict
) -> list[float]:
    values = dict(values)
    for name, formula in definitions:
        values[name] = formula.xreplace(values)
    return [float(entry.xreplace(values)) for entry in entries]


def compare(path: Path, links: int) -> None:
    write_chain(path, links)
    sympy.core.cache.clear_cache()
    start = time.perf_counter()
    definitions, entries, names = kane(links)
    seconds = time.perf_counter() - start
    own = best_time(lambda: subprocess.run(ours.command("equations", path, "--json"), capture_output=True, check=True))

    result = ours.run("equations", path)
    own_definitions = [(sympy.Symbol(name), sympy.sympify(formula)) for name, formula in result["definitions"]]
    right = [f"{f} - ({k})" for f, k in zip(result["forces"], result["gyroscopic"], strict=True)]
    own_entries = [sympy.sympify(formula) for formula in [*sum(result["mass_matrix"], []), *right]]
    theirs_count, own_count = (
        sum(map(sympy.count_ops, [*(formula for _, formula in named), *formulas]))
        for named, formulas in [(definitions, entries), (own_definitions, own_entries)]
    )
    random = np.random.default_rng(0)
    values = {
        sympy.Symbol(name): sympy.Float(random.uniform(-1, 1)) for name in [*result["parameters"], *names.values()]
    }
    theirs = evaluate(definitions, entries, values | {x: values[sympy.Symbol(name)] for x, name in names.items()})
    error = np.max(np.abs(np.subtract(evaluate(own_definitions, own_entries, values), theirs)))
    print(
        f"{links} links: {own * 1e3:.0f} ms, SymPy {seconds:.1f} s; {seconds / own:.0f}× "
        f"(target 100×: {verdict(seconds >= 100 * own)}); {own_count} operations, SymPy {theirs_count} "
        f"(target half: {verdict(2 * own_count <= theirs_count)}); agreement {error:.0e}"
    )


def main() -> None:
    ours.executables()
    print(f"sympy {sympy.__version__}")
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "chain.toml"
        compare(path, 6)
        compare(path, 7)
        write_chain(path, 30)
        command = ours.command("equations", path, "--format", "c")
        seconds = best_time(lambda: subprocess.run(command, capture_output=True, check=True))
        memory = measure(command).peak_bytes / 1e6
        is_met = seconds < 2 and memory < 500
        print(f"30 links to C: {seconds:.2f} s, {memory:.0f} MB (target 2 s, 500 MB: {verdict(is_met)})")


if __name__ == "__main__":
    main()
