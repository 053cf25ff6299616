"""Converting DICOM attributes to and from plain Python values.

The error messages have no subject, because the caller puts a name such as "beam 3" first.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from pydicom import config
from pydicom.datadict import dictionary_VR
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset
from pydicom.tag import BaseTag, Tag
from pydicom.valuerep import format_number_as_ds

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError

AGAIN = "export the plan again"
_LARGEST = 1e30
_DECIMALS, _INTEGERS = ("DS", "FD", "FL"), ("IS", "US")


@cache
def _entry(keyword: str) -> tuple[BaseTag, str]:
    """A keyword's tag and value representation, which pydicom looks up slowly."""
    return Tag(keyword), dictionary_VR(keyword)


def _value(dataset: Dataset, keyword: str) -> Any:
    """Return an attribute's value, with code strings and numeric strings left as bytes.

    Parsing those here is faster than in pydicom. It also reads the long lists that a file with
    explicit value representations stores under the type UN (unknown).
    """
    tag, kind = _entry(keyword)
    if tag not in dataset.keys():  # noqa: SIM118
        return None
    return (dataset.get_item(tag) if kind in ("CS", "DS", "IS") else dataset[tag]).value


def items(dataset: Dataset, keyword: str) -> list[Dataset]:
    return list(_value(dataset, keyword) or [])


def text(dataset: Dataset, keyword: str) -> str:
    """Return a code string in upper case, or "" if it is absent."""
    value = _value(dataset, keyword) or ""
    return (
        (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip(" \0").upper()
    )


def numbers(dataset: Dataset, keyword: str) -> Reals:
    """Return an attribute's numbers, or an empty array if it is absent or empty."""
    value = _value(dataset, keyword)
    if isinstance(value, bytes):
        value = value.strip(b" \0").replace(b",", b".").split(b"\\")
    if value is None or value in ("", [b""]):
        return np.empty(0)
    with suppress(ValueError, TypeError):
        if (abs(found := np.array(value, np.float64).ravel()) < _LARGEST).all():
            return found
        if np.isnan(found).all():  # how some systems leave a binary number empty
            return np.empty(0)
    raise InputError(f"has a {keyword} that is not a number; {AGAIN}")


def number(dataset: Dataset, keyword: str) -> float | None:
    found = numbers(dataset, keyword)
    return float(found[0]) if found.size else None


def required_number(dataset: Dataset, keyword: str) -> float:
    if (found := number(dataset, keyword)) is None:
        raise InputError(f"has an empty {keyword}; {AGAIN}")
    return found


def copied(dataset: Dataset, keywords: Iterable[str]) -> dict[str, Any]:
    """Return the values that are there and can be read, as Python's own types."""
    values: dict[str, Any] = {}
    for keyword in keywords:
        kind = _entry(keyword)[1]
        if kind not in _DECIMALS + _INTEGERS:
            values[keyword] = str(dataset.get(keyword) or "")
            continue
        with suppress(InputError):
            found = numbers(dataset, keyword).tolist()
            found = [int(x) for x in found] if kind in _INTEGERS else found
            values[keyword] = found[0] if len(found) == 1 else found
    return {keyword: value for keyword, value in values.items() if value not in ("", [])}


def _decimal_string(value: float) -> str:
    """Format a number in DICOM's 16 characters. pydicom gives 17 if rounding adds a digit."""
    written = format_number_as_ds(value)
    return written if len(written) <= 16 else format_number_as_ds(float(written))


def as_dataset(values: Mapping[str, Any]) -> Dataset:
    """Build a data set. A sequence is a list of mappings, and ``None`` is an empty value."""
    dataset = Dataset()
    for keyword, value in values.items():
        tag, kind = _entry(keyword)
        if kind == "SQ":
            value = [as_dataset(item) for item in value]
        elif kind == "DS" and value is not None:
            value = [_decimal_string(float(x)) for x in np.ravel(value)]
        dataset.add(DataElement(tag, kind, value, validation_mode=config.IGNORE))
    return dataset
