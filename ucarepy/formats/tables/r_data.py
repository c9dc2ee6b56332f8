"""Find the study among the objects of an .rds or .RData file."""

import re
import sys
from dataclasses import dataclass, field, replace

import numpy as np

from ucarepy.data.labels import Label, position
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.tables.grid import Grid, grid_of
from ucarepy.formats.tables.isolated import check_expanded, in_own_process
from ucarepy.formats.tables.r_columns import (
    MALFORMED,
    VECTORS,
    Columns,
    cells_of,
    columns_of,
    is_frame,
    labels_of,
    rows_of,
)
from ucarepy.formats.tables.r_stream import RObject, unserialize
from ucarepy.wording import capital, listing, quoted, shell_word

_PLAIN_LISTS = {"list", "AsIs", "by", "listof", "vctrs_list_of", "vctrs_vctr"}
_IF_GIVEN = "are used only if given, as"
_RMARK_PARTS = {"data", "model", "nocc", "time.intervals"}


def parse_r_data(data: bytes, wanted: Label | None) -> Grid:
    """Its rows count from 1 wherever an error gives a line."""
    check_expanded(len(data), "R file")
    columns = in_own_process(
        _read_object, (data, wanted), "R file", "is too large or too deeply nested to read"
    )
    grid = grid_of(columns.cells, np.arange(len(columns.cells[0])))
    typed = [replace(column, levels=columns.levels[column.position]) for column in grid.columns]
    unused = [note for note in columns.notes if _IF_GIVEN in note]
    notes, warnings = (
        [note for note in columns.notes if note not in unused],
        [f"{capital(each)}." for each in unused],
    )
    return replace(grid, columns=typed, header=0, notes=notes, warnings=warnings)


@dataclass
class _Contents:
    """The objects of a file, by name."""

    tables: dict[str, RObject] = field(default_factory=dict)
    inner: dict[str, RObject] = field(default_factory=dict)
    """Tables that are parts of something else, such as a fitted model. They are read only if asked for."""
    others: list[str] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)

    def add(self, name: str, found: RObject) -> None:
        try:
            if _is_table(found):
                self._add_table(name, found)
                return
            if found.kind in ("list", "pairlist") and not is_frame(found) and self._add_list(name, found):
                return
        except MALFORMED:
            pass
        if name != ".Random.seed":  # R's own, in every workspace.
            what = "empty data frame" if is_frame(found) else found.description
            self.others.append(f"{quoted(name)} ({what})" if name else what)

    def _add_table(self, name: str, table: RObject) -> None:
        """A list may have a name twice."""
        self.tables[f"{name} ({len(self.tables) + 1})" if name in self.tables else name] = table

    def _add_list(self, name: str, found: RObject) -> bool:
        """Whether it holds a table of the user's own."""
        members, within = dict(found.members), _Contents()
        prefix = f"{name}$" if name else ""
        for number, (key, member) in enumerate(found.members, 1):
            within.add(prefix + key if key else f"{name}[[{number}]]", member)
        self.inner |= within.inner | within.tables
        if (
            members.keys() >= _RMARK_PARTS
            and f"{prefix}data" in within.tables
            and "mark" not in found.classes
        ):
            self.tables[f"{prefix}data"] = members["data"]
            self.notes[f"{prefix}data"] = _rmark_notes(members)
            return True
        is_model = "call" in members and members["call"].kind == "call" and found.kind == "list"
        if is_model or not _PLAIN_LISTS.issuperset(found.classes) or (name and not within.tables):
            return False
        for key, table in within.tables.items():
            self._add_table(key, table)
        self.others += within.others
        self.notes |= within.notes
        return True

    def choose(self, wanted: Label | None) -> tuple[str, RObject]:
        if wanted is not None and str(wanted) in self.inner.keys() - self.tables.keys():
            return str(wanted), self.inner[str(wanted)]
        if not self.tables:
            frames = [name for name, table in self.inner.items() if is_frame(table)]
            raise InputError(
                "the R file holds no data frame or matrix to read"
                + (f", only: {listing(self.others, 12)}" if self.others else ""),
                "Save a plain one with saveRDS"
                + (f", or read a part, as with --sheet {shell_word(frames[0])}." if frames else "."),
            )
        names = list(self.tables)
        if wanted is None and len(names) > 1:
            suggestions = [Suggestion({"sheet": name}) for name in self.tables][:4]
            raise suggesting(
                InputError(f"objects {listing(map(quoted, names))} each hold a table"),
                suggestions,
                "Choose one with --sheet.",
            )
        name = names[0 if wanted is None else position(names, wanted, "table")]
        return name, self.tables[name]


def _read_object(data: bytes, wanted: Label | None) -> Columns:
    sys.setrecursionlimit(20_000)  # A long formula nests as deeply as it has terms.
    contents = _Contents()
    contents.add("", unserialize(data))
    name, table = contents.choose(wanted)
    try:
        columns = columns_of(table)
    except InputError:
        raise
    except MALFORMED:
        columns = Columns()
    if not columns.cells:
        raise InputError(
            f"no column of {quoted(name) if name else 'the table'} can be read",
            "Give it columns of numbers, text, factors or dates, with one value in each cell.",
        )
    columns.notes[:0] = [f"object {quoted(name)}", *contents.notes.get(name, [])] if name else []
    if contents.others:
        columns.notes.append(f"objects set aside: {listing(contents.others, 12)}")
    return columns


def _is_table(found: RObject) -> bool:
    if is_frame(found):
        return bool(found.values) and rows_of(found) > 0
    if found.kind not in VECTORS or len(found.shape) > 2 or "ftable" in found.classes:
        return False
    if len(found.shape) == 2:
        return min(found.shape) > 0
    if "table" in found.classes:
        texts = labels_of(found, 0)
        return _are_histories(texts) and not all(re.fullmatch("(19|20)[0-9]{2}", str(text)) for text in texts)
    is_text = found.kind == "character" or "factor" in found.classes
    return is_text and _are_histories(cells_of(found))


def _are_histories(texts: list[str | None]) -> bool:
    first = [text or "" for text in texts[:20]]
    return len(first) > 1 and all(
        len(text) > 1 and text.replace(".", "0").isalnum() and ("0" in text or "1" in text) for text in first
    )


def _rmark_notes(parts: dict[str, RObject]) -> list[str]:
    """What process.data knows beside the table, which a grid cannot carry."""
    notes = [f"RMark's processed data for the model {listing(map(quoted, cells_of(parts['model'])))}"]
    intervals = cells_of(parts["time.intervals"]) if parts["time.intervals"].kind in VECTORS else []
    if any(interval != 1 for interval in intervals):
        listed = ",".join(f"{interval:g}" for interval in intervals)
        notes.append(f"RMark's time intervals {_IF_GIVEN} --intervals {listed}")
    if "group.covariates" in parts and is_frame(groups := parts["group.covariates"]):
        options = " ".join(f"--by {shell_word(name)}" for name, _ in groups.members)
        notes.append(f"RMark's groups {_IF_GIVEN} {options}")
    return notes
