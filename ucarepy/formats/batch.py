"""Find the histories among the other statements of a MARK or RELEASE file."""

import re
from dataclasses import dataclass, field

from ucarepy.data.limits import check_limit
from ucarepy.errors import InputError
from ucarepy.formats.source import line_at

_OTHER_DATA = {
    rb"nest\s+survival\s+group|etype\s*=\s*nest": "a nest-survival file",
    rb"recovery\s+matrix\s+group": "a recovery matrix",
    rb"known\s+fate\s+group|etype\s*=\s*known": "a known-fate file",
    rb"etype\s*=\s*(?:dead|both|barker|brownie)": "a file of dead recoveries",
}
_CHMATRIX = re.compile(rb"\bproc\s+chmatrix\b([^;]*);", re.IGNORECASE)
_PROC = re.compile(rb"\bproc\s", re.IGNORECASE)
_STATEMENT = re.compile(
    rb"\b(?:glabel\s*\(|time\s+interval|strata\s*=|icovariates|mixtures\s*=)[^;]*(?:;|\Z)", re.IGNORECASE
)
_GLABEL = re.compile(rb"\bglabel\s*\(\s*([0-9]{1,6})\s*\)\s*=([^;]*)", re.IGNORECASE)


@dataclass
class Batch:
    """A file with all but its records blanked out, and what the other statements said."""

    records: bytes
    groups: int | None = None
    group_labels: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def refuse_other_data(start: bytes) -> None:
    """Refuse, by name, MARK's data types that are not capture histories."""
    for pattern, name in _OTHER_DATA.items():
        if found := re.search(pattern, start, re.IGNORECASE):
            raise InputError(
                f"this is {name}, not live capture histories",
                "These tests do not apply to it; analyse it in MARK.",
                line_at(start, found.start()),
            )


def is_batch(start: bytes) -> bool:
    return _CHMATRIX.search(start) is not None


def split_batch(data: bytes) -> Batch:
    letters = data.translate(None, b"0123456789 \t\n;.-").lower()
    if b"proc" not in letters and b"glabel" not in letters:
        return Batch(data)
    batch = Batch(data)
    if header := _CHMATRIX.search(data):
        if second := _CHMATRIX.search(data, header.end()):
            raise InputError(
                "the file holds a second study", "Keep one per file.", line_at(data, second.start())
            )
        following = _PROC.search(data, header.end())
        data = _blank(data[: header.end()]) + data[header.end() : following.start() if following else None]
        if groups := re.search(rb"groups\s*=\s*([1-9][0-9]{0,8})", header[1], re.IGNORECASE):
            batch.groups = int(groups[1])
            check_limit("groups", batch.groups, line_at(batch.records, header.start()))
    batch.group_labels = {int(n): name.decode(errors="replace").strip() for n, name in _GLABEL.findall(data)}
    intervals = re.search(rb"time\s+interval([^;]*)", data, re.IGNORECASE)
    if intervals and len(set(intervals[1].split())) > 1:
        batch.warnings.append(
            "The file's unequal time intervals are not read. Give them to fit with --intervals."
        )
    batch.records = _STATEMENT.sub(lambda statement: _blank(statement[0]), data)
    return batch


def _blank(text: bytes) -> bytes:
    return b"\n" * text.count(b"\n")
