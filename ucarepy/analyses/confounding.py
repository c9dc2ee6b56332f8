"""With φ and p by time, a further effect on capture confounds every survival unless two rates are tied."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ucarepy.analyses.trials import Choice, Trials
from ucarepy.models.core.identifiability import Identifiability
from ucarepy.models.core.quick import QuickFit, is_by_time
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study


def tied_if_confounded(trials: Trials, choice: Choice) -> Choice:
    """With the last two p, or the last two φ, the same."""
    fit = trials.fit(choice)
    if not (fit and "phi" in fit.model.places and _confounds_survival(trials, fit)):
        return choice
    frames = (
        with_time_as(choice.frame, rate, trials.study, "factor(pmin(#,max(#)-1))") for rate in ("p", "phi")
    )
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


def with_time_as(request: Request, rate: str, study: Study, term: str) -> Request:
    """`term` has # for the number of the interval."""
    time = study.names.spelling("time")
    term = term.replace("#", f"as.numeric({time})")
    changes: dict[str, Any] = {
        rate: re.sub(rf"(?<![(\w.]){re.escape(time)}\b", term, getattr(request, rate) or "~1")
    }
    return replace(request, **changes)
