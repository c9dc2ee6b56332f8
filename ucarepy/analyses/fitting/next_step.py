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
from ucarepy.analyses.quick import quick_fit
from ucarepy.analyses.remedies import Form, Need, with_terms
from ucarepy.analyses.survival import mean_survival
from ucarepy.analyses.trials import Choice, Trials, c_hat_to_choose_by
from ucarepy.models.core.estimates import aicc
from ucarepy.models.core.family import Fit
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.request import Request
from ucarepy.models.multistate.states import every_move, undeclared_marking_states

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
    needs_screening: bool = False
    """For a cause that this family has no remedy for."""


def next_step(fitter: Fitter, request: Request, check: ModelCheck) -> NextStep | None:
    """None unless the check rejects the model."""
    if not check.rejects:
        return None
    old, histories, first = fitter.fit(request), fitter.study.histories, list[Form]()
    if states := undeclared_marking_states(fitter.study):
        first = [Form("states that occur only at marking", options=(("marking_only", states),))]
        fitter, request = (
            Fitter(old.family, histories, first[0].added_to(request)),
            first[0].added_to(request),
        )
    fit = fitter.fit(request)
    # A column with blanks would leave animals out, and the models could not be compared.
    columns = [each for each in usable_columns(histories)[0] if each.codes.min() >= 0][:_MOST_COLUMNS]
    naming_columns = with_terms(request, "p", [each.term(fitter.study.names) for each in columns])
    study = fitter.family.study(histories, naming_columns) if columns else fitter.study
    trials = Trials(fitter.family, study, c_hat_to_choose_by(check.c_hat.median or check.c_hat.bootstrap))
    room = study.records.by_group(study.records.reencounters).sum() / _RECAPTURES_PER_PARAMETER
    trials.most_parameters = max(min(trials.most_parameters, room), fit.model.size + _ALWAYS_AFFORDED)
    psi = request.psi or (every_move(study.names) if "psi" in fit.model.places else None)
    failed = Choice(replace(request, psi=psi, c_hat=1.0))
    own, trials.spreads = quick_fit(fit.family, fit.records, fit.model, fit, fit.spreads), fit.spreads
    trials.start_from(failed, own, is_of_this_study=not columns)

    need = Need(study.names, study.animals, marking_only=request.marking_only)
    candidates = [
        each
        for each in extensions(fit, need, check.causes, columns)
        if fit.model.size < trials.size(failed.adding(*each)) <= trials.most_parameters
    ]
    missing, echoes = ([cause.name for cause in causes] for causes in check.findings())
    path = _path(trials, failed, candidates, [*missing, *echoes])
    if check.command == "abundance" and missing and not path:
        return NextStep(len(candidates), needs_screening=True)
    for choice in reversed([failed] * bool(first) + path):
        if improvement := _confirmed(choice, first, old, trials):
            return NextStep(len(candidates) + len(first), improvement)
    others = [failed.adding(*each) for each in candidates]
    own = quick_fit(old.family, old.records, old.model, old, old.spreads) if first else own
    return NextStep(len(candidates), misfit=misfit_of(old, own, check, trials, failed, others, request.c_hat))


def _path(
    trials: Trials, choice: Choice, candidates: Sequence[Extension], pointed_to: Collection[str]
) -> list[Choice]:
    """The model after each addition. A form seldom gains more once others are in, so few are refitted."""
    path: list[Choice] = []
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
                alternatives = [choice.adding(*each) for each in candidates if each[0] == name]
                if not any(_is_enough(trials, each, richer) for each in alternatives):
                    best, most = richer, gain
        if best == choice:
            break
        choice = best
        for name in best.causes:
            if len(choice.forms) > 1 and not _helps(trials, choice.without(name), choice, _POINTED_TO):
                choice = choice.without(name)
        path.append(choice)
    return path


def _helps(trials: Trials, simpler: Choice, richer: Choice, level: float) -> bool:
    p = trials.p_value(simpler, richer)
    return p is not None and p < level and not trials.rests_on_a_handful(simpler, richer)


def _is_enough(trials: Trials, simpler: Choice, richer: Choice) -> bool:
    """Whether it is a smaller form that the richer does not clearly beat."""
    return trials.size(simpler) < trials.size(richer) and (trials.p_value(simpler, richer) or 0) > _POINTED_TO


def _confirmed(best: Choice, first: Sequence[Form], old: Fit, trials: Trials) -> Improvement | None:
    """By the fit that its command will make, which must be better, and must not lose N."""
    request = tied_if_confounded(trials, Choice(best.request)).request
    new = Fitter(trials.family, trials.study.histories, request).fit(request)
    before, after = (
        aicc(each.m2logl, each.effective_npar or each.npar, old.likelihood.sample_size) or np.inf
        for each in (old.summary, new.summary)
    )
    if not after < before or any(
        row.parameter == "N" and not row.occasion and row.estimate is None for row in new.summary.estimates
    ):
        return None
    survival = None
    if "phi" in old.model.places and "pent" not in old.model.places:
        survival = (_survival(old), _survival(new))
    return Improvement(request, [*first, *best.causes.values()], before - after, survival)


def _survival(fit: Fit) -> float:
    return float(mean_survival(fit.likelihood, fit.point, with_slopes=False).values[0])
