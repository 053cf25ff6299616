"""After the notebook, in its kernel: %run -i solutions/1_from_map_to_apertures.py"""

import numpy as np


# Exercise 1
def complexity(a):
    return np.diff(a, prepend=0).clip(0).sum(axis=1).max()


for sample in mlcseg.samples():
    levels = mlcseg.quantize(sample.values)
    assert complexity(levels) == mlcseg.solve(mlcseg.MinBeamOnTime(levels)).objective

# Exercise 2
plan = mlcseg.Plan(weights=[1], left=[[0, 2]], right=[[1, 3]])
mlcseg.verify(mlcseg.MinBeamOnTime(corners), plan)
fault = ""
try:
    mlcseg.verify(mlcseg.MinBeamOnTime(corners, no_passing), plan)
except mlcseg.PlanError as error:
    fault = str(error)
assert "collision" in fault

# Exercise 3: the two corners can never be open together.
heavy = 10 * np.array(corners)
assert mlcseg.solve(mlcseg.MinBeamOnTime(heavy, no_passing)).objective == complexity(heavy) + 10
