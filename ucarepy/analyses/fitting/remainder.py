"""The misfit that no richer model removes: its size, where it sits, and whether survival depends on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.analyses.fitting.check import ALPHA, ModelCheck
from ucarepy.analyses.overdispersion import LARGE_C_HAT, of_fitted_model
from ucarepy.analyses.survival import mean_survival
from ucarepy.analyses.verdict.weighing import NO_CAUSE, Weighing
from ucarepy.arrays import Bools
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.diagnostics.fitted.bootstrap import oddness
from ucarepy.models.core.family import Fit
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.optimise import Mode, climb

_SMALL_C_HAT = 1.5
"""It widens an interval by less than a quarter."""
_CLEARLY_LARGER = 0.01
_MOST_SHOWN = 3
_PLAUSIBLE = 0.1
"""Of the weight of the model itself."""
HANDFUL = 3
"""So few animals may be errors of typing."""


@dataclass(frozen=True)
class Cell:
    """Of the m-array. Each end is an occasion and, if there are several, a state."""

    group: str
    released: tuple[str, str | None]
    next_seen: tuple[str, str | None] | None
    """None for never. In a closed model, the same as `released` for first captures."""
    observed: int
    expected: float
    is_dead: bool = False
    """Whether it was next found dead, in the interval that starts then."""


@dataclass(frozen=True)
class OddHistory:
    group: str
    history: str
    observed: int
    expected: float | None
    is_suspect: bool
    """Whether it is of so few animals, and so much odder than the draws', that it may be an error."""


@dataclass(frozen=True)
class Misfit:
    c_hat: float
    """The one to use."""
    given_c_hat: float
    cells: Sequence[Cell]
    histories: Sequence[OddHistory]
    largest_shift: float | None = None
    """Of survival, without the rare ones of those histories or under a richer model that fits about as well.
    """
    classical_tests_agree: bool | None = None
    """Whether they too find misfit beyond this model."""
    is_classical: bool = False
    """Whether ĉ is theirs."""

    @property
    def size(self) -> str:
        return "small" if self.c_hat < _SMALL_C_HAT else "large" if self.c_hat > LARGE_C_HAT else "moderate"


def misfit_of(fit: Fit, check: ModelCheck, weighing: Weighing, given_c_hat: float) -> Misfit:
    """The deviance spreads over many histories what the classical tests pool, so their ĉ can be larger."""
    labels = weighing.context.study.animals.labels
    c_hat = max(1.0, check.c_hat.median or check.c_hat.bootstrap or 1.0)
    histories, is_rare = _odd_histories(fit, check, labels)
    is_in_cells = "freeman.tukey" in check.ranked and check.ranked["freeman.tukey"].p < ALPHA
    cells = _worst_cells(fit, labels) if is_in_cells or not histories else []
    if check.command != "fit":
        return Misfit(c_hat, given_c_hat, cells, histories)
    classical, weights = of_fitted_model(fit.family, fit.likelihood, fit.point, labels), weighing.weights
    close = [weighing.fit(each).mode for each in weights if weights[each] >= _PLAUSIBLE * weights[NO_CAUSE]]
    if is_rare.any():
        close.append(_without(fit, is_rare))
    own, values = (
        mean_survival(fit.likelihood, fit.point),
        [mean_survival(each.likelihood, each.point) for each in close],
    )
    shift = np.abs(np.array(values) - own).max() if weights else np.nan
    misfit = Misfit(c_hat, given_c_hat, cells, histories, None if np.isnan(shift) else float(shift))
    if classical and classical.p_value(against=c_hat) < _CLEARLY_LARGER:
        misfit = replace(misfit, c_hat=classical.value, is_classical=True)
    return replace(misfit, classical_tests_agree=classical.p_value() < ALPHA if classical else None)


def gain_from_rare_histories(old: Fit, new: Fit, check: ModelCheck, labels: Labels) -> float:
    """The part of the fall in -2logL, from the model that failed to another, that goes with its rare ones.

    Each model tells animals apart by its own covariates, so they are known by their histories alone.
    """
    odd = old.records.take(_odd_histories(old, check, labels)[1])
    rare = odd.take(old.records.counts @ _alike(old.records, odd) <= HANDFUL)
    if not len(rare):
        return 0.0
    before, after = (
        2 * fit.likelihood(fit.point)[0] - _without(fit, _alike(fit.records, rare).sum(axis=1) > 0).m2logl
        for fit in (old, new)
    )
    return before - after


def _alike(records: Records, others: Records) -> Bools:
    """For each record and each of the others, whether they have the same group and history."""
    is_same = (records.codes[:, None] == others.codes).all(axis=2) & (records.group[:, None] == others.group)
    return np.asarray(is_same if records.dead is None else is_same & (records.dead[:, None] == others.dead))


def _without(fit: Fit, is_left_out: Bools) -> Mode[Likelihood]:
    return climb(fit.family.likelihood(fit.records.take(~is_left_out), fit.model), [fit.point], fit.prior)


def _odd_histories(fit: Fit, check: ModelCheck, labels: Labels) -> tuple[list[OddHistory], Bools]:
    """The oddest if the deviance is too large, and any beyond the draws'. Also which records are the rare
    ones.
    """
    records, likelihood = fit.records, fit.likelihood
    has_deviance = "deviance" in check.ranked
    found = fit.family.checks.dispersion(likelihood, fit.point, fit.summary.npar) if has_deviance else None
    odd = oddness(likelihood.log_probabilities(fit.point)[0], found)
    rows = np.argsort(-odd, kind="stable")[:_MOST_SHOWN]
    if not (has_deviance and check.ranked["deviance"].p < ALPHA):
        rows = rows[odd[rows] > check.usual_oddness]
    is_rare = np.isin(np.arange(len(records)), rows) & (records.counts <= HANDFUL)
    histories = [
        OddHistory(
            labels.groups[records.group[row]],
            labels.history(records, row),
            int(records.counts[row]),
            None if found is None else float(found.expected[row]),
            bool(is_rare[row] and odd[row] > check.usual_oddness),
        )
        for row in rows.tolist()
    ]
    return histories, is_rare


def _worst_cells(fit: Fit, labels: Labels) -> list[Cell]:
    """By their terms in the Freeman-Tukey distance."""
    observed, expected = fit.family.checks.expected(fit.likelihood, fit.point)
    states: Sequence[str | None] = labels.states if fit.model.n_states > 1 else [None]
    ends = [(occasion, state) for occasion in labels.occasions for state in states]
    gaps = np.abs(np.sqrt(observed) - np.sqrt(np.maximum(expected, 0)))
    worst = np.unravel_index(np.argsort(-gaps, axis=None, kind="stable")[:_MOST_SHOWN], gaps.shape)
    return [
        Cell(
            labels.groups[g],
            ends[i],
            [*ends, None, *ends][j],
            int(observed[g, i, j]),
            float(expected[g, i, j]),
            j > len(ends),
        )
        for g, i, j in np.transpose(worst).tolist()
    ]
