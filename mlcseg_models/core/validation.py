"""Checks of single arguments."""

import math
import numbers

import numpy as np

from mlcseg_models.core.errors import InputError

# These are tuples because a union is rebuilt in each call, which would slow the quickest solves.
_NUMBER, _SWITCH = (int, float, np.integer, np.floating), (bool, np.bool_)
_REAL = float, int, numbers.Real


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """Return ``value`` as an ``int`` between ``least`` and ``most``."""
    if (
        isinstance(value, _NUMBER)
        and not isinstance(value, bool)
        and least <= value <= most
        and value == int(value)
    ):
        return int(value)
    raise InputError(f"{name} is {value!r}; give an integer from {least} to {most:,}")


def non_negative_number(name: str, value: object, below: float = math.inf) -> float:
    """Return ``value`` as a number from 0 to less than ``below``; an ``int`` if it is integral."""
    if 0 <= (x := _as_float(value)) < below:
        return int(x) if x.is_integer() else x
    ceiling = "" if below == math.inf else f" and less than {below:g}"
    raise InputError(f"{name} is {value!r}; give a finite number that is at least 0{ceiling}")


def positive_number(name: str, value: object, least: float, most: float) -> float:
    """Return ``value`` as a number from ``least`` to ``most``; an ``int`` if it is integral."""
    if least <= (x := _as_float(value)) <= most:
        return int(x) if x.is_integer() else x
    raise InputError(f"{name} is {value!r}; give a positive number, from {least:g} to {most:g}")


def switch(name: str, value: object) -> bool:
    """Return ``value`` as a ``bool``. Text such as "no" would otherwise count as true."""
    if isinstance(value, _SWITCH):
        return bool(value)
    raise InputError(f"{name} is {value!r}; give True or False")


def _as_float(value: object) -> float:
    """Return NaN, which fails every comparison, for what is no number or is too large a one."""
    try:
        return float(value) if isinstance(value, _REAL) and type(value) is not bool else math.nan
    except OverflowError:
        return math.nan
