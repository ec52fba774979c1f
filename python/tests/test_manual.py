"""The commands, models and code of the README and the manual run, and their links lead somewhere."""

import doctest
import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import kreisel
from conftest import EXAMPLES, ROOT, binary_for, marked

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# What a piece of a model leaves to the rest of its file.
CONTEXT = {
    "parts": "parameters.k = 2e4\nbodies.car.mass = 500\n"
    'joints.heave = { type = "prismatic", from = "ground", to = "car", axis = [0, 0, 1] }\n',
    "tables": 'bodies.b.mass = "m"\njoints.x = { type = "prismatic", from = "ground", to = "b", axis = [1, 0, 0] }\n',
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands():
    for page in PAGES:
        lines = [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("kreisel ")]
        yield from (marked(line.split("#")[0].strip()) for line in lines)


@pytest.mark.parametrize("line", list(commands()))
def test_a_command_runs(line):
    shutil.copytree(EXAMPLES, "examples")
    shutil.copy(EXAMPLES / "brake.toml", ".")
    shutil.copy(EXAMPLES / "arm.urdf", "robot.urdf")
    shutil.copy(ROOT / "crates/kreisel/tests/files/bracket.inp", "part.inp")
    path = f"{binary_for(line).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(["sh", "-c", line], env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "--out out" not in line or Path("out/report.html").exists()


@pytest.mark.parametrize("text", [pytest.param(text, id=page.stem) for page in PAGES for text in blocks(page, "toml")])
def test_a_model_is_sound(text):
    for name in ("suspension.toml", "road.csv"):
        shutil.copy(EXAMPLES / name, ".")
    sections = tomllib.loads(text)
    if "parts" in sections:
        text = CONTEXT["parts"] + text
    elif "tables" in sections:
        text = CONTEXT["tables"] + text
    Path("model.toml").write_text(text)
    is_symbolic = {} in sections.get("parameters", {}).values()
    model = kreisel.Model.load("model.toml", set={"k": 1, "u": "0.1*sin(t)"} if is_symbolic else None)
    assert model.check().json["degrees_of_freedom"] > 0


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_code_runs(page):
    names = {}
    for code in blocks(ROOT / page, "python"):
        exec(code, names)
    assert plt.get_fignums()
    plt.close("all")
    assert page == "README.md" or names["stepper"]["phi"] == pytest.approx(0, abs=1e-3)


def test_the_docstring_of_the_package_is_true():
    assert doctest.testmod(kreisel) == (0, 4)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, file, anchor))
    assert broken == []
