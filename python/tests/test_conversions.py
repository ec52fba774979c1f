"""To and from the libraries of scientific Python."""

from pathlib import Path

import control
import matplotlib.pyplot as plt
import meshio
import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.sparse
import sympy

from conftest import BLOCK
from kreisel import InputError, Model
from kreisel._meshes import CELLS, to_gmsh

STEEL = {"steel": {"youngs_modulus": 2e11, "poissons_ratio": 0, "density": 8000}}


def test_a_data_frame_is_the_csv_file():
    results = Model.example("pendulum_on_cart").simulate(0.2, out="out")
    stored = pd.read_csv("out/simulation.csv", float_precision="round_trip")
    assert list(stored) == list(results) and np.array_equal(stored, results.to_pandas())


def test_the_data_frame_of_a_sweep_has_verdicts_and_errors():
    model = Model(
        **BLOCK | {"bodies": {"block": {"mass": "m"}}},
        parameters={"m": 1},
        forces={"f": dict(type="joint", coordinate="x", stiffness=4)},
    )
    with pytest.warns(match="1 of 2 cases failed"):
        frame = model.sweep("modes", cases=pd.DataFrame({"m": [1, -1]})).to_pandas()
    assert frame["result.modes.1.frequency_hz"][0] == pytest.approx(1 / np.pi)
    assert frame["result.stability"][0] == "marginally stable"
    assert frame["case.error"][0] == "" and "negative" in frame["case.error"][1]


def test_plots_hold_the_results():
    model = Model.example("ziegler")
    motion = model.simulate(1)
    name = list(motion)[1]
    assert np.array_equal(motion.plot(name).axes[0].lines[0].get_xydata().T, [motion["t"], motion[name]])
    chart = model.stability({"load": "0:3:9", "damping": "0.01:1:7:log"})
    figure = chart.plot()
    figure.savefig("map.png", dpi=30)
    assert figure.axes[0].get_yscale() == "log"
    assert figure.axes[0].collections[0].get_array().count() == chart["root.grows"].sum() > 0
    with pytest.raises(InputError, match="one entry for each"):
        chart.plot("map.boundary")
    plt.close("all")


def test_a_notebook_shows_tables_and_formulas():
    model = Model.example("double_pendulum", initial={"phi1": 0})
    modes = model.modes()
    assert "<table>" in modes._repr_html_() and f"{modes['frequency_hz'][0]:.4f}"[:-1] in modes._repr_html_()
    assert "marginally stable" in repr(modes)
    assert "<math" in model.equations()._repr_html_()


@pytest.mark.parametrize("name", ["double_pendulum", "top"])
def test_the_equations_in_sympy_give_the_accelerations_of_the_model(name):
    model = Model.example(name)
    equations, dynamics = model.equations().to_sympy(), model.dynamics()
    symbols = [*equations["coordinates"], *equations["rates"]]
    drawn = dict(zip(symbols, np.random.default_rng(1).uniform(0.5, 1, len(symbols)), strict=True))
    # The pendulum's custom joint has a copy of the other's coordinate, as `elbow.phi1`.
    state = [drawn[sympy.Symbol(own.split(".")[-1])] for own in dynamics.state_names]
    rates = dict(zip(dynamics.state_names, dynamics(0, state), strict=True))
    values = equations["parameters"] | drawn
    mass, right = (
        np.array(own.subs(values), float)
        for own in (equations["mass_matrix"], equations["forces"] - equations["gyroscopic"])
    )
    expected = [rates[str(rate)] for rate in equations["rates"]]
    assert np.linalg.solve(mass, right).ravel() == pytest.approx(expected, rel=1e-11)


def test_sympy_gets_definitions_special_cases_and_awkward_names():
    force = {"type": "joint", "coordinate": "x", "value": "u(t) - c*x"}
    parameters = {"gamma": 2, "I": 3, "c": "gamma*I", "u": {"of": ["t"]}}
    equations = Model(**BLOCK, parameters=parameters, forces={"f": force}).equations(cases={"idle": {"u": 0}})
    general, x = equations.to_sympy(), sympy.Symbol("x")
    assert general["forces"].subs(general["parameters"])[0] == sympy.sympify("u(t) - 6.0*x")
    assert equations.to_sympy(case="idle", expand=False)["forces"][0] == -sympy.Symbol("c") * x
    assert isinstance(general["equations"][0], sympy.Eq)
    assert "def mass_matrix" in equations.print("python")


