"""The methods that a study compares."""

import json
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from mlcseg.core.plain_text import printable
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.methods.catalogue import formulations
from mlcseg_models.methods.method import Method
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.backend import BACKENDS, declared_backend, find_backend
from mlcseg_solvers.engine.catalogue import algorithms

_ALL = "all"


@dataclass(frozen=True)
class Contender:
    """A solver with its formulation and options, and its name in tables."""

    solver: str
    formulation: str | None = None
    label: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    formulation_options: Mapping[str, Any] = field(default_factory=dict)


def requested(entry: str | Mapping[str, Any]) -> Contender:
    """Check one entry of ``solvers``: a name, or a table with the fields of ``Contender``."""
    table = {"solver": entry} if isinstance(entry, str) else entry
    if not isinstance(table, Mapping) or "solver" not in table:
        raise InputError(f"solvers holds {entry!r}; give a name, or a table with the key 'solver'")
    names = [one.name for one in fields(Contender)]
    for key, value in table.items():
        if key not in names:
            raise unknown_name("key of a solver:", key, names)
        kind, wanted = (dict, "a table") if "options" in key else (str, "text")
        if not isinstance(value, kind) and (key, value) != ("formulation", None):
            raise InputError(f"{key} is {value!r}; give {wanted}")
    try:
        json.dumps(dict(table), allow_nan=False)
    except (TypeError, ValueError):
        raise InputError("a study stores options as JSON; give only text and numbers") from None
    return Contender(**table)


def contenders(
    problems: Collection[Problem], asked: Sequence[Contender], models: Sequence[str], is_local: bool
) -> list[Contender]:
    """Return the methods of a study, with each back end once for each formulation in ``models``.

    With no solver, every installed back end is taken. With no formulation either, every algorithm
    and formulation that applies to some problem is taken too.
    """

    def applying(registry: Any) -> list[Method]:
        return [one for one in registry if any(one.refusal(p) is None for p in problems)]

    known = [one.name for one in formulations]
    for name in (*models, *(one.formulation for one in asked)):
        if name not in (None, _ALL, *known):
            raise unknown_name("formulation", name, known)
    if not asked:
        asked = [] if models else [Contender(name) for name in _names(applying(algorithms))]
        asked += [Contender(name) for name, one in BACKENDS.items() if one.is_installed()]
        models = models or [_ALL]
    usable = applying(formulations) if _ALL in (*models, *(c.formulation for c in asked)) else []
    found = [
        replace(one, formulation=model, label=printable(_label(one, model, len(listed) > 1)))
        for one in asked
        for listed in [list(_models(one, models, usable, is_local))]
        for model in listed
    ]
    if not found:
        raise InputError("no method applies to these problems; see mlcseg methods")
    if unused := set(models) - {_ALL} - {one.formulation for one in found}:
        raise InputError(f"no solver runs {min(unused)!r}; add a back end such as 'highs'")
    label, count = Counter(one.label for one in found).most_common(1)[0]
    if count > 1:
        raise InputError(f"{label!r} is in the study twice; leave one out or give it a label")
    return found


def _names(methods: Sequence[Method]) -> list[str]:
    return list(dict.fromkeys(method.name for method in methods))


def _models(
    one: Contender, models: Sequence[str], usable: Sequence[Any], is_local: bool
) -> Iterator[str | None]:
    namesakes = [algorithm for algorithm in algorithms if algorithm.name == one.solver]
    if namesakes:
        options = {option for algorithm in namesakes for option in algorithm.options}
        if unknown := set(one.options) - options:
            raise unknown_name(f"option of solver {one.solver!r}:", min(unknown), options)
        if one.formulation or one.formulation_options:
            raise InputError(f"solver {one.solver!r} builds no model; give it no formulation")
    if namesakes or one.solver == "auto":
        yield one.formulation
        return
    if is_local or not declared_backend(one.solver):  # a cluster may have what this machine lacks
        find_backend(one.solver, ["auto", *_names(list(algorithms))])
    is_linear = one.solver in BACKENDS and BACKENDS[one.solver].linear_only
    for model in [one.formulation] if one.formulation or not models else models:
        if model == _ALL:
            yield from _names([each for each in usable if not (each.quadratic and is_linear)])
        else:
            yield model


def _label(one: Contender, model: str | None, is_one_of_several: bool) -> str:
    if one.label and not is_one_of_several:
        return one.label
    options = {} if one.label else {**one.options, **one.formulation_options}
    method = "/".join(filter(None, (one.label or one.solver, model)))
    return " ".join([method, *(f"{name}={value}" for name, value in options.items())])
