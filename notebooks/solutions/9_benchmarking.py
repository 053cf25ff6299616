"""Solutions of lesson 9. Paste each one over the starter cell of its exercise."""

# Exercise 1
# The cube root of 2 × 8 × 32 is 8.
mean_seconds = 8 - 1

# Exercise 2
# B is ten times as fast on two instances, and half as fast on the one that dominates the sum.
invented = {"A": [10, 10, 100], "B": [1, 1, 200]}


# Exercise 3
def virtual_best(times, time_limit):
    return sgm(times.min(axis=1).clip(upper=time_limit))


# Exercise 4
def build_stronger(problem):
    model = build(problem)
    model.steps = pyo.ConstraintList()
    for j, step in enumerate(np.diff(problem.a[0], prepend=0, append=0)):
        if step > 0:
            model.steps.add(sum(model.z[j, :]) >= 1)
        if step < 0:
            model.steps.add(sum(model.z[:, j]) >= 1)
    return model
