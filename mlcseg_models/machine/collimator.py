"""The rules that a machine puts on its leaves."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

from mlcseg_models.core.arguments import arguments_of
from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.display import brief, facts_table, own_summary, panel, paragraph
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.core.records import Recorded, add_class, class_named, encoded_arguments, restored
from mlcseg_models.machine.rule import BuiltInRule, Rule, name_of
from mlcseg_models.machine.rules.collision import Collision
from mlcseg_models.machine.rules.connected import Connected
from mlcseg_models.machine.rules.dual_layer import DualLayer
from mlcseg_models.machine.rules.max_leaf_distance import MaxLeafDistance
from mlcseg_models.machine.rules.min_field import MinField
from mlcseg_models.machine.rules.min_opening import MinOpening
from mlcseg_models.machine.rules.min_weight import MinWeight
from mlcseg_models.machine.rules.one_way import OneWay
from mlcseg_models.machine.rules.overtravel import Overtravel
from mlcseg_models.machine.rules.rotation import Rotation
from mlcseg_models.machine.rules.tongue_and_groove import TongueAndGroove


def _keyword_of(rule: type[BuiltInRule]) -> Any:
    return field(default=False if rule.value_type is bool else None, metadata={"rule": rule})


@dataclass(frozen=True, kw_only=True, repr=False)
class Collimator(Recorded):
    """A multileaf collimator, described by the rules that its segments must obey.

    Each row of the map has a left and a right leaf, and is open in the columns
    ``left[i] <= j < right[i]``. Without rules, each pair of leaves moves freely. Give each rule by
    keyword, as in ``Collimator(collision=True, min_opening=2)``. The leaves of a closed row meet at
    some position, and the rules apply to that position too.

    Attributes:
        collision: if true, no leaf may pass the opposite leaf of a neighbouring row.
        max_leaf_distance: the greatest distance, in columns, between any two left leaves and
            between any two right leaves.
        tongue_and_groove: if true, a bixel may be open only while the bixels above and below it are
            open, unless their target is smaller than its own. This avoids underdosage in the strip
            between two rows.
        one_way: if true, leaves may move only to the right from one segment to the next.
        min_opening: the least width, in columns, of the opening of a row that is not closed.
        overtravel: a pair ``(max_left, min_right)`` that limits how far leaves travel. Every row
            must have ``left <= max_left`` and ``right >= min_right``.
        min_field: a triple ``(w, h, f)`` that keeps segments large. The open area and the closed
            area must each be a union of blocks of w columns by h rows. Neighbouring open rows must
            share w columns, and some f consecutive rows must be open.
        connected: if true, the open bixels of a segment must form one area. Bixels that touch only
            at a corner are not connected.
        rotation: if true, the collimator can turn by 90°. A segment may then open an interval of
            each column instead of each row.
        dual_layer: if true, there are two crossed layers of leaves, and a bixel is open where both
            layers are.
        min_weight: the least weight of a segment, in the units of the map.
        custom: rules of your own, each an instance of a subclass of ``Rule``.
    """

    collision: bool = _keyword_of(Collision)
    max_leaf_distance: int | None = _keyword_of(MaxLeafDistance)
    tongue_and_groove: bool = _keyword_of(TongueAndGroove)
    one_way: bool = _keyword_of(OneWay)
    min_opening: int | None = _keyword_of(MinOpening)
    overtravel: tuple[int, int] | None = _keyword_of(Overtravel)
    min_field: tuple[int, int, int] | None = _keyword_of(MinField)
    connected: bool = _keyword_of(Connected)
    rotation: bool = _keyword_of(Rotation)
    dual_layer: bool = _keyword_of(DualLayer)
    min_weight: float | None = _keyword_of(MinWeight)
    custom: Sequence[Rule] = ()

    def __new__(cls, *unnamed: Any, **rules: Any) -> Self:
        if unnamed:
            raise InputError("name each rule, as in Collimator(collision=True)")
        for name in rules:
            if name not in cls.__dataclass_fields__:
                raise unknown_name("rule", name, cls.__dataclass_fields__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        values = vars(self)
        for keyword, rule in BUILT_IN_RULES.items():
            if values[keyword] is not None or rule.value_type is bool:
                values[keyword] = rule.checked(values[keyword])
        values["custom"] = () if self.custom == () else _custom_rules(self.custom)

    @cached_property
    def rules(self) -> frozenset[str]:
        """The names of the rules in force. A rule of your own has the name of its class."""
        return frozenset([*self._given.keys() - {"custom"}, *map(name_of, self.custom)])

    def to_dict(self) -> dict[str, Any]:
        """Return the rules in force as plain data; ``Collimator(**data)`` restores them."""
        data = {name: list(x) if isinstance(x, tuple) else x for name, x in self._given.items()}
        if self.custom:
            data["custom"] = [
                {"rule": name_of(rule), "arguments": encoded_arguments(arguments_of(rule))}
                for rule in self.custom
            ]
        return data

    @cached_property
    def _given(self) -> dict[str, Any]:
        return {
            one.name: value
            for one in fields(self)
            if (value := getattr(self, one.name)) is not one.default
        }

    def __repr__(self) -> str:
        given = self._given | ({"custom": list(self.custom)} if self.custom else {})
        return f"{type(self).__name__}({', '.join(f'{k}={x!r}' for k, x in given.items())})"

    def _repr_html_(self) -> str:
        return panel(type(self).__name__, rules_as_html(self))


BUILT_IN_RULES: dict[str, type[BuiltInRule]] = {
    one.name: one.metadata["rule"] for one in fields(Collimator) if one.metadata
}
add_class(Collimator)

# ``__new__`` only improves the errors; help and editors should see the fields.
_parameters = list(inspect.signature(Collimator.__init__).parameters.values())[1:]
Collimator.__signature__ = inspect.Signature(_parameters)  # type: ignore[attr-defined]


def rules_in_force(collimator: Collimator, a: Matrix) -> list[Rule]:
    """Return the built-in rules, applied to this map, and then the custom ones."""
    built_in = (
        BUILT_IN_RULES[keyword](value, a)
        for keyword, value in collimator._given.items()
        if keyword in BUILT_IN_RULES
    )
    return [*built_in, *collimator.custom]


def require_rules_fit(collimator: Collimator, a: Matrix) -> None:
    """Refuse rules that contradict the size of the field."""
    for keyword, value in collimator._given.items():
        if (rule := BUILT_IN_RULES.get(keyword)) and rule.value_type is not bool:
            rule(value, a).require_fit()


def rules_as_html(collimator: Collimator) -> str:
    """Return each rule in force with its meaning, for a notebook."""
    meanings = [
        (
            keyword if value is True else f"{keyword}={brief(value)}",
            BUILT_IN_RULES[keyword].meaning(value) if keyword in BUILT_IN_RULES else "",
        )
        for keyword, value in collimator._given.items()
        if keyword != "custom"
    ]
    for rule in collimator.custom:
        arguments = ", ".join(f"{name}={brief(x)}" for name, x in arguments_of(rule).items())
        meaning = own_summary(type(rule)) or "A rule of your own, defined by its method allows."
        meanings.append((f"{name_of(rule)}({arguments})", meaning))
    return facts_table(meanings) or paragraph("There are no rules: each leaf pair moves freely.")


def _custom_rules(given: Any) -> tuple[Rule, ...]:
    listed = (
        given if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]
    )
    return () if given is None else tuple(map(_custom_rule, listed))


def _custom_rule(rule: Any) -> Rule:
    if isinstance(rule, Mapping) and "rule" in rule:
        rule = restored(class_named(rule["rule"], Rule, "rule"), rule.get("arguments", {}))
    if isinstance(rule, type) and issubclass(rule, Rule):
        raise InputError(f"custom holds the class {rule.__name__}; give {rule.__name__}(...)")
    if not isinstance(rule, Rule):
        raise InputError(f"custom holds {rule!r}; give instances of a subclass of mlcseg.Rule")
    if type(rule).allows is Rule.allows:
        raise InputError(f"{name_of(rule)} lacks allows(segment); define it to state the rule")
    if name_of(rule) in Collimator.__dataclass_fields__:
        raise InputError(f"{name_of(rule)} names a built-in rule; give your class another name")
    return rule
