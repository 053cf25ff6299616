"""Solutions of lesson 6. Paste each one over the starter cell of its exercise."""

# Exercise 1
# The best openings are (0, 4), which is worth 1.5, and (1, 5), which is worth 0.5.
reduced_cost = 1 - (1.5 + 0.5)

# Exercise 2
# An allowed opening contains at least one bixel of price -1 for each peak that it contains.
prices = [-1, 1, -1, -1, 1, 0]


# Exercise 3
# No aperture may be worth more than time_cost, so y is scaled down by time_cost / worth if needed.
def lower_bound(optimum, worth, time_cost):
    return optimum * time_cost / max(worth, time_cost)


# Exercise 4
def pricing_model(y):
    m, n = y.shape
    wide = [(left, right) for left, right in combinations(range(n + 1), 2) if right - left >= 3]
    allowed = wide + [(position, position) for position in range(n + 1)]
    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(range(m), allowed, domain=pyo.Binary)
    worth = sum(y[i, left:right].sum() * x for (i, left, right), x in model.chosen.items())
    model.worth = pyo.Objective(expr=worth, sense=pyo.maximize)

    @model.Constraint(range(m))
    def one_opening(model, i):
        return sum(model.chosen[i, :, :]) == 1

    @model.Constraint([(i, p) for i, p in np.ndindex(m, m) if abs(i - p) == 1])
    def no_collision(model, i, p):
        left_leaf = sum(left * model.chosen[p, left, right] for left, right in allowed)
        return left_leaf <= sum(right * model.chosen[i, left, right] for left, right in allowed)

    return model
