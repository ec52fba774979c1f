"""A URDF in Pinocchio, with its states and accelerations under Kreisel's names."""

import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

Vector = NDArray[np.float64]


class Robot:
    def __init__(self, path: Path, floating_base: bool) -> None:
        root = [pin.JointModelFreeFlyer(), "base"] if floating_base else []
        self.model = pin.buildModelFromUrdf(str(path), *root)
        self.data = self.model.createData()
        self.joints = dict(zip(list(self.model.names)[1:], list(self.model.joints)[1:], strict=True))
        self.mimics = {
            joint.attrib["name"]: mimic.attrib
            for joint in ElementTree.parse(path).getroot().findall("joint")
            if (mimic := joint.find("mimic")) is not None and joint.attrib["name"] in self.joints
        }

    def leader(self, name: str) -> tuple[str, float, float]:
        """The independent joint that this one follows, with the factor and the offset."""
        if name not in self.mimics:
            return name, 1.0, 0.0
        mimic = self.mimics[name]
        leader, factor, offset = self.leader(mimic["joint"])
        multiplier = float(mimic.get("multiplier", 1))
        return leader, multiplier * factor, multiplier * offset + float(mimic.get("offset", 0))

    def random_state(self, random: np.random.Generator) -> tuple[dict[str, float], Vector, Vector]:
        """A state that meets the mimic relations: by name, and as Pinocchio's q and v."""
        q, v = pin.neutral(self.model), np.zeros(self.model.nv)
        drawn = {name: random.uniform(-1, 1, 2) for name in self.joints}
        state: dict[str, float] = {}
        for name, joint in self.joints.items():
            own_q, own_v = q[joint.idx_q : joint.idx_q + joint.nq], v[joint.idx_v : joint.idx_v + joint.nv]
            if joint.nv == 6:
                own_q[:], own_v[:] = random.normal(size=7), random.normal(size=6)
                own_q[3:] /= np.linalg.norm(own_q[3:])
                values = [*own_q, *(pin.Quaternion(own_q[3:]).matrix() @ own_v[:3]), *own_v[3:]]
                suffixes = ["x", "y", "z", "qx", "qy", "qz", "qw", "x_dot", "y_dot", "z_dot", "wx", "wy", "wz"]
                state |= {f"{name}_{suffix}": float(value) for suffix, value in zip(suffixes, values, strict=True)}
                continue
            leader, factor, offset = self.leader(name)
            angle, rate = factor * drawn[leader][0] + offset, factor * drawn[leader][1]
            own_q[:], own_v[:] = [angle] if joint.nq == 1 else [math.cos(angle), math.sin(angle)], rate
            state |= {name: angle, f"{name}_dot": rate}
        return state, q, v

    def projection(self) -> Vector:
        """All rates from the independent ones."""
        matrix = np.eye(self.model.nv)
        for name in self.mimics:
            leader, factor, _ = self.leader(name)
            matrix[self.joints[name].idx_v, self.joints[leader].idx_v] = factor
        return np.delete(matrix, [self.joints[name].idx_v for name in self.mimics], axis=1)

    def mass_matrix(self, q: Vector) -> Vector:
        upper, projection = np.triu(pin.crba(self.model, self.data, q)), self.projection()
        return np.asarray(projection.T @ (upper + np.triu(upper, 1).T) @ projection)

    def accelerations(self, q: Vector, v: Vector) -> dict[str, float]:
        """By the names of the rates, with the joints' damping as torques."""
        torques, projection = -self.model.damping * v, self.projection()
        if self.mimics:
            forces = projection.T @ (torques - pin.nonLinearEffects(self.model, self.data, q, v))
            a = projection @ np.linalg.solve(self.mass_matrix(q), forces)
        else:
            a = pin.aba(self.model, self.data, q, v, torques)
        result: dict[str, float] = {}
        for name, joint in self.joints.items():
            own_a, own_v = a[joint.idx_v : joint.idx_v + joint.nv], v[joint.idx_v : joint.idx_v + joint.nv]
            if joint.nv == 1:
                result[f"{name}_dot"] = own_a[0]
                continue
            rotation = pin.Quaternion(q[joint.idx_q + 3 : joint.idx_q + 7]).matrix()
            values = [*(rotation @ (own_a[:3] + np.cross(own_v[3:], own_v[:3]))), *own_a[3:]]
            suffixes = ["x_dot", "y_dot", "z_dot", "wx", "wy", "wz"]
            result |= {f"{name}_{suffix}": value for suffix, value in zip(suffixes, values, strict=True)}
        return result


def disagreement(ours: dict[str, float], theirs: dict[str, float]) -> float:
    """The largest difference over the largest acceleration."""
    largest = max((abs(value) for value in theirs.values()), default=0.0)
    return max((abs(ours[name] - value) for name, value in theirs.items()), default=0.0) / (largest or 1.0)
