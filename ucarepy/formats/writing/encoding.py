"""Histories as the text of each format."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.covariates import in_level_order
from ucarepy.data.histories import Histories, individuals_of, labels_of, marked_earlier, records_of
from ucarepy.data.labels import SYMBOLS, Labels, natural_order, numbered
from ucarepy.data.limits import MAX_BYTES, MAX_COUNT, MAX_OCCASIONS
from ucarepy.data.plausibility.pairs import looks_like_pairs
from ucarepy.data.records import Records
from ucarepy.data.timing import Timing
from ucarepy.errors import InputError, check_choice
from ucarepy.formats.layouts import rmark
from ucarepy.formats.layouts.own_layout import reads_as_occasion
from ucarepy.formats.layouts.wide import time_order
from ucarepy.formats.programs.label_comment import StoredCovariate, codes_for, label_comment
from ucarepy.formats.tables.grid import cell_text
from ucarepy.formats.tables.headings import label_family
from ucarepy.formats.tables.table import COUNT_NAMES, RMARK_GROUP
from ucarepy.formats.times import timing_of
from ucarepy.formats.writing.covariates import Cells, covariate_cells, numbered_by_occasion
from ucarepy.formats.writing.matrix import encode_matrix
from ucarepy.formats.writing.output import spreadsheet_text
from ucarepy.wording import count_of, listing, quoted, shell_word

OUTPUT_FORMATS = ("inp", "headed", "biomeco", "rmark", "wide", "matrix")
_EXTENSIONS = {".inp": "inp", ".csv": "wide", ".txt": "rmark", ".tsv": "rmark", ".rh": "biomeco"}
_WITH_COMMENT = ("inp", "headed")
_LINES_AT_ONCE = 1 << 14
_YES_OR_NO = ({"Y"}, {"Y", "N"}, {"T"}, {"T", "F"})
"""States that mean seen and not seen in a table with no 0."""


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
    labels = labels_of(histories)
    if kind == "matrix":
        chunks, warnings = encode_matrix(histories, _own_timing(labels), per_animal)
        return chunks, warnings + _unsearched(labels) + _ages_lost(labels)
    if _width(labels) > MAX_OCCASIONS:
        raise InputError(
            f"live-dead pairs hold at most {MAX_OCCASIONS // 2} occasions", "Gather them, or use --to matrix."
        )
    fitted = labels if kind in _WITH_COMMENT else _fitted(labels, kind, _has_no_zero(histories))
    columns = individuals.covariates if individuals else {}
    names, warnings = numbered_by_occasion(columns, labels, fitted.occasions)
    covariates = [covariate_cells(columns[name], new) for name, new in names.items()]
    writer = {"inp": _inp, "headed": _headed, "biomeco": _biomeco, "rmark": _rmark, "wide": _wide}[kind]
    form = writer(fitted, covariates, records)
    warnings += _levels_lost(labels, covariates, kind)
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
    width = 2 * (_width(labels) + 2) + sum(max(map(len, each.texts)) + 1 for each in form.covariates)
    if float(repeats.sum(dtype=np.float64)) * width > MAX_BYTES:
        raise InputError(
            "the file would be larger than 2 GB", "Write distinct histories, without --per-animal."
        )
    unsampled = individuals.unsampled_in(records) if individuals else None
    spelled = form.labels.spell(records.codes, unsampled, records.dead)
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
    warnings[:0] = (
        _what_is_lost(labels, fitted, kind) + form.warnings + _unsearched(labels) + _ages_lost(labels)
    )
    return _chunks(heading, lines, repeats.tolist()), warnings


def _width(labels: Labels) -> int:
    """The characters of a history."""
    return len(labels.occasions) * (2 if labels.has_deaths else 1)


def _unsearched(labels: Labels) -> list[str]:
    warning = (
        "Nobody looked for deaths after the last occasion, so that interval is written with none. In other "
        "programs, fix its recovery rate at 0."
    )
    return [warning] * (labels.has_deaths and len(labels.intervals) < len(labels.occasions))


def _ages_lost(labels: Labels) -> list[str]:
    ages = labels.from_rmark.initial_ages
    if ages is None or not any(ages):
        return []
    given = ",".join(f"{name}={age:g}" for name, age in zip(labels.groups, ages, strict=True))
    remedy = "" if np.isnan(ages).any() else f" Give fit --initial-ages {shell_word(given)}."
    return [f"The file cannot hold RMark's initial ages.{remedy}"]


def _has_no_zero(histories: Histories) -> bool:
    individuals = individuals_of(histories)
    if individuals is None or individuals.unsampled is None:
        return bool(records_of(histories).codes.all())
    records = individuals.records
    return bool((records.seen | individuals.unsampled[records.profile]).all())


def _lines(records: Records, per_animal: bool) -> tuple[Ints, Ints, Ints]:
    """For each distinct line, its record, its signed count and how often it is written."""
    most = 1 if per_animal else MAX_COUNT
    full, rest = np.divmod(records.counts, most)
    repeats = np.column_stack([full, rest > 0]).ravel()
    counts = np.column_stack([np.full(len(records), most), rest]) * np.where(records.lost, -1, 1)[:, None]
    kept = np.flatnonzero(repeats)
    return kept // 2, counts.ravel()[kept], repeats[kept]


def _by_group(history: str, count: int, group: int, groups: int, gap: str = " ") -> str:
    """A history and a count for every group, all but one of them 0."""
    return f"{history}{gap}{'0 ' * group}{count}{' 0' * (groups - group - 1)}"


def _inp(labels: Labels, covariates: list[Cells], records: Records) -> _Format:
    """MARK takes only numbers, so text is numbered from 1."""
    coded = [
        each if each.is_number else replace(each, texts=list(numbered(len(each.texts))))
        for each in covariates
    ]
    heading = label_comment(labels, _own_timing(labels), list(map(_stored, covariates, coded)))
    warnings = []
    if covariates:
        warnings.append(
            f"The counts are followed by the covariates {listing(each.name for each in covariates)}, on "
            "which R2ucare's read_inp stops. --drop-covariates leaves them out."
        )
    if texts := [each.name for each in covariates if not each.is_number]:
        warnings.append(
            f"An .inp file holds only numbers: the values of {listing(texts)} are numbered, and named in "
            "its comment."
        )
    if gaps := [each.name for each in covariates if each.is_number and "NA" in each.texts]:
        warnings.append(f"MARK does not accept the missing values (NA) of {listing(gaps)}.")
    record = partial(_by_group, groups=len(labels.groups))
    return _Format(labels, heading, record, coded, end=";\n", warnings=warnings)


def _headed(labels: Labels, covariates: list[Cells], records: Records) -> _Format:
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


def _implied_timing(labels: Labels) -> Timing:
    return timing_of(labels.occasions)[0] or Timing.undated(len(labels.occasions))


def _own_timing(labels: Labels) -> Timing | None:
    """The timing, unless reading the labels would give the same."""
    implied = _implied_timing(labels)
    timing = labels.timing
    return None if (timing.intervals, timing.unit) == (implied.intervals, implied.unit) else timing


def _fitted(labels: Labels, kind: str, has_no_zero: bool) -> Labels:
    """The labels that a format with no comment can hold, and that will be read back as they are."""
    occasions, states = labels.occasions, labels.symbols
    families = set(map(label_family, occasions))
    has_headings = kind == "wide" and not labels.has_deaths
    if not has_headings or len(families) > 1 or None in families or tuple(time_order(occasions)) != occasions:
        occasions = numbered(len(occasions))
    letters = "".join(sorted(states))
    if kind == "biomeco":
        if len(states) > 9:
            raise InputError("BIOMECO holds at most 9 states", "Choose another format.")
        states = states if letters.isdigit() else numbered(len(states))
        return replace(labels, occasions=occasions, states=states, groups=numbered(len(labels.groups)))
    states = tuple(map(str.upper, states))
    if len(set(states)) < len(states) or (has_no_zero and set(states) in _YES_OR_NO):
        states = tuple(SYMBOLS[: len(states)])
    return replace(labels, occasions=occasions, states=states, groups=_told_apart(labels.groups))


def _told_apart(groups: tuple[str, ...]) -> tuple[str, ...]:
    """As cells, with a number after each if some differ only in letter case."""
    names = tuple(cell_text(spreadsheet_text(name)) or "NA" for name in groups)
    is_distinct = len(set(map(str.casefold, names))) == len(names)
    return names if is_distinct else tuple(f"{name}_{number}" for number, name in enumerate(names, 1))


def _biomeco(labels: Labels, covariates: list[Cells], records: Records) -> _Format:
    """A tab marks where the counts start. To other programs it is a space."""
    groups, names = len(labels.groups), [each.name for each in covariates]
    warnings = [f"Only histories, counts and groups are written, not {listing(names)}."] if names else []

    def record(history: str, count: int, group: int) -> str:
        return _by_group(" ".join(history), count, group, groups, "\t")

    return _Format(labels, f"{_width(labels) + groups}\n$\n$\n", record, warnings=warnings)


def _rmark(labels: Labels, covariates: list[Cells], records: Records) -> _Format:
    """The column of groups also tells the reader that these are no live-dead pairs."""
    is_needed = labels.groups != ("1",) or (not labels.has_deaths and looks_like_pairs(records))
    form = _table("rmark", labels, {RMARK_GROUP: labels.groups} if is_needed else {}, covariates)
    texts = [*labels.groups, *(text for each in covariates for text in (each.name, *each.texts))]
    if awkward := [text for text in texts if re.search(r'"|\\$', text)]:
        form.warnings.append(f'R\'s read.table needs sep = "\\t" to read {quoted(awkward[0])}.')
    return form


def _wide(labels: Labels, covariates: list[Cells], records: Records) -> _Format:
    return _table("wide", labels, {"group": labels.groups}, covariates)


def _table(
    kind: str, labels: Labels, by_group: dict[str, tuple[str, ...]], covariates: list[Cells]
) -> _Format:
    """A history, its count, its group's name, the columns that made the group, and the covariates."""
    separator = "," if kind == "wide" else "\t"
    factors = _factor_columns(labels)
    names = [*factors, *(each.name for each in covariates)]
    taken = {*rmark.NAMES, *COUNT_NAMES, "group", RMARK_GROUP}
    headings = [f"{name}_" if name.casefold() in taken or reads_as_occasion(name) else name for name in names]
    warnings = []
    if list(labels.groups) != sorted(labels.groups, key=natural_order):
        warnings.append(f"The {kind} format cannot hold the order of the groups: they are read back sorted.")
    if renamed := [f"{old} is {new}" for old, new in zip(names, headings, strict=True) if old != new]:
        warnings.append(f"These headings have a meaning in the {kind} format, so {listing(renamed)}.")
    columns_of_codes = numbered(_width(labels)) if labels.has_deaths else labels.occasions
    first = columns_of_codes if kind == "wide" else ("ch",)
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

    return _Format(labels, heading, record, spelled, separator, warnings=warnings)


