"""What formulations and algorithms say about themselves."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from mlcseg_models.core.errors import InputError
from mlcseg_models.machine.rule_sets import mix_is_defined
from mlcseg_models.problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Method:
    """The fields that a ``Formulation`` and an ``Algorithm`` share.

    Attributes:
        name: what users type; letters, digits, hyphens and underscores.
        problem: the class of the problems that it handles.
        rules: the ``Collimator`` fields that it honours, and ``"segments"``, ``"norm=2"`` or
            ``"leakage"`` if it takes those arguments of a problem. Any other rule is refused.
        reference: whose method it is.
        exact: whether it finds the optimum, or a function that says so for a problem.
        declines: a function that gives the reason why a problem is not handled, or ``None``.
        priority: where the user names no method, the highest priority is tried first.
    """

    name: str
    problem: type[Problem]
    rules: Collection[str] = frozenset()
    reference: str = ""
    exact: bool | Callable[[Any], bool] = True
    declines: Callable[[Any], str | None] | None = None
    priority: int = 0

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z][\w-]*", str(self.name)) or self.name == "auto":
            raise InputError(
                f"{self.name!r} cannot name a method; use letters, digits, hyphens and "
                "underscores, and not 'auto'"
            )
        if not (isinstance(self.problem, type) and issubclass(self.problem, Problem)):
            raise InputError(f"problem is {self.problem!r}; give a class such as MinBeamOnTime")
        if isinstance(self.rules, str):
            raise InputError(f"rules is {self.rules!r}; give a set such as {{{self.rules!r}}}")
        vars(self)["rules"] = frozenset(self.rules)

    def is_exact(self, problem: Problem) -> bool:
        """Say whether the method finds this problem's optimum, given time."""
        return self.exact if isinstance(self.exact, bool) else self.exact(problem)

    def refusal(self, problem: Problem) -> str | None:
        """Give the reason why the method does not handle a problem, or ``None`` if it does."""
        if type(problem) is not self.problem:
            return f"does not handle {type(problem).__name__}"
        if unknown_rules := problem.required_features.difference(self.rules):
            return "cannot honour " + " and ".join(sorted(unknown_rules))
        if not mix_is_defined(problem.collimator):
            return "takes rotation, or dual_layer, only alone or with collision"
        return self.declines(problem) if self.declines else None


def unless_one_row(problem: Problem) -> str | None:
    return None if len(problem.a) == 1 else "is only for maps of one row"


def unless_timing_is_linear(problem: Problem) -> str | None:
    """A row is closed or wide; where it closes matters only under rules between rows."""
    rules = problem.collimator.rules
    if "min_opening" in rules and (others := rules - {"min_opening", "overtravel"}):
        return f"cannot honour min_opening together with {min(others)}"
    return None
