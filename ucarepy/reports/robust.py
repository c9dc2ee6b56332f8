"""What reports say of a robust design, or of the lack of one."""

from dataclasses import replace
from functools import partial

from ucarepy.data.histories import Histories
from ucarepy.data.periods import visits_of
from ucarepy.models.core.estimates import Estimate, ModelFit
from ucarepy.reports.charts.estimates import draw_series
from ucarepy.reports.document import Chart
from ucarepy.reports.models import series_of

PRESENT = "N is the number present in the period, not the number alive: animals that are away are in no N."
_KINDS = {
    "none": "We assumed no temporary emigration.",
    "random": "Temporary emigration was random (γ′ = γ″), per interval whatever its length.",
    "markov": "Temporary emigration was Markovian, with γ″ and γ′ per interval whatever its length.",
}


def absences_assumed_away(histories: Histories) -> list[str]:
    if visits_of(histories) or histories.data_type == "recoveries":
        return []
    return ["Temporary emigration is assumed away: to measure it, --absences needs a robust design."]


def robust_methods(histories: Histories, absences: str | None = None) -> str:
    """With a space before it, if there is anything to say."""
    if not (by_visit := visits_of(histories)):
        return ""
    return (
        " The occasions were the primary periods of a robust design (Pollock 1982; Kendall et al. 1997), "
        f"with {len(by_visit.occasions)} visits in all. Within each period our models used the conditional "
        f"likelihood of Huggins (1989). {_KINDS.get(absences or '', '')}"
    ).rstrip()


def absence_charts(model: ModelFit, histories: Histories) -> list[Chart]:
    """A rate that does not change with time is drawn in every interval that has it."""
    series: dict[str, list[Estimate]] = {}
    for rate, words, first in (("leave", "Leaving", 1), ("stay_away", "Staying away", 2)):
        for row in (each for each in model.estimates if each.parameter == rate):
            (place,) = series_of([replace(row, occasion=None, occasion_label=None)])
            intervals = [row.occasion] if row.occasion else range(first, len(histories.occasions))
            series.setdefault(f"{words} {place}".strip(), []).extend(
                replace(row, occasion=t) for t in intervals
            )
    draw = partial(draw_series, series, histories.occasions, "Chance")
    return [Chart("Temporary emigration", "With 95% intervals.", draw)] if series else []
