"""Find the histories among the other statements of a MARK or RELEASE file."""

import re
from dataclasses import dataclass, field, replace

from ucarepy.data.labels import numbered
from ucarepy.data.limits import check_limit
from ucarepy.data.timing import Timing
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.source import line_at

_OTHER_DATA = {
    rb"nest\s+survival\s+group": "a nest-survival file",
    rb"known\s+fate\s+group": "a known-fate file",
}
_WITH_DEATHS = {
    **dict.fromkeys(("dead", "brownie", "seber"), "recoveries"),
    **dict.fromkeys(("both", "burnham"), "joint"),
}
# MARK's other data types, by parts of their names. The first that matches counts.
_OTHER_TYPES = {
    "occ": "an occupancy file",
    "nest": "a nest-survival file",
    "known": "a known-fate file",
    "both|barker(?<!linkbarker)|burnham|livedead": "a file of live and dead encounters",
    "dead|brownie|recover|seber|^bto": "a file of dead recoveries",
    "mr$|resight|ielogit": "a mark-resight file",
}
_IN_PAIRS = "known|both|barker|burnham|livedead"
_LIVE_TYPES = (
    "live|recapture|^cjs|multistrat|multistate|robust|^c?rd|^ordms|closed|hug|het|prad|popan|jolly|linkbarker"
)
_USE_MARK = "These tests do not apply to it; analyse it in MARK."
_CHMATRIX = re.compile(rb"\bproc\s+chmatrix\b([^;]*);", re.IGNORECASE)
_ETYPE = re.compile(rb"\betype\s*=\s*(\w+)", re.IGNORECASE)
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
    occasions: int | None = None
    intervals: list[float] | None = None
    covariates: tuple[str, ...] = ()
    data_type: str = ""
    line: int = 1

    @property
    def pairs(self) -> str | None:
        return _WITH_DEATHS.get(self.data_type)

    def group_names(self, size: int) -> tuple[str, ...]:
        labelled = tuple(self.group_labels.get(g + 1) or str(g + 1) for g in range(size))
        return labelled if len(set(labelled)) == size else numbered(size)

    def apply(self, draft: Draft, options: ReadOptions) -> Draft:
        """Give a draft the data type and the times."""
        pairs, width = draft.pairs or self.pairs, draft.symbols.shape[1]
        wanted = None if options.marks_recoveries else options.data_type
        draft = replace(draft, pairs=pairs, is_live=bool(self.data_type))
        if not pairs and wanted in (None, "live"):
            return replace(draft, timing=self._timing(width, self.intervals, options))
        # With pairs, MARK also counts the interval after the last occasion.
        size, intervals = width // 2, self.intervals or []
        timing = self._timing(size, intervals[: size - 1], options)
        if wanted == "live-dead" or options.intervals is not None or len(intervals) < size:
            return replace(draft, timing=timing)
        if len(intervals) > size or not (intervals[-1] == 0 or 1e-6 < intervals[-1] < 1e6):
            raise InputError(
                f"the study has {size} intervals, and its time intervals do not fit them",
                "Give one length for the time after each occasion.",
                self.line,
            )
        return replace(draft, timing=timing, last_interval=intervals[-1])

    def _timing(self, occasions: int, intervals: list[float] | None, options: ReadOptions) -> Timing | None:
        """For histories of this many occasions, which must be the number declared."""
        if self.occasions not in (None, occasions):
            raise InputError(
                f"the file declares {self.occasions} occasions, and its histories have {occasions}",
                "Correct OCCASIONS= or the histories."
                + " For live-dead pairs, add --data-type live-dead, joint or recoveries." * (not self.pairs),
                self.line,
            )
        if options.intervals is not None:
            return None
        if re.search("robust|^c?rd|^ordms", self.data_type) and 0 not in (intervals or ()):
            raise InputError(
                "the file is a robust design, but does not say which occasions form a primary period",
                "Give --intervals, with 0 between the occasions of one period.",
                self.line,
            )
        if not intervals or set(intervals) == {1}:
            return None
        try:
            return Timing.from_intervals(intervals, occasions)
        except InputError as error:
            raise InputError(
                f"{error.cause}, and its time intervals do not fit them", error.remedy, self.line
            ) from None


def refuse_other_data(start: bytes, data_type: str | None) -> None:
    """Refuse, by name, MARK's data types that cannot be read."""
    for pattern, name in _OTHER_DATA.items():
        if found := re.search(pattern, start, re.IGNORECASE):
            raise InputError(
                f"this is {name}, not live capture histories", _USE_MARK, line_at(start, found.start())
            )
    if found := _ETYPE.search(start):
        etype = found[1].decode()
        refuse_other_type(etype, f"etype={etype}", data_type, line_at(start, found.start()))


def refuse_other_type(etype: str, as_written: str, data_type: str | None, line: int | None = None) -> None:
    if etype.lower() in _WITH_DEATHS:
        return
    remedy = _USE_MARK
    kind = next((name for part, name in _OTHER_TYPES.items() if re.search(part, etype.lower())), None)
    if kind and re.search(_IN_PAIRS, etype.lower()):
        if data_type == "live-dead":
            return
        remedy = "Add --data-type live-dead to screen its live recaptures alone."
    if kind:
        raise InputError(f"this is {kind} ({as_written}), not live capture histories", remedy, line)
    if data_type is None and not re.search(_LIVE_TYPES, etype.lower()):
        raise InputError(
            f"{as_written} is not known to be live recaptures", "If it is, add --data-type live.", line
        )


def is_batch(start: bytes) -> bool:
    return _CHMATRIX.search(start) is not None


def split_batch(data: bytes) -> Batch:
    letters = data.translate(None, b"0123456789 \t\n;.-").lower()
    if b"proc" not in letters and b"glabel" not in letters and b"interval" not in letters:
        return Batch(data)
    batch = Batch(data)
    if header := _CHMATRIX.search(data):
        if second := _CHMATRIX.search(data, header.end()):
            raise InputError(
                "the file holds a second study", "Keep one per file.", line_at(data, second.start())
            )
        following = _PROC.search(data, header.end())
        data = _blank(data[: header.end()]) + data[header.end() : following.start() if following else None]
        batch.line = line_at(batch.records, header.start())
        if occasions := re.search(rb"occasions\s*=\s*([0-9]{1,9})", header[1], re.IGNORECASE):
            batch.occasions = int(occasions[1])
        if etype := _ETYPE.search(header[1]):
            batch.data_type = etype[1].decode().lower()
        if groups := re.search(rb"groups\s*=\s*([1-9][0-9]{0,8})", header[1], re.IGNORECASE):
            batch.groups = int(groups[1])
            check_limit("groups", batch.groups, batch.line)
    batch.group_labels = {int(n): name.decode(errors="replace").strip() for n, name in _GLABEL.findall(data)}
    if intervals := re.search(rb"time\s+intervals?([^;]*)", data, re.IGNORECASE):
        batch.intervals = [_length(word) for word in intervals[1].split()]
    if names := re.search(rb"\bicovariates([^;]*)", data, re.IGNORECASE):
        batch.covariates = tuple(names[1].decode(errors="replace").split())
    batch.records = _STATEMENT.sub(lambda statement: _blank(statement[0]), data)
    return batch


def _length(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return -1.0  # Refused with the other impossible lengths.


def _blank(text: bytes) -> bytes:
    return b"\n" * text.count(b"\n")
