"""Python's values as those of a model file. What only a file can hold becomes one in memory."""

import hashlib
import io
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError
from ._meshes import is_mesh, to_gmsh

Value: TypeAlias = float | str
"""A number in SI units, a quantity such as "144 km/h", or a formula."""
Span: TypeAlias = str | Sequence[Value] | NDArray[Any]
"""The text "FROM:TO", "FROM:TO:COUNT" or "FROM:TO:COUNT:log", or a list or array of values."""
Path: TypeAlias = str | os.PathLike[str]
Array: TypeAlias = NDArray[np.float64]

# A larger matrix is no longer read by people, and is far faster as a file.
WRITTEN_ENTRIES = 400


def real_array(values: ArrayLike, name: str) -> Array:
    """Refuses what is not real and finite."""
    if np.ma.is_masked(values):
        raise InputError(f"`{name}` has masked entries\n  help: fill them in")
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"`{name}` must hold real numbers, not {array.dtype}")
    if not np.isfinite(array).all():
        raise InputError(f"`{name}` holds NaN or an infinite value\n  help: give finite numbers")
    return array.astype(np.float64, copy=False)


def plain(value: Any, path: str, files: dict[str, bytes] | None = None) -> Any:
    """The value in the types of JSON. Matrices and meshes go into `files`, and leave their names."""
    if isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Real):
        if not math.isfinite(value):
            raise InputError(f"{path}: the value is {value}\n  help: give a finite number")
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return _table(value, path, files)
    if isinstance(value, list | tuple | range):
        return [plain(entry, path, files) for entry in value]
    if files is not None and (file := _as_file(value, path)):
        # Named by its content, a saved file never meets another of the same name.
        name = f"{path.rpartition('.')[2]}-{hashlib.sha256(file[1]).hexdigest()[:12]}.{file[0]}"
        files[name] = file[1]
        return name
    if hasattr(value, "tolist") and not isinstance(listed := value.tolist(), type(value)):
        return plain(listed, path, files)
    raise TypeError(f"{path}: {type(value).__name__} is no number, text, list or table")


def _table(table: Mapping[Any, Any], path: str, files: dict[str, bytes] | None) -> dict[str, Any]:
    entries = {}
    for key, entry in table.items():
        if not isinstance(key, str):
            raise TypeError(f"{path}: the key {key!r} is no text")
        # Python reserves these words, so dict(from_=...) needs the underscore.
        name = key[:-1] if key in ("from_", "with_", "if_") else key
        if name in entries:
            raise InputError(f"{path}: `{name}` is given twice\n  help: keep one")
        if isinstance(entry, tuple) and (path.rpartition(".")[2] == "vary" or name == "frequencies"):
            raise TypeError(f'`{name}`: a tuple could be a range or its values; write "FROM:TO:COUNT", or a list')
        entries[name] = plain(entry, f"{path}.{name}" if path else name, files)
    return entries


def _as_file(value: Any, path: str) -> tuple[str, bytes] | None:
    """Its extension and its content."""
    if is_mesh(value) and path.endswith(".mesh"):
        return "msh", to_gmsh(value, real_array(value.points, path))
    if not path.startswith("linear."):
        return None
    if hasattr(value, "tocoo") and value.ndim == 2:
        matrix = value.tocoo(copy=True)
        matrix.sum_duplicates()
        entries = zip(matrix.row.tolist(), matrix.col.tolist(), real_array(matrix.data, path).tolist(), strict=True)
        head = f"%%MatrixMarket matrix coordinate real general\n{matrix.shape[0]} {matrix.shape[1]} {matrix.nnz}\n"
        return "mtx", (head + "".join(f"{i + 1} {j + 1} {entry!r}\n" for i, j, entry in entries)).encode()
    if isinstance(value, np.ndarray) and value.ndim == 2 and value.size > WRITTEN_ENTRIES and value.dtype.kind in "iuf":
        file = io.BytesIO()
        np.save(file, np.ascontiguousarray(real_array(value, path)))
        return "npy", file.getvalue()
    return None


def assignments(values: Mapping[str, Value] | None, path: str) -> list[tuple[str, str]]:
    """As the flags --set and --initial have them."""
    table = plain({} if values is None else values, path)
    if not isinstance(table, dict) or any(not isinstance(value, str | float) for value in table.values()):
        raise TypeError(f"`{path}` must map names to numbers or texts")
    return [(name, str(value)) for name, value in table.items()]


def thread_count(threads: int | None) -> int | None:
    if threads is not None and threads < 1:
        raise InputError(f"`threads` is {threads}\n  help: give 1 or more, or None for all cores")
    return threads
