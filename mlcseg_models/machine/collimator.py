"""The rules that a machine puts on its leaves."""

import inspect
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.validation import switch, whole_number


@dataclass(frozen=True, kw_only=True, repr=False)
class Collimator:
    """A multileaf collimator. By default each leaf pair moves freely.

    Row ``i`` of a segment is open on ``left[i] <= j < right[i]``. A closed row keeps the place
    where its leaves meet, and that place obeys the rules too.

    Attributes:
        collision: no leaf passes the opposite leaf of a neighbouring row.
        max_leaf_distance: any two leaves of one bank are at most this many columns apart.
        tongue_and_groove: of two vertical neighbours, the bixel with the smaller or equal
            target is open only while the other is.
        one_way: from one segment to the next, no leaf moves left.
        min_opening: each row is closed or at least this many columns wide.
        overtravel: ``(max_left, min_right)``; ``left <= max_left`` and ``right >= min_right``.
        min_field: ``(w, h, f)``. Open and closed areas are unions of blocks of w columns by h
            rows; neighbouring open rows share w columns; some f consecutive rows are open.
        connected: the open bixels form one area; touching at a corner is not enough.
        rotation: the head can turn by 90°, so that a segment opens an interval of each column.
        dual_layer: two crossed layers of leaves; a bixel is open where both are.
    """

    collision: bool = False
    max_leaf_distance: int | None = None
    tongue_and_groove: bool = False
    one_way: bool = False
    min_opening: int | None = None
    overtravel: tuple[int, int] | None = None
    min_field: tuple[int, int, int] | None = None
    connected: bool = False
    rotation: bool = False
    dual_layer: bool = False

    def __new__(cls, *unnamed: Any, **rules: Any) -> Self:
        if unnamed:
            raise InputError("name each rule, as in Collimator(collision=True)")
        for name in rules:
            if name not in cls.__dataclass_fields__:
                raise unknown_name("rule", name, cls.__dataclass_fields__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        values = vars(self)
        for name in (
            "collision",
            "tongue_and_groove",
            "one_way",
            "connected",
            "rotation",
            "dual_layer",
        ):
            values[name] = switch(name, values[name])
        for name, least in (("max_leaf_distance", 0), ("min_opening", 1)):
            if values[name] is not None:
                values[name] = whole_number(name, values[name], least, MAX_ENTRY)
        if self.overtravel is not None:
            values["overtravel"] = _overtravel(self.overtravel)
        if self.min_field is not None:
            values["min_field"] = _min_field(self.min_field)

    @cached_property
    def rules(self) -> frozenset[str]:
        """The names of the rules in force."""
        return frozenset(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """Return the rules in force as plain data; ``Collimator(**data)`` restores them."""
        return {
            field.name: list(value) if isinstance(value, tuple) else value
            for field in fields(self)
            if (value := getattr(self, field.name)) is not field.default
        }

    def __repr__(self) -> str:
        rules = ", ".join(f"{name}={getattr(self, name)!r}" for name in self.to_dict())
        return f"{type(self).__name__}({rules})"


# ``__new__`` only improves the errors; help and editors should see the fields.
_parameters = list(inspect.signature(Collimator.__init__).parameters.values())[1:]
Collimator.__signature__ = inspect.Signature(_parameters)  # type: ignore[attr-defined]


def require_rules_fit(collimator: Collimator, rows: int, columns: int) -> None:
    """Refuse rules that contradict the size of the field."""
    if (least := collimator.min_field) is not None and (least[0] > columns or least[2] > rows):
        raise InputError(
            f"min_field needs {least[2]} rows and {least[0]} columns but the map is "
            f"{rows}×{columns}; lower it or pad the map with zeros"
        )
    if collimator.min_opening is not None and collimator.min_opening > columns:
        raise InputError(
            f"min_opening is {collimator.min_opening} but the map has {columns} columns, so no "
            "row could open; lower it or pad the map with zeros"
        )
    if collimator.overtravel is not None and collimator.overtravel[1] > columns:
        raise InputError(
            f"overtravel asks for right >= {collimator.overtravel[1]} but the map has {columns} "
            "columns; lower min_right or pad the map with zeros"
        )


def _overtravel(value: Any) -> tuple[int, int]:
    try:
        max_left, min_right = value
    except (TypeError, ValueError):
        raise InputError(f"overtravel is {value!r}; give a pair (max_left, min_right)") from None
    return (
        whole_number("overtravel's max_left", max_left, 0, MAX_ENTRY),
        whole_number("overtravel's min_right", min_right, 0, MAX_ENTRY),
    )


def _min_field(value: Any) -> tuple[int, int, int]:
    try:
        w, h, f = value
    except (TypeError, ValueError):
        raise InputError(f"min_field is {value!r}; give three numbers (w, h, f)") from None
    h = whole_number("min_field's h", h, 1, MAX_ENTRY)
    return (
        whole_number("min_field's w", w, 1, MAX_ENTRY),
        h,
        whole_number("min_field's f, the total height,", f, h, MAX_ENTRY),
    )
