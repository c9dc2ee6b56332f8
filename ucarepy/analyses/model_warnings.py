"""The warnings that open and closed fits share."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from ucarepy.data.labels import Labels
from ucarepy.models.core.estimates import ModelFit
from ucarepy.models.core.predictor import Predictor
from ucarepy.wording import listing

_NEARLY = 0.1
_DAYS_IN = {"year": 365.25, "month": 365.25 / 12, "week": 7, "day": 1}


def warnings_of(models: Sequence[ModelFit], labels: Labels) -> list[str]:
    """All about the best model, and of the others only that they did not converge."""
    best, *others = models
    warnings = best.warnings() + [model.warnings()[0] for model in others if not model.converged]
    return warnings + (best._dispersion.warnings(labels) if best._dispersion else [])


def unit_warning(labels: Labels) -> list[str]:
    """Survival per day is all but 1 in a study that is made once a year."""
    timing = labels.timing
    if timing.unit not in _DAYS_IN:
        return []
    days_apart = median(timing.intervals) * _DAYS_IN[timing.unit]
    longer = [
        unit for unit in ("year", "month") if _DAYS_IN[timing.unit] < _DAYS_IN[unit] < 1.25 * days_apart
    ]
    if not longer:
        return []
    in_file = pairwise(labels.file_times or timing.times)
    lengths = [
        abs(later - earlier) * _DAYS_IN[timing.unit] / _DAYS_IN[longer[0]] for earlier, later in in_file
    ]
    if all(abs(length - round(length)) <= _NEARLY * length for length in lengths):
        lengths = [round(length) for length in lengths]  # An age of 0.99 years is no first year.
    return [
        f"Survival is per {timing.unit}, though the occasions are about {median(timing.intervals):.0f} "
        f"{timing.unit}s apart. For survival per {longer[0]}, read the file with --intervals "
        f"{','.join(f'{length:.4g}' for length in lengths)}."
    ]


def vanished_warnings(rate: str, predictor: Predictor) -> list[str]:
    return [
        f"The term {term} in {rate}({predictor.text}) adds nothing, and has no coefficient: here it is "
        "constant, or the terms before it determine it."
        for term in predictor.vanished
    ]


def empty_occasion_warning(occasions: Sequence[int], labels: Labels) -> list[str]:
    if not occasions:
        return []
    return [
        f"No marked animal was caught on occasion {listing(labels.occasions[t] for t in occasions)}, "
        "which the formula for p cannot fit. "
        "If nobody looked then, add --drop-empty-occasions, write dots, or let p vary with time."
    ]
