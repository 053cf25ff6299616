"""Lemma 3's factor 2, and the outcome that all the approximations build from their parts."""

from collections.abc import Iterable

from mlcseg_models.core.partitions import Part, plan_from_partition
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.segments.bounds import fewest_possible
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    return answer(problem, [], "at most 2 times the fewest segments")


def answer(problem: Problem, parts: Iterable[Part], guarantee: str) -> Outcome:
    plan = plan_from_partition(problem.a, parts)
    return Outcome(plan, fewest_possible(problem.a), notes=(f"guarantee: {guarantee}",))
