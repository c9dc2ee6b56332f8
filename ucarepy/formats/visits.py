"""How the dates of fieldwork cluster: into visits of a few days, and into one season a year.

Days are counted from year 1, and are distinct and in order.
"""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from ucarepy.arrays import Ints

_LONGEST_VISIT, _LONGEST_PAUSE = 14, 9
"""In days: from a visit's first date to its last, and between two of its dates."""
_APART = 4
"""Dates that are all so many days apart are visits of one day."""
_PLANNED = 7
"""The clarity of visits that are no chance runs of days within a season."""
_SHORTEST_OFF_SEASON = 45
_SAME_TIME_OF_YEAR = 200
"""Visits that all fall within so many days of the year are yearly."""


@dataclass(frozen=True)
class Clusters:
    days: Ints
    gap: int
    """Dates fewer than so many days apart are together."""

    @property
    def of_day(self) -> Ints:
        return np.cumsum(np.diff(self.days, prepend=self.days[0]) >= self.gap)

    def __len__(self) -> int:
        return int(self.of_day[-1]) + 1

    @property
    def spans(self) -> Ints:
        """From the first date of each to its last."""
        ends = np.flatnonzero(np.diff(self.of_day, append=-1))
        return np.asarray(self.days[ends] - self.days[np.append(0, ends[:-1] + 1)])

    @property
    def is_common(self) -> bool:
        """Whether they join many dates, and not just two that happen to be close."""
        return 1 < len(self) <= 0.75 * len(self.days)

    @property
    def clarity(self) -> float:
        """The shortest gap between them over the longest within."""
        gaps = np.diff(self.days)
        return float(gaps[gaps >= self.gap].min() / gaps[gaps < self.gap].max(initial=1))


def clear_clusterings(days: Ints) -> list[Clusters]:
    """From the finest. The gaps between are at least twice those within; for long clusters, five times."""
    found = []
    for within, between in pairwise(np.unique(np.diff(days)).tolist()):
        if between >= max(2 * within, 3):
            clusters = Clusters(days, max(within + 1, round((within * between) ** 0.5)))
            longest = int(clusters.spans.max())
            if (
                between > longest
                or (between >= _APART and longest <= _LONGEST_VISIT)
                or (between >= 5 * within and 4 * between >= longest)
            ):
                found.append(clusters)
    return found


def short_visits(days: Ints) -> Clusters | None:
    """The clearest clusters of a few days; or else single days, if those are all well apart."""
    gaps = np.diff(days)
    short = [
        each
        for each in clear_clusterings(days)
        if each.spans.max() <= _LONGEST_VISIT and gaps[gaps < each.gap].max() <= _LONGEST_PAUSE
    ]
    single = Clusters(days, 1) if len(gaps) and gaps.min() >= _APART else None
    return max(short, key=lambda each: each.clarity, default=single)


def visits_in(days: Ints) -> Clusters | None:
    """Short ones if there are any, or else the clearest clusters of any length."""
    return short_visits(days) or max(clear_clusterings(days), key=lambda each: each.clarity, default=None)


def season_of(days: Ints, first_month: int) -> Ints:
    """The year in which each day's season starts."""
    return np.array([day.year - (day.month < first_month) for day in map(date.fromordinal, days.tolist())])


def off_season(days: Ints) -> tuple[int, int]:
    """The longest time of year with no date in any year: its days, and the month that ends it."""
    in_year = np.unique([day.replace(year=2000).toordinal() for day in map(date.fromordinal, days.tolist())])
    pauses = np.diff(in_year, append=in_year[0] + 366)
    if pauses[-1] >= min(pauses.max(), 2 * _SHORTEST_OFF_SEASON) or pauses.max() < _SHORTEST_OFF_SEASON:
        return int(pauses[-1]), 1
    return int(pauses.max()), date.fromordinal(int(in_year[pauses.argmax() + 1])).month


def likely_periods(days: Ints) -> list[dict[str, Any]]:
    """The options that would make occasions of these dates, the likeliest first."""
    pause, first_month = off_season(days)
    years, visits = len(np.unique(season_of(days, first_month))), short_visits(days)
    by_year: list[dict[str, Any]] = [
        {"period": "year"} | ({"year_starts": first_month} if first_month > 1 else {})
    ]
    if visits:
        by_visit = [{"period": "visit" if len(visits) < len(days) else "survey"}]
        is_yearly = 366 - pause <= _SAME_TIME_OF_YEAR
        if len(visits) == years and is_yearly:
            return by_year
        is_planned = visits.is_common and visits.clarity >= _PLANNED and len(visits) <= 4 * years
        if years > 2 and (is_yearly or (years > 3 and len(visits) > 2.5 * years)) and not is_planned:
            return by_year + by_visit
        return by_visit + by_year * (len(visits) > years > 2)
    longer = visits_in(days)
    by_visit = [{"period": "visit"}] * bool(longer and len(longer) > max(years, 2))
    if years > 2:
        return by_year + by_visit if pause >= _SHORTEST_OFF_SEASON else by_visit + by_year
    span = days[-1] - days[0]
    return by_visit or [{"period": "survey" if len(days) <= 30 else "month" if span > 120 else "week"}]
