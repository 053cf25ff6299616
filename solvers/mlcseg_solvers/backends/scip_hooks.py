"""What Pyomo's interface to ``pyscipopt`` lacks: a record of progress, and a free interpreter."""

from typing import Any

import numpy as np
import wrapt

from mlcseg_solvers.backends.progress import ProgressLog
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Program
from mlcseg_solvers.engine.run import Run


def hook_into_scip(solver: Any, compiled: CompiledModel, log: ProgressLog, run: Run) -> None:
    """Change how one of Pyomo's SCIP solvers runs the model that it creates."""
    create = solver._create_solver_model

    class Hooked(wrapt.ObjectProxy):  # type: ignore[type-arg]
        def optimize(self) -> None:
            columns = [solver._pyomo_var_to_solver_var_map.get(x) for x in compiled.variables]
            _record_events(self.__wrapped__, columns, compiled.program, log, run)
            # Pyomo reads the log in a thread. If that could not run, a full pipe would hang both.
            self.__wrapped__.optimizeNogil()

    def create_hooked(*arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        model, *others = create(*arguments, **keywords)
        return Hooked(model), *others

    solver._create_solver_model = create_hooked


def _record_events(
    model: Any, columns: list[Any], program: Program, log: ProgressLog, run: Run
) -> None:
    from pyscipopt import SCIP_EVENTTYPE

    is_priced = (program.cost != 0) | (program.hessian is not None)
    priced = [k for k in np.flatnonzero(is_priced).tolist() if columns[k] is not None]

    def objective(solution: Any) -> float:
        """SCIP's own value may be too high: it is that of a variable above the objective."""
        values = np.zeros(len(columns))
        values[priced] = [solution[columns[k]] for k in priced]
        return program.value(values)

    def record(scip: Any, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            log.record(run.elapsed(), objective(scip.getBestSol()))
        else:
            log.record(run.elapsed(), bound=scip.getDualbound())

    new_bound = getattr(SCIP_EVENTTYPE, "DUALBOUNDIMPROVED", SCIP_EVENTTYPE.NODESOLVED)  # SCIP 10
    model.attachEventHandlerCallback(record, [SCIP_EVENTTYPE.BESTSOLFOUND, new_bound])
