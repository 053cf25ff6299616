"""The error for bad input, and the checks of single arguments that raise it."""

import difflib
import math
import numbers
from collections.abc import Iterable

import numpy as np


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class PlanError(ValueError):
    """A plan that misses its target, breaks a rule, or is not what its result claims."""


def unknown_name(
    kind: str, name: object, known: Iterable[str], also: Iterable[str] = ()
) -> InputError:
    """Make the error for a misspelt name: it offers the nearest name, or else lists ``known``."""
    names = sorted(set(known))
    by_lower_case = {known_name.lower(): known_name for known_name in [*also, *names]}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        remedy = f"did you mean {by_lower_case[nearest[0]]!r}?"
    elif not names:
        remedy = "there are none, so leave it out"
    else:
        remedy = "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return InputError(f"unknown {kind} {name!r}; {remedy}")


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
