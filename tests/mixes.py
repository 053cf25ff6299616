"""Mixes of the eight rules on one layer, and the problems that are posed under them."""

from functools import partial
from itertools import combinations

from cases import KINDS
from mlcseg import (
    ClosestMatrix,
    PenumbraFit,
)

FOR_REAL_MAPS = {
    "collision": True,
    "max_leaf_distance": 4,
    "tongue_and_groove": True,
    "one_way": True,
    "min_opening": 2,
    "overtravel": (14, 4),
    "min_field": (2, 2, 2),
    "connected": True,
}
PROBLEMS = KINDS | {
    "squares": partial(ClosestMatrix, beam_on_weight=1, norm=2),
    "penumbra": partial(PenumbraFit, scale=1),
}


def mixes(*sizes):
    return [names for size in sizes for names in combinations(FOR_REAL_MAPS, size)]


def problems_for(names):
    """The tongue-and-groove rule compares entries of a map, and a fluence has none."""
    return {
        k: x for k, x in PROBLEMS.items() if k != "penumbra" or "tongue_and_groove" not in names
    }


def drawn_rules(names, shape, random):
    """Give the rules random values that fit a map of this shape."""
    rows, columns = shape
    height = int(random.integers(1, min(rows, 3) + 1))
    values = {
        "max_leaf_distance": int(random.choice([0, 1, 1, 1, 2])),
        "min_opening": int(random.integers(min(columns, 2), min(columns, 3) + 1)),
        "overtravel": (max(columns - int(random.integers(1, 3)), 0), int(random.integers(2))),
        "min_field": (
            int(random.integers(1, min(columns, 2) + 1)),
            height,
            int(random.integers(height, min(rows, 4) + 1)),
        ),
    }
    return {name: values.get(name, True) for name in names}
