"""Equations of motion, as text, as code and for SymPy."""

from typing import Any, Literal

from ._errors import InputError, require
from ._results import Results, suggestion

# The keys of the JSON that hold no formulas, or are treated apart.
NOT_FORMULAS = {"name", "completed", "warnings", "holonomic", "functions", "unknown_forces", "other_forces"}
NOT_FORMULAS |= {"operations", "symbols", "cases", "parameters", "definitions", "equations"}


class Equations(Results):
    """The equations of motion as formulas, in `json`. They have no arrays."""

    def print(
        self, format: Literal["text", "latex", "json", "c", "rust", "python", "octave", "matlab"] = "text"
    ) -> str:
        """Returns the text that `kreisel equations --format` prints."""
        return self._native.print(format)

    def to_sympy(self, *, case: str | None = None, expand: bool = True) -> dict[str, Any]:
        """The formulas under the keys of `json`, with vectors and matrices as `sympy.Matrix`.

        M v' + k = f has `mass_matrix`, `gyroscopic` and `forces`. `coordinates` and `rates` are columns of plain
        symbols, `parameters` maps symbols to their values for `subs`, and `equations` is a list of `sympy.Eq`.

        Args:
            case: The name of a special case, in place of the general equations.
            expand: Puts the `definitions` into the formulas. Without it, those of a large model stay small.
        """
        sympy, cases = require("sympy"), self.json.get("cases", {})
        if case is not None and case not in cases:
            raise InputError(f"unknown case `{case}`\n  help: {suggestion(case, cases)}")
        sheet = self.json if case is None else cases[case]
        definitions: dict[Any, Any] = {}

        def convert(value: Any) -> Any:
            if isinstance(value, str):
                formula = sympy.sympify(value)
                return formula.xreplace(definitions) if expand else formula
            if isinstance(value, dict):
                return {key: convert(entry) for key, entry in value.items()}
            if not isinstance(value, list) or any(isinstance(entry, int) for entry in value):
                return value
            entries = [convert(entry) for entry in value]
            if not entries or isinstance(value[0], str):
                return sympy.Matrix(len(entries), 1, entries)
            return sympy.Matrix.hstack(*entries).T if isinstance(value[0], list) else entries

        for name, formula in sheet["definitions"]:
            definitions[sympy.Symbol(name)] = convert(formula)
        converted = {key: convert(value) for key, value in sheet.items() if key not in NOT_FORMULAS}
        values = {sympy.Symbol(name): value for name, value in sheet["parameters"].items() if value is not None}
        converted["parameters"] = {symbol: value for symbol, value in values.items() if symbol not in definitions}
        converted["definitions"] = list(definitions.items())
        if "equations" in sheet:
            converted["equations"] = [sympy.Eq(*map(convert, sides), evaluate=False) for sides in sheet["equations"]]
        return converted
