"""Search the variables of a MATLAB file for matrices and matRad's beams, and load only those."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mlcseg.core.disk import MAX_FILE_BYTES, too_large
from mlcseg.files.matlab import matrad
from mlcseg.files.matlab.values import Value
from mlcseg.files.named_arrays import CUBE, WEIGHTS, has_cube_shape, is_matrix, named_kind
from mlcseg_models.core.limits import MAX_SIDE

_LIMIT = f"{MAX_FILE_BYTES // 2**20} MiB"
# What lies beyond these is left out with a note. In version 7.3, references can also form a loop.
_MOST_SEARCHED_VALUES, _DEEPEST_NESTING = 50_000, 16


@dataclass
class Contents:
    """What a search found, by MATLAB names such as ``plan.beam(2).fluence``."""

    arrays: dict[str, Any] = field(default_factory=dict)  # top-level variables
    nested: dict[str, Any] = field(default_factory=dict)  # in structs and cells
    steering: dict[str, list[matrad.Beam]] = field(default_factory=dict)
    weights: dict[str, Any] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    damage: dict[str, str] = field(default_factory=dict)  # why a variable could not be searched


def search(variables: Iterable[tuple[str, Value]], label: str) -> Contents:
    found = _Search()
    own = {}
    for name, value in variables:
        if value.kind == "numbers":
            own[name] = value
        else:
            found.visit_variable(name, value)
    return found.loaded(own, label)


class _Search:
    """Walks through structs and cells, noting arrays by their shapes, and then loads some."""

    def __init__(self) -> None:
        self._contents = Contents()
        self._nested: dict[str, Value] = {}
        self._weights: dict[str, Value] = {}
        self._values_left = _MOST_SEARCHED_VALUES
        self._bytes_left = MAX_FILE_BYTES

    def visit_variable(self, name: str, value: Value) -> None:
        """Search a struct or a cell. If it is damaged, drop its finds and record the cause."""
        finds: tuple[dict[str, Any], ...] = (self._nested, self._weights, self._contents.steering)
        counts = list(map(len, finds))
        try:
            self._visit(name, value, 0)
        except Exception as error:  # libraries report damage in many ways
            self._contents.damage[name] = str(error)
            for found, count in zip(finds, counts, strict=True):
                while len(found) > count:
                    found.popitem()

    def _visit(self, name: str, value: Value, depth: int) -> None:
        count = value.size * len(value.fields)
        is_searchable = depth < _DEEPEST_NESTING and count <= self._values_left
        if value.kind == "numbers":
            is_weights = named_kind(name, value.shape) == WEIGHTS
            (self._weights if is_weights else self._nested)[name] = value
        elif matrad.is_steering(name, value):
            self._contents.steering[name] = matrad.beams(value)
        elif is_searchable and matrad.is_result(name, value):
            self._values_left -= count
            # The rest of a result is matRad's own: doses, apertures, the optimiser's state.
            for index, key, part in value.parts(set(value.fields)):
                part_name = _part_name(name, value, index, key)
                if key in matrad.WEIGHT_FIELDS and part.kind == "numbers":
                    self._weights[part_name] = part
                elif "fluence" in key.lower() or (
                    part.kind == "numbers" and _is_plain_map(key, part)
                ):
                    self._visit(part_name, part, depth + 1)
        elif matrad.holds_no_map(name, value) or not count:
            self._contents.left_out.append(name)
        elif is_searchable:
            self._values_left -= count
            for index, key, part in value.parts(set(value.fields)):
                self._visit(_part_name(name, value, index, key), part, depth + 1)
        else:
            self._contents.left_out.append(f"{name} (too large to search)")

    def loaded(self, own: dict[str, Value], label: str) -> Contents:
        """Load what may be maps or weights. ``own`` holds the top-level numeric variables."""
        contents = self._contents
        if contents.steering:
            self._weights |= {k: own.pop(k) for k, x in [*own.items()] if matrad.is_weights(k, x)}
            contents.weights = self._load(self._weights)
            contents.arrays = self._load(own, [k for k, x in own.items() if _is_plain_map(k, x)])
            contents.nested = self._load(self._nested, [] if self._weights else self._nested_maps())
            contents.left_out = matrad.unexpected(contents.left_out)
            return contents
        names = list(own)
        if _bytes(own.values()) > MAX_FILE_BYTES:  # perhaps for its dose cubes alone
            names = [k for k, x in own.items() if named_kind(k, x.shape) != CUBE]
            if not names or _bytes(own[k] for k in names) > MAX_FILE_BYTES:
                raise too_large(label, unpacked=True)
        contents.arrays = self._load(own, names)
        is_alone = not (own or self._weights)
        contents.nested = self._load(self._nested, self._nested_maps(is_alone))
        contents.weights = dict.fromkeys(self._weights)
        return contents

    def _nested_maps(self, is_alone: bool = False) -> list[str]:
        """Choose the nested matrices, and the vectors that share a field or a cell with one.

        If there is no matrix and the file holds nothing else (``is_alone``), choose all vectors.
        """
        several = {
            k: x for k, x in self._nested.items() if x.size > 1 and not named_kind(k, x.shape)
        }
        places = {_without_indices(k) for k, x in several.items() if is_matrix(x.shape)}
        return [k for k in several if _without_indices(k) in places or (is_alone and not places)]

    def _load(self, values: dict[str, Value], names: Iterable[str] | None = None) -> dict[str, Any]:
        """Load the named values, or all, while there is room."""
        wanted, arrays = set(values if names is None else names), {}
        for name, value in values.items():
            if name not in wanted:
                self._contents.left_out.append(name)
            elif _bytes([value]) > self._bytes_left:
                self._contents.left_out.append(f"{name} (past the limit of {_LIMIT})")
            else:
                self._bytes_left -= _bytes([value])
                array = value.load()
                # MATLAB stacks maps along the last axis.
                arrays[name] = np.moveaxis(array, -1, 0) if array.ndim == 3 else array
        return arrays


def _is_plain_map(name: str, value: Value) -> bool:
    """Say whether an array beside matRad's beams is a map, not a vector or a dose cube."""
    shape = value.shape
    is_cube = named_kind(name, shape) or has_cube_shape(name, shape)
    return is_matrix(shape) and max(shape) <= MAX_SIDE and not is_cube


def _part_name(name: str, whole: Value, index: int, key: str) -> str:
    if whole.kind == "cell":
        return f"{name}{{{index + 1}}}"
    return f"{name}({index + 1}).{key}" if whole.size > 1 else f"{name}.{key}"


def _without_indices(name: str) -> str:
    return re.sub(r"[({]\d+[)}]", "", name)


def _bytes(values: Iterable[Value]) -> int:
    return 8 * sum(value.size for value in values)
