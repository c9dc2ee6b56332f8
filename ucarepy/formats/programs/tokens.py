"""Split `history number number ...;` records with array operations, a few megabytes at a time."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ucarepy.arrays import Array, Codes, Ints
from ucarepy.data.limits import check_limit
from ucarepy.errors import InputError
from ucarepy.formats.draft import refuse_length
from ucarepy.formats.source import line_at
from ucarepy.wording import count_of, quoted

_CHUNK = 1 << 21
_LONGEST_RECORD = 1 << 24
_LONGEST_NUMBER = 40
_NOT_WHOLE = re.compile(rb"NA|N/A|NAN|\.|[-+]?[0-9]*,[0-9]+(E[-+]?[0-9]+)?", re.IGNORECASE)
_BETWEEN_WORDS = bytes(ord(" ") if byte < ord(" ") or byte == ord(";") else byte for byte in range(256))
TEXT = np.inf
"""Stands in `numbers` for a word. NaN stands for NA, and for a number with a comma."""


@dataclass(frozen=True)
class Tokens:
    """The records of a file, all of one shape."""

    data: bytes
    histories: Codes
    numbers: Array
    """Bytes if all are small whole numbers, as the counts of a thousand groups are; otherwise floats."""
    offsets: Ints

    def line_of(self, record: int) -> int:
        return line_at(self.data, int(self.offsets[record]))

    @cached_property
    def lines(self) -> Ints:
        return (
            np.searchsorted(np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord("\n")), self.offsets) + 1
        )

    @cached_property
    def _words(self) -> list[bytes]:
        return self.data.translate(_BETWEEN_WORDS).split()

    def words(self, column: int) -> list[bytes]:
        """One column of the numbers, as they were written."""
        return self._words[column + 1 :: self.numbers.shape[1] + 1]

    def word(self, record: int, column: int) -> str:
        """One of the numbers as it was written."""
        start = int(self.offsets[record])
        words = re.findall(rb"[^\x00-\x20;]+", self.data[start : start + _LONGEST_RECORD].split(b";")[0])
        return str(words[column + 1].decode(errors="replace"))


def tokenise(data: bytes, terminator: bytes = b";") -> Tokens:
    parts = []
    width = length = 0
    for offset, text in _chunks(data, terminator):
        ends_record = text == terminator[0]
        edges = np.flatnonzero(np.diff((text > ord(" ")) & ~ends_record, prepend=False, append=False))
        starts, ends = edges[::2], edges[1::2]
        if not len(starts):
            continue
        firsts = np.concatenate([[0], np.searchsorted(starts, np.flatnonzero(ends_record)), [len(starts)]])
        widths = np.diff(firsts)
        firsts, widths = firsts[:-1][widths > 0], widths[widths > 0]
        lengths = ends[firsts] - starts[firsts]
        offsets = starts[firsts] + offset
        if not width:
            width, length = (
                Counter(sizes[:1000].tolist()).most_common(1)[0][0] for sizes in (widths, lengths)
            )
            check_limit("occasions", length, line_at(data, int(offsets[0])))
        odd = (widths != width) | (lengths != length)
        if odd.any() or width < 2:
            raise _refuse_record(data, int(offsets[odd.argmax()]), terminator, width, length)
        starts, ends = starts.reshape(-1, width), ends.reshape(-1, width)
        numbers = _numbers(text, starts[:, 1:].ravel(), ends[:, 1:].ravel()).reshape(-1, width - 1)
        parts.append((sliding_window_view(text, length)[starts[:, 0]], numbers, offsets))
    if not parts:
        raise InputError("the file holds no capture histories", "Records look like: 0110 3;", 1)
    return Tokens(data, *(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _chunks(data: bytes, terminator: bytes) -> Iterator[tuple[int, Codes]]:
    start = 0
    while start < len(data):
        stop = data.find(terminator, start + _CHUNK) + 1 or len(data)
        text = np.frombuffer(data, dtype=np.uint8, count=stop - start, offset=start)
        if len(text) > _LONGEST_RECORD and np.count_nonzero(text > ord(" ")) > _LONGEST_RECORD // 2:
            raise InputError("a record runs on for megabytes", "End each record with ;", line_at(data, start))
        yield start, text
        start = stop


def _numbers(text: Codes, starts: Ints, ends: Ints) -> Array:
    digit = text[starts] - np.uint8(ord("0"))
    numbers = digit.astype(np.float64)
    longer = np.flatnonzero((ends - starts > 1) | (digit > 9))
    if len(longer):
        lengths = (ends - starts)[longer]
        width = min(int(lengths.max()), _LONGEST_NUMBER)
        letters = sliding_window_view(np.pad(text, (0, width)), width)[starts[longer]]
        letters[np.arange(width) >= lengths[:, None]] = 0
        letters[letters == ord("_")] = ord("?")  # Python would read 1_0 as ten.
        words = letters.view(f"S{width}").ravel()
        try:
            with np.errstate(over="ignore"):
                numbers[longer] = words.astype(np.float64)
        except ValueError:
            distinct, index = np.unique(words, return_inverse=True)
            numbers[longer] = np.array([_number(word) for word in distinct.tolist()])[index]
        numbers[longer[lengths > width]] = TEXT
    others = numbers[longer]
    return (
        numbers.astype(np.int8) if ((np.abs(others) < 100) & (others == np.floor(others))).all() else numbers
    )


def _number(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan if _NOT_WHOLE.fullmatch(word) else TEXT


def _refuse_record(data: bytes, offset: int, terminator: bytes, width: int, length: int) -> InputError:
    record = data[offset : offset + 100_000].split(terminator)[0].decode(errors="replace")
    words, line = re.findall(r"[^\x00-\x20]+", record), line_at(data, offset)
    if len(words) == 1:
        return InputError(f"{quoted(words[0])} has no count after it", "Records look like: 0110 3;", line)
    if not words[0].isascii():
        return InputError(
            f"the history {quoted(words[0])} holds a special sign", "Use 0-9, A-Z and . only.", line
        )
    if len(words) > width and "\n" in record.strip():
        return InputError("the record does not end with ';'", "End it with ; or put it inside /* */.", line)
    if len(words[0]) != length:
        return refuse_length(words[0], length, line, len(words[0]) > length and not _has_leading_zero(data))
    return InputError(
        f"the record has {count_of(len(words) - 1, 'value')} after its history, and others have {width - 1}",
        "Give every record the same counts and covariates, and end each with ;",
        line,
    )


def _has_leading_zero(data: bytes) -> bool:
    return re.search(rb"(?m)^[ \t]*0", data) is not None
