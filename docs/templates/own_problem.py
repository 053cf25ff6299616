"""A template for a problem of your own. Copy it anywhere, change it, and run it."""

import mlcseg


@mlcseg.register  # only needed to load saved results
class MinCost(mlcseg.Problem):  # or extend a built-in problem, such as WithinTolerance
    """Deliver the map at the least cost, given a price for beam-on time and one for a segment."""

    # Set this only if every plan's value is an integer; bounds are then rounded up.
    objective_is_whole = False
    # A lower bound on every plan's value. Without it, a heuristic reports a bound of −∞.
    least_objective = 0

    def __init__(self, a, collimator=None, unit_price=1.0, segment_price=0.0):
        super().__init__(a, collimator)
        # Keep each argument under its own name. Problems are compared and saved by these.
        self.unit_price = unit_price
        self.segment_price = segment_price

    def linear_cost(self, beam_on_time, segments):
        """Return the objective. The arguments may be numbers or Pyomo expressions.

        The built-in methods can prove a plan optimal for such a linear objective. If yours depends
        on more than these two values, define objective(self, plan) instead. solve then returns the
        best plan that the built-in problems give, until you register a method of your own.
        """
        return self.unit_price * beam_on_time + self.segment_price * segments

    # To allow other doses than the map's, define dose_bounds(self) and return (lower, upper).


if __name__ == "__main__":
    a = mlcseg.generate("smooth", rows=7, columns=8, levels=6).values
    problem = MinCost(a, unit_price=0.5, segment_price=1.25)
    result = mlcseg.solve(problem, time_limit=20)
    print(result)

    mlcseg.save(result, "plan.json")
    assert mlcseg.load("plan.json")[0].problem == problem
