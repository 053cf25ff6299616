"""The header of a list of beamlets: which column holds what, and in which unit."""

import re
from typing import NamedTuple

from mlcseg.files.tables.cells import BEAM_WORDS, is_numeric

_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "мм": 1.0, "см": 10.0, "inch": 25.4}
_UNIT = "|".join(_MILLIMETRES)
_OF = r"(?:beamlet|bixel|ray|pos(?:ition)?|coord(?:inate)?|cent(?:er|re)|bev|iso)*"
_COUNT = r"(?:index|idx|id|number|num|no|nr|name)?"
_ROLES = {  # a column's name in lower case, without brackets, spaces or punctuation
    **{axis: rf"{_OF}{axis}{_OF}(?:in)?(?P<unit>{_UNIT})?" for axis in "xyz"},
    "column": rf"col(?:umn)?{_COUNT}|j|ix|x(?:index|idx)|spalte|colonne",
    "row": rf"(?:row|leaf|leafpair){_COUNT}|i|iy|y(?:index|idx)|zeile|ligne",
    "weight": rf"{_OF}(?:rel(?:ative)?)?(?:weights?|w|wt|fluence|intensity)(?:mu|au)?",
    "mu": rf"{_OF}(?:mus?|monitorunits?|meterset)",
    "value": r"values?|val|dose|level",
    "beam": rf"(?:{BEAM_WORDS}){_COUNT}",
    "angle": r"(?:(?:gantry|beam|couch)(?:angle)?|angle)(?:deg(?:rees?)?)?",
    "id": rf"{_OF}{_COUNT}|unnamed\d*",
    "compound": r"[a-z]*(?:weight|fluence|intensit)[a-z]*",  # such as "optimised weight"
}
_ROLE = re.compile(
    "|".join(
        f"(?P<{role}>{names})".replace("<unit>", f"<{role}_unit>") for role, names in _ROLES.items()
    )
)
_BRACKETED = re.compile(r"[(\[{][^()\[\]{}]*[)\]}]")


class Columns(NamedTuple):
    """Which columns of a list of beamlets hold what, by their indices.

    Attributes:
        names: The header of each column, with its unit.
        x: The position along the leaves' travel.
        across: The position across the leaves: y, or matRad's z, or both.
        weights: The columns that may hold the weights, the likeliest first. There may be none.
        beams: The columns that tell beams apart.
        unknown: The columns whose names mean nothing to the reader.
        lengths: For each column of positions, its unit in mm, or ``None`` if it holds indices.
        has_unit: Whether the header states a unit of length.
    """

    names: list[str]
    x: int
    across: list[int]
    weights: list[int]
    beams: list[int]
    unknown: list[int]
    lengths: dict[int, float | None]
    has_unit: bool


def beamlet_columns(cells: list[str]) -> Columns | None:
    """Interpret a header of three or more names, or return ``None`` if it lacks two positions."""
    if not 3 <= sum(map(bool, cells)) <= 100 or any(
        len(cell) > 100 or is_numeric(cell) for cell in cells
    ):
        return None
    names = _with_units(cells)
    found: dict[str, list[int]] = {role: [] for role in [*_ROLES, "other"]}
    units: dict[int, float] = {}
    for j, name in enumerate(map(str.lower, names)):
        match = _matched(name)
        role = (match and match.lastgroup) or "other"
        found[role].append(j)
        if match and role in ("x", "y", "z"):
            bracketed = re.search(rf"[(\[{{].*\b({_UNIT})\b", name)
            if unit := match[f"{role}_unit"] or (bracketed and bracketed[1]):
                units[j] = _MILLIMETRES[unit]
    along, across = found["x"] or found["column"], found["y"] + found["z"] or found["row"]
    # The columns of an ordinary matrix may be lettered, as in "w, x, y, z".
    letters = "".join(name for name in names if len(name) == 1).lower()
    if len(along) != 1 or not across or len(letters) > 5 or letters.endswith("wxyz"):
        return None
    weights = found["weight"] + found["mu"] + found["compound"] + found["value"]
    if not weights and len(found["other"]) == 1 and re.match(r"\w\w", names[found["other"][0]]):
        weights = found["other"]  # perhaps "weight" in another language
    if not weights and not (found["x"] and found["y"] + found["z"]):
        return None
    shared = next(iter(units.values()), 1.0)
    positions = found["x"] + found["y"] + found["z"]
    lengths = {j: units.get(j, shared) if j in positions else None for j in along + across}
    beams = found["beam"] + found["angle"]
    unknown = [j for j in found["other"] if j not in weights]
    return Columns(names, along[0], across, weights, beams, unknown, lengths, bool(units))


def role_of(name: str) -> str | None:
    """Return the key of ``_ROLES`` that a column's name matches, if any."""
    return (match := _matched(name.lower()[:100])) and match.lastgroup


def _matched(name: str) -> re.Match[str] | None:
    return _ROLE.fullmatch(re.sub(r"[\W_]", "", _BRACKETED.sub("", name)))


def is_in_mu(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])mus?\b|monitor|meterset", name.lower()))


def _with_units(cells: list[str]) -> list[str]:
    """Rejoin a name and its unit, such as "x (mm)", which a space as separator splits in two."""
    names: list[str] = []
    for cell in cells:
        if names and names[-1] and (_BRACKETED.fullmatch(cell) or cell in ("mm", "cm", "/")):
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names
