"""A method for each type of analysis, with an argument for each of its keys."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from . import _native
from ._equations import Equations
from ._linear import LinearSystem
from ._progress import Progress
from ._results import Results
from ._running import analyse
from ._values import Path, Span, Value

if TYPE_CHECKING:
    import distributed
    import pandas

Start: TypeAlias = Literal["initial", "equilibrium"]
Method: TypeAlias = Literal["auto", "explicit", "implicit"]
Backend: TypeAlias = Literal["auto", "compiled", "interpreted", "plain"]
Basis: TypeAlias = Literal["attachment", "free", "fixed", "sprung"]
Omissions: TypeAlias = Sequence[Literal["D", "G", "N", "pressure", "direction", "coefficient", "tilt"]]
Excitation: TypeAlias = Literal["harmonic", "free", "step", "impulse", "periodic", "random", "unbalance"]


# One line for each group of arguments keeps the signatures readable.
# fmt: off
class Analyses:
    """The analyses of a `Model`, which documents the arguments that they share."""

    _native: _native.Model

    def simulate(
        self, until: Value | None = None, *, start: Start | None = None, tolerance: Value | None = None,
        method: Method | None = None, interval: Value | None = None, max_step: Value | None = None,
        cycle: Value | None = None, backend: Backend | None = None,
        out: Path | None = None, threads: int | None = None, progress: Progress = True,
    ) -> Results:
        """Integrates the motion from t = 0. The arrays are `t`, the coordinates, rates, states, outputs and energies.

        Args:
            until: The end time.
            start: Where all that is not held starts: at zero, or at the nearest equilibrium or steady motion.
            tolerance: The error allowed in a step; 1e-8 by default.
            method: The integrator.
            interval: The time between rows of results; 2000 rows by default.
            max_step: The longest step.
            cycle: Measures the outputs' oscillation over this last stretch of time.
            backend: How the equations are evaluated.
        """
        return analyse(self._native, "simulate", locals())

    def equations(
        self, *, forms: Sequence[Literal["newton-euler", "lagrange", "written"]] | None = None,
        jacobians: bool | None = None, reactions: bool | None = None,
        linearize_at: Mapping[str, Value] | None = None, cases: Mapping[str, Mapping[str, Value]] | None = None,
        out: Path | None = None, threads: int | None = None, progress: Progress = True,
    ) -> Equations:
        """Derives the equations of motion as formulas. Parameters stay symbols, unless they were set.

        Args:
            forms: How to write them; all that stay readable by default.
            jacobians: Adds the bodies' Jacobians.
            reactions: Adds the joints' reactions.
            linearize_at: Adds the equations linearised about these coordinates, rates and accelerations; {} is zero.
            cases: Special cases by name, with values for parameters and unspecified functions.
        """
        return analyse(self._native, "equations", locals())

    def equilibrium(self, *, out: Path | None = None, threads: int | None = None, progress: Progress = True) -> Results:
        """Finds the rest or steady motion nearest the initial state, with its reactions."""
        return analyse(self._native, "equilibrium", locals())

    def linearize(
        self, *, inputs: Sequence[str] | None = None, outputs: Sequence[str] | None = None,
        target: Mapping[str, Value] | None = None, time: Value | None = None, without: Omissions | None = None,
        out: Path | None = None, threads: int | None = None, progress: Progress = True,
    ) -> LinearSystem:
        """Gives M, D, G, K and N, and the state space, at that equilibrium.

        Args:
            inputs: Coordinates to push, prescribed coordinates to move, parameters or named inputs.
            outputs: Coordinates, states and outputs, also with _dot or _ddot.
            target: Linearises about this motion: for a coordinate, a formula in t.
            time: Freezes the matrices at this time.
            without: Leaves out these of the matrices, or the change of these in sliding contacts.
        """
        return analyse(self._native, "linearize", locals())

    def modes(
        self, count: int | None = None, *, sensitivities: bool | None = None, without: Omissions | None = None,
        target: Mapping[str, Value] | None = None, time: Value | None = None, period: Value | None = None,
        body: str | None = None, preload: str | None = None,
        out: Path | None = None, threads: int | None = None, progress: Progress = True,
    ) -> Results:
        """Gives eigenvalues, shapes and the verdict on stability.

        Args:
            count: How many of the lowest modes to give.
            sensitivities: Ranks the parameters by their effect on each eigenvalue.
            without: As for `linearize`.
            target: As for `linearize`.
            time: As for `linearize`.
            period: The period of the coefficients, where their formulas do not show it.
            body: An elastic body, to take its mesh alone.
            preload: The load case under which the mesh vibrates.
        """
        return analyse(self._native, "modes", locals())

    def static(
        self, *, body: str | None = None, loads: Sequence[str] | None = None,
        out: Path | None = None, threads: int | None = None, progress: Progress = True,
    ) -> Results:
        """Solves the load cases of an elastic body's mesh.

        Args:
            body: The elastic body, where there are several.
            loads: The load cases; all by default.
        """
        return analyse(self._native, "static", locals())

    def reduce(
        self, *, body: str | None = None, basis: Basis | None = None, modes: int | None = None,
        cutoff: Value | None = None, load: str | None = None, frequency: Value | None = None,
        out: Path | None = None, threads: int | None = None, progress: Progress = True,
    ) -> Results:
        """Reduces an elastic body, and compares it with its whole mesh.

        Args:
            body: The elastic body, where there are several.
            basis: The kind of basis, in place of the body's own.
            modes: How many eigenmodes to take.
            cutoff: Takes the eigenmodes below this frequency, in Hz.
            load: The load case to compare under; unit loads on the markers by default.
            frequency: Of that load, in Hz; static by default.
        """
        return analyse(self._native, "reduce", locals())

    def stability(
        self, vary: Mapping[str, Span] | None = None, *, orders: Sequence[Value] | None = None,
        count: int | None = None, without: Omissions | None = None, target: Mapping[str, Value] | None = None,
        time: Value | None = None, period: Value | None = None, client: "distributed.Client | None" = None,
        out: Path | None = None, threads: int | None = None, progress: Progress = True,
    ) -> Results:
        """Follows the eigenvalues over one parameter and finds the `boundaries`, or maps stability over two.

        Args:
            vary: One or two parameters, each with "FROM:TO", "FROM:TO:COUNT", "FROM:TO:COUNT:log" or values.
            orders: The multiples of the spin whose critical speeds are sought; 1 by default.
            count: How many of the lowest modes to give.
            without: As for `linearize`.
            target: As for `linearize`.
            time: As for `linearize`.
            period: As for `modes`.
            client: Dask's client, whose workers solve the points of a map.
        """
        return analyse(self._native, "stability", locals())

    def response(
        self, excitation: Excitation | None = None, *, input: str | None = None, outputs: Sequence[str] | None = None,
        amplitude: Value | None = None, frequencies: Span | None = None, unbalance: Value | None = None,
        quadrature: str | None = None, spin: str | None = None, until: Value | None = None,
        interval: Value | None = None, signal: Value | None = None, period: Value | None = None,
        density: Value | None = None, vary: Mapping[str, Span] | None = None, rotor: str | None = None,
        target: Mapping[str, Value] | None = None, time: Value | None = None, without: Omissions | None = None,
        out: Path | None = None, threads: int | None = None, progress: Progress = True,
    ) -> Results:
        """Gives the response of the linear system.

        Args:
            excitation: Harmonic by default.
            input: A coordinate to push, a prescribed coordinate to move, a parameter or a named input.
            outputs: Coordinates, states and outputs, also with _dot or _ddot.
            amplitude: Of a harmonic input (zero to peak), a step or an impulse; 1 by default.
            frequencies: In Hz: "FROM:TO", "FROM:TO:COUNT", "FROM:TO:COUNT:log" or values.
            unbalance: Mass times radius, in place of the amplitude.
            quadrature: A second input, which lags the first by 90 degrees.
            spin: A parameter that equals the angular frequency of the excitation.
            until: The end of a free, step or impulse response.
            interval: The time between its rows of results.
            signal: One period of a periodic input, as a formula in t.
            period: The period of that signal.
            density: The one-sided spectral density of a random input per Hz, as a formula in f.
            vary: For the response to unbalance: the parameter that sets the speed, with its range or values.
            rotor: The spinning body whose unbalances act; all by default.
            target: As for `linearize`.
            time: As for `linearize`.
            without: As for `linearize`.
        """
        return analyse(self._native, "response", locals())

    def contact(
        self, *, force: str | None = None, shift: Value | None = None, yaw: Value | None = None,
        out: Path | None = None, threads: int | None = None, progress: Progress = True,
    ) -> Results:
        """Gives where a rigid wheelset touches its rails, and its equivalent conicity.

        Args:
            force: A force of type wheel_rail; the first by default.
            shift: The largest lateral shift; 10 mm by default.
            yaw: The angle of attack; 0 by default.
        """
        return analyse(self._native, "contact", locals())

    def sweep(
        self, analysis: str | None = None, *, with_: Mapping[str, Any] | None = None,
        vary: Mapping[str, Span] | None = None, cases: "Path | Mapping[str, Span] | pandas.DataFrame | None" = None,
        samples: int | None = None, normal: Mapping[str, str] | None = None, and_back: bool | None = None,
        seed: int | None = None, client: "distributed.Client | None" = None,
        out: Path | None = None, threads: int | None = None, progress: Progress = True,
    ) -> Results:
        """Repeats an analysis over a grid, a table of cases or random samples. A case that fails is only recorded.

        With `out`, each finished case is stored there at once, and the same call resumes a sweep that ended early.

        Args:
            analysis: The name of a listed analysis, or a type.
            with_: Keys for that analysis; `with` in a model file.
            vary: Parameters or initial values, each with "FROM:TO:COUNT", "FROM:TO:COUNT:log" or values.
            cases: A CSV file, a data frame or columns by name, with a row for each case.
            samples: Draws this many cases at random from the ranges.
            normal: Names to draw from a normal distribution, each with "MEAN:DEVIATION".
            and_back: Then goes back through the cases, with each simulation starting where the one before ended.
            seed: Of the samples; 0 by default.
            client: Dask's client, whose workers compute the cases.
        """
        return analyse(self._native, "sweep", locals())
