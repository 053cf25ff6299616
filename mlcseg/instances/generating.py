"""``generate``."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from mlcseg.instances import random_maps, reductions
from mlcseg.instances.instance import Instance
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.core.limits import MAX_ENTRY, MAX_SIDE
from mlcseg_models.core.matrices import DEFAULT_LEVELS
from mlcseg_models.core.validation import switch, whole_number
from mlcseg_models.problems.beam_on_time import MinBeamOnTime

MAPS: dict[str, Callable[..., Any]] = {
    "uniform": random_maps.uniform,
    "smooth": random_maps.smooth,
    "binary": random_maps.binary,
    "unimodal": random_maps.unimodal,
    "checkerboard": random_maps.checkerboard,
}
REDUCTIONS = {  # with the least and the greatest size
    "3-partition": (reductions.three_partition, 2, 50),
    "exact-3sat": (reductions.exact_3sat, 3, 150),
    "3sat-6": (reductions.regular_3sat, 3, 400),
    "hitting-set": (reductions.hitting_set, 3, 20),
}
_DEFAULTS = {"rows": 15, "columns": 15, "levels": DEFAULT_LEVELS, "size": 4, "answer": True}


def generate(
    kind: str,
    *,
    rows: int | None = None,
    columns: int | None = None,
    levels: int | None = None,
    size: int | None = None,
    answer: bool | None = None,
    seed: int = 0,
) -> Instance:
    """Make a random map, or a hard instance whose answer is known.

    Args:
        kind: the maps ``uniform``, ``smooth``, ``binary``, ``unimodal`` and ``checkerboard``, or
            the reductions ``3-partition``, ``exact-3sat``, ``3sat-6`` and ``hitting-set``.
        rows: of a map; 15 unless given.
        columns: likewise.
        levels: a map's greatest possible entry; 20 unless given.
        size: a reduction's number of triples, variables or elements; 4 unless given.
        answer: whether a reduction's instance reaches its threshold; true unless given.
        seed: the same seed gives the same instance.
    """
    if not isinstance(kind, str) or kind not in MAPS | REDUCTIONS:
        raise unknown_name("kind", kind, MAPS | REDUCTIONS)
    takes = (
        list(inspect.signature(MAPS[kind]).parameters)[1:] if kind in MAPS else ["size", "answer"]
    )
    given = {"rows": rows, "columns": columns, "levels": levels, "size": size, "answer": answer}
    for name, value in given.items():
        if value is not None and name not in takes:
            raise InputError(f"{kind} takes no {name}; it takes {', '.join(takes)}")
    chosen = {name: _DEFAULTS[name] if given[name] is None else given[name] for name in takes}
    random = np.random.default_rng(seed := whole_number("seed", seed, 0, 2**63))
    if kind in MAPS:
        numbers = [
            whole_number(name, value, 1, MAX_ENTRY if name == "levels" else MAX_SIDE)
            for name, value in chosen.items()
        ]
        a = MAPS[kind](random, *numbers)
        name = f"{kind}_{'x'.join(map(str, numbers))}_seed{seed}"
        return Instance(name, a * 1.0, problem=MinBeamOnTime(a))
    reduce, least, most = REDUCTIONS[kind]
    size, answer = (
        whole_number("size", chosen["size"], least, most),
        switch("answer", chosen["answer"]),
    )
    problem, threshold = reduce(random, size, answer)
    name = f"{kind}_{size}_{'yes' if answer else 'no'}_seed{seed}"
    return Instance(
        name, problem.a.astype(float), problem=problem, threshold=threshold, answer=answer
    )
