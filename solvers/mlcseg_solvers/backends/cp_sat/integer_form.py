"""Rewrite a model as an integer program with the same optimum, or say why that cannot be done."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy.sparse

from mlcseg_models.core.arrays import Flags, Reals
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.backends.cp_sat.built_in import greatest_value, integer_columns
from mlcseg_solvers.backends.cp_sat.ranges import implied_bounds
from mlcseg_solvers.backends.cp_sat.unimodularity import doubtful_columns
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Program

_GREATEST_DENOMINATOR = 10**6
_GREATEST_EXACT = 2.0**53
_NOISE = 1e-9
_LEAST_GUESS = 10**6


@dataclass(frozen=True)
class IntegerForm:
    """A program with integer data and variables, and no constant in its objective.

    Attributes:
        program: the rewritten program. Some of its variables' bounds may be infinite.
        lower: finite lower bounds, which are guessed where the program has none.
        upper: finite upper bounds, guessed in the same way.
        units: each variable of the program is the model's variable times its unit.
        cost_scale: the program's objective is the model's times this number.
        cost_error: the most by which rounding the costs changes an objective, in the model's units.
    """

    program: Program
    lower: Reals
    upper: Reals
    units: Reals
    cost_scale: float
    cost_error: float

    def guessed_columns(self, cutoff: float) -> Flags:
        """Flag the variables whose guessed bounds may exclude a solution within the cutoff."""
        program = self.program
        if cutoff < math.inf and np.isinf([program.lower, program.upper]).any():
            lower, upper = implied_bounds(program.with_row(program.cost, -math.inf, cutoff))
            program = replace(program, lower=lower, upper=upper)
        return (program.lower < self.lower) | (program.upper > self.upper)


def refusal(cause: str) -> InputError:
    return InputError(f"solver 'cp-sat' works in integers, and {cause}; use solver 'highs'")


def integer_form(compiled: CompiledModel) -> IntegerForm:
    given, units = compiled.program, _units(compiled)
    matrix = (given.matrix() @ scipy.sparse.diags_array(1 / units)).tocsr()
    factors = np.ones(matrix.shape[0])
    for row in np.unique(matrix.tocoo().row[matrix.data % 1 != 0]).tolist():
        factors[row] = _common_denominator(matrix.data[slice(*matrix.indptr[row : row + 2])])
        if factors[row] == math.inf:
            raise refusal(
                f"a coefficient of {compiled.constraints[row].name} is no simple fraction "
                f"(one with a denominator of at most {_GREATEST_DENOMINATOR:,})"
            )
    matrix = scipy.sparse.diags_array(factors) @ matrix
    matrix.data = np.rint(matrix.data)
    most = greatest_value(compiled)
    lower, upper = _rounded_inwards(given.lower * units, given.upper * units)
    lower, upper = np.where(np.isinf(lower), -most, lower), np.where(np.isinf(upper), most, upper)
    limits = _rounded_inwards(given.row_lower * factors, given.row_upper * factors)
    program = Program.of(matrix, given.cost / units, limits, (lower, upper), True)
    if np.isinf([lower, upper]).any():
        lower, upper = implied_bounds(program)
        program = replace(program, lower=lower, upper=upper)
    numbers = abs(np.concatenate([lower, upper, *limits]))
    guess = max(_LEAST_GUESS, 10 * numbers[np.isfinite(numbers)].max(initial=0))
    lower, upper = np.where(np.isinf(lower), -guess, lower), np.where(np.isinf(upper), guess, upper)
    sizes = np.maximum(abs(lower), abs(upper))
    if max(sizes.max(), (abs(matrix) @ sizes).max(initial=0)) > _GREATEST_EXACT:
        raise refusal("this model's sums may pass 2⁵³, beyond which they are not exact")
    cost, scale, error = _integer_costs(program.cost, sizes)
    return IntegerForm(replace(program, cost=cost), lower, upper, units, scale, error)


def _units(compiled: CompiledModel) -> Reals:
    """Return each variable's unit: 1 for an integer, and a common k for the continuous ones.

    Suppose that the integer variables are fixed. If the continuous columns are totally unimodular,
    and multiplying by k makes the rest of their rows and their bounds integral, then every vertex
    is a multiple of 1/k. So some optimum is too. Raise ``InputError`` if this argument fails.
    """
    program = compiled.program
    is_real = ~integer_columns(compiled)
    if not is_real.any():
        return np.ones(len(is_real))
    matrix, columns = program.matrix().tocsr(), np.flatnonzero(is_real)
    matrix.eliminate_zeros()
    sizes = (
        abs(matrix[:, columns]).max(axis=1).toarray().ravel() if matrix.shape[0] else columns[:0]
    )
    rows = np.flatnonzero(sizes)
    matrix = matrix[rows]
    matrix.data /= np.repeat(sizes[rows], np.diff(matrix.indptr))
    signs = matrix[:, columns]
    uneven = signs.indices[abs(signs.data) != 1]
    if len(doubtful := uneven if len(uneven) else doubtful_columns(signs)):
        name = compiled.variables[columns[doubtful[0]]].name
        raise refusal(f"the optimum may need a fraction in the continuous variable {name}")
    limits = [x[rows] / sizes[rows] for x in (program.row_lower, program.row_upper)]
    numbers = np.concatenate([matrix.data, *limits, program.lower[columns], program.upper[columns]])
    if (k := _common_denominator(numbers[np.isfinite(numbers)])) == math.inf:
        raise refusal("the limits on this model's continuous variables are no simple fractions")
    return np.where(is_real, k, 1.0)


def _integer_costs(cost: Reals, sizes: Reals) -> tuple[Reals, float, float]:
    """Return integer costs, their scale, and the greatest error in the objective.

    Costs that are simple fractions are scaled exactly, and others are rounded.
    """
    room = _GREATEST_EXACT / max(float(abs(cost) @ sizes), 1)
    if (scale := _common_denominator(cost)) <= room:
        return np.rint(cost * scale), scale, 0.0
    scale = 2.0 ** math.floor(math.log2(room))
    whole = np.rint(cost * scale)
    return whole, scale, float(abs(whole / scale - cost) @ sizes)


def _rounded_inwards(lower: Reals, upper: Reals) -> tuple[Reals, Reals]:
    return np.ceil(lower - _NOISE), np.floor(upper + _NOISE)


def _common_denominator(numbers: Reals) -> float:
    """Return the least factor that makes all numbers integers, or infinity if it is too large."""
    common = 1
    for number in set(numbers[numbers % 1 != 0].tolist()):
        if not 0 < (common := math.lcm(common, _denominator(number))) <= _GREATEST_DENOMINATOR:
            return math.inf
    return common


@lru_cache(1024)
def _denominator(number: float) -> int:
    """Return the denominator of the simple fraction that equals the number, or 0 if none does."""
    fraction = Fraction(number).limit_denominator(_GREATEST_DENOMINATOR)
    return fraction.denominator if math.isclose(fraction, number, rel_tol=1e-15) else 0
