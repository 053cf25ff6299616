"""Solutions of lesson 5. Paste each one over the starter cell of its exercise."""

# Exercise 1
# If no weight or every weight goes up, the total change is 3. In the six other outcomes it is 1.
expected_change = (2 * 3 + 6 * 1) / 8

# Exercise 2
# Three copies of the small case, on separate bixels, have three times its gap.
triangle = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
instance = mlcseg.ClosestVector(np.kron(np.eye(3, dtype=int), triangle), [1] * 9)


# Exercise 3
def largest_deviation_model(g, a):
    model = pyo.ConcreteModel()
    model.u = pyo.Var(range(len(g)), domain=pyo.NonNegativeIntegers)
    model.t = pyo.Var(domain=pyo.NonNegativeReals)
    model.largest = pyo.Objective(expr=model.t)
    model.deviations = pyo.ConstraintList()
    for j in range(len(a)):
        difference = sum(model.u[k] for k in range(len(g)) if g[k, j]) - a[j]
        model.deviations.add(difference <= model.t)
        model.deviations.add(-difference <= model.t)
    return model


# Exercise 4
def turning_lp(a):
    m, n = a.shape
    model = pyo.ConcreteModel()
    model.h = h = pyo.Var(range(m), range(n), bounds=lambda model, i, j: (0, a[i, j]))
    model.row_rise = pyo.Var(range(m), range(n), domain=pyo.NonNegativeReals)
    model.column_rise = pyo.Var(range(m), range(n), bounds=(0, None))
    model.by_rows = pyo.Var()
    model.by_columns = pyo.Var()
    model.beam_on_time = pyo.Objective(expr=model.by_rows + model.by_columns)
    model.limits = pyo.ConstraintList()
    for i, j in np.ndindex(m, n):
        on_the_left = h[i, j - 1] if j > 0 else 0
        above = a[i - 1, j] - h[i - 1, j] if i > 0 else 0
        model.limits.add(model.row_rise[i, j] >= h[i, j] - on_the_left)
        model.limits.add(model.column_rise[i, j] >= a[i, j] - h[i, j] - above)
    for i in range(m):
        model.limits.add(sum(model.row_rise[i, :]) <= model.by_rows)
    for j in range(n):
        model.limits.add(sum(model.column_rise[:, j]) <= model.by_columns)
    return model
