"""Choose a reader by what a file holds, and run it."""

import os
import re
from dataclasses import replace
from functools import partial
from typing import Any

from ucarepy.data.histories import Histories
from ucarepy.data.origin import Origin
from ucarepy.errors import concerning
from ucarepy.formats.finishing import finish
from ucarepy.formats.layouts.own_layout import own_separator
from ucarepy.formats.misses import with_zero_for_misses
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.programs.batch import is_batch, refuse_other_data
from ucarepy.formats.programs.comments import blank_comments
from ucarepy.formats.programs.inp import looks_like_inp, read_inp
from ucarepy.formats.programs.matrix import is_matrix, read_matrix
from ucarepy.formats.source import display_name, fetch, is_text
from ucarepy.formats.suggestions import read_or_suggest

_START = 1 << 16
_BARE_RECORD = re.compile(rb"\s*([0-9A-Z.]+)[ \t]+-?[0-9][^\n]*(\s*\Z|\n\s*[0-9A-Z.]+[ \t]+-?[0-9])")
_ROBUST = re.compile(rb"(?i)robust[ _-]*design")
FORMAT_NAMES = {
    "inp": "MARK .inp",
    "headed": "headed",
    "biomeco": "BIOMECO",
    "rmark": "RMark table",
    "wide": "wide table",
    "long": "long table",
    "matrix": "recovery matrix",
}


def read_file(path: str | os.PathLike[str], options: ReadOptions) -> Histories:
    """Read a file, or standard input for "-"."""
    with concerning(display_name(path)):
        data, origin = fetch(path)
        return read_or_suggest(partial(_read, data, origin, {}), options, lambda histories: histories)


def _read(data: bytes, origin: Origin, grids: dict[Any, Any], options: ReadOptions) -> Histories:
    if is_text(data) and (kind := _mark_format(data, options)):
        options.check_fit(kind)
        draft = (read_matrix if kind == "matrix" else read_inp)(data, options)
    else:
        from ucarepy.formats.tabular import read_tabular  # Only tables need these readers, and pandas.

        kind, draft = read_tabular(data, options, grids)
    if options.sheet is not None and is_text(data):
        draft.warnings.append("--sheet was not used: this file is text.")
    if options.date_order and options.occasion is not None:
        draft.warnings.append("--date-order was not used: --occasion gives numbers, not dates.")
    origin = replace(origin, format=kind, _is_called_robust=bool(_ROBUST.search(data[:_START])))
    return finish(with_zero_for_misses(draft, options), origin, options)


def _mark_format(data: bytes, options: ReadOptions) -> str | None:
    """Which of MARK's two formats a text is in, if any."""
    if options.input_format not in (None, "inp") or options.id is not None:
        return options.input_format if options.input_format in ("inp", "matrix") else None
    if options.input_format is None and own_separator(data):
        return None
    start = data[: data.rfind(b"*/", 0, 1 << 22) + 2 + _START]
    if start.rfind(b"/*") >= max(0, start.rfind(b"*/") - 1):
        start += b" */"  # Whether it matters that a comment is left open depends on the format.
    start = blank_comments(start)[0]
    refuse_other_data(start, options.data_type)
    if is_matrix(start):
        return "matrix"
    if options.input_format == "inp" or is_batch(start) or looks_like_inp(start):
        return "inp"
    # A file with no semicolons is taken for .inp if groups are asked for and it is not headed or BIOMECO.
    asks_for_inp = options.groups is not None or options.covariate_names is not None
    return "inp" if asks_for_inp and _BARE_RECORD.match(start) else None
