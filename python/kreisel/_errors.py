"""Exceptions and warnings. Their texts are those of the command line."""

import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from types import FrameType, ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._results import Results

SHOWN_WARNINGS = 20


class Error(Exception):
    """Any error of Kreisel. It names the part, shows the place and gives a remedy."""

    partial: "Results | None" = None
    """What an analysis had computed when it failed. It stays behind when the error is pickled."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args


class InputError(Error, ValueError):
    """A file, a value or a setting is wrong. The command exits with status 2."""


class ComputationError(Error, RuntimeError):
    """The computation, or writing its results, failed. The command exits with status 1."""


class ModelWarning(UserWarning):
    """Something is doubtful about a model or its results."""


def warn(messages: Sequence[str]) -> None:
    """Warns at the first line outside this package."""
    level, package = 1, os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    for message in messages[:SHOWN_WARNINGS]:
        warnings.warn(message, ModelWarning, stacklevel=level)
    if len(messages) > SHOWN_WARNINGS:
        warnings.warn(
            f"{len(messages) - SHOWN_WARNINGS} more warnings (see `warnings`)", ModelWarning, stacklevel=level
        )


def require(module: str) -> ModuleType:
    """Imports a module of the extra that has its package's name."""
    extra = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f'this needs {extra}\n  help: pip install "kreisel[{extra}]"', name=extra) from error
