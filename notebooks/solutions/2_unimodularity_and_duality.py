"""Solutions of lesson 2. Paste each one over the starter cell of its exercise."""

# Exercise 1
# The upper row uncovers column 1 at time 2, so the lower row may not cover it before time 2.
uncovered_at = [[0, 2, 3], [0, 1, 1]]

# Exercise 2
# The path gains 3 in the last row, pays 1 + 0 to climb to the first row, and gains 4 at its end.
my_path = [(2, 0), (2, 1), (1, 1), (0, 1), (0, 2), (0, 3)]

# Exercise 3
# The determinant is 2, and each variable is 1/2. These are sums of two variables, not differences.
matrix = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]


# Exercise 4
# The smaller entry is uncovered no earlier than its neighbour, and is covered no later. These two
# constraints imply those against collision, which can therefore be left out.
def model_with_both_rules(a):
    m, n = a.shape
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(m), range(n), domain=pyo.NonNegativeReals)
    model.T = pyo.Var()
    model.beam_on_time = pyo.Objective(expr=model.T)
    model.arcs = pyo.ConstraintList()
    for i in range(m):
        model.arcs.add(model.T - x[i, n - 1] >= a[i, n - 1])
        for j in range(n - 1):
            model.arcs.add(x[i, j + 1] - x[i, j] >= max(0, a[i, j] - a[i, j + 1]))
    for i, p, j in np.ndindex(m, m, n):
        if abs(i - p) == 1 and a[i, j] <= a[p, j]:
            model.arcs.add(x[i, j] - x[p, j] >= 0)
            model.arcs.add(x[p, j] - x[i, j] >= a[i, j] - a[p, j])
    return model
