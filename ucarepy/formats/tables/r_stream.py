"""R's serialization format, read into plain objects.

Every kind of object must be walked, since the stream has no way to skip one. Only vectors and lists keep
their values; nothing is evaluated.
"""

import re
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ucarepy.arrays import Array
from ucarepy.errors import InputError
from ucarepy.formats.tables.isolated import MAX_SHEET_CELLS

NA_INTEGER = -(2**31)
_SYMBOL, _PAIRLIST, _ENVIRONMENT, _CALL, _TEXT, _BYTE_CODE, _POINTER, _WEAK = 1, 2, 4, 6, 9, 21, 22, 23
_COMPACT, _REPEAT, _REPEATED, _NULL, _REFERENCE = 238, 243, 244, 254, 255
_PAIRS = {_PAIRLIST: "pairlist", 3: "function", 5: "promise", _CALL: "call", 17: "pairlist"}
_PAIRS_WITH_ATTRIBUTES = (239, 240)
_BUILT_IN_ENVIRONMENTS, _NAMED_ENVIRONMENTS, _NO_VALUE = (241, 242, 250, 253), (247, 248, 249), (251, 252)
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN1, _UTF8, _S4 = 1 << 9, 1 << 10, 1 << 14, 1 << 15, 1 << 16
_ESCAPES = dict(zip(b"ntvbrfa", b"\n\t\v\b\r\f\a", strict=True))


@dataclass(slots=True)
class RObject:
    kind: str
    """As R's typeof, roughly."""
    values: Any = ()
    """Numbers as an array or a range, text as a list with None for NA, or a list of objects."""
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute(self, name: str) -> list[Any]:
        return list(self.attributes[name].values) if name in self.attributes else []

    @property
    def classes(self) -> list[str]:
        return [str(name) for name in self.attribute("class")]

    @property
    def shape(self) -> list[int]:
        return [int(size) for size in self.attribute("dim")]

    @property
    def members(self) -> list[tuple[str, "RObject"]]:
        """Of a list, each under its name if it has one."""
        names = self.attribute("names") or [""] * len(self.values)
        return [(name or "", value) for name, value in zip(names, self.values, strict=True)]

    @property
    def description(self) -> str:
        if len(self.shape) > 2:
            return f"array of {len(self.shape)} dimensions"
        return next((name for name in self.classes if name != "AsIs"), self.kind)


NULL = RObject("NULL")


def unserialize(data: bytes) -> RObject:
    """The object of an .rds file, or the named list of those in an .RData file."""
    data = re.sub(rb"\ARD[ABX][23]\n", b"", data)
    try:
        source = _TextSource(data) if data.startswith(b"A") else _BinarySource(data)
        content = _Stream(source).item()
    except (ValueError, LookupError, TypeError, OverflowError, StopIteration, struct.error):
        raise InputError("this R file is damaged or cut short", "Save it again from R.") from None
    if not source.is_finished():
        raise InputError("this R file goes on after its object ends", "Save the table alone with saveRDS.")
    return content


class _BinarySource:
    def __init__(self, data: bytes) -> None:
        self.data, self.place = data, 2
        self.order = ">" if data.startswith(b"X") else "<"
        self.unpack = struct.Struct(f"{self.order}i").unpack_from

    def integer(self) -> int:
        self.place += 4
        return int(self.unpack(self.data, self.place - 4)[0])

    def numbers(self, dtype: str, count: int) -> Array:
        return np.frombuffer(self.text(count * int(dtype[1])), self.order + dtype).astype(dtype)

    def text(self, size: int) -> bytes:
        if not 0 <= size <= len(self.data) - self.place:
            raise ValueError(size)
        self.place += size
        return self.data[self.place - size : self.place]

    def is_finished(self) -> bool:
        return self.place == len(self.data)


class _TextSource:
    """What ascii = TRUE writes: a value to a line."""

    def __init__(self, data: bytes) -> None:
        self.lines = iter(data.splitlines()[1:])

    def integer(self) -> int:
        line = next(self.lines)
        return NA_INTEGER if line == b"NA" else int(line)

    def numbers(self, dtype: str, count: int) -> Array:
        read = {"i4": self.integer, "f8": self._double, "u1": self._byte}[dtype]
        return np.array([read() for _ in range(count)], dtype)

    def _byte(self) -> int:
        return int(next(self.lines), 16)

    def _double(self) -> float:
        line = next(self.lines).decode()
        return np.nan if line == "NA" else float.fromhex(line) if "x" in line else float(line)

    def text(self, size: int) -> bytes:
        def unescape(found: re.Match[bytes]) -> bytes:
            return bytes([int(found[1], 8) if found[1] else _ESCAPES.get(found[2][0], found[2][0])])

        text = re.sub(rb"\\(?:([0-7]{3})|(.))", unescape, next(self.lines))
        if len(text) != size:
            raise ValueError(size)
        return text

    def is_finished(self) -> bool:
        return not any(self.lines)


