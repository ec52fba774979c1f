"""A simulation step by step, and the equations of motion as a function."""

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import InputError, warn
from ._results import suggestion
from ._values import Array, real_array


def _state_names(native: _native.Stepper) -> list[str]:
    return native.names()[1 : 1 + np.frombuffer(native.state()).size]


class Stepper:
    """A simulation from t = 0 that goes on by steps of any length. `Model.stepper` makes one.

    `stepper[name]` is the present value of one of `names`. A stepper serves one thread at a time.

    Attributes:
        names: `t`, the state, the prescribed coordinates and rates, and the outputs.
        state_names: Coordinates, then rates, then the states of elements.
    """

    def __init__(self, native: _native.Stepper, inputs: list[str]) -> None:
        self._native, self._input_names, self._warned = native, inputs, 0
        self.names: list[str] = native.names()
        self.state_names: list[str] = _state_names(native)
        self._warn()

    def _warn(self) -> None:
        new = self.warnings[self._warned :]
        self._warned += len(new)
        warn(new)

    def step(self, duration: float, /, **inputs: float) -> None:
        """Lets the named inputs jump to these values, and goes on by `duration` with all inputs held.

        The integrator takes as many steps of its own as the tolerance needs. After Ctrl-C the stepper can go on
        from its `time`; after a `ComputationError` it cannot.
        """
        if self._native.step(duration, inputs) > self._warned:
            self._warn()

    def __getitem__(self, name: str) -> float:
        try:
            return self._native.value(name)
        except InputError:
            raise KeyError(f"unknown name `{name}`; {suggestion(name, self.names)}") from None

    def __contains__(self, name: object) -> bool:
        return name in self.names

    @property
    def time(self) -> float:
        """The present time."""
        return self._native.value("t")

    @property
    def state(self) -> Array:
        """A copy of the present state, in the order of `state_names`."""
        return np.frombuffer(self._native.state())

    @property
    def inputs(self) -> dict[str, float]:
        """The values that are held at present."""
        return dict(zip(self._input_names, self._native.inputs(), strict=True))

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the model and the run so far."""
        return self._native.warnings()

    def __repr__(self) -> str:
        return f"<kreisel.Stepper at t = {self.time:g} s, with the inputs {self.inputs}>"


class Dynamics:
    """The derivative of the state in time, as a function. `Model.dynamics` makes one. It serves one thread at a time.

    Attributes:
        state_names: Coordinates, then rates, then the states of elements.
        initial_state: The assembled state at t = 0, in that order.
    """

    def __init__(self, native: _native.Stepper, inputs: list[str]) -> None:
        self._native, self._defaults = native, dict(zip(inputs, native.inputs(), strict=True))
        self.state_names: list[str] = _state_names(native)
        self.initial_state: Array = np.frombuffer(native.state())

    def __call__(self, t: ArrayLike, states: ArrayLike, /, **inputs: ArrayLike) -> Array:
        """The derivatives, in the shape of `states`; so the accelerations stand where the rates do.

        Args:
            t: One time, or one for each state.
            states: One state, or any array with states along its last axis. They must meet the constraints.
            inputs: One value, or one for each state. An input that is not named has its value in the model.
        """
        given, size = real_array(states, "states"), len(self.state_names)
        if given.shape[-1:] != (size,):
            raise InputError(
                f"`states` has the shape {given.shape}\n  help: its last axis needs the {size} entries of `state_names`"
            )
        if unknown := next((name for name in inputs if name not in self._defaults), None):
            raise InputError(f"unknown input `{unknown}`\n  help: {suggestion(unknown, self._defaults)}")
        rows = np.empty((*given.shape[:-1], 1 + size + len(self._defaults)))
        rows[..., 1 : 1 + size] = given
        places = [0, *range(1 + size, rows.shape[-1])]
        for place, (name, values) in zip(places, {"t": t, **self._defaults, **inputs}.items(), strict=True):
            column = real_array(values, name)
            try:
                rows[..., place] = np.broadcast_to(column, given.shape[:-1])
            except ValueError:
                message = f"`{name}` has the shape {column.shape}\n  help: give one value, or {given.shape[:-1]}"
                raise InputError(message) from None
        return np.frombuffer(self._native.derivatives(rows)).reshape(given.shape)
