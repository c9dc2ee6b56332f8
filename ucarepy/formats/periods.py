"""Cut dates into occasions as the options say, and doubt a cut that runs through a cluster of them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from ucarepy.arrays import Floats, Ints, tally
from ucarepy.data.origin import Fieldwork
from ucarepy.data.plausibility.doubt import Doubt, asking
from ucarepy.data.timing import Timing
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.dates import month_number, period_label, period_number
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.visits import (
    Clusters,
    clear_clusterings,
    likely_periods,
    season_of,
    short_visits,
    visits_in,
)
from ucarepy.wording import count_of, quoted, shell_line

_LONGEST_KEPT_WHOLE = {"year": 330, "month": 31, "week": 0}
"""In days: a cluster up to this long should lie in one such period. A short visit should in any."""


@dataclass(frozen=True)
class Periods:
    """Of some distinct days, or numbers of occasions, in order."""

    number: Ints
    label: Callable[[int], str]
    unit: str
    times: Floats | None = None
    """Of each day's occasion. None if every number from the first to the last is an occasion."""
    note: str | None = None

    def occasions(self, skips_empty: bool = False) -> tuple[Ints, tuple[str, ...], Timing]:
        """Their numbers, labels and times."""
        used, first = np.unique(self.number, return_index=True)
        kept = used if skips_empty or self.times is not None else np.arange(used[0], used[-1] + 1)
        times = kept.astype(np.float64) if self.times is None else self.times[first]
        return kept, tuple(map(self.label, kept.tolist())), Timing(tuple(times.tolist()), self.unit)

    def fieldwork(self, days: Ints, captures: Ints) -> Fieldwork:
        labels = tuple(map(self.label, self.number.tolist()))
        return Fieldwork(tuple(days.tolist()), tuple(captures.tolist()), labels)


def periods_of(days: Ints, options: ReadOptions) -> Periods:
    period, start = options.period or "survey", first_month(options)
    if options.gap is not None and (period not in ("visit", "survey") or options.gap < 1):
        raise InputError(
            "--gap is a number of days from 1, for --period visit or survey", "Change it, or leave it out."
        )
    if start > 1:
        return Periods(season_of(days, start), lambda year: f"{year}/{(year + 1) % 100:02}", "year")
    if period not in ("visit", "survey"):
        number = np.array([period_number(date.fromordinal(day), period) for day in days.tolist()])
        return Periods(number, lambda n: period_label(n, period), period)
    visits = Clusters(days, options.gap or 1) if options.gap or period == "survey" else visits_in(days)
    if visits is None:
        error = InputError("the dates have no clear gaps at which to cut them into visits")
        others = [Suggestion(each) for each in likely_periods(days) if each["period"] != "visit"]
        raise suggesting(error, others, "Give --gap DAYS, or another --period.")
    of_day, kind = visits.of_day, "visit" if period == "visit" else "primary period"
    means = tally(of_day, days, len(visits)) / np.bincount(of_day)
    number = days[np.searchsorted(of_day, of_day)] if period == "visit" else days
    note = (
        f"{count_of(len(visits), kind)}, cut at gaps of {visits.gap} days or more" if visits.gap > 1 else None
    )
    return Periods(number, lambda n: period_label(n, "day"), "day", means.round(6)[of_day], note)


def first_month(options: ReadOptions) -> int:
    if options.year_starts is None:
        return 1
    text = str(options.year_starts).strip()
    month = int(text) if text.isascii() and text.isdigit() and len(text) < 3 else month_number(text)
    if options.period != "year" or not month or month > 12:
        raise InputError(
            f"--year-starts {quoted(text)} cannot be used",
            "Give it a month, as 7 or July, with --period year.",
        )
    return month


def doubt_about_cuts(
    days: Ints, periods: Periods, options: ReadOptions
) -> tuple[Doubt, tuple[int, ...]] | None:
    """Also the cluster of each day. Days of one primary period are not cut apart."""
    occasion, period = periods.number if periods.times is None else periods.times, options.period or "survey"
    longest = _LONGEST_KEPT_WHOLE.get(period, 0)
    seasons = [each for each in clear_clusterings(days) if each.is_common and each.spans.max() <= longest]
    visits = short_visits(days)
    for clusters in [*[visits] * bool(visits and (longest or visits.is_common)), *seasons]:
        assert clusters
        is_cut = (np.diff(clusters.of_day) == 0) & (np.diff(occasion) != 0)
        if not is_cut.any() or (clusters is not visits and not _is_seasonal(clusters, period)):
            continue
        before, after = (date.fromordinal(int(days[is_cut.argmax() + i])) for i in (0, 1))
        shortest, most = clusters.spans.min() + 1, clusters.spans.max() + 1
        size = f"{len(clusters):,} clusters of {f'{shortest} to ' * bool(shortest < most)}{most} days"
        question = (
            f"Do the occasions cut through visits? The dates fall into {size}, but are cut between {before} "
            f"and {after}, for one. That can mimic a trap response or transience."
        )
        return asking("cuts", question, *_better_cuts(days, clusters, options)), tuple(
            clusters.of_day.tolist()
        )
    return None


def other_cuts(days: Ints, periods: Periods, options: ReadOptions) -> list[str]:
    """A warning if the dates allow another reading as well, or have no gaps to go by."""
    occasion, gaps = periods.number if periods.times is None else periods.times, np.diff(days)
    count, likely = len(np.unique(occasion)), likely_periods(days)
    if options.gap or len(days) < 3:
        return []
    for other in (
        likely[:2] if len(likely) > 1 and options.period in [each["period"] for each in likely] else []
    ):
        own = len(np.unique(periods_of(days, ReadOptions(**other)).number))
        if other["period"] != options.period and count != own <= 3.5 * count:
            kind = "seasons" if other["period"] == "year" else "visits"
            words = shell_line(ReadOptions(**other).arguments())
            return [
                f"The dates can also be cut into {own:,} {kind}, with {words}. See how they were cut "
                "with inspect."
            ]
    is_close = (np.diff(occasion) != 0) & (gaps <= 2)
    if is_close.sum() > (count - 1) / 5 and (gaps.max() > 3 or options.period not in ("survey", "day")):
        return [
            f"{is_close.sum():,} of the cuts between occasions part dates that are at most 2 days "
            "apart. If those "
            "belong to one visit, use --period visit --gap DAYS."
        ]
    return []


def _is_seasonal(clusters: Clusters, period: str) -> bool:
    """A cluster of a few visits some weeks apart may well straddle two periods."""
    return clusters.clarity >= 4 or (period == "year" and len(clusters) > 3)


def _better_cuts(days: Ints, clusters: Clusters, options: ReadOptions) -> list[Suggestion]:
    if (likeliest := likely_periods(days)[0]).get("year_starts") not in (None, first_month(options)):
        return [Suggestion(likeliest)]
    gap = None if (default := visits_in(days)) and len(default) == len(clusters) else clusters.gap
    cuts = [Suggestion({"period": "visit", "gap": gap, "year_starts": None}, "for an occasion each")]
    if options.period in (None, "survey", "day"):
        robust = f"for a robust design with {len(clusters):,} primary periods"
        cuts.append(Suggestion({"period": "survey", "gap": clusters.gap}, robust))
    return cuts
