"""The multistate family. Its likelihoods have local maxima, so each model has several starts."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from ucarepy.arrays import Array, Bools, Floats
from ucarepy.data.counts import state_m_array
from ucarepy.data.histories import Histories, require_single_state
from ucarepy.data.records import Records, stack
from ucarepy.models.core.design.predictor import CONSTANT, Predictor
from ucarepy.models.core.estimates import FIXED, Quantity
from ucarepy.models.core.family import Family, Fit, given_releases
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.identifiability import informative_records
from ucarepy.models.core.optimise import Optimum
from ucarepy.models.core.random_effect import maximise_with_few_nodes
from ucarepy.models.core.reporting import Reported
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.multistate.alive import alive_by_state
from ucarepy.models.multistate.draws import draw_multistate, expected_moves
from ucarepy.models.multistate.likelihood import MultistateLikelihood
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

_RANDOM_STARTS = 4
_DRAWN_PER_PARAMETER = 40


class Multistate(Family[MultistateModel, MultistateLikelihood]):
    title = "multistate"
    draw = staticmethod(draw_multistate)
    alive = staticmethod(alive_by_state)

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
            predictor("psi", request.psi or every_move(study.names)),
            moves,
            np.array(study.animals.labels.timing.intervals),
            request.transients,
            bool(request.trap),
            request.memory,
            CONSTANT if request.tau is None else predictor("tau", request.tau),
            study.histories.states,
            request.heterogeneity == "normal",
            marking_only,
            sigma=CONSTANT if request.sigma is None else predictor("sigma", request.sigma),
            unsampled=study.animals.unsampled,
        )

    def likelihood(
        self, records: Records, model: MultistateModel, by_group: bool = False
    ) -> MultistateLikelihood:
        return MultistateLikelihood(records, model)

    def simpler(self, request: Request, suggested: Request | None) -> Request | None:
        return request.without_heterogeneity() if request.heterogeneity else suggested

    def maximise(
        self, records: Records, model: MultistateModel, near: Fit | None
    ) -> tuple[MultistateLikelihood, Optimum]:
        """A simpler fit stands in for most of the random starts."""
        likelihood, rng = MultistateLikelihood(records, model), np.random.default_rng(0)
        if near:
            starts = [_start_from(near, model), model.start(rng)]
        else:
            starts = [model.start(), *(model.start(rng, 1.5) for _ in range(_RANDOM_STARTS))]
        return likelihood, maximise_with_few_nodes(partial(MultistateLikelihood, records), model, starts)

    def probe(self, likelihood: MultistateLikelihood) -> tuple[Floats, MultistateLikelihood]:
        """From some histories seen, and others drawn for the same animals on the occasions with captures."""
        records, model, rng = likelihood.records, likelihood.model, np.random.default_rng(0)
        point = model.start(rng, 0.7)
        drawn = draw_multistate(
            likelihood, point, rng.integers(len(records), size=_DRAWN_PER_PARAMETER * model.size), rng
        )
        drawn = replace(drawn, codes=drawn.codes * records.seen.any(axis=0), lost=np.zeros_like(drawn.lost))
        histories = stack(
            [informative_records(records, model.predictors.values()), drawn.merged()], records.n_groups
        )
        return point, MultistateLikelihood(histories, replace(model, nodes=5))

    def sample_size(self, likelihood: MultistateLikelihood) -> int:
        """A capture in a terminal state is no release."""
        records = likelihood.records
        is_released = np.append(False, likelihood.model.moves.any(axis=1))[records.codes[:, :-1]]
        return int(records.by_group(is_released.sum(axis=1) - records.lost).sum())

    def more_axes(self, model: MultistateModel, rate: str) -> list[str]:
        return {"psi": ["stratum", "tostratum"], "p": ["caught"] if model.trap else []}.get(rate, [])

    def quantities(self, model: MultistateModel, name: str, reported: Reported | None) -> list[Quantity]:
        """The moves go by label, state before and next state. No state before means a new animal."""
        if name != "psi" or reported is None:
            return super().quantities(model, name, reported)
        pasts = [*(model.states if model.memory else ()), None]
        return [
            Quantity(
                replace(label, from_state=before, to_state=to, note=None if model.moves[s, t] else FIXED)
            )
            for label, s in zip(reported.labels, reported.places["stratum"].tolist(), strict=True)
            for before, can_occur in zip(pasts, _possible_pasts(model)[s], strict=True)
            for t, to in enumerate(model.states)
            if can_occur
        ]

    def values(
        self, model: MultistateModel, name: str, reported: Reported, parameters: dict[str, Floats]
    ) -> Floats:
        """For a move, the logit of its own probability."""
        matrix, places, a = reported.matrix, reported.places, model.n_states
        if name == "sigma":
            return model.sigmas(matrix @ parameters[name])
        if name != "psi":
            trap = parameters.get("trap", 0.0) * places["caught"] if name == "p" else 0
            return np.asarray(matrix @ parameters[name] + trap)
        logits = matrix.reshape(len(matrix), 1, a, -1) @ parameters["psi"]
        psi = model.moving(logits, parameters)[np.arange(len(matrix)), :, places["stratum"]]
        on_logit_scale = np.log(psi + 1e-300) - np.log(psi @ (1 - np.eye(a)) + 1e-300)
        return np.asarray(on_logit_scale[_possible_pasts(model)[places["stratum"]]]).ravel()

    def unfitted_occasions(self, study: Study, fit: Fit) -> list[int]:
        assert isinstance(fit.model, MultistateModel)
        records, likelihood = fit.records, MultistateLikelihood(fit.records, replace(fit.model, nodes=1))
        p = likelihood.rates(fit.point).p

        def largest_p(t: int) -> float:
            contexts = likelihood.context(likelihood.kind, t - 1, records.seen[:, t - 1] * 1)
            return float(p[contexts[records.first < t]].max(initial=0))

        empty = np.flatnonzero(~study.animals.records.seen.any(axis=0)).tolist()
        return [t for t in empty if t > 0 and largest_p(t) > 0.01]

    def warnings(self, study: Study, fits: Collection[Fit]) -> list[str]:
        return [*super().warnings(study, fits), *terminal_warnings(study), *marking_warnings(study)]

    def expected(self, likelihood: MultistateLikelihood, parameters: Floats) -> tuple[Array, Floats]:
        observed = state_m_array(likelihood.records, likelihood.model.n_states)
        return given_releases(observed, *expected_moves(likelihood, parameters))


def _possible_pasts(model: MultistateModel) -> Bools:
    """By state and state before, of which the last is "new". Without memory there is only that."""
    is_new = np.ones((model.n_states, 1), dtype=bool)
    return np.hstack([model.moves.T, is_new]) if model.memory else is_new


def _start_from(near: Fit, model: MultistateModel) -> Floats:
    """The same rates, as nearly as this model can give them."""
    known, parts = near.model.split(near.point), model.split(model.start())
    for name, predictor in model.predictors.items():
        if name in known and _is_coarser(simpler := near.model.predictors[name], predictor):
            places = predictor.layout.places()
            matrix = np.eye(predictor.size) if predictor.matrix is None else predictor.matrix
            logits = simpler.logits(known[name])[simpler.rows(places)]
            limit = 4 + abs(parts[name]).max() * (name == "phi")
            parts[name] = np.linalg.lstsq(matrix[predictor.rows(places)], logits.clip(-4, limit), rcond=None)[
                0
            ]
    return np.concatenate(list(parts.values()))


def _is_coarser(simpler: Predictor, finer: Predictor) -> bool:
    return all(map(finer.reads, simpler.layout.kinds.traits))
