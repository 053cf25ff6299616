"""Check that a rule or a problem of the user's can be saved."""

import json
from collections.abc import Iterator
from typing import Any

from mlcseg.files.results import stored_problem
from mlcseg_models.core.arguments import arguments_of, is_built_in
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.records import Recorded, known_classes, opaque_classes
from mlcseg_models.problems.problem import Problem


def require_restorable(problem: Problem, record: dict[str, Any]) -> None:
    """Raise ``InputError`` unless loading ``record`` would give a problem equal to this one."""
    for name in opaque_classes([record["arguments"], record["collimator"]]):
        raise InputError(
            f"an argument of {problem!r} is a {name}, which a file cannot hold; use numbers, text, "
            "arrays, and lists, tuples, sets or dicts of them"
        )
    posed = {key: record[key] for key in ("format", "problem", "target", "arguments", "collimator")}
    with known_classes(own_classes(problem)):
        restored = stored_problem(json.loads(json.dumps(posed)))
    if restored != problem:
        raise InputError(
            f"{problem!r} would be loaded as {restored!r}, which differs; keep each argument of "
            "the constructor, unchanged, in an attribute of the same name"
        )


def own_classes(value: Any) -> Iterator[type]:
    """Find the user's classes in a problem, its rules and their arguments."""
    if isinstance(value, Problem):
        yield from own_classes([*value.collimator.custom, value.to_record()])
    elif isinstance(value, Recorded):
        yield from own_classes(arguments_of(value))
    elif isinstance(value, dict | list | tuple | set | frozenset):
        for item in value.items() if isinstance(value, dict) else value:
            yield from own_classes(item)
    if isinstance(value, Recorded) and not is_built_in(type(value)):
        yield type(value)
