"""After the notebook, in its kernel: %run -i solutions/6_column_generation.py"""

# Exercise 1
*_, (_, prices, _) = generate_columns([1, 1, 4, 1, 1], width=3)
assert abs(prices).max() <= 1 + 1e-9
assert all(prices[p:q].sum() < 1e-9 for p in range(5) for q in range(p + 3, 6))
assert abs(prices @ [1, 1, 4, 1, 1] - 2) < 1e-9

# Exercise 2: the LP of intervals is whole, and fewer than half of them are generated.
for seed in range(3):
    [row] = mlcseg.generate("uniform", rows=1, columns=12, seed=seed).values.tolist()
    steps = list(generate_columns(row, width=3))
    exact = mlcseg.solve(mlcseg.ClosestMatrix([row], mlcseg.Collimator(min_opening=3)))
    assert abs(steps[-1][0] - exact.objective) < 1e-6
    assert len(steps) < 55 / 2

# Exercise 3: before rounding it must, since the discrete weights are one of its candidates.
for width in (1, 2, 3):
    errors = mlcseg.solve(mlcseg.PenumbraFit(hill, shape=(6, 6), width=width)).details
    assert errors["continuous_error"] < errors["discrete_error"]
