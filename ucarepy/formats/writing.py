"""Histories as the text of each format."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.histories import Histories, labels_of, records_of
from ucarepy.data.labels import Labels, numbered
from ucarepy.data.limits import MAX_BYTES, MAX_COUNT
from ucarepy.data.records import Records
from ucarepy.errors import InputError, check_choice
from ucarepy.formats.comments import label_comment
from ucarepy.formats.output import spreadsheet_text
from ucarepy.formats.wide import label_family, time_order
from ucarepy.wording import listing

OUTPUT_FORMATS = ("inp", "headed", "biomeco", "rmark", "wide")
_EXTENSIONS = {".inp": "inp", ".csv": "wide", ".txt": "rmark", ".tsv": "rmark", ".rh": "biomeco"}
_LINES_AT_ONCE = 1 << 14


def format_for(path: str | os.PathLike[str]) -> str | None:
    return _EXTENSIONS.get(os.path.splitext(path)[1].lower())


def encode(histories: Histories, kind: str, per_animal: bool = False) -> tuple[Iterator[bytes], list[str]]:
    """The file's bytes in pieces, and a warning for each thing that the format cannot hold."""
    check_choice("output format", kind, OUTPUT_FORMATS)
    records, original = records_of(histories), labels_of(histories)
    labels, warnings = _fit_labels(original, kind)
    if histories.origin.set_aside:
        warnings.append(
            f"Only histories, counts and groups are written, not {listing(histories.origin.set_aside)}."
        )
    if kind in ("rmark", "wide") and not records.by_group().all():
        warnings.append(f"The {kind} format cannot hold a group with no animals.")

    rows, counts, repeats = _lines(records, per_animal)
    if float(repeats.sum(dtype=np.float64)) * 2 * (records.n_occasions + 2) > MAX_BYTES:
        raise InputError(
            "the file would be larger than 2 GB", "Write distinct histories, without --per-animal."
        )
    spelled = labels.spell(records.codes)
    entries = zip(
        (spelled[row] for row in rows.tolist()), counts.tolist(), records.group[rows].tolist(), strict=True
    )
    lines = (
        _table_lines(kind, labels, entries)
        if kind in ("rmark", "wide")
        else _count_lines(kind, labels, entries)
    )
    return _chunks(_heading(kind, labels, int(repeats.sum())), lines, repeats.tolist()), warnings


def _lines(records: Records, per_animal: bool) -> tuple[Ints, Ints, Ints]:
    """For each distinct line, its record, its signed count and how often it is written."""
    most = 1 if per_animal else MAX_COUNT
    full, rest = np.divmod(records.counts, most)
    repeats = np.column_stack([full, rest > 0]).ravel()
    counts = np.column_stack([np.full(len(records), most), rest]) * np.where(records.lost, -1, 1)[:, None]
    kept = np.flatnonzero(repeats)
    return kept // 2, counts.ravel()[kept], repeats[kept]


def _fit_labels(labels: Labels, kind: str) -> tuple[Labels, list[str]]:
    """Number whatever the format cannot name. The .inp and headed writers keep names in a comment."""
    if kind in ("inp", "headed"):
        return labels, []
    fitted = replace(labels, states=labels.symbols)
    families = {label_family(label) for label in labels.occasions}
    readable = (
        len(families) == 1
        and None not in families
        and tuple(time_order(labels.occasions)) == labels.occasions
    )
    if kind != "wide" or not readable:
        fitted = replace(fitted, occasions=numbered(len(labels.occasions)))
    warnings = []
    if kind == "biomeco":
        if len(labels.states) > 9:
            raise InputError("BIOMECO holds at most 9 states", "Choose another format.")
        states = fitted.states if all(map(str.isdigit, fitted.states)) else numbered(len(labels.states))
        fitted = replace(fitted, states=states, groups=numbered(len(labels.groups)))
        if len(labels.groups) > 1:
            warnings.append(
                f"BIOMECO does not record the groups: read it with --groups {len(labels.groups)}."
            )
    for name in ("occasions", "states", "groups"):
        renamed = [
            f"{old} is {new}"
            for old, new in zip(getattr(labels, name), getattr(fitted, name), strict=True)
            if old != new
        ]
        if renamed:
            warnings.append(f"The {kind} format cannot hold these names of {name}: {listing(renamed)}.")
    return fitted, warnings


def _heading(kind: str, labels: Labels, rows: int) -> str:
    if kind == "biomeco":
        return f"{rows} {len(labels.occasions) + len(labels.groups)}\n$\n$\n"
    if kind == "rmark":
        return "ch\tfreq\tgroup\n"
    if kind == "wide":
        return _csv_line([*labels.occasions, "freq", "group"], ",")
    if kind == "headed":
        return "H:" + " S:" * len(labels.groups) + "\n" + label_comment(labels)
    return label_comment(labels)


def _csv_line(cells: list[str], separator: str) -> str:
    """Quotes go round anything that some reader might take for a separator."""
    texts = map(spreadsheet_text, cells)
    return (
        separator.join(t if re.fullmatch(r"[\w.-]+", t) else '"' + t.replace('"', '""') + '"' for t in texts)
        + "\n"
    )


def _table_lines(kind: str, labels: Labels, entries: Iterable[tuple[str, int, int]]) -> Iterator[str]:
    """A history, its count and its group's name."""
    separator = "," if kind == "wide" else "\t"
    names = [_csv_line([name], separator) for name in labels.groups]
    for history, count, group in entries:
        yield separator.join([*(history if kind == "wide" else [history]), str(count), names[group]])


def _count_lines(kind: str, labels: Labels, entries: Iterable[tuple[str, int, int]]) -> Iterator[str]:
    """A history and a count for every group, all but one of them 0."""
    end = ";\n" if kind == "inp" else "\n"
    for history, count, group in entries:
        spaced = " ".join(history) if kind == "biomeco" else history
        yield f"{spaced}{' 0' * group} {count}{' 0' * (len(labels.groups) - group - 1)}{end}"


def _chunks(heading: str, lines: Iterable[str], repeats: list[int]) -> Iterator[bytes]:
    yield heading.encode()
    for line, times in zip(lines, repeats, strict=True):
        for start in range(0, times, _LINES_AT_ONCE):
            yield line.encode() * min(_LINES_AT_ONCE, times - start)
