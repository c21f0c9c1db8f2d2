"""The variables of a level 5 MAT-file (MATLAB's -v6 and -v7), with every size checked.

SciPy's reader is compiled code that trusts the sizes and types in the file, so a damaged upload
can end the process. Only what a case holds is read: numbers, text, cells and one-element structs.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_ARRAY, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _OPAQUE = 1, 2, 4, 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX = 0x800
_MAX_BYTES = 256 * 1024**2
_MAX_DEPTH = 8


class DamagedError(Exception):
    """The bytes do not follow the format."""


def read_variables(data: bytes) -> dict[str, Any]:
    """Matrices as 2-D floats, text as `str`, cells as lists, structs as dicts, the rest as None."""
    try:
        return dict(_Reader("<" if data[126:128] == b"IM" else ">").variables(data))
    except (struct.error, zlib.error, ValueError, KeyError, IndexError) as error:
        raise DamagedError("its contents do not fit their stated sizes and types") from error


class _Reader:
    def __init__(self, order: str):
        self._order = order
        self._room = _MAX_BYTES

    def variables(self, data: bytes) -> Iterator[tuple[str, Any]]:
        for kind, body in self._elements(memoryview(data)[128:]):
            if kind == _COMPRESSED:
                ((kind, body),) = self._elements(self._inflate(body))
            if kind != _ARRAY:
                raise DamagedError("it holds something other than variables")
            yield self._array(body, 0)

    def _inflate(self, body: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        data = stream.decompress(body, self._room + 1)
        self._spend(len(data))
        if not stream.eof:
            raise DamagedError("it is cut short")
        return memoryview(data)

    def _spend(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise DamagedError(f"it unpacks to more than {_MAX_BYTES:,} bytes")

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            self._spend(64)  # Bounds the time that a file of tiny elements can take.
            kind, size = struct.unpack_from(self._order + "II", data, at)
            if kind >> 16:  # Up to four bytes are packed in with their tag.
                yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise DamagedError("it is cut short")
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _numbers(self, kind: int, body: memoryview) -> Any:
        return np.frombuffer(body, self._order + _NUMBERS[kind])

    def _array(self, body: memoryview, depth: int) -> tuple[str, Any]:
        if not body:
            return "", np.zeros((0, 0))
        head, *parts = self._elements(body)
        (flags,) = struct.unpack_from(self._order + "I", head[1])
        kind = flags & 0xFF
        if kind == _OPAQUE:
            return _ascii(parts[0][1]), None
        shape = np.frombuffer(parts[0][1], self._order + "u4").tolist()
        name, parts = _ascii(parts[1][1]), parts[2:]
        if len(shape) != 2 or flags & _COMPLEX or depth > _MAX_DEPTH:
            return name, None
        if kind in _NUMERIC_CLASSES:
            numbers = self._numbers(*parts[0]).reshape(shape, order="F")
            self._spend(8 * numbers.size)
            with np.errstate(invalid="ignore"):
                return name, numbers.astype(float) if numbers.size else np.zeros((0, 0))
        if kind == _CHAR:
            return name, self._text(*parts[0], shape[0]) if math.prod(shape) else ""
        if kind == _CELL:
            return name, [self._array(part, depth + 1)[1] for _, part in parts]
        if kind == _STRUCT and shape == [1, 1]:
            (width,) = struct.unpack(self._order + "I", parts[0][1])
            names = [
                _ascii(parts[1][1][at : at + width]) for at in range(0, len(parts[1][1]), width)
            ]
            values = (self._array(part, depth + 1)[1] for _, part in parts[2:])
            return name, dict(zip(names, values, strict=True))
        return name, None

    def _text(self, kind: int, body: memoryview, rows: int) -> str | list[str]:
        """A matrix of characters is stored by columns."""
        end = "le" if self._order == "<" else "be"
        encodings = {1: "latin-1", 2: "latin-1", _UTF8: "utf-8", 18: f"utf-32-{end}"}
        text = str(body, encodings.get(kind, f"utf-16-{end}"), "replace")
        self._spend(64 * rows)
        return text if rows == 1 else [text[row::rows] for row in range(rows)]


def _ascii(name: memoryview) -> str:
    return bytes(name).partition(b"\0")[0].decode("ascii", "replace")
