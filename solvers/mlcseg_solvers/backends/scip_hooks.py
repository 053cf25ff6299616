"""Add to Pyomo's interface to ``pyscipopt``: record progress, and release the GIL while solving."""

from typing import Any

import numpy as np
import wrapt

from mlcseg_solvers.backends.progress import ProgressLog
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Program
from mlcseg_solvers.engine.run import Run


def hook_into_scip(solver: Any, compiled: CompiledModel, log: ProgressLog, run: Run) -> None:
    """Patch a Pyomo solver object, so that the SCIP model that it creates has both additions."""
    create = solver._create_solver_model

    class Hooked(wrapt.ObjectProxy):  # type: ignore[type-arg]
        def optimize(self) -> None:
            columns = [solver._pyomo_var_to_solver_var_map.get(x) for x in compiled.variables]
            _record_events(self.__wrapped__, columns, compiled.program, log, run)
            # Pyomo's thread that reads the log needs the GIL, or a full pipe would hang both.
            self.__wrapped__.optimizeNogil()

    def create_hooked(*arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        model, *others = create(*arguments, **keywords)
        return Hooked(model), *others

    solver._create_solver_model = create_hooked


def _record_events(
    model: Any, columns: list[Any], program: Program, log: ProgressLog, run: Run
) -> None:
    from pyscipopt import SCIP_EVENTTYPE

    in_objective = (program.cost != 0) | (program.hessian is not None)
    costed = [k for k in np.flatnonzero(in_objective).tolist() if columns[k] is not None]

    def objective(solution: Any) -> float:
        """Compute the objective. SCIP's value is that of an auxiliary variable, and may be more."""
        values = np.zeros(len(columns))
        values[costed] = [solution[columns[k]] for k in costed]
        return program.value(values)

    def record(scip: Any, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            log.record(run.elapsed(), objective(scip.getBestSol()))
        else:
            log.record(run.elapsed(), bound=scip.getDualbound())

    new_bound = getattr(SCIP_EVENTTYPE, "DUALBOUNDIMPROVED", SCIP_EVENTTYPE.NODESOLVED)  # SCIP 10
    model.attachEventHandlerCallback(record, [SCIP_EVENTTYPE.BESTSOLFOUND, new_bound])
