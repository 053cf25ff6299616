"""The verified answer to a problem."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mlcseg_models.core.arguments import is_built_in
from mlcseg_models.core.arrays import Matrix, frozen
from mlcseg_models.core.deferred import Deferred
from mlcseg_models.core.display import counted, facts_table, panel, paragraph
from mlcseg_models.core.errors import PlanError
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.records import encoded_arguments
from mlcseg_models.core.trajectories import Trajectories
from mlcseg_models.problems.names import is_in_first_release
from mlcseg_models.problems.problem import Problem, objective_in_words
from mlcseg_solvers.engine.incumbent import Improvement
from mlcseg_solvers.engine.outcome import StopReason, relative_gap
from mlcseg_solvers.engine.plan_tables import plan_frame, plan_record
from mlcseg_solvers.engine.status import Status, meaning_of

if TYPE_CHECKING:
    import pandas as pd

# Only a result that release 0.1 would misread is saved in the newer format (docs/files.md).
PLAIN_FORMAT, FORMAT_VERSION = 1, 2
MAXIMISED = {"sense": "maximise"}  # among the details of an edited model

verify_plan = Deferred("mlcseg_models.verifier", "verify")
_critical_path_bound = Deferred("mlcseg_models.verifier", "critical_path_bound")


@dataclass(frozen=True)
class ModelSize:
    """The size of a model as its back end receives it."""

    variables: int
    integer_variables: int
    constraints: int
    nonzeros: int


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """What ``solve`` returns: a verified plan, a lower bound, and what the two prove.

    Attributes:
        problem: the problem that was solved.
        plan: the best plan found, or ``None``.
        solver: the name of the algorithm or back end that ran.
        formulation: the name of the model, if a back end ran one.
        model_size: the size of that model.
        status: ``optimal`` (a proven bound meets the objective), ``feasible`` (a verified plan
            without that proof), ``infeasible`` (proved) or ``unknown`` (stopped without a plan).
        objective: the plan's objective value, or the LP's optimum if ``relaxed``.
        bound: a proven lower bound on the objective; ``None`` if the problem is infeasible. It is
            −∞ if nothing is proved about an objective of your own.
        relaxed: only the formulation's LP relaxation was solved, so there is no plan.
        build_time: seconds spent building the model and turning it into a matrix.
        solve_time: seconds spent by the solver. Imports and compilation count for neither.
        nodes: the number of nodes in the back end's search tree, if it reports that.
        stopped: ``time limit``, ``interrupt`` or ``gap``, if the solver ended early.
        notes: the reason for infeasibility, and settings that the solver could not apply.
        critical_path: ``(row, position)`` pairs that prove ``bound``, if the solver gives them.
        change_bound: a bound on the secondary objective, if there is one. For ``WithinTolerance``
            that is the total change at least beam-on time.
        details: further figures that the method reports, as plain data.
        name: the name of the map, in a result that was loaded from a file.
        edited: an edited model was solved, and status, objective and bound refer to that model.
            If it maximises, the bound is an upper one.
        improvements: the rows behind ``trace``, as ``(time, objective, bound)``.
    """

    problem: Problem
    status: Status
    plan: Plan | None = None
    objective: float | None = None
    bound: float | None = None
    solver: str
    formulation: str | None = None
    relaxed: bool = False
    build_time: float = 0.0
    solve_time: float = 0.0
    model_size: ModelSize | None = None
    nodes: int | None = None
    stopped: StopReason | None = None
    notes: tuple[str, ...] = ()
    critical_path: Matrix | None = None
    change_bound: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None
    edited: bool = False
    improvements: tuple[Improvement, ...] = ()
    _levels: int | None = field(default=None, init=False)

    @property
    def trace(self) -> "pd.DataFrame":
        """A table of ``time``, ``objective`` and ``bound``: each improvement, then the result."""
        import pandas as pd

        return pd.DataFrame(trace_rows(self), columns=list(Improvement._fields), dtype=float)

    @property
    def beam_on_time(self) -> float | None:
        """The sum of the plan's weights; for a sliding window, its seconds × ``dose_rate``."""
        return None if self.plan is None else self.plan.beam_on_time

    @cached_property
    def delivered(self) -> Matrix | None:
        """The map that the plan delivers."""
        return None if self.plan is None else frozen(self.problem.delivered_by(self.plan))

    @property
    def total_change(self) -> float | None:
        """The sum of the absolute differences between the delivered map and the target."""
        return None if self.delivered is None else abs(self.delivered - self.problem.a).sum().item()

    @property
    def relative_change(self) -> float | None:
        """The total change divided by the sum of the target; ``None`` also if that sum is 0."""
        change, total = self.total_change, self.problem.a.sum().item()
        return 0.0 if change == 0 else change / total if change and total else None

    @property
    def largest_deviation(self) -> float | None:
        """The greatest absolute difference between the delivered map and the target."""
        return None if self.delivered is None else abs(self.delivered - self.problem.a).max().item()

    @property
    def gap(self) -> float | None:
        """The relative gap, ``|objective − bound| / |objective|``. It is 0 for an optimal plan."""
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    def verify(self) -> None:
        """Raise ``PlanError`` unless the plan is valid and agrees with the figures stated here."""
        if self.plan is None:
            raise PlanError(f"there is no plan to verify; the status is {self.status}")
        verify_plan.function(self.problem, self.plan)
        value = self.objective
        if not self.edited:  # an edited model's objective is not kept, and may be any
            actual = self.problem.objective(self.plan)
            # Another machine may round a sum of fractions differently.
            slack = 0 if self.problem.objective_is_whole else 1e-9 * (1 + abs(actual))
            if value is None or not abs(value - actual) <= slack:
                raise PlanError(f"the objective is given as {value} but the plan has {actual}")
            if not slack and actual % 1:
                raise PlanError(f"objective_is_whole is set, but the plan's objective is {actual}")
        sign = -1 if is_maximised(self) else 1
        if self.bound is not None and value is not None and sign * self.bound > sign * value:
            raise PlanError(f"the bound {self.bound} exceeds the plan's objective {value}")
        if self.status != "feasible" and (self.status != "optimal" or self.bound != value):
            raise PlanError(f"objective {value} and bound {self.bound} are not {self.status}")
        if self.change_bound is not None and self.status == "optimal":
            change = self.problem.secondary_objective(self.plan)
            if change is None or not math.isclose(self.change_bound, change, abs_tol=1e-9):
                raise PlanError(f"the total change {change} does not meet its bound")
        if self.critical_path is not None:
            proved = _critical_path_bound.function(self.problem, self.critical_path)
            if proved != self.bound:
                raise PlanError(f"the critical path proves {proved}, not the bound {self.bound}")

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, ready for JSON (docs/files.md)."""
        problem, steps = self.problem, plan_record(self.plan, self.problem)
        is_own = not is_built_in(type(problem))
        is_plain = is_in_first_release(problem) and not self.edited
        return {
            "format": PLAIN_FORMAT if is_plain else FORMAT_VERSION,
            "status": self.status,
            "objective": self.objective,
            "bound": finite_or_none(self.bound),
            "beam_on_time": self.beam_on_time,
            "total_change": self.total_change,
            "relative_change": self.relative_change,
            "largest_deviation": self.largest_deviation,
            "change_bound": finite_or_none(self.change_bound),
            "solver": self.solver,
            "formulation": self.formulation,
            "problem": type(problem).__name__,
            "arguments": encoded_arguments(problem.to_record()) if is_own else problem.to_record(),
            "collimator": problem.collimator.to_dict(),
            "relaxed": self.relaxed,
            "edited": self.edited,
            "stopped": self.stopped,
            "notes": list(self.notes),
            "build_time": self.build_time,
            "solve_time": self.solve_time,
            "model_size": asdict(self.model_size) if self.model_size else None,
            "nodes": self.nodes,
            "critical_path": None if self.critical_path is None else self.critical_path.tolist(),
            "target": problem.a.tolist(),
            "delivered": None if self.delivered is None else self.delivered.tolist(),
            "details": dict(self.details),
            "trace": [list(map(finite_or_none, row)) for row in trace_rows(self)],
            **steps,
        }

    def to_frame(self) -> "pd.DataFrame":
        """Return the plan as a tidy table, with a line for each pair of leaves of each segment.

        The columns are ``segment``, ``weight``, ``row``, ``left`` and ``right``. A second layer
        adds lines with ``column``, ``top`` and ``bottom``. A sliding window has ``row``, ``time``,
        ``left`` and ``right``, with a line for each breakpoint of each row.
        """
        plan = Plan.empty(len(self.problem.a)) if self.plan is None else self.plan
        return plan_frame(plan, self.problem)

    def _repr_html_(self) -> str:
        facts = {
            "status": qualified_status(self),
            "minimises": None if self.edited else objective_in_words(self.problem),
            "objective": self.objective,
            "bound": self.bound,
            "beam-on time": self.beam_on_time,
            "segments": segment_count(self),
            "total change": self.total_change or None,
            "method": _method_of(self),
            "solved in": f"{self.build_time + self.solve_time:.2g} s",
            "stopped by": self.stopped,
        }
        remarks = map(paragraph, (meaning_of_status(self), *self.notes))
        return panel(repr(self.problem), facts_table(facts), *remarks)

    def __repr__(self) -> str:
        facts = [qualified_status(self)]
        facts += [f"stopped by {self.stopped}"] if self.stopped else []
        facts += [] if self.objective is None else [f"objective {self.objective}"]
        facts += [] if self.bound is None else [f"bound {self.bound}"]
        facts += [] if (count := segment_count(self)) is None else [counted(count, "segment")]
        facts += [f"total change {self.total_change:.10g}"] if self.total_change else []
        facts += [f"by {_method_of(self)} in {self.build_time + self.solve_time:.2g} s"]
        return "\n".join([f"{self.problem!r}: {', '.join(facts)}", *self.notes])


def new_result(**values: Any) -> Result:
    """Do as ``Result(...)``, whose frozen constructor takes a tenth of a whole sweep's time."""
    result = object.__new__(Result)
    vars(result).update({"details": {}}, **values)  # the class holds the other defaults
    return result


