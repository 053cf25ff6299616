"""Loading saved results and instances, which are JSON objects as ``Result.to_dict`` gives.

A file holds such objects one after another, or in a list.
"""

import json
import math
import os
import re
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

import numpy as np

from mlcseg.core.disk import as_path, read_bytes
from mlcseg.files.text import decoded
from mlcseg.instances.instance import Instance
from mlcseg_models.core.arguments import is_built_in
from mlcseg_models.core.errors import InputError, PlanError, unknown_name
from mlcseg_models.core.plan import BANKS, Combination, Plan
from mlcseg_models.core.records import class_named, decoded_arguments
from mlcseg_models.core.trajectories import Trajectories
from mlcseg_models.core.validation import switch, whole_number
from mlcseg_models.core.waits import announced
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.problem import Problem, as_stored
from mlcseg_solvers.engine.incumbent import Improvement
from mlcseg_solvers.engine.result import (
    FORMAT_VERSION,
    MAXIMISED,
    PLAIN_FORMAT,
    ModelSize,
    Result,
    set_levels,
)
from mlcseg_solvers.engine.status import Status

_SPACE = re.compile(r"\s*")
_LARGEST = 1e300  # JSON numbers can be of any size, but floats overflow
_NUMBER = (int, float, type(None))


@announced("loading")
def load(path: str | os.PathLike[str]) -> list[Result]:
    """Load the results that ``save`` or ``mlcseg solve --out`` wrote, and verify their plans.

    A rule or a problem of your own must first be made known with ``register``.

    Args:
        path: A ``.json`` or ``.jsonl`` file.

    Returns:
        A list of results, even if the file holds only one.

    Raises:
        InputError: If the file is not a saved result, or is malformed.
        PlanError: If a plan fails verification, or contradicts the figures saved with it.
    """
    return [verified_result(record) for record in read_records(as_path(path))]


@announced("reading results")
def read_records(path: Path) -> list[dict[str, Any]]:
    """Return the JSON objects in a file of results, without checking them."""
    records = [
        record
        for value in json_values(decoded(read_bytes(path), str(path)), str(path))
        for record in (value if isinstance(value, list) else [value])
    ]
    if not records or not all(isinstance(record, dict) for record in records):
        raise InputError(f"{path} holds no result; save one with mlcseg solve --out {path.name}")
    return records


@announced("verifying")
def verified_result(record: dict[str, Any]) -> Result:
    """Rebuild a result and check it. A malformed record is an ``InputError``."""
    problem = stored_problem(record)
    if (status := _field(record, "status", str)) not in get_args(Status):
        raise unknown_name("status", status, get_args(Status))
    plan = _stored_plan(record, problem, status in ("optimal", "feasible"))
    details = _field(record, "details", dict, {})
    edited = switch("edited", record.get("edited", False))
    # JSON has no infinity, so a bound that is not known is null.
    no_bound = math.inf if edited and MAXIMISED.items() <= details.items() else -math.inf
    bound = _field(record, "bound", _NUMBER)
    if bound is None and status != "infeasible" and record["format"] != PLAIN_FORMAT:
        bound = no_bound
    result = Result(
        problem=problem,
        status=status,
        plan=plan,
        objective=_field(record, "objective", _NUMBER),
        bound=bound,
        solver=str(record.get("solver")),
        formulation=_field(record, "formulation", (str, type(None))),
        relaxed=bool(record.get("relaxed")),
        build_time=_field(record, "build_time", (int, float), 0.0),
        solve_time=_field(record, "solve_time", (int, float), 0.0),
        model_size=_model_size(record.get("model_size")),
        nodes=_field(record, "nodes", (int, type(None))),
        stopped=_field(record, "stopped", (str, type(None))),
        notes=tuple(map(str, _field(record, "notes", list, []))),
        details=details,
        change_bound=_field(record, "change_bound", _NUMBER),
        critical_path=_critical_path(record.get("critical_path")),
        name=_field(record, "name", (str, type(None))),
        edited=edited,
        improvements=_improvements(_field(record, "trace", list, []), bound, no_bound),
    )
    set_levels(result, _field(record, "levels", (int, type(None))))
    if result.plan is None:
        return result
    try:
        result.verify()
    except (ArithmeticError, LookupError, TypeError) as error:
        if record["format"] == PLAIN_FORMAT:
            raise
        raise InputError(
            f"{problem!r} fails on the saved plan ({error!r}); check its arguments in the file"
        ) from error
    for key in (
        "beam_on_time",
        "total_change",
        "relative_change",
        "largest_deviation",
        "delivered",
    ):
        value = getattr(result, key)
        if record.get(key) is not None and not _is_close(record[key], value):
            raise PlanError(f"{key} is given as {record[key]!r:.60} but the plan has {value!s:.60}")
    return result


def _is_close(stated: Any, value: Any) -> bool:
    try:
        return np.shape(stated) == np.shape(value) and np.allclose(stated, value, 1e-12, 1e-9)
    except (TypeError, ValueError, OverflowError):
        return False


def json_values(text: str, path: str) -> Iterator[Any]:
    """Yield the JSON values that follow one another in a text. NaN and Infinity are refused."""

    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not a number")

    decoder, place = json.JSONDecoder(parse_constant=refuse), 0
    while (space := _SPACE.match(text, place)) and space.end() < len(text):
        try:
            value, place = decoder.raw_decode(text, space.end())
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not valid JSON ({error}); save it again") from None
        yield value


