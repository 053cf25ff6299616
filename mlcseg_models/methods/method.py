"""What formulations and algorithms say about themselves."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from mlcseg_models.core.errors import InputError
from mlcseg_models.machine.rule import name_of
from mlcseg_models.machine.rule_sets import CUSTOM, mix_is_defined
from mlcseg_models.problems.kinds import is_covered_by
from mlcseg_models.problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Method:
    """The fields that a ``Formulation`` and an ``Algorithm`` share.

    Attributes:
        name: the name by which users choose the method. It has letters, digits, hyphens and
            underscores.
        problem: the class of problems that the method handles. Subclasses are included if they keep
            its objective and dose bounds. ``Problem`` stands for all problems.
        rules: the rules that the method obeys; it refuses a problem with any other. List keywords
            of ``Collimator``, subclasses of ``Rule``, or ``"custom"`` for all such subclasses. Also
            list ``"segments"``, ``"max_segments"``, ``"norm=2"`` or ``"leakage"`` if the method
            supports those arguments of a problem.
        reference: the authors and the title of the method's source.
        exact: whether the method finds an optimum, given enough time. It may also be a function
            that answers this for a problem.
        declines: an optional function that returns the reason why the method cannot handle a
            problem, or ``None`` if it can.
        priority: when the user names no method, the highest priority is tried first. Built-in
            methods have at most 0, and win ties.
    """

    name: str
    problem: type[Problem]
    rules: Collection[Any] = frozenset()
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
        vars(self)["rules"] = frozenset(getattr(rule, "__name__", rule) for rule in self.rules)

    def is_exact(self, problem: Problem) -> bool:
        """Return whether the method finds an optimum of this problem, given enough time."""
        return self.exact if isinstance(self.exact, bool) else self.exact(problem)

    def refusal(self, problem: Problem) -> str | None:
        """Return the reason why the method cannot handle a problem, or ``None`` if it can."""
        if type(problem) is not self.problem and not is_covered_by(type(problem), self.problem):
            return f"does not handle {type(problem).__name__}"
        if missing := problem.required_features.difference(self.rules):
            own = missing.intersection(map(name_of, problem.collimator.custom))
            if missing := missing - own if CUSTOM in self.rules else missing:
                cause = (
                    f" (its rules list neither {min(own)} nor 'custom')" if own & missing else ""
                )
                return f"cannot honour {' and '.join(sorted(missing))}{cause}"
        if not mix_is_defined(problem.collimator):
            return "takes rotation, or dual_layer, only alone or with collision and min_weight"
        return self.declines(problem) if self.declines else None
