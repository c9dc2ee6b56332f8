"""The Cormack-Jolly-Seber family: live recaptures in a single state."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Array, Floats
from ucarepy.data.counts import m_array, occasion_counts
from ucarepy.data.histories import Histories
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.cjs.alive import alive_in
from ucarepy.models.cjs.draws import draw_open, expected_m_array
from ucarepy.models.cjs.identifiability import probe
from ucarepy.models.cjs.likelihood import CJSLikelihood
from ucarepy.models.cjs.model import CJSModel, open_layout
from ucarepy.models.core.design.predictor import CONSTANT
from ucarepy.models.core.estimates import Estimate, Quantity
from ucarepy.models.core.family import Family, Fit, given_releases
from ucarepy.models.core.optimise import Optimum, descend, maximise
from ucarepy.models.core.random_effect import maximise_with_few_nodes
from ucarepy.models.core.reporting import Reported
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study

_LARGE = 200_000
"""Histories times parameters. With more, a random effect is worth fitting with fewer nodes."""


class CJS(Family[CJSModel, CJSLikelihood]):
    title = "Cormack-Jolly-Seber"
    likelihood = staticmethod(CJSLikelihood)
    probe = staticmethod(probe)
    draw = staticmethod(draw_open)
    alive = staticmethod(alive_in)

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
            request.transients,
            request.trap,
            request.heterogeneity,
            np.array(study.animals.labels.timing.intervals),
            tau=CONSTANT if request.tau is None else predictor("tau", request.tau),
            sigma=CONSTANT if request.sigma is None else predictor("sigma", request.sigma),
            unsampled=study.animals.unsampled,
        )
        if model.two_classes and model.heterogeneity == "normal":
            raise InputError(
                "`mixture` in a formula cannot go with a normal random effect", "Choose one of them."
            )
        return model

    def simpler(self, request: Request, suggested: Request | None) -> Request | None:
        return None if request == request.without_parts() else request.without_parts()

    def maximise(self, records: Records, model: CJSModel, near: Fit | None) -> tuple[CJSLikelihood, Optimum]:
        starts = model.starts((near.model, near.point) if near else None)
        if model.trap == "proportional":  # A factor below 1 can only lower p: try it on each kind of animal.
            sides = [replace(model, shy=shy) for shy in (False, True)]
            tried = [descend(CJSLikelihood(records, side), starts) for side in sides]
            best = int(tried[1][1] < tried[0][1] - 1e-7)
            model, starts = sides[best], [tried[best][0]]
        likelihood = CJSLikelihood(records, model)
        if len(records) * model.size > _LARGE:
            return likelihood, maximise_with_few_nodes(partial(CJSLikelihood, records), model, starts)
        return likelihood, maximise(likelihood, starts)

    def more_axes(self, model: CJSModel, rate: str) -> list[str]:
        by_parts = {"caught": model.trap, "mixture": model.heterogeneity in ("mixture", "proportional")}
        return [axis for axis, is_used in by_parts.items() if is_used and rate == "p"]

    def quantities(self, model: CJSModel, name: str, reported: Reported | None) -> list[Quantity]:
        if name == "beta" and model.shy:
            return [Quantity(Estimate(name), "inverse logit")]
        return super().quantities(model, name, reported)

    def values(self, model: CJSModel, name: str, reported: Reported, parameters: dict[str, Floats]) -> Floats:
        """Under a random effect, p is the median animal's."""
        logit, places = reported.matrix @ parameters[name], reported.places
        if name == "sigma":
            return model.sigmas(logit)
        if name != "p":
            return logit
        logit, log_scale = model.capture(logit, places["caught"], places["mixture"], parameters)
        logit = np.clip(logit, -200, 200)
        return np.asarray(
            log_expit(logit) + log_scale - np.log(expit(-logit) - expit(logit) * np.expm1(log_scale))
        )

    def unfitted_occasions(self, study: Study, fit: Fit) -> list[int]:
        """Also those with new animals but no recapture, if several were due."""
        records, model, counts = fit.records, fit.model, occasion_counts(fit.records)
        empty = []
        for t in np.flatnonzero(counts.recaptured.sum(axis=0)[1:] == 0).tolist():
            marked = records.take(records.first <= t)
            if model.unsampled is not None:
                marked = marked.take(~model.unsampled[marked.profile, t + 1])
            if len(marked):
                rows = model.predictors["p"].rows_in(marked, np.full(len(marked), t), marked.seen[:, t])
                p = expit(model.predictors["p"].logits(fit.point[model.places["p"]]))[rows]
                due = (marked.counts * p) @ (marked.last > t + 1)
                if p.max() > 0.01 and (due >= 3 or not counts.new[:, t + 1].any()):
                    empty.append(t + 1)
        return empty

    def expected(self, likelihood: CJSLikelihood, parameters: Floats) -> tuple[Array, Floats]:
        expected, counts = expected_m_array(likelihood, parameters), occasion_counts(likelihood.records)
        releases = counts.new + expected.sum(axis=1) * (1 - counts.removal)
        return given_releases(m_array(likelihood.records), expected, releases)
