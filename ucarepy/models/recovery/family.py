"""The family of Seber's, Brownie's and Burnham's models."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats, distinct_rows, spread
from ucarepy.data.histories import Histories, require_single_state
from ucarepy.data.records import Records, stack
from ucarepy.errors import InputError
from ucarepy.models.core.alive import Alive
from ucarepy.models.core.design.design_data import Kinds, Layout, traits_of
from ucarepy.models.core.dispersion import Dispersion, open_dispersion
from ucarepy.models.core.estimates import criterion
from ucarepy.models.core.family import Family, Fit
from ucarepy.models.core.identifiability import informative_records
from ucarepy.models.core.optimise import Optimum, maximise
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.recovery import draws
from ucarepy.models.recovery.likelihood import RecoveryLikelihood
from ucarepy.models.recovery.model import RecoveryModel

_FOR_LIVE_DATA = {
    "trap": 'Write --p "~caught".',
    "transients": 'Write --phi "~new", or --fidelity "~new" for animals that leave.',
    **dict.fromkeys(
        ("heterogeneity", "psi", "no_move", "memory", "terminal", "marking_only"), "Leave it out."
    ),
}
_STARTS = ((0.6, 0.85), (0.85, 0.6), (0.35, 0.95))
"""Survival and fidelity. From one start, a model by time can stop at a boundary that is no maximum."""
_MOST_PROBED = 100_000
"""Kinds of animal times intervals. With more, only the earliest cohorts are followed far."""


class Recovery(Family[RecoveryModel, RecoveryLikelihood]):
    title = "dead-recovery"
    likelihood = staticmethod(RecoveryLikelihood)
    draw = staticmethod(draws.draw)
    expected = staticmethod(draws.expected)

    def __init__(self, is_apparent: bool = False) -> None:
        """`is_apparent` makes its mean survival that of S·F, as a CJS model would estimate it."""
        self._is_apparent = is_apparent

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
        return RecoveryModel(rates, np.array(labels.intervals), unsampled=study.animals.unsampled)

    def maximise(
        self, records: Records, model: RecoveryModel, near: Fit | None
    ) -> tuple[RecoveryLikelihood, Optimum]:
        assert records.dead is not None
        likelihood, share = (
            RecoveryLikelihood(records, model),
            records.counts @ (records.dead >= 0) / records.counts.sum(),
        )
        starts = [model.start(survival, min(1.2 * share, 0.9), fidelity) for survival, fidelity in _STARTS]
        return likelihood, maximise(likelihood, starts)

    def probe(self, likelihood: RecoveryLikelihood) -> tuple[Floats, RecoveryLikelihood]:
        """Each kind of animal is found dead in each interval, or caught at its start and perhaps again."""
        model, size = likelihood.model, likelihood.records.n_occasions
        seen = informative_records(likelihood.records, model.rates.values())
        kinds = seen.take(distinct_rows(list(traits_of(seen).values()), len(seen))[0])
        ahead = len(model.intervals) - kinds.first
        is_followed = (kinds.first == kinds.first.min()) | (ahead.sum() <= _MOST_PROBED)
        row, age = spread(np.where(is_followed, ahead, np.minimum(ahead, 3)))
        made, t, occasions = kinds.take(row), kinds.first[row] + age, np.arange(size)
        is_open = likelihood.records.seen.any(axis=0) & ~(
            False if (dots := model.dots_of(made)) is None else dots
        )
        histories = [seen]
        for steps in [[], [0], [1], [0, 1]] if "p" in model.rates else [[]]:
            is_caught = np.isin(occasions - t[:, None], steps) & is_open
            codes = (is_caught | (occasions == made.first[:, None])).astype(np.uint8)
            histories.append(
                replace(made, codes=codes, lost=t < 0, dead=np.full_like(t, -1) if 1 in steps else t)
            )
        rng = np.random.default_rng(0)
        noise = [
            rng.uniform(-0.4, 0.4, each.size) / (1 if each.constant is None else each.size)
            for each in model.rates.values()
        ]
        return model.start(0.75, 0.3) + np.concatenate(noise), RecoveryLikelihood(
            stack(histories, seen.n_groups), model
        )

    def sample_size(self, likelihood: RecoveryLikelihood) -> int:
        """The releases: without live recaptures, the number marked."""
        return int(likelihood.records.counts[likelihood.row].sum())

    def unfitted_occasions(self, study: Study, fit: Fit) -> list[int]:
        observed, expected = (
            each.sum(axis=(0, 1))[: fit.records.n_occasions]
            for each in self.expected(self.likelihood(fit.records, fit.model), fit.point)  # type: ignore[arg-type]
        )
        return np.flatnonzero((observed == 0) & (expected >= 3)).tolist()

    def warnings(self, study: Study, fits: Collection[Fit]) -> list[str]:
        best, found = min(fits, key=lambda fit: criterion(fit.summary)), []
        assert isinstance(best.model, RecoveryModel)
        if self.expected(self.likelihood(best.records, best.model), best.point)[1].min() < -1e-3:
            found.append(
                "The model expects more recoveries of some cohort than it has animals. Use --r "
                "instead of --f."
            )
        return found

    def alive(self, likelihood: RecoveryLikelihood, parameters: Floats) -> Alive:
        return draws.alive(likelihood, parameters, self._is_apparent)

    def dispersion(self, likelihood: RecoveryLikelihood, parameters: Floats, npar: int) -> Dispersion:
        records, model = likelihood.records, likelihood.model
        log_p, dots = likelihood.log_probabilities(parameters)[0], model.dots_of(records)
        return open_dispersion(
            records, log_p, npar, dots, watched=len(model.intervals), is_live="p" in model.rates
        )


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
