"""Magnify an objective whose costs would vanish in a solver's absolute tolerances."""

import math
from dataclasses import replace

import pyomo.environ as pyo

from mlcseg_solvers.engine.backend import Backend
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Progress, Solution
from mlcseg_solvers.engine.run import Run

_SMALL_COST = 1e-2


def solve_scaled(compiled: CompiledModel, backend: Backend, run: Run) -> Solution:
    """Solve with the greatest cost near 1, and answer in the model's own units."""
    program = compiled.program
    greatest = abs(program.cost).max(initial=0)
    if program.hessian is not None:
        greatest = max(greatest, abs(program.hessian.data).max(initial=0))
    if not 1e-200 < greatest < _SMALL_COST:
        return backend.solve(compiled, run)

    factor = 2.0 ** -math.floor(math.log2(greatest))  # a power of two loses no digit
    hessian = None if program.hessian is None else factor * program.hessian
    scaled = replace(program, cost=factor * program.cost, offset=0.0, hessian=hessian)
    objective = next(compiled.model.component_data_objects(pyo.Objective, active=True))
    expression = objective.expr

    def unscaled(value: float) -> float:
        return value / factor + program.offset

    def report(value: float, bound: float) -> None:
        compiled.report(unscaled(value), unscaled(bound))

    try:
        objective.expr = factor * (expression - program.offset)
        solution = backend.solve(replace(compiled, program=scaled, report=report), run)
    finally:
        objective.expr = expression
    return replace(
        solution,
        bound=unscaled(solution.bound),
        duals=None if solution.duals is None else solution.duals / factor,
        progress=[Progress(t, unscaled(x), unscaled(bound)) for t, x, bound in solution.progress],
    )
