"""Store the arguments of users' rules and problems as plain data, and restore them.

JSON has no tuples, sets or arrays, so each of those becomes an object with a ``type``
(docs/files.md). A class that a file names is looked up among the registered classes, so reading a
file never imports anything.
"""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import Any

import numpy as np

from mlcseg_models.core.arguments import arguments_of, constructed, is_built_in
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan, Segment

_CLASSES: dict[str, type] = {"Plan": Plan, "Segment": Segment}
_COLLECTIONS: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}


class Recorded:
    """The base of the classes that are saved as their name and their constructor's arguments."""


def add_class(kind: type, *, replace: bool = False) -> None:
    """Register a class by name. Running its definition again needs no ``replace``."""
    old = _CLASSES.get(kind.__name__, kind)
    if old is not kind and is_built_in(old):
        raise InputError(f"{kind.__name__} names a class of mlcseg; give yours another name")
    if (old.__module__, old.__qualname__) != (kind.__module__, kind.__qualname__) and not replace:
        raise InputError(
            f"another class is already registered as {kind.__name__}; "
            "choose another name or pass replace=True"
        )
    _CLASSES[kind.__name__] = kind


@contextmanager
def known_classes(kinds: Iterable[type]) -> Iterator[None]:
    """Register these classes for the duration of a ``with`` block."""
    before = dict(_CLASSES)
    try:
        for kind in kinds:
            add_class(kind, replace=True)
        yield
    finally:
        _CLASSES.clear()
        _CLASSES.update(before)


def class_named(name: object, base: type, what: str) -> Any:
    """Return the registered subclass of ``base`` with this name. Errors call it a ``what``."""
    kind = _CLASSES.get(name) if isinstance(name, str) else None
    if kind is None or not issubclass(kind, base):
        raise InputError(
            f"unknown {what} {name!r}; if it is a class of your own, define or import it in "
            f"Python and call mlcseg.register({name}) first"
        )
    return kind


def encoded_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _encoded(value) for name, value in arguments.items()}


def decoded_arguments(arguments: Any) -> dict[str, Any]:
    try:
        return {name: _decoded(value) for name, value in arguments.items()}
    except InputError:
        raise
    except (AttributeError, ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"the arguments are malformed ({error!r}); save the file again") from None


def restored(kind: type, arguments: Any) -> Any:
    """Construct a class from its encoded arguments."""
    decoded = decoded_arguments(arguments)
    try:
        return constructed(kind, decoded)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(
            f"{kind.__name__} cannot be rebuilt ({error}); check its arguments"
        ) from None


def _encoded(value: Any) -> Any:
    """Return a value as plain data. One that has none, such as a function, becomes a digest."""
    value = value.item() if isinstance(value, np.generic) else value
    kind = type(value)
    if kind is float and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or kind in (bool, int, float, str):
        return value
    if kind is list:
        return [_encoded(item) for item in value]
    if kind in _COLLECTIONS.values():
        items = [_encoded(item) for item in value]
        return {"type": kind.__name__, "value": items if kind is tuple else sorted(items, key=repr)}
    if kind is dict:
        pairs = [[_encoded(key), _encoded(item)] for key, item in value.items()]
        return {"type": "dict", "value": pairs}
    if kind is range:
        return {"type": "range", "value": [value.start, value.stop, value.step]}
    if kind is Fraction:
        return {"type": "fraction", "value": [value.numerator, value.denominator]}
    if kind is np.ndarray and value.dtype.kind in "biuf":
        layout = {"dtype": value.dtype.name, "shape": list(value.shape)}
        return {"type": "array", "value": _encoded(value.ravel().tolist())} | layout
    if isinstance(value, Recorded | Plan | Segment):
        arguments = encoded_arguments(arguments_of(value))
        return {"type": "object", "class": kind.__name__, "value": arguments}
    return {"type": "opaque", "class": kind.__name__, "value": _digest(value)}


def opaque_classes(data: Any) -> Iterator[str]:
    """Name the classes of the values in encoded data that cannot be restored."""
    if isinstance(data, dict) and data.get("type") == "opaque" and "class" in data:
        yield data["class"]
    elif isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            yield from opaque_classes(item)


def _decoded(data: Any) -> Any:
    if isinstance(data, list):
        return [_decoded(item) for item in data]
    if not isinstance(data, dict):
        return data
    kind, value = data["type"], data["value"]
    if kind == "object":
        return restored(class_named(data["class"], object, "class"), value)
    if kind == "array":
        if np.dtype(data["dtype"]).kind not in "biuf":
            raise ValueError("an array must hold numbers")
        return np.array(_decoded(value), data["dtype"]).reshape(data["shape"])
    if kind in ("range", "fraction"):
        return (range if kind == "range" else Fraction)(*map(int, value))
    return {**_COLLECTIONS, "dict": dict, "float": float}[kind](_decoded(value))


def _digest(value: Any) -> str:
    """Hash a value's content, or its ``repr`` if it cannot be pickled."""
    import cloudpickle

    content = repr(value).encode()
    with suppress(Exception):
        content = cloudpickle.dumps(value)
    return hashlib.sha256(content).hexdigest()[:16]
