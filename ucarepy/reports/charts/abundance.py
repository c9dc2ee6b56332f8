"""N over time, in its band."""

from collections.abc import Sequence

import numpy as np

from ucarepy.analyses.abundance.open import Abundance
from ucarepy.reports.charts.axes import ACCENT, INK, occasion_ticks, say_empty
from ucarepy.reports.document import Axes


def draw_abundance(rows: Sequence[Abundance], axes: Axes) -> None:
    """A bound from below has no band."""
    x, size, lower, upper, plain = np.array(
        [(row.occasion, row.estimate, row.lower, row.upper, row.plain) for row in rows], dtype=np.float64
    ).T
    if np.isnan(size).all():
        return say_empty(axes, "N cannot be estimated")
    axes.fill_between(x, lower, upper, color=ACCENT, alpha=0.18, linewidth=0)
    axes.errorbar(
        x, size, np.abs([size - lower, upper - size]), fmt="o-", color=ACCENT, ms=4, elinewidth=0.6, label="N"
    )
    if not np.array_equal(size, plain, equal_nan=True):
        axes.plot(x, plain, "s--", color=INK, mfc="white", ms=4, label="Plain model")
        axes.legend(loc="best", fontsize=8)
    axes.set(xlabel="Occasion", ylabel="Animals", ylim=(0, None))
    occasion_ticks(axes, [row.occasion_label for row in rows])
