"""Maps from the arrays that a file holds by name."""

from collections.abc import Iterable
from typing import Any

from mlcseg.core.fluence_map import FluenceMap, Source, checked_values, notice
from mlcseg_models.core.errors import InputError


def named_maps(arrays: Iterable[tuple[str, Any]], source: Source) -> list[FluenceMap]:
    """Make a map of each array, or of each layer of a stack. A lone one takes the file's name."""
    found = []
    for name, array in arrays:
        if getattr(array, "ndim", 2) == 3:
            found += [(f"{name}_{k}".lstrip("_"), layer) for k, layer in enumerate(array, start=1)]
        else:
            found.append((name, array))
    if len(matrices := [one for one in found if getattr(one[1], "size", 2) > 1]) not in (
        0,
        len(found),
    ):
        notice(f"{source.label}: single numbers beside its matrices were left out")
        found = matrices
    if not found:
        raise InputError(f"{source.label} holds no matrix of numbers; save the map as one")
    return [
        FluenceMap(
            source.stem if len(found) == 1 else f"{source.stem}_{name}",
            checked_values(array, f"{source.label}, {name}" if name else source.label),
        )
        for name, array in found
    ]
