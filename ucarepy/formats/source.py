"""Get a file's bytes, and bring text in any usual encoding to one form."""

import codecs
import hashlib
import io
import os
import re
import sys
import zlib
from dataclasses import replace
from importlib import import_module
from typing import BinaryIO

from ucarepy.data.limits import MAX_BYTES
from ucarepy.data.origin import Origin
from ucarepy.errors import InputError

_BLOCK = 1 << 24
_KEPT_WHILE_MEASURING = 1 << 26
_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]1AY&SY", "lzma": rb"\xfd7zXZ\0"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_LOOKALIKES = {"\xa0": " ", "\u202f": " ", "\u2007": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""}


def display_name(path: str | os.PathLike[str]) -> str:
    """A path as reports show it, even if its bytes are not valid UTF-8."""
    return "standard input" if path == "-" else os.fsencode(path).decode("utf-8", "replace")


def fetch(path: str | os.PathLike[str]) -> tuple[bytes, Origin]:
    """A workbook or R file as it is, or text in its normal form, unpacked; and its name and checksum."""
    data = _load(path)
    origin = Origin(
        display_name(path),
        path=None if path == "-" else os.path.abspath(path),
        sha256=hashlib.sha256(data).hexdigest(),
    )
    data = _expand(data)
    data, is_legacy = _normalise(data) if is_text(data) else (data, False)
    return data, replace(origin, notes=("text read as Windows-1252",) * is_legacy)


def _load(path: str | os.PathLike[str]) -> bytes:
    """The bytes of a file, or of standard input for "-"."""
    try:
        if path == "-":
            return _read_within_limit(sys.stdin.buffer)
        with open(path, "rb") as file:
            _check_size(os.fstat(file.fileno()).st_size)
            return _read_within_limit(file)
    except OSError as error:
        raise InputError(f"cannot read the file ({error.strerror})", "Check its name and folder.") from None


def _read_within_limit(file: BinaryIO) -> bytes:
    content = io.BytesIO()
    while block := file.read(_BLOCK):
        content.write(block)
        _check_size(content.tell())
    return content.getvalue()


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"the input is larger than the limit of {MAX_BYTES / 1e9:g} GB, after decompression",
            "Write each distinct history once, with its count.",
        )


def is_workbook(data: bytes) -> bool:
    """A zip archive, as xlsx and ods are, or the compound file of an xls."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def is_r_data(data: bytes) -> bool:
    return (
        re.match(rb"RD[ABX][23]\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n", data)
        is not None
    )


def is_text(data: bytes) -> bool:
    return not (is_workbook(data) or is_r_data(data))


def _expand(data: bytes) -> bytes:
    """Undo compression. What is large is measured first, so that a refusal costs no memory."""
    name = next((name for name, mark in _COMPRESSIONS.items() if re.match(mark, data)), None)
    if name is None:
        return data
    codec = import_module(name)
    try:
        with codec.open(io.BytesIO(data)) as file:
            start = file.read(_KEPT_WHILE_MEASURING)
            size = len(start)
            while block := file.read(_BLOCK):
                size += len(block)
                _check_size(size)
        return bytes(start if size == len(start) else codec.decompress(data))
    except (OSError, EOFError, zlib.error, getattr(codec, "LZMAError", OSError)):
        raise InputError(
            "the compressed data is damaged or cut short", "Copy or compress it again."
        ) from None


def _normalise(data: bytes) -> tuple[bytes, bool]:
    """Text as UTF-8 with LF line ends and ordinary spaces, and whether its encoding had to be guessed."""
    guessed = False
    if not data.isascii() or b"\0" in data:
        text, guessed = _decode(data)
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
        data = text.encode()
    if b"\0" in data:
        raise InputError(
            "this is not a text file, a workbook or an R file",
            "Save it as text, CSV or xlsx.",
            line_at(data, data.find(b"\0")),
        )
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x1a" in data[-8:]:
        data = data.rstrip(b"\x1a \n")
    if not data or data.isspace():
        raise InputError("the file is empty", "Check that it was saved or copied whole.", 1)
    if b"<" in data and (conflict := (b"\n" + data).find(b"\n<<<<<<<")) >= 0:
        raise InputError(
            "the file holds an unresolved merge conflict",
            "Keep one of the two versions and delete the marker lines.",
            line_at(data, conflict),
        )
    return data, guessed


def _decode(data: bytes) -> tuple[str, bool]:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:2000]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if encoding is None and high_bytes.count(0) > 0.6 * len(high_bytes):
            encoding = name
    try:
        return data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError as error:
        if encoding is None:  # Files pasted together mix the two, so what is valid UTF-8 stays so.
            return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
        raise InputError(
            f"the text is not valid {encoding.upper()}", "Save it again as UTF-8.", line_at(data, error.start)
        ) from None


def line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1
