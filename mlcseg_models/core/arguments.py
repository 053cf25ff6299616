"""Recover the constructor's arguments from an instance of a user's rule or problem.

Equality, saving and a study's hashes are all derived from these arguments.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter
from typing import Any

import numpy as np

_COLLECTORS = Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD
_NOT_KEPT = "_arguments_not_kept"


def is_built_in(kind: Any) -> bool:
    """Say whether a class or a function belongs to this library."""
    return str(kind.__module__).startswith("mlcseg_models.")


def follow_arguments(kind: type) -> None:
    """Make a new subclass remember its arguments, and keep the equality that it inherits."""
    for name in ("__eq__", "__hash__"):  # or @dataclass would add its own, which fail on arrays
        setattr(kind, name, getattr(kind, name))
    if constructor := vars(kind).get("__init__"):
        kind.__init__ = _remembering(constructor)  # type: ignore[misc]


def signature_of(kind: type) -> inspect.Signature:
    """Return the constructor's parameters.

    If the constructor has ``*args`` or ``**kwargs``, they are replaced by the parameters of the
    base classes to which it passes them on.
    """
    named: dict[str, Parameter] = {}
    passed_on = set(_COLLECTORS)
    for base in kind.__mro__[:-1]:
        if passed_on and (constructor := vars(base).get("__init__")):
            own = list(inspect.signature(constructor).parameters.values())[1:]
            for one in own:
                if one.kind < Parameter.VAR_POSITIONAL and Parameter.VAR_POSITIONAL in passed_on:
                    named.setdefault(one.name, one)
                elif one.kind not in _COLLECTORS and Parameter.VAR_KEYWORD in passed_on:
                    named.setdefault(one.name, one.replace(kind=Parameter.KEYWORD_ONLY))
            passed_on &= {one.kind for one in own}
    ordered = sorted(named.values(), key=lambda one: one.kind)
    return inspect.Signature([one.replace(default=None) for one in ordered])


def arguments_of(instance: object) -> dict[str, Any]:
    """Return each argument: its attribute of the same name, or else the value that was passed."""
    kind, not_kept = type(instance), vars(instance).get(_NOT_KEPT, {})
    own = inspect.signature(kind.__init__).parameters
    kept = {
        name: getattr(instance, name)
        for name in signature_of(kind).parameters
        if name in own and hasattr(instance, name)
    }
    return {**kept, **not_kept}


def constructed(kind: type, arguments: Mapping[str, Any]) -> Any:
    """Call a class with arguments as ``arguments_of`` returns them."""
    parameters, rest = signature_of(kind).parameters, dict(arguments)
    unnamed = []
    for name, parameter in parameters.items():
        if name not in rest or parameter.kind > Parameter.VAR_POSITIONAL:
            break
        unnamed.append(rest.pop(name))
    return kind(*unnamed, **rest)


def are_same(first: Any, second: Any) -> bool:
    """Compare two arguments, which may be or hold arrays."""
    if first is second:
        return True
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(are_same(first[k], second[k]) for k in first)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(are_same, first, second))
    if hasattr(first, "shape") or hasattr(second, "shape"):
        dense = (x.toarray() if hasattr(x, "toarray") else x for x in (first, second))
        return np.array_equal(next(dense), next(dense))
    return bool(first == second)


def _remembering(constructor: Callable[..., None]) -> Callable[..., None]:
    @wraps(constructor)
    def construct(self: Any, *unnamed: Any, **named: Any) -> None:
        constructor(self, *unnamed, **named)
        _remember_arguments(self, constructor, unnamed, named)

    return construct


def _remember_arguments(
    instance: object, constructor: Any, unnamed: tuple[Any, ...], named: Mapping[str, Any]
) -> None:
    """Store the arguments that the instance does not keep in attributes of the same names."""
    if inspect.unwrap(type(instance).__init__) is not inspect.unwrap(constructor):
        return  # this is the constructor of a base class
    own = inspect.signature(constructor).parameters
    given = dict(zip(signature_of(type(instance)).parameters, unnamed, strict=False)) | dict(named)
    vars(instance)[_NOT_KEPT] = {
        name: value
        for name, value in given.items()
        if name not in own or not hasattr(instance, name)
    }
