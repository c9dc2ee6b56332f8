"""The time zone that a name stands for in R, which leaves that to the C library."""

import io
import re
import struct
from contextlib import suppress
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

_NAME, _OFFSET = "(?:[A-Za-z]{3,}|<[-+0-9A-Za-z]{3,}>)", "[-+]?[0-9]{1,2}(?::[0-9]{2}){0,2}"
_POSIX = re.compile(f"{_NAME}{_OFFSET}(?:(?P<summer>{_NAME})(?:{_OFFSET})?(?P<dates>,.+)?)?")
_USUAL_DATES = ",M3.2.0,M11.1.0"
"""Of summer time, where a rule gives none: those of the United States."""


def zone_named(name: str) -> tzinfo | None:
    """A place, or a POSIX rule such as GMT+2, which is two hours west. None if it is neither."""
    name = name.removeprefix(":")
    if name in ("UTC", "GMT"):
        return UTC
    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(name)
    if rule := _POSIX.match(name):
        lacks_dates = rule["summer"] and not rule["dates"]
        with suppress(ValueError):
            return _following(rule[0] + _USUAL_DATES if lacks_dates else rule[0])
    return None


def _following(rule: str) -> ZoneInfo:
    """Python reads such a rule only at the end of a zone's file (RFC 8536), so this makes an empty one."""
    block = struct.pack(">5s15x6l6x4s", b"TZif2", 0, 0, 0, 0, 1, 4, b"UTC")
    return ZoneInfo.from_file(io.BytesIO(2 * block + f"\n{rule}\n".encode()))
