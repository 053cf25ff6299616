"""The errors for bad input and for a bad plan."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Raised for input that cannot be used, such as a negative entry or an unknown name.

    The message names the cause and the remedy.
    """


class PlanError(ValueError):
    """Raised when a plan fails verification.

    The plan delivers the wrong dose, breaks a rule, or does not have the values that its result
    states. The message names the first fault.
    """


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
