"""The definitions of the suites: which maps each one uses, and which problem it poses."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.delivery_time import MinDeliveryTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.sliding_window import SlidingWindow
from mlcseg_models.problems.tolerance import WithinTolerance

ALL_MAPS = slice(None)
STANDARD_MAPS = slice(6, None, 12)  # 40 of them, from the coarsest bixels to the finest


class _Suite(NamedTuple):
    """A suite whose instances are ``pose(a)`` for each of its quantised ``maps``.

    A suite without ``pose`` has its problems in ``problems.jsonl``, or selects from other suites.
    """

    description: str
    pose: Callable[[Any], Problem] | None = None
    maps: slice = STANDARD_MAPS


def _time(**rules: Any) -> Callable[[Any], Problem]:
    return lambda a: MinBeamOnTime(a, Collimator(**rules))


def _segments(**rules: Any) -> Callable[[Any], Problem]:
    return lambda a: MinSegments(a, Collimator(**rules))


def _min_weight_problem(a: Any) -> Problem:
    """Weights of at least 3 cannot deliver entries of 1 and 2, so those become 0 and 3."""
    deliverable = np.where(a < 2, 0, np.maximum(a, 3))
    return MinBeamOnTime(deliverable, Collimator(collision=True, min_weight=3))


_MACHINE: dict[str, Any] = {
    "collimator": Collimator(collision=True),
    "dose_rate": 4,
    "leaf_speed": 3,
}

QUICK, OPEN = "quick", "open"
SUITES = {
    QUICK: _Suite("small instances of the suites below"),
    "beam-on": _Suite("beam-on time; free leaves", _time(), ALL_MAPS),
    "tongue-and-groove": _Suite(
        "beam-on time; tongue_and_groove", _time(tongue_and_groove=True), ALL_MAPS
    ),
    "collision": _Suite("beam-on time; collision", _time(collision=True)),
    "collision-groove": _Suite(
        "beam-on time; collision, groove", _time(collision=True, tongue_and_groove=True)
    ),
    "max-leaf-distance": _Suite("beam-on time; max_leaf_distance=4", _time(max_leaf_distance=4)),
    "one-way": _Suite("beam-on time; one_way", _time(one_way=True)),
    "connected": _Suite("beam-on time; connected", _time(connected=True)),
    "min-opening": _Suite("beam-on time; min_opening=3"),
    "overtravel": _Suite("beam-on time; overtravel"),
    "min-field": _Suite("beam-on time; min_field=(2, 2, 2)"),
    "rotation": _Suite("beam-on time; rotation", _time(rotation=True)),
    "dual-layer": _Suite("beam-on time; dual_layer", _time(dual_layer=True)),
    "segments": _Suite("fewest segments; free leaves", _segments()),
    "segments-collision": _Suite("fewest segments; collision", _segments(collision=True)),
    "segments-collision-groove": _Suite(
        "fewest segments; collision, groove", _segments(collision=True, tongue_and_groove=True)
    ),
    "tolerance": _Suite(
        "within ±2; collision",
        partial(WithinTolerance, collimator=Collimator(collision=True), tolerance=2),
    ),
    "closest": _Suite(
        "closest map; min_opening=3", partial(ClosestMatrix, collimator=Collimator(min_opening=3))
    ),
    "large-segments": _Suite(
        "closest map; min_field, connected",
        partial(
            ClosestMatrix,
            collimator=Collimator(min_field=(3, 3, 3), connected=True),
            beam_on_weight=1,
        ),
    ),
    "budget": _Suite("closest map of 5 segments", partial(ClosestMatrix, max_segments=5)),
    "budget-collision": _Suite(
        "closest map of 5 segments; collision",
        partial(ClosestMatrix, collimator=Collimator(collision=True), max_segments=5),
    ),
    "min-weight": _Suite("beam-on time; collision, min_weight", _min_weight_problem),
    "delivery-time": _Suite(
        "step-and-shoot seconds; collision", partial(MinDeliveryTime, **_MACHINE, pause=0.5)
    ),
    "sliding-window": _Suite(
        "sliding-window seconds; collision", partial(SlidingWindow, **_MACHINE)
    ),
    "hard": _Suite("random maps, and reductions"),
    OPEN: _Suite("all without a proved optimum"),
}
# The suite "quick" holds the first instances of each of these.
QUICK_SOURCES = (
    "collision",
    "collision-groove",
    "max-leaf-distance",
    "tongue-and-groove",
    "rotation",
    "segments",
    "tolerance",
    "closest",
)
QUICK_COUNT = 5
