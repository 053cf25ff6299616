"""From the maps and flags of a command to problems."""

import inspect
from dataclasses import asdict, dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

from mlcseg.core.fluence_map import FluenceMap, distinct_names
from mlcseg.core.plain_text import complain
from mlcseg.files.maps import read, samples
from mlcseg.instances.instance import Instance
from mlcseg.library.suites import suite
from mlcseg.requests.flags import Maps, ProblemFlags
from mlcseg.requests.machine_units import STANDS_FOR, in_map_units, require_one_form, spelt
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.matrices import DEFAULT_LEVELS, quantize
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import whole_number
from mlcseg_models.core.waits import announced
from mlcseg_models.machine.collimator import BUILT_IN_RULES, Collimator
from mlcseg_models.problems.names import PROBLEMS
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.result import Result


@dataclass
class Job:
    """One map. ``levels`` is set if it was quantised, and ``result`` once it is solved."""

    source: FluenceMap
    problem: Problem
    levels: int | None
    start: Plan | None = None
    result: Result | None = None


@announced("reading maps")
def read_jobs(maps: Maps, flags: ProblemFlags) -> list[Job]:
    """Read and check every map before any is solved."""
    _refuse_blank(asdict(maps) | asdict(flags))
    kind, arguments = _problem(flags, maps)
    steps = (
        DEFAULT_LEVELS
        if maps.levels is None
        else whole_number("--levels", maps.levels, 1, MAX_ENTRY)
    )
    jobs, replaced, whole = [], [], []
    for source in _sources(maps):
        if isinstance(source, Instance):
            if flags == ProblemFlags() and not maps.quantize and maps.levels is None:
                jobs.append(Job(source, source.problem, None))
                continue
            replaced.append(source.name)
        is_usable = kind is PenumbraFit or not (source.values % 1).any()
        as_it_is = is_usable and not maps.quantize
        if as_it_is and maps.levels is not None:
            whole.append(source.name)
        try:
            a = source.values if as_it_is else quantize(source.values, steps)
            problem = _posed(kind, a, in_map_units(arguments, source, a))
            jobs.append(Job(source, problem, None if as_it_is else steps))
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None
    if replaced:
        complain(f"{_some(replaced)}: the flags replace the problem in its file", "note")
    if whole:
        complain(f"{_some(whole)} is used as it is; --quantize applies --levels to it", "note")
    if any(job.levels for job in jobs) and any(p.is_file() for p in flags.inputs()):
        complain("the bounds in a file count in levels, like the quantised map", "note")
    return jobs


def problems_by_name(jobs: list[Job]) -> dict[str, Problem]:
    return {job.source.name: job.problem for job in jobs}


def _some(names: list[str]) -> str:
    return names[0] + (f" (like {len(names) - 1} more)" if len(names) > 1 else "")


def _refuse_blank(flags: dict[str, Any]) -> None:
    """A blank, as from a shell variable that is not set, must not pass for the default."""
    for flag, value in flags.items():
        entries = value if isinstance(value, list) else [value]
        if any(isinstance(entry, str) and not entry.strip() for entry in entries):
            raise InputError(f"{spelt(flag)} is empty; give it a value, or remove it")


def _sources(maps: Maps) -> list[FluenceMap]:
    how = {name: getattr(maps, name) for name in ("header", "index", "bixel_width", "leaf_width")}
    found = [one for file in maps.files or [] for one in read(file, **how)]
    found += [one for pattern in maps.sample or [] for one in samples(pattern)]
    instances = {one.name: one for name in maps.suite or [] for one in suite(name)}
    found += instances.values()  # two suites may share one
    if not found:
        raise InputError("no map is given; name a file, or try --sample tg119_5mm_g000")
    names = distinct_names(one.name for one in found)
    found = [replace(one, name=name) for one, name in zip(found, names, strict=True)]
    chosen = set()
    for pattern in maps.map or ["*"]:
        if not (
            matches := {m.name for m in found if m.name == pattern or fnmatchcase(m.name, pattern)}
        ):
            raise unknown_name("map", pattern, (one.name for one in found))
        chosen |= matches
    return [one for one in found if one.name in chosen]


def _problem(flags: ProblemFlags, maps: Maps) -> tuple[type[Problem], dict[str, Any]]:
    """Return the class, and its arguments and rules. A flag of another problem is an error."""
    given = asdict(flags)
    if (name := given.pop("problem") or "beam-on") not in PROBLEMS:
        raise unknown_name("problem", name, PROBLEMS)
    arguments = {flag: value for flag, value in given.items() if value is not None}
    for flag, value in arguments.items():
        takers = [n for n, kind in PROBLEMS.items() if _takes(kind, STANDS_FOR.get(flag, flag))]
        if name not in takers:
            given_as = spelt("no_" * (value is False) + flag)
            raise InputError(f"{given_as} needs --problem {' or '.join(takers)}")
        if flag in ("lower", "upper", "cap") and isinstance(value, str):
            arguments[flag] = _number_or_map(value, maps)
    require_one_form(arguments, needs_rates=_takes(PROBLEMS[name], "dose_rate"))
    _collimator(arguments)  # a wrong rule is not the fault of any map
    return PROBLEMS[name], arguments


def _takes(kind: type[Problem], name: str) -> bool:
    return name in BUILT_IN_RULES or name in inspect.signature(kind).parameters


def _collimator(arguments: dict[str, Any]) -> Collimator:
    return Collimator(**{name: x for name, x in arguments.items() if name in BUILT_IN_RULES})


def _posed(kind: type[Problem], a: Any, arguments: dict[str, Any]) -> Problem:
    own = {name: value for name, value in arguments.items() if name not in BUILT_IN_RULES}
    given: dict[str, Any] = own | {"collimator": _collimator(arguments)}
    return kind(a, **given)


def _number_or_map(text: str, maps: Maps) -> Any:
    try:
        return float(text)
    except ValueError:
        first, *others = read(text, header=maps.header, index=maps.index)
    if others:
        raise InputError(f"{text} holds {len(others) + 1} maps; give a file with one as a bound")
    return first.values
