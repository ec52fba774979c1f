# %% [markdown]
# # The coach
#
# Above its critical speed, a coach's wheelsets hunt from side to side. We find that speed, watch the motion on both
# sides of it, and try other yaw dampers. This needs `pip install "kreisel[all]"`.

# %%
import kreisel

coach = kreisel.Model.example("coach")
print(coach.check().json["degrees_of_freedom"], "degrees of freedom")

# %% [markdown]
# The model lists a scan as `critical_speed`. Its keys are the defaults; we take a shorter range.

# %%
scan = coach.stability(vary={"speed": "60:150:4"})
critical = scan.json["boundaries"][0]
print(f"It hunts from {3.6 * critical['value']:.0f} km/h on, at {critical['frequency_hz']:.1f} Hz.")

# %% [markdown]
# The leading bogie starts 2 mm to the side. Well below that speed this dies out; above it, the wheelsets swing on.

# %%
amplitudes = {}
for share in (0.5, 1.2):
    coach.set_parameter("speed", share * critical["value"])
    motion = coach.simulate(until=1.5, cycle=0.5, tolerance=1e-4)
    motion.plot("wheelset_shift")
    amplitudes[share] = motion.json["cycles"]["wheelset_shift"]["amplitude"]
print(amplitudes)

# %% [markdown]
# A sweep shares its cases among the cores. For a cluster, add `client=distributed.Client(ADDRESS)`; with `out`, a sweep
# that has been stopped goes on where it was.

# %%
coach.set_parameter("speed", 0.9 * critical["value"])
study = coach.sweep("modes", vary={"yaw_damping": ["10 kN s/m", "100 kN s/m"]}, out="dampers").to_pandas()
print(study[["yaw_damping", "result.stability"]])