def levels_of(result: Result) -> int | None:
    """Return the levels to which a loaded result's map had been quantised."""
    return result._levels


def set_levels(result: Result, levels: int | None) -> None:
    vars(result)["_levels"] = levels


def segment_count(result: Result) -> int | None:
    """Count the plan's segments; a sliding window is not made of any."""
    plan = result.plan
    return None if plan is None or isinstance(plan, Trajectories) else len(plan)


def qualified_status(result: Result) -> str:
    return result.status + " LP relaxation" * result.relaxed + " (edited model)" * result.edited


def meaning_of_status(result: Result) -> str:
    return meaning_of(result.status, result.relaxed, result.edited)


def _method_of(result: Result) -> str:
    return result.solver + (f" on {result.formulation}" if result.formulation else "")


def is_maximised(result: Result) -> bool:
    return result.edited and MAXIMISED.items() <= result.details.items()


def trace_rows(result: Result) -> list[Improvement]:
    """Return the improvements, and the result itself unless it is the last of them."""
    rows = list(result.improvements)
    last = Improvement(result.build_time + result.solve_time, result.objective, result.bound)
    return rows if rows and rows[-1][1:] == last[1:] else [*rows, last]


def finite_or_none(value: float | None) -> float | None:
    """JSON has no infinity."""
    return value if value is not None and math.isfinite(value) else None
