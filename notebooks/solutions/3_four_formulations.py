"""After the notebook, in its kernel: %run -i solutions/3_four_formulations.py"""


# Exercise 1: doubling n multiplies n² by 4, and n⁴ by up to 16.
def variables(formulation, n):
    steps = mlcseg.MinBeamOnTime([[3] * n, [2] * n, [1] * n], rule)
    return steps.model(formulation).nvariables()


assert variables("lattice", 12) < 4.5 * variables("lattice", 6)
assert variables("network-flow", 12) > 8 * variables("network-flow", 6)

# Exercise 2
example = [[3, 3, 3, 2, 4], [3, 0, 1, 0, 0]]
assert mlcseg.solve(mlcseg.MinBeamOnTime(example)).objective == 5
assert mlcseg.solve(mlcseg.MinBeamOnTime(example, rule)).objective == 6

# Exercise 3
problems = [mlcseg.MinBeamOnTime(mlcseg.quantize(x.values), rule) for x in mlcseg.samples()]
assert any(mlcseg.solve(p, "sweep").objective > mlcseg.solve(p).objective for p in problems)
