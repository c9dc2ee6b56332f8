"""The size of an open population: by POPAN, by a CJS model, or as the screening advises."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from ucarepy.analyses.abundance.advised import Counting, Shift
from ucarepy.analyses.abundance.series import Series, series_of
from ucarepy.analyses.columns import usable_columns
from ucarepy.analyses.fitting.check import ModelCheck, Resampling, check_model
from ucarepy.analyses.fitting.next_step import NextStep, next_step
from ucarepy.analyses.fitting.warnings import warnings_of, without_unused
from ucarepy.analyses.outcomes import outcome_groups
from ucarepy.analyses.screening.obstacles import ends_at_first_recapture, has_own_dots, is_split
from ucarepy.analyses.verdict.advice import advice_from, judge
from ucarepy.analyses.verdict.answer import Advice
from ucarepy.analyses.verdict.cause import Cause
from ucarepy.analyses.verdict.causes import checked_for
from ucarepy.analyses.verdict.effects import Effects
from ucarepy.analyses.verdict.weighing import FitError
from ucarepy.data.histories import Histories, records_of, require_single_state
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError
from ucarepy.models.cjs.family import CJS
from ucarepy.models.core.estimates import CONFOUNDED, Estimate, ModelFit
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.request import Request
from ucarepy.models.popan.family import POPAN
from ucarepy.wording import count_of, listing

_FEWEST_OCCASIONS = 3
_ERASED = {"first encounters suppressed": "their first captures erased", "time reversed": "time reversed"}


@dataclass(frozen=True)
class Abundance:
    """N on one occasion, with a 95% interval. A `group` of None means all together.

    With an `estimate` but no `upper`, it is only a bound from below. `plain` allows for no cause.
    """

    group: str | None
    occasion: int
    occasion_label: str
    estimate: float | None
    lower: float | None
    upper: float | None
    plain: float | None


@dataclass(frozen=True)
class OpenAbundance:
    histories: Histories
    request: Request
    """As given."""
    fitted: Request
    models: tuple[ModelFit, ...]
    """The one that was asked for or advised; then, if it differs, the plain one."""
    abundance: list[Abundance]
    warnings: list[str]
    is_popan: bool = False
    is_bound: bool = False
    advice: Advice | None = None
    shifts: Sequence[Shift] = ()
    tests: list[Row] = field(default_factory=list)
    check: ModelCheck | None = None
    next_step: NextStep | None = None
    seed: int | None = None


def analyse_open(
    histories: Histories,
    request: Request,
    seed: int,
    resampling: Resampling | None,
    is_c_hat_given: bool = False,
) -> OpenAbundance:
    _check(histories, request)
    sizes = zip(histories.groups, records_of(histories).by_group(), strict=True)
    filled = [name for name, n in sizes if n]
    kept = histories if len(filled) == len(histories.groups) else histories.select_groups(filled)
    if request.compares:
        fitter, found = _as_advised(kept, request, is_c_hat_given)
        found = replace(found, seed=seed)
    else:
        fitter, found = (_by_popan if request == request.without_parts() else _by_cjs)(kept, request)
    fit = fitter.fit(found.fitted)
    warnings = [*histories.origin.warnings, *found.warnings, *warnings_of(fitter, fit, found.models)]
    if ends_at_first_recapture(histories):
        warnings.append("Every history ends at its first recapture. If they were split at each, N is wrong.")
    warnings += without_unused(
        replace(fitter.study, request=replace(found.fitted, covariates=request.covariates)),
        found.fitted.formulas,
    )[1]
    found = replace(found, histories=histories, warnings=warnings)
    if not resampling:
        return found
    check = check_model(fit, checked_for(histories), resampling, "abundance" if found.is_popan else "fit")
    step = next_step(fitter, found.fitted, check)
    return replace(found, tests=check.tests, check=check, next_step=step, warnings=warnings + check.warnings)


def _check(histories: Histories, request: Request) -> None:
    require_single_state(histories, "abundance")
    if len(histories.occasions) < _FEWEST_OCCASIONS:
        raise InputError(
            f"the study has {count_of(len(histories.occasions), 'occasion')}, and an open population "
            f"needs {_FEWEST_OCCASIONS}",
            "If no animal came or went, use ucarepy closed.",
        )
    done = [
        words
        for start, words in _ERASED.items()
        if any(note.startswith(start) for note in histories.origin.notes)
    ]
    if faults := done + ["been split at each capture"] * is_split(histories):
        had = faults[0] if faults[0].startswith("been") else f"had {faults[0]}"
        raise InputError(
            f"these histories have {had}, so their first captures do not count the unmarked animals",
            "Use the whole histories.",
        )
    if has_own_dots(histories):
        raise InputError(
            "some animals were not sampled ('.') when others were, and nothing says which unmarked "
            "animals were",
            "Group the animals that share their dots with --by, or drop those occasions.",
        )
    if request.pent is not None and request != request.without_parts():
        raise InputError(
            "--pent is for POPAN, which has no heterogeneity and no transients", "Leave out one or the other."
        )


def _by_popan(histories: Histories, request: Request) -> tuple[Fitter, OpenAbundance]:
    fitter = Fitter(POPAN(), histories, request)
    model, rows, scarce = fitter.fit(request).summary, [], []
    by_group = records_of(histories).caught()
    caught = dict(zip([None, *histories.groups], [by_group.sum(axis=0), *by_group], strict=True))
    for row in model.estimates:
        if row.parameter == "N" and row.occasion and row.occasion_label:
            size, least = (
                None if row.note == CONFOUNDED else row.estimate,
                float(caught[row.group][row.occasion - 1]),
            )
            lower = row.lower and (max(row.lower, least) if (size or 0) >= least else row.lower)
            rows.append(Abundance(row.group, row.occasion, row.occasion_label, size, lower, row.upper, size))
            scarce += [row.occasion_label] * (size is not None and round(size) < least)
    warning = (
        f"N is below the number caught on occasion {listing(dict.fromkeys(scarce))}, so this model does not "
        "suit the data. Leave out the formulas, or add --gof."
    )
    return fitter, OpenAbundance(
        histories, request, request, (model,), rows, [warning] * bool(scarce), is_popan=True
    )


def _by_cjs(histories: Histories, request: Request) -> tuple[Fitter, OpenAbundance]:
    fitter = Fitter(CJS(), histories, request)
    if left_out := fitter.study.animals.left_out:
        raise InputError(
            f"a covariate is missing for {count_of(left_out, 'animal')}",
            "N would leave them out. Fill it in, or leave it out of the formula.",
        )
    if CJS().model(fitter.study, request).gaps >= max(len(histories.occasions) - 1, 3):
        raise InputError(
            "unmarked animals have no gap, so N needs a p that levels off at long gaps",
            "Write pmin(gap,3) or the like in place of gap.",
        )
    (series, model), (plain, plain_model) = (
        _counted(fitter, each) for each in (request, request.without_parts())
    )
    rows = _rows(histories, histories, series, plain, request.c_hat)
    return fitter, OpenAbundance(
        histories, request, request, (model, plain_model), rows, [], is_bound=series.is_bound
    )


def _as_advised(whole: Histories, request: Request, is_c_hat_given: bool) -> tuple[Fitter, OpenAbundance]:
    unfitted = InputError(
        "the screening gives no N, since it could fit no model",
        'See ucarepy gof; or fit POPAN, as with --phi "~1" --p "~1".',
    )
    if outcome_groups(whole) or "misses" in whole.origin.doubts:
        raise unfitted
    if isinstance(judged := judge(whole, columns=usable_columns(whole)[0]), str):
        raise unfitted
    weighing, histories = judged.weighing, judged.weighing.context.study.histories
    try:
        counting = Counting(judged, effects := Effects(weighing))
        advice = advice_from(judged, effects)
        _refuse_if_spoilt(judged.causes, advice)
        series, shifts = counting.quoted(), [counting.shift(cause) for cause in judged.causes]
        c_hat = request.c_hat if is_c_hat_given else weighing.c_hat
        fitted = replace(weighing.request(counting.counted(judged.advised)), c_hat=c_hat)
    except FitError:
        raise unfitted from None
    fitter = Fitter(CJS(), histories, fitted)
    (_, model), (plain, plain_model) = (
        _counted(fitter, replace(each, c_hat=c_hat)) for each in (fitted, advice.frame)
    )
    models = (model,) if model.model == plain_model.model else (model, plain_model)
    rows = _rows(whole, histories, series, plain, c_hat)
    return fitter, OpenAbundance(
        whole, request, fitted, models, rows, [], False, series.is_bound, advice, shifts
    )


def _refuse_if_spoilt(causes: Sequence[Cause], advice: Advice) -> None:
    for cause in (each for each in causes if each.name in advice.forms):
        size = next(each for each in advice.effects if each.cause == cause.name)
        if cause.spoils_abundance and (size.lower or 0) > cause.spoils_abundance[0]:
            raise InputError(
                cause.spoils_abundance[1],
                "Select the animals marked as adults, with --where or --select-groups; or count nests or "
                "young instead. If no animal came or went, use ucarepy closed.",
            )


def _counted(fitter: Fitter, request: Request) -> tuple[Series, ModelFit]:
    """N under one model, and that model with N among its estimates."""
    fit, histories = fitter.fit(request), fitter.study.histories
    series = series_of(
        fit.likelihood,
        fit.point,
        lambda logs: fit.uncertainty.errors(logs).larger,
        fitter.study.animals.records,
    )
    errors = np.exp(series.log_size) * np.sqrt(series.variance * request.c_hat)
    sizes = [
        Estimate(
            "N",
            row.estimate,
            _known(error),
            row.lower,
            row.upper,
            row.group,
            row.occasion,
            row.occasion_label,
            note="lower bound" if series.is_bound else None,
        )
        for row, error in zip(
            _rows(histories, histories, series, series, request.c_hat), errors.ravel(), strict=False
        )
        if row.estimate is not None
    ]
    return series, replace(fit.summary, estimates=(*sizes, *fit.summary.estimates))


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _rows(
    whole: Histories, fitted: Histories, series: Series, plain: Series, c_hat: float
) -> list[Abundance]:
    """Occasions keep their numbers in the whole study, though the empty ones were not fitted."""
    columns = np.array([np.exp(series.log_size), *series.limits(c_hat), np.exp(plain.log_size)])
    groups, place = (
        [None, *whole.groups] if len(whole.groups) > 1 else [None],
        {name: t for t, name in enumerate(fitted.occasions)},
    )
    return [
        Abundance(
            group, t, label, *(map(_known, columns[:, g, place[label]]) if label in place else [None] * 4)
        )
        for (g, group), (t, label) in product(enumerate(groups), enumerate(whole.occasions, 1))
    ]
