"""What the families that are fitted by segments share."""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Array, Floats, Ints, divide
from ucarepy.data.counts import m_array, occasion_counts, state_m_array
from ucarepy.data.deaths import fate_array
from ucarepy.data.histories import Histories
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.cohorts import released_cohorts
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.core.dispersion import Dispersion, open_dispersion
from ucarepy.models.core.family import Checks, Family, Fit
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.segments.draws import draw
from ucarepy.models.segments.expected import expected_fates
from ucarepy.models.segments.likelihood import OpenLikelihood
from ucarepy.models.segments.model import OpenModel

_WELL_ABOVE_ZERO, _SEVERAL = 0.01, 3


class OpenChecks(Checks[OpenLikelihood]):
    draw = staticmethod(draw)

    def cohorts(self, records: Records) -> list[Ints]:
        return [records.group, records.first, records.first_state, traits_of(records)["marked"]]

    def expected(self, likelihood: OpenLikelihood, parameters: Floats) -> tuple[Array, Floats]:
        """Each row is scaled to its real releases, so that one chance surplus is not counted many times."""
        records, model, expected = (
            likelihood.records,
            likelihood.model,
            expected_fates(likelihood, parameters),
        )
        observed: Array
        if records.dead is not None:
            observed = fate_array(records, len(model.intervals))
        else:
            observed = m_array(records) if model.n_states == 1 else state_m_array(records, model.n_states)
        at_the_end = slice(len(model.intervals) * model.n_states, None)
        expected[:, at_the_end] = observed[:, at_the_end]  # Nothing follows those releases.
        return observed, expected * divide(observed.sum(axis=2), expected.sum(axis=2))[..., None]

    def dispersion(self, likelihood: OpenLikelihood, parameters: Floats, npar: float) -> Dispersion | None:
        records, model = likelihood.records, likelihood.model
        log_p, watched = (
            likelihood.log_probabilities(parameters)[0],
            len(model.intervals) * (records.dead is not None),
        )
        dots, is_live = model.dots_of(records), "p" in model.places
        return open_dispersion(records, log_p, npar, dots, model.n_states, watched, is_live)

    def unfitted_occasions(self, study: Study, fit: Fit) -> list[int]:
        """Also those with new animals but no recapture, if several were due."""
        assert isinstance(fit.likelihood, OpenLikelihood)
        counts, size = occasion_counts(fit.records), fit.records.n_occasions
        empty = np.flatnonzero(counts.recaptured.sum(axis=0)[1:] == 0)
        largest, due = np.zeros((2, len(empty)))
        for block in fit.likelihood.blocks if len(empty) else ():
            records, chances = block.records, block.model.chances(block.steps, fit.point)
            p = (chances.p.max(axis=(0, 1, 2)) * np.exp(chances.log_share)[:, None]).sum(axis=0)
            steps = block.steps.at(
                block.steps.kind[:, None], empty, np.where(records.seen[:, empty], 1, size)
            )
            p = p[steps] * (records.first[:, None] <= empty)
            largest = np.maximum(largest, p.max(axis=0))
            due += records.counts @ (p * (records.last[:, None] > empty + 1))
        has_new = counts.new[:, empty + 1].any(axis=0)
        return list((empty + 1)[(largest > _WELL_ABOVE_ZERO) & ((due >= _SEVERAL) | ~has_new)].tolist())


class OpenFamily(Family[OpenModel, OpenLikelihood]):
    likelihood = staticmethod(OpenLikelihood)
    checks = OpenChecks()

    def study(self, histories: Histories, request: Request) -> Study:
        """Of live animals."""
        if named := [name for name in ("r", "f", "fidelity") if getattr(request, name) is not None]:
            raise InputError(
                f"--{named[0]} is for dead recoveries, and these data have none",
                "Leave it out, or see --data-type and --recovered.",
            )
        study = Study.of(histories, request)
        records = released_cohorts(study.records)
        if not (records.last > records.first).any():
            raise InputError("no animal was recaptured", "Survival cannot be estimated without recaptures.")
        return replace(study, records=records)
