"""Columns that are headed by dates, cut into occasions like the dates of a table of captures."""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Codes, Ints
from ucarepy.data.limits import check_limit
from ucarepy.data.origin import EMPTY_OCCASIONS
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.periods import doubt_about_cuts, periods_of
from ucarepy.formats.times import timing_of
from ucarepy.wording import count_of

_MISSED, _UNSAMPLED = ord("0"), ord(".")


def cut_by_dates(draft: Draft, options: ReadOptions) -> Draft:
    asks = any(each is not None for each in (options.period, options.gap, options.year_starts))
    if asks and options.recovered_code is not None:
        raise InputError(
            "--period would merge the columns before --recovered-code is read",
            "Leave it out, and merge them with --gather.",
        )
    timing = timing_of(draft.occasions, options.date_order)[0]
    if timing is None or timing.unit != "day" or timing.times[0] > timing.times[-1]:
        if asks:
            raise InputError(
                "--period, --gap and --year-starts need headings that are dates, in order",
                "Leave them out, or use --gather.",
            )
        return draft
    days = np.array(timing.times, dtype=np.int64)
    periods, is_capture = (
        periods_of(days, options),
        (draft.symbols != _MISSED) & (draft.symbols != _UNSAMPLED),
    )
    draft.fieldwork = periods.fieldwork(days, np.abs(draft.counts) @ is_capture)
    if doubt := doubt_about_cuts(days, periods, options):
        draft.doubts.append(doubt[0])
        draft.fieldwork = replace(draft.fieldwork, clusters=doubt[1])
    if not asks:
        draft.fieldwork = replace(draft.fieldwork, occasions=draft.occasions)
        return draft
    kept, labels, timing = periods.occasions()
    check_limit("occasions", len(kept))
    symbols, clashes = _gathered(draft.symbols, np.searchsorted(kept, periods.number), len(kept))
    if empty := len(kept) - len(np.unique(periods.number)):
        draft.warnings.append(f"{count_of(empty, 'occasion')} {EMPTY_OCCASIONS}")
    draft.notes += [periods.note or f"occasions by {options.period}"]
    draft.warnings += [
        f"{count_of(clashes, 'repeat')} had another state; each occasion's first is kept."
    ] * bool(clashes)
    return replace(draft, symbols=symbols, occasions=labels, timing=timing)


def _gathered(symbols: Codes, occasion: Ints, size: int) -> tuple[Codes, int]:
    """An occasion has the first capture of its columns, and a dot if they all have. Also the states lost."""
    gathered, clashes = np.full((len(symbols), size), _MISSED, dtype=np.uint8), 0
    gathered[:, occasion] = _UNSAMPLED
    for column, t in zip(symbols.T, occasion.tolist(), strict=True):
        is_open = np.isin(gathered[:, t], (_MISSED, _UNSAMPLED))
        clashes += int(
            (~is_open & ~np.isin(column, (_MISSED, _UNSAMPLED)) & (column != gathered[:, t])).sum()
        )
        gathered[:, t] = np.where(is_open & (column != _UNSAMPLED), column, gathered[:, t])
    return gathered, clashes
