"""The warnings that open and closed fits share."""

from collections.abc import Sequence

from ucarepy.data.labels import Labels
from ucarepy.models.core.estimates import ModelFit
from ucarepy.models.core.predictor import Predictor
from ucarepy.wording import listing


def warnings_of(models: Sequence[ModelFit], labels: Labels) -> list[str]:
    """All about the best model, and of the others only that they did not converge."""
    best, *others = models
    warnings = best.warnings() + [model.warnings()[0] for model in others if not model.converged]
    return warnings + (best._dispersion.warnings(labels) if best._dispersion else [])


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
