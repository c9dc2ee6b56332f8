"""With φ and p by time, a further effect on capture confounds every survival unless two rates are tied."""

from dataclasses import replace
from typing import Any

import numpy as np

from ucarepy.analyses.quick import QuickFit, is_by_time
from ucarepy.analyses.trials import Choice, Trials
from ucarepy.models.core.formulas.parsed import Parsed, filled, substituted
from ucarepy.models.core.formulas.syntax import Call
from ucarepy.models.core.formulas.terms import OF_TERMS
from ucarepy.models.core.identifiability import Identifiability
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study

_LAST_TWO_TIED = "factor(pmin(interval,max(interval)-1))"


def tied_if_confounded(trials: Trials, choice: Choice) -> Choice:
    """With the last two p, or the last two φ, the same."""
    fit = trials.fit(choice)
    if not (fit and "phi" in fit.model.places and _confounds_survival(trials, fit)):
        return choice
    frames = (with_time_as(choice.frame, rate, trials.study, _LAST_TWO_TIED) for rate in ("p", "phi"))
    best = min((replace(choice, frame=frame) for frame in frames), key=lambda each: trials.qaic(each, choice))
    tied = trials.fit(best)
    return best if tied and not _confounds_survival(trials, tied) else choice


def _confounds_survival(trials: Trials, fit: QuickFit) -> bool:
    """Before the last interval."""
    phi, p = fit.model.predictors["phi"], fit.model.predictors.get("p")
    if not (p and is_by_time(phi) and is_by_time(p)):
        return False
    places = phi.layout.places()
    before_last = np.unique(phi.rows(places)[places["interval"] < places["interval"].max()])
    structure = Identifiability.at(*trials.family.probe(fit.likelihood))
    return not structure.identifies(lambda at: phi.logits(at[fit.model.places["phi"]])[before_last]).all()


def with_time_as(request: Request, rate: str, study: Study, template: str, **numbers: float) -> Request:
    """Wherever time is a factor of the model. In the template, `interval` is the number of the interval."""
    time, formula = study.names.node("time"), getattr(request, rate) or Parsed.of()
    term = filled(template, interval=Call("as.numeric", (time,)), **numbers)
    tree = substituted(formula.tree, {time: term}, within=OF_TERMS)
    changes: dict[str, Any] = {rate: formula if tree == formula.tree else Parsed.of(tree)}
    return replace(request, **changes)
