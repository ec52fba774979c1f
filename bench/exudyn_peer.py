"""The double four-bar in Exudyn, from its planar bodies and joints, which are its fastest."""

import math
import time

import exudyn
import numpy as np
from exudyn import itemInterface as items

STEP = 0.008
GRAVITY = 9.81


def double_four_bar(with_energy: bool) -> tuple[float, list[float], float]:
    """The seconds spent solving, the top of the first bar at 10 s, and if asked the energy drift."""
    container = exudyn.SystemContainer()
    system = container.AddSystem()
    ground = system.AddObject(items.ObjectGround())

    def bar(centre: list[float], angle: float, velocities: list[float]) -> object:
        node = system.AddNode(
            items.NodeRigidBody2D(referenceCoordinates=[*centre, angle], initialVelocities=velocities)
        )
        body = system.AddObject(items.ObjectRigidBody2D(nodeNumber=node, physicsMass=1, physicsInertia=1 / 12))
        system.AddLoad(items.LoadForceVector(markerNumber=marker(body, 0), loadVector=[0, -GRAVITY, 0]))
        return body

    def marker(body: object, along: float) -> object:
        return system.AddMarker(items.MarkerBodyPosition(bodyNumber=body, localPosition=[along, 0, 0]))

    cranks = [bar([x, 0.5], math.pi / 2, [0.5, 0, -1]) for x in range(3)]
    couplers = [bar([x + 0.5, 1], 0, [1, 0, 0]) for x in range(2)]
    pins = [(marker(ground, x), marker(cranks[x], -0.5)) for x in range(3)]
    pins += [(marker(cranks[x + end], 0.5), marker(couplers[x], end - 0.5)) for x in range(2) for end in range(2)]
    for pin in pins:
        system.AddObject(items.ObjectJointRevolute2D(markerNumbers=list(pin)))
    system.Assemble()

    energies = []

    def note_energy(*_: object) -> bool:
        q = system.systemData.GetODE2CoordinatesTotal().reshape(-1, 3)
        v = system.systemData.GetODE2Coordinates_t().reshape(-1, 3)
        energies.append(float(np.sum(v**2 @ [0.5, 0.5, 1 / 24] + GRAVITY * q[:, 1])))
        return True

    if with_energy:
        system.SetPreStepUserFunction(note_energy)
    settings = exudyn.SimulationSettings()
    settings.linearSolverType = exudyn.LinearSolverType.EigenSparse
    settings.timeIntegration.endTime = 10
    settings.timeIntegration.numberOfSteps = round(10 / STEP)
    settings.timeIntegration.adaptiveStep = False
    settings.timeIntegration.verboseMode = 0
    settings.timeIntegration.newton.useModifiedNewton = True
    settings.timeIntegration.generalizedAlpha.spectralRadius = 0.95
    settings.solutionSettings.writeSolutionToFile = False
    start = time.perf_counter()
    system.SolveDynamic(settings)
    seconds = time.perf_counter() - start
    top = system.GetObjectOutputBody(cranks[0], exudyn.OutputVariableType.Position, localPosition=[0.5, 0, 0])
    return seconds, list(top[:2]), max((abs(energy - energies[0]) for energy in energies), default=math.nan)
