"""A template for a rule of your own. Copy it anywhere, change it, and run it."""

from dataclasses import dataclass

import pyomo.environ as pyo

import mlcseg


@mlcseg.register  # only needed to load saved results
@dataclass(frozen=True)  # the fields are the rule's arguments; they are compared and saved
class MaxOpenRows(mlcseg.Rule):
    """At most a given number of rows may be open in a segment."""

    rows: int

    def allows(self, segment):
        """Return whether a segment obeys the rule. This alone is enough to solve tiny maps.

        Row i is open in the columns segment.left[i] <= j < segment.right[i], and the segment's
        weight is segment.weight. The verifier calls this method for every segment of a plan.
        """
        is_open = [left < right for left, right in zip(segment.left, segment.right, strict=True)]
        return sum(is_open) <= self.rows

    def constraints(self, slot):
        """State the same rule as linear relations, which larger maps need. This is optional.

        The slot holds the Pyomo variables of one segment: is_open[i, j], left[i], right[i] and
        weight. You may add variables to it.
        """
        slot.row_is_used = pyo.Var(range(len(slot.left)), domain=pyo.Binary)
        for (i, _), is_open in slot.is_open.items():
            yield is_open <= slot.row_is_used[i]
        yield sum(slot.row_is_used.values()) <= self.rows


if __name__ == "__main__":
    a = mlcseg.generate("smooth", rows=7, columns=8, levels=4).values
    problem = mlcseg.MinBeamOnTime(a, mlcseg.Collimator(collision=True, custom=[MaxOpenRows(3)]))
    result = mlcseg.solve(problem, time_limit=20)
    print(result)

    mlcseg.save(result, "plan.json")
    assert mlcseg.load("plan.json")[0].problem == problem
