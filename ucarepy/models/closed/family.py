"""Huggins' family, for a closed population. Its likelihood is conditional on being caught at all."""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Array, Floats, Ints
from ucarepy.data.counts import m_array
from ucarepy.data.histories import Histories
from ucarepy.data.records import Records, stack
from ucarepy.errors import InputError
from ucarepy.models.closed.abundance import abundance_of
from ucarepy.models.closed.draws import draw_closed, expected_captures
from ucarepy.models.closed.huggins import HugginsLikelihood, HugginsModel, closed_layout
from ucarepy.models.core.dispersion import Dispersion, closed_dispersion
from ucarepy.models.core.estimates import Estimate
from ucarepy.models.core.family import Checks, Family, Fit
from ucarepy.models.core.identifiability import informative_records
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.core.uncertainty import Uncertainty
from ucarepy.wording import count_of, listing


class _Checks(Checks[HugginsLikelihood]):
    draw = staticmethod(draw_closed)

    def unfitted_occasions(self, study: Study, fit: Fit) -> list[int]:
        is_empty, dots = ~fit.records.seen.any(axis=0), fit.model.unsampled
        empty = np.flatnonzero(is_empty if dots is None else is_empty & ~dots.all(axis=0)).tolist()
        capture = [
            row for row in fit.summary.estimates if row.parameter == "p" and (row.estimate or 0) > 0.01
        ]
        return [t for t in empty if any(row.occasion in (None, t + 1) for row in capture)]

    def cohorts(self, records: Records) -> list[Ints]:
        return [records.group]

    def expected(self, likelihood: HugginsLikelihood, parameters: Floats) -> tuple[Array, Floats]:
        """The first captures are on the diagonal."""
        records = likelihood.records
        first_captures = records.by_occasion(records.first)[:, :, None] * np.eye(records.n_occasions)
        return m_array(records)[:, :, :-1] + first_captures, expected_captures(likelihood, parameters)

    def dispersion(self, likelihood: HugginsLikelihood, parameters: Floats, npar: float) -> Dispersion | None:
        records = likelihood.records
        if records.lost.any():
            return None
        log_p = likelihood.log_probabilities(parameters)[0]
        return closed_dispersion(records, log_p, npar, likelihood.model.dots_of(records))


class Huggins(Family[HugginsModel, HugginsLikelihood]):
    title = "Huggins"
    likelihood = staticmethod(HugginsLikelihood)
    checks = _Checks()

    def study(self, histories: Histories, request: Request) -> Study:
        """No group may be empty."""
        study = Study.of(histories, request, is_closed=True)
        if left_out := study.animals.left_out:
            raise InputError(
                f"{listing(study.animals.covariates, last='or')} is missing for "
                f"{count_of(left_out, 'animal')}",
                "N would leave them out. Fill it in, or leave it out of the formula.",
            )
        return study

    def model(self, study: Study, request: Request) -> HugginsModel:
        p = study.predictor("p", request.p, closed_layout(study.records.n_occasions))
        if request.heterogeneity == "normal" and p.varies_with("mixture"):
            raise InputError(
                "`mixture` in a formula cannot go with a normal random effect", "Choose one of them."
            )
        return HugginsModel(p, request.heterogeneity, unsampled=study.animals.unsampled)

    def probe(self, likelihood: HugginsLikelihood) -> tuple[Floats, HugginsLikelihood]:
        """From some of the histories seen, and random ones for the same animals."""
        records, model = likelihood.records, likelihood.model
        rng, size = np.random.default_rng(0), records.n_occasions
        seen = informative_records(records, [model.p])
        of_each_group = records.take(np.repeat(np.unique(records.group, return_index=True)[1], 4 * size + 8))
        made = stack([seen, of_each_group], records.n_groups)
        first = np.arange(len(made))[:, None] % size
        codes = (np.arange(size) == first) | (
            (np.arange(size) > first) & (rng.random(made.codes.shape) < 0.5)
        )
        if model.unsampled is not None:
            codes &= ~model.unsampled[made.profile]
        made = replace(made, codes=codes.astype(np.uint8), lost=np.zeros(len(made), dtype=bool))
        histories = stack([seen, made.take(made.captures > 0)], records.n_groups)
        point = model.ordinary_point()
        point[: model.p.size] += model.p.everywhere(1.3 - np.log(size))  # So that p* is not all but 1.
        return point, HugginsLikelihood(histories, model)

    def derived(
        self, study: Study, likelihood: HugginsLikelihood, uncertainty: Uncertainty
    ) -> list[Estimate]:
        return abundance_of(likelihood, uncertainty, study.histories.groups)
