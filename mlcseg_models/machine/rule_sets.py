"""Sets of rules that methods take together."""

from mlcseg_models.machine.collimator import Collimator

# The rules that a one-way sweep can obey.
SWEEP_RULES = frozenset({"collision", "max_leaf_distance", "tongue_and_groove", "one_way"})
# The rules that bound differences of the times at which bixels are uncovered and covered.
TIMING_RULES = frozenset({"collision", "max_leaf_distance", "one_way", "min_opening", "overtravel"})
# The rules of the thesis's large segments.
LARGE_RULES = frozenset({"min_field", "connected", "min_opening", "overtravel"})
# The rules that concern one row or two neighbouring rows of one segment.
NEIGHBOUR_RULES = frozenset({"collision", "tongue_and_groove", "min_opening", "overtravel"})


def sweep_is_optimal(rules: Collimator) -> bool:
    """Say whether tongue-and-groove, if asked, comes with a rule that makes one-way plans best."""
    return not rules.tongue_and_groove or rules.collision or rules.one_way


def mix_is_defined(rules: Collimator) -> bool:
    """Say whether the rules have a meaning together: only collision has one in two directions."""
    return not (rules.rotation or rules.dual_layer) or len(rules.rules - {"collision"}) == 1
