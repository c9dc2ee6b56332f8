"""Each statistic of a fitted model among its draws."""

from collections.abc import Mapping

import numpy as np

from ucarepy.diagnostics.fitted.ranks import Ranked
from ucarepy.reports.charts.axes import ACCENT, say_empty
from ucarepy.reports.document import Axes

_FARTHEST = 8.0
_MOST_POINTS = 500


def draw_ranks(ranked: Mapping[str, Ranked], axes: Axes) -> None:
    if not ranked:
        return say_empty(axes, "Nothing to test")
    for row, each in enumerate(ranked.values()):
        observed, *drawn = np.clip(each.z[: _MOST_POINTS + 1], -_FARTHEST, _FARTHEST)
        axes.plot(drawn, row + np.linspace(-0.3, 0.3, len(drawn)), ".", color="#aaaaaa", markersize=2)
        marker = "D" if observed == each.z[0] else ">" if observed > 0 else "<"
        axes.plot(observed, row, marker, color=ACCENT, markeredgecolor="black")
    axes.set_yticks(range(len(ranked)), list(ranked))
    axes.invert_yaxis()
    axes.set_xlabel("Standard deviations from the draws' mean")