class _Stream:
    def __init__(self, source: _BinarySource | _TextSource) -> None:
        self.source, self.integer = source, source.integer
        self.references: list[RObject] = []
        version, _, _ = self.integer(), self.integer(), self.integer()
        self.encoding = source.text(self.integer()).decode() if version == 3 else "UTF-8"

    def item(self, flags: int | None = None) -> RObject:
        flags = self.integer() if flags is None else flags
        code = flags & 0xFF
        if code == _NULL or code in _NO_VALUE:
            return NULL
        if code == _REFERENCE:
            return self.references[(flags >> 8 or self.integer()) - 1]
        if code == _SYMBOL:
            return self._remembered(RObject("symbol", [self._text(self.integer())]))
        if code == _ENVIRONMENT or code in _BUILT_IN_ENVIRONMENTS or code in _NAMED_ENVIRONMENTS:
            return self._environment(code)
        if code in _PAIRS:
            return self._pairs(flags)
        if code == _COMPACT:
            found = _expanded(self.item(), self.item())
            return RObject(found.kind, found.values, self._attributes())
        found = self._contents(flags)
        if flags & _HAS_ATTRIBUTES:
            found.attributes = self._attributes()
        if flags & _S4 and not {"data.frame", "factor"} & {*found.classes, *found.attribute(".S3Class")}:
            found.kind = "S4"  # Its meaning is in its slots.
        return found

    def _contents(self, flags: int) -> RObject:
        code, source = flags & 0xFF, self.source
        match code:
            case 10 | 13:
                return RObject("logical" if code == 10 else "integer", source.numbers("i4", self._length()))
            case 14:
                return RObject("numeric", source.numbers("f8", self._length()))
            case 15:
                return RObject("complex", source.numbers("f8", 2 * self._length()))
            case 16:
                return RObject("character", self._texts())
            case 19 | 20:
                members = [self.item() for _ in range(self._length())]
                return RObject("list" if code == 19 else "expression", members)
            case 24:
                return RObject("raw", source.numbers("u1", self._length()))
            case 25:
                return RObject("S4")
            case 7 | 8:
                return RObject("function", [source.text(self.integer())])
        if code == _TEXT:
            return RObject("character", [self._text(flags)])
        if code == _BYTE_CODE:
            self.integer()
            self._skip_byte_code()
            return RObject("byte code")
        if code not in (_POINTER, _WEAK):
            raise ValueError(code)
        pointer = self._remembered(RObject("pointer"))
        if code == _POINTER:
            self._skip(2)
        return pointer

    def _length(self) -> int:
        if (length := self.integer()) < 0:  # A vector of 2^31 values cannot be in a file that we accept.
            raise ValueError(length)
        return length

    def _texts(self) -> list[str | None]:
        return [self._text(self.integer()) for _ in range(self._length())]

    def _text(self, flags: int) -> str | None:
        if flags & 0xFF != _TEXT:
            raise ValueError(flags)
        if (size := self.integer()) == -1:
            return None
        text = self.source.text(size)
        for encoding in () if flags & _LATIN1 else ("utf-8" if flags & _UTF8 else self.encoding, "utf-8"):
            try:
                return text.decode(encoding)
            except (UnicodeError, LookupError):
                continue
        return text.decode("cp1252", "replace")

    def _remembered(self, found: RObject) -> RObject:
        self.references.append(found)
        return found

    def _skip(self, items: int) -> None:
        for _ in range(items):
            self.item()

    def _attributes(self) -> dict[str, RObject]:
        return dict(self.item().members)

    def _environment(self, code: int) -> RObject:
        found = RObject("environment")
        if code not in _BUILT_IN_ENVIRONMENTS:
            self._remembered(found)
            self.integer()
            if code == _ENVIRONMENT:
                self._skip(4)
            else:
                self._texts()
        return found

    def _pairs(self, flags: int) -> RObject:
        """A chain of pairs as one named list."""
        found, names = RObject(_PAIRS[flags & 0xFF], []), []
        while flags & 0xFF in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                found.attributes = self._attributes() | found.attributes
            tag = self.item() if flags & _HAS_TAG else NULL
            names.append(tag.values[0] if tag.kind == "symbol" else "")
            found.values.append(self.item())
            flags = self.integer()
        self.item(flags)
        found.attributes["names"] = RObject("character", names)
        return found

    def _skip_byte_code(self) -> None:
        self.item()
        for _ in range(self._length()):
            if (code := self.integer()) == _BYTE_CODE:
                self._skip_byte_code()
            else:
                self._skip_constant(code)

    def _skip_constant(self, code: int) -> None:
        while code in (_PAIRLIST, _CALL, _REPEATED, *_PAIRS_WITH_ATTRIBUTES):
            if code == _REPEATED:
                _, code = self.integer(), self.integer()
            self._skip(2 if code in _PAIRS_WITH_ATTRIBUTES else 1)
            self._skip_constant(self.integer())
            code = self.integer()
        if code == _REPEAT:
            self.integer()
        else:
            self.item()


def numbers_of(vector: RObject) -> list[Any]:
    """With None for NA and NaN."""
    numbers = np.asarray(vector.values)
    cells = numbers.astype(object)
    cells[np.isnan(numbers) if vector.kind == "numeric" else numbers == NA_INTEGER] = None
    return list(cells)


def _expanded(maker: RObject, state: RObject) -> RObject:
    """A vector that R keeps in a compact form (ALTREP), such as 1:10."""
    name = str(maker.values[0].values[0])
    if name in ("compact_intseq", "compact_realseq"):
        length, start, step = map(int, state.values)
        return RObject("numeric", range(start, start + length * step, step))
    if name == "deferred_string" and len(state.values[0].values) <= MAX_SHEET_CELLS:
        # as.character of numbers, which R has not yet written out.
        numbers = numbers_of(state.values[0])
        return RObject("character", [None if number is None else f"{number:.15g}" for number in numbers])
    if name.startswith("wrap_"):
        return RObject(state.values[0].kind, state.values[0].values)
    return RObject(name)
