"""The description of a formulation."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mlcseg_models.core.deferred import Deferred, loaded
from mlcseg_models.core.errors import unknown_name
from mlcseg_models.core.limits import MAX_MODEL_SIZE
from mlcseg_models.core.plan import Plan
from mlcseg_models.methods.method import Method
from mlcseg_models.problems.problem import Problem

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


@dataclass(frozen=True)
class Origin:
    """How a model was built. ``origin_of`` finds it."""

    problem: Problem
    formulation: "Formulation"
    options: Mapping[str, Any]

    def __deepcopy__(self, memo: object) -> "Origin":
        return self


@dataclass(frozen=True, kw_only=True)
class Formulation(Method):
    """A way to write a problem as a Pyomo model that minimises the problem's objective.

    Attributes:
        build: ``build(problem, **options)`` returns the unsolved model.
        read_plan: ``read_plan(problem, model)`` returns the plan in a solved model.
        write_plan: ``write_plan(problem, model, plan)`` sets the model's variables to a plan.
        size: ``size(problem, **options)`` estimates variables + constraints + non-zeros.
        read_bound: ``read_bound(problem, model, bound, plan)`` turns a bound on the model, infinite
            if it is infeasible, into one on the problem. Needed only where the two differ.
        second_stage: ``second_stage(problem, model, plan)`` makes the solved model minimise the
            problem's secondary objective next, and says whether it did.
        quadratic: the objective is convex and quadratic, which not every back end takes.

    A formulation that is not ``exact`` gives plans, but neither bounds nor infeasibility.
    """

    build: Callable[..., "ConcreteModel"]
    read_plan: Callable[[Any, "ConcreteModel"], Plan]
    write_plan: Callable[[Any, "ConcreteModel", Plan], None] | None = None
    size: Callable[..., float] | None = None
    read_bound: Callable[[Any, "ConcreteModel", float, Plan | None], float] | None = None
    second_stage: Callable[[Any, "ConcreteModel", Plan], bool] | None = None
    quadratic: bool = False

    def refusal(self, problem: Problem, options: Mapping[str, Any] | None = None) -> str | None:
        if reason := super().refusal(problem):
            return reason
        if options:
            self._check_option_names(options)
        if self.size and self.size(problem, **(options or {})) > MAX_MODEL_SIZE:
            rows, columns = problem.a.shape
            return (
                f"is too large for this {rows}×{columns} map: its variables, constraints and "
                f"non-zeros would pass the limit of {MAX_MODEL_SIZE:,}"
            )
        return None

    def model(self, problem: Problem, **options: Any) -> "ConcreteModel":
        """Build the model, marked with its origin."""
        from pyomo.common.gc_manager import PauseGC

        with PauseGC():
            model = self.build(problem, **options)
        model._mlcseg_origin = Origin(problem, self, options)
        return model

    def _check_option_names(self, options: Mapping[str, Any]) -> None:
        known = list(inspect.signature(loaded(self.build)).parameters.values())[1:]
        if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in known):
            names = [parameter.name for parameter in known]
            public = [name for name in names if not name.startswith("_")]
            for name in options:
                if name not in names:
                    raise unknown_name(f"option of formulation {self.name!r}:", name, public)


def origin_of(model: object) -> Origin | None:
    """Return how a model was built, if it came from ``problem.model()``."""
    origin = getattr(model, "_mlcseg_origin", None)
    return origin if isinstance(origin, Origin) else None


def parts_in(module: str, *more: str) -> dict[str, Any]:
    """Name a formulation's functions in a module that is imported on first use."""
    names = "build", "read_plan", "write_plan", "size", *more
    return {name: Deferred(module, name) for name in names}
