"""What each cause does to survival, and the survival to quote."""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from ucarepy.analyses.causes import Cause
from ucarepy.analyses.quick import QuickFit
from ucarepy.analyses.screening.answer import LARGEST_SIGMA, Effect, ScreenedSurvival
from ucarepy.analyses.sizes import Sample
from ucarepy.analyses.survival import Survival, averaged, logit_interval, survival_rows
from ucarepy.analyses.trials import Choice, Trials
from ucarepy.arrays import Floats, distinct_rows, tally
from ucarepy.contingency.tails import Z95
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.core.objective import jacobian

_MOST_KINDS = 400
"""Of animal, over which a size is averaged."""
_LARGEST_ERROR = 3.5
"""Of a size. A larger one comes from the ridge of a quick fit, and not from the data."""
_WELL_KNOWN_SIGMA = 5.0
"""With so many standard errors from 0, the interval of σ needs no profile."""


def effects_of(
    cause: Cause, choice: Choice, groups: Sequence[int], trials: Trials, c_hat: float
) -> list[Effect]:
    """Overall, and in these groups. `choice` is the advised model with the cause in it."""
    fit, without = trials.fit(choice), trials.fit(choice.without(cause.name), choice)
    if fit is None or without is None or cause.size is None or fit.size <= without.size:
        return [Effect(cause.name)]
    records = _kinds(fit.likelihood.records)
    intervals = np.array(trials.study.animals.labels.intervals)
    try:
        by_animal = cause.size(Sample(fit.model, records, intervals, choice.causes[cause.name].span))
    except InputError:  # An age that the size is defined by does not occur.
        return [Effect(cause.name)]
    rows, shares = [0, *(g + 1 for g in groups)], [records.counts * (records.group == g) for g in groups]
    weights = np.array([each / each.sum() for each in (records.counts, *shares)])
    sizes, slopes = weights @ by_animal(fit.point), jacobian(lambda at: weights @ by_animal(at), fit.point)
    survival, before = trials.survival(choice), trials.survival(choice.without(cause.name), False).values
    effects, errors = [], np.sqrt(survival.variances(fit.covariance))
    for i, row in enumerate(rows):
        # Along this line the size moves by 1.96 standard errors, and the rest follows as the data require.
        error = float(slopes[i] @ fit.covariance @ slopes[i]) ** 0.5
        reach = Z95 * c_hat**0.5 * fit.covariance @ slopes[i] / (error or 1)
        limits = sizes[i] + np.array([-1, 1]) * (slopes[i] @ reach)
        ends = np.clip(survival.values[row] + np.array([-1, 1]) * (survival.slopes[row] @ reach), 0, 1)
        if (
            cause.name == "heterogeneity"
            and "sigma" in fit.model.places
            and sizes[i] < _WELL_KNOWN_SIGMA * error
            and np.count_nonzero(slopes[i]) <= 1
        ):
            place = fit.model.places["sigma"]
            held = place.start + int(np.argmax(np.abs(slopes[i, place])))
            points = [_profile_limit(fit, held, side, Z95**2 * c_hat) for side in (-1, 1)]
            limits = np.array([weights[i] @ by_animal(point) for point in points])
            ends = np.array([trials.survival_at(fit, point).values[row] for point in points])
        elif cause.name == "heterogeneity":
            limits = np.maximum(limits, 0)
        elif cause.name == "transience":  # On the log of the ratio, since the loss cannot pass 1.
            kept = max(1 - sizes[i], 1e-9)
            limits = 1 - kept * np.exp(np.clip((sizes[i] - limits) / kept, -9, 9))
        shift = survival.values[row] - before[row]
        values = (sizes[i], *limits, shift, np.abs(np.append(ends - before[row], shift)).max())
        is_of_moves = choice.causes[cause.name].rate == "psi"  # The sizes are those of φ and p.
        if is_of_moves or (error * c_hat**0.5 > _LARGEST_ERROR and cause.name != "heterogeneity"):
            values = (np.nan, np.nan, np.nan, shift, np.nan)
        if logit_interval(survival.values[row], errors[row])[0] is None:  # At 1, the slopes say nothing.
            is_of_survival = cause.name in ("transience", "age_survival")
            values = (*((np.nan,) * 3 if is_of_survival else values[:3]), shift, np.nan)
        if survival.is_of_new_animals and cause.name == "transience":  # It is part of that survival.
            values = (*values[:4], np.nan)
        group = trials.study.histories.groups[row - 1] if row else None
        effects.append(Effect(cause.name, group, *(float(x) if np.isfinite(x) else None for x in values)))
    return effects


