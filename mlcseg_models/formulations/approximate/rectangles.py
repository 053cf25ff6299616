"""Kiesel's Remark 7: the closest matrix that rectangular segments can deliver.

A rectangle obeys ``min_field`` and ``connected`` as soon as it is wide and tall enough.
"""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.dose import add_dose, dose_size
from mlcseg_models.formulations.parts.modelling import Model, Relation, whole_values
from mlcseg_models.machine.networks.field_size import FieldSize
from mlcseg_models.problems.problem import Problem


def build(problem: Problem) -> Model:
    """Build the integer program, with a weight for each rectangle.

    The constraints are on the second differences of the dose, where a rectangle has non-zeros only
    at its four corners.
    """
    heights, widths = _spans(problem)
    m = pyo.ConcreteModel("rectangles")
    m.rectangles = pyo.Set(
        dimen=4,
        initialize=[(*y, *x) for y in heights for x in widths],
        doc="(top, bottom, left, right)",
    )
    m.weight = pyo.Var(
        m.rectangles, domain=pyo.NonNegativeIntegers, doc="the weight of each rectangle"
    )
    add_dose(m, problem, pyo.quicksum(m.weight.values()))
    adding: dict[tuple[int, int], list[object]] = defaultdict(list)
    removing: dict[tuple[int, int], list[object]] = defaultdict(list)
    for (top, bottom, left, right), weight in m.weight.items():
        adding[top, left].append(weight)
        adding[bottom, right].append(weight)
        removing[top, right].append(weight)
        removing[bottom, left].append(weight)

    @m.Constraint(m.bixels, doc="the corners here add up to the dose's second difference")
    def corner(m: Model, i: int, j: int) -> Relation:
        def step(k: int) -> Relation:
            return 0 if k < 0 else m.dose[k, j] - (m.dose[k, j - 1] if j else 0)

        return pyo.quicksum(adding[i, j]) - pyo.quicksum(removing[i, j]) == step(i) - step(i - 1)

    return m


def read_plan(problem: Problem, model: Model) -> Plan:
    weights = whole_values(model.weight)
    top, bottom, left, right = (
        np.array(list(model.rectangles)).reshape(-1, 4)[weights > 0].T[..., None]
    )
    rows, parking = np.arange(len(problem.a)), (problem.collimator.overtravel or (0, 0))[1]
    is_open = (top <= rows) & (rows < bottom)
    left, right = (np.where(is_open, bank, parking) for bank in (left, right))
    return Plan(weights[weights > 0], left, right)


def size(problem: Problem) -> float:
    return 1.5 * problem.a.size**2 + dose_size(problem)


def _spans(problem: Problem) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """Return the allowed pairs (top, bottom) and the allowed pairs (left, right)."""
    rows, columns = problem.a.shape
    field = FieldSize.of(problem.collimator, columns)
    least = rows if field.min_right > field.max_left else field.total_height
    heights = [(top, bottom) for top in range(rows) for bottom in range(top + least, rows + 1)]
    widths = [
        (left, right)
        for left in range(min(field.max_left + 1, columns))
        for right in range(max(left + field.width, field.min_right), columns + 1)
    ]
    return heights, widths
