"""Facts about unedited built-in formulations, which let CP-SAT take their models."""

import math

import numpy as np

from mlcseg_models.core.arguments import is_built_in
from mlcseg_models.core.arrays import Flags
from mlcseg_models.machine.collimator import rules_in_force
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.methods.catalogue import formulations
from mlcseg_models.methods.formulation import Origin, origin_of
from mlcseg_models.problems.sliding_window import SlidingWindow
from mlcseg_solvers.engine.models.compilation import CompiledModel


def integer_columns(compiled: CompiledModel) -> Flags:
    """Flag the variables that are integers, or may be taken as such.

    Weights and doses are integers, so each plan is an integer point of a built-in linear model.
    Nothing is known of the variables that a user's rule adds.
    """
    if (origin := _built_in_origin(compiled)) is None:
        return compiled.program.integer
    problem, blocks = origin.problem, compiled.model.component("rule")
    if blocks is None or not problem.collimator.custom:
        return np.ones(len(compiled.variables), bool)
    rules = rules_in_force(problem.collimator, problem.a)
    added = {
        id(variable)
        for (number, _), block in blocks.items()
        if not is_built_in(type(rules[number]))
        for variable in block.component_data_objects()
    }
    is_ours = np.array([id(variable) not in added for variable in compiled.variables])
    return np.asarray(compiled.program.integer | is_ours)


def greatest_value(compiled: CompiledModel) -> float:
    """Return a number that no variable exceeds in size in some optimum, or infinity.

    A unit of beam-on time can be dropped if it exposes only bixels that get more dose than they
    need. So the sum of the needed doses bounds the beam-on time, and with it each count, dose and
    deviation. Under ``min_weight``, each bixel may overshoot its need by less than the least
    weight.
    """
    origin = _built_in_origin(compiled)
    if not origin or not is_built_in(type(origin.problem)) or origin.problem.collimator.custom:
        return math.inf
    problem = origin.problem
    wanted = np.maximum(problem.a, problem.dose_bounds()[0])
    surplus = least_weight(problem.collimator, problem.weight_scale) - 1
    need = float(wanted.sum()) + surplus * int(np.count_nonzero(wanted)) + 1
    return need**2 if "norm=2" in problem.required_features else need


def _built_in_origin(compiled: CompiledModel) -> Origin | None:
    origin = origin_of(compiled.model) if compiled.is_as_built else None
    if origin is None or isinstance(origin.problem, SlidingWindow):  # its times are not integers
        return None
    return None if origin.formulation in formulations.own() else origin
