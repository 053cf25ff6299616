"""From the flags for solvers and their options to the ``solvers`` of a study."""

from typing import Any

from mlcseg.requests.flags import named_values
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_solvers.engine.catalogue import algorithms


def with_options(
    solvers: list[str], options: list[str], formulation_options: list[str]
) -> list[dict[str, Any]]:
    """``SOLVER:NAME=VALUE`` goes to that solver, and ``NAME=VALUE`` to all that can take it."""
    tables: list[dict[str, Any]] = [{"solver": name} for name in solvers]
    for key, assignments in (("options", options), ("formulation_options", formulation_options)):
        flag = f"--{key[:-1].replace('_', '-')}"
        for text, value in named_values(assignments).items():
            scope, _, name = text.rpartition(":")
            if not name.strip():
                raise InputError(f"{flag} has no name; write NAME=VALUE or SOLVER:NAME=VALUE")
            if not solvers:
                raise InputError(f"{flag} {text} is for no solver; name one with --solver")
            if scope and scope not in solvers:
                raise unknown_name(f"solver in {flag}:", scope, solvers)
            takers = [scope] if scope else [x for x in solvers if _may_take(x, key, name)]
            for table in tables:
                if table["solver"] in (takers or solvers):  # the study refuses what none takes
                    table.setdefault(key, {})[name] = value
    return tables


def _may_take(solver: str, key: str, name: str) -> bool:
    """Only a back end itself knows its options."""
    namesakes = [algorithm for algorithm in algorithms if algorithm.name == solver]
    if not namesakes:
        return solver != "auto"
    return key == "options" and any(name in algorithm.options for algorithm in namesakes)
