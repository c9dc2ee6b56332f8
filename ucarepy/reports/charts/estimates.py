"""Estimates with their intervals."""

from collections.abc import Mapping, Sequence

import numpy as np

from ucarepy.models.core.estimates import CONFOUNDED, Estimate
from ucarepy.reports.charts.axes import ACCENT, INK, MARKERS, occasion_ticks, say_empty, short
from ucarepy.reports.document import Axes

_COLOURS = (ACCENT, INK, "#d55e00", "#009e73", "#cc79a7", "#e69f00")
_LINES = ("-", "--", "-.", ":", "-", "--")


def _error_bars(rows: Sequence[Estimate]) -> tuple[list[float], list[list[float]]]:
    values = [row.estimate or 0.0 for row in rows]
    limits = [(row.lower, row.upper) for row in rows]
    return values, [
        [
            abs(v - (v if pair[side] is None else pair[side] or 0))
            for v, pair in zip(values, limits, strict=True)
        ]
        for side in (0, 1)
    ]


def draw_intervals(named: Sequence[tuple[str, Estimate]], label: str, axes: Axes) -> None:
    """One estimate per line, with its interval."""
    shown = [(name, row) for name, row in named if row.note != CONFOUNDED][:16]
    if not shown:
        return say_empty(axes, "Nothing can be estimated")
    values, errors = _error_bars([row for _, row in shown])
    axes.errorbar(values, range(len(shown)), xerr=errors, fmt="o", color=INK, capsize=2)
    axes.set_yticks(range(len(shown)), [short(name, 40) for name, _ in shown], fontsize=8)
    axes.set(xlabel=label, ylim=(len(shown) - 0.5, -0.5))


def draw_series(
    series: Mapping[str, Sequence[Estimate]], occasions: Sequence[str], label: str, axes: Axes
) -> None:
    """Survival by occasion, for a few models or kinds of animal."""
    shown = list(series.items())[: len(MARKERS)]
    for i, (name, rows) in enumerate(shown):
        rows = [row for row in rows if row.note != CONFOUNDED]
        values, errors = _error_bars(rows)
        places = [(row.occasion or 0) + 0.5 * (i + 0.5) / len(shown) - 0.25 for row in rows]
        colour, fill = (ACCENT, ACCENT) if i % 2 else (INK, "white")
        axes.errorbar(
            places,
            values,
            yerr=errors if rows else None,
            fmt=MARKERS[i],
            color=colour,
            mfc=fill,
            ms=4,
            lw=0.8,
            label=" " + short(name, 44),
        )
    axes.set(xlabel="Interval starting", ylabel=label, ylim=(0, 1.02))
    occasion_ticks(axes, occasions[:-1])
    axes.legend(loc="best", fontsize=8)


def draw_bands(series: Mapping[str, Sequence[Estimate]], along: str, rate: str, axes: Axes) -> None:
    """A rate by age or along a covariate, as a line in its band, for the first few kinds of animal."""
    for i, (name, rows) in enumerate(list(series.items())[: len(_COLOURS)]):
        points = [
            (
                x,
                row.estimate,
                row.estimate if row.lower is None else row.lower,
                row.estimate if row.upper is None else row.upper,
            )
            for row in rows
            if row.note != CONFOUNDED
            for x in (
                [(row.covariates or {})[row.along]] if row.along else dict.fromkeys((row.age, row.last_age))
            )
        ]
        if points:
            x, value, lower, upper = np.array(sorted(points), dtype=np.float64).T
            marker = None if rows[0].along else MARKERS[i]
            axes.fill_between(x, lower, upper, color=_COLOURS[i], alpha=0.18, linewidth=0)
            axes.plot(
                x,
                value,
                color=_COLOURS[i],
                linestyle=_LINES[i],
                marker=marker,
                ms=4,
                label=" " + short(name, 36),
            )
    axes.set(xlabel=short(along), ylabel=rate, ylim=(0, None if rate == "σ" else 1.02))
    if len(series) > 1 and axes.lines:
        axes.legend(loc="best", fontsize=8)
