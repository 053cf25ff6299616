"""A rule on segments: one of your own, or one that is a keyword of ``Collimator``."""

import re
from collections.abc import Iterable
from typing import Any, ClassVar

from mlcseg_models.core.arguments import are_same, arguments_of, follow_arguments, is_built_in
from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Segment
from mlcseg_models.core.records import Recorded
from mlcseg_models.core.validation import switch


class Rule(Recorded):
    """The base class for a rule of your own: a condition that every segment must meet.

    Define ``allows`` in a subclass, and pass an instance in ``Collimator(custom=[...])``. Keep each
    argument of the constructor in an attribute of the same name, as a dataclass does, because rules
    are compared and saved by their arguments. A notebook shows the first paragraph of your class's
    docstring as the meaning of the rule.
    """

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if not is_built_in(cls):
            follow_arguments(cls)

    def allows(self, segment: Segment) -> bool:
        """Return whether a segment obeys the rule. The verifier calls this for every segment."""
        raise NotImplementedError

    def constraints(self, slot: Any) -> Iterable[Any]:
        """Yield linear Pyomo relations that hold for exactly the segments that ``allows`` accepts.

        This method is optional, but only tiny maps can be solved without it. Write the relations
        for a segment that the plan uses; they are switched off for a slot that stays unused.

        Args:
            slot: a Pyomo block that stands for one segment. It has ``is_open[i, j]``, which is 1
                where a bixel is open, the leaf positions ``left[i]`` and ``right[i]``, and
                ``weight``. You may add variables to it.
        """
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return are_same(arguments_of(self), arguments_of(other))

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in arguments_of(self).items())
        return f"{type(self).__name__}({arguments})"


class BuiltInRule(Rule):
    """A rule that is a keyword of ``Collimator`` and a flag, applied to one map.

    Its ``constraints`` may also use ``slot.L[i, j]`` and ``slot.R[i, j]``, which are 1 if the left
    and the right leaf of row i stand at or before position j. ``slot.previous`` is a dict with the
    variables of the slot before, or ``None``.

    Attributes:
        keyword: its name in ``Collimator``. The flag is the same name with hyphens.
        help: a sentence that states the rule, for ``--help`` and for notebooks.
        value_type: ``bool`` for a switch, or else the type of the value.
        metavar: the words that stand for the rule's values in ``help``, separated by spaces.
        component: if set, ``constraints`` yields ``(index, relation)`` pairs that also hold in an
            unused slot, and the model collects them in a constraint of this name.
    """

    keyword: ClassVar[str]
    help: ClassVar[str]
    value_type: ClassVar[Any] = bool
    metavar: ClassVar[str | None] = None
    component: ClassVar[str | None] = None

    def __init__(self, value: Any, a: Matrix) -> None:
        self.value, self.a = value, a

    @classmethod
    def checked(cls, value: Any) -> Any:
        """Return the user's value in its plain form, or raise ``InputError``."""
        return switch(cls.keyword, value)

    @classmethod
    def meaning(cls, value: Any) -> str:
        """Return the help text, with the rule's values in place of the words of ``metavar``."""
        text, values = cls.help, value if isinstance(value, tuple) else [value]
        for word, number in zip((cls.metavar or "").split(), values, strict=False):
            text = re.sub(rf"\b{word}\b", str(number), text)
        return re.sub(r"\b(1 (?:column|(?:consecutive )?row))s", r"\1", text)

    def require_fit(self) -> None:
        """Raise ``InputError`` if the rule contradicts the size of the map."""

    def __repr__(self) -> str:
        return self.keyword if self.value is True else f"{self.keyword}={self.value}"


def name_of(rule: Rule) -> str:
    """Return the name under which a method lists a rule."""
    return rule.keyword if isinstance(rule, BuiltInRule) else type(rule).__name__


def has_constraints(rule: Rule) -> bool:
    return type(rule).constraints is not Rule.constraints


def obeys(segment: Segment, rule: Rule) -> bool:
    """Call ``allows``, and refuse an answer such as ``None`` or an array, which is a mistake."""
    verdict: Any = rule.allows(segment)
    if verdict is True or verdict is False:
        return verdict
    if verdict is None or getattr(verdict, "size", 2 if isinstance(verdict, Iterable) else 1) != 1:
        raise InputError(f"{name_of(rule)}.allows returned {verdict!r:.60}; return True or False")
    return bool(verdict)
