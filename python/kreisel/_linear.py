"""Linear systems, to and from SciPy and python-control."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import InputError, require
from ._results import Results
from ._values import Array, real_array

if TYPE_CHECKING:
    import control
    import pandas
    import scipy.signal
    import scipy.sparse

# The lists in the JSON that name the rows and the columns. Those of the other matrices are the outputs and inputs.
SIDES = {
    **dict.fromkeys("MDGKN", ("coordinates", "coordinates")),
    "A": ("states", "states"),
    "B": ("states", "inputs"),
    "C": ("outputs", "states"),
}


class LinearSystem(Results):
    """M y'' + (D + G) y' + (K + N) y = h, and x' = A x + B u with the outputs C x + feedthrough u.

    `json` names the `coordinates`, `states`, `inputs` and `outputs`. `D` is the damping, not the feedthrough.
    """

    def _state_space(self) -> list[Array]:
        if "rate_feedthrough" in self:
            raise InputError(
                "an output follows a derivative of an input, which no state space can hold\n"
                "  help: choose other outputs, or use the array `rate_feedthrough` yourself"
            )
        return [self[name].copy() for name in ("A", "B", "C", "feedthrough")]

    def to_scipy(self) -> "scipy.signal.StateSpace":
        """The state space, for `scipy.signal`."""
        return require("scipy.signal").StateSpace(*self._state_space())

    def to_control(self) -> "control.StateSpace":
        """The state space for python-control, with the names of the states, inputs and outputs."""
        # python-control takes a dot for the end of a system's name.
        names = {key: [name.replace(".", "_") for name in self.json[key]] for key in ("states", "inputs", "outputs")}
        return require("control").ss(*self._state_space(), **names)

    def to_sparse(self) -> "dict[str, scipy.sparse.csr_array]":
        """Each matrix as a sparse array of SciPy."""
        return {name: require("scipy.sparse").csr_array(matrix) for name, matrix in self.items()}

    def to_pandas(self, matrix: str = "A") -> "pandas.DataFrame":
        """One matrix, with the names of its rows and columns."""
        rows, columns = SIDES.get(matrix, ("outputs", "inputs"))
        return require("pandas").DataFrame(self[matrix].copy(), index=self.json[rows], columns=self.json[columns])


def _names(system: Any, labels: str, letter: str, count: int) -> list[str]:
    """python-control's, with x[0] as x_0; or else numbered in the same way."""
    given = getattr(system, labels, None) or [f"{letter}[{number}]" for number in range(count)]
    return [re.sub(r"\W+", "_", label).strip("_") for label in given]


def state_space_sections(system: Any) -> dict[str, Any]:
    """x' - A x = B u, as a system without mass."""
    if hasattr(system, "to_ss"):
        system = system.to_ss()
    if not all(hasattr(system, name) for name in "ABCD"):
        raise TypeError(f"{type(system).__name__} is no linear system of scipy.signal or python-control")
    if getattr(system, "dt", None):
        raise InputError("this system is discrete in time\n  help: give a continuous one")
    a, b, c, d = (real_array(getattr(system, name), name) for name in "ABCD")
    states = _names(system, "state_labels", "x", len(a))
    inputs = _names(system, "input_labels", "u", b.shape[1])
    outputs = _names(system, "output_labels", "y", len(c))

    # One name has one meaning in a model, in which states and inputs also bring the names of their derivatives.
    def clashes(names: list[str], others: list[str]) -> bool:
        taken = [*(name + end for name in names for end in ("", "_dot", "_ddot")), *others]
        return len(set(taken)) < len(taken)

    if clashes(inputs, outputs):
        inputs = [f"{name}_input" for name in inputs]
    if clashes(states + inputs, outputs):
        states = [f"{name}_state" for name in states]

    def formula(row: Array) -> str:
        terms = zip(row.tolist(), states + inputs, strict=True)
        return " + ".join(f"({factor!r})*{name}" for factor, name in terms if factor) or f"0*{states[0]}"

    linear = {
        "coordinates": states,
        "mass": np.zeros_like(a),
        "damping": np.eye(len(a)),
        "stiffness": -a,
        "inputs": dict(zip(inputs, b.T, strict=True)),
    }
    return {"linear": linear, "outputs": dict(zip(outputs, map(formula, np.hstack([c, d])), strict=True))}
