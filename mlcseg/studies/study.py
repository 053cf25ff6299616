"""What one call of ``bench`` asks for: its runs, and what makes two instances the same."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from textwrap import shorten
from typing import Any, NamedTuple

import numpy as np

from mlcseg.core.fluence_map import distinct_names
from mlcseg.core.plain_text import printable
from mlcseg.instances.instance import Instance
from mlcseg.library.best_known import best_values
from mlcseg.studies.contenders import Contender
from mlcseg_models.core.display import ADDRESS
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.records import encoded_arguments
from mlcseg_models.methods.catalogue import formulations
from mlcseg_models.problems.kinds import is_covered_by
from mlcseg_models.problems.problem import Problem, has_own_constructor
from mlcseg_models.problems.tolerance import WithinTolerance, uniform_tolerance
from mlcseg_solvers.engine.catalogue import algorithms

MOST_RUNS = 1_000_000
UNNAMED = "instance_{}"
CHOSEN_BY_AUTO = "auto chose {}"  # begins the message of such a run


@dataclass(frozen=True)
class Settings:
    """What holds for every run; ``memory_limit`` is in MB."""

    time_limit: float
    memory_limit: float
    threads: int
    lp_bound: bool


@dataclass(frozen=True)
class Task:
    """One run. ``own_methods`` are the user's registered methods, which the worker needs too."""

    problem: Problem
    contender: Contender
    seed: int
    settings: Settings
    own_methods: Sequence[Any]


class Entry(NamedTuple):
    """An instance of a study.

    ``best`` holds its best known ``objective``, ``bound`` and ``beam_on_time``, as far as they are
    known.
    """

    name: str
    hash: str
    best: Mapping[str, float]


@dataclass(frozen=True)
class Study:
    """Instances × methods × seeds. A run is given by its position in that product."""

    entries: Sequence[Entry]
    problems: Sequence[Problem]
    contenders: Sequence[Contender]
    seeds: Sequence[int]
    settings: Settings
    _headings: dict[int, dict[str, str]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if len(self) > MOST_RUNS:
            raise InputError(f"the study has {len(self):,} runs; split it at {MOST_RUNS:,}")

    def __len__(self) -> int:
        return len(self.entries) * len(self.contenders) * len(self.seeds)

    @cached_property
    def own_methods(self) -> list[Any]:
        return [*algorithms.own(), *formulations.own()]

    def task(self, position: int) -> Task:
        number, contender, seed = self._parts(position)
        problem, names = self.problems[number], (contender.solver, contender.formulation)
        own = [
            method
            for method in self.own_methods
            if method.name in names or is_covered_by(type(problem), method.problem)
        ]
        return Task(problem, contender, seed, self.settings, own)

    def heading(self, position: int) -> dict[str, Any]:
        """The cells of a run's row that are known beforehand."""
        number, contender, seed = self._parts(position)
        if number not in self._headings:
            self._headings.clear()
            self._headings[number] = described(self.problems[number])
        return self._headings[number] | {
            "instance": self.entries[number].name,
            "hash": self.entries[number].hash,
            "method": contender.label,
            "formulation": contender.formulation,
            "solver": contender.solver,
            "seed": seed,
        }

    def _parts(self, position: int) -> tuple[int, Contender, int]:
        rest, seed = divmod(position, len(self.seeds))
        number, contender = divmod(rest, len(self.contenders))
        return number, self.contenders[contender], self.seeds[seed]


def named_problems(given: Any) -> tuple[list[Entry], list[Problem]]:
    pairs: list[tuple[str, Any]]
    if isinstance(given, Mapping):
        pairs = [(str(name), one) for name, one in given.items()]
    else:
        listed = list(given) if isinstance(given, Iterable) else [given]
        pairs = [
            (one.name if isinstance(one, Instance) else UNNAMED.format(number), one)
            for number, one in enumerate(listed, start=1)
        ]
    problems = [
        one if isinstance(one, Problem) else getattr(one, "problem", one) for _, one in pairs
    ]
    if not pairs or not all(isinstance(problem, Problem) for problem in problems):
        raise InputError("give problems such as MinBeamOnTime(a), in a list or in a dict by name")
    names = distinct_names(printable(name) for name, _ in pairs)
    bundled = {best.hash: best for best in best_values()}
    entries = []
    for name, problem, (_, source) in zip(names, problems, pairs, strict=True):
        known = bundled.get(key := fingerprint(problem))
        best = {x: getattr(known, x) for x in ("objective", "bound", "beam_on_time") if known}
        entries.append(Entry(name, key, best | _stated_best(source)))
    return entries, problems


def fingerprint(problem: Problem) -> str:
    """Return the hash by which studies and suites recognise a problem.

    Stored studies hold these hashes. So an argument that a problem gains must default to ``None``,
    which is left out of the hash.
    """
    arguments = {name: x for name, x in problem.to_record().items() if x is not None}
    if has_own_constructor(type(problem)):
        arguments = encoded_arguments(problem.to_record())
    facts = type(problem).__name__, problem.a.shape, problem.collimator.to_dict(), arguments
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=repr).encode())
    digest.update(problem.a.astype("<f8").tobytes())
    return digest.hexdigest()[:16]


def described(problem: Problem) -> dict[str, str]:
    """Give a problem's class, its short arguments and its rules, as cells of a table."""
    rules = problem.collimator.to_dict() | {"custom": None}
    custom = (
        shorten(ADDRESS.sub("", repr(rule)), 80, placeholder=" …")
        for rule in problem.collimator.custom
    )
    ranking = {"keep_beam_on_time": True} if problem.beam_on_time_first else {}
    return {
        "problem": type(problem).__name__,
        "arguments": _listed(_arguments(problem) | ranking),
        "rules": "; ".join(filter(None, [_listed(rules).replace("=True", ""), *custom])),
    }


def _stated_best(source: Any) -> dict[str, float]:
    best: dict[str, float] = {}
    for name in ("objective", "bound") if isinstance(source, Instance) else ():
        if (value := getattr(source, f"best_{name}")) is not None:
            if not isinstance(value, Real) or math.isnan(value):
                raise InputError(
                    f"best_{name} of {source.name} is {value!r}; give a number or None"
                )
            best |= {name: float(value)} if math.isfinite(value) else {}
    return best


def _arguments(problem: Problem) -> dict[str, Any]:
    """Return the arguments, with bounds that follow from one number given as that number."""
    if (
        isinstance(problem, WithinTolerance)
        and not has_own_constructor(type(problem))
        and (tolerance := uniform_tolerance(problem)) is not None
    ):
        return {"tolerance": tolerance, "minimize_change": problem.minimize_change}
    arguments = problem.to_record()
    for name in {"lower", "upper", "cap"} & arguments.keys():
        if (
            isinstance(value := arguments[name], list)
            and len(same := set(np.ravel(value).tolist())) == 1
        ):
            arguments[name] = same.pop()
    return arguments


def _listed(values: Mapping[str, Any]) -> str:
    texts = {name: ADDRESS.sub("", str(x)) for name, x in values.items() if x is not None}
    return "; ".join(f"{name}={text if len(text) < 25 else '…'}" for name, text in texts.items())
