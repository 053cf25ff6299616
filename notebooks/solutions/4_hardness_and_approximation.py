"""Solutions of lesson 4. Paste each one over the starter cell of its exercise."""

# Exercise 1
# The steps are +2, +5, +3, -2, -3, -5. Each rise forms a part with the fall of the same size.
my_intervals = [(0, 3, 2), (1, 5, 5), (2, 4, 3)]


# Exercise 2
def row_of(numbers):
    q = len(numbers) // 3
    group_sum = sum(numbers) // q
    return [*np.cumsum(numbers), *(k * group_sum for k in range(q - 1, 0, -1))]


# Exercise 3
# The steps +1, +10, -10, -1 cancel in two pairs, so two intervals are enough. The method joins +1
# to the nearest fall, which is -10. That spoils both pairs, and it needs three intervals.
bad_row = [1, 11, 1]


# Exercise 4
def parts_model(row):
    steps = np.diff(row, prepend=0, append=0)
    positions = np.flatnonzero(steps).tolist()
    subsets = [
        part for size in range(2, len(positions) + 1) for part in combinations(positions, size)
    ]
    sums = {part: steps[list(part)].cumsum() for part in subsets}
    parts = [part for part in subsets if sums[part].min() >= 0 and sums[part][-1] == 0]
    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(range(len(parts)), domain=pyo.Binary)
    model.segments = pyo.Objective(expr=len(positions) - sum(model.chosen.values()))

    @model.Constraint(positions)
    def in_one_part(model, j):
        return sum(model.chosen[k] for k, part in enumerate(parts) if j in part) == 1

    return model
