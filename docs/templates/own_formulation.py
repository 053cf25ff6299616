"""A template for a formulation of your own. Copy it anywhere, change it, and run it."""

import numpy as np
import pyomo.environ as pyo

import mlcseg


def build(problem):
    """Return an unsolved linear model that minimises the problem's objective.

    Here the leaves sweep to the right. Bixel (i, j) is uncovered at opens[i, j], and is covered
    again when it has its dose. Any further parameter of this function becomes an option that
    users can set, as in problem.model(name, option=value).
    """
    a, (rows, columns) = problem.a, problem.a.shape
    m = pyo.ConcreteModel()
    m.opens = pyo.Var(range(rows), range(columns), domain=pyo.NonNegativeIntegers)
    m.time = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.beam_on_time = pyo.Objective(expr=m.time)

    # Both leaves pass the columns from left to right, and the last bixel closes in time.
    m.in_order = pyo.ConstraintList()
    for i in range(rows):
        closes = [m.opens[i, j] + a.item(i, j) for j in range(columns)]
        for j in range(1, columns):
            m.in_order.add(m.opens[i, j] >= m.opens[i, j - 1])
            m.in_order.add(closes[j] >= closes[j - 1])
        m.in_order.add(m.time >= closes[-1])
    return m


def read_plan(problem, model):
    """Return the plan in a solved model. The verifier checks it."""
    opens = np.rint([x.value for x in model.opens.values()]).reshape(problem.a.shape)
    closes = opens + problem.a
    # A new segment starts whenever a leaf moves. Its position counts the bixels it has passed.
    changes = np.unique([0, *opens.flat, *closes.flat])
    moments = changes[:-1, np.newaxis, np.newaxis]
    left, right = (closes <= moments).sum(axis=2), (opens <= moments).sum(axis=2)
    return mlcseg.Plan(np.diff(changes), left, right)


mlcseg.register(
    mlcseg.Formulation(
        name="opening-times",
        problem=mlcseg.MinBeamOnTime,
        rules={"one_way"},  # the rules that it obeys; a problem with any other rule is refused
        exact=True,  # False if the model may exclude every optimal plan; its bound is then ignored
        build=build,
        read_plan=read_plan,
        # Optional: write_plan allows a warm start, and size refuses a map that is too large.
    )
)

if __name__ == "__main__":
    problem = mlcseg.MinBeamOnTime(mlcseg.generate("smooth", rows=7, columns=8).values)
    result = mlcseg.solve(problem, "highs", "opening-times")
    print(result)
    assert result.objective == mlcseg.solve(problem).objective
