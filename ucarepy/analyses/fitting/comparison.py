"""Does the misfit matter? Fit one survival model, or compare the usual ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ucarepy.analyses.columns import usable_columns
from ucarepy.analyses.families import family_for
from ucarepy.analyses.fitting.averaging import Average
from ucarepy.analyses.fitting.candidates import ratio_tests, search
from ucarepy.analyses.fitting.check import ModelCheck, Resampling, check_model
from ucarepy.analyses.fitting.next_step import NextStep, next_step
from ucarepy.analyses.fitting.warnings import unit_warning, warnings_of, without_unused
from ucarepy.analyses.survival import Survival
from ucarepy.analyses.verdict.advice import advise, judge
from ucarepy.analyses.verdict.answer import Advice
from ucarepy.analyses.verdict.causes import checked_for
from ucarepy.analyses.young import young_warning
from ucarepy.data.histories import Histories, labels_of
from ucarepy.data.young import young_groups
from ucarepy.diagnostics.rows import Row
from ucarepy.models.core.estimates import Estimate, ModelFit, criterion, ranked
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.request import Request
from ucarepy.models.recovery.family import as_apparent
from ucarepy.running import Progress


@dataclass(frozen=True)
class Comparison:
    histories: Histories
    family: str
    request: Request
    """Less whatever was given and not used."""
    models: tuple[ModelFit, ...]
    """Best first."""
    tests: list[Row]
    side_by_side: tuple[ModelFit, ...]
    """The best model with heterogeneity, after the same model without it; empty if there is none."""
    warnings: list[str]
    check: ModelCheck | None = None
    """Of the best model."""
    survival: Sequence[Survival] = ()
    is_short: bool = False
    """Whether that survival is of first intervals, for want of others."""
    averaged: Sequence[Estimate] = ()
    next_step: NextStep | None = None
    apparent: Sequence[Survival] = ()
    """With recoveries and live recaptures: S·F."""
    advice: Advice | None = None
    """Of `gof`, if no model was asked for. The survival is then its own."""


def compare(
    histories: Histories,
    request: Request,
    progress: Progress | None = None,
    resampling: Resampling | None = None,
) -> Comparison:
    advice = Advice()
    if request.compares:
        young = young_groups(labels_of(histories))
        judged = judge(histories, columns=usable_columns(histories)[0], young=young, request=request)
        advice = advise(judged)[1]
        fitter, tests = search(histories, request, judged, progress)
    else:
        fitter = Fitter(family_for(histories), histories, request)
        tests = ratio_tests(fitter, request)
    shown = sorted(
        fitter.fits if request.compares else [request], key=lambda each: criterion(fitter.fit(each).summary)
    )
    models, best = ranked([fitter.fit(each).summary for each in shown]), fitter.fit(shown[0])
    pair: tuple[ModelFit, ...] = ()
    for varied in [each for each in shown if each.heterogeneity][:1]:
        pair = (fitter.fit(varied.without_heterogeneity()).summary, fitter.fit(varied).summary)
    request, unused = without_unused(fitter.study, [formula for each in shown for formula in each.formulas])
    warnings = [*histories.origin.warnings, *unit_warning(fitter.study.animals.labels), *unused]
    warnings += warnings_of(fitter, best, models)
    warnings += young_warning(fitter.study, shown[0], young_groups(fitter.study.animals.labels))
    check = check_model(best, checked_for(histories), resampling) if resampling else None
    if check:
        tests, warnings = tests + check.tests, warnings + check.warnings
    fits, weights = list(map(fitter.fit, shown)), [each.weight for each in models]
    average, apparent = Average(histories, fits, weights, request.c_hat), advice.apparent
    survival, is_short = (advice.survival, advice.is_short) if advice.survival else average.survival()
    if histories.data_type == "joint" and not apparent:
        as_cjs = [replace(each, likelihood=as_apparent(each.likelihood)) for each in fits]
        apparent = Average(histories, as_cjs, weights, request.c_hat).survival()[0]
    rates = average.rates() if len(models) > 1 else []
    step = next_step(fitter, shown[0], check) if check else None
    return Comparison(
        histories,
        fitter.family.title,
        request,
        models,
        tests,
        pair,
        warnings,
        check,
        survival,
        is_short,
        rates,
        step,
        apparent,
        advice if advice.survival else None,
    )
