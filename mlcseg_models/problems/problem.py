"""The base class of all problems, and the questions that it answers for the engine."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arguments import (
    are_same,
    arguments_of,
    constructed,
    follow_arguments,
    is_built_in,
    signature_of,
)
from mlcseg_models.core.arrays import Matrix, frozen
from mlcseg_models.core.display import (
    brief,
    counted,
    facts_table,
    own_summary,
    panel,
    paragraph,
    shaded_table,
)
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.layers import in_two_directions
from mlcseg_models.core.matrices import intensity_matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.records import Recorded
from mlcseg_models.core.waits import Wait
from mlcseg_models.core.weights import common_step
from mlcseg_models.machine.collimator import Collimator, require_rules_fit, rules_as_html
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_models.problems.answers import as_matrices, as_number
from mlcseg_models.problems.assignments import open_to_subclasses

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_FREE_LEAVES = Collimator()
_Problem = TypeVar("_Problem", bound="Problem")
# Members that describe the objective. They are reset in a subclass that changes the objective.
_ABOUT_THE_OBJECTIVE = (
    "objective_is_whole",
    "objective_step",
    "least_objective",
    "secondary_objective",
)
# The functions behind ``model`` and ``read_plan``. They need the formulations, which import this
# module, so the package's ``__init__`` fills them in.
model_functions: dict[str, Callable[..., Any]] = {}


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem(Recorded):
    """The base class of all problems: a map, a collimator and an objective to minimise.

    For a problem of your own, subclass this class or a built-in problem, and define ``linear_cost``
    or ``objective``. Keep each further argument of the constructor in an attribute of the same
    name, because problems are compared and saved by their arguments. The other members have
    defaults, which suit a map that is delivered exactly.

    Attributes:
        a: the map, a read-only matrix of non-negative integers with a row for each leaf pair.
        collimator: the rules that every segment must obey. By default there are none.
    """

    a: Matrix
    collimator: Collimator

    def __init__(self, a: ArrayLike, collimator: Collimator | None = None) -> None:
        if collimator is None:
            collimator = _FREE_LEAVES
        elif not isinstance(collimator, Collimator):
            raise InputError(
                f"collimator is {collimator!r}; give one such as Collimator(collision=True)"
            )
        matrix = intensity_matrix(a)
        require_rules_fit(collimator, matrix)
        vars(self).update(a=matrix, collimator=collimator)

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if is_built_in(cls):
            return
        follow_arguments(cls)
        if "dose_bounds" in vars(cls):
            cls.dose_bounds = as_matrices(cls.dose_bounds)  # type: ignore[method-assign]
        if "objective" in vars(cls):
            cls.objective = as_number(cls.objective)  # type: ignore[method-assign]
        _require_linear_cost_is_used(cls)
        redefined = min(_depth(cls, "objective"), _depth(cls, "linear_cost"))
        for name in _ABOUT_THE_OBJECTIVE:
            if _depth(cls, name) > redefined:
                setattr(cls, name, vars(Problem)[name])

    def __post_init__(self) -> None:
        """Validate the arguments of a dataclass subclass, whose own constructor does not."""
        base: Any = built_in_base(type(self))
        base.__init__(self, **{one.name: getattr(self, one.name) for one in fields(base)})

    def objective(self, plan: Plan) -> float:
        """Return the value of a plan, which is minimised. The default is its ``linear_cost``."""
        value: float = self.linear_cost(plan.beam_on_time, len(plan.weights))
        return value

    def linear_cost(self, beam_on_time: Any, segments: Any) -> Any:
        """Return the objective as a linear function of beam-on time and the number of segments.

        The arguments may be numbers or Pyomo expressions. Define this method instead of
        ``objective`` if you can, because the built-in methods can then prove a plan optimal.
        """
        raise NotImplementedError(f"{type(self).__name__} must define objective(plan)")

    def secondary_objective(self, plan: Plan) -> float | None:
        """Return the value that breaks ties between plans of equal objective, or ``None``."""
        return None

    def dose_bounds(self) -> tuple[Matrix, Matrix]:
        """Return the least and the greatest dose of each bixel; by default both are the target."""
        return self.a, self.a

    def delivered_by(self, plan: Plan) -> Matrix:
        """Return the dose that a plan gives to each entry of ``a``."""
        return plan.delivered(self.a.shape[1])

    def result_details(self, plan: Plan, bound: float) -> dict[str, Any]:
        """Return further figures about a plan and its bound, for ``Result.details``."""
        return {}

    @property
    def objective_is_whole(self) -> bool:
        """Whether every plan's objective is an integer, so that a bound may be rounded up."""
        return False

    @property
    def objective_step(self) -> float:
        """The least amount by which two objectives can differ, or 0 if that is unknown."""
        if self.objective_is_whole or not has_linear_cost(self):
            return int(self.objective_is_whole)
        rates = (self.linear_cost(*unit) - self.linear_cost(0, 0) for unit in ((1, 0), (0, 1)))
        return common_step(*map(abs, rates))

    @property
    def least_objective(self) -> float:
        """A lower bound known without solving: 0 for built-in problems, and by default −∞."""
        return -math.inf

    @property
    def beam_on_time_first(self) -> bool:
        """Whether the objective is minimised only among the plans of least beam-on time."""
        return False

    @property
    def weight_scale(self) -> int:
        """The denominator of the weights: each is a multiple of 1 / ``weight_scale``."""
        return 1

    @property
    def required_features(self) -> frozenset[str]:
        """The names that a method must list among its ``rules`` to be given this problem."""
        return self.collimator.rules

    def to_record(self) -> dict[str, Any]:
        """Return the constructor's arguments, other than the map and the collimator."""
        if has_own_constructor(type(self)):
            arguments = arguments_of(self)
            if are_same(np.atleast_2d(arguments.get(_map_parameter(type(self)), [])), self.a):
                del arguments[_map_parameter(type(self))]
            return {k: x for k, x in arguments.items() if k not in ("a", "collimator")}
        values = {field.name: getattr(self, field.name) for field in fields(self)[2:]}
        return {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in values.items()}

    @classmethod
    def from_record(cls, target: Any, collimator: Collimator, arguments: dict[str, Any]) -> Self:
        """Rebuild a problem from its map, its collimator and what ``to_record`` returned."""
        known = {_map_parameter(cls): np.asarray(target) if has_own_constructor(cls) else target}
        if "collimator" in signature_of(cls).parameters:
            known["collimator"] = collimator
        problem: Self = constructed(cls, known | arguments)
        return problem

    def model(self, formulation: str | None = None, **options: Any) -> "ConcreteModel":
        """Build an unsolved Pyomo model of the problem. You may edit it and pass it to ``solve``.

        Args:
            formulation: the name of a formulation; ``methods(problem)`` lists them. The default is
                the preferred exact formulation for the problem's rules.
            **options: options of that formulation, such as ``slots``.
        """
        with Wait("building the model"):
            return model_functions["model"](self, formulation, options)

    def read_plan(self, model: "ConcreteModel", formulation: str | None = None) -> Plan:
        """Return the plan in a model that you have solved yourself. The plan is not verified.

        Args:
            model: a solved model from ``model()``, to which you may have added constraints.
            formulation: the formulation whose ``read_plan`` is used. The default is the one that
                built the model.
        """
        plan: Plan = model_functions["read_plan"](self, model, formulation)
        return plan

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem) or type(other) is not type(self):
            return NotImplemented
        if not (np.array_equal(self.a, other.a) and self.collimator == other.collimator):
            return False
        if is_built_in(type(self)):
            return self.to_record() == other.to_record()
        return are_same(self.to_record(), other.to_record())

    def __hash__(self) -> int:
        return hash((type(self), self.a.shape, self.a.tobytes(), self.collimator))

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():  # copies stay read-only
            vars(self)[name] = frozen(value) if isinstance(value, np.ndarray) else value

    def __repr__(self) -> str:
        rows, columns = self.a.shape
        arguments = "".join(f", {name}={text}" for name, text in brief_arguments(self).items())
        return f"{type(self).__name__}(<{rows}×{columns} map>, {self.collimator!r}{arguments})"

    def _repr_html_(self) -> str:
        rows, columns = self.a.shape
        facts = [("minimises", objective_in_words(self)), *brief_arguments(self).items()]
        size = f"{counted(rows, 'row')} and {counted(columns, 'column')}"
        demand = "A plan must deliver it exactly." if delivers_exactly(self) else ""
        return panel(
            type(self).__name__,
            paragraph(own_summary(type(self))),
            facts_table(facts),
            self._rules_as_html(),
            paragraph(f"The map has {size}, with entries up to {self.a.max():.10g}. {demand}"),
            shaded_table(self.a),
        )

    def _rules_as_html(self) -> str:
        return rules_as_html(self.collimator)

    def _objective_in_words(self) -> str:
        """Complete the sentence "The problem minimises ...". Each built-in problem defines this."""
        return "nothing yet: a subclass must define objective or linear_cost"

    def _shown_arguments(self) -> dict[str, Any]:
        """Return the arguments of a built-in constructor, with a constant matrix as one number."""
        values = {one.name: getattr(self, one.name) for one in fields(self)[2:]}
        return {
            name: x.item(0) if isinstance(x, np.ndarray) and x.min() == x.max() else x
            for name, x in values.items()
        }


