"""The family of Seber's, Brownie's and Burnham's models."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats, distinct_rows, spread
from ucarepy.data.histories import Histories, require_single_state
from ucarepy.data.records import stack
from ucarepy.errors import InputError
from ucarepy.models.core.design.design_data import Kinds, Layout, traits_of
from ucarepy.models.core.estimates import criterion
from ucarepy.models.core.family import Fit
from ucarepy.models.core.identifiability import informative_records
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.recovery.model import RecoveryModel
from ucarepy.models.segments.family import OpenChecks, OpenFamily
from ucarepy.models.segments.likelihood import OpenLikelihood

_FOR_LIVE_DATA = {
    "trap": 'Write --p "~caught".',
    "transients": 'Write --phi "~new", or --fidelity "~new" for animals that leave.',
    **dict.fromkeys(
        ("heterogeneity", "psi", "no_move", "memory", "terminal", "marking_only"), "Leave it out."
    ),
}
_MOST_PROBED = 100_000
"""Kinds of animal times intervals. With more, only the earliest cohorts are followed far."""


class _Checks(OpenChecks):
    def unfitted_occasions(self, study: Study, fit: Fit) -> list[int]:
        assert isinstance(fit.likelihood, OpenLikelihood)
        observed, expected = (
            each.sum(axis=(0, 1))[: fit.records.n_occasions]
            for each in self.expected(fit.likelihood, fit.point)
        )
        return np.flatnonzero((observed == 0) & (expected >= 3)).tolist()


class Recovery(OpenFamily):
    title = "dead-recovery"
    checks = _Checks()

    def study(self, histories: Histories, request: Request) -> Study:
        require_single_state(histories, "A model of recoveries")
        study = Study.of(histories, request)
        records, intervals = study.records, len(study.animals.labels.intervals)
        records = records.take(records.released & (records.first < intervals))
        if records.dead is None or not (records.dead >= 0).any():
            raise InputError(
                "no animal was found dead", "For the live recaptures, use --data-type live-dead."
            )
        return replace(
            study, records=replace(records, lost=records.lost & (records.last < intervals)).merged()
        )

    def model(self, study: Study, request: Request) -> RecoveryModel:
        labels, steps = study.animals.labels, study.records.n_occasions - 1
        is_joint, intervals = labels.data_type == "joint", len(labels.intervals)
        _check(request, is_joint)
        if request.f is not None and intervals < 2:
            raise InputError("Brownie's model needs two intervals", "Use --r.")
        lengths = {"phi": intervals, "r": intervals}
        if request.f is not None:
            lengths = {"phi": intervals - 1, "f": intervals}
        if is_joint:
            lengths = {"phi": intervals, "p": steps, "r": intervals, "fidelity": steps}
        rates = {}
        for name, length in lengths.items():
            formula = getattr(request, name)
            if formula and name != "p" and "caught" in study.names.used([formula], "design"):
                raise InputError(f"with recoveries, {name} cannot use caught", "It is for --p; or use new.")
            layout = Layout(
                Kinds.of_groups(1),
                {"interval": length, "caught": 1 + (name == "p"), "mixture": 1},
                cohorts=length,
            )
            rates[name] = study.predictor(name, formula, layout)
        return RecoveryModel(
            rates.pop("phi"),
            rates=rates,
            intervals=np.array(labels.intervals),
            occasions=steps + 1,
            unsampled=study.animals.unsampled,
        )

    def probe(self, likelihood: OpenLikelihood) -> tuple[Floats, OpenLikelihood]:
        """Each kind of animal is found dead in each interval, or caught at its start and perhaps again."""
        model, size = likelihood.model, likelihood.records.n_occasions
        seen = informative_records(likelihood.records, model.predictors.values())
        kinds = seen.take(distinct_rows(list(traits_of(seen).values()), len(seen))[0])
        ahead = len(model.intervals) - kinds.first
        is_followed = (kinds.first == kinds.first.min()) | (ahead.sum() <= _MOST_PROBED)
        row, age = spread(np.where(is_followed, ahead, np.minimum(ahead, 3)))
        made, t, occasions = kinds.take(row), kinds.first[row] + age, np.arange(size)
        is_open = likelihood.records.seen.any(axis=0) & ~(
            False if (dots := model.dots_of(made)) is None else dots
        )
        histories = [seen]
        for steps in [[], [0], [1], [0, 1]] if "p" in model.places else [[]]:
            is_caught = np.isin(occasions - t[:, None], steps) & is_open
            codes = (is_caught | (occasions == made.first[:, None])).astype(np.uint8)
            histories.append(
                replace(made, codes=codes, lost=t < 0, dead=np.full_like(t, -1) if 1 in steps else t)
            )
        return model.ordinary_point(), OpenLikelihood(stack(histories, seen.n_groups), model)

    def warnings(self, study: Study, fits: Collection[Fit]) -> list[str]:
        best = min(fits, key=lambda fit: criterion(fit.summary))
        assert isinstance(best.likelihood, OpenLikelihood)
        if "f" not in best.model.places or self.checks.expected(best.likelihood, best.point)[1].min() > -1e-3:
            return []
        return [
            "The model expects more recoveries of some cohort than it has animals. Use --r instead of --f."
        ]


def as_apparent(likelihood: Likelihood) -> OpenLikelihood:
    """The same likelihood, whose mean survival is that of S·F, as a CJS model would estimate it."""
    assert isinstance(likelihood.model, RecoveryModel)
    return OpenLikelihood(likelihood.records, replace(likelihood.model, is_apparent=True))


def _check(request: Request, is_joint: bool) -> None:
    for option, remedy in _FOR_LIVE_DATA.items():
        if getattr(request, option):
            raise InputError(f"--{option.replace('_', '-')} is not for dead recoveries", remedy)
    if request.f is not None and (is_joint or request.r is not None):
        raise InputError("--f is Brownie's rate, for recoveries alone and in place of --r", "Use --r alone.")
    if not is_joint and (request.p is not None or request.fidelity is not None):
        raise InputError(
            "--p and --fidelity need live recaptures",
            "Leave them out, or read the file with --data-type joint.",
        )
