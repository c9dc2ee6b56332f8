"""The map of residence, and the dispersal kernel."""

import numpy as np

from ucarepy.analyses.emigration import Emigration
from ucarepy.models.dispersal.residence import rings
from ucarepy.reports.charts.axes import ACCENT, INK
from ucarepy.reports.document import Axes


def draw_map(result: Emigration, axes: Axes) -> None:
    for ring in rings(result.plots):
        axes.plot(*ring.T, color=INK, linewidth=1)
    x, y = result.locations.marked[result.dispersing].T
    dots = axes.scatter(
        x, y, c=result.residence[result.dispersing], cmap="cividis", s=8, linewidths=0, rasterized=True
    )
    axes.figure.colorbar(dots, ax=axes, label="Residence")
    axes.set(aspect="equal", xlabel="x", ylabel="y")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=3)


def draw_kernel(result: Emigration, axes: Axes) -> None:
    moves, kernel = np.sort(result.movements.distances), result.kernel
    distances = np.linspace(0, 1.3 * max(moves[-1], kernel.quantile(0.5)), 101)[1:]
    axes.step(
        moves,
        np.arange(1, len(moves) + 1) / len(moves),
        where="post",
        color="darkgrey",
        linewidth=3,
        label="moves seen",
    )
    seen = [result.movements.expected_within(kernel, distance) for distance in distances]
    axes.plot(distances, seen, "--", color=INK, label="kernel, within the plots")
    axes.plot(distances, kernel.within(distances), color=ACCENT, label="kernel, all moves")
    axes.set(xlabel="Distance", ylabel="Share moving no further", ylim=(0, 1.02))
    axes.legend(loc="lower right")
