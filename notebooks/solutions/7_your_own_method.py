"""After the notebook, in its kernel: %run -i solutions/7_your_own_method.py"""

# Exercise 1: it is the greatest sum of a row.
times = runs.query("formulation == 'narrow'").objective
assert list(times) == [instance.values.sum(axis=1).max() for instance in instances]

# Exercise 2: the counts are equal, since both change segment whenever some leaf moves.
problem = mlcseg.MinBeamOnTime([[10, 30, 10], [20, 0, 20]])
units = mlcseg.solve(problem, "formula").plan
leaves, weights = np.unique(np.hstack([units.left, units.right]), axis=0, return_counts=True)
merged = mlcseg.Plan(weights, *np.hsplit(leaves, 2))
mlcseg.verify(problem, merged)
assert len(merged) == len(mlcseg.solve(problem, "sweep").plan) < len(units)

# Exercise 3: it calls 5 optimal, which the plan of sweep refutes.
mlcseg.register(
    mlcseg.Formulation(
        name="boastful", problem=narrow.problem, build=narrow.build, read_plan=narrow.read_plan
    )
)
assert mlcseg.bench(small, ["sweep", "highs"], ["boastful"]).disagrees.all()
