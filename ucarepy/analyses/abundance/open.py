"""The size of an open population: by POPAN, by a sum of 1/p, or as the screening advises."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ucarepy.analyses.abundance.advised import Counting, Shift
from ucarepy.analyses.abundance.averaged import averaged_sizes
from ucarepy.analyses.abundance.series import Series, average, series_of
from ucarepy.analyses.families import family_for
from ucarepy.analyses.fitting.check import Resampling
from ucarepy.analyses.fitting.ranking import Modelled, Ranking
from ucarepy.analyses.fitting.warnings import without_unused
from ucarepy.analyses.screening.obstacles import ends_at_first_recapture, has_own_dots
from ucarepy.analyses.verdict.advice import advice_from, judge
from ucarepy.analyses.verdict.answer import Advice
from ucarepy.analyses.verdict.cause import Cause
from ucarepy.analyses.verdict.causes import checked_for
from ucarepy.analyses.verdict.effects import Effects
from ucarepy.analyses.verdict.weighing import FitError
from ucarepy.arrays import Floats
from ucarepy.data.histories import Histories, records_of, require_single_state
from ucarepy.data.periods import spoilt_first_captures, visits_of, with_visits
from ucarepy.errors import InputError
from ucarepy.models.core.estimates import CONFOUNDED, Estimate, ModelFit
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.request import Request
from ucarepy.models.popan.family import POPAN
from ucarepy.running import Progress
from ucarepy.wording import count_of, listing

_FEWEST_OCCASIONS = 3
_EACH_PERIOD = 'For the number present in each primary period, add --absences none --p "~session".'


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


@dataclass(frozen=True, kw_only=True)
class Counted:
    abundance: list[Abundance]
    ever: Estimate | None = None
    """By POPAN alone: the number ever present."""
    plain: ModelFit | None = None
    """The best model with no cause allowed for, if that is another."""
    is_bound: bool = False
    advice: Advice | None = None
    shifts: Sequence[Shift] = ()


@dataclass(frozen=True, kw_only=True)
class OpenAbundance(Modelled, Counted):
    seed: int | None

    @property
    def fitted(self) -> Request:
        return self.requests[0]


def analyse_open(
    histories: Histories,
    asked: Sequence[Request],
    seed: int,
    progress: Progress | None,
    resampling: Resampling | None,
    is_c_hat_given: bool = False,
) -> OpenAbundance:
    _check(histories, request := asked[0])
    sizes = zip(histories.groups, records_of(histories).by_group(), strict=True)
    filled = [name for name, n in sizes if n]
    kept = histories
    if len(filled) < len(histories.groups):
        kept = with_visits((visits_of(histories) or histories).select_groups(filled))
    if request.compares:
        ranking, counted = _as_advised(kept, request, is_c_hat_given)
    else:
        ranking, counted = (_by_popan if _is_popan(request) else _by_sums)(kept, asked, progress)
    if histories.origin._is_meaningless:
        unknown = [
            replace(row, estimate=None, lower=None, upper=None, plain=None) for row in counted.abundance
        ]
        counted = replace(counted, abundance=unknown, advice=None, shifts=())
    warnings = _below_the_catch(kept, counted.abundance) if counted.ever else []
    if ends_at_first_recapture(histories):
        warnings.append("Every history ends at its first recapture. If they were split at each, N is wrong.")
    warnings += without_unused(
        replace(ranking.fitter.study, request=replace(ranking.requests[0], covariates=request.covariates)),
        [formula for each in ranking.requests for formula in each.formulas],
    )[1]
    command = "abundance" if counted.ever else "fit"
    found = ranking.checked(histories, asked, [], warnings, checked_for(histories), resampling, command)
    return OpenAbundance(**vars(found), **vars(counted), seed=seed if request.compares else None)


def _is_popan(request: Request) -> bool:
    return request == request.without_parts() and not request.absences


def _check(histories: Histories, request: Request) -> None:
    require_single_state(histories, "abundance")
    if len(histories.occasions) < _FEWEST_OCCASIONS and not request.absences:
        raise InputError(
            f"the study has {count_of(len(histories.occasions), 'occasion')}, and an open population "
            f"needs {_FEWEST_OCCASIONS}",
            _EACH_PERIOD if visits_of(histories) else "If no animal came or went, use ucarepy closed.",
        )
    if done := spoilt_first_captures(histories):
        raise InputError(
            f"these histories {done}, so their first captures do not count the unmarked animals",
            "Use the whole histories.",
        )
    if has_own_dots(histories):
        raise InputError(
            "some animals were not sampled ('.') when others were, and nothing says which unmarked "
            "animals were",
            "Group the animals that share their dots with --by, or drop those occasions.",
        )
    if request.pent is not None and not _is_popan(request):
        raise InputError(
            "--pent is for POPAN, which has no heterogeneity, transients or absences",
            "Leave out one or the other.",
        )


def _caught(histories: Histories) -> dict[str | None, Floats]:
    """On each occasion: in all, and by group."""
    by_group = records_of(histories).caught().astype(np.float64)
    return dict(zip([None, *histories.groups], [by_group.sum(axis=0), *by_group], strict=True))


def _by_popan(
    histories: Histories, asked: Sequence[Request], progress: Progress | None
) -> tuple[Ranking, Counted]:
    ranking = Ranking(Fitter(POPAN(), histories, asked[0]), asked, progress)
    estimates, caught, rows = list(ranking.models[0].estimates), _caught(histories), []
    if len(asked) > 1:
        estimates = averaged_sizes(ranking.models, histories)
    for row in estimates:
        if row.parameter == "N" and row.occasion and row.occasion_label:
            size, least = (
                None if row.note == CONFOUNDED else row.estimate,
                caught[row.group][row.occasion - 1],
            )
            lower = row.lower and (max(row.lower, float(least)) if round(size or 0) >= least else row.lower)
            rows.append(Abundance(row.group, row.occasion, row.occasion_label, size, lower, row.upper, size))
    return ranking, Counted(abundance=rows, ever=estimates[0])


def _below_the_catch(histories: Histories, rows: Sequence[Abundance]) -> list[str]:
    caught = _caught(histories)
    scarce = [
        row.occasion_label
        for row in rows
        if row.estimate is not None and round(row.estimate) < caught[row.group][row.occasion - 1]
    ]
    if not scarce:
        return []
    return [
        f"N is below the number caught on occasion {listing(dict.fromkeys(scarce))}, so this model does not "
        "suit the data. Leave out the formulas, or add --gof."
    ]


def _by_sums(
    histories: Histories, asked: Sequence[Request], progress: Progress | None
) -> tuple[Ranking, Counted]:
    fitter = Fitter(family_for(histories), histories, asked[0])
    if left_out := fitter.study.animals.left_out:
        raise InputError(
            f"a covariate is missing for {count_of(left_out, 'animal')}",
            "N would leave them out. Fill it in, or leave it out of the formula.",
        )
    if max(fitter.family.model(fitter.study, each).gaps for each in asked) >= max(
        len(histories.occasions) - 1, 3
    ):
        raise InputError(
            "unmarked animals have no gap, so N needs a p that levels off at long gaps",
            "Write pmin(gap,3) or the like in place of gap.",
        )
    by_model = {each: _counted(fitter, each) for each in Ranking(fitter, asked, progress).requests}
    ranking = Ranking(fitter, asked)  # Now with N among the estimates of each.
    weights = np.array([each.weight or 0 for each in ranking.models]) + 1e-12
    series = average([by_model[each] for each in ranking.requests], weights)
    without_parts = ranking.requests[0].without_parts()
    if without_parts.absences:
        others = tuple(each for each in without_parts.fix if each.rate not in ("leave", "stay_away"))
        without_parts = replace(without_parts, absences="none", fix=others).without_idle_rates()
    plain = _counted(fitter, without_parts)
    rows = _rows(histories, histories, series.figures(asked[0].c_hat), plain)
    other = None if without_parts in ranking.requests else fitter.fit(without_parts).summary
    return ranking, Counted(abundance=rows, plain=other, is_bound=series.is_bound)


def _as_advised(whole: Histories, request: Request, is_c_hat_given: bool) -> tuple[Ranking, Counted]:
    unfitted = InputError(
        "the screening gives no N, since it could fit no model",
        _EACH_PERIOD if visits_of(whole) else 'See ucarepy gof; or fit POPAN, as with --phi "~1" --p "~1".',
    )
    if doubt := whole.origin.doubts.get("misses"):
        raise InputError("the screening gives no N while it doubts the reading", doubt)
    if isinstance(judged := judge(whole), str):
        raise unfitted
    weighing, histories = judged.weighing, judged.weighing.context.study.histories
    try:
        counting = Counting(judged, effects := Effects(weighing, judged.advised))
        advice = advice_from(judged, effects)
        _refuse_if_spoilt(judged.causes, advice)
        c_hat = request.c_hat if is_c_hat_given else weighing.c_hat
        figures, shifts = counting.quoted(c_hat), [counting.shift(cause) for cause in judged.causes]
        fitted = replace(weighing.request(counting.counted(judged.advised)), c_hat=c_hat)
    except FitError:
        raise unfitted from None
    fitter, frame = Fitter(family_for(histories), histories, fitted), replace(advice.frame, c_hat=c_hat)
    plain = {each: _counted(fitter, each) for each in {fitted, frame}}[frame]
    return Ranking(fitter, [fitted]), Counted(
        abundance=_rows(whole, histories, figures, plain),
        plain=None if frame == fitted else fitter.fit(frame).summary,
        is_bound=counting.is_bound,
        advice=advice,
        shifts=shifts,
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


def _counted(fitter: Fitter, request: Request) -> Series:
    """N under one model. It also joins the estimates of that fit."""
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
            _rows(histories, histories, series.figures(request.c_hat), series), errors.ravel(), strict=False
        )
        if row.estimate is not None
    ]
    rates = [row for row in fit.summary.estimates if row.parameter != "N"]
    summary = replace(fit.summary, estimates=(*sizes, *rates))
    fitter.fits[request] = replace(fit, summary=summary)
    return series


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _rows(whole: Histories, fitted: Histories, figures: Floats, plain: Series) -> list[Abundance]:
    """Occasions keep their numbers in the whole study, though the empty ones were not fitted."""
    columns = np.array([*figures, np.exp(plain.log_size)])
    groups = [None, *whole.groups] if len(whole.groups) > 1 else [None]
    by_occasion = np.full((*columns.shape[:2], len(whole.occasions)), np.nan)
    by_occasion[..., np.abs(np.subtract.outer(fitted.times, whole.times)).argmin(axis=1)] = columns
    return [
        Abundance(group, t + 1, label, *map(_known, by_occasion[:, g, t]))
        for (g, group), (t, label) in product(enumerate(groups), enumerate(whole.occasions))
    ]
