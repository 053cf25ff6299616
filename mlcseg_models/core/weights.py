"""The weights of an objective's terms."""

import math
from fractions import Fraction

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MIN_WEIGHT
from mlcseg_models.core.validation import non_negative_number


def objective_weight(name: str, value: object, below: float) -> float:
    """Check the weight of a term: it must be 0, or large enough for solvers to notice."""
    weight = non_negative_number(name, value, below)
    if 0 < weight < MIN_WEIGHT:
        raise InputError(
            f"{name} is {weight}, which solvers cannot tell from 0; give 0 or at least {MIN_WEIGHT}"
        )
    return weight


def common_step(first: float, second: float) -> float:
    """Return the greatest common divisor of two weights, at least a millionth of the smaller."""
    p, q = (Fraction(weight).limit_denominator(10**6) for weight in (first, second))
    divisor = math.gcd(p.numerator, q.numerator) / math.lcm(p.denominator, q.denominator)
    return max(divisor, 1e-6 * min(first, second))
