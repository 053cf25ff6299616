"""The variables of a MAT-file up to version 7.

SciPy loads a struct whole, and matRad's ``resultGUI`` keeps its weights beside hundreds of
megabytes of dose cubes. So this module parses versions 5 to 7 itself, and skips unneeded parts.

After a header of 128 bytes, the file is a series of elements. Each has a tag with its type and
length, and its data is padded to 8 bytes. An array is an element that holds more elements: flags,
dimensions, name, and then its contents. In version 7, each variable is compressed on its own.
"""

import io
import math
import struct
import zlib
from collections.abc import Collection, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlcseg.core.disk import MAX_FILE_BYTES
from mlcseg.files import sparse
from mlcseg.files.matlab.values import OTHER, Part, Value

_HEADER_BYTES, _CHUNK_BYTES = 128, 2**16
# The types of elements, and of their numbers.
_ARRAY, _COMPRESSED, _UTF8 = 14, 15, 16
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_DTYPES |= {13: "u8", _UTF8: "u1", 17: "u2", 18: "u4"}
# The classes of arrays, and their flags.
_CELL, _STRUCT, _CHAR, _SPARSE, _NUMERIC, _OPAQUE = 1, 2, 4, 5, range(6, 16), 17
_LOGICAL, _COMPLEX = 0x200, 0x800


def classic_variables(data: bytes) -> Iterator[tuple[str, Value]]:
    if 0 in data[:4]:
        yield from _version_4_variables(data)
        return
    order = {b"IM": "<", b"MI": ">"}.get(data[126:_HEADER_BYTES])
    if not order:
        raise ValueError("it lacks the header of a MAT-file")
    start, inflater = _HEADER_BYTES, _Inflater()
    while start < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, start)
        if (end := start + 8 + length) > len(data):
            raise ValueError("it is cut short")
        stored = memoryview(data)[start + 8 * (kind == _COMPRESSED) : end]
        variable = _Variable(stored, order, inflater if kind == _COMPRESSED else None)
        name, value = variable.array(variable.whole)
        if name:  # the variable without a name holds the internal data of objects
            yield name, value
        start = end


class _Inflater:
    """Reads from any offset of a compressed variable, keeping only a small window in memory.

    Reading at an earlier offset decompresses the variable again from its start.
    """

    _stored: memoryview | None = None
    _start = 0  # the offset of the window, which holds the bytes that were inflated last

    def read(self, stored: memoryview, offset: int, count: int) -> bytearray:
        if stored is not self._stored or offset < self._start:
            self._stored, self._fed, self._zlib = stored, 0, zlib.decompressobj()
            self._window, self._start = bytearray(), 0
        while self._start + len(self._window) < offset + count:
            if self._zlib.eof:
                raise ValueError("a variable ends too soon")
            passed = min(offset - self._start, len(self._window))
            del self._window[:passed]
            self._start += passed
            self._window += self._more(stored)
        return self._window[offset - self._start : offset - self._start + count]

    def check(self, stored: memoryview, length: int) -> None:
        """Decompress to the end, where zlib tests the checksum. Some old files have none."""
        if stored is not self._stored:
            self.read(stored, 0, 0)
        inflated = self._start + len(self._window)
        while not self._zlib.eof and self._fed - len(self._zlib.unconsumed_tail) < len(stored):
            inflated += len(self._more(stored))
        self._stored = None
        if not self._zlib.eof and inflated != length:
            raise ValueError("a variable's compressed data is damaged")

    def _more(self, stored: memoryview) -> bytes:
        piece: bytes | memoryview = self._zlib.unconsumed_tail
        if not piece:
            piece = stored[self._fed : self._fed + _CHUNK_BYTES]
            self._fed += len(piece)
        inflated = self._zlib.decompress(piece, _CHUNK_BYTES)
        if not (piece or inflated):
            raise ValueError("a variable ends too soon")
        return inflated


class _Element(NamedTuple):
    kind: int
    start: int  # of its data
    length: int
    next: int  # where the following element's tag is


