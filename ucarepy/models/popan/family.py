"""The POPAN family."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.histories import Histories
from ucarepy.data.records import Records, stack
from ucarepy.errors import InputError
from ucarepy.models.core.design.design_data import Kinds, Layout
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.estimates import Estimate
from ucarepy.models.core.family import Family, Fit
from ucarepy.models.core.formulas.parsed import Parsed, joined
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.core.uncertainty import Uncertainty
from ucarepy.models.popan.checks import POPANChecks
from ucarepy.models.popan.likelihood import POPANLikelihood
from ucarepy.models.popan.model import POPANModel
from ucarepy.models.popan.sizes import sizes_of
from ucarepy.wording import listing

_OF_ALL_ANIMALS = {"time", "Time", "group"}


class POPAN(Family[POPANModel, POPANLikelihood]):
    title = "POPAN"
    likelihood = staticmethod(POPANLikelihood)
    checks = POPANChecks()

    def study(self, histories: Histories, request: Request) -> Study:
        """No group may be empty."""
        study = Study.of(histories, Request(covariates=request.covariates))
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

    def probe(self, likelihood: POPANLikelihood) -> tuple[Floats, POPANLikelihood]:
        """From the histories with one capture, or two in a row or but one, on the occasions with captures."""
        records, model, rng = likelihood.records, likelihood.model, np.random.default_rng(0)
        eye = np.eye(records.n_occasions, dtype=np.uint8)
        codes = np.vstack([eye, *(eye[:-step] + eye[step:] for step in (1, 2))])
        codes = codes[~codes[:, ~records.seen.any(axis=0)].any(axis=1)]
        group = np.repeat(np.arange(model.groups), len(codes))
        made = Records(np.tile(codes, (model.groups, 1)), np.ones_like(group), group < 0, group, model.groups)
        probing = likelihood.among(stack([records, made], model.groups))
        return model.jittered(model.start(likelihood.caught), rng, 0.5), probing

    def derived(self, study: Study, likelihood: POPANLikelihood, uncertainty: Uncertainty) -> list[Estimate]:
        return sizes_of(likelihood, uncertainty, study.animals.labels, study.request.c_hat)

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
