"""Loading, building and saving a model."""

import json
import numbers
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self, TypeAlias

from . import _native
from ._analyses import Analyses, Backend, Method, Start
from ._errors import Error, InputError, warn
from ._linear import state_space_sections
from ._progress import Progress
from ._results import Results, suggestion
from ._running import compute, prepare
from ._stepping import Dynamics, Stepper
from ._values import Path, Span, Value, assignments, plain, thread_count

Section: TypeAlias = Mapping[str, Any] | None

NO_OPTIONS: dict[str, Any] = {
    **dict.fromkeys(["set", "initial", "files"], ()),
    **dict.fromkeys(["floating_base", "joint_limits", "joint_friction"], False),
    **dict.fromkeys(["units", "threads"]),
}


def examples() -> dict[str, str]:
    """The names for `Model.example`, each with a line about it."""
    return {name: description for name, description, _ in _native.examples()}


def schema() -> dict[str, Any]:
    """The JSON Schema of the model file, which describes every key."""
    return dict(json.loads(_native.schema()))


def _names(names: Sequence[str], argument: str) -> list[str]:
    if isinstance(names, str):
        raise TypeError(f"`{argument}` must be a list of names, such as [{names!r}]")
    return list(names)


def _number(name: str, value: float) -> float:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"the value for `{name}` must be a number in SI units; `Model.load` also takes quantities")
    return value


