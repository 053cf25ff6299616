"""Solutions of lesson 1. Paste each one over the starter cell of its exercise."""

# Exercise 1
# The row rises by 3 at its start, by 3 at column 2, and by 4 at column 4.
least_time = 3 + 3 + 4

# Exercise 2
# Both rows have complexity 3, so each must be open in all three units of time.
my_plan = mlcseg.Plan(
    weights=[1, 1, 1], left=[[0, 0], [1, 0], [1, 2]], right=[[2, 1], [3, 1], [3, 3]]
)


# Exercise 3
def least_beam_on_time(a):
    rises = np.diff(a, prepend=0).clip(min=0)
    return rises.sum(axis=1).max()


# Exercise 4
# No weight exceeds the largest entry, so that number can link u to z.
def setup_model(a, setup_time):
    model = pyo.ConcreteModel()
    model.apertures = pyo.Set(initialize=range(len(apertures)))
    model.bixels = pyo.Set(initialize=list(np.ndindex(a.shape)))
    model.u = pyo.Var(model.apertures, domain=pyo.NonNegativeIntegers)
    model.z = pyo.Var(model.apertures, domain=pyo.Binary)
    model.cost = pyo.Objective(expr=sum(model.u.values()) + setup_time * sum(model.z.values()))

    @model.Constraint(model.bixels)
    def dose(model, i, j):
        return sum(model.u[k] for k in model.apertures if is_open(apertures[k], i, j)) == a[i, j]

    @model.Constraint(model.apertures)
    def pays_setup(model, k):
        return model.u[k] <= a.max() * model.z[k]

    return model
