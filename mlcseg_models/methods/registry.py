"""A collection of methods that other packages can add to."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Generic, TypeVar

from mlcseg_models.core.errors import InputError
from mlcseg_models.methods.method import Method
from mlcseg_models.problems.kinds import OwnProblem, is_covered_by
from mlcseg_models.problems.problem import Problem, built_in_base

_Method = TypeVar("_Method", bound=Method)


class Registry(Generic[_Method]):
    """Methods by name and problem class, the highest priority first.

    Entry points in ``group`` name further methods; they are loaded on the first look-up.
    """

    def __init__(self, kind: type[_Method], group: str) -> None:
        self._kind = kind
        self._unread_group: str | None = group
        self._methods: list[_Method] = []
        self._built_in: list[_Method] = []
        self._by_class: dict[type, list[list[_Method]]] = {}
        self._by_name: dict[tuple[str, type], _Method | None] = {}
        self._indexed: object = None  # the list of methods from which the two caches were filled

    def add_built_in(self, methods: Iterable[_Method], preference: Sequence[str]) -> None:
        """Add methods in the order of these names; those that are not named go last."""
        rank = {name: k for k, name in enumerate(preference)}
        self._built_in += sorted(methods, key=lambda method: rank.get(method.name, len(rank)))
        self._methods = sorted(self._built_in, key=lambda entry: -entry.priority)

    def own(self) -> list[_Method]:
        """List the methods that users and plug-ins have added."""
        built_in = set(map(id, self._built_in))
        return [method for method in self if id(method) not in built_in]

    def add(self, method: _Method, *, replace: bool = False) -> None:
        if not isinstance(method, self._kind):
            raise InputError(f"{method!r} is no {self._kind.__name__}; pass an instance of one")
        key = method.name, method.problem
        others = [old for old in self._methods if (old.name, old.problem) != key]
        if len(others) < len(self._methods) and not replace and method not in self._methods:
            raise InputError(
                f"{method.name!r} is already registered for {method.problem.__name__}; "
                "choose another name or pass replace=True"
            )
        self._methods = sorted([*others, method], key=lambda entry: -entry.priority)

    def tiers(self, kind: type[Problem]) -> list[list[_Method]]:
        """Group the methods for a class: those declared for it, and then for each base class."""
        if self._unread_group or self._indexed is not self._methods:
            self._start_index()
        if (tiers := self._by_class.get(kind)) is None:
            suitable = [one for one in self if is_covered_by(kind, one.problem)]
            # A method for all problems ranks with the methods for the built-in class.
            for_all = {Problem: built_in_base(kind)}
            tiers = self._by_class[kind] = [
                [one for one in suitable if for_all.get(one.problem, one.problem) is base]
                for base in (*kind.__mro__, OwnProblem)
            ]
        return tiers

    def for_class(self, kind: type[Problem]) -> Iterator[_Method]:
        return chain.from_iterable(self.tiers(kind))

    def named(self, name: str, kind: type[Problem]) -> _Method | None:
        """Return the method of this name, for this class of problem if there are several."""
        if self._unread_group or self._indexed is not self._methods:
            self._start_index()
        if (name, kind) not in self._by_name:
            matches = (one for one in chain(self.for_class(kind), self) if one.name == name)
            self._by_name[name, kind] = next(matches, None)
        return self._by_name[name, kind]

    def _start_index(self) -> None:
        iter(self)  # loads the entry points
        self._indexed, self._by_class, self._by_name = self._methods, {}, {}

    def __iter__(self) -> Iterator[_Method]:
        if self._unread_group is not None:
            group, self._unread_group = self._unread_group, None
            self._load_entry_points(group)
        return iter(self._methods)

    def _load_entry_points(self, group: str) -> None:
        from importlib.metadata import entry_points

        for entry_point in entry_points(group=group):
            try:
                self.add(entry_point.load())
            except Exception as error:  # one broken plug-in must not disable the rest
                message = f"the plug-in {entry_point.value} was not loaded: {error}"
                warnings.warn(message, stacklevel=2)
