"""Name the entries that no plan under ``min_weight`` can deliver, whatever the other rules."""

import numpy as np

from mlcseg_models.machine.rule_sets import least_weight, mix_is_defined
from mlcseg_models.problems.problem import Problem


def too_light(problem: Problem) -> str | None:
    """Return the reason why ``min_weight`` makes the problem infeasible, if an entry shows it.

    A dose is a sum of weights, so it cannot lie between 0 and the least weight. Under
    ``tongue_and_groove``, the same holds for the difference between two vertical neighbours.
    """
    rules = problem.collimator
    if not rules.min_weight or problem.weight_scale != 1 or not mix_is_defined(rules):
        return None
    (lower, upper), lightest = problem.dose_bounds(), least_weight(rules)
    rule = f"min_weight={rules.min_weight}"
    if (light := np.argwhere((lower > 0) & (upper < lightest))).size:
        i, j = light[0]
        if lower[i, j] == upper[i, j] == problem.a[i, j]:
            return f"entry [{i}, {j}] is {lower[i, j]}, which is above 0 but below {rule}"
        return (
            f"entry [{i}, {j}] needs a dose from {lower[i, j]} to {upper[i, j]}, which is above 0 "
            f"but below {rule}; widen its bounds"
        )
    if not rules.tongue_and_groove:
        return None
    is_fixed, steps = lower == upper, abs(np.diff(lower, axis=0))
    if (close := np.argwhere(is_fixed[1:] & is_fixed[:-1] & (steps > 0) & (steps < lightest))).size:
        i, j = close[0]
        return (
            f"entries [{i}, {j}] and [{i + 1}, {j}] differ by {steps[i, j]}, but under "
            f"tongue_and_groove they must be equal or differ by at least {rule}"
        )
    return None
