"""Builds Kreisel and calls it."""

import functools
import json
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent


@functools.cache
def executables() -> dict[str, str]:
    command = ["cargo", "build", "--release", "--bin", "kreisel", "--bench", "dynamics", "--bench", "stepper"]
    command += ["--message-format", "json"]
    lines = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    messages = [json.loads(line) for line in lines]
    return {message["target"]["name"]: message["executable"] for message in messages if message.get("executable")}


def command(*arguments: object) -> list[str]:
    return [executables()["kreisel"], *map(str, arguments)]


def run(*arguments: object) -> Any:
    """The JSON of a command, which holds `error` if it failed."""
    return json.loads(subprocess.run(command(*arguments, "--json"), capture_output=True, check=False).stdout)


def dynamics(model: Path, states: list[dict[str, float]], **request: object) -> Any:
    """The derivatives at these states, and with `seconds` the best time for one."""
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "request.json"
        path.write_text(json.dumps({"model": str(model), "states": states, **request}))
        return json.loads(subprocess.run([executables()["dynamics"], path], stdout=subprocess.PIPE, check=True).stdout)


def robot_files() -> list[Path]:
    """Every URDF of the package example-robot-data."""
    files = Path(sysconfig.get_path("purelib")).glob("**/example-robot-data/robots/**/*.urdf")
    return sorted({path.resolve() for path in files})
