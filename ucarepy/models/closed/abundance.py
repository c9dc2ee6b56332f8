"""The size of a closed population: N = Σ 1/p* over the animals caught."""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Array, Floats
from ucarepy.models.closed.huggins import HugginsLikelihood
from ucarepy.models.core.estimates import BOUNDARY, CONFOUNDED, Estimate, log_normal
from ucarepy.models.core.uncertainty import Uncertainty

_FEWEST_CAUGHT = 1e-3  # An estimate that under this share of the population was seen has run away.


def abundance_of(
    likelihood: HugginsLikelihood, uncertainty: Uncertainty, groups: tuple[str, ...]
) -> list[Estimate]:
    """N of all groups together and, if there are several, of each."""
    records, point = likelihood.records, uncertainty.optimum.point

    def summed(per_animal: Array | float) -> Floats:
        by_group = records.by_group(per_animal)
        return np.append(by_group.sum(), by_group if len(by_group) > 1 else [])

    def abundance(parameters: Floats) -> Floats:
        return summed(1 / likelihood.ever_caught(parameters)[likelihood.kind])

    ever = likelihood.ever_caught(point)[likelihood.kind]
    caught, sizes = summed(1.0), abundance(point)
    errors = np.sqrt(
        summed(np.maximum(1 - ever, 0) / ever**2) + uncertainty.errors_of_numbers(abundance) ** 2
    )
    is_known = uncertainty.structure.identifies(abundance)
    runs_away = caught < _FEWEST_CAUGHT * sizes
    estimates = []
    for i, group in enumerate([None, *groups][: len(sizes)]):
        label = Estimate("N", group=group)
        if is_known[i]:
            estimates.append(
                _estimate(
                    label, caught[i], sizes[i], errors[i], bool(runs_away[i] if group else runs_away.any())
                )
            )
        else:
            estimates.append(replace(label, note=CONFOUNDED))
    return estimates


def _estimate(label: Estimate, caught: float, size: float, error: float, runs_away: bool) -> Estimate:
    if size - caught < 1e-3:
        return replace(label, estimate=float(caught), note=BOUNDARY)
    if runs_away or np.isnan(error):
        return replace(label, note=CONFOUNDED)
    return log_normal(label, size, error, caught)