def _kinds(records: Records) -> Records:
    """One record for each kind of animal at its marking, with the count of that kind."""
    example, kind = distinct_rows([*traits_of(records).values(), records.first_state], len(records))
    kinds = replace(records.take(example), counts=tally(kind, records.counts, len(example)).astype(np.int64))
    spread = np.arange(len(kinds)) % (1 + len(kinds) // _MOST_KINDS) == 0
    spread[np.unique(kinds.group, return_index=True)[1]] = True
    return kinds.take(spread)


def _profile_limit(fit: QuickFit, held: int, side: int, rise: float) -> Floats:
    """The parameters at one end of the profile interval of a σ: where -2logL has risen by so much."""
    estimate, point = abs(fit.point[held]), fit.point.copy()

    def root_of_rise(variance: float) -> float:
        point[held] = variance**0.5
        point[:], m2logl = fit.descend(point, held)
        return float(np.sqrt(np.clip(m2logl - fit.m2logl, 0, 1e4)))

    # The root of the rise is nearly a straight line in σ², so a few secants find it.
    inner, far = (estimate**2, 0.0), 0.0 if side < 0 else (estimate + 0.6) ** 2
    for _ in range(5):
        outer = (far, root_of_rise(far))
        is_at_bound = outer[1] < rise**0.5 and far in (0, LARGEST_SIGMA**2)
        if is_at_bound or abs(outer[1] - rise**0.5) < 0.05:
            break
        step = (rise**0.5 - inner[1]) / max(outer[1] - inner[1], 0.1) * (outer[0] - inner[0])
        far = float(np.clip(inner[0] + step, 0, LARGEST_SIGMA**2))
        inner = outer if outer[1] < rise**0.5 else inner
    return point


def survival_to_quote(
    advised: Choice, others: Sequence[Choice], plain: Choice, trials: Trials, c_hat: float, by_group: bool
) -> tuple[list[ScreenedSurvival], dict[Choice, Survival]]:
    """Averaged over the advised model and each with one more cause. Also each model's own, overall."""
    histories, models = trials.study.histories, {}
    for choice in (plain, advised, *others):
        if fit := trials.fit(choice, advised):
            survival = trials.survival(choice)
            models[choice] = survival.values, survival.variances(fit.covariance)
    kept = [choice for choice in (advised, *others) if choice in models]
    scores = np.array([trials.qaic(choice, c_hat=c_hat) for choice in kept])
    values, variances = np.array([models[choice] for choice in kept]).swapaxes(0, 1)
    mean, error = averaged(np.exp((scores.min() - scores) / 2), values, variances * c_hat)
    own = {
        choice: survival_rows(histories, value, np.sqrt(variance * (1 if choice == plain else c_hat)))
        for choice, (value, variance) in models.items()
    }
    rows = []
    for i, row in enumerate(survival_rows(histories, mean, error)):
        beside = astuple(own[plain][i])[1:4] if plain in own else ()
        # A model that pools the groups says nothing of any one of them.
        rows.append(
            ScreenedSurvival(*astuple(row), *beside)
            if by_group or not i
            else ScreenedSurvival(row.group, None, None, None, row.unit)
        )
    return rows, {choice: each[0] for choice, each in own.items()}
