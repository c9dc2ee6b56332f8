"""Captures by date, with the cuts between the occasions."""

import numpy as np

from ucarepy.data.origin import Fieldwork
from ucarepy.reports.charts.axes import ACCENT
from ucarepy.reports.document import Axes


def draw_dates(fieldwork: Fieldwork, axes: Axes) -> None:
    from matplotlib import dates

    days = dates.date2num(np.datetime64("0001-01-01") + np.array(fieldwork.days) - 1)  # type: ignore[no-untyped-call]
    is_cut = np.array(fieldwork.occasions[1:]) != np.array(fieldwork.occasions[:-1])
    axes.vlines(days, 0, fieldwork.captures, color=ACCENT)
    axes.vlines(
        (days[1:] + days[:-1])[is_cut] / 2,
        0,
        1.1 * max(fieldwork.captures),
        "#777777",
        "dashed",
        linewidth=0.7,
    )
    axes.xaxis_date()
    axes.tick_params(axis="x", labelrotation=30)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("Captures")
