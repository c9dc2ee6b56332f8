"""The times that the labels of occasions imply: years, months, weeks, dates or numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from ucarepy.data.timing import UNDATED, Timing
from ucarepy.formats.dates import month_number, parse_date, period_number
from ucarepy.formats.options import DATE_ORDERS

_YEAR = "(?:1[89]|2[01])[0-9]{2}"
_GIVE_THEM = "Give the time between occasions with --intervals."


def timing_of(labels: Sequence[str], date_order: str | None = None) -> tuple[Timing | None, list[str]]:
    """None where the labels do not say; and a warning where they hint at uneven times."""
    prefix = re.split("[0-9]", labels[0])[0]
    bare = labels
    if all(label.startswith(prefix) for label in labels) and not month_number(prefix.strip(" ._-")):
        bare = [label[len(prefix) :] for label in labels]
    readings = [_years(bare), _weeks(bare), _months(bare), *_days(bare, date_order)]
    ordered = {reading.intervals: reading for reading in readings if reading and _runs_one_way(reading.times)}
    if len(ordered) == 1:
        return next(iter(ordered.values())), []
    if ordered:
        return None, [
            "The occasions' dates can be read in two ways, so their times are not used. Add --date-order."
        ]
    if all(re.fullmatch("[0-9]{1,9}", label) for label in bare):
        return _numbers([int(label) for label in bare])
    return None, _robust_hint(bare) or (
        [f"The occasions' dates do not increase. {_GIVE_THEM}"] if any(readings) else []
    )


def _runs_one_way(times: Sequence[float]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(times)]
    return all(step > 0 for step in steps) or all(step < 0 for step in steps)


def _years(labels: Sequence[str]) -> Timing | None:
    """2001; a span such as 2001-2003, which is at its middle; or seasons such as 2001/02."""
    if all(re.fullmatch(f"{_YEAR}([-/_]{_YEAR})?", label) for label in labels):
        return Timing(tuple((int(label[:4]) + int(label[-4:])) / 2 for label in labels), "year")
    if all(
        re.fullmatch(f"{_YEAR}[-/_.][0-9]{{2}}", label) and int(label[5:]) == (int(label[:4]) + 1) % 100
        for label in labels
    ):
        return Timing(tuple(float(label[:4]) for label in labels), "year")
    return None


def _weeks(labels: Sequence[str]) -> Timing | None:
    if not all(re.fullmatch(f"{_YEAR}-W[0-9]{{2}}", label) for label in labels):
        return None
    first_weeks = (period_number(date(int(label[:4]), 1, 4), "week") for label in labels)
    return Timing(
        tuple(first + float(label[-2:]) - 1 for first, label in zip(first_weeks, labels, strict=True)), "week"
    )


def _months(labels: Sequence[str]) -> Timing | None:
    """2020-06 or Jun 2020; or bare names, each of which is taken for the next such month."""
    if all(numbers := [month_number(label) or 0 for label in labels]):
        times = [float(numbers[0])]
        for earlier, later in pairwise(numbers):
            times.append(times[-1] + (later - earlier - 1) % 12 + 1)
        return Timing(tuple(times), "month")
    shaped = all(
        re.fullmatch(
            rf"{_YEAR}[-/][0-9]{{2}}|[0-9]{{2}}[-/]{_YEAR}|[A-Za-z]+[-_. ]?{_YEAR}|{_YEAR}[-_. ]?[A-Za-z]+",
            label,
        )
        for label in labels
    )
    days = [day for label in labels if (day := parse_date(label, "ymd", "month"))]
    if not shaped or len(days) < len(labels) or _years(labels):
        return None
    return Timing(tuple(float(period_number(day, "month")) for day in days), "month")


def _days(labels: Sequence[str], order: str | None) -> list[Timing]:
    if not all(
        re.search("[0-9]{4}|[A-Za-z]{3}|/", label) and not re.fullmatch("[0-9.,]{1,7}", label)
        for label in labels
    ):
        return []
    readings = (
        [parse_date(label, each, "day") for label in labels] for each in ([order] if order else DATE_ORDERS)
    )
    return [
        Timing(tuple(float(day.toordinal()) for day in days if day), "day") for days in readings if all(days)
    ]


def _numbers(numbers: list[int]) -> tuple[Timing | None, list[str]]:
    """Numbers with a few left out are the occasions of a longer study. Others may be mere codes."""
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    if not _runs_one_way(numbers):
        return None, ["The occasions' labels do not increase. Columns are read from left to right."]
    if len(steps) <= 1:
        return None, []
    if min(map(abs, steps)) == 1 and abs(numbers[-1] - numbers[0]) <= 3 * len(numbers):
        warning = (
            "Some occasion numbers are skipped, and are taken for time passed. --intervals overrides that."
        )
        return Timing(tuple(map(float, numbers)), UNDATED), [warning]
    return None, [f"The occasions' labels are unevenly spaced. {_GIVE_THEM}"]


def _robust_hint(labels: Sequence[str]) -> list[str]:
    """Labels such as 2001_1, 2001_2, 2002_1."""
    if not all(re.fullmatch("[0-9]{1,4}[^0-9]{1,2}[0-9]{0,2}", label) for label in labels):
        return []
    periods = [int(re.split("[^0-9]", label)[0]) for label in labels]
    if periods != sorted(periods) or not 1 < len(Counter(periods)) < len(periods):
        return []
    intervals = ",".join(str(later - earlier) for earlier, later in pairwise(periods))
    return [f"The labels suggest a robust design. If it is one, add --intervals {intervals}."]
