"""The description of a combinatorial solver."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from mlcseg_models.methods.method import Method
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


@dataclass(frozen=True, kw_only=True)
class Algorithm(Method):
    """A solver that takes the problem itself and builds no model.

    Attributes:
        run: ``run(problem, run)`` returns an ``Outcome``.
        options: the names that it reads from ``run.options``. Any other is refused.
        anytime: it polls ``run.should_stop()``, so Ctrl-C may wait for its best answer.
        guarantee: what it promises where it is not exact.
        preferred: ``auto`` takes it before any formulation, even where it is not exact. A
            function may say so for a problem.
    """

    run: Callable[[Any, Run], Outcome]
    options: Collection[str] = ()
    anytime: bool = False
    guarantee: str = ""
    preferred: bool | Callable[[Any], bool] = False
