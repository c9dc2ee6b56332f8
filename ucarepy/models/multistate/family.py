"""The multistate family."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.histories import Histories, require_single_state
from ucarepy.data.records import stack
from ucarepy.models.core.design.predictor import CONSTANT, Predictor
from ucarepy.models.core.family import Fit
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.identifiability import informative_records
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.multistate.model import MultistateModel, multistate_layout
from ucarepy.models.multistate.states import (
    every_move,
    marking_only_in,
    marking_warnings,
    moves_in,
    refuse_forbidden_moves,
    terminal_in,
    terminal_warnings,
)
from ucarepy.models.segments.family import OpenFamily
from ucarepy.models.segments.likelihood import OpenLikelihood

_DRAWN_PER_PARAMETER = 40


class Multistate(OpenFamily):
    title = "multistate"

    def study(self, histories: Histories, request: Request) -> Study:
        if request.heterogeneity not in (None, "normal"):
            require_single_state(histories, f"--heterogeneity {request.heterogeneity}")
        if request.trap == "proportional":
            require_single_state(histories, "--trap proportional")
        study = super().study(histories, request)
        terminal = terminal_in(study)
        records = study.records.take(~terminal[study.records.first_state])
        ends_there = terminal[records.codes[np.arange(len(records)), records.last] - 1]
        study = replace(study, records=replace(records, lost=records.lost & ~ends_there).merged())
        refuse_forbidden_moves(study, moves_in(study))
        return study

    def model(self, study: Study, request: Request) -> MultistateModel:
        moves, marking_only = moves_in(study), marking_only_in(study)

        def predictor(rate: str, formula: Parsed | None) -> Predictor:
            return study.predictor(
                rate, formula, multistate_layout(rate, study.records.n_occasions, moves, marking_only)
            )

        return MultistateModel(
            predictor("phi", request.phi),
            predictor("p", request.p),
            psi=predictor("psi", request.psi or every_move(study.names)),
            moves=moves,
            intervals=np.array(study.animals.labels.timing.intervals),
            states=study.histories.states,
            marking_only=marking_only,
            transients=request.transients,
            trap=request.trap,
            memory=request.memory,
            heterogeneity=request.heterogeneity,
            tau=CONSTANT if request.tau is None else predictor("tau", request.tau),
            sigma=CONSTANT if request.sigma is None else predictor("sigma", request.sigma),
            unsampled=study.animals.unsampled,
        )

    def probe(self, likelihood: OpenLikelihood) -> tuple[Floats, OpenLikelihood]:
        """From some histories seen, and others drawn for the same animals on the occasions with captures."""
        records, model, rng = likelihood.records, likelihood.model, np.random.default_rng(0)
        point, animals = (
            model.ordinary_point(),
            rng.integers(len(records), size=_DRAWN_PER_PARAMETER * model.size),
        )
        drawn = self.checks.draw(likelihood, point, animals, rng)
        drawn = replace(drawn, codes=drawn.codes * records.seen.any(axis=0), lost=np.zeros_like(drawn.lost))
        histories = stack(
            [informative_records(records, model.predictors.values()), drawn.merged()], records.n_groups
        )
        return point, OpenLikelihood(histories, replace(model, nodes=5))

    def warnings(self, study: Study, fits: Collection[Fit]) -> list[str]:
        return [*terminal_warnings(study), *marking_warnings(study)]
