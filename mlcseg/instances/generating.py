"""``generate``: the kinds of instance, their arguments and their names."""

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
from mlcseg_models.core.waits import announced
from mlcseg_models.problems.beam_on_time import MinBeamOnTime

MAPS: dict[str, Callable[..., Any]] = {
    "uniform": random_maps.uniform,
    "smooth": random_maps.smooth,
    "binary": random_maps.binary,
    "unimodal": random_maps.unimodal,
    "checkerboard": random_maps.checkerboard,
}
REDUCTIONS = {  # each generator, with the least and the greatest size that it takes
    "3-partition": (reductions.three_partition, 2, 50),
    "exact-3sat": (reductions.exact_3sat, 3, 150),
    "3sat-6": (reductions.regular_3sat, 3, 400),
    "hitting-set": (reductions.hitting_set, 3, 20),
}
_DEFAULTS = {"rows": 15, "columns": 15, "levels": DEFAULT_LEVELS, "size": 4, "answer": True}


@announced("generating an instance")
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
    """Generate a random map, or a hard instance whose answer is known.

    A random map comes with the problem ``MinBeamOnTime``. A hard instance comes from a published
    NP-hardness reduction. Its optimum equals its ``threshold`` if its ``answer`` is true, and is
    greater otherwise.

    Args:
        kind: For a random map, ``"uniform"``, ``"smooth"``, ``"binary"``, ``"unimodal"`` or
            ``"checkerboard"``. For a reduction, ``"3-partition"``, ``"exact-3sat"``, ``"3sat-6"``
            or ``"hitting-set"``.
        rows: The number of rows of a random map. The default is 15.
        columns: The number of columns of a random map. The default is 15.
        levels: The greatest possible entry of a uniform, smooth or unimodal map. The default is 20.
        size: The number of triples, variables or elements in a reduction. The default is 4.
        answer: Whether the optimum of a reduction is to reach the threshold. The default is true.
        seed: The seed of the random numbers. With the same version of NumPy, the same seed gives
            the same instance.

    Returns:
        The instance. Pass its ``problem`` to ``solve``.

    Raises:
        InputError: If the kind is unknown, or an argument is out of range or does not apply to it.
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
