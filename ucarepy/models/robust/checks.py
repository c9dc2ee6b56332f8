"""Draws from a fitted robust design, and the counts that it expects.

An animal that is removed in a period is taken to be removed at its first capture there.
"""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats, Ints, distinct_rows, divide, tally
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.core.dispersion import Dispersion
from ucarepy.models.core.family import Fit
from ucarepy.models.core.study import Study
from ucarepy.models.robust.likelihood import Catches
from ucarepy.models.robust.model import RobustModel
from ucarepy.models.segments.draws import draw_with_classes
from ucarepy.models.segments.family import OpenChecks
from ucarepy.models.segments.likelihood import OpenLikelihood

_MOST_VISITS = 980
"""With more, the number of possible histories would overflow."""


def with_drawn_visits(
    records: Records, model: RobustModel, parameters: Floats, classes: Ints, rng: np.random.Generator
) -> Records:
    """For each period with a capture, the visits on which it was made."""
    catches = Catches(records, model)
    p = model.visiting(catches.positions, model.split(parameters)).p[:, 0]
    p = p[:, :, np.minimum(classes[catches.row], p.shape[2] - 1), catches.position]
    first, again = p[:, 0], p[:, -1]
    by_then = -np.expm1(np.log1p(-np.minimum(first, 1 - 1e-16)).cumsum(axis=0))
    at_first = (divide(by_then, by_then[-1], 1.0) < rng.random(len(catches.row))).sum(axis=0)
    visit = np.arange(len(p))[:, None]
    is_released = ~records.lost[catches.row] | (catches.period < records.last[catches.row])
    caught = (visit == at_first) | ((visit > at_first) & is_released & (rng.random(again.shape) < again))
    visits = np.zeros((*records.codes.shape, len(p)), dtype=bool)
    visits[catches.row, catches.period] = caught.T
    return replace(records, visits=visits)


def _draw(likelihood: OpenLikelihood, parameters: Floats, animals: Ints, rng: np.random.Generator) -> Records:
    """An animal that was removed at its marking is so again."""
    assert isinstance(likelihood.model, RobustModel)
    drawn, classes = draw_with_classes(likelihood, parameters, animals, rng)
    is_released, real = likelihood.records.released[animals], likelihood.records
    codes = np.where(is_released[:, None], drawn.codes, real.codes[animals])
    drawn = replace(drawn, codes=codes, lost=np.where(is_released, drawn.lost, real.lost[animals]))
    return with_drawn_visits(drawn, likelihood.model, parameters, classes, rng)


class RobustChecks(OpenChecks):
    draw = staticmethod(_draw)

    def unfitted_occasions(self, study: Study, fit: Fit) -> list[int]:
        """The family has a warning of its own, since an empty period must not be dropped."""
        return []

    def dispersion(self, likelihood: OpenLikelihood, parameters: Floats, npar: float) -> Dispersion | None:
        """Over whole histories. A cohort is the animals first caught in one period."""
        records, model = likelihood.records, likelihood.model
        assert isinstance(model, RobustModel)
        assert records.visits is not None
        if records.lost.any():
            return None
        example, cohort = distinct_rows(list(traits_of(records).values()), len(records))
        log_expected = np.log(tally(cohort, records.counts, len(example)))[cohort]
        log_expected += likelihood.log_probabilities(parameters)[0]
        is_sampled = model.is_sampled[model.sampled.layout.kinds.of(records)]
        sampled, since = (
            is_sampled[example].sum(axis=2),
            np.arange(records.n_occasions) - records.first[example, None],
        )
        at_marking, later = ((sampled * when).sum(axis=1) for when in (since == 0, since > 0))
        possible = (1 - 0.5**at_marking) @ 2.0 ** np.minimum(at_marking + later, _MOST_VISITS)
        whole = replace(records, codes=records.visits[:, model.is_visit].astype(np.uint8), visits=None)
        dots = ~is_sampled[:, model.is_visit]
        return Dispersion(whole, log_expected, float(possible), len(example), npar, len(example), dots)
