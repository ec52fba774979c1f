import json
import os
import re
import subprocess
from pathlib import Path

import pytest

import kreisel

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
BINARY = TARGET / "debug" / "kreisel"

BLOCK = {
    "bodies": {"block": {"mass": 2}},
    "joints": {"x": {"type": "prismatic", "from": "ground", "to": "block", "axis": [1, 0, 0]}},
}

EXAMPLE_NAMES = list(kreisel.examples())
# These examples take too long without optimisation.
LONG = re.compile(r"\b(coach\w*|brake|solid_brake|run_up)\b")

os.environ["MPLBACKEND"] = "Agg"


def marked(text):
    """A test's parameter that names an example."""
    return pytest.param(text, marks=[pytest.mark.long] if LONG.search(text) else [])


def binary_for(text):
    return TARGET / "release" / "kreisel" if LONG.search(text) else BINARY


def command(*arguments):
    """The JSON of Cargo's binary."""
    return json.loads(subprocess.run([BINARY, *map(str, arguments), "--json"], capture_output=True).stdout)


def timeless(value):
    """Without what differs from run to run."""
    if isinstance(value, dict):
        return {key: timeless(entry) for key, entry in value.items() if not key.endswith("_seconds")}
    return value


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
