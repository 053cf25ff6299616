"""After the notebook, in its kernel: %run -i solutions/2_unimodularity_and_duality.py"""

from itertools import pairwise

# Exercise 1
padded, path = np.pad(a, ((0, 0), (0, 1))), result.critical_path.tolist()
gains = [
    max(0, padded[i, j] - padded[k, n]) if i == k else -padded[k, n]
    for (i, j), (k, n) in pairwise(path)
]
assert sum(gains) == result.objective

# Exercise 2
for seed in range(20):
    random_map = mlcseg.generate("uniform", rows=4, columns=5, seed=seed).problem.a
    lp = timing_lp(random_map)
    pyo.SolverFactory("highs").solve(lp)
    assert all(abs(x.value - round(x.value)) < 1e-9 for x in lp.x.values())
    swept = mlcseg.solve(mlcseg.MinBeamOnTime(random_map, problem.collimator), "sweep")
    assert round(lp.T.value) == swept.objective

# Exercise 3: the two new rows have determinant ±2, and both bixels are uncovered at time ½.
lp = timing_lp([[1], [1]])
lp.late = pyo.Constraint(expr=lp.x[0, 0] + lp.x[1, 0] >= 1)
lp.together = pyo.Constraint(expr=lp.x[0, 0] == lp.x[1, 0])
pyo.SolverFactory("highs").solve(lp)
assert abs(lp.T.value - 1.5) < 1e-9
