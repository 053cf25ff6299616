"""``WithinTolerance``."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arrays import Matrix, frozen
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import entrywise, within
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import switch
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.assignments import open_to_subclasses
from mlcseg_models.problems.problem import Problem


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class WithinTolerance(Problem):
    """Deliver any map within given bounds, with the least beam-on time.

    The objective is the beam-on time. Among the plans that attain it, the total change is then
    minimised, which is the sum of the absolute differences from ``a``. Give either ``tolerance``,
    or one or both of ``lower`` and ``upper``. Each is an integer or a matrix of integers.

    Args:
        a: the map, a matrix of non-negative integers with a row for each leaf pair.
        collimator: the rules that every segment must obey. By default there are none.
        tolerance: the most by which an entry may differ from ``a``. No entry goes below 0.
        lower: the least dose of each entry; by default 0.
        upper: the greatest dose of each entry; by default there is no limit.
        minimize_change: if false, minimise only the beam-on time.
    """

    lower: Matrix
    upper: Matrix
    minimize_change: bool

    objective_is_whole = True
    least_objective = 0

    def __init__(
        self,
        a: ArrayLike,
        collimator: Collimator | None = None,
        tolerance: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        minimize_change: bool = True,
    ) -> None:
        super().__init__(a, collimator)
        shape = self.a.shape
        if (tolerance is None) == (lower is None and upper is None):
            raise InputError("give either tolerance, or lower and upper")
        if tolerance is not None:
            least, most = within(self.a, entrywise(tolerance, shape, "tolerance"))
        else:
            least = entrywise(0 if lower is None else lower, shape, "lower", clip=True)
            most = entrywise(np.inf if upper is None else upper, shape, "upper")
        if (least > most).any():
            i, j = np.argwhere(least > most)[0]
            raise InputError(
                f"lower[{i}, {j}] is {least[i, j]} but upper[{i}, {j}] is {most[i, j]}; "
                "give a lower bound that is at most the upper one"
            )
        vars(self).update(
            lower=frozen(least),
            upper=frozen(most),
            minimize_change=switch("minimize_change", minimize_change),
        )

    def dose_bounds(self) -> tuple[Matrix, Matrix]:
        return self.lower, self.upper

    def linear_cost(self, beam_on_time: Any, segments: Any) -> Any:
        return beam_on_time

    def secondary_objective(self, plan: Plan) -> int | None:
        """Return the total change, unless ``minimize_change`` is false."""
        return int(abs(self.delivered_by(plan) - self.a).sum()) if self.minimize_change else None

    def _objective_in_words(self) -> str:
        then = ", and then the total change to the map" if self.minimize_change else ""
        return f"the beam-on time of a plan within the dose bounds{then}"

    def _shown_arguments(self) -> dict[str, Any]:
        if (tolerance := uniform_tolerance(self)) is None:
            return super()._shown_arguments()
        return {"tolerance": tolerance, "minimize_change": self.minimize_change}


def uniform_tolerance(problem: WithinTolerance) -> int | None:
    """Return the single tolerance that gives the problem's dose bounds, if there is one."""
    width = int((problem.upper - problem.a).max())
    rows = zip(problem.a, *problem.dose_bounds(), strict=True)  # a large map is not copied again
    is_uniform = all(np.array_equal(within(row, width), bounds) for row, *bounds in rows)
    return width if is_uniform else None
