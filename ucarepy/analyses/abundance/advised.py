"""The N to quote: that of the advised model, averaged with each model that has one more cause."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from ucarepy.analyses.abundance.series import Series, average, series_of
from ucarepy.analyses.causes import CAUSES, HETEROGENEITY
from ucarepy.analyses.remedies import Form, Need
from ucarepy.analyses.screening.answer import LARGEST_SIGMA, Advice
from ucarepy.analyses.trials import Choice, Trials
from ucarepy.arrays import Floats
from ucarepy.models.cjs.census import Census
from ucarepy.models.cjs.family import CJS
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.core.study import Study

_LOOKED_FOR = {"heterogeneity": "sigma", "trap_response": "trap", "transience": "tau"}
"""Even where they are not seen; with the parameter of each. Age says nothing of the unmarked animals."""
_LET_OFF = 2.0
"""In QAICc: the price of one parameter."""
_UNBOUNDED = 2.0
"""A cause that could treble N has no largest shift worth giving."""


@dataclass(frozen=True)
class Shift:
    """What allowing for a cause does to N, as a share of N without it."""

    cause: str
    is_in_model: bool
    shift: float | None
    largest_shift: float | None
    """The size of the largest such change, as the effect runs over its interval."""


def advised_model(advice: Advice, need: Need) -> Choice:
    """Animals lost after marking are taken for transients, which only τ can tell from the residents."""
    choice = Choice(advice.with_columns, frozenset(advice.forms.items()))
    loss = next(
        (each.estimate for each in advice.effects if each.cause == "transience" and not each.group), None
    )
    if "transience" in advice.forms and (loss is None or loss > 0) and need.animals.records.is_new.any():
        return choice.adding(
            "transience", _first_form("transience", replace(need, where=advice.scopes["transience"]))
        )
    return choice


def _first_form(cause: str, need: Need) -> Form:
    remedy = CAUSES[cause].remedy
    assert remedy
    return next(form for form in remedy(need) if cause != "transience" or form.options)


def quoted_series(study: Study, choice: Choice, advice: Advice) -> tuple[Series, list[Shift]] | None:
    """None if the model cannot be fitted."""
    trials, need = Trials(CJS(), study, advice.request.c_hat), Need(study.names, study.animals)
    trials.most_parameters = np.inf

    def series(model: Choice) -> Series | None:
        if (fit := trials.fit(model, choice if model != choice else None)) is None:
            return None
        return series_of(fit.likelihood, fit.point, fit.errors, study.animals.records)

    if (own := series(choice)) is None:
        return None
    models, shifts = {choice: own}, []
    for cause in dict.fromkeys([*_LOOKED_FOR, *choice.causes]):
        is_in = cause in choice.causes
        if not is_in and cause == "transience" and not study.records.is_new.any():
            continue
        other = choice.without(cause) if is_in else choice.adding(cause, _first_form(cause, need))
        if (found := series(other)) is None:
            shifts.append(Shift(cause, is_in, None, None))
            continue
        models |= {} if is_in else {other: found}
        with_it, without = (own, found) if is_in else (found, own)
        ends = _at_the_ends(cause, choice if is_in else other, trials, advice) if cause in _LOOKED_FOR else []
        changes = np.array([without.growth_to(each) for each in (with_it.log_size[0], *ends)])
        is_open = with_it.is_bound or not ends or not np.abs(changes).max() < _UNBOUNDED
        shifts.append(
            Shift(
                cause,
                is_in,
                None if np.isnan(changes[0]) else float(changes[0]),
                None if is_open else float(np.abs(changes).max()),
            )
        )
    # Heterogeneity is hard to see and only ever raises N, and N depends on its shape.
    assert HETEROGENEITY.remedy
    for form in HETEROGENEITY.remedy(need):
        other = choice.adding("heterogeneity", form)
        if (
            other not in models
            and other.request.heterogeneity != choice.request.heterogeneity
            and (found := series(other))
        ):
            models[other] = found
    scores = np.array([trials.qaic(each) - _LET_OFF * ("heterogeneity" in each.causes) for each in models])
    return average(list(models.values()), np.exp((scores.min() - scores) / 2)), shifts


def _at_the_ends(cause: str, choice: Choice, trials: Trials, advice: Advice) -> list[Floats]:
    """Total ln N by occasion, with the cause's one parameter held at each end of the interval of its size."""
    fit, size = (
        trials.fit(choice),
        next(each for each in advice.effects if each.cause == cause and not each.group),
    )
    assert fit
    assert isinstance(fit.model, CJSModel)
    place = range(fit.model.size)[fit.model.places.get(_LOOKED_FOR[cause], slice(0))]
    if len(place) != 1 or size.lower is None or size.upper is None or size.upper >= LARGEST_SIGMA:
        return []
    census, ends = Census(fit.model, trials.study.animals.records), []
    for value in (size.lower, size.upper):
        start = fit.point.copy()
        start[place[0]] = logit(np.clip(value, 1e-4, 0.99)) if cause == "transience" else value
        with np.errstate(divide="ignore"):
            ends.append(np.log(census.sizes(fit.descend(start, place[0])[0])[0]))
    return ends
