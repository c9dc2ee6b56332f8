"""Find the study among the objects of an .rds or .RData file."""

import pickle
import re
import sys
from collections.abc import Sequence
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
from ucarepy.formats.tables.r_processed import Processed, is_processed, processed_in
from ucarepy.formats.tables.r_stream import RObject, unserialize
from ucarepy.wording import listing, quoted, shell_word

_PLAIN_LISTS = {"list", "AsIs", "by", "listof", "vctrs_list_of", "vctrs_vctr"}


@dataclass(frozen=True)
class RGrid(Grid):
    left_out: Sequence[str] = ()
    """The columns that could not be read."""
    processed: Processed | None = None


def parse_r_data(data: bytes, wanted: Label | None) -> RGrid:
    """Its rows count from 1 wherever an error gives a line."""
    check_expanded(len(data), "R file")
    columns, processed = in_own_process(
        _read_object, (data, wanted), "R file", "is too large or too deeply nested to read"
    )
    grid = grid_of(columns.cells, np.arange(len(columns.cells[0])))
    return RGrid(
        [replace(column, levels=columns.levels[column.position]) for column in grid.columns],
        grid.lines,
        header=0,
        notes=columns.notes,
        warnings=columns.warnings,
        left_out=columns.left_out,
        processed=processed,
    )


@dataclass
class _Contents:
    """The objects of a file, by name."""

    tables: dict[str, RObject] = field(default_factory=dict)
    inner: dict[str, RObject] = field(default_factory=dict)
    """Tables that are parts of something else, such as a fitted model. They are read only if asked for."""
    others: list[tuple[str, str]] = field(default_factory=list)
    """Each with its name and its description."""
    aliases: dict[str, str] = field(default_factory=dict)
    """For RMark's processed data and fitted models, the name of the table inside."""
    processed: dict[str, Processed] = field(default_factory=dict)
    """By the name of the table."""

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
            self.others.append((name, f"{quoted(name)} ({what})" if name else what))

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
        self.aliases |= within.aliases
        self.processed |= within.processed
        data = f"{prefix}data"
        if is_processed(found) and data in within.tables:
            self.processed[data] = processed_in(found)
            self.tables[data], self.aliases[name] = members["data"], data
            return True
        if data in within.aliases:
            self.aliases[name] = within.aliases[data]
        is_model = "call" in members and members["call"].kind == "call" and found.kind == "list"
        if is_model or not _PLAIN_LISTS.issuperset(found.classes) or (name and not within.tables):
            return False
        for key, table in within.tables.items():
            self._add_table(key, table)
        self.others += within.others
        return True

    def choose(self, wanted: Label | None) -> tuple[str, RObject]:
        if wanted is not None and str(wanted) not in self.tables:
            name = self.aliases.get(str(wanted), str(wanted))
            if name in self.inner:
                return name, self.inner[name]
        if not self.tables:  # RMark's fitted models hold their data, and those of a list share them.
            distinct = {
                pickle.dumps((self.inner[n], each)): n for n, each in reversed(self.processed.items())
            }
            self.tables = {name: self.inner[name] for name in reversed(distinct.values())}
        if not self.tables:
            frames = [name for name, table in self.inner.items() if is_frame(table)]
            raise InputError(
                "the R file holds no data frame or matrix to read"
                + (f", only: {listing((words for _, words in self.others), 12)}" if self.others else ""),
                "Save a plain one with saveRDS"
                + (f", or read a part, as with --sheet {shell_word(frames[0])}." if frames else "."),
            )
        names = list(self.tables)
        if wanted is None and len(names) > 1:
            suggestions = [Suggestion({"sheet": name}) for name in self.tables]
            raise suggesting(
                InputError(f"objects {listing(map(quoted, names))} each hold a table"),
                suggestions,
                "Choose one with --sheet.",
            )
        name = names[0 if wanted is None else position(names, wanted, "table")]
        return name, self.tables[name]


def _read_object(data: bytes, wanted: Label | None) -> tuple[Columns, Processed | None]:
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
    if processed := contents.processed.get(name):
        columns.notes.insert(0, f"RMark's processed data for the model {quoted(processed.model)}")
    if name:
        columns.notes.insert(0, f"object {quoted(name)}")
    if others := [words for other, words in contents.others if other and not name.startswith(f"{other}$")]:
        columns.notes.append(f"objects set aside: {listing(others, 12)}")
    return columns, processed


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