def _field(record: Any, key: str, kinds: type | tuple[type, ...], default: Any = None) -> Any:
    """Return ``record[key]``, after checking that it has one of the types ``kinds``."""
    value = record.get(key, default) if isinstance(record, dict) else None
    is_huge = isinstance(value, int | float) and abs(value) > _LARGEST
    if not isinstance(value, kinds) or isinstance(value, bool) or is_huge:
        raise InputError(
            f"the key {key!r} is missing or malformed; give a file that mlcseg solve --out or "
            "mlcseg.save wrote"
        )
    return value


def _improvements(rows: list[Any], bound: float | None, no_bound: float) -> tuple[Improvement, ...]:
    """Rebuild the trace. A null bound becomes ``no_bound``, unless the result has no bound."""
    for row in rows:
        kinds = [type(x) for x in row] if isinstance(row, list) else []
        if (
            len(kinds) != 3
            or row[0] is None
            or not set(kinds) <= set(_NUMBER)
            or any(abs(x or 0) > _LARGEST for x in row)
        ):
            raise InputError("'trace' is malformed; give rows of [time, objective, bound]")
    missing = None if bound is None else no_bound
    return tuple(Improvement(time, value, missing if x is None else x) for time, value, x in rows)


def _model_size(sizes: Any) -> ModelSize | None:
    return (
        None
        if sizes is None
        else ModelSize(*(_field(sizes, x.name, int) for x in fields(ModelSize)))
    )


def stored_instance(record: dict[str, Any], name: str) -> Instance:
    """Rebuild an instance that ``mlcseg generate`` wrote."""
    problem, threshold = stored_problem(record), _field(record, "threshold", int)
    answer = switch("answer", record.get("answer"))
    values = problem.a.astype(float)
    return Instance(name, values, problem=problem, threshold=threshold, answer=answer)


def stored_problem(record: dict[str, Any]) -> Problem:
    """Rebuild the problem of a saved result or instance."""
    if (version := _field(record, "format", int)) not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"the file has format {version} and this version reads formats 1 to {FORMAT_VERSION}; "
            "upgrade mlcseg"
        )
    name = _field(record, "problem", str, MinBeamOnTime.__name__)
    kind: type[Problem] = class_named(name, Problem, "problem")
    target, arguments = _field(record, "target", list), _field(record, "arguments", dict, {})
    if version != PLAIN_FORMAT and not is_built_in(kind):
        arguments = decoded_arguments(arguments)
    try:
        collimator = Collimator(**_field(record, "collimator", dict, {}))
        return kind.from_record(target, collimator, arguments)
    except InputError:
        raise
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{name} cannot be rebuilt ({error}); check its arguments") from None


def _stored_plan(record: dict[str, Any], problem: Problem, is_solved: bool) -> Plan | None:
    points = _objects(record, "control_points", [])
    segments = _objects(record, "segments", [] if points else None)
    if points and segments:
        raise InputError("the result has both segments and control_points; keep one of them")
    if points:
        times = [_field(one, "time", (int, float)) for one in points]
        left, right = ([_field(one, bank, list) for one in points] for bank in BANKS[:2])
        return Trajectories(times, left, right, getattr(problem, "dose_rate", 1))
    has_plan = segments or (is_solved and not record.get("relaxed"))
    return as_stored(_plan(segments, problem), problem) if has_plan else None


def _objects(record: dict[str, Any], key: str, default: Any) -> list[dict[str, Any]]:
    objects: list[Any] = _field(record, key, list, default)
    if not all(isinstance(one, dict) for one in objects):
        raise InputError(
            f"the key {key!r} is malformed; give a file that mlcseg solve --out or mlcseg.save "
            "wrote"
        )
    return objects


def _plan(segments: list[Any], problem: Problem) -> Plan:
    if isinstance(problem, ClosestVector):
        coefficients = [0] * problem.generators.shape[0]
        for segment in segments:
            k = whole_number(
                "generator", _field(segment, "generator", int), 0, len(coefficients) - 1
            )
            coefficients[k] += _field(segment, "weight", (int, float))
        return Combination(coefficients)
    rows, columns = problem.a.shape
    if not segments:
        return Plan.empty(rows)
    weights, scale = (
        [_field(one, "weight", (int, float)) for one in segments],
        problem.weight_scale,
    )
    if scale != 1:  # in floating point, weight × scale may just miss an integer
        weights = [round(weight * scale, 6) for weight in weights]
    banks = (
        BANKS if any("top" in segment or "bottom" in segment for segment in segments) else BANKS[:2]
    )
    fully_open = dict(
        zip(BANKS, ([0] * rows, [columns] * rows, [0] * columns, [rows] * columns), strict=True)
    )
    defaults = fully_open if problem.collimator.rotation else {}
    leaves = {
        bank: [_field(one, bank, list, defaults.get(bank)) for one in segments] for bank in banks
    }
    return Plan(weights, **leaves, scale=scale)


def _critical_path(nodes: Any) -> Any:
    if nodes is None:
        return None
    if not isinstance(nodes, list) or not all(
        isinstance(node, list) and [type(x) is int and abs(x) < 2**31 for x in node] == [True] * 2
        for node in nodes
    ):
        raise InputError("'critical_path' is malformed; give [row, position] pairs or null")
    return np.array(nodes, np.int64).reshape(-1, 2)
