"""Histories as the text of each format."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.histories import Histories, individuals_of, labels_of, marked_earlier, records_of
from ucarepy.data.labels import Labels, numbered
from ucarepy.data.limits import MAX_BYTES, MAX_COUNT
from ucarepy.data.records import Records
from ucarepy.data.timing import Timing
from ucarepy.errors import InputError, check_choice
from ucarepy.formats import rmark
from ucarepy.formats.label_comment import StoredCovariate, codes_for, label_comment
from ucarepy.formats.output import spreadsheet_text
from ucarepy.formats.tables.headings import label_family
from ucarepy.formats.tables.table import COUNT_NAMES, RMARK_GROUP
from ucarepy.formats.times import timing_of
from ucarepy.formats.wide import time_order
from ucarepy.formats.written_covariates import Cells, covariate_cells
from ucarepy.wording import count_of, listing

OUTPUT_FORMATS = ("inp", "headed", "biomeco", "rmark", "wide")
_EXTENSIONS = {".inp": "inp", ".csv": "wide", ".txt": "rmark", ".tsv": "rmark", ".rh": "biomeco"}
_LINES_AT_ONCE = 1 << 14


def format_for(path: str | os.PathLike[str]) -> str | None:
    return _EXTENSIONS.get(os.path.splitext(path)[1].lower())


@dataclass
class _Format:
    """How one study is written."""

    labels: Labels
    heading: str
    record: Callable[[str, int, int], str]
    """From a history, its signed count and its group."""
    covariates: list[Cells] = field(default_factory=list)
    """As they are to be spelled."""
    separator: str = " "
    end: str = "\n"
    warnings: list[str] = field(default_factory=list)


def encode(histories: Histories, kind: str, per_animal: bool = False) -> tuple[Iterator[bytes], list[str]]:
    """The file's bytes in pieces, and a warning for each thing that the format cannot hold."""
    check_choice("output format", kind, OUTPUT_FORMATS)
    records, individuals = records_of(histories), individuals_of(histories)
    covariates, warnings = covariate_cells(individuals, labels_of(histories))
    writer = {"inp": _inp, "headed": _headed, "biomeco": _biomeco, "rmark": _rmark, "wide": _wide}[kind]
    form = writer(labels_of(histories), covariates)
    if kind in ("rmark", "wide") and not records.by_group().all():
        warnings.append(f"The {kind} format cannot hold a group with no animals.")
    if earlier := marked_earlier(histories):
        warnings.append(
            f"The file cannot hold that {count_of(earlier, 'animal')} had been marked before the first "
            "capture written, so its ages will be wrong. For age models, give fit the transforms instead."
        )
    if individuals:
        records = individuals.told_apart_by(
            [*individuals.dot_columns(), *(each.place for each in form.covariates)]
        )

    rows, counts, repeats = _lines(records, per_animal)
    width = 2 * (records.n_occasions + 2) + sum(max(map(len, each.texts)) + 1 for each in form.covariates)
    if float(repeats.sum(dtype=np.float64)) * width > MAX_BYTES:
        raise InputError(
            "the file would be larger than 2 GB", "Write distinct histories, without --per-animal."
        )
    spelled = form.labels.spell(records.codes, individuals.unsampled_in(records) if individuals else None)
    groups = records.group.tolist()
    cells = [np.array(each.texts, dtype=object)[each.place[records.profile]] for each in form.covariates]
    lines = (
        form.separator.join(
            [form.record(spelled[row], count, groups[row]), *(column[row] for column in cells)]
        )
        + form.end
        for row, count in zip(rows.tolist(), counts.tolist(), strict=True)
    )
    heading = f"{repeats.sum()} {form.heading}" if kind == "biomeco" else form.heading
    return _chunks(heading, lines, repeats.tolist()), form.warnings + warnings