def brief_arguments(problem: Problem) -> dict[str, str]:
    """Return each argument but the map and the collimator as a short text, unless it is None."""
    is_own = has_own_constructor(type(problem))
    arguments = problem.to_record() if is_own else problem._shown_arguments()
    return {name: brief(value) for name, value in arguments.items() if value is not None}


def built_in_base(kind: type[Problem]) -> type[Problem]:
    """Return the class itself if it is built in, or else the built-in class that it extends."""
    return next(one for one in kind.__mro__ if is_built_in(one) and issubclass(one, Problem))


def has_own_constructor(kind: type[Problem]) -> bool:
    return kind.__init__ is not built_in_base(kind).__init__


def has_linear_cost(problem: Problem) -> bool:
    kind = type(problem)
    return kind.objective is Problem.objective and kind.linear_cost is not Problem.linear_cost


def delivers_exactly(problem: Problem) -> bool:
    """Say whether the class allows no dose but the target."""
    return type(problem).dose_bounds is Problem.dose_bounds


def meets_dose_bounds(problem: Problem, plan: Plan) -> bool:
    (lower, upper), dose = problem.dose_bounds(), problem.delivered_by(plan)
    return bool(((lower <= dose) & (dose <= upper)).all())


def with_collimator(problem: _Problem, collimator: Collimator) -> _Problem:
    """Return the same problem under other rules."""
    other = copy(problem)
    vars(other)["collimator"] = collimator
    return other


