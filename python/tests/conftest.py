import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
BINARY = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug" / "kreisel"

BLOCK = {
    "bodies": {"block": {"mass": 2}},
    "joints": {"x": {"type": "prismatic", "from": "ground", "to": "block", "axis": [1, 0, 0]}},
}

os.environ["MPLBACKEND"] = "Agg"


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
