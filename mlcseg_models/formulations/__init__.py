"""One module per Pyomo formulation. Each family's ``__init__`` declares its formulations."""

from mlcseg_models.formulations import (
    approximate,
    beam_on,
    delivery_time,
    general,
    penumbra,
    segments,
    sliding_window,
    two_directions,
)

_FAMILIES = (
    beam_on,
    segments,
    approximate,
    two_directions,
    penumbra,
    delivery_time,
    sliding_window,
    general,
)
DECLARED = [formulation for family in _FAMILIES for formulation in family.DECLARED]

# Where the user names none, the first exact formulation that takes the problem is built.
# Those that are not named here go last.
PREFERENCE = [
    # Least beam-on time, and maps that may change: the smallest models first.
    "potential",
    "split-dose",
    "w-form",
    "intervals",
    "lattice",
    "matched-circulation",
    "network-flow",
    "time-indexed",
    # Few segments, with free leaves.
    "packing",
    "counter",
    "partition-paths",
    # Any rule.
    "segment-indexed",
    "enumerated",
    "layers-indexed",
    # Last, so that the default model of a problem stays the same between releases.
    "sweep-counter",
]
