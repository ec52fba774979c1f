"""Time and memory of whole commands at a usual size, and at ten times that. Arguments name the kinds to run."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import elastic_body
import elastic_disc
import ours
from measuring import measure
from speed import write_chain

EXAMPLES = ours.ROOT / "examples"


def bodies(directory: Path, factor: int) -> list[object]:
    write_chain(directory / "chain.toml", 100 * factor)
    return ["simulate", "chain.toml", "--until", 8]


def nodes(directory: Path, factor: int) -> list[object]:
    (directory / "disc.inp").write_text(elastic_disc.deck(*elastic_disc.SIZES[f"{30 * factor}k"])[0])
    return ["modes", "disc.inp", "--count", 20]


def modes(directory: Path, factor: int) -> list[object]:
    elastic_body.write_model(directory / "bar.toml", 50 * factor)
    return ["simulate", "bar.toml", "--until", elastic_body.END, "--tolerance", 1e-5]


def cases(_: Path, factor: int) -> list[object]:
    analysis = ["--analysis", "modes", "--with", "sensitivities=false"]
    return ["sweep", EXAMPLES / "bicycle.toml", *analysis, "--vary", f"speed=0:10:{2000 * factor}"]


def time(_: Path, factor: int) -> list[object]:
    return ["simulate", EXAMPLES / "coach.toml", "--until", 20 * factor, "--interval", 1e-3]


def compare(kind: Callable[[Path, int], list[object]]) -> None:
    for factor in (1, 10):
        with tempfile.TemporaryDirectory() as name:
            run = measure(ours.command(*kind(Path(name), factor), "--out", "out"), Path(name))
            written = sum(path.stat().st_size for path in Path(name, "out").iterdir())
        print(f"{kind.__name__} × {factor}: {run}; {written / 1e6:.0f} MB written", flush=True)


if __name__ == "__main__":
    for kind in (bodies, nodes, modes, cases, time):
        if kind.__name__ in sys.argv[1:] or not sys.argv[1:]:
            compare(kind)
