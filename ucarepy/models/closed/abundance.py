"""The size of a closed population: N = Σ 1/p* over the animals caught."""

import numpy as np

from ucarepy.arrays import Array, Floats
from ucarepy.models.closed.huggins import HugginsLikelihood
from ucarepy.models.core.estimates import FEWEST_CAUGHT, Estimate, number_of_animals
from ucarepy.models.core.uncertainty import Uncertainty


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
    has_run_away = (caught < FEWEST_CAUGHT * sizes).any()
    is_known = uncertainty.structure.identifies(abundance) & ((np.arange(len(sizes)) > 0) | ~has_run_away)
    return [
        number_of_animals(Estimate("N", group=group), *each)
        for group, *each in zip([None, *groups], caught, sizes, errors, is_known, strict=False)
    ]
