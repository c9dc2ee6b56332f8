"""Reading and writing capture histories."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from ucarepy.arrays import Array
from ucarepy.data.histories import Histories, with_intervals
from ucarepy.data.labels import Label
from ucarepy.errors import InputError, concerning
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.reading import read_file
from ucarepy.formats.writing.output import check_destination, write_atomically
from ucarepy.wording import file_argument

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[
    str, os.PathLike[str], "pd.DataFrame", Array, Iterable[str], Iterable[Sequence[int]]
]


def read(
    source: Source,
    *,
    input_format: str | None = None,
    groups: int | Sequence[str] | None = None,
    by: Label | Sequence[Label] | None = None,
    count: Label | None = None,
    columns: str | Sequence[Label] | None = None,
    header: bool | None = None,
    sheet: Label | None = None,
    id: Label | Sequence[Label] | None = None,
    occasion: Label | None = None,
    date: Label | Sequence[Label] | None = None,
    period: str | None = None,
    gap: int | None = None,
    year_starts: Label | None = None,
    date_order: str | None = None,
    state: Label | None = None,
    case: str | None = None,
    seen: Label | None = None,
    dead: Label | None = None,
    recovered: Label | None = None,
    recovered_code: Label | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    skip_bad_rows: bool = False,
    covariate_names: str | Sequence[str] | None = None,
    data_type: str | None = None,
    intervals: Sequence[float] | None = None,
    no_doubt: str | Sequence[str] | None = None,
    collapse_states: bool = False,
    freq: Sequence[int] | Array | None = None,
    group: Sequence[Any] | Array | None = None,
) -> Histories:
    """Read a file of any supported format, a pandas frame, a matrix, or strings such as "0110".

    Raises `InputError` for anything that is malformed or could be read in two ways; `origin.warnings` of the
    result lists what was doubtful. A column is given by its name, or by its position from 1.

    Parameters
    ----------
    source
        A path, "-" for standard input, or the data themselves.
    input_format, sheet, header
        The format, where it cannot be told; the sheet or R object; and whether the first row has headings.
    groups, covariate_names
        In an .inp file: the number or the names of its groups, and the names of its covariates.
    by, count, columns
        In a table: the columns that make groups, the one that counts animals, and those of the occasions.
    id, occasion, date
        With a row per capture: the columns of the animal, and of its occasion or its date. Two for the
        occasion, as "session,night", make a robust design.
    period, gap, year_starts, date_order
        How dates make occasions, such as "year" or "visit"; the days that part two visits; the month in
        which a year starts; and "dmy", "mdy" or "ymd".
    state, seen, dead
        The columns of the state, of whether the animal was seen, and of whether it was lost on capture.
    recovered, recovered_code
        The column that marks an animal found dead; or the code that does so in a history.
    case
        "ignore" or "keep", for names that differ only in the case of their letters.
    where, skip_bad_rows
        Conditions that rows must meet; and whether to set aside those that cannot be read.
    data_type
        "recoveries", "joint" or "live-dead", for histories with dead recoveries.
    intervals, collapse_states
        The time from each occasion to the next; and whether to make all the states one.
    no_doubt
        The kinds of doubt, among `origin.doubts`, that you have ruled out.
    freq, group
        For data already in Python, a value per history: its count, negative for losses, and its group.

    >>> ucarepy.read("fixtures/histories.inp").groups
    ('female', 'male')
    >>> histories = ucarepy.read(["1010", "0111"], freq=[3, -1])
    """
    intervals = None if intervals is None else tuple(map(float, intervals))
    options = ReadOptions.among(locals())
    histories = _read(source, options, freq, group)
    with concerning(histories.origin.name):
        if options.intervals is not None:
            histories = with_intervals(histories, options.intervals)
        if collapse_states:
            histories = histories.collapse_states()
    if histories.origin.path is None:
        return histories
    arguments = (file_argument(histories.origin.name), *options.arguments())
    return replace(histories, origin=replace(histories.origin, arguments=arguments))


def _read(source: Source, options: ReadOptions, freq: Any, group: Any) -> Histories:
    if not isinstance(source, str | os.PathLike):
        from ucarepy.formats.objects import read_object  # Imports pandas.

        return read_object(source, options, freq, group)
    if freq is not None or group is not None:
        raise InputError(
            "freq and group are for data already in Python", "For a file, use count, by or groups."
        )
    return read_file(source, options)


def as_histories(source: Histories | Source) -> Histories:
    return source if isinstance(source, Histories) else read(source)


def write(
    histories: Histories, path: str | os.PathLike[str], *, format: str | None = None, per_animal: bool = False
) -> None:
    """Write histories for another program, or for later.

    The file appears whole or not at all, and never replaces the one that the histories were read from.
    Whatever the format cannot hold raises a `UserWarning`.

    Parameters
    ----------
    histories, path
        The study, and its file.
    format
        "inp", "headed", "biomeco", "rmark", "wide" or "matrix"; by default, as the extension says.
    per_animal
        Whether to write a line for each animal, in place of a count for each history.

    >>> histories = ucarepy.read("fixtures/histories.inp")
    >>> ucarepy.write(histories.select_groups(["female"]), "females.csv")
    """
    from ucarepy.formats.writing.encoding import encode, format_for

    format = format or format_for(path)
    if format is None:
        raise InputError(
            "the format is not known",
            "Name one, or end the name in .inp, .csv or .txt.",
            file=os.fspath(path),
        )
    check_destination(path, [histories.origin.path] if histories.origin.path else [])
    chunks, dropped = encode(histories, format, per_animal)
    write_atomically(path, chunks)
    for message in dropped:
        warnings.warn(message, stacklevel=2)
