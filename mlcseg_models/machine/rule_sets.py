"""Sets of rules that methods support together, and questions about a collimator's rules."""

import math
from dataclasses import replace

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.machine.collimator import BUILT_IN_RULES, Collimator, rules_in_force
from mlcseg_models.machine.rule import Rule, name_of

# The rules that a one-way sweep can obey.
SWEEP_RULES = frozenset({"collision", "max_leaf_distance", "tongue_and_groove", "one_way"})
# The rules that bound differences of the times at which bixels are uncovered and covered.
TIMING_RULES = frozenset({"collision", "max_leaf_distance", "one_way", "min_opening", "overtravel"})
# The rules that keep segments large, as in Kiesel's thesis.
LARGE_RULES = frozenset({"min_field", "connected", "min_opening", "overtravel"})
# The rules that concern one row or two neighbouring rows of one segment.
NEIGHBOUR_RULES = frozenset({"collision", "tongue_and_groove", "min_opening", "overtravel"})
# The rules of the counter model, though not in every mix: see ``survives_uncrossing``.
UNCROSSING_RULES = NEIGHBOUR_RULES | {"max_leaf_distance"}
# The rules that have specialised ("tuned") methods. The general methods handle any other rule
# through its ``allows`` and ``constraints``.
TUNED_RULES = SWEEP_RULES | LARGE_RULES | {"rotation", "dual_layer"}
# Among a method's rules, this stands for every rule of the user's own.
CUSTOM = "custom"
ALL_RULES = frozenset({*BUILT_IN_RULES, CUSTOM})
ONE_LAYER_RULES = ALL_RULES - {"rotation", "dual_layer"}
BUILT_IN_ONE_LAYER_RULES = ONE_LAYER_RULES - {CUSTOM, "min_weight"}


def least_weight(rules: Collimator, scale: int = 1) -> int:
    """Return the least weight that a segment may have, as a multiple of 1 / ``scale``."""
    if rules.min_weight is None:
        return 1
    steps = math.floor(rules.min_weight * scale)  # the product may be off by a rounding error
    return steps if steps / scale >= rules.min_weight else steps + 1


def without_min_weight(rules: Collimator) -> Collimator:
    return replace(rules, min_weight=None)


def has_untuned_rules(rules: Collimator) -> bool:
    return not rules.rules <= TUNED_RULES


def untuned_rules(rules: Collimator, a: Matrix) -> list[Rule]:
    return [rule for rule in rules_in_force(rules, a) if name_of(rule) not in TUNED_RULES]


def only_tuned_rules(rules: Collimator) -> Collimator:
    return Collimator(**{name: getattr(rules, name) for name in TUNED_RULES})


def only_large_rules(rules: Collimator) -> Collimator:
    return Collimator(**{name: getattr(rules, name) for name in LARGE_RULES})


def sweep_is_optimal(rules: Collimator) -> bool:
    """Say whether some one-way plan has the least beam-on time.

    That holds for the rules of a sweep, except for tongue-and-groove without ``collision`` or
    ``one_way``.
    """
    return not rules.tongue_and_groove or rules.collision or rules.one_way


def survives_uncrossing(rules: Collimator) -> bool:
    """Say whether the segments of equal weight in any plan can be rearranged into a sweep.

    The rearrangement, called uncrossing, sorts the positions of each leaf among those segments.
    Under ``min_opening`` it must move closed rows to the far end, which other rules may forbid.
    """
    names = rules.rules - {"min_weight"}  # uncrossing changes no weight
    if (rules.min_opening or 1) > 1:
        return names == {"min_opening"}
    is_nested = rules.collision or not rules.tongue_and_groove
    return is_nested and names <= UNCROSSING_RULES


def has_two_directions(rules: Collimator) -> bool:
    """Say whether leaves can move along the columns as well as along the rows."""
    return rules.rotation or rules.dual_layer


def mix_is_defined(rules: Collimator) -> bool:
    """Say whether the rules have a meaning together.

    ``rotation`` and ``dual_layer`` exclude each other, and go only with ``collision`` and
    ``min_weight``.
    """
    return not has_two_directions(rules) or len(rules.rules - {"collision", "min_weight"}) == 1
