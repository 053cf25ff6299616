"""Bansal, Coppersmith and Schieber's approximations for the fewest intervals of one row.

docs/setup-time.md defines the steps, parts and pairs of a row.
"""

from typing import Any

import numpy as np

from mlcseg_models.core.deferred import Deferred, functions_in
from mlcseg_models.core.partitions import local_minima, steps_of
from mlcseg_models.methods import references
from mlcseg_models.methods.refusals import unless_one_row
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_solvers.engine.algorithm import Algorithm

_function = functions_in(__name__)


def _unless_short_row(problem: Problem) -> str | None:
    steps = np.count_nonzero(steps_of(problem.a[0]))
    return unless_one_row(problem) or (
        "is only for rows of up to 200 steps (changes of value)" if steps > 200 else None
    )


def _unless_one_peak(problem: Problem) -> str | None:
    has_valley = local_minima(steps_of(problem.a[0])).size > 0
    return "is only for rows with one peak" if has_valley else _unless_short_row(problem)


def _bansal(name: str, run: Deferred, place: str, guarantee: str, **more: Any) -> Algorithm:
    return Algorithm(
        name=f"bansal-{name}",
        run=run,
        problem=MinSegments,
        exact=False,
        guarantee=guarantee,
        reference=f"{references.BANSAL}, {place}",
        declines=more.pop("declines", unless_one_row),
        **more,
    )


DECLARED = [
    _bansal("simple", _function("simple"), "Lemma 3", "factor 2"),
    _bansal("caching", _function("caching"), "Theorem 8", "factor 24/13"),
    _bansal(
        "unimodal",
        _function("unimodal"),
        "Theorem 6",
        "factor 9/7, for a row with one peak",
        declines=_unless_one_peak,
        anytime=True,
    ),
    _bansal(
        "lp2",
        _function("rounding", "solve_lp2"),
        "Theorem 12",
        "factor 3/(2 − ε), for z steps and εz local minima",
    ),
    _bansal(
        "poisson",
        _function("rounding", "solve_poisson"),
        "Appendix B.3",
        "as bansal-lp2; in expectation 1.391 as z grows, for o(z / log z) local minima",
        declines=_unless_short_row,
        options={"epsilon"},
    ),
]
