"""The one frame of every model weighed: a mean for each rate, effects of group and state, and shrunk effects
of the occasion. So no frame is searched for, no rate sits on a boundary, and the last φ and p need no tie.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ucarepy.analyses.verdict.forms import Coefficient, Context, with_terms
from ucarepy.analyses.verdict.weighing import Choice, Frame, Key, Weighing
from ucarepy.arrays import Floats
from ucarepy.errors import InputError
from ucarepy.models.core.family import Family
from ucarepy.models.core.formulas.parsed import Parsed, filled
from ucarepy.models.core.model import Model
from ucarepy.models.multistate.states import every_move, moves_in, terminal_in

MEAN_SD, KIND_SD = 1.8, 1.0
"""Of the priors on a rate's mean logit, and on what a group or a state adds to it."""
MEANS = {"phi": 1.0, "p": 0.0, "r": -1.5}
"""The centres of those priors: a survival of 0.73 over the usual interval, and so on."""
STAYING = Coefficient("fidelity", "1", 0.5, 6.0)
"""Next to no animal leaves, unless a cause says so."""
FIRST_SPREAD, ROUNDS = 0.5, 4
MOST_GROUPS, MOST_CROSSED, MOST_INTERVALS = 60, 160, 400
"""The groups that get effects; and the effects of the occasion in one rate, by group and state or for all."""


def frame_for(family: Family[Any, Any], context: Context) -> Frame:
    study, data_type = context.study, context.study.histories.data_type
    rates = {"live": ("phi", "p"), "recoveries": ("phi", "r"), "joint": ("phi", "p", "r")}[data_type]
    constant: dict[str, Any] = dict.fromkeys(
        (*rates, "fidelity") if data_type == "joint" else rates, Parsed.of()
    )
    request = replace(study.request, psi=every_move(study.names) if context.has_states else None, **constant)
    coefficients, spreads = [STAYING] if data_type == "joint" else [], {}
    more: tuple[str, ...] = ("psi",) if context.has_states else ()
    if context.has_visits:  # A model has these only if a cause brings them.
        request, more = replace(request, absences="none"), ("leave", "stay_away")
    advised = request
    for rate in (*rates, *more):
        own, size = list[str](), 1
        if rate == "psi":  # Each move has effects of its own.
            own, size = ["stratum", "tostratum"], int(moves_in(study).sum() - moves_in(study).trace())
        kinds = dict(_kinds(context, rate))
        for kind, levels in kinds.items():
            if size * levels <= MOST_CROSSED:
                coefficients.append(Coefficient(rate, ":".join([*own, kind]), KIND_SD))
                advised = with_terms(advised, rate, [context.node(coefficients[-1].term, rate)])
        for times, count in _times(context, rate):
            while kinds and size * np.prod(list(kinds.values())) * count > MOST_CROSSED:
                kinds.popitem()
            if size * count <= (MOST_CROSSED if own else MOST_INTERVALS):
                by_time = Coefficient(rate, ":".join([*own, *kinds, times]), FIRST_SPREAD)
                spreads[by_time] = FIRST_SPREAD
                with_time = with_terms(advised, rate, [filled("(1|x)", x=context.node(by_time.term, rate))])
                with suppress(InputError):  # `fit` estimates no spread from so few occasions.
                    family.model(study, replace(with_time, absences=request.absences and "markov"))
                    advised = with_time
    return Frame(
        request, advised, _priors, [*coefficients, *spreads], spreads, float(np.median(context.intervals))
    )


def _times(context: Context, rate: str) -> list[tuple[str, int]]:
    """The terms that give a rate its effects of the occasion, and their numbers of levels."""
    if rate == "p" and (visits := context.study.animals.labels.visits):
        return [("session", len(visits)), ("session:time", sum(visits))]
    return [("time", len(context.intervals))]


def _kinds(context: Context, rate: str) -> Iterator[tuple[str, int]]:
    """The factors by which a rate differs, and their numbers of levels."""
    study = context.study
    if 1 < (groups := int(np.count_nonzero(study.records.by_group()))) <= MOST_GROUPS:
        yield "group", groups
    if context.has_states and rate != "psi":
        lacking = int(terminal_in(study).sum()) if rate == "phi" else len(study.request.marking_only)
        if (states := len(study.histories.states) - lacking) > 1:
            yield "stratum", states


def _priors(model: Model, rate: str) -> tuple[Floats, Floats]:
    """Moves are centred on half the animals staying."""
    size = model.predictors[rate].size
    return np.full(size, MEANS.get(rate, -np.log(model.n_states))), np.full(size, MEAN_SD)


def estimate_spreads(weighing: Weighing, choice: Choice) -> dict[Key, Floats]:
    """Each is √((Σ effects² + FIRST_SPREAD²)/(their effective number + 1)), in the model given.

    Returns that model's estimates, from which others can start.
    """
    estimates: dict[Key, Floats] = {}
    for _ in range(ROUNDS if weighing.frame.spreads else 0):
        trial, spreads = weighing.fit_afresh(choice, estimates), {}
        estimates, variances = trial.estimates, np.linalg.inv(trial.mode.information).diagonal()
        for coefficient, sd in weighing.frame.spreads.items():
            if (key := (coefficient.rate, coefficient)) not in estimates:  # No model has this rate.
                continue
            effects, effective = estimates[key], (1 - variances[trial.places[key]] / sd**2).sum()
            spreads[coefficient] = float(np.sqrt((effects @ effects + FIRST_SPREAD**2) / (effective + 1)))
        weighing.frame = replace(weighing.frame, spreads=spreads)
    return estimates
