"""The time limit may strike at any stage of a solver."""

import time
from contextlib import suppress
from itertools import count

import pytest

import mlcseg
from cases import EVERY_KIND_OF_PROBLEM
from mlcseg import ClosestMatrix, Collimator, MinBeamOnTime, MinSegments
from mlcseg_solvers.engine.catalogue import algorithms
from mlcseg_solvers.engine.run import Run, unless_stopped

MAP = mlcseg.generate("uniform", rows=5, columns=5, levels=6, seed=3).values
LARGE = Collimator(min_field=(2, 2, 2), connected=True)
PROBLEMS = EVERY_KIND_OF_PROBLEM | {
    "grooved": MinBeamOnTime(MAP, Collimator(tongue_and_groove=True)),
    "rotation": MinBeamOnTime(MAP, Collimator(rotation=True)),
    "dual": MinBeamOnTime(MAP, Collimator(dual_layer=True)),
    "segments": MinSegments(MAP),
    "colliding": MinSegments(MAP, Collimator(collision=True)),
    "grooved segments": MinSegments(MAP, Collimator(tongue_and_groove=True), False),
    "turning segments": MinSegments(MAP[:3, :4], Collimator(rotation=True)),
    "large": ClosestMatrix(MAP, LARGE, beam_on_weight=1),
    "squares": ClosestMatrix(MAP, LARGE, norm=2),
    "mix": MinBeamOnTime(MAP, Collimator(one_way=True, connected=True)),
    "mix within": mlcseg.WithinTolerance(MAP, Collimator(connected=True, min_opening=2), 3),
    "mix with penumbra": mlcseg.PenumbraFit(MAP / 6, LARGE),
    "leakage": mlcseg.PenumbraFit(MAP / 6, leakage=0.02),
}


# The clock advances a tick at each reading. With short ticks inner LPs run out of time too.
@pytest.mark.parametrize("tick", [1e-9, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_stopped_algorithm_gives_an_honest_answer(name, tick, monkeypatch):
    problem = PROBLEMS[name]
    results = [mlcseg.solve(problem, time_limit=0.2)]
    for algorithm in (a for a in algorithms if a.refusal(problem) is None):
        for readings in (0, 1, 2, 3, 5, 8, 13, 30, 100, 300):
            clock = count(0, tick)
            monkeypatch.setattr(Run, "elapsed", lambda _, clock=clock: next(clock))
            results.append(mlcseg.solve(problem, algorithm.name, time_limit=readings * tick))
    assert not any(result.status == "infeasible" for result in results)
    least = min(result.objective for result in results if result.objective is not None)
    assert max(result.bound for result in results) <= least + 1e-6


def spin(seconds=20):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pass
    return "finished"


def test_work_is_dropped_while_a_kernel_runs():
    a = mlcseg.generate("smooth", rows=45, columns=45).values
    problem = MinBeamOnTime(a, Collimator(collision=True, min_opening=2))
    for limit in (0.002, 0.003, 0.005, 0.01):
        assert mlcseg.solve(problem, "highs", "lattice", time_limit=limit).stopped == "time limit"


def test_work_is_dropped_though_it_wraps_or_swallows_the_signal():
    def wraps():
        try:
            return spin()
        except BaseException as error:
            raise SystemError from error

    def swallows():
        with suppress(BaseException):
            spin()
        return spin()

    assert [unless_stopped(Run(0.05), work) for work in (wraps, swallows)] == [None, None]


def test_an_error_of_the_work_itself_is_not_dropped():
    with pytest.raises(ZeroDivisionError):
        unless_stopped(Run(20), lambda: 1 / 0)
