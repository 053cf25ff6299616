"""The suites: which maps each takes, and the problem that it poses on them."""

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


class Suite(NamedTuple):
    """Without ``pose``, a suite's problems are stored whole, or it selects from other suites."""

    description: str
    pose: Callable[[Any], Problem] | None = None
    maps: slice = STANDARD_MAPS


def _time(**rules: Any) -> Callable[[Any], Problem]:
    return lambda a: MinBeamOnTime(a, Collimator(**rules))


def _segments(**rules: Any) -> Callable[[Any], Problem]:
    return lambda a: MinSegments(a, Collimator(**rules))


def _heavy_segments(a: Any) -> Problem:
    """Entries of 1 and 2 cannot be delivered, so they become 0 and 3."""
    deliverable = np.where(a < 2, 0, np.maximum(a, 3))
    return MinBeamOnTime(deliverable, Collimator(collision=True, min_weight=3))


_MACHINE: dict[str, Any] = {
    "collimator": Collimator(collision=True),
    "dose_rate": 4,
    "leaf_speed": 3,
}

QUICK, OPEN = "quick", "open"
SUITES = {
    QUICK: Suite("small instances of the suites below"),
    "beam-on": Suite("beam-on time; free leaves", _time(), ALL_MAPS),
    "tongue-and-groove": Suite(
        "beam-on time; tongue_and_groove", _time(tongue_and_groove=True), ALL_MAPS
    ),
    "collision": Suite("beam-on time; collision", _time(collision=True)),
    "collision-groove": Suite(
        "beam-on time; collision, groove", _time(collision=True, tongue_and_groove=True)
    ),
    "max-leaf-distance": Suite("beam-on time; max_leaf_distance=4", _time(max_leaf_distance=4)),
    "one-way": Suite("beam-on time; one_way", _time(one_way=True)),
    "connected": Suite("beam-on time; connected", _time(connected=True)),
    "min-opening": Suite("beam-on time; min_opening=3"),
    "overtravel": Suite("beam-on time; overtravel"),
    "min-field": Suite("beam-on time; min_field=(2, 2, 2)"),
    "rotation": Suite("beam-on time; rotation", _time(rotation=True)),
    "dual-layer": Suite("beam-on time; dual_layer", _time(dual_layer=True)),
    "segments": Suite("fewest segments; free leaves", _segments()),
    "segments-collision": Suite("fewest segments; collision", _segments(collision=True)),
    "segments-collision-groove": Suite(
        "fewest segments; collision, groove", _segments(collision=True, tongue_and_groove=True)
    ),
    "tolerance": Suite(
        "within ±2; collision",
        partial(WithinTolerance, collimator=Collimator(collision=True), tolerance=2),
    ),
    "closest": Suite(
        "closest map; min_opening=3", partial(ClosestMatrix, collimator=Collimator(min_opening=3))
    ),
    "large-segments": Suite(
        "closest map; min_field, connected",
        partial(
            ClosestMatrix,
            collimator=Collimator(min_field=(3, 3, 3), connected=True),
            beam_on_weight=1,
        ),
    ),
    "budget": Suite("closest map of 5 segments", partial(ClosestMatrix, max_segments=5)),
    "budget-collision": Suite(
        "closest map of 5 segments; collision",
        partial(ClosestMatrix, collimator=Collimator(collision=True), max_segments=5),
    ),
    "min-weight": Suite("beam-on time; collision, min_weight", _heavy_segments),
    "delivery-time": Suite(
        "step-and-shoot seconds; collision", partial(MinDeliveryTime, **_MACHINE, pause=0.5)
    ),
    "sliding-window": Suite(
        "sliding-window seconds; collision", partial(SlidingWindow, **_MACHINE)
    ),
    "hard": Suite("random maps, and reductions"),
    OPEN: Suite("all without a proved optimum"),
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