class Model(Analyses):
    """A machine whose equations have been derived, a linear system, or an elastic part.

    The arguments are the sections of a model file, as dictionaries and lists; `from_` may stand for the key `from`.
    Files are relative to the working directory. Any list may be a NumPy array, a matrix of `linear` may be a sparse
    one of SciPy, and a `mesh` may be one of meshio.

    Each analysis is a method whose arguments are its keys in a model file. As on the command line, the model's first
    listed analysis of that type gives those that are left out. All take these three too:

    - `out`: a directory for the data files and report.html.
    - `threads`: how many to use; all cores by default.
    - `progress`: False for no bar, or a function that is told the share that is done.

    A model can be pickled. It then holds every file that it has read and every body that it has reduced.
    """

    def __init__(
        self,
        *,
        name: str | None = None,
        gravity: Span | None = None,
        parameters: Section = None,
        functions: Section = None,
        tables: Section = None,
        parts: Section = None,
        materials: Section = None,
        bodies: Section = None,
        joints: Section = None,
        constraints: Section = None,
        forces: Section = None,
        states: Section = None,
        linear: Section = None,
        initial: Section = None,
        outputs: Section = None,
        analyses: Section = None,
    ) -> None:
        sections = {key: value for key, value in locals().items() if value is not None and key != "self"}
        files: dict[str, bytes] = {}
        document = json.dumps(plain(sections, "", files))
        self._native = _native.Model.from_json(document, {**NO_OPTIONS, "files": list(files.items())})

    @classmethod
    def _of(cls, native: _native.Model) -> Self:
        model = cls.__new__(cls)
        model._native = native
        return model

    @classmethod
    def load(
        cls,
        path: Path,
        *,
        set: Mapping[str, Value] | None = None,
        initial: Mapping[str, Value] | None = None,
        floating_base: bool = False,
        joint_limits: bool = False,
        joint_friction: bool = False,
        units: str | None = None,
        threads: int | None = None,
    ) -> Self:
        """Reads a model file, a URDF or a finite element deck. The arguments are the command line's flags.

        Args:
            path: The file.
            set: Parameters, each with a number, a quantity or a formula.
            initial: Initial values to hold, likewise.
            floating_base: Gives a URDF's root link a free joint `base`.
            joint_limits: Makes a URDF's joint limits act.
            joint_friction: Makes a URDF's joint friction act.
            units: Those of a deck: "m-kg-s" or "mm-t-s".
            threads: How many may reduce its elastic bodies.
        """
        options = {key: value for key, value in locals().items() if key in NO_OPTIONS}
        options.update(set=assignments(set, "set"), initial=assignments(initial, "initial"))
        return cls._of(_native.Model.load(path, {**NO_OPTIONS, **options, "threads": thread_count(threads)}))

    @classmethod
    def example(
        cls, name: str, *, set: Mapping[str, Value] | None = None, initial: Mapping[str, Value] | None = None
    ) -> Self:
        """One of `kreisel.examples()`. `set` and `initial` are as for `load`."""
        files = next((files for own, _, files in _native.examples() if own == name), None)
        if files is None:
            raise InputError(f"unknown example `{name}`\n  help: {suggestion(name, examples())}")
        options: dict[str, Any] = {"set": assignments(set, "set"), "initial": assignments(initial, "initial")}
        options["files"] = [(file, text.encode()) for file, text in files]
        return cls._of(_native.Model.load(files[0][0], NO_OPTIONS | options))

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """Reads the text of a model file. Files that it names are relative to the working directory."""
        return cls._of(_native.Model.from_toml(text))

    @classmethod
    def from_state_space(cls, system: Any) -> Self:
        """A linear model from a continuous system of `scipy.signal` or python-control, or its transfer function.

        The states, inputs and outputs keep their names, or are x_0, u_0, y_0 and so on. Where a name is used twice,
        the states get `state_` before theirs, and an input that is named like an output gets `input_`.
        """
        return cls(**state_space_sections(system))

    def save(self, path: Path) -> None:
        """Writes a model file, with the values that were set.

        Its paths lead to the files that the model has read. Large or sparse matrices, meshes and the files of an
        example are written beside it. Comments are kept if no value or path has to change.
        """
        self._native.save(path)

    def __getstate__(self) -> bytes:
        return self._native.pack()

    def __setstate__(self, packed: bytes) -> None:
        self._native = _native.Model.unpack(packed)

    def __copy__(self) -> Self:
        return self._of(self._native)

    def __deepcopy__(self, memo: object) -> Self:
        return self._of(self._native)

    def __repr__(self) -> str:
        return f"<kreisel.Model {self.name!r}, which lists {', '.join(self.analyses) or 'no analyses'}>"

    @property
    def name(self) -> str:
        """The model's `name`, or that of its file."""
        return self._native.name()

    @property
    def parameters(self) -> Mapping[str, float]:
        """Each parameter with its present value. `set_parameter` changes one."""
        return MappingProxyType(dict(self._native.parameters()))

    @property
    def analyses(self) -> Mapping[str, str]:
        """The name and type of each analysis that the model lists."""
        return MappingProxyType(dict(self._native.analyses()))

    def set_parameter(self, name: str, value: float) -> None:
        """Changes a parameter, and those that it defines. Nothing is derived again, unless it goes into a mesh."""
        self._native = self._native.with_parameter(name, _number(name, value))

    def set_initial(self, name: str, value: float) -> None:
        """Holds a coordinate, rate or state at this value at the start."""
        self._native = self._native.with_initial(name, _number(name, value))

    def check(self) -> Results:
        """Validates and assembles. `json` has the `degrees_of_freedom`, `redundant_constraints` and `mass`."""
        results = Results(self._native.check())
        warn(results.warnings)
        return results

    def run(
        self, *names: str, out: Path | None = None, threads: int | None = None, progress: Progress = True
    ) -> dict[str, Results]:
        """Does these of the listed `analyses`, or all of them, and gives their results by name.

        `out` gets one report. The first that fails ends the run; what has been computed is still written.
        """
        listed, done = self.analyses, dict[str, Results]()
        if unknown := [name for name in names if name not in listed]:
            raise InputError(f"the model lists no analysis `{unknown[0]}`\n  help: {suggestion(unknown[0], listed)}")
        if not listed:
            raise InputError("the model lists no analyses\n  help: call one as a method, or add `analyses`")
        if out is not None:
            prepare(out)
        try:
            for name in names or listed:
                done[name] = compute(self._native, listed[name], (name, None), out, threads, progress)
        except (Error, KeyboardInterrupt) as error:
            if (partial := getattr(error, "partial", None)) is not None:
                done[name] = partial
            raise
        finally:
            if out is not None and done:
                _native.Results.write_all(out, [(name, results._native) for name, results in done.items()])
        warn(list(dict.fromkeys(warning for results in done.values() for warning in results.warnings)))
        return done

    def stepper(
        self,
        inputs: Sequence[str] = (),
        *,
        start: Start = "initial",
        tolerance: float = 1e-8,
        method: Method = "auto",
        max_step: float | None = None,
        backend: Backend = "auto",
    ) -> Stepper:
        """Starts a simulation that goes on step by step, for a controller or a co-simulation.

        Args:
            inputs: Parameters that stand in forces alone, and coordinates to push with a force or torque.
            start: As for `simulate`.
            tolerance: As for `simulate`.
            method: As for `simulate`.
            max_step: The integrator's longest step; by default only the caller's steps bound it.
            backend: As for `simulate`.
        """
        names = _names(inputs, "inputs")
        return Stepper(_native.Stepper(self._native, names, (start, method, backend), tolerance, max_step), names)

    def dynamics(self, inputs: Sequence[str] = (), *, backend: Backend = "auto") -> Dynamics:
        """The equations of motion as a function of one state or a batch. The arguments are as for `stepper`."""
        names = _names(inputs, "inputs")
        return Dynamics(self.stepper(names, method="explicit", backend=backend)._native, names)
