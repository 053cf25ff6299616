"""A study's runs, numbered, and what makes two studies the same."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from textwrap import shorten
from typing import Any

from mlcseg.core.fluence_map import distinct_names
from mlcseg.core.plain_text import printable
from mlcseg.instances.instance import Instance
from mlcseg.studies.contenders import Contender
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.records import encoded_arguments
from mlcseg_models.methods.catalogue import formulations
from mlcseg_models.problems.kinds import is_covered_by
from mlcseg_models.problems.problem import Problem, has_own_constructor
from mlcseg_solvers.engine.catalogue import algorithms

MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Settings:
    """What holds for every run; ``memory_limit`` is in MB."""

    time_limit: float
    memory_limit: float
    threads: int
    lp_bound: bool


@dataclass(frozen=True)
class Task:
    """One run. ``own_methods`` are those of the user's program, which a worker lacks."""

    problem: Problem
    contender: Contender
    seed: int
    settings: Settings
    own_methods: Sequence[Any]


@dataclass(frozen=True)
class Study:
    instances: Sequence[tuple[str, Problem]]
    contenders: Sequence[Contender]
    seeds: Sequence[int]
    settings: Settings

    def __post_init__(self) -> None:
        if len(self) > MOST_RUNS:
            raise InputError(f"the study has {len(self):,} runs; split it at {MOST_RUNS:,}")

    def __len__(self) -> int:
        return len(self.instances) * len(self.contenders) * len(self.seeds)

    @cached_property
    def hashes(self) -> list[str]:
        return [fingerprint(problem) for _, problem in self.instances]

    def task(self, run: int) -> Task:
        number, contender, seed = self._parts(run)
        problem = self.instances[number][1]
        names = contender.solver, contender.formulation
        own = [
            method
            for registry in (algorithms, formulations)
            for method in registry.own()
            if method.name in names or is_covered_by(type(problem), method.problem)
        ]
        return Task(problem, contender, seed, self.settings, own)

    def heading(self, run: int) -> dict[str, Any]:
        """The cells of a run's row that are known beforehand."""
        number, contender, seed = self._parts(run)
        name, problem = self.instances[number]
        rules = problem.collimator.to_dict() | {"custom": None}
        custom = (shorten(repr(rule), 80, placeholder=" …") for rule in problem.collimator.custom)
        ranking = {"keep_beam_on_time": True} if problem.beam_on_time_first else {}
        return {
            "run": run,
            "instance": name,
            "hash": self.hashes[number],
            "problem": type(problem).__name__,
            "arguments": _listed(problem.to_record() | ranking),
            "rules": "; ".join(filter(None, [_listed(rules).replace("=True", ""), *custom])),
            "method": contender.label,
            "formulation": contender.formulation,
            "solver": contender.solver,
            "seed": seed,
        }

    def description(self) -> dict[str, Any]:
        return asdict(self.settings) | {
            "seeds": list(self.seeds),
            "instances": [
                [name, key] for (name, _), key in zip(self.instances, self.hashes, strict=True)
            ],
        }

    def _parts(self, run: int) -> tuple[int, Contender, int]:
        rest, seed = divmod(run, len(self.seeds))
        number, contender = divmod(rest, len(self.contenders))
        return number, self.contenders[contender], self.seeds[seed]


def named_problems(problems: Any) -> list[tuple[str, Problem]]:
    pairs: list[tuple[str, Any]]
    if isinstance(problems, Mapping):
        pairs = [(str(name), getattr(one, "problem", one)) for name, one in problems.items()]
    else:
        listed = list(problems) if isinstance(problems, Iterable) else [problems]
        pairs = [
            (one.name, one.problem) if isinstance(one, Instance) else (f"instance_{number}", one)
            for number, one in enumerate(listed, start=1)
        ]
    if not pairs or not all(isinstance(problem, Problem) for _, problem in pairs):
        raise InputError("give problems such as MinBeamOnTime(a), in a list or in a dict by name")
    names = distinct_names(printable(name) for name, _ in pairs)
    return list(zip(names, (problem for _, problem in pairs), strict=True))


def fingerprint(problem: Problem) -> str:
    """Stored studies hold this, so an argument that is added later must default to ``None``."""
    arguments = {name: x for name, x in problem.to_record().items() if x is not None}
    if has_own_constructor(type(problem)):
        arguments = encoded_arguments(problem.to_record())
    facts = type(problem).__name__, problem.a.shape, problem.collimator.to_dict(), arguments
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=repr).encode())
    digest.update(problem.a.astype("<f8").tobytes())
    return digest.hexdigest()[:16]


def _listed(values: Mapping[str, Any]) -> str:
    is_short = {name: x for name, x in values.items() if x is not None and len(str(x)) < 25}
    return "; ".join(f"{name}={value}" for name, value in is_short.items())
