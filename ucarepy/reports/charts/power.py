"""How often each test rejects."""

from ucarepy.analyses.power import PowerStudy
from ucarepy.reports.charts.axes import INK, PALE, say_empty
from ucarepy.reports.document import Axes


def draw_rejections(study: PowerStudy, axes: Axes) -> None:
    rates = [rate for rate in study.rejections if rate.occasion is None and rate.rate is not None]
    if not rates:
        return say_empty(axes, "No test could be made")
    values, errors = [100 * (r.rate or 0) for r in rates], [196 * (r.se or 0) for r in rates]
    axes.barh([r.test for r in rates], values, xerr=errors, color=PALE, edgecolor=INK, linewidth=0.6)
    axes.axvline(100 * study.settings.alpha, color=INK, linestyle="--", linewidth=0.8)
    axes.set(xlabel="Data sets rejected (%)", xlim=(0, 101), ylim=(len(rates) - 0.4, -0.6))
    axes.tick_params(axis="y", labelsize=8)