def as_built_in(problem: Problem) -> Problem:
    """Return the problem that its built-in base class poses with the same arguments."""
    base = object.__new__(built_in_base(type(problem)))
    vars(base).update(vars(problem))
    return base


def as_stored(plan: Plan, problem: Problem) -> Plan:
    """Return a plan in the form in which results hold it.

    A plan gains a second layer if the collimator has one, and an empty plan gains the problem's
    scale.
    """
    rules, (rows, columns) = problem.collimator, problem.a.shape
    if plan.top is None and has_two_directions(rules) and plan.left.shape[1] == rows:
        return in_two_directions(plan, Plan.empty(columns))
    if not len(plan) and problem.weight_scale != 1:
        return Plan(plan.weights, plan.left, plan.right, scale=problem.weight_scale)
    return plan


def objective_in_words(problem: Problem) -> str:
    """Say in words what a problem minimises. A user's own objective can only be named."""
    kind = type(problem)
    for member in ("objective", "linear_cost"):
        owner = kind.__mro__[_depth(kind, member)]
        if not is_built_in(owner):
            return f"the value of {owner.__name__}.{member}"
    return problem._objective_in_words()


def _require_linear_cost_is_used(kind: type[Problem]) -> None:
    """Refuse a ``linear_cost`` that an inherited ``objective`` would never call."""
    owner = kind.__mro__[depth := _depth(kind, "objective")]
    if owner is not Problem and is_built_in(owner) and _depth(kind, "linear_cost") < depth:
        raise InputError(
            f"the objective of {built_in_base(kind).__name__} would ignore the linear_cost of "
            f"{kind.__name__}; define objective(plan), or subclass Problem with dose_bounds"
        )


def _depth(kind: type, member: str) -> int:
    """Count the steps from a class to the base class that defines a member."""
    return next(k for k, base in enumerate(kind.__mro__) if member in vars(base))


def _map_parameter(kind: type) -> str:
    names = list(signature_of(kind).parameters)
    return "a" if "a" in names or not names else names[0]
