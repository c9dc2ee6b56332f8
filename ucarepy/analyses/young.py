"""The warning for recoveries of animals that were all marked as young."""

from collections.abc import Sequence

import numpy as np

from ucarepy.models.core.design.variables import AGES
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.recovery.family import Recovery

_ONLY_YOUNG = (
    "With only young marked, first-year survival rests wholly on the recovery rate not depending on age. "
    "The data cannot check that."
)
_NONE_ALIKE = (
    "In no group do the newly marked survive like the rest, so their survival rests wholly on the recovery "
    "rate not depending on age. The data cannot check that."
)


def young_warning(study: Study, request: Request, young: Sequence[int]) -> list[str]:
    """Live recaptures tell first-year survival from recovery, so joint data need none."""
    labels, ages = study.animals.labels, study.request.initial_ages
    if labels.data_type != "recoveries" or len(labels.intervals) < 3:
        return []
    if len(young) == len(labels.groups) or (ages is not None and not any(ages)):
        return [_ONLY_YOUNG]
    phi = Recovery().model(study, request).phi
    if not (phi.formula and any(each.shown_as in AGES for each in phi.formula.variables.values())):
        return []
    places = phi.layout.places()
    rows, is_new = phi.rows(places), places["interval"] == places["cohort"]
    return [] if np.isin(rows[is_new], rows[~is_new]).any() else [_NONE_ALIKE]
