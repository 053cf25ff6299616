"""Making maps of the named arrays in a NumPy, MATLAB or JSON file.

Such files often hold other arrays too. The *kind* of one of those says what it seems to be: beamlet
weights, a dose cube, or a list of settings. It is left out, or read with a note.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mlcseg.core.fluence_map import FluenceMap, Source, checked_values, doubting, notice
from mlcseg.files.beamlets import looks_like_list
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import numeric_table

WEIGHTS, CUBE = "a vector of beamlet weights", "a dose cube or an image"
_SETTINGS = "a list of angles or positions"
_SETTING_NAME = re.compile(
    r"\b(angles?|gantry|couch|iso(cent\w+)?|spacing|pos(itions?)?|coord\w*|edges|[xyz])\b"
)
_REMEDIES = {
    _SETTINGS: "if it is a map, give it another name",
    WEIGHTS: (
        "weights need their positions, so list them in columns x, y and weight, or save matRad's "
        "stf with them"
    ),
    CUBE: "save the fluence of each beam instead",
}
_LONGEST_USUAL_ROW = 160  # a field of 400 mm in bixels of 2.5 mm
_CUBE_SIDE = 16  # more layers than a plan has beams
_INTEGER_CUBE_SIDE = 64  # a smaller stack of integers is more often a set of test instances


def named_maps(
    arrays: Iterable[tuple[str, Any]], source: Source, nested: Iterable[tuple[str, Any]] = ()
) -> list[FluenceMap]:
    """Make a map of each matrix, and of each layer of a stack.

    A single map is named after the file, and several are named after the file and their arrays.
    ``nested`` arrays were found inside structs or cells, under names such as
    ``plan.beam(2).fluence``. They do not affect the names of the other maps, and one that is not a
    valid map is left out with a note instead of an error.
    """
    own, nested = list(arrays), list(nested)
    several = [(name, array) for name, array in own if not _holds_single_numbers(array)]
    if len(several) < len(own) and (several or nested):
        notice(f"{source.label}: single numbers beside its matrices were left out")
        own = several
    has_matrix = any(
        is_matrix(_shape(array)) and not named_kind(name or source.stem, _shape(array))
        for name, array in own + nested
    )
    has_lone_map = sum(len(_layers(*one)) for one in own or nested) == 1
    maps, faults = [], []
    doubted: dict[tuple[str, bool], list[str]] = {}  # by their kind, and whether they are read
    for number, (name, array) in enumerate(own + nested):
        is_lone, is_nested, layers = has_lone_map and not number, number >= len(own), []
        known = named_kind(name or source.stem, _shape(array))
        kind = known or _apparent_kind(name or source.stem, array, has_matrix and not is_nested)
        try:
            if not (known and has_matrix):
                layers = [_map(*one, source, is_lone, is_nested) for one in _layers(name, array)]
        except InputError as error:
            if not kind and not is_nested and len(_shape(array)) < 4:
                raise
            faults += [] if known else [str(error)]
        maps += layers
        if kind:
            size = "×".join(map(str, _shape(array)))
            doubted.setdefault((kind, bool(layers)), []).append(f"{name or 'the array'} ({size})")
    doubts = [_doubt(source.label, *key, names) for key, names in doubted.items()]
    if not maps:
        nothing = f"{source.label} holds no matrix of numbers; save the map as one"
        raise InputError(". ".join(faults[:1] + doubts) or nothing)
    if faults:
        more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        notice(f"left out an array that is not a map{more}: {faults[0]}")
    for doubt in doubts:
        notice(doubt)
    return maps


def is_matrix(shape: Sequence[int]) -> bool:
    """Say whether a shape is that of a stack, or of a matrix with several rows and columns."""
    return len(shape) == 3 or (len(shape) == 2 and min(shape) > 1)


def named_kind(name: str, shape: Sequence[int]) -> str | None:
    """Return the kind, such as ``CUBE``, that both an array's name and its shape suggest."""
    field = name.rpartition(".")[2]
    words = " ".join(re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", field)).lower()
    if len(shape) > 2:
        is_cube = re.search(r"dose|cube|density|\b(ct|hu|let|rbe|rb ex|bed|effect)\b", words)
        return CUBE if is_cube else None
    if not _is_vector(shape):
        return None
    if re.search(r"\bw(opt)?\b|weight", words):
        return WEIGHTS
    return _SETTINGS if _SETTING_NAME.search(words) else None


def has_cube_shape(name: str, shape: Sequence[int], side: int = _CUBE_SIDE) -> bool:
    """Say whether every side of a stack is at least ``side``, and its name suggests no maps."""
    is_named_as_maps = re.search("fluence|intensit|map", name, re.IGNORECASE)
    return len(shape) == 3 and min(shape) >= side and not is_named_as_maps


def listed(names: Sequence[str], most: int = 6) -> str:
    """Join the first few names for a message, and count the rest."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def _apparent_kind(name: str, array: Any, is_beside_matrix: bool) -> str | None:
    """Return the kind that an array's shape and values suggest, whatever its name."""
    shape = _shape(array)
    if _is_vector(shape):
        signs = len(shape) == 1, is_beside_matrix, _has_fractions(array)  # two must hold
        return None if 1 < shape[-1] <= _LONGEST_USUAL_ROW and sum(signs) < 2 else WEIGHTS
    if has_cube_shape(name, shape):
        return CUBE if min(shape) >= _INTEGER_CUBE_SIDE or _has_fractions(array) else None
    return None


def _doubt(label: str, kind: str, is_read: bool, names: list[str]) -> str:
    is_one = len(names) == 1
    doubt = "does not look like a map" if is_one else "do not look like maps"
    fate = ("It was" if is_one else "They were") + (" read anyway" if is_read else " left out")
    return f"{label}: {listed(names)} {doubt}, but like {kind}. {fate}; {_REMEDIES[kind]}"


def _map(name: str, array: Any, source: Source, is_lone: bool, is_nested: bool) -> FluenceMap:
    suffix = re.sub(r"[.({]", "_", re.sub(r"[)}]", "", name)) if is_nested else name
    label = f"{source.label}, {name}" if name else source.label
    table = numeric_table(array, label)
    doubt = (
        "looks like a list of beamlets; if it is one, save it as text with the header x,y,weight"
    )
    with doubting(label, doubt if looks_like_list(table) else ""):
        values = checked_values(table, label)
    return FluenceMap(source.stem if is_lone else f"{source.stem}_{suffix}", values)


def _layers(name: str, array: Any) -> list[tuple[str, Any]]:
    if len(_shape(array)) != 3:
        return [(name, array)]
    return [(f"{name}_{k}".lstrip("_"), layer) for k, layer in enumerate(array, start=1)]


def _shape(array: Any) -> tuple[int, ...]:
    """Return the shape of an array. Nested lists may be ragged; their first items decide."""
    shape = []
    while isinstance(array, list | tuple) and array:
        shape.append(len(array))
        array = array[0]
    return (*shape, *getattr(array, "shape", ()))


def _is_vector(shape: Sequence[int]) -> bool:
    return len(shape) in (1, 2) and sorted((1, *shape))[-2] == 1 < max(shape)


def _holds_single_numbers(array: Any) -> bool:
    return isinstance(array, np.ndarray) and array.size <= (len(array) if array.ndim == 3 else 1)


def _has_fractions(array: Any) -> bool:
    if isinstance(array, list | tuple):
        return any(map(_has_fractions, array))
    values = np.asarray(array)
    return values.dtype.kind == "f" and bool((values != np.floor(values)).any())
