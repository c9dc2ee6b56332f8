"""The figures of a screening."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ucarepy.analyses.expectations import Expectations
from ucarepy.arrays import Floats
from ucarepy.diagnostics.rows import Row
from ucarepy.reports.charts.axes import ACCENT, INK, PALE, occasion_ticks, say_empty
from ucarepy.reports.document import Axes, Chart

_DIRECTIONS = {
    "3.SR": "above the band: transience",
    "3G.SR": "above the band: transience",
    "2.CT": "below: trap-happy; above: trap-shy",
    "WBWA": "above the band: memory",
    "recovery.direct": "above the band: the newly marked are found sooner",
    "joint.3": "above the band: new animals vanish",
    "joint.fidelity": "above the band: emigration",
    "gamma": "above the band: heterogeneity",
}


def z_charts(tests: Sequence[Row], occasions: Sequence[str]) -> list[Chart]:
    caption = "Signed z of {} by occasion, groups combined. Under the model, 95% of points lie in the band."
    rows = [row for row in tests if row.occasion and row.group is row.state is None and row.z is not None]
    return [
        Chart(f"{test} ({meaning})", caption.format(test), partial(_draw_z, np.array(points), occasions))
        for test, meaning in _DIRECTIONS.items()
        if (points := [(row.occasion, row.z) for row in rows if row.test == test])
    ]


def _draw_z(points: Floats, occasions: Sequence[str], axes: Axes) -> None:
    axes.axhspan(-1.96, 1.96, color=PALE, linewidth=0)
    axes.axhline(0, color="grey", linewidth=0.8)
    outside = np.abs(points[:, 1]) > 1.96
    axes.vlines(points[:, 0], 0, points[:, 1], color="grey", linewidth=0.8)
    axes.plot(*points[~outside].T, "o", color=INK, markerfacecolor="white")
    axes.plot(*points[outside].T, "o", color=INK)
    reach = max(3.0, 1.1 * np.abs(points[:, 1]).max())
    axes.set(xlim=(0.5, len(occasions) + 0.5), ylim=(-reach, reach), xlabel="Occasion", ylabel="z")
    occasion_ticks(axes, occasions)


def study_charts(expectations: Expectations) -> list[Chart]:
    histories = expectations.histories
    collapsed = " States are collapsed." if len(histories.states) > 1 else ""
    return [
        Chart(
            "Captures per animal",
            "Against what φ(t)p(t), with equal catchability, predicts. "
            f"Heterogeneity leaves too many animals at both ends.{collapsed}",
            partial(_draw_frequencies, expectations),
        ),
        Chart(
            "Residuals of the m-array",
            "Residuals on a square-root scale under φ(t)p(t); red cells have more recaptures than "
            f"expected.{collapsed}",
            partial(_draw_residuals, expectations, histories.occasions),
        ),
    ]


def _draw_frequencies(expectations: Expectations, axes: Axes) -> None:
    observed, expected = expectations.capture_frequencies()
    shown = int(np.flatnonzero((observed > 0) | (expected > 0.5)).max()) + 1
    captures = np.arange(1, shown + 1)
    axes.bar(captures, observed[:shown], color=PALE, edgecolor="grey", linewidth=0.6, label="observed")
    axes.plot(captures, expected[:shown], "o-", color=ACCENT, markersize=4, label="equal catchability")
    axes.set(xlabel="Captures", ylabel="Animals")
    occasion_ticks(axes, [str(count) for count in captures])
    axes.legend()


def _draw_residuals(expectations: Expectations, occasions: Sequence[str], axes: Axes) -> None:
    residuals = expectations.m_array_residuals()
    if np.isnan(residuals).all():
        return say_empty(axes, "No animal was recaptured")
    image = axes.imshow(residuals, cmap="RdBu_r", vmin=-3, vmax=3, aspect="auto", interpolation="none")
    axes.figure.colorbar(image, ax=axes, extend="both")
    for (i, j), value in np.ndenumerate(residuals if len(residuals) <= 40 else residuals[:0]):
        if not np.isnan(value) and (len(residuals) <= 10 or abs(value) > 2):
            text = f"{value:z.{int(abs(value) < 10)}f}" if len(residuals) <= 10 else "+" if value > 0 else "–"
            axes.text(
                j, i, text, ha="center", va="center", fontsize=7.5, color=INK if abs(value) < 1.8 else "white"
            )
    axes.set(xlabel="Next seen", ylabel="Released")
    occasion_ticks(axes, occasions[1:], 0)
    occasion_ticks(axes, occasions[:-1], 0, vertical=True)
