"""Which methods suit a subclass of a problem."""

from mlcseg_models.problems.problem import Problem, built_in_base, delivers_exactly

# The members that decide which plan is best.
_QUESTION = (
    "objective",
    "linear_cost",
    "secondary_objective",
    "dose_bounds",
    "delivered_by",
    "beam_on_time_first",
    "weight_scale",
)


class OwnProblem(Problem):
    """In a method's description: any class whose objective or dose bounds are not built in."""


def is_covered_by(kind: type[Problem], declared: type[Problem]) -> bool:
    """Say whether a method for one class suits another, as for a subclass that asks the same."""
    if declared is OwnProblem:
        base = built_in_base(kind)
        return base is Problem or not is_covered_by(kind, base)
    return issubclass(kind, declared) and (
        declared in (kind, Problem)
        or all(getattr(kind, member) is getattr(declared, member) for member in _QUESTION)
    )


def is_own(problem: Problem) -> bool:
    return is_covered_by(type(problem), OwnProblem)


def advice_if_infeasible(problem: Problem) -> str | None:
    """Name the problem that has an answer where this one has none."""
    if delivers_exactly(problem):
        return "ClosestMatrix (--problem closest) gives the nearest map that can be delivered"
    return None


def no_plan_exists(problem: Problem) -> str:
    """Word a proof of infeasibility that names no single cause."""
    if delivers_exactly(problem):
        return "no plan obeys the rules"
    return "no map within the bounds obeys the rules; widen the bounds"
