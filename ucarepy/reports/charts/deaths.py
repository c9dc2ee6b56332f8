"""The figure of when marked animals were found dead."""

from functools import partial

import numpy as np

from ucarepy.data.summary import RecoveryMatrix
from ucarepy.reports.charts.axes import PALE, occasion_ticks
from ucarepy.reports.document import Axes, Chart


def deaths_chart(matrix: RecoveryMatrix) -> Chart:
    return Chart(
        "Recoveries by time since marking",
        "All cohorts together. Only the early ones can reach the later intervals.",
        partial(_draw, matrix),
    )


def _draw(matrix: RecoveryMatrix, axes: Axes) -> None:
    since = np.arange(1, len(matrix.marked) + 1)
    found = [np.trace(matrix.recovered, lag) for lag in range(len(since))]
    axes.bar(since, found, color=PALE, edgecolor="grey", linewidth=0.6)
    axes.set(xlabel="Interval after marking", ylabel="Found dead")
    occasion_ticks(axes, [str(number) for number in since])
