"""The Cormack-Jolly-Seber family: live recaptures in a single state."""

from functools import partial
from typing import TypeVar

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.histories import Histories
from ucarepy.errors import InputError
from ucarepy.models.cjs.identifiability import probe
from ucarepy.models.cjs.model import CJSModel, open_layout
from ucarepy.models.core.design.predictor import CONSTANT
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.segments.family import OpenFamily
from ucarepy.models.segments.likelihood import OpenLikelihood

M = TypeVar("M", bound=CJSModel)


class CJS(OpenFamily):
    title = "Cormack-Jolly-Seber"

    def study(self, histories: Histories, request: Request) -> Study:
        for option in ("psi", "no_move", "memory", "terminal", "marking_only"):
            if getattr(request, option):
                flag = "--" + option.replace("_", "-")
                raise InputError(f"{flag} is for several states, and these data have one", "Leave it out.")
        return super().study(histories, request)

    def model(self, study: Study, request: Request) -> CJSModel:
        predictor = partial(study.predictor, layout=open_layout(study.records.n_occasions))
        model = CJSModel(
            predictor("phi", request.phi),
            predictor("p", request.p),
            transients=request.transients,
            trap=request.trap,
            heterogeneity=request.heterogeneity,
            intervals=np.array(study.animals.labels.timing.intervals),
            tau=CONSTANT if request.tau is None else predictor("tau", request.tau),
            sigma=CONSTANT if request.sigma is None else predictor("sigma", request.sigma),
            unsampled=study.animals.unsampled,
        )
        return self.with_one_hidden_effect(model)

    def probe(self, likelihood: OpenLikelihood) -> tuple[Floats, OpenLikelihood]:
        return probe(likelihood)

    def with_one_hidden_effect(self, model: M) -> M:
        if model.two_classes and model.heterogeneity == "normal":
            raise InputError(
                "`mixture` in a formula cannot go with a normal random effect", "Choose one of them."
            )
        return model
