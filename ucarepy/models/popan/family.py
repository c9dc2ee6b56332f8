"""The POPAN family. Its draws and expected counts are given the number of animals caught in each group."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Array, Floats, Ints, divide
from ucarepy.data.counts import m_array
from ucarepy.data.histories import Histories
from ucarepy.data.records import Records, stack
from ucarepy.errors import InputError
from ucarepy.models.core.design.design_data import Kinds, Layout
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.dispersion import Dispersion, closed_dispersion
from ucarepy.models.core.estimates import Estimate
from ucarepy.models.core.family import Family, Fit
from ucarepy.models.core.formulas.parsed import Parsed, joined
from ucarepy.models.core.optimise import Optimum, maximise
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.core.uncertainty import Uncertainty
from ucarepy.models.popan.likelihood import POPANLikelihood
from ucarepy.models.popan.model import POPANModel
from ucarepy.models.popan.sizes import sizes_of
from ucarepy.wording import listing

_OF_ALL_ANIMALS = {"time", "Time", "group"}
_STARTS = ((0.7, -0.5, -1.0), (0.5, 0.5, 0.5), (0.85, -1.5, -2.0), (0.6, -1.5, 1.0))
"""Survival, and the logits of capture and entry. An entry that reaches 0 stays there, so one is not enough.
"""


class POPAN(Family[POPANModel, POPANLikelihood]):
    title = "POPAN"
    likelihood = staticmethod(POPANLikelihood)
    unreported = ("pent", "unseen")

    def study(self, histories: Histories, request: Request) -> Study:
        """No group may be empty."""
        study = Study.of(histories, Request(covariates=request.covariates, c_hat=request.c_hat))
        if study.animals.unsampled is not None:
            raise InputError(
                "POPAN cannot use dots",
                "Drop those occasions, or leave out the formulas: the default allows for them.",
            )
        if not (study.records.captures > 1).any():
            raise InputError("no animal was recaptured", "Abundance cannot be estimated without recaptures.")
        return replace(study, request=request, records=replace(study.records, marked=None).merged())

    def model(self, study: Study, request: Request) -> POPANModel:
        names, records = study.names, study.records
        of_marked = set(names.used(request.formulas, "design")) - _OF_ALL_ANIMALS
        if unknown := sorted(of_marked) + names.used(request.formulas, "animal"):
            raise InputError(
                f"POPAN cannot use {listing(unknown, last='or')}, which the animals never caught do not have",
                "Use time, Time, group or a covariate of the occasion. With no formula, abundance "
                "allows for a trap response and more.",
            )

        def layout(steps: int) -> Layout:
            return Layout(Kinds.of_groups(1), {"interval": steps, "caught": 1, "mixture": 1})

        # As in a closed population, there is a p for the first occasion too.
        of_capture = replace(study, is_closed=True, names=Names.of(study.histories, request.covariates, True))
        group, time = names.node("group"), names.node("time")
        by_time = Parsed.of(joined("*", group, time) if records.n_groups > 1 else time)
        return POPANModel(
            study.predictor("phi", request.phi, layout(records.n_occasions - 1)),
            of_capture.predictor("p", request.p, layout(records.n_occasions)),
            study.predictor("pent", request.pent or by_time, layout(records.n_occasions - 1)),
            np.array(study.animals.labels.timing.intervals),
            records.n_groups,
        )

    def maximise(
        self, records: Records, model: POPANModel, near: Fit | None
    ) -> tuple[POPANLikelihood, Optimum]:
        likelihood = POPANLikelihood(records, model)
        return likelihood, maximise(likelihood, [model.start(likelihood.caught, *each) for each in _STARTS])

    def probe(self, likelihood: POPANLikelihood) -> tuple[Floats, POPANLikelihood]:
        """From the histories with one capture, or two in a row or but one, on the occasions with captures."""
        records, model, rng = likelihood.records, likelihood.model, np.random.default_rng(0)
        eye = np.eye(records.n_occasions, dtype=np.uint8)
        codes = np.vstack([eye, *(eye[:-step] + eye[step:] for step in (1, 2))])
        codes = codes[~codes[:, ~records.seen.any(axis=0)].any(axis=1)]
        group = np.repeat(np.arange(model.groups), len(codes))
        made = Records(np.tile(codes, (model.groups, 1)), np.ones_like(group), group < 0, group, model.groups)
        noise = np.concatenate(
            [
                rng.uniform(-0.5, 0.5, each.size) / (1 if each.constant is None else each.size)
                for each in model.predictors.values()
            ]
        )
        probing = POPANLikelihood(stack([records, made], model.groups), model)
        probing.caught = likelihood.caught  # The parameters must stand for the same N.
        return model.start(likelihood.caught) + noise, probing

    def sample_size(self, likelihood: POPANLikelihood) -> int:
        """Captures less losses, the last occasion's too."""
        records = likelihood.records
        return int(records.by_group(records.captures - records.lost).sum())

    def derived(self, study: Study, likelihood: POPANLikelihood, uncertainty: Uncertainty) -> list[Estimate]:
        return sizes_of(likelihood, uncertainty, study.animals.labels, study.request.c_hat)

    def unfitted_occasions(self, study: Study, fit: Fit) -> list[int]:
        assert isinstance(fit.model, POPANModel)
        is_due = fit.model.rates(fit.point).p.max(axis=0) > 0.01
        return np.flatnonzero(~fit.records.seen.any(axis=0) & is_due).tolist()

    def warnings(self, study: Study, fits: Collection[Fit]) -> list[str]:
        labels, caught = study.animals.labels, study.records.caught()
        gaps = [
            f"group {name} on occasion {listing(labels.occasions[t] for t in np.flatnonzero(empty))}"
            for name, empty in zip(labels.groups, (caught == 0) & caught.any(axis=0), strict=True)
            if empty.any()
        ]
        text = (
            f"Nothing was caught in {listing(gaps)}. If nobody looked there, that group's N and the "
            "total are "
            "wrong: fit it alone, with --select-groups and --drop-empty-occasions."
        )
        return [text] * bool(gaps)

    def cohorts(self, records: Records) -> list[Ints]:
        return [records.group]

    def draw(
        self, likelihood: POPANLikelihood, parameters: Floats, animals: Ints, rng: np.random.Generator
    ) -> Records:
        """Animals are removed at the rates observed on each occasion."""
        records, rates = likelihood.records, likelihood.model.rates(parameters)
        group, n = records.group[animals], len(animals)
        removal = divide(records.by_occasion(records.last, records.lost), records.caught())
        so_far = (rates.unmarked * rates.p).cumsum(axis=1)[group]
        first = (rng.random((n, 1)) * so_far[:, -1:] >= so_far).sum(axis=1)
        codes, (alive, lost) = (
            np.zeros((n, records.n_occasions), dtype=np.uint8),
            np.zeros((2, n), dtype=bool),
        )
        for t in range(records.n_occasions):
            alive &= rng.random(n) < rates.phi[group, t - 1]
            codes[:, t] = (first == t) | (alive & (rng.random(n) < rates.p[group, t]))
            lost |= (codes[:, t] > 0) & (rng.random(n) < removal[group, t])
            alive = (alive | (first == t)) & ~lost
        return Records(codes, np.ones(n, dtype=np.int64), lost, group, records.n_groups)

    def expected(self, likelihood: POPANLikelihood, parameters: Floats) -> tuple[Array, Floats]:
        """Given the releases. The first captures are on the diagonal."""
        records, rates = likelihood.records, likelihood.model.rates(parameters)
        observed, t = m_array(records).astype(np.float64), np.arange(records.n_occasions)
        expected, waiting = np.zeros_like(observed), observed.sum(axis=2)
        expected[:, :, -1] = waiting * rates.never_again
        for j in t[1:].tolist():
            waiting[:, :j] *= rates.phi[:, j - 1, None]
            expected[:, :j, j] = waiting[:, :j] * rates.p[:, j, None]
            waiting[:, :j] -= expected[:, :j, j]
        observed[:, t, t] = records.by_occasion(records.first)
        expected[:, t, t] = (likelihood.caught / rates.ever_caught)[:, None] * rates.unmarked * rates.p
        return observed, expected

    def dispersion(self, likelihood: POPANLikelihood, parameters: Floats, npar: int) -> Dispersion | None:
        """Given the numbers caught, which take the place of each group's N."""
        records = likelihood.records
        if records.lost.any():
            return None
        return closed_dispersion(records, likelihood.log_given_caught(parameters), npar - records.n_groups)
