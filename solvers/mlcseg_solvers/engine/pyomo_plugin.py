"""Let the algorithms answer to Pyomo, as in ``SolverFactory("mlcseg_sweep").solve(model)``.

This module is imported while Pyomo is, so it imports the rest of Pyomo only inside functions.
"""

from functools import partial
from typing import Any, Self

from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.methods.formulation import Origin, origin_of
from mlcseg_solvers.engine.catalogue import algorithms
from mlcseg_solvers.engine.result import Result
from mlcseg_solvers.engine.solving import DEFAULT_TIME_LIMIT, solve


def register_algorithms(pyomo_opt: Any) -> None:
    for algorithm in algorithms:
        name = "mlcseg_" + algorithm.name.replace("-", "_")
        factory = partial(PyomoSolver, algorithm.name)
        pyomo_opt.SolverFactory.register(name, doc=algorithm.reference)(factory)


class PyomoSolver:
    """Solves the problem behind a model from ``problem.model()``, and fills its variables."""

    def __init__(self, algorithm: str, options: dict[str, Any] | None = None) -> None:
        self.name = algorithm
        self.options = dict(options or {})

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        return None

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = DEFAULT_TIME_LIMIT,
        options: dict[str, Any] | None = None,
        load_solutions: bool = True,
        **others: Any,
    ) -> Any:
        from mlcseg_solvers.engine.models.compilation import compile_model

        for name in others:
            raise unknown_name("argument", name, ["tee", "timelimit", "options", "load_solutions"])
        origin = self._unedited_origin(model)
        write_plan = origin.formulation.write_plan
        if write_plan is None or not load_solutions:
            raise InputError(
                f"solver {self.name!r} answers only by writing its plan into the model, which "
                "needs load_solutions and a formulation with write_plan; use mlcseg.solve instead"
            )
        merged = self.options | dict(options or {})
        result = solve(origin.problem, self.name, time_limit=timelimit, verbose=tee, options=merged)
        if result.plan is not None:
            write_plan(origin.problem, model, result.plan)
            if not compile_model(model).is_satisfied():
                raise InputError(
                    f"formulation {origin.formulation.name!r} cannot express the plan of solver "
                    f"{self.name!r}; use another formulation, or mlcseg.solve"
                )
        return _pyomo_results(result)

    def _unedited_origin(self, model: Any) -> Origin:
        from mlcseg_solvers.engine.models.compilation import same_model

        origin = origin_of(model)
        if origin is None:
            cause = "did not come from problem.model()"
        elif not same_model(model, origin.formulation.model(origin.problem, **origin.options)):
            cause = "has been edited"
        else:
            return origin
        raise InputError(
            f"the model {cause}, and solver {self.name!r} reads only the problem behind it; "
            "use a general solver, as in mlcseg.solve(model, 'highs')"
        )


def _pyomo_results(result: Result) -> Any:
    from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

    results = SolverResults()
    results.solver.name = result.solver
    results.solver.status = SolverStatus.warning if result.plan is None else SolverStatus.ok
    results.solver.termination_condition = getattr(TerminationCondition, result.status)
    results.solver.termination_message = "; ".join(result.notes)
    results.solver.wallclock_time = result.solve_time
    results.problem.lower_bound = result.bound
    results.problem.upper_bound = result.objective
    return results
