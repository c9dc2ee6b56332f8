"""The interval in which each dead recovery of a long table falls."""

from dataclasses import replace
from datetime import date

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.limits import MAX_BYTES, MAX_OCCASIONS
from ucarepy.errors import InputError
from ucarepy.formats.deaths import ALIVE_AFTER_DEATH, DEAD_BEFORE_MARKING, DEAD_TWICE, LOST_AND_DEAD
from ucarepy.formats.draft import Draft
from ucarepy.formats.layouts.long import Captures, Recoveries, draft_of, read_captures
from ucarepy.formats.layouts.long_occasions import stray_row
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.periods import first_month, periods_of
from ucarepy.formats.tables.table import Table
from ucarepy.wording import count_of, quoted

_BY_DATE = "a recovery falls in the interval after the last occasion that starts on or before its date"
_STRAYS = 0.05
"""The share of a period's captures that may come before its fieldwork starts."""


def read_with_recoveries(table: Table, options: ReadOptions) -> Draft:
    captures = read_captures(table, options)
    draft, found = draft_of(table, captures, options), captures.recoveries
    if options.data_type == "live-dead":
        draft.notes.append(f"{count_of(len(found.table) if found else 0, 'recovery', 'recoveries')} dropped")
        return draft
    if found is None:
        raise InputError(
            f"no row is a recovery under {table.find(options.recovered or '').title}",
            "Write 1 or yes on the rows of animals found dead, or leave out --recovered.",
        )
    _check(found, captures, draft)
    has_recaptures = len(captures.kept) > len(captures.marking)
    is_joint = options.data_type == "joint" or (options.data_type is None and has_recaptures)
    if captures.occasions.periods.times is None:
        draft, interval = _among_periods(draft, found, captures, is_joint, options)
    else:
        draft, interval = _among_visits(draft, found, captures)
    dead = np.full(len(draft.counts), -1)
    dead[found.animal] = interval
    return replace(draft, dead=dead)


def _check(found: Recoveries, captures: Captures, draft: Draft) -> None:
    first = captures.moment[captures.marking]
    last = first.copy()
    np.maximum.at(last, captures.animal, captures.moment)
    order = np.lexsort((found.moment, found.animal))
    is_repeat = np.zeros(len(order), dtype=bool)
    is_repeat[order[1:]] = np.diff(found.animal[order]) == 0
    for bad, (cause, remedy) in (
        ((found.animal < 0) | (found.moment < first[found.animal]), DEAD_BEFORE_MARKING),
        (is_repeat, DEAD_TWICE),
        (found.moment < last[found.animal], ALIVE_AFTER_DEATH),
        (draft.counts[found.animal] < 0, LOST_AND_DEAD),
    ):
        found.table.refuse_cells(found.identity, bad, f"the animal {{cell}} {cause}", remedy)


def _among_visits(draft: Draft, found: Recoveries, captures: Captures) -> tuple[Draft, Ints]:
    """The last interval is as long as the one before, or else reaches the last recovery."""
    starts, _, timing = captures.occasions.periods.occasions()
    usual = next((length for length in reversed(timing.intervals) if length), 1.0)
    draft.notes.append(_BY_DATE)
    _warn_of_stray(draft, found, found.moment, captures.moment)
    length = max(usual, round(float(found.moment.max()) + 1 - timing.times[-1], 6))
    return replace(draft, last_interval=length), np.searchsorted(starts, found.moment, "right") - 1


def _among_periods(
    draft: Draft, found: Recoveries, captures: Captures, is_joint: bool, options: ReadOptions
) -> tuple[Draft, Ints]:
    """Periods after the last capture are further occasions or, in joint data, a longer last interval."""
    timing = captures.occasions.timing
    numbers = np.array(timing.times, dtype=np.int64)
    if options.period is None:
        number = found.moment
        draft.notes.append("a recovery falls in the interval that starts at the occasion on its row")
    else:
        counted = captures.kept if is_joint else captures.marking
        number = _periods_by_season(found.moment, captures.moment[counted], options)
        # An animal caught before the season can be found dead before it too.
        latest = np.zeros(len(draft.counts), dtype=np.int64)
        np.maximum.at(latest, captures.animal[counted], captures.occasion[counted])
        number = np.maximum(number, numbers[latest[found.animal]])
        what = "capture" if is_joint else "marking"
        draft.notes.append(
            f"{_BY_DATE}, and a {options.period} starts once 5% of its {what}s are made (or at the "
            "usual time)"
        )
    _warn_of_stray(draft, found, number, numbers[captures.occasion])
    extra = max(int(number.max() - numbers[-1]), 0)
    found.table.refuse_cells(
        found.identity,
        number - numbers[-1] + len(numbers) > MAX_OCCASIONS,
        f"the recovery of {{cell}} stretches the study beyond the limit of {MAX_OCCASIONS:,} occasions",
        "Correct it if it is mistyped, or use longer periods.",
    )
    if extra and is_joint:
        draft.notes.append("the last interval is lengthened to hold the last recovery")
        draft = replace(draft, last_interval=extra + 1.0)
    elif extra:
        if len(draft.counts) * (len(numbers) + extra) > MAX_BYTES:
            raise InputError("the histories would fill more than 2 GB", "Use longer periods.")
        numbers = np.append(numbers, numbers[-1] + 1 + np.arange(extra))
        draft = replace(
            draft,
            symbols=np.pad(draft.symbols, ((0, 0), (0, extra)), constant_values=ord("0")),
            occasions=tuple(map(captures.occasions.periods.label, numbers.tolist())),
            timing=replace(timing, times=tuple(map(float, numbers))),
        )
    return draft, np.searchsorted(numbers, number, "right") - 1


def _periods_by_season(days: Ints, live_days: Ints, options: ReadOptions) -> Ints:
    """Each day's period, or the one before if that period's fieldwork was still to start.

    A period with none starts at the median time of the others.
    """
    days, place = np.unique(days, return_inverse=True)
    live_days, animals = np.unique(live_days, return_counts=True)
    worked, first = np.unique(periods_of(live_days, options).number, return_index=True)
    so_far = np.append(0, animals.cumsum())
    strays = np.diff(so_far[np.append(first, len(live_days))]) * _STRAYS
    starts = _within_period(live_days[np.searchsorted(so_far[1:], so_far[first] + strays, "right")], options)
    start_of, usual = dict(zip(worked.tolist(), starts.tolist(), strict=True)), float(np.median(starts))
    number = periods_of(days, options).number
    is_early = _within_period(days, options) < [start_of.get(each, usual) for each in number.tolist()]
    return np.asarray((number - is_early)[place])


def _within_period(days: Ints, options: ReadOptions) -> Ints:
    """A number that grows through a period, and is the same for a date in any year."""
    dates, start = list(map(date.fromordinal, days.tolist())), first_month(options)
    if options.period == "year":
        return np.array([31 * ((day.month - start) % 12) + day.day for day in dates])
    if options.period == "month":
        return np.array([day.day for day in dates])
    return np.array([day.weekday() if options.period == "week" else 0 for day in dates])


def _warn_of_stray(draft: Draft, found: Recoveries, times: Ints, live_times: Ints) -> None:
    every = np.append(times, live_times)
    row = stray_row(every, np.unique(every))
    if row is not None and row < len(times) and times[row] > live_times.max():
        draft.warnings.append(
            f"Is the recovery of {quoted(found.identity[row])} on line {found.table.line_of(row)} mistyped? "
            "It is far later than the rest."
        )
