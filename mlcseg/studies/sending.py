"""Pickle a run for a worker, which has none of the user's classes and functions."""

import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import cloudpickle

from mlcseg.files.own_classes import own_classes
from mlcseg.studies.study import Task
from mlcseg_models.core.errors import InputError


def pickled(task: Task) -> bytes:
    """Pickle a run. The user's code is included if the worker could not import its module."""
    if not task.own_methods and not any(own_classes(task.problem)):
        return pickle.dumps(task)
    try:
        with ExitStack() as undo:
            for module in set(_modules_of(task)):
                is_new = module.__name__ not in cloudpickle.list_registry_pickle_by_value()
                if is_new and not _is_importable(module):
                    cloudpickle.register_pickle_by_value(module)
                    undo.callback(cloudpickle.unregister_pickle_by_value, module)
            data: bytes = cloudpickle.dumps(task)
    except Exception as error:
        raise InputError(
            f"a method, rule or problem of your own cannot be sent to a worker ({error}); "
            "define it in a module of its own, and keep only plain data in it"
        ) from error
    return data


def _modules_of(task: Task) -> Iterator[ModuleType]:
    parts: list[Any] = [base for kind in own_classes(task.problem) for base in kind.__mro__]
    parts += [
        part for method in task.own_methods for part in vars(method).values() if callable(part)
    ]
    for name in {getattr(part, "__module__", None) for part in parts}:
        if name in sys.modules and name != "__main__":
            yield sys.modules[name]


def _is_importable(module: ModuleType) -> bool:
    top = module.__name__.partition(".")[0]
    return any(finder.find_spec(top, None) for finder in sys.meta_path)
