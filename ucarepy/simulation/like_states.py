"""The states, moves and rates of a design like a real multistate study."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Bools, Floats, Ints, tally
from ucarepy.data.counts import occasion_counts, releases_by_state
from ucarepy.data.histories import Histories, labels_of, records_of
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.cohorts import released_cohorts
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.objective import Prior
from ucarepy.models.core.optimise import climb
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.multistate.model import MultistateModel, multistate_layout
from ucarepy.models.multistate.states import every_move, terminal_in
from ucarepy.models.segments.likelihood import OpenLikelihood
from ucarepy.simulation.design import Design
from ucarepy.simulation.scenarios import changed

_PULL_TO_START = 0.01
"""A prior with an SD of 10 logits, which settles only the rates of which a group's data say nothing."""


class StatesLike:
    """What no animal of the study was seen to do, no simulated animal does."""

    def __init__(self, histories: Histories) -> None:
        study, records, count = Study.of(histories, Request()), records_of(histories), len(histories.states)
        animal, occasion = np.nonzero(records.seen)
        state, is_same_animal = records.codes[animal, occasion] - 1, animal[1:] == animal[:-1]
        seen_next = np.zeros((count, count), dtype=bool)
        seen_next[state[:-1][is_same_animal], state[1:][is_same_animal]] = True
        if not (seen_next & ~np.eye(count, dtype=bool)).any():
            raise InputError(
                "no animal was seen to change its state, so there are no moves to copy",
                "Add --collapse-states to count every state as seen.",
                file=histories.origin.name,
            )
        self.live, self._catchable = (
            ~(terminal_in(study) | _always_removed(records, count)),
            np.asarray(seen_next.any(axis=0)),
        )
        moves = (seen_next | np.eye(count, dtype=bool)) & self.live[:, None]

        def predictor(rate: str, formula: Parsed) -> Predictor:
            return study.predictor(rate, formula, multistate_layout(rate, records.n_occasions, moves))

        stratum, time = study.names.node("stratum"), study.names.node("time")
        self._model = MultistateModel(
            predictor("phi", Parsed.of(stratum)),
            predictor("p", Parsed.of(stratum, time)),
            psi=predictor("psi", every_move(study.names)),
            moves=moves,
            intervals=np.array(labels_of(histories).timing.intervals),
        )

    def design(self, group: Records, base: Design | None) -> Design:
        """With the rates of `base`, if there is one, and its moves if it has any."""
        released = group.counts * ~(group.lost & (group.captures == 1))
        marked_in = _shares(tally(group.first_state, released, len(self.live)))
        if base and base.moves:
            return replace(base, marked_in=marked_in)
        fitted = replace(self._fitted(group), marked_in=marked_in)
        if base is None:
            return fitted
        design = replace(base, moves=fitted.moves, marked_in=marked_in)
        return _with_zeros(_with_zeros(design, "phi", self.live), "p", self._catchable)

    def _fitted(self, group: Records) -> Design:
        model, sampled = self._model, occasion_counts(group).recaptured[0, 1:] > 0
        # Each predictor's rows, without the axes that its formula does not read.
        phi_rows, psi_rows = model.phi.row_at[0, 0, 0, 0], model.psi.row_at[0, 0, 0, 0]
        p_rows, has_p = model.p.row_at[0, :, 0, 0, 0].T, self._catchable[:, None] & sampled
        parts = model.split(self._optimum(group, p_rows[has_p]) if sampled.any() else model.first_guess())
        phi = expit(model.phi.logits(parts["phi"])[phi_rows, None]) ** model.intervals
        phi_by_state, phi_by_time = _margins(logit(phi), self.live, np.ones_like(sampled))
        p_by_state, p_by_time = _margins(model.p.logits(parts["p"])[p_rows], self._catchable, sampled)
        moves = model.psi_from(model.psi.logits(parts["psi"])[psi_rows, None, None], parts)[0, :, :, 0, 0]
        return Design(
            occasions=group.n_occasions,
            phi=phi_by_time if len(set(phi_by_time)) > 1 else Design.phi,
            p=p_by_time if len(p_by_time) > 1 else Design.p,
            moves=[_shares(row) for row in moves],
            phi_by_state=phi_by_state,
            p_by_state=p_by_state,
        )

    def _optimum(self, group: Records, p_rows: Ints) -> Floats:
        """As for a single state, each occasion's logit p is drawn a little towards the others."""
        model, records = self._model, released_cohorts(group)
        likelihood = OpenLikelihood(records.take(self.live[records.first_state]), model)
        start, of_p = model.first_guess(), model.places["p"]
        to_logits = model.p.logits(np.eye(model.p.size))[p_rows]
        to_deviations = (to_logits - to_logits.mean(axis=0)) / np.sqrt(self._catchable.sum())
        pull = _PULL_TO_START * np.eye(model.size)
        pull[of_p, of_p] += to_deviations.T @ to_deviations
        return climb(likelihood, [start], Prior(pull, start)).point


def _always_removed(records: Records, states: int) -> Bools:
    """Such a state, as when recoveries are written as losses, ends a history just as death does."""
    last_state = records.codes[np.arange(len(records)), records.last] - 1
    has_losses = np.isin(np.arange(states), last_state[records.lost])
    return np.asarray(has_losses & (releases_by_state(records, states) == 0))


def _margins(logits: Floats, states: Bools, times: Bools) -> tuple[list[float], list[float]]:
    """Rates by state and by time, from logits by both. They are 0 outside `states` and `times`."""
    if not (states.any() and times.any()):
        return [0.0] * len(states), [0.0] * len(times)
    by_state, by_time = expit(logits[:, times].mean(axis=1)), expit(logits[states].mean(axis=0))
    return (by_state * states).round(4).tolist(), (by_time * times).round(4).tolist()


def _shares(weights: Floats) -> list[float]:
    """To four places, with the largest taking up the rounding."""
    shares = (weights / weights.sum()).round(4)
    shares[shares.argmax()] += 1 - shares.sum()
    return [round(share, 4) for share in shares.tolist()]


def _with_zeros(design: Design, rate: str, states: Bools) -> Design:
    """The same rate in these states, and 0 in the others."""
    if states.all():
        return design
    given = getattr(design, rate)
    by_time = given if np.size(given) > 1 else getattr(Design, rate)
    return changed(design, {rate: by_time, f"{rate}_by_state": np.mean(given) * states})
