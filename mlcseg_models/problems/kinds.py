"""Which methods suit a subclass of a problem."""

from mlcseg_models.problems.problem import Problem, built_in_base, delivers_exactly

# The members that decide which plan is best.
_DEFINING_MEMBERS = (
    "objective",
    "linear_cost",
    "secondary_objective",
    "dose_bounds",
    "delivered_by",
    "beam_on_time_first",
    "weight_scale",
)


class OwnProblem(Problem):
    """A marker for ``Method.problem``: any class with the user's own objective or dose bounds."""


def is_covered_by(kind: type[Problem], declared: type[Problem]) -> bool:
    """Say whether a method that is declared for one class suits another.

    It suits a subclass that overrides none of the members that decide which plan is best.
    """
    if declared is OwnProblem:
        base = built_in_base(kind)
        return base is Problem or not is_covered_by(kind, base)
    return issubclass(kind, declared) and (
        declared in (kind, Problem)
        or all(getattr(kind, member) is getattr(declared, member) for member in _DEFINING_MEMBERS)
    )


def is_own(problem: Problem) -> bool:
    """Say whether the user has defined the problem's objective or dose bounds."""
    return is_covered_by(type(problem), OwnProblem)


def advice_if_infeasible(problem: Problem) -> str | None:
    """Suggest a problem that has a solution when this one is infeasible."""
    if delivers_exactly(problem):
        return "ClosestMatrix (--problem closest) gives the nearest map that can be delivered"
    return None


def no_plan_exists(problem: Problem) -> str:
    """Return the note for an infeasible problem when no single cause is known."""
    if delivers_exactly(problem):
        return "no plan obeys the rules"
    return "no map within the bounds obeys the rules; widen the bounds"
