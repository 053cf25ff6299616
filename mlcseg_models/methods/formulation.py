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
    """A way to write a problem as a Pyomo model. Pass it to ``register`` to use it by name.

    The model must minimise the problem's objective. A formulation also has the fields that it
    shares with ``Algorithm``: ``name``, ``problem``, ``rules``, ``reference``, ``exact``,
    ``declines`` and ``priority``. If it is not ``exact``, its plans are used, but its bounds and
    its proofs of infeasibility are not.

    Attributes:
        build: a function ``build(problem, **options)`` that returns the unsolved model.
        read_plan: a function ``read_plan(problem, model)`` that returns the plan in a solved model.
        write_plan: an optional function ``write_plan(problem, model, plan)`` that sets the model's
            variables to a plan, for a warm start.
        size: an optional function ``size(problem, **options)`` that estimates the model's variables
            + constraints + non-zeros. A model that is too large is then refused before it is built.
        read_bound: an optional function ``read_bound(problem, model, bound, plan)`` that converts a
            lower bound for the model into one for the problem. ``bound`` is infinite if the model
            is infeasible. It is needed only if the two bounds can differ.
        second_stage: an optional function ``second_stage(problem, model, plan)`` that changes the
            solved model to minimise the problem's secondary objective. It returns whether the model
            is to be solved again.
        quadratic: true if the objective is convex and quadratic, which only some back ends accept.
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
        """Build the model, and record in it the problem and options from which it was built."""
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
    """Return a formulation's functions by name, without importing their module yet."""
    names = "build", "read_plan", "write_plan", "size", *more
    return {name: Deferred(module, name) for name in names}
