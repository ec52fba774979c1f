"""Python gives the numbers and the messages of the binary, and its command behaves as the binary does."""

import inspect
import signal
import subprocess
import sysconfig
import time
from pathlib import Path

import numpy as np
import pytest

import kreisel
from conftest import BINARY, EXAMPLES, command, timeless

SCRIPT = Path(sysconfig.get_path("scripts")) / "kreisel"
TYPES = {own["properties"]["type"]["const"]: own for own in kreisel.schema()["definitions"]["analysis"]["oneOf"]}

CALLS = [
    ("slider_crank", "simulate", {"until": "300 ms", "tolerance": 1e-9}, ["--until=300 ms", "--tolerance=1e-9"]),
    ("half_car", "simulate", {}, []),
    ("double_pendulum", "equations", {"reactions": True}, ["--reactions"]),
    ("bicycle", "equilibrium", {}, []),
    ("quarter_car", "linearize", {"inputs": ["hop"], "outputs": ["bounce"]}, ["--inputs=hop", "--outputs=bounce"]),
    ("brake", "modes", {"count": 4}, ["--count=4"]),
    ("side_beam", "static", {}, []),
    ("side_beam", "reduce", {"modes": 3}, ["--modes=3"]),
    ("bicycle", "stability", {"vary": {"speed": "0:10:21"}}, ["--vary=speed=0:10:21"]),
    (
        "ziegler",
        "stability",
        {"vary": {"load": "0:3:9", "damping": "0:1:9"}},
        ["--vary=load=0:3:9", "--vary=damping=0:1:9"],
    ),
    ("quarter_car", "response", {"excitation": "random"}, ["--excitation=random"]),
    ("wheelset", "contact", {"shift": 0.004}, ["--shift=0.004"]),
    (
        "ziegler",
        "sweep",
        {"analysis": "modes", "with_": {"count": 1}, "samples": 9, "vary": {"load": "0:3"}, "seed": 4},
        ["--analysis=modes", "--with=count=1", "--samples=9", "--vary=load=0:3", "--seed=4"],
    ),
]


@pytest.mark.filterwarnings("ignore::kreisel.ModelWarning")
@pytest.mark.parametrize(("name", "kind", "keys", "flags"), CALLS, ids=[f"{call[1]}-{call[0]}" for call in CALLS])
def test_python_and_the_binary_give_identical_numbers_and_files(name, kind, keys, flags):
    path = EXAMPLES / f"{name}.toml"
    expected = command(kind, path, *flags, "--out=binary")
    results = getattr(kreisel.Model.load(path), kind)(**keys, out="python")
    assert "error" not in expected
    assert timeless({"completed": True} | expected) == timeless(results.json)
    assert {own.name for own in Path("python").iterdir()} == {own.name for own in Path("binary").iterdir()}
    stored = {key: array for file in Path("binary").glob("*.npz") for key, array in np.load(file).items()}
    if kind == "reduce":
        results = np.load(next(Path("python").glob("*.npz")))
    assert list(stored) == list(results)
    assert all(np.array_equal(array, results[key], equal_nan=array.dtype.kind in "fc") for key, array in stored.items())


def test_run_check_and_the_options_of_loading_are_those_of_the_binary():
    path = EXAMPLES / "quarter_car.toml"
    expected = command("run", path, "--set=damper=1.2 kN s/m", "--initial=hop=0.01")
    model = kreisel.Model.load(path, set={"damper": "1.2 kN s/m"}, initial={"hop": 0.01})
    assert {name: own.json for name, own in model.run(out="out").items()} == expected.pop("analyses")
    assert model.check().json == expected
    assert all(f"“{name}”" in Path("out/report.html").read_text() for name in ["kerb", "ride", "tuning"])
    pedestal = '<link name="pedestal">'
    inertial = '<inertial><mass value="9"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>'
    (urdf := Path("arm.urdf")).write_text((EXAMPLES / "arm.urdf").read_text().replace(pedestal, pedestal + inertial))
    floating = kreisel.Model.load(urdf, floating_base=True).check().json
    assert floating | {"analyses": {}} == command("check", urdf, "--floating-base")


@pytest.mark.parametrize("kind", TYPES)
def test_each_analysis_has_a_documented_argument_for_each_key(kind):
    assert kind in {call[1] for call in CALLS}
    method = getattr(kreisel.Model, kind)
    parameters = inspect.signature(method).parameters
    arguments = set(parameters) - {"self", "out", "threads", "progress"}
    keys = {key: own for key, own in TYPES[kind]["properties"].items() if key != "type"}
    assert {name.rstrip("_") for name in arguments - {"client"}} == set(keys)
    assert all(f" {name}: " in method.__doc__ for name in arguments)
    for key, own in keys.items():
        for choice in own.get("items", own).get("enum", []):
            assert repr(choice) in str(parameters[key].annotation)


def test_a_model_has_an_argument_for_each_section():
    assert set(inspect.signature(kreisel.Model).parameters) == set(kreisel.schema()["properties"]) - {"format"}


def test_errors_have_the_messages_of_the_binary():
    Path("wrong.toml").write_text('bodies.a.mas = 1\njoints.x = { type = "free", from = "ground", to = "a" }')
    with pytest.raises(kreisel.InputError, match="did you mean `mass`") as caught:
        kreisel.Model.load("wrong.toml")
    assert str(caught.value) == command("check", "wrong.toml")["error"]

    path = EXAMPLES / "slider_crank.toml"
    with pytest.raises(kreisel.ComputationError) as caught:
        kreisel.Model.load(path, set={"l": "40 mm", "mu": 0}).simulate(1, out="out")
    assert str(caught.value) == command("simulate", path, "--until=1", "--set=l=40 mm", "--set=mu=0")["error"]
    assert 0 < caught.value.partial["t"][-1] < 1
    assert Path("out/simulation.partial.csv").exists()


@pytest.mark.parametrize(
    ("status", "arguments"),
    [
        (0, ["modes", EXAMPLES / "ziegler.toml"]),
        (0, ["--help"]),
        (2, ["check", "absent.toml"]),
        (2, ["simulat"]),
        (1, ["simulate", EXAMPLES / "slider_crank.toml", "--set=l=40 mm", "--set=mu=0"]),
    ],
)
def test_the_command_of_the_package_says_what_the_binary_says(status, arguments):
    ours, theirs = (subprocess.run([own, *arguments], capture_output=True, text=True) for own in (SCRIPT, BINARY))
    assert (ours.returncode, theirs.returncode, ours.stderr) == (status, status, theirs.stderr)
    # The table of a simulation holds its time.
    assert ours.stdout == theirs.stdout or (status == 1 and "ended early" in ours.stdout)


def interrupted(*arguments):
    """The exit status. The directory of --out is made once the command has chosen what a signal does."""

    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen([SCRIPT, *arguments, "--out=out"], preexec_fn=as_in_a_terminal) as process:
        try:
            while not Path("out").exists() and process.poll() is None:
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            return process.wait(60)
        finally:
            process.kill()


def test_ctrl_c_ends_a_simulation_of_the_command_and_keeps_its_results():
    assert interrupted("simulate", EXAMPLES / "double_pendulum.toml", "--until=1e6") == 1
    assert Path("out/simulation.partial.csv").exists()


def test_ctrl_c_ends_the_command_at_once_where_nothing_is_to_be_kept():
    arguments = ["--excitation=harmonic", "--frequencies=1:9:900000"]
    assert interrupted("response", EXAMPLES / "quarter_car.toml", *arguments) == -signal.SIGINT
