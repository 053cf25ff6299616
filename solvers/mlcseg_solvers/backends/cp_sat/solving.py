"""Run CP-SAT on a model's integer form."""

import math
from typing import Any

import numpy as np
from google.protobuf import json_format, text_format
from ortools.sat.python import cp_model
from ortools.sat.sat_parameters_pb2 import SatParameters

from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_solvers.backends.cp_sat.integer_form import IntegerForm, integer_form, refusal
from mlcseg_solvers.backends.duals import ensure_duals
from mlcseg_solvers.backends.progress import ProgressLog
from mlcseg_solvers.backends.threads import call_until_stopped
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run, unless_stopped

_NO_LIMIT = 2.0**62
_EARLY_STOP = 0.5  # CP-SAT may stop this many seconds before its time limit


def solve(compiled: CompiledModel, run: Run) -> Solution:
    parameters = _parameters(run)
    if (built := unless_stopped(run, lambda: _built(compiled))) is None:
        return Solution()
    form, model = built
    if (form.lower > form.upper).any():  # which CP-SAT would call an invalid model
        return Solution(infeasible=True)
    is_fixed = parameters.search_branching == SatParameters.FIXED_SEARCH
    if is_fixed:
        _branch_on_objective(model.proto, form)
    if compiled.start is not None:
        hint = np.rint(compiled.start * form.units).clip(form.lower, form.upper)
        hint = np.append(hint, [form.program.value(hint)] * is_fixed)
        model.proto.solution_hint.vars.extend(range(len(hint)))
        model.proto.solution_hint.values.extend(_integers(hint))
    log, offset = ProgressLog(compiled.report), compiled.program.offset * form.cost_scale
    model.proto.objective.offset = offset

    def in_model_units(bound: float) -> float:
        return bound / form.cost_scale - form.cost_error

    class Watcher(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            log.record(run.elapsed(), self.objective_value / form.cost_scale)

    solver = cp_model.CpSolver()
    if not form.guessed_columns(math.inf).any():
        solver.best_bound_callback = lambda x: log.record(run.elapsed(), bound=in_model_units(x))
    status = _search(solver, model, parameters, Watcher(), run)
    if status == cp_model.MODEL_INVALID:
        if run.options and not model.validate():
            raise InputError(f"CP-SAT rejects an option: {solver.solution_info()}; correct it")
        raise refusal(f"it rejects this model ({solver.solution_info().splitlines()[0]:.120})")

    solution = Solution(nodes=solver.num_branches, finished=status == cp_model.OPTIMAL)
    cutoff = math.inf
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        values = np.array(list(solver.response_proto.solution), np.float64)[: len(form.units)]
        solution.values, cutoff = values / form.units, form.program.value(values)
        solution.bound = in_model_units(solver.best_objective_bound)
    if len(guessed := np.flatnonzero(form.guessed_columns(cutoff))):
        solution.bound, solution.finished = -math.inf, False
        solution.notes = (
            f"CP-SAT searched only a finite range of {compiled.variables[guessed[0]].name}, so it "
            "has proved no bound; give that variable bounds",
        )
    else:
        solution.infeasible = status == cp_model.INFEASIBLE
        solution.bound = max(solution.bound, log.bound)
    if status in (cp_model.FEASIBLE, cp_model.UNKNOWN) and run.remaining() < _EARLY_STOP:
        solution.stopped = "time limit"
    if compiled.wants_duals:
        ensure_duals("CP-SAT", compiled.program, solution, run)
    solution.progress = log.ending_with(solution, compiled.program, run.elapsed())
    return solution


def _parameters(run: Run) -> Any:
    parameters = SatParameters(
        num_workers=run.threads,
        relative_gap_limit=run.gap,
        log_search_progress=run.verbose,
        log_to_stdout=False,
        catch_sigint_signal=False,
    )
    if run.seed is not None:
        parameters.random_seed = run.seed
    for name, value in run.options.items():
        if name not in (known := SatParameters.DESCRIPTOR.fields_by_name):
            raise unknown_name("CP-SAT option", name, [], also=list(known))
        try:
            json_format.ParseDict({name: value}, parameters)
        except json_format.ParseError:
            raise InputError(
                f"CP-SAT rejects {name}={value!r}; see sat_parameters.proto for allowed values"
            ) from None
    if "fix_variables_to_their_hinted_value: true" in text_format.MessageToString(parameters):
        raise InputError(
            "under fix_variables_to_their_hinted_value CP-SAT calls any start optimal; leave it out"
        )
    return parameters


def _built(compiled: CompiledModel) -> tuple[IntegerForm, Any]:
    form = integer_form(compiled)
    model, program = cp_model.CpModel(), form.program
    proto, matrix = model.proto, program.matrix().tocsr()
    for ends in zip(_integers(form.lower), _integers(form.upper), strict=True):
        proto.variables.add().domain.extend(ends)
    columns, entries, starts = (
        matrix.indices.tolist(),
        _integers(matrix.data),
        matrix.indptr.tolist(),
    )
    limits = zip(_integers(program.row_lower), _integers(program.row_upper), strict=True)
    for start, end, ends in zip(starts, starts[1:], limits, strict=False):
        row = proto.constraints.add().linear
        row.vars.extend(columns[start:end])
        row.coeffs.extend(entries[start:end])
        row.domain.extend(ends if ends[0] <= ends[1] else ())
    costed = np.flatnonzero(program.cost).tolist()
    proto.objective.vars.extend(costed)
    proto.objective.coeffs.extend(_integers(program.cost[costed]))
    return form, model


def _branch_on_objective(proto: Any, form: IntegerForm) -> None:
    """Set a fixed search's order: the objective, then its variables, cheapest values first."""
    cost, total = form.program.cost, len(form.units)
    costed, ends = np.flatnonzero(cost).tolist(), np.sort([cost * form.lower, cost * form.upper], 0)
    proto.variables.add().domain.extend(_integers(ends.sum(axis=1)))
    row = proto.constraints.add().linear
    row.vars.extend([*costed, total])
    row.coeffs.extend([*_integers(cost[costed]), -1])
    row.domain.extend([0, 0])
    proto.clear_objective()
    proto.objective.vars.append(total)
    proto.objective.coeffs.append(1)
    strategy = proto.search_strategy.add()  # by default the first variable, at its least value
    for column, sign in [(total, 1), *((k, int(np.sign(cost[k]))) for k in costed)]:
        term = strategy.exprs.add()
        term.vars.append(column)
        term.coeffs.append(sign)


def _search(solver: Any, model: Any, parameters: Any, watcher: Any, run: Run) -> Any:
    """Apply the parameters, search until done or stopped, and return CP-SAT's status."""
    parameters.max_time_in_seconds = min(parameters.max_time_in_seconds, run.remaining())
    solver.parameters.merge_text_format(text_format.MessageToString(parameters))
    solver.log_callback = run.log
    return call_until_stopped(lambda: solver.solve(model, watcher), solver.stop_search, run)


def _integers(numbers: Any) -> list[int]:
    return list(numbers.clip(-_NO_LIMIT, _NO_LIMIT).astype(np.int64).tolist())
