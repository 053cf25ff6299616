"""Reasons to decline a problem that several methods share.

Each function returns the end of a sentence that begins with the method's name, or ``None`` if the
problem is acceptable.
"""

from collections.abc import Callable
from typing import Any

from mlcseg_models.core.limits import MAX_OPENING_TABLE, opening_table_fits
from mlcseg_models.machine.rule import has_constraints, name_of
from mlcseg_models.machine.rule_sets import has_untuned_rules, untuned_rules
from mlcseg_models.problems.kinds import is_own
from mlcseg_models.problems.problem import Problem, delivers_exactly
from mlcseg_models.problems.rates import has_own_secondary_objective, rates_of

Refusal = Callable[[Any], str | None]


def first_of(*refusals: Refusal) -> Refusal:
    """Combine refusals into one, which returns the first reason that any of them gives."""
    return lambda problem: next(filter(None, (refusal(problem) for refusal in refusals)), None)


def unless_one_row(problem: Problem) -> str | None:
    return None if len(problem.a) == 1 else "is only for maps of one row"


def unless_timing_is_linear(problem: Problem) -> str | None:
    """Refuse ``min_opening`` with a rule for which it matters where a closed row stands."""
    rules = problem.collimator.rules
    if "min_opening" in rules and (others := rules - {"min_opening", "overtravel"}):
        return f"cannot honour min_opening together with {min(others)}"
    return None


def unless_bixels_fit(problem: Problem, most: int) -> str | None:
    return f"takes maps of up to {most:,} bixels" if problem.a.size > most else None


def unless_table_fits(problem: Problem) -> str | None:
    if not opening_table_fits(problem.a.shape):
        return f"would need a table of more than {MAX_OPENING_TABLE:,} openings"
    return None


def unless_entries_are_small(problem: Problem) -> str | None:
    if problem.a.max() > (limit := 10_000):
        return f"is not safe in floating point for entries above {limit:,}"
    return None


def unless_rules_have_constraints(problem: Problem) -> str | None:
    for rule in untuned_rules(problem.collimator, problem.a):
        if not has_constraints(rule):
            return f"needs {name_of(rule)} to define constraints(slot)"
    return None


def unless_general_method_is_needed(problem: Problem) -> str | None:
    if has_untuned_rules(problem.collimator) or is_own(problem):
        return None
    return f"takes {type(problem).__name__} only with a rule of your own"


def unless_objective_has_rates(problem: Problem) -> str | None:
    """Accept only the objectives that the general methods can model.

    Those are weighted sums of beam-on time, segments and change, with no tie-breaking but the
    built-in kinds.
    """
    name = type(problem).__name__
    if rates_of(problem) is None:
        return f"needs {name} to define its objective as linear_cost, with no negative rate"
    if (
        has_own_secondary_objective(problem)
        or type(problem).delivered_by is not Problem.delivered_by
        or problem.weight_scale != 1
        or (problem.beam_on_time_first and not delivers_exactly(problem))
    ):
        return f"cannot model how {name} ranks plans or computes their dose"
    return None


def unless_delivery_is_exact(problem: Problem) -> str | None:
    return None if delivers_exactly(problem) else "is only for maps that are delivered exactly"
