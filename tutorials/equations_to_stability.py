# %% [markdown]
# # From equations to stability
#
# A pendulum stands upside down on a cart. We derive its equations, find that it falls, design a controller on the
# linear system, and try that on the nonlinear one. This needs `pip install "kreisel[all]"`.

# %%
import control
import numpy as np
import sympy

import kreisel

model = kreisel.Model(
    name="Pendulum on a cart",
    gravity=[0, 0, "-g"],
    parameters={"g": 9.81, "M": "2 kg", "m": "0.5 kg", "l": "600 mm", "c": 0},
    bodies={"cart": {"mass": "M"}, "bob": {"mass": "m", "center_of_mass": [0, 0, "l"]}},
    joints={
        "x": {"type": "prismatic", "from": "ground", "to": "cart", "axis": [1, 0, 0]},
        "phi": {"type": "revolute", "from": "cart", "to": "bob", "axis": [0, 1, 0]},
    },
    forces={"hinge": {"type": "joint", "coordinate": "phi", "stiffness": "c"}},
)

# %% [markdown]
# The equations are M v' + k = f. The pendulum stays up where the torque falls as it leans.

# %%
equations = model.equations().to_sympy()
phi, c = sympy.symbols("phi c")
(least_spring,) = sympy.solve(equations["forces"][1].diff(phi).subs(phi, 0), c)
print(equations["mass_matrix"], "needs c >", least_spring)

# %% [markdown]
# A scan of the eigenvalues finds the same boundary in numbers.

# %%
scan = model.stability(vary={"c": "0:6"})
scan.plot()
print(scan)

# %% [markdown]
# Without a spring, a force on the cart must do it. A coordinate as an input is a force on that coordinate.

# %%
plant = model.linearize(inputs=["x"]).to_control()
gain = control.lqr(plant, np.eye(4), 0.1)[0][0]

# %% [markdown]
# The controller samples every 10 ms, and its motor gives 20 N at most.

# %%
model.set_initial("phi", np.radians(20))
stepper = model.stepper(inputs=["x"])
for _ in range(1000):
    state = [stepper[name] for name in plant.state_labels]
    stepper.step(0.01, x=np.clip(-gain @ state, -20, 20))
print(f"After {stepper.time:g} s it leans by {stepper['phi']:.1e} rad.")
