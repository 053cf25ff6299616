"""The algorithms for problems whose plans deliver the target exactly."""

from typing import Any

import numpy as np

from mlcseg_models.core.partitions import local_minima, steps_of
from mlcseg_models.machine.rule_sets import NEIGHBOUR_RULES, SWEEP_RULES, sweep_is_optimal
from mlcseg_models.methods import references
from mlcseg_models.methods.method import unless_one_row
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments, keeps_beam_on_time
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.built_in._entry import entry, unless_table_fits
from mlcseg_solvers.engine.algorithm import Algorithm


def _unless_network_fits(problem: Problem) -> str | None:
    rows, columns = problem.a.shape
    arcs_per_node = 3 if problem.collimator.max_leaf_distance is None else rows + 2
    if rows * (columns + 1) * arcs_per_node > (limit := 60_000_000):
        return f"would need a network of more than {limit:,} arcs"
    return None


def _unless_tongue_and_groove(problem: Problem) -> str | None:
    return None if problem.collimator.tongue_and_groove else "is only for tongue_and_groove"


def _unless_binary(problem: Problem) -> str | None:
    return _unless_tongue_and_groove(problem) or (
        "is only for maps of zeros and ones" if problem.a.max() > 1 else None
    )


def _unless_unit_steps_fit(problem: Problem) -> str | None:
    if problem.a.max() > (limit := 10_000):
        return f"takes one unit of weight a step, and so entries only up to {limit:,}"
    return unless_table_fits(problem) or _unless_tongue_and_groove(problem)


def _unless_greedy_keeps_time(problem: Problem) -> str | None:
    if not sweep_is_optimal(problem.collimator):
        return "honours tongue_and_groove only together with collision"
    return None


def _unless_time_may_grow(problem: Problem) -> str | None:
    if keeps_beam_on_time(problem):
        return "does not keep the least beam-on time; pass keep_beam_on_time=False"
    return unless_table_fits(problem)


def _unless_short_row(problem: Problem) -> str | None:
    steps = np.count_nonzero(np.diff(problem.a[0], prepend=0, append=0))
    return unless_one_row(problem) or (
        "is only for rows of up to 200 steps" if steps > 200 else None
    )


def _unless_one_peak(problem: Problem) -> str | None:
    has_valley = local_minima(steps_of(problem.a[0])).size > 0
    return "is only for rows with one peak" if has_valley else _unless_short_row(problem)


BEAM_ON = [
    entry(
        "sweep",
        "beam_on.sweep",
        problem=MinBeamOnTime,
        rules=SWEEP_RULES,
        exact=lambda problem: sweep_is_optimal(problem.collimator),
        guarantee="optimal among one-way plans",
        reference=f"{references.ENGELBEEN_FIORINI}, Algorithms 1 to 4; "
        f"for tongue-and-groove {references.KAMATH}",
        priority=90,
    ),
    entry(
        "kamath-sweep",
        "approximate.delivery",
        problem=MinBeamOnTime,
        rules={"min_opening", "overtravel"},
        reference=f"Kamath's test, as cited by {references.CLOSEST_VECTOR}",
        priority=85,
    ),
    entry(
        "kiesel-binary",
        "tongue_and_groove.binary",
        problem=MinBeamOnTime,
        rules={"tongue_and_groove"},
        declines=_unless_binary,
        reference=f"{references.KIESEL}, section 4.3.1",
        priority=80,
    ),
    entry(
        "lattice-search",
        "tongue_and_groove.search",
        problem=MinBeamOnTime,
        rules={"tongue_and_groove"},
        declines=_unless_tongue_and_groove,
        anytime=True,
        reference=references.OURS,
        priority=70,
    ),
    entry(
        "kiesel-heuristic",
        "tongue_and_groove.kiesel_heuristic",
        problem=MinBeamOnTime,
        rules={"tongue_and_groove"},
        declines=_unless_unit_steps_fit,
        exact=False,
        anytime=True,
        reference=f"{references.KIESEL}, Algorithm 1",
        priority=30,
    ),
    entry(
        "engelbeen-fiorini-paths",
        "beam_on.shortest_paths",
        problem=MinBeamOnTime,
        rules={"collision", "max_leaf_distance", "one_way"},
        declines=_unless_network_fits,
        reference=f"{references.ENGELBEEN_FIORINI}, Theorems 2.3, 2.5 and 2.6",
        priority=20,
    ),
    entry(
        "bansal-cartesian-tree",
        "beam_on.cartesian_tree",
        problem=MinBeamOnTime,
        reference=f"{references.BANSAL}, Appendix A",
        priority=10,
    ),
]


def _few_segments(problem: type[Problem]) -> list[Algorithm]:
    keeps_time = {"problem": problem, "exact": problem is MinBeamOnTime, "anytime": True}
    return [
        entry(
            "greedy",
            "segments.greedy",
            **keeps_time,
            rules={"collision", "tongue_and_groove"},
            declines=_unless_greedy_keeps_time,
            guarantee="least beam-on time",
            reference=references.OURS,
            priority=95,
        ),
        entry(
            "engel",
            "segments.greedy:solve_engel",
            **keeps_time,
            guarantee="least beam-on time",
            reference=references.ENGEL,
            priority=40,
        ),
        entry(
            "xia-verhey",
            "segments.xia_verhey",
            problem=problem,
            rules={"collision"},
            declines=_unless_time_may_grow,
            exact=False,
            anytime=True,
            reference=references.XIA_VERHEY,
            priority=5,
        ),
    ]


def _segment_search(problem: type[Problem]) -> Algorithm:
    return entry(
        "segment-search",
        "segments.search",
        problem=problem,
        rules=SWEEP_RULES | NEIGHBOUR_RULES,
        anytime=True,
        reference=references.OURS,
        priority=100,
    )


def _setup_time(name: str, where: str, place: str, guarantee: str, **more: Any) -> Algorithm:
    return entry(
        f"bansal-{name}",
        f"setup_time.{where}",
        problem=MinSegments,
        exact=False,
        guarantee=guarantee,
        reference=f"{references.BANSAL}, {place}",
        **({"declines": unless_one_row} | more),
    )


ALGORITHMS = [
    *BEAM_ON,
    *_few_segments(MinBeamOnTime),
    *_few_segments(MinSegments),
    *_few_segments(MinTreatmentTime),
    _segment_search(MinSegments),
    _segment_search(MinTreatmentTime),
    _setup_time("simple", "simple", "Lemma 3", "factor 2"),
    _setup_time("caching", "caching", "Theorem 8", "factor 24/13"),
    _setup_time(
        "unimodal",
        "unimodal",
        "Theorem 6",
        "factor 9/7, for a row with one peak",
        declines=_unless_one_peak,
        anytime=True,
    ),
    _setup_time(
        "lp2",
        "rounding:solve_lp2",
        "Theorem 12",
        "factor 3/(2 − ε), for z steps and εz local minima",
    ),
    _setup_time(
        "poisson",
        "rounding:solve_poisson",
        "Appendix B.3",
        "that of LP2; in expectation 1.391 as z grows, for o(z / log z) local minima",
        declines=_unless_short_row,
        options={"epsilon"},
    ),
]
