"""Does capture change with age within each animal's own history?

Where animals differ in catchability, the easily caught are marked first, so the old look more catchable. Only
the bend of ln(age) can tell that from a real change. Let r be ln(age) on an animal's interior occasions, less
the animal's and the occasion's effects by least squares, and x its captures:

    u = Σr·x for each animal        z = Σu / √Σu²

Null hypothesis: capture is an animal's effect plus an occasion's effect. z > 0 means that it rises with age.

Source: this project's own; see docs/methods.md.
"""

import numpy as np

from ucarepy.arrays import Floats, distinct_rows, tally
from ucarepy.data.ages import OLDEST
from ucarepy.data.records import Records
from ucarepy.diagnostics.specific.scores import Score


def within_animal_scores(records: Records) -> list[Score]:
    """For each group."""
    return [_score(group.take(group.last - group.first > 2)) for group in records.batches()]


def _score(records: Records) -> Score:
    if not len(records):
        return Score()
    example, span = distinct_rows([records.first, records.last], len(records))
    t, animals = np.arange(records.n_occasions), tally(span, records.counts, len(example))
    age = t - records.first[example, None]
    inside = 1.0 * ((age > 0) & (t < records.last[example, None]))
    lengths = inside.sum(axis=1, keepdims=True)

    def centred(values: Floats) -> Floats:
        return np.asarray(inside * (values - (inside * values).sum(axis=1, keepdims=True) / lengths))

    log_age = centred(np.log(age.clip(1, OLDEST)))
    normal = np.diag(animals @ inside) - (inside.T * animals) @ (inside / lengths)
    residual = log_age - centred(np.linalg.lstsq(normal, animals @ log_age, rcond=1e-10)[0])
    u = np.einsum("it,it->i", residual[span], records.seen)
    return Score(float(records.counts @ u), float(records.counts @ u**2), int(animals.sum()))
