"""Building, saving and pickling models, and bad input."""

import copy
import hashlib
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kreisel
from conftest import BLOCK, EXAMPLES, command, timeless
from kreisel import InputError, Model

BEAM = """*NODE, NSET=ALL
*INCLUDE, INPUT=nodes.inp
*ELEMENT, TYPE=C3D8, ELSET=ALL
1, 1, 2, 3, 4, 5, 6, 7, 8
*MATERIAL, NAME=STEEL
*ELASTIC
2e11, 0.3
*DENSITY
7800
*SOLID SECTION, ELSET=ALL, MATERIAL=STEEL
*BOUNDARY
1, 1, 3
2, 1, 3
3, 1, 3
"""
CORNERS = [(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]


def write_files(directory):
    """A model with a part, a table, and a deck that includes its nodes from outside the model's directory."""
    Path(directory, "model").mkdir(parents=True)
    files = {
        "nodes.inp": "".join(f"{k}, {x}, {y}, {z}\n" for k, (x, y, z) in enumerate(CORNERS, 1)),
        "cube.inp": BEAM,
        "model/push.csv": "x,y\n-1,5\n0.5,-2.5\n1,-7\n",
        "model/slider.toml": 'bodies.block.mass = 2\ntables.push.file = "push.csv"\n'
        'joints.x = { type = "prismatic", from = "ground", to = "block", axis = [1, 0, 0] }\n'
        'forces.f = { type = "joint", coordinate = "x", value = "push(x - 0.1)" }',
        "model/all.toml": '# A remark\nparameters.k = 3\nparts.a.include = "slider.toml"\n'
        'bodies.cube.elastic = { mesh = "../cube.inp", units = "m-kg-s", modes = 2, store = "cube.npz" }\n'
        'joints.y = { type = "prismatic", from = "ground", to = "cube", axis = [0, 1, 0] }\n'
        'forces.spring = { type = "joint", coordinate = "y", stiffness = "k" }',
    }
    for name, text in files.items():
        Path(directory, name).write_text(text)
    return Path(directory, "model/all.toml")


def test_a_model_built_in_code_is_saved_and_gives_the_binary_the_same_numbers():
    model = Model(
        name='A "pendulum"',
        gravity=np.array([0, 0, -9.81]),
        parameters={"l": "500 mm", "m": np.float32(2)},
        bodies={"bob": {"mass": "m", "center_of_mass": (0, 0, "-l")}},
        joints={"phi": dict(type="revolute", from_="ground", to="bob", axis=np.array([0, 1, 0]))},
        outputs={"height": {"position": "bob", "component": "z"}, "twice": "2*phi"},
    )
    assert model.modes()["imag"] == pytest.approx([np.sqrt(9.81 / 0.5)], rel=1e-12)
    model.set_parameter("l", 0.1 + 0.2)
    model.set_initial("phi", 1e-7 / 3)
    model.save("new/pendulum.toml")
    results = model.simulate(1)
    assert timeless(results.json) == timeless(command("simulate", "new/pendulum.toml", "--until=1", "--out=out"))
    assert list(Model.load("new/pendulum.toml").simulate(1)) == list(results)


def test_a_model_saved_to_another_directory_still_finds_its_files(monkeypatch):
    model = Model.load(write_files("here"))
    model.save("here/model/copy.toml")
    assert Path("here/model/copy.toml").read_text().startswith("# A remark")
    Path("far/away").mkdir(parents=True)
    monkeypatch.chdir("far")
    model.set_parameter("k", 5)
    model.save("away/all.toml")
    assert 'mesh = "../../here/cube.inp"' in Path("away/all.toml").read_text()
    assert Model.load("away/all.toml").modes().json["modes"] == model.modes().json["modes"]

    Path("../here/nodes.inp").write_text("changed")
    with pytest.raises(InputError, match="nodes.inp` is not on the disk as the model has read it"):
        model.save("other.toml")


def test_an_example_is_saved_with_its_files_and_replaces_none():
    Model.example("half_car").save("car/car.toml")
    assert Model.load("car/car.toml").check().json == Model.load(EXAMPLES / "half_car.toml").check().json
    Path("car/road.csv").write_text("mine")
    with pytest.raises(InputError, match="exists and differs"):
        Model.example("half_car").save("car/car.toml")


def test_what_a_model_file_cannot_hold_is_not_saved():
    with pytest.raises(InputError, match="URDF"):
        Model.load(EXAMPLES / "arm.urdf").save("arm.toml")
    model = Model.example("half_car")
    model.set_parameter(next(name for name in model.parameters if name.startswith("front_")), 1)
    with pytest.raises(InputError, match="belongs to a part"):
        model.save("car.toml")


def test_a_pickled_model_needs_no_files_and_has_the_values_that_were_set():
    model = Model.load(write_files("here"), initial={"y": "1 cm"})
    model.set_parameter("k", 7)
    packed = pickle.dumps(model)
    shutil.rmtree("here")
    twin = pickle.loads(packed)
    assert timeless(twin.simulate(0.01).json) == timeless(model.simulate(0.01).json)
    assert twin.modes().json == model.modes().json
    assert not Path("here").exists()


def test_the_files_of_a_part_that_is_not_chosen_are_packed_too():
    write_files("here")
    Path("here/model/empty.toml").write_text(Path("here/model/slider.toml").read_text().replace("push.csv", "b.csv"))
    Path("here/model/b.csv").write_text("x,y\n-1,8\n1,-8\n")
    parts = {"a": {"include": ["here/model/slider.toml", "here/model/empty.toml"], "choice": "which"}}
    packed = pickle.dumps(Model(parameters={"which": 0}, parts=parts))
    shutil.rmtree("here")
    twin = pickle.loads(packed)
    twin.set_parameter("which", 1)
    assert twin.modes()["imag"] == pytest.approx([2])


@pytest.mark.parametrize("name", ["spin_up_beam", "rotor"])
def test_a_pickled_body_is_not_reduced_again(name):
    """The only proof is a packed stiffness that has been changed, and then shows."""
    model = Model.example(name, set={"speed": 0})
    packed, modes = model.__getstate__()[:-32], model.modes()
    assert pickle.loads(pickle.dumps(model)).modes().json == modes.json
    stiffness = model.linearize()["K"].diagonal().max()
    for offset in range(8):
        numbers = np.frombuffer(packed[offset:][: (len(packed) - offset) // 8 * 8], "<f8").copy()
        with np.errstate(all="ignore"):
            numbers[np.isclose(numbers, stiffness, rtol=1e-2, atol=0)] *= 4
        packed = packed[:offset] + numbers.tobytes() + packed[offset + numbers.nbytes :]
    twin = copy.copy(model)
    twin.__setstate__(packed + hashlib.sha256(packed).digest())
    assert twin.linearize()["K"].diagonal().max() == pytest.approx(4 * stiffness, rel=1e-2)


def test_packed_bytes_that_are_damaged_or_of_another_format_are_refused():
    model = Model(**BLOCK)
    packed = model.__getstate__()
    for wrong in [b"", packed[:-1], packed[:50] + b"?" + packed[51:]]:
        with pytest.raises(InputError, match="damaged"):
            model.__setstate__(wrong)
    with pytest.raises(InputError, match="format 2"):
        model.__setstate__(packed[:8] + b"\x02" + packed[9:])


def test_cases_come_from_columns_or_from_a_file_as_it_is_now():
    model = Model.example("ziegler")
    expected = model.sweep("modes", cases={"load": np.array([0.1, 1 / 3])})
    assert list(expected["load"]) == [0.1, 1 / 3]
    for load in [0.5, 0.1]:
        Path("cases.csv").write_text(f"load\n{load}\n")
        results = model.sweep("modes", cases=Path("cases.csv"))
    assert results.json["cases"] == expected.json["cases"][:1]


def test_a_copy_has_values_of_its_own():
    model = Model.example("ziegler", set={"load": 1})
    copy.deepcopy(model).set_parameter("load", 2)
    assert model.parameters["load"] == 1
    with pytest.raises(TypeError):
        model.parameters["load"] = 2


def test_doubts_are_warnings_at_the_line_of_the_call():
    model = Model(**BLOCK | {"bodies": {"block": {"mass": 2, "inertia": [1, 1, 5]}}})
    with pytest.warns(kreisel.ModelWarning, match="unphysical inertia") as caught:
        results = model.simulate(0.1)
    assert (caught[0].filename, results.warnings) == (__file__, [str(caught[0].message)])


BAD = [
    (InputError, "cannot read `absent.toml`", lambda _: Model.load("absent.toml")),
    (InputError, "did you mean `bicycle`", lambda _: Model.example("bicycel")),
    (InputError, "bodies.a.mass: the value is nan", lambda _: Model(bodies={"a": {"mass": np.nan}})),
    (InputError, "a list of 3", lambda _: Model(**BLOCK, gravity=np.zeros(4))),
    (InputError, "gravity", lambda _: Model(**BLOCK, gravity=np.zeros((3, 3)))),
    (TypeError, "complex", lambda _: Model(**BLOCK, gravity=np.zeros(3, complex))),
    (TypeError, "NoneType", lambda _: Model(bodies={"a": {"mass": None}})),
    (TypeError, "no text", lambda _: Model(bodies={1: {}})),
    (InputError, "NaN", lambda _: Model(linear={"mass": np.full((30, 30), np.nan)})),
    (InputError, "mass", lambda _: Model(linear={"mass": np.ones((2, 3))})),
    (TypeError, "set", lambda _: Model.example("ziegler", set={"load": [1]})),
    (InputError, "did you mean `load`", lambda model: model.set_parameter("laod", 1)),
    (InputError, "is NaN", lambda model: model.set_parameter("load", np.nan)),
    (TypeError, "SI units", lambda model: model.set_parameter("load", "1 N")),
    (InputError, "unknown coordinate", lambda model: model.set_initial("load", 1)),
    (InputError, "until: the value is inf", lambda model: model.simulate(np.inf)),
    (InputError, "until", lambda model: model.simulate("2 kg")),
    (InputError, "did you mean `implicit`", lambda model: model.simulate(1, method="implict")),
    (TypeError, "untl", lambda model: model.simulate(untl=1)),
    (InputError, "threads", lambda model: model.modes(threads=0)),
    (InputError, "whole number", lambda model: model.modes(count=1.5)),
    (InputError, "cannot write", lambda model: model.modes(out=Path(__file__, "out"))),
    (InputError, "unknown parameter", lambda model: model.stability({"laod": "0:1"})),
    (InputError, "vary", lambda model: model.stability({"load": np.ones((2, 2))})),
    (TypeError, "tuple", lambda model: model.stability({"load": (0, 1, 11)})),
    (InputError, "one length", lambda model: model.sweep("modes", cases={"load": [1], "damping": [1, 2]})),
    (TypeError, "Client", lambda model: model.sweep("modes", vary={"load": [1]}, client="cluster")),
    (InputError, "lists no analysis `mode`", lambda model: model.run("mode")),
    (KeyError, "did you mean `imag`", lambda model: model.modes()["imga"]),
    (ValueError, "read-only", lambda model: model.modes()["imag"].fill(0)),
    (InputError, "unknown choice", lambda model: model.equations().print("fortran")),
]


@pytest.mark.parametrize(("kind", "message", "call"), BAD, ids=[own[1] for own in BAD])
def test_bad_input_raises_an_ordinary_exception(kind, message, call):
    with pytest.raises(kind, match=message):
        call(Model.example("ziegler"))


def test_only_numpy_is_needed_and_a_missing_extra_is_named():
    script = """
import sys
sys.modules.update(dict.fromkeys("pandas matplotlib sympy scipy control meshio dask distributed".split()))
import kreisel
kreisel.Model.example("ziegler").sweep("modes", vary={"load": [1]}).to_pandas()
"""
    error = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert error.endswith('ImportError: this needs pandas\n  help: pip install "kreisel[pandas]"\n')
