"""Numbers of animals, averaged over models by their Akaike weights (Buckland et al. 1997)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ucarepy.analyses.fitting.averaging import TOLERATED_WEIGHT
from ucarepy.analyses.survival import averaged
from ucarepy.data.histories import Histories, records_of
from ucarepy.models.core.estimates import BOUNDARY, CONFOUNDED, Estimate, ModelFit, log_normal


def averaged_sizes(models: Sequence[ModelFit], histories: Histories) -> list[Estimate]:
    """N, and the number ever present. One for the whole study cannot be below the number caught."""
    by_group = records_of(histories).by_group().tolist()
    caught = dict(zip([None, *histories.groups], [sum(by_group), *by_group], strict=True))
    weights = np.array([each.weight or 0 for each in models])
    weights = weights if weights.any() else np.full(len(models), 1 / len(models))
    by_place = defaultdict(list)
    for weight, model in zip(weights, models, strict=True):
        for row in model.estimates:
            if row.parameter in ("N", "N_super"):
                place = Estimate(row.parameter, None, None, None, None, row.group, row.occasion)
                by_place[replace(place, occasion_label=row.occasion_label)].append((weight, row))
    return [
        _average(place, rows, 0 if place.occasion else caught[place.group])
        for place, rows in by_place.items()
    ]


def _average(place: Estimate, by_model: Sequence[tuple[float, Estimate]], least: float) -> Estimate:
    """There is none if more than a little of the weight is with models that cannot estimate it."""
    known = [
        (weight, row.estimate, row.se or 0)
        for weight, row in by_model
        if row.estimate is not None and row.note != CONFOUNDED
    ]
    if sum(weight for weight, _, _ in known) < 1 - TOLERATED_WEIGHT:
        return replace(place, note=CONFOUNDED)
    weights, values, errors = np.array(known).T
    size, error = map(float, averaged(weights, values, errors**2))
    return (
        log_normal(place, size, error, least) if error > 0 else replace(place, estimate=size, note=BOUNDARY)
    )
