"""Doing analyses as the command does: with progress, warnings, and files also for those that end early."""

import contextlib
import csv
import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from typing import Any

from . import _native
from ._cluster import workers_of
from ._equations import Equations
from ._errors import Error, InputError, warn
from ._linear import LinearSystem
from ._progress import Progress, watching
from ._results import Results, Sweep
from ._values import Path, plain, real_array, thread_count

CLASSES: dict[str, type[Results]] = {"equations": Equations, "linearize": LinearSystem, "sweep": Sweep}


def prepare(out: Path) -> None:
    """Makes sure of the directory, so that no long run is lost to a wrong path."""
    try:
        os.makedirs(out, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        remedy = "check the path, its permissions and the free space"
        raise InputError(f"cannot write `{os.fspath(out)}`: {error.strerror}\n  help: {remedy}") from None


def compute(
    model: _native.Model,
    kind: str,
    analysis: tuple[str, str | None],
    store: Path | None,
    threads: int | None,
    progress: Progress,
    client: Any = None,
) -> Results:
    """Whatever ends it early gets the `partial` results, if there are any."""
    wrap = CLASSES.get(kind, Results)
    try:
        with watching(progress) as tell, workers_of(client) as workers:
            return wrap(model.analyse(analysis, store, thread_count(threads), tell, workers))
    except BaseException as error:
        if isinstance(partial := getattr(error, "partial", None), _native.Results):
            vars(error)["partial"] = wrap(partial)
        raise


@contextlib.contextmanager
def _file_of(cases: Any) -> Iterator[Any]:
    """Columns by name become a CSV file for a while."""
    if not hasattr(cases, "keys"):
        yield cases
        return
    names = list(cases.keys())
    columns = [real_array(cases[name], f"cases.{name}") for name in names]
    if not columns or any(column.ndim != 1 or column.shape != columns[0].shape for column in columns):
        raise InputError("cases: the columns are missing or unlike\n  help: give lists of numbers, all of one length")
    with tempfile.TemporaryDirectory() as directory:
        with open(path := os.path.join(directory, "cases.csv"), "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([names, *zip(*(column.tolist() for column in columns), strict=True)])
        yield path


def analyse(model: _native.Model, kind: str, arguments: Mapping[str, Any]) -> Any:
    """`arguments` are those of the method of this name. Those that are None count as absent."""
    keys = {name: value for name, value in arguments.items() if value is not None and name != "self"}
    out, threads, client = (keys.pop(name, None) for name in ("out", "threads", "client"))
    progress = keys.pop("progress", False)
    if out is not None:
        prepare(out)
    try:
        with _file_of(keys.get("cases") if kind == "sweep" else None) as cases:
            text = json.dumps(plain(keys if cases is None else {**keys, "cases": cases}, ""))
            results = compute(model, kind, (kind, text), out, threads, progress, client)
    except (Error, KeyboardInterrupt) as error:
        if out is not None and (partial := getattr(error, "partial", None)) is not None:
            partial.write(out)
        raise
    if out is not None:
        results.write(out)
    warn(results.warnings)
    return results
