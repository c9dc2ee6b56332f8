"""After a failed check: a model that fits clearly better or, if there is none, what the misfit amounts to.

Forms are added one at a time for as long as one helps, and those that a later one makes needless are dropped.
A form helps if its likelihood ratio over ĉ is significant, allowing for the number tried, and does not rest
on a handful of animals. Of those, the best by AICc is taken: QAICc would favour a cheap wrong form, since the
ĉ of a model that fails is swollen by what it lacks.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.analyses.columns import usable_columns
from ucarepy.analyses.confounding import tied_if_confounded
from ucarepy.analyses.fitting.check import ALPHA, ModelCheck
from ucarepy.analyses.fitting.extensions import Extension, extensions
from ucarepy.analyses.fitting.remainder import Misfit, misfit_of
from ucarepy.analyses.remedies import Form, Need, with_terms
from ucarepy.analyses.survival import mean_survival
from ucarepy.analyses.trials import Choice, Trials, c_hat_to_choose_by
from ucarepy.models.core.estimates import aicc
from ucarepy.models.core.family import Fit
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.quick import quick_fit
from ucarepy.models.core.request import Request
from ucarepy.models.multistate.states import every_move

_POINTED_TO = 0.01
"""The level for a cause that the check has pointed to, and for keeping a form."""
_MOST_ADDED = 6
_MOST_COLUMNS = 6
_ALWAYS_AFFORDED = 12
"""Further parameters, however large the study."""
_RECAPTURES_PER_PARAMETER = 3


@dataclass(frozen=True)
class Improvement:
    request: Request
    forms: Sequence[Form]
    """Those that it adds."""
    gain: float
    """In AICc."""
    survival: tuple[float, float] | None
    """Under the model that failed, and under this one."""


@dataclass(frozen=True)
class NextStep:
    """It has an improvement or, failing that, the misfit."""

    tried: int
    improvement: Improvement | None = None
    misfit: Misfit | None = None


def next_step(fitter: Fitter, request: Request, check: ModelCheck) -> NextStep | None:
    """None unless the check rejects the model."""
    if not check.rejects:
        return None
    fit, histories = fitter.fit(request), fitter.study.histories
    # A column with blanks would leave animals out, and the models could not be compared.
    columns = [each for each in usable_columns(histories)[0] if each.codes.min() >= 0][:_MOST_COLUMNS]
    naming_columns = with_terms(request, "p", [each.term(fitter.study.names) for each in columns])
    study = fitter.family.study(histories, naming_columns) if columns else fitter.study
    trials = Trials(fitter.family, study, c_hat_to_choose_by(check.c_hat.median or check.c_hat.bootstrap))
    room = study.records.by_group(study.records.captures - 1).sum() / _RECAPTURES_PER_PARAMETER
    trials.most_parameters = max(min(trials.most_parameters, room), fit.model.size + _ALWAYS_AFFORDED)
    psi = request.psi or (every_move(study.names) if "psi" in fit.model.places else None)
    failed = Choice(replace(request, psi=psi, c_hat=1.0))
    own = quick_fit(fit.family, fit.records, fit.model, start=fit.point)
    trials.start_from(failed, own, is_of_this_study=not columns)

    need = Need(study.names, study.animals, marking_only=request.marking_only)
    candidates = [
        each
        for each in extensions(fit, need, check.causes, columns)
        if fit.model.size < trials.size(failed.adding(*each)) <= trials.most_parameters
    ]
    missing, echoes = ([cause.name for cause in causes] for causes in check.findings())
    best = _best(trials, failed, candidates, [*missing, *echoes])
    if best != failed and (improvement := _confirmed(best, fit, trials)):
        return NextStep(len(candidates), improvement)
    others = [failed.adding(*each) for each in candidates]
    return NextStep(len(candidates), misfit=misfit_of(fit, own, check, trials, failed, others, request.c_hat))


def _best(
    trials: Trials, choice: Choice, candidates: Sequence[Extension], pointed_to: Collection[str]
) -> Choice:
    """A form seldom gains more once others are in, so only those that could still be best are refitted."""
    gains = dict.fromkeys(candidates, np.inf)
    for _ in range(_MOST_ADDED):
        best, most = choice, 0.0
        for name, form in sorted(gains, key=gains.__getitem__, reverse=True):
            if gains[name, form] <= most:
                break
            richer = choice.adding(name, form)
            gain = gains[name, form] = trials.qaic(choice, c_hat=1) - trials.qaic(richer, choice, c_hat=1)
            level = _POINTED_TO if name in pointed_to else min(_POINTED_TO, ALPHA / len(candidates))
            if gain > most and _helps(trials, choice.without(name), richer, level):
                best, most = richer, gain
        if best == choice:
            break
        choice = best
        for name in best.causes:
            if len(choice.forms) > 1 and not _helps(trials, choice.without(name), choice, _POINTED_TO):
                choice = choice.without(name)
    return choice


def _helps(trials: Trials, simpler: Choice, richer: Choice, level: float) -> bool:
    p = trials.p_value(simpler, richer)
    return p is not None and p < level and not trials.rests_on_a_handful(simpler, richer)


def _confirmed(best: Choice, old: Fit, trials: Trials) -> Improvement | None:
    """By the fit that its command will make."""
    request = tied_if_confounded(trials, Choice(best.request)).request
    new = Fitter(trials.family, trials.study.histories, request).fit(request)
    size = trials.family.sample_size(trials.family.likelihood(old.records, old.model))
    before, after = (aicc(fit.summary.m2logl, fit.summary.npar, size) or np.inf for fit in (old, new))
    if not after < before:
        return None
    survival = None
    if "phi" in old.model.places:
        intervals = trials.study.animals.labels.timing.intervals
        survival = (_survival(old, intervals), _survival(new, intervals))
    return Improvement(request, list(best.causes.values()), before - after, survival)


def _survival(fit: Fit, intervals: Sequence[float]) -> float:
    likelihood = fit.family.likelihood(fit.records, fit.model, by_group=True)
    return float(mean_survival(fit.family, likelihood, fit.point, intervals, with_slopes=False).values[0])