def _factor_columns(labels: Labels) -> Mapping[str, tuple[str, ...]]:
    """Those that made the groups, unless that is just the column `group`."""
    return {} if list(labels.factors) == ["group"] else labels.factors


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
    if kind in _WITH_COMMENT:
        return warnings
    if labels.has_deaths:
        warnings.append(
            f"The {kind} format cannot say that these are live-dead pairs: read it with --data-type "
            f"{labels.data_type}."
        )
    if (
        replace(fitted, known_timing=_implied_timing(fitted), last_interval=None).intervals
        != labels.intervals
    ):
        intervals = labels.timing.spelled_intervals()
        if labels.has_deaths:
            intervals += f",{(*labels.intervals, 0.0)[len(labels.occasions) - 1]:.10g}"
        warnings.append(f"The {kind} format cannot hold the times: read it with --intervals {intervals}.")
    return warnings


def _levels_lost(labels: Labels, covariates: list[Cells], kind: str) -> list[str]:
    """A comment lists the levels of covariates. A column that made the groups is read back sorted, and from
    a table as a covariate.
    """
    has_comment = kind in _WITH_COMMENT
    names = [each.name for each in covariates if not each.reads_back(has_comment)]
    for name, values in _factor_columns(labels).items():
        levels = in_level_order(values, labels.level_orders.get(name, ()))
        cells = Cells(name, list(values), np.arange(len(values)), False, levels=levels)
        if not (in_level_order(values) == levels if has_comment else cells.reads_back(has_comment)):
            names.append(name)
    warning = (
        f"The {kind} format cannot hold the levels of {listing(names)} as they are. Read back, they may be "
        "sorted, be taken for numbers, or need --case."
    )
    return [warning] if names and kind != "biomeco" else []


def _quoted(text: str) -> str:
    """Quotes go round anything that some reader might take for a separator."""
    text = spreadsheet_text(text)
    return text if re.fullmatch(r"[\w.-]+", text) else '"' + text.replace('"', '""') + '"'


def _chunks(heading: str, lines: Iterable[str], repeats: list[int]) -> Iterator[bytes]:
    yield heading.encode()
    for line, times in zip(lines, repeats, strict=True):
        for start in range(0, times, _LINES_AT_ONCE):
            yield line.encode() * min(_LINES_AT_ONCE, times - start)