def _lines(records: Records, per_animal: bool) -> tuple[Ints, Ints, Ints]:
    """For each distinct line, its record, its signed count and how often it is written."""
    most = 1 if per_animal else MAX_COUNT
    full, rest = np.divmod(records.counts, most)
    repeats = np.column_stack([full, rest > 0]).ravel()
    counts = np.column_stack([np.full(len(records), most), rest]) * np.where(records.lost, -1, 1)[:, None]
    kept = np.flatnonzero(repeats)
    return kept // 2, counts.ravel()[kept], repeats[kept]


def _by_group(history: str, count: int, group: int, groups: int) -> str:
    """A history and a count for every group, all but one of them 0."""
    return f"{history}{' 0' * group} {count}{' 0' * (groups - group - 1)}"


def _inp(labels: Labels, covariates: list[Cells]) -> _Format:
    """MARK takes only numbers, so text is numbered from 1."""
    coded = [
        each if each.is_number else replace(each, texts=list(numbered(len(each.texts))))
        for each in covariates
    ]
    heading = label_comment(labels, _own_timing(labels), list(map(_stored, covariates, coded)))
    warnings = []
    if texts := [each.name for each in covariates if not each.is_number]:
        warnings.append(
            f"An .inp file holds only numbers: the values of {listing(texts)} are numbered, and named in "
            "its comment."
        )
    if gaps := [each.name for each in covariates if each.is_number and "NA" in each.texts]:
        warnings.append(f"MARK does not accept the missing values (NA) of {listing(gaps)}.")
    return _Format(
        labels,
        heading,
        partial(_by_group, groups=len(labels.groups)),
        coded,
        end=";\n",
        warnings=warnings,
    )


def _headed(labels: Labels, covariates: list[Cells]) -> _Format:
    """R2ucare needs digits, one S: column, and no capital H or S in any other heading."""
    several = len(labels.groups) > 1
    coded = [each if each.is_number else replace(each, texts=codes_for(each.texts)) for each in covariates]
    names = [
        f"{'COV' if each.is_number else '$COV'}:{codes_for([each.name])[0].lower()}" for each in covariates
    ]
    if several:
        name = next(iter(labels.factors)) if len(labels.factors) == 1 else "group"
        names.insert(0, f"$COV:{codes_for([name])[0].lower()}")
    in_digits = (
        labels
        if len(labels.states) > 9 or all(map(str.isdigit, labels.symbols))
        else replace(labels, states=numbered(len(labels.states)))
    )
    comment = label_comment(
        labels, _own_timing(labels), list(map(_stored, covariates, coded)), in_digits.symbols, several
    )
    groups = [f" {code}" for code in codes_for(labels.groups)] if several else [""]
    heading = " ".join(["H:", "S:", *names]) + "\n" + comment
    return _Format(
        in_digits, heading, lambda history, count, group: f"{history} {count}{groups[group]}", coded
    )


def _stored(original: Cells, coded: Cells) -> StoredCovariate:
    levels = {} if original.is_number else dict(zip(coded.texts, original.texts, strict=True))
    return StoredCovariate(original.name, levels, original.is_category)


def _own_timing(labels: Labels) -> Timing | None:
    """The timing, unless reading the labels would give the same."""
    implied = timing_of(labels.occasions)[0] or Timing.undated(len(labels.occasions))
    timing = labels.timing
    return None if (timing.intervals, timing.unit) == (implied.intervals, implied.unit) else timing


def _biomeco(labels: Labels, covariates: list[Cells]) -> _Format:
    if len(labels.states) > 9:
        raise InputError("BIOMECO holds at most 9 states", "Choose another format.")
    states = labels.symbols if all(map(str.isdigit, labels.symbols)) else numbered(len(labels.states))
    size, groups = len(labels.occasions), len(labels.groups)
    fitted = replace(labels, occasions=numbered(size), states=states, groups=numbered(groups))
    warnings = [f"BIOMECO does not record the groups: read it with --groups {groups}."] if groups > 1 else []
    warnings += _what_is_lost(labels, fitted, "biomeco")
    if covariates:
        warnings.append(
            f"Only histories, counts and groups are written, not {listing(each.name for each in covariates)}."
        )

    def record(history: str, count: int, group: int) -> str:
        return _by_group(" ".join(history), count, group, groups)

    return _Format(fitted, f"{size + groups}\n$\n$\n", record, warnings=warnings)


