"""What the charts share. Series differ by shape and line, so that none needs colour."""

from collections.abc import Sequence

from ucarepy.reports.document import Axes, printable

INK, ACCENT, PALE = "#1b1b1b", "#1f6fb2", "#dddddd"
MARKERS = "osD^vP"


def short(label: str, most: int = 24) -> str:
    label = printable(label)
    return label if len(label) <= most else label[: most - 1] + "…"


def occasion_ticks(axes: Axes, labels: Sequence[str], start: int = 1, vertical: bool = False) -> None:
    """Label as many of the occasions as there is room for."""
    names = [short(label, 10) for label in labels]
    room = 12 if vertical else max(2, 44 // (max(map(len, names)) + 2))
    step = -(-len(names) // room)
    (axes.set_yticks if vertical else axes.set_xticks)(range(start, start + len(names), step), names[::step])


def say_empty(axes: Axes, why: str) -> None:
    axes.text(0.5, 0.5, why, ha="center", va="center", transform=axes.transAxes)
    axes.set_axis_off()
