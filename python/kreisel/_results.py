"""What any analysis gives."""

import difflib
import json
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._errors import InputError, require
from ._plots import draw
from ._values import Array, Path

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas


def suggestion(name: object, known: Iterable[str]) -> str:
    names = list(known)
    if nearest := difflib.get_close_matches(str(name), names, n=1):
        return f"did you mean `{nearest[0]}`?"
    return f"expected one of: {', '.join(names[:16])}{', …' * (len(names) > 16)}" if names else "there are none"


class Results(Mapping[str, Array]):
    """NumPy arrays by name: those of the npz file that the command writes. They are read-only.

    `json` has the single figures. Printed or in a notebook, results show the command's tables.
    """

    def __init__(self, native: _native.Results) -> None:
        self._native = native

    @cached_property
    def _arrays(self) -> dict[str, Array]:
        arrays = self._native.arrays()
        return {name: np.frombuffer(memoryview(data).toreadonly()).reshape(shape) for name, shape, data in arrays}

    @cached_property
    def json(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return dict(json.loads(self._native.json()))

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the model and the results."""
        return self._native.warnings()

    def __getitem__(self, name: str) -> Array:
        if name not in self._arrays:
            raise KeyError(f"unknown array `{name}`; {suggestion(name, self._arrays)}")
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    # A mapping's own comparison would ask arrays for one truth value.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return self._native.text()

    def _repr_html_(self) -> str:
        return self._native.html()

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("results cannot be pickled; take dict(results) and results.json, or write them")

    def _columns(self) -> dict[str, Any]:
        return dict(list(self.items())[: self._native.column_count()])

    def to_pandas(self) -> "pandas.DataFrame":
        """The main table, as in the CSV file: a row for each time, mode, frequency, point or case."""
        if not (columns := self._columns()):
            raise InputError("these results have no table\n  help: see their `json` and their arrays")
        return require("pandas").DataFrame(columns)

    def plot(self, *names: str, against: str | None = None) -> "matplotlib.figure.Figure":
        """Draws the plots of the report; or the arrays with these names, against another one or else the first."""
        if not names and against is None:
            if not (plots := json.loads(self._native.plots())):
                raise InputError("the report of these results has no plots\n  help: name the arrays to draw")
            return draw(plots)
        against = against or next(iter(self), "")
        if not names or any(self[name].ndim != 1 or self[name].shape != self[against].shape for name in names):
            raise InputError(f"name arrays that have one entry for each of `{against}`")
        curves = [{"name": name, "style": "line", "x": self[against], "y": self[name]} for name in names]
        return draw([{"title": self.json["name"], "x_label": against, "y_label": ", ".join(names), "curves": curves}])

    def write(self, directory: Path) -> None:
        """Writes the data files and report.html, as --out does."""
        self._native.write(directory)


class Sweep(Results):
    """Its table adds each case's verdicts and error to the numbers."""

    def _columns(self) -> dict[str, Any]:
        cases = self.json["cases"]
        results = [case.get("result", {}) for case in cases]
        texts = dict.fromkeys(
            key for result in results for key, value in result.items() if isinstance(value, str | bool)
        )
        verdicts = {f"result.{key}": [result.get(key) for result in results] for key in texts}
        errors = [case.get("error", "" if "result" in case else "not reached") for case in cases]
        return {**self, **verdicts, "case.error": errors}
