"""Checks of single arguments."""

import math
import numbers

import numpy as np

from mlcseg_models.core.errors import InputError


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """Return ``value`` as an ``int`` between ``least`` and ``most``."""
    if (
        isinstance(value, int | np.integer | float | np.floating)
        and not isinstance(value, bool)
        and least <= value <= most
        and value == int(value)
    ):
        return int(value)
    raise InputError(f"{name} is {value!r}; give a whole number from {least} to {most:,}")


def non_negative_number(name: str, value: object, below: float = math.inf) -> float:
    """Return ``value`` as a plain number from 0 to less than ``below``; an ``int`` if whole."""
    if (
        isinstance(value, float | int | numbers.Real)
        and not isinstance(value, bool)
        and 0 <= float(value) < below
    ):
        return int(float(value)) if float(value).is_integer() else float(value)
    ceiling = "" if below == math.inf else f" and less than {below:g}"
    raise InputError(f"{name} is {value!r}; give a finite number that is at least 0{ceiling}")


def switch(name: str, value: object) -> bool:
    """Return ``value`` as a ``bool``. Text such as "no" would otherwise count as true."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} is {value!r}; give True or False")
