"""The combinatorial algorithms. Each family's ``__init__`` declares its algorithms."""

from mlcseg_solvers.algorithms import (
    approximate,
    beam_on,
    budget,
    delivery_time,
    general,
    large_segments,
    least_weight,
    mixes,
    penumbra,
    segments,
    setup_time,
    sliding_window,
    tongue_and_groove,
    two_directions,
)

_FAMILIES = (
    beam_on,
    tongue_and_groove,
    segments,
    setup_time,
    approximate,
    large_segments,
    mixes,
    two_directions,
    penumbra,
    least_weight,
    budget,
    delivery_time,
    sliding_window,
    general,
)
DECLARED = [algorithm for family in _FAMILIES for algorithm in family.DECLARED]
SCREENS = approximate.SCREENS | least_weight.SCREENS

# What ``auto`` picks, among the methods that take the problem: the first algorithm here that is
# exact or marked ``preferred``; or else an exact formulation; or else the first algorithm here.
# Those that are not named go last.
PREFERENCE = [
    # Few segments, and the least beam-on time.
    "segment-search",
    "greedy",
    "sweep",
    "kamath-sweep",
    "kiesel-binary",
    "lattice-search",
    "split-search",
    "layer-search",
    "two-direction-greedy",
    # Maps and vectors that may change.
    "kiesel-min-max",
    "kiesel-overtravel",
    "potential-flow",
    "engelbeen-flow",
    "kiesel-dynamic",
    # A machine's own terms.
    "budget-search",
    "delivery-search",
    "least-weight-search",
    # Any other mix of rules.
    "mix-search",
    "anneal-and-price",
    "banded-qp",
    # Heuristics and the papers' slower methods, for where all of those decline.
    "engel",
    "kiesel-heuristic",
    "engelbeen-fiorini-paths",
    "ceiling-rounding",
    "kiesel-columns",
    "doerr-wahlstrom-rounding",
]
