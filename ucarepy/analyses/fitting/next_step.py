"""After a failed check: a model that fits clearly better or, if there is none, what the misfit amounts to.

It is the weighing of the verdict, with the model that failed as its frame.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.analyses.columns import usable_columns
from ucarepy.analyses.fitting.check import ALPHA, ModelCheck
from ucarepy.analyses.fitting.extensions import extensions
from ucarepy.analyses.fitting.remainder import Misfit, gain_from_rare_histories, misfit_of
from ucarepy.analyses.overdispersion import LARGE_C_HAT
from ucarepy.analyses.survival import mean_survival
from ucarepy.analyses.verdict.advice import conclusions
from ucarepy.analyses.verdict.forms import Context, Form
from ucarepy.analyses.verdict.weighing import NO_CAUSE, FitError, Frame, Weighing
from ucarepy.arrays import Floats
from ucarepy.errors import InputError
from ucarepy.models.core.estimates import aicc
from ucarepy.models.core.family import Fit
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.model import Model
from ucarepy.models.core.request import Request
from ucarepy.models.core.warm_start import warm_start
from ucarepy.models.multistate.states import every_move, undeclared_marking_states

_VAGUE = 3.0
"""The SD of the prior on each parameter of the model that failed, around its estimate."""
_ALWAYS_AFFORDED, _MOST_ADDED, _RECAPTURES_PER_PARAMETER = 12, 200, 3
"""A form's parameters. `fit` will have no prior to hold them."""
_MOST_FROM_RARE = 0.75
"""Of a gain in AICc. If a few odd histories give more, they want checking, and the model no addition."""


@dataclass(frozen=True)
class Improvement:
    request: Request
    additions: Sequence[str]
    """In words."""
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
    old, additions = fitter.fit(request), []
    if states := undeclared_marking_states(fitter.study):
        request, additions = replace(request, marking_only=states), ["states that occur only at marking"]
        fitter = Fitter(old.family, fitter.study.histories, request)
    weighing = _weighing(fitter, request, check)
    tried = sum(map(len, weighing.odds.values())) + len(additions)
    try:
        weighing.search()
        choice = conclusions(weighing, ALPHA)[2]
    except FitError:
        weighing.weighed, choice = {}, NO_CAUSE
    additions += [form.words for form in weighing.forms_in(choice)]
    if additions and (improvement := _confirmed(weighing.request(choice), additions, old, fitter, check)):
        return NextStep(tried, improvement)
    if check.command == "abundance" and check.findings()[0]:
        return NextStep(tried, needs_screening=True)
    return NextStep(tried, misfit=misfit_of(old, check, weighing, request.c_hat))


def _weighing(fitter: Fitter, request: Request, check: ModelCheck) -> Weighing:
    """A ĉ above the limit comes from structure that the model lacks, and would keep that out."""
    fit, study = fitter.fit(request), fitter.study
    means, sds = warm_start(fit.model, fit.records, fit.model, fit.point), np.full(fit.model.size, _VAGUE)
    for term, place in fit.model.random_terms.items():
        means[place], sds[place] = 0, fit.spreads[term]

    def priors(_: Model, rate: str) -> tuple[Floats, Floats]:
        return means[fit.model.places[rate]], sds[fit.model.places[rate]]

    psi = request.psi or (every_move(study.names) if "psi" in fit.model.places else None)
    failed, c_hat = replace(request, psi=psi, c_hat=1.0), check.c_hat.median or check.c_hat.bootstrap or 1.0
    context = Context(study, [] if "pent" in fit.model.places else usable_columns(study.histories)[0])
    odds = extensions(fit.model, request, context, check.causes, ALPHA)
    weighing = Weighing(
        fit.family, context, Frame(failed, failed, priors), odds, float(np.clip(c_hat, 1, LARGE_C_HAT))
    )
    room = (
        study.records.by_group(study.records.reencounters).sum() / _RECAPTURES_PER_PARAMETER - fit.model.size
    )

    def is_affordable(name: str, form: Form) -> bool:
        try:
            added = weighing.size(frozenset({(name, form)})) - fit.model.size
        except InputError:
            return False
        return bool(0 < added <= np.clip(room, _ALWAYS_AFFORDED, _MOST_ADDED))

    kept = {
        name: {form: each for form, each in odds[name].items() if is_affordable(name, form)} for name in odds
    }
    weighing.odds = {name: forms for name, forms in kept.items() if forms}
    return weighing


def _confirmed(
    request: Request, additions: Sequence[str], old: Fit, fitter: Fitter, check: ModelCheck
) -> Improvement | None:
    """By the fit that its command will make. That must keep N, and be better for more than a few animals."""
    try:
        new = Fitter(old.family, fitter.study.histories, request).fit(request)
    except InputError:
        return None
    before, after = (
        aicc(each.m2logl, each.effective_npar or each.npar, old.likelihood.sample_size) or np.inf
        for each in (old.summary, new.summary)
    )
    if not after < before or any(
        row.parameter == "N" and not row.occasion and row.estimate is None for row in new.summary.estimates
    ):
        return None
    labels = fitter.study.animals.labels
    if gain_from_rare_histories(old, new, check, labels) > _MOST_FROM_RARE * (before - after):
        return None
    survival = None
    if "phi" in old.model.places and "pent" not in old.model.places:
        survival = (mean_survival(old.likelihood, old.point), mean_survival(new.likelihood, new.point))
    return Improvement(request, additions, before - after, survival)