def _rmark(labels: Labels, covariates: list[Cells]) -> _Format:
    fitted = replace(labels, occasions=numbered(len(labels.occasions)), states=labels.symbols)
    by_group = {} if labels.groups == ("1",) else {RMARK_GROUP: labels.groups}
    return _table("rmark", labels, fitted, by_group, covariates)


def _wide(labels: Labels, covariates: list[Cells]) -> _Format:
    families = {label_family(label) for label in labels.occasions}
    is_series = (
        len(families) == 1
        and None not in families
        and tuple(time_order(labels.occasions)) == labels.occasions
    )
    fitted = replace(
        labels,
        occasions=labels.occasions if is_series else numbered(len(labels.occasions)),
        states=labels.symbols,
    )
    return _table("wide", labels, fitted, {"group": labels.groups}, covariates)


def _table(
    kind: str, labels: Labels, fitted: Labels, by_group: dict[str, tuple[str, ...]], covariates: list[Cells]
) -> _Format:
    """A history, its count, its group's name, the columns that made the group, and the covariates."""
    separator = "," if kind == "wide" else "\t"
    factors = {
        name: levels for name, levels in labels.factors.items() if (name, levels) != ("group", labels.groups)
    }
    names = [*factors, *(each.name for each in covariates)]
    taken = {*rmark.NAMES, *COUNT_NAMES, "group", RMARK_GROUP}
    headings = [
        f"{name}_" if name.casefold() in taken or label_family(name) == frozenset() else name
        for name in names
    ]
    warnings = _what_is_lost(labels, fitted, kind)
    if renamed := [f"{old} is {new}" for old, new in zip(names, headings, strict=True) if old != new]:
        warnings.append(f"These headings have a meaning in the {kind} format, so {listing(renamed)}.")
    first = fitted.occasions if kind == "wide" else ("ch",)
    heading = separator.join(map(_quoted, [*first, "freq", *by_group, *headings])) + "\n"
    columns = [*by_group.values(), *factors.values()]
    groups = [
        "".join(separator + _quoted(column[g]) for column in columns) for g in range(len(labels.groups))
    ]
    spelled = [
        each if each.is_number else replace(each, texts=[_quoted(t or "NA") for t in each.texts])
        for each in covariates
    ]

    def record(history: str, count: int, group: int) -> str:
        return f"{separator.join(history) if kind == 'wide' else history}{separator}{count}{groups[group]}"

    return _Format(fitted, heading, record, spelled, separator, warnings=warnings)


def _what_is_lost(labels: Labels, fitted: Labels, kind: str) -> list[str]:
    warnings = []
    for name in ("occasions", "states", "groups"):
        renamed = [
            f"{old} is {new}"
            for old, new in zip(getattr(labels, name), getattr(fitted, name), strict=True)
            if old != new
        ]
        if renamed:
            warnings.append(f"The {kind} format cannot hold these names of {name}: {listing(renamed)}.")
    if (timing := _own_timing(fitted)) and set(timing.intervals) != {1}:
        warnings.append(
            f"The {kind} format cannot hold the times: read it with --intervals {timing.spelled_intervals()}."
        )
    return warnings


def _quoted(text: str) -> str:
    """Quotes go round anything that some reader might take for a separator."""
    text = spreadsheet_text(text)
    return text if re.fullmatch(r"[\w.-]+", text) else '"' + text.replace('"', '""') + '"'


def _chunks(heading: str, lines: Iterable[str], repeats: list[int]) -> Iterator[bytes]:
    yield heading.encode()
    for line, times in zip(lines, repeats, strict=True):
        for start in range(0, times, _LINES_AT_ONCE):
            yield line.encode() * min(_LINES_AT_ONCE, times - start)