def test_a_linear_system_goes_to_scipy_and_control_with_its_transfer_function():
    spring = {"type": "joint", "coordinate": "x", "stiffness": 8, "damping": 0.5}
    linear = Model(**BLOCK, forces={"f": spring}).linearize(outputs=["x_ddot"])
    numerator, denominator = scipy.signal.ss2tf(*(getattr(linear.to_scipy(), name) for name in "ABCD"))
    assert (numerator[0], denominator) == (pytest.approx([0.5, 0, 0]), pytest.approx([1, 0.25, 4]))
    system = linear.to_control()
    assert system(3j) == pytest.approx(-9 / (8 - 18 + 1.5j))
    assert (system.state_labels, system.input_labels) == (["x", "x_dot"], ["x"])
    assert linear.to_sparse()["K"].toarray() == [[8]] and linear.to_pandas("A").loc["x_dot", "x"] == -4
    assert Model.from_state_space(system).linearize(outputs=["x_ddot"]).to_control()(3j) == pytest.approx(system(3j))


@pytest.mark.filterwarnings("ignore:an output follows a derivative")
def test_a_system_that_no_state_space_can_hold_is_refused():
    with pytest.raises(InputError, match="derivative of an input"):
        Model.example("quarter_car").linearize(inputs=["road"], outputs=["road_dot"]).to_control()


@pytest.mark.parametrize("make", [scipy.signal.TransferFunction, control.tf])
def test_a_transfer_function_comes_in_with_its_poles_and_gain(make):
    model = Model.from_state_space(make([2, 1, 0, 3], [1, 3, 7, 5]))
    modes = model.modes()
    assert modes["real"] + 1j * modes["imag"] == pytest.approx([-1, -1 + 2j])
    gain = model.linearize(outputs=["y_0"]).to_control()(1j)
    assert gain == pytest.approx(np.polyval([2, 1, 0, 3], 1j) / np.polyval([1, 3, 7, 5], 1j))
    with pytest.raises(InputError, match="discrete"):
        Model.from_state_space(make([1], [1, 0.5], dt=0.1))


@pytest.mark.parametrize(("size", "form"), [(3000, scipy.sparse.csr_array), (30, lambda matrix: matrix.toarray())])
def test_sparse_and_dense_matrices_come_in_and_are_saved(size, form):
    chain = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    model = Model(
        linear={"mass": form(scipy.sparse.eye_array(size)), "stiffness": [{"factor": 4, "matrix": form(chain)}]}
    )
    model.save("new/chain.toml")
    with pytest.warns() if size > 30 else np.errstate():
        found = [own.modes(3)["imag"] for own in (model, Model.load("new/chain.toml"))]
    assert found[0] == pytest.approx(4 * np.sin(np.pi / 2 * np.arange(1, 4) / (size + 1)), rel=1e-8)
    assert np.array_equal(*found)


@pytest.mark.parametrize("size", [2, 21])
def test_matrices_are_not_transposed_on_their_way(size):
    stiffness = np.asfortranarray(np.eye(size) + np.eye(size, k=1))
    for matrix in [stiffness, scipy.sparse.csc_matrix(stiffness)]:
        linear = Model(linear={"mass": np.eye(size), "stiffness": matrix}).linearize()
        assert np.array_equal(linear["K"] + linear["N"], stiffness)


def test_a_mesh_of_meshio_keeps_its_sets():
    """A rod of two materials, fixed at one end and pulled at the other."""
    points = [(x, y, z) for z in (0, 1, 2) for x, y in [(0, 0), (0.1, 0), (0.1, 0.1), (0, 0.1)]]
    cells = [("hexahedron", [range(8), range(4, 12)])]
    mesh = meshio.Mesh(
        points, cells, point_sets={"foot": np.arange(4), "head": np.arange(8, 12)}, cell_sets={"upper": [np.array([1])]}
    )
    elastic = {
        "mesh": mesh,
        "units": "m-kg-s",
        "material": "steel",
        "materials": {"upper": "soft"},
        "supports": [{"nodes": "foot"}],
        "loads": {"pull": {"forces": [{"to": "tip", "force": [0, 0, 1000]}]}},
    }
    materials = STEEL | {"soft": STEEL["steel"] | {"youngs_modulus": 1e11}}
    model = Model(materials=materials, bodies={"rod": {"elastic": elastic, "markers": {"tip": {"nodes": "head"}}}})
    assert model.check().json["mass"] == pytest.approx(160)
    stretch = max(np.abs(array).max() for name, array in model.static().items() if "displacement" in name)
    assert stretch == pytest.approx(1000 / 0.01 * (1 / 2e11 + 1 / 1e11))


@pytest.mark.parametrize("kind", CELLS)
def test_meshio_reads_each_kind_of_cell_back_in_its_order(kind, monkeypatch):
    # meshio's constructors do not know every type that its readers do.
    monkeypatch.setitem(meshio._mesh.topological_dimension, "wedge15", 3)
    count = len(CELLS[kind][2])
    mesh = meshio.Mesh(np.random.default_rng(0).random((count, 3)), [(kind, np.arange(count)[None])])
    Path("cell.msh").write_bytes(to_gmsh(mesh, mesh.points))
    read = meshio.gmsh.read("cell.msh")
    assert np.array_equal(read.points, mesh.points) and np.array_equal(read.cells_dict[kind], [range(count)])
