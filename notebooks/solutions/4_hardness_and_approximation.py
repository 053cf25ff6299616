"""After the notebook, in its kernel: %run -i solutions/4_hardness_and_approximation.py"""

# Exercise 1: they do, as 5 + 5 + 9 and 6 + 6 + 7.
assert mlcseg.solve(fewest([*np.cumsum([5, 5, 6, 6, 7, 9]), 19])).objective == 6

# Exercise 2
for row in rows:
    plan = mlcseg.solve(fewest(row)).plan
    z = np.count_nonzero(np.diff(row, prepend=0, append=0))
    assert len(plan) == z - len(mlcseg.partition_from_plan(row, plan))

# Exercise 3: a triple with its fall is a part of four steps, and a model that leaves parts out
# proves nothing about them.
limited = mlcseg.solve(fewest(yes), "highs", "packing", formulation_options={"part_size": 3})
assert (limited.objective, limited.status) == (7, "feasible")