class _Variable:
    """The bytes of one variable, and the elements at offsets in them."""

    def __init__(self, stored: memoryview, order: str, inflater: _Inflater | None) -> None:
        self._stored, self._order, self._inflater = stored, order, inflater
        self.whole = self.element(0)

    def element(self, offset: int) -> _Element:
        kind, length = struct.unpack(f"{self._order}II", self._read(offset, 8))
        if kind >> 16:  # up to four bytes of data share the eight of the tag
            return _Element(kind & 0xFFFF, offset + 4, kind >> 16, offset + 8)
        if kind == _ARRAY and length % 8 == 4:  # Octave overstates a 2×2 text by four bytes
            length -= 4
        return _Element(kind, offset + 8, length, offset + 8 + length + -length % 8)

    def array(self, whole: _Element) -> tuple[str, Value]:
        if whole.kind != _ARRAY:
            raise ValueError("an array is missing")
        if not whole.length:
            return "", OTHER
        flag_words, offset = self._numbers(whole.start)
        flags, shape = int(flag_words[0]), tuple[int, ...]()
        if (kind := flags & 0xFF) != _OPAQUE:
            sides, offset = self._numbers(offset)
            shape = tuple(map(int, sides))
        letters, offset = self._numbers(offset)
        name, is_whole_variable = letters.tobytes().decode("latin-1"), whole is self.whole
        if not shape or min(shape) <= 0 or flags & _COMPLEX:
            return name, OTHER
        if kind in (_CELL, _STRUCT):
            fields, offset = self._fields(offset) if kind == _STRUCT else (("",), offset)
            parts = partial(self._parts, offset, math.prod(shape), fields, is_whole_variable)
            return name, Value(
                "cell" if kind == _CELL else "struct", shape, fields=fields, parts=parts
            )
        if kind == _CHAR:
            return name, Value("text", shape, partial(self._text, offset))
        if kind == _SPARSE or kind in _NUMERIC:
            load = partial(self._matrix, offset, shape, flags, is_whole_variable)
            return name, Value("numbers", shape, load)
        return name, OTHER

    def _fields(self, offset: int) -> tuple[tuple[str, ...], int]:
        (width,), offset = self._numbers(offset)
        letters, offset = self._numbers(offset)
        names = letters.reshape(-1, int(width)) if letters.size else ()
        return tuple(one.tobytes().split(b"\0")[0].decode("latin-1") for one in names), offset

    def _parts(
        self, offset: int, count: int, fields: tuple[str, ...], check: bool, wanted: Collection[str]
    ) -> Iterator[Part]:
        for index in range(count if fields else 0):
            for field in fields:
                if (element := self.element(offset)).kind != _ARRAY:
                    raise ValueError("a field is missing")
                if field in wanted:
                    yield index, field, self.array(element)[1]
                offset = element.next
        if check:
            self._check()

    def _matrix(self, offset: int, shape: tuple[int, ...], flags: int, check: bool) -> NDArray[Any]:
        numbers, offset = self._numbers(offset)
        if flags & 0xFF == _SPARSE:
            starts, offset = self._numbers(offset)
            # MATLAB tags the bytes of a logical matrix as doubles; they are all 1.
            data = np.ones(len(numbers), bool) if flags & _LOGICAL else self._numbers(offset)[0]
            numbers = sparse.from_columns(shape, starts, numbers, data)
        if check:
            self._check()
        return numbers.reshape(shape, order="F")

    def _check(self) -> None:
        if self._inflater:
            self._inflater.check(self._stored, self.whole.next)

    def _text(self, offset: int) -> str:
        return "".join(map(chr, self._numbers(offset)[0].tolist()))  # only ASCII is of interest

    def _numbers(self, offset: int) -> tuple[NDArray[Any], int]:
        element = self.element(offset)
        if element.kind not in _DTYPES or element.length > MAX_FILE_BYTES:
            raise ValueError("an array's numbers are missing")
        data = self._read(element.start, element.length)
        return np.frombuffer(data, self._order + _DTYPES[element.kind]), element.next

    def _read(self, offset: int, count: int) -> bytearray | memoryview:
        if self._inflater:
            return self._inflater.read(self._stored, offset, count)
        if offset + count > len(self._stored):
            raise ValueError("a variable ends too soon")
        return self._stored[offset : offset + count]


def _version_4_variables(data: bytes) -> Iterator[tuple[str, Value]]:
    """Version 4 has only matrices and text."""
    import scipy.io

    for name, matrix in scipy.io.loadmat(io.BytesIO(data)).items():
        load = matrix.toarray if hasattr(matrix, "toarray") else matrix.copy
        is_numeric = matrix.dtype.kind in "biuf" and all(matrix.shape)
        yield name, Value("numbers", matrix.shape, load) if is_numeric else OTHER
