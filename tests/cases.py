"""Inputs that many tests share."""

import csv
import os
import signal
import threading
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import mlcseg

DATA = Path(__file__).parents[2] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")

MARKUP = "</script><img src=x onerror=alert(1)> & <b>$a_$</b>"
SMALL_MAP = np.array([[3, 0, 2], [1, 2, 0], [2, 0, 3]])
KINDS = {
    "beam-on": mlcseg.MinBeamOnTime,
    "segments": mlcseg.MinSegments,
    "segments alone": partial(mlcseg.MinSegments, keep_beam_on_time=False),
    "treatment": partial(mlcseg.MinTreatmentTime, setup_time=1.5),
    "tolerance": partial(mlcseg.WithinTolerance, tolerance=1),
    "closest": mlcseg.ClosestMatrix,
    "capped": partial(mlcseg.ClosestMatrix, cap=1, change_weight=2, beam_on_weight=1.5),
    "squares": partial(mlcseg.ClosestMatrix, beam_on_weight=2, norm=2),
}
EVERY_KIND_OF_PROBLEM = {
    "collision": mlcseg.MinBeamOnTime(SMALL_MAP, mlcseg.Collimator(collision=True)),
    "grooved": mlcseg.MinBeamOnTime(SMALL_MAP, mlcseg.Collimator(tongue_and_groove=True)),
    "rotation": mlcseg.MinBeamOnTime(SMALL_MAP[:2], mlcseg.Collimator(rotation=True)),
    "dual": mlcseg.MinBeamOnTime(SMALL_MAP[:2], mlcseg.Collimator(dual_layer=True)),
    "segments": mlcseg.MinSegments(SMALL_MAP[:2]),
    "row": mlcseg.MinSegments([[1, 3, 2]], keep_beam_on_time=False),
    "treatment": mlcseg.MinTreatmentTime(SMALL_MAP[:2], setup_time=0.5),
    "tolerance": mlcseg.WithinTolerance(SMALL_MAP, tolerance=1, minimize_change=False),
    "closest": mlcseg.ClosestMatrix(SMALL_MAP, mlcseg.Collimator(min_opening=2), cap=2),
    "vector": mlcseg.ClosestVector([[1, 1, 0], [1, 0, 1]], [3, 1, 1], beam_on_weight=0.25),
    "penumbra": mlcseg.PenumbraFit(SMALL_MAP / 3),
}


def in_machine_terms():
    """Feasible problems with a least weight, a segment budget or seconds."""
    a, rates = [[2, 0], [4, 3]], {"dose_rate": 4, "leaf_speed": 3}
    problems = [
        kind(a, mlcseg.Collimator(min_weight=2, **rules))
        for rules in ({}, {"tongue_and_groove": True}, {"rotation": True})
        for kind in KINDS.values()
    ]
    return [
        *problems,
        mlcseg.ClosestMatrix(a, max_segments=2),
        mlcseg.ClosestMatrix(a, mlcseg.Collimator(rotation=True), max_segments=2),
        mlcseg.MinDeliveryTime([[2, 0, 1]], **rates, pause=0.5),
        mlcseg.SlidingWindow(a, mlcseg.Collimator(collision=True), **rates),
    ]


def backends(*names):
    """Parameters for these back ends, each skipped where it is not installed."""
    names = names or ("highs", "cbc", "glpk", "scip", "cp-sat")
    return [
        pytest.param(
            name, marks=[pytest.mark.needs(name), *[pytest.mark.slow] * (name == "cp-sat")]
        )
        for name in names
    ]


@cache
def known_maps():
    """The real maps at 20 levels, each with its row of known optima."""
    with (DATA / "maps-optima.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == 47
    return [
        (mlcseg.quantize(mlcseg.read(DATA / "maps" / f"{row['map']}.csv")[0].values), row)
        for row in rows
    ]


def sample(name="tg119_10mm_g000", levels=20):
    return mlcseg.quantize(mlcseg.samples(name)[0].values, levels)


def matrices(rows=6, columns=8, largest=9):
    shapes = st.tuples(st.integers(1, rows), st.integers(1, columns))
    return arrays.arrays(np.int64, shapes, elements=st.integers(0, largest), fill=st.nothing())


def tiny_maps(seed, count, shapes=((1, 4), (2, 3), (3, 2), (2, 2), (3, 3)), largest=2):
    random = np.random.default_rng(seed)
    return [random.integers(0, largest + 1, shapes[k % len(shapes)]) for k in range(count)]


def label(rules):
    return (
        "-".join(f"{name}={value}".removesuffix("=True") for name, value in rules.items()) or "free"
    )


def solve_until_ctrl_c(*arguments, after=1.5, **keywords):
    # A shell starts background jobs with Ctrl-C ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(after, os.kill, [os.getpid(), signal.SIGINT])
    timer.start()
    try:
        return mlcseg.solve(*arguments, **keywords)
    finally:
        timer.cancel()
        assert signal.signal(signal.SIGINT, inherited) is signal.default_int_handler
