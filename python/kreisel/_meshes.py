"""A mesh of meshio as a Gmsh file, in which its sets are physical groups."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

# Gmsh's number and dimension of each type, and the place in meshio's order of each of Gmsh's nodes.
CELLS: dict[str, tuple[int, int, list[int]]] = {
    "vertex": (15, 0, [0]),
    "line": (1, 1, [0, 1]),
    "line3": (8, 1, [0, 1, 2]),
    "triangle": (2, 2, [0, 1, 2]),
    "triangle6": (9, 2, [*range(6)]),
    "quad": (3, 2, [*range(4)]),
    "quad8": (16, 2, [*range(8)]),
    "quad9": (10, 2, [*range(9)]),
    "tetra": (4, 3, [*range(4)]),
    "tetra10": (11, 3, [*range(8), 9, 8]),
    "wedge": (6, 3, [*range(6)]),
    "wedge15": (18, 3, [*range(6), 6, 8, 12, 7, 13, 14, 9, 11, 10]),
    "hexahedron": (5, 3, [*range(8)]),
    "hexahedron20": (17, 3, [*range(8), 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14]),
}


def is_mesh(value: object) -> bool:
    return all(hasattr(value, name) for name in ("points", "cells", "point_sets", "cell_sets"))


def _groups(mesh: Any, index: int, dimension: int) -> Iterator[tuple[str, NDArray[Any]]]:
    """The name and the cells of each group within a block."""
    sets = {name: blocks[index] for name, blocks in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    yield from ((name, np.asarray(cells, dtype=int)) for name, cells in sets.items() if cells is not None)
    if "gmsh:physical" in mesh.cell_data:
        tags = np.asarray(mesh.cell_data["gmsh:physical"][index])
        names = {
            int(own[0]): name for name, own in mesh.field_data.items() if np.size(own) == 2 and own[1] == dimension
        }
        for tag in np.unique(tags[tags > 0]).tolist():
            name = names.get(tag, f"{('POINT', 'CURVE', 'SURFACE', 'VOLUME')[dimension]}{tag}")
            if name not in sets:
                yield name, np.flatnonzero(tags == tag)


def to_gmsh(mesh: Any, points: NDArray[np.float64]) -> bytes:
    """Version 2.2, which repeats a cell for each group that it is in."""
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"the mesh's points have the shape {points.shape}\n  help: give two or three columns")
    tags: dict[tuple[int, str], int] = {}
    elements: list[str] = []

    def add(kind: str, cells: NDArray[Any], group: str | None) -> None:
        number, dimension, order = CELLS[kind]
        tag = 0 if group is None else tags.setdefault((dimension, group), len(tags) + 1)
        elements.extend(f"{number} 2 {tag} 1 {' '.join(map(str, nodes))}" for nodes in (cells[:, order] + 1).tolist())

    for index, block in enumerate(mesh.cells):
        cells = np.asarray(block.data)
        if block.type not in CELLS or cells.shape[1:] != (len(CELLS[block.type][2]),):
            raise InputError(f"cells of type `{block.type}` cannot be taken\n  help: use {', '.join(CELLS)}")
        # Cells keep their order, whatever groups they are in.
        add(block.type, cells, None)
        for name, members in _groups(mesh, index, CELLS[block.type][1]):
            if len(members):
                add(block.type, cells[members], name)
    for name, members in mesh.point_sets.items():
        add("vertex", np.asarray(members, dtype=int).reshape(-1, 1), name)

    spatial = np.pad(points, ((0, 0), (0, 3 - points.shape[1]))).tolist()
    sections = {
        "PhysicalNames": [f'{dimension} {tag} "{name}"' for (dimension, name), tag in tags.items()],
        "Nodes": [f"{number} {x!r} {y!r} {z!r}" for number, (x, y, z) in enumerate(spatial, 1)],
        "Elements": [f"{number} {element}" for number, element in enumerate(elements, 1)],
    }
    texts = ("\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"]) for name, lines in sections.items())
    return ("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(texts)).encode()
