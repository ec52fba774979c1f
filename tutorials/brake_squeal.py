# %% [markdown]
# # Brake squeal
#
# Friction couples two modes of a spinning disc until one of them grows. We find that mode, the friction at which it
# sets in, and the damping that cures it. This needs `pip install "kreisel[all]"`.

# %%
import kreisel

brake = kreisel.Model.example("brake")

# %% [markdown]
# The modes are those about steady sliding. One with a positive real part is heard as squeal.

# %%
modes = brake.modes(sensitivities=False).to_pandas()
squeal = modes.loc[modes["real"].idxmax()]
print(f"It grows with {squeal['real']:.0f} 1/s at {squeal['frequency_hz']:.0f} Hz.")

# %% [markdown]
# Over the coefficient of friction, the scan locates where that begins.

# %%
scan = brake.stability(vary={"mu": "0:1:21"})
onset = scan.json["boundaries"][0]
print(f"Squeal sets in at mu = {onset['value']:.3f}, by {onset['kind']}.")

# %% [markdown]
# Two parameters give a map. With `client=`, Dask's workers would solve its points.

# %%
chart = brake.stability(vary={"mu": "0:1:21", "speed": "5 rpm:600 rpm:21"})
chart.plot()

# %% [markdown]
# A sweep repeats the scan for several dampings of the disc. `out` gets the tables and report.html.

# %%
study = brake.sweep("friction", with_={"vary": {"mu": "0:1:11"}}, vary={"disc_damping": [0, 5e-8, 1e-7]}, out="squeal")
onsets = study["result.boundaries.1.value"]
print(study.to_pandas()[["disc_damping", "result.boundaries.1.value"]])
