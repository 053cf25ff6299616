"""Functions that are imported on first use, since Pyomo and Numba are slow to import."""

import importlib
from collections.abc import Callable
from functools import cached_property
from typing import Any


class Deferred:
    """A function whose module is imported on first use, so that listing methods is cheap.

    If it imports more only when a problem needs that, ``prepare(problem)`` does so beforehand.
    """

    def __init__(self, module: str, name: str, prepare: "Deferred | None" = None) -> None:
        self.module = module
        self.name = name
        self.prepare = prepare

    @cached_property
    def function(self) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(importlib.import_module(self.module), self.name)
        return function

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)


def functions_in(package: str) -> Callable[..., Deferred]:
    """Return ``function(module, name="solve")``, for a package to name its own functions."""

    def function(module: str, name: str = "solve", prepare: Deferred | None = None) -> Deferred:
        return Deferred(f"{package}.{module}", name, prepare)

    return function


def loaded(function: Callable[..., Any]) -> Callable[..., Any]:
    """Import a deferred function now, before any clock starts."""
    return function.function if isinstance(function, Deferred) else function
