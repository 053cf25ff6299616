"""Sets of rules that methods take together."""

# The rules that a one-way sweep can obey.
SWEEP_RULES = frozenset({"collision", "max_leaf_distance", "tongue_and_groove", "one_way"})
# The rules that bound differences of the times at which bixels are uncovered and covered.
TIMING_RULES = frozenset({"collision", "max_leaf_distance", "one_way", "min_opening", "overtravel"})
# The rules of the thesis's large segments.
LARGE_RULES = frozenset({"min_field", "connected", "min_opening", "overtravel"})
# The rules that concern one row or two neighbouring rows of one segment.
NEIGHBOUR_RULES = frozenset({"collision", "tongue_and_groove", "min_opening", "overtravel"})
