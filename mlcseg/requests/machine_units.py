"""Flags in monitor units and millimetres, which each map converts to its own units."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlcseg.core.fluence_map import FluenceMap, level_size
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_RATE, MIN_RATE
from mlcseg_models.core.validation import positive_number

STANDS_FOR = {"min_mu": "min_weight", "mu_per_minute": "dose_rate", "mm_per_second": "leaf_speed"}
_OWN_UNITS = {
    "min_weight": "in the map's units",
    "dose_rate": "in the map's units per second",
    "leaf_speed": "in columns per second",
}
_DIGITS = 12  # 3 MU at 0.3 MU a level must be 10 levels, and not a hair more


def spelt(flag: str) -> str:
    return f"--{flag.replace('_', '-')}"


def require_one_form(given: dict[str, Any], needs_rates: bool) -> None:
    """Refuse a quantity that is given twice, and a rate that is needed but not given."""
    for flag, name in STANDS_FOR.items():
        if flag in given and name in given:
            raise InputError(f"{spelt(name)} and {spelt(flag)} say the same thing; give only one")
        if flag in given:
            positive_number(spelt(flag), given[flag], MIN_RATE, MAX_RATE)
        elif needs_rates and name != "min_weight" and name not in given:
            raise InputError(f"give {spelt(name)}, {_OWN_UNITS[name]}, or {spelt(flag)}")


def in_map_units(given: dict[str, Any], source: FluenceMap, a: NDArray[Any]) -> dict[str, Any]:
    """Replace these flags by the arguments that they stand for. ``a`` is the map to be solved."""
    arguments = {name: value for name, value in given.items() if name not in STANDS_FOR}
    for flag, name in STANDS_FOR.items():
        if flag in given:
            arguments[name] = float(f"{given[flag] / _one_map_unit(flag, source, a):.{_DIGITS}g}")
    return arguments


def _one_map_unit(flag: str, source: FluenceMap, a: NDArray[Any]) -> float:
    """Return the flag's value that makes its argument 1."""
    geometry, name = source.geometry, STANDS_FOR[flag]
    remedy = f"give {spelt(name)} {_OWN_UNITS[name]}, or take the map from a DICOM plan"
    if flag == "mm_per_second":
        if geometry is None:
            raise InputError(f"the map has no geometry, which {spelt(flag)} needs; {remedy}")
        return float(np.diff(geometry.column_edges).max())  # so that no leaf is ever too fast
    if geometry is None or geometry.unit != "MU":
        raise InputError(f"the map is not in monitor units, which {spelt(flag)} needs; {remedy}")
    return level_size(source, a) * (60 if flag == "mu_per_minute" else 1)
