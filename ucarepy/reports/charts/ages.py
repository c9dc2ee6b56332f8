"""Capture and return by age, against what the occasions alone would give."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ucarepy.data.ages import OLDEST, AgeProfile, capture_profile, return_profile
from ucarepy.data.histories import Histories, records_of
from ucarepy.data.records import Records
from ucarepy.reports.charts.axes import ACCENT, INK, say_empty
from ucarepy.reports.document import Axes, Chart

_KEY = "With 95% intervals. The line is what the same occasions and groups would give if age did not matter."


def age_charts(histories: Histories) -> list[Chart]:
    records = records_of(histories)
    return [
        Chart(
            "Capture by age",
            f"Among animals known to be alive. {_KEY}",
            partial(_draw, capture_profile, records, "Share caught"),
        ),
        Chart(
            "Return by age",
            f"Among animals released. {_KEY}",
            partial(_draw, return_profile, records, "Share seen again"),
        ),
    ]


def _draw(profile_of: Callable[[Records], AgeProfile], records: Records, label: str, axes: Axes) -> None:
    profile = profile_of(records)
    if not len(profile.ages):
        return say_empty(axes, "Too few recaptures")
    errors = np.abs([profile.lower - profile.observed, profile.upper - profile.observed])
    axes.plot(profile.ages, profile.expected, "--", color=ACCENT, label="expected")
    axes.errorbar(
        profile.ages, profile.observed, yerr=errors, fmt="o", color=INK, capsize=2, label="observed"
    )
    axes.set(xlabel="Intervals since marking", ylabel=label, ylim=(0, 1.02))
    axes.set_xticks(profile.ages, [f"{age}+" if age == OLDEST else str(age) for age in profile.ages])
    axes.legend()
