"""Problems: frozen, validated statements of what is asked of which collimator."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arrays import Matrix, frozen
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import intensity_matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator, require_rules_fit

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_FREE_LEAVES = Collimator()


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """What all problems share.

    Attributes:
        a: the target map, read-only, with one row per leaf pair.
        collimator: the rules that every plan obeys.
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
        require_rules_fit(collimator, *matrix.shape)
        vars(self).update(a=matrix, collimator=collimator)

    def objective(self, plan: Plan) -> float:
        """Return the value of a plan; less is better."""
        value: float = self.linear_cost(plan.beam_on_time, len(plan))
        return value

    def linear_cost(self, beam_on_time: Any, segments: Any) -> Any:
        """The objective as a function of two numbers, or of two Pyomo expressions."""
        raise NotImplementedError

    def dose_bounds(self) -> tuple[Matrix, Matrix]:
        """The least and the greatest dose that each bixel may receive."""
        return self.a, self.a

    def delivered_by(self, plan: Plan) -> Matrix:
        return plan.delivered(self.a.shape[1])

    def result_details(self, plan: Plan, bound: float) -> dict[str, Any]:
        """Figures for ``Result.details``."""
        return {}

    @property
    def required_features(self) -> frozenset[str]:
        """The rules and arguments that a method must say it honours."""
        return self.collimator.rules

    @property
    def objective_is_whole(self) -> bool:
        """Whether every plan's value is a whole number, so that bounds may be rounded up."""
        return True

    @property
    def objective_step(self) -> float:
        """The least difference between two plans' values that counts."""
        return 1

    def model(self, formulation: str | None = None, **options: Any) -> "ConcreteModel":
        """Build an unsolved Pyomo model, by default in the best formulation for the rules."""
        from mlcseg_models.formulations.catalogue import choose_formulation

        return choose_formulation(self, formulation, options).model(self, **options)

    def read_plan(self, model: "ConcreteModel", formulation: str | None = None) -> Plan:
        """Return the unverified plan in a solved model, also one with constraints of your own.

        Name the formulation only if the model was registered under another name.
        """
        from mlcseg_models.formulations.catalogue import plan_in

        return plan_in(self, model, formulation)

    def to_record(self) -> dict[str, Any]:
        """The constructor's arguments after the map and the collimator, as plain data."""
        values = {field.name: getattr(self, field.name) for field in fields(self)[2:]}
        return {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in values.items()}

    @classmethod
    def from_record(cls, target: Any, collimator: Collimator, arguments: dict[str, Any]) -> Self:
        """Invert ``_arguments``."""
        return cls(target, collimator, **arguments)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem) or type(other) is not type(self):
            return NotImplemented
        return (
            np.array_equal(self.a, other.a)
            and self.collimator == other.collimator
            and self.to_record() == other.to_record()
        )

    def __hash__(self) -> int:
        return hash((type(self), self.a.shape, self.a.tobytes(), self.collimator))

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():  # copies stay read-only
            vars(self)[name] = frozen(value) if isinstance(value, np.ndarray) else value

    def __repr__(self) -> str:
        rows, columns = self.a.shape
        values = ((field.name, getattr(self, field.name)) for field in fields(self)[2:])
        arguments = "".join(
            f", {name}={value if isinstance(value, int | float | str) else '…'}"
            for name, value in values
            if value is not None and name not in ("samples", "is_grid")
        )
        return f"{type(self).__name__}(<{rows}×{columns} map>, {self.collimator!r}{arguments})"


def delivers_exactly(problem: Problem) -> bool:
    """Say whether the class allows no dose but the target."""
    return type(problem).dose_bounds is Problem.dose_bounds
