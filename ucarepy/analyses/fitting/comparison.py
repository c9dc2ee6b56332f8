"""Does the misfit matter? Fit one survival model, or compare the usual ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ucarepy.analyses.families import family_for
from ucarepy.analyses.fitting.averaging import Average
from ucarepy.analyses.fitting.candidates import ratio_tests, search
from ucarepy.analyses.fitting.check import Resampling
from ucarepy.analyses.fitting.ranking import Modelled, Ranking
from ucarepy.analyses.fitting.warnings import unit_warning, without_unused
from ucarepy.analyses.survival import Survival, SurvivalBy, told_apart
from ucarepy.analyses.verdict.advice import advise, judge
from ucarepy.analyses.verdict.answer import Advice
from ucarepy.analyses.verdict.causes import checked_for
from ucarepy.analyses.young import young_warning
from ucarepy.data.histories import Histories
from ucarepy.data.periods import visits_of, without_visits
from ucarepy.data.young import young_groups
from ucarepy.models.core.estimates import Estimate, ModelFit
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.request import Request
from ucarepy.models.recovery.family import as_apparent
from ucarepy.running import Progress


@dataclass(frozen=True, kw_only=True)
class Comparison(Modelled):
    family: str
    request: Request
    """The first that was asked for, less whatever was given and not used."""
    side_by_side: tuple[ModelFit, ...]
    """The best model with heterogeneity, after the same model without it; empty if there is none."""
    survival: Sequence[Survival]
    survival_by: Sequence[SurvivalBy]
    is_short: bool
    """Whether that survival is of first intervals, for want of others."""
    averaged: Sequence[Estimate]
    apparent: Sequence[Survival]
    """With recoveries and live recaptures: S·F."""
    advice: Advice | None
    """Of `gof`, if no model was asked for. The survival is then its own."""


def compare(
    histories: Histories, asked: Sequence[Request], progress: Progress | None, resampling: Resampling | None
) -> Comparison:
    request, advice = asked[0], Advice()
    if request.compares:
        judged = judge(histories, request=request)
        advice = advise(judged)[1]
        pooled = without_visits(histories)
        judged = judge(pooled, request=request) if visits_of(histories) else judged
        fitter, tests = search(pooled, request, judged, progress)
        ranking = Ranking(fitter, list(fitter.fits))
    else:
        ranking = Ranking(fitter := Fitter(family_for(histories), histories, request), asked, progress)
        tests = ratio_tests(fitter, ranking.requests[0])
    pair: tuple[ModelFit, ...] = ()
    for varied in [each for each in ranking.requests if each.heterogeneity][:1]:
        pair = (fitter.fit(varied.without_heterogeneity()).summary, fitter.fit(varied).summary)
    study, formulas = fitter.study, [formula for each in ranking.requests for formula in each.formulas]
    request, unused = without_unused(study, formulas)
    warnings = [*unit_warning(study.animals.labels), *unused]
    warnings += young_warning(study, ranking.requests[0], young_groups(study.animals.labels))

    weights = [each.weight for each in ranking.models]
    average, apparent = Average(study.histories, ranking.fits, weights, request.c_hat), advice.apparent
    survival, survival_by, is_short = (
        (advice.survival, advice.survival_by, advice.is_short)
        if advice.survival
        else average.survival(told_apart(study, ranking.requests))
    )
    if histories.data_type == "joint" and not apparent:
        as_cjs = [replace(each, likelihood=as_apparent(each.likelihood)) for each in ranking.fits]
        apparent = Average(histories, as_cjs, weights, request.c_hat).survival()[0]
    if histories.origin._is_meaningless:
        survival, survival_by, apparent = [Survival(None, None, None, None, histories.time_unit)], [], []
        advice = Advice()
    return Comparison(
        **vars(ranking.checked(histories, asked, tests, warnings, checked_for(study.histories), resampling)),
        family=fitter.family.title,
        request=request,
        side_by_side=pair,
        survival=survival,
        survival_by=survival_by,
        is_short=is_short,
        averaged=average.rates() if len(ranking.models) > 1 else [],
        apparent=apparent,
        advice=advice if advice.survival else None,
    )
