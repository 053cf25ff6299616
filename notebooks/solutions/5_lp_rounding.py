"""After the notebook, in its kernel: %run -i solutions/5_lp_rounding.py"""

# Exercise 1: a matrix with consecutive ones is totally unimodular.
entries = np.arange(8)
intervals = [(j <= entries) & (entries < j + w) for w in (3, 4) for j in range(9 - w)]
for _ in range(10):
    vector = mlcseg.ClosestVector(intervals, random.integers(0, 9, 8))
    assert abs(mlcseg.solve(vector, relax=True).objective - mlcseg.solve(vector).objective) < 1e-6

# Exercise 2: the allowance is 6, and these maps use less than half of it.
for seed in range(20):
    random_map = mlcseg.generate("uniform", rows=6, columns=6, seed=seed).values
    rounded = mlcseg.solve(mlcseg.MinBeamOnTime(random_map, turns), "ceiling-rounding")
    assert 0 <= rounded.objective - rounded.details["lp_bound"] + 1e-6 < 3

# Exercise 3: the LP is feasible, the integer program is not, and the rounding breaks the cap.
capped = mlcseg.ClosestVector(triangle.generators, [1, 1, 1], cap=0)
assert mlcseg.solve(capped, relax=True).objective == 0
assert mlcseg.solve(capped).status == "infeasible"
assert mlcseg.solve(capped, "raghavan-rounding").details["cap_excess"] == 1
