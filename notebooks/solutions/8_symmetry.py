"""Solutions of lesson 8. Paste each one over the starter cell of its exercise."""

# Exercise 1
# There are 6! orders. Sorting leaves the three 3s and the two 1s free, which gives 3! × 2! orders.
copies = (720, 6 * 2)

# Exercise 2
# If 1 and 2, then 3. If 3, then 1. If 3, then 2.
clauses = [[-1, -2, 3], [-3, 1], [-3, 2]]


# Exercise 3
def add_tongue_and_groove(sat, a, y):
    for k, i, j in y:
        for p in [i - 1, i + 1]:
            if 0 <= p < len(a) and a[i, j] <= a[p, j]:
                sat.add_bool_or([~y[k, i, j], y[k, p, j]])


# Exercise 4
def counter_model(a):
    (m, n), weights = a.shape, range(1, a.max() + 1)
    model = pyo.ConcreteModel()
    model.N = pyo.Var(weights, domain=pyo.NonNegativeIntegers)
    model.Q = pyo.Var(range(m), range(n), weights, domain=pyo.NonNegativeIntegers)
    model.rise = pyo.Var(range(m), range(n), weights, domain=pyo.NonNegativeReals)
    model.segments = pyo.Objective(expr=sum(model.N.values()))

    @model.Constraint(range(m), range(n))
    def dose(model, i, j):
        return sum(b * model.Q[i, j, b] for b in weights) == a[i, j]

    @model.Constraint(range(m), range(n), weights)
    def rises(model, i, j, b):
        return model.rise[i, j, b] >= model.Q[i, j, b] - (model.Q[i, j - 1, b] if j > 0 else 0)

    @model.Constraint(range(m), weights)
    def enough_segments(model, i, b):
        return sum(model.rise[i, :, b]) <= model.N[b]

    return model
