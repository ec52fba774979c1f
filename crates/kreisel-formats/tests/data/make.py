"""Writes the meshes and OP4 files beside it. Needs the packages gmsh, numpy and pyyeti."""

from pathlib import Path

import gmsh
import numpy as np
from pyyeti.nastran import op4

HERE = Path(__file__).parent


def save(name, version, is_binary):
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", is_binary)
    gmsh.write(str(HERE / name))


def add_root():
    faces = gmsh.model.getEntitiesInBoundingBox(-1, -99, -99, 1, 99, 99, 2)
    gmsh.model.addPhysicalGroup(2, [tag for _, tag in faces], name="root")


def lever():
    """A bar with a hole, in 10-node tetrahedra, and in two groups at once."""
    gmsh.model.add("lever")
    shapes = gmsh.model.occ
    bar, hole = shapes.addBox(0, 0, 0, 100, 24, 8), shapes.addCylinder(80, 12, 0, 0, 0, 8, 5)
    volumes = [tag for _, tag in shapes.cut([(3, bar)], [(3, hole)])[0]]
    shapes.synchronize()
    add_root()
    gmsh.model.addPhysicalGroup(3, volumes, name="steel")
    gmsh.model.addPhysicalGroup(3, volumes, name="whole part")
    gmsh.option.setNumber("Mesh.MeshSizeMin", 16)
    gmsh.model.mesh.generate(3)
    save("lever-2.msh", 2.2, 0)
    save("lever-4.msh", 4.1, 0)


def prisms():
    """20-node bricks beside 15-node wedges, all with straight edges."""
    gmsh.model.add("prisms")
    shapes = gmsh.model.occ
    shapes.fragment([(2, shapes.addRectangle(0, 0, 0, 20, 10))], [(2, shapes.addRectangle(20, 0, 0, 20, 10))])
    shapes.extrude(shapes.getEntities(2), 0, 0, 5, [1], recombine=True)
    shapes.synchronize()
    for _, curve in gmsh.model.getEntities(1):
        gmsh.model.mesh.setTransfiniteCurve(curve, 2)
    for surface in [1, 2]:
        gmsh.model.mesh.setTransfiniteSurface(surface)
    gmsh.model.mesh.setRecombine(2, 1)
    add_root()
    gmsh.model.addPhysicalGroup(3, [1, 2], name="steel")
    gmsh.model.mesh.generate(3)
    save("prisms-4.msh", 4.1, 0)
    save("prisms-2-binary.msh", 2.2, 1)
    save("prisms-4-binary.msh", 4.1, 1)


def section() -> None:
    """6-node triangles from the axis outwards, and 8-node quadrilaterals beyond them."""
    gmsh.model.add("section")
    shapes = gmsh.model.occ
    shapes.fragment([(2, shapes.addRectangle(0, 0, 0, 2, 1))], [(2, shapes.addRectangle(2, 0, 0, 1, 1))])
    shapes.synchronize()
    for _, curve in gmsh.model.getEntities(1):
        gmsh.model.mesh.setTransfiniteCurve(curve, 3)
    for surface, name in [(1, "web"), (2, "rim")]:
        gmsh.model.mesh.setTransfiniteSurface(surface)
        gmsh.model.addPhysicalGroup(2, [surface], name=name)
    gmsh.model.mesh.setRecombine(2, 2)
    gmsh.model.mesh.generate(2)
    save("section-4.msh", 4.1, 0)
    save("section-2-binary.msh", 2.2, 1)


def matrices():
    stiffness = np.array([[4, -1, 0, -0.5], [-1, 3, 0, 0], [0, 0, 2, 0], [-0.5, 0, 0, 5]])
    both = {"KAA": stiffness, "PHI": 1j * np.ones((4, 2)), "MAA": np.diag([1.0, 2, 3, 0])}
    for layout, endian in [("dense", "<"), ("bigmat", ">"), ("nonbigmat", "<")]:
        op4.write(str(HERE / f"{layout}.op4"), both, binary=False, sparse=layout)
        op4.write(str(HERE / f"{layout}-binary.op4"), both, binary=True, sparse=layout, endian=endian)


gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.option.setNumber("Mesh.ElementOrder", 2)
gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
lever()
prisms()
section()
gmsh.finalize()
matrices()
