"""Try the file's own columns as explanations where no test can be made level by level: with states or dots.

A column accounts for a cause if the cause sits in one of its levels; or if the rates differ by it, and the
cause is gone once they may. Each p is multiplied by the number of looks.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ucarepy.analyses.columns import Column
from ucarepy.analyses.overdispersion import of_fitted_model
from ucarepy.analyses.remedies import with_terms
from ucarepy.analyses.screening.columns import NEGLIGIBLE, Explanation
from ucarepy.analyses.screening.selection import Selection
from ucarepy.analyses.trials import Choice, Trials
from ucarepy.contingency.tails import chi2_tail

_MOST_COLUMNS = 6
_MOST_LEVELS = 4
"""Of a column in whose levels a cause is looked for."""


def explanations_by_fits(
    selection: Selection, columns: Sequence[Column], p_of_c_hat: float | None, alpha: float, seed: int
) -> list[Explanation]:
    choice, study, columns = selection.choice, selection.trials.study, columns[:_MOST_COLUMNS]
    if not choice.forms and (p_of_c_hat is None or p_of_c_hat >= alpha):
        return []
    level, found = alpha / len(columns) / 2, []  # Half for each way to explain.
    for column in columns:
        term = column.term(study.names)
        frame = with_terms(with_terms(choice.frame, "phi", [term]), "p", [term])
        trials, richer = (
            Trials.on_a_sample(study.histories, frame, selection.trials.c_hat, seed),
            replace(choice, frame=frame),
        )
        if trials.fit(choice) is None or (fit := trials.fit(richer, choice)) is None:
            continue
        rates_differ = _p(trials, choice, richer) < level
        for cause in choice.causes:
            if where := _where_it_sits(cause, column, richer, trials, selection, level / len(choice.forms)):
                found.append(Explanation(column, cause, where))
            elif rates_differ and _ratio(trials, cause, richer) < NEGLIGIBLE**2 * _ratio(
                trials, cause, choice
            ):
                found.append(Explanation(column, cause, ()))
        if rates_differ and not choice.forms:
            left = of_fitted_model(trials.family, fit, trials.study.animals.labels, seed)
            found += [Explanation(column, "overdispersion", ())] * bool(left and left.p_value() > 2 * alpha)
    return found


def _p(trials: Trials, simpler: Choice, richer: Choice) -> float:
    p = trials.p_value(simpler, richer)
    return 1.0 if p is None else p


def _ratio(trials: Trials, cause: str, choice: Choice) -> float:
    """The likelihood ratio of a cause, less what chance would give."""
    less, more = trials.fit(choice.without(cause), choice), trials.fit(choice)
    return (
        (less.m2logl - more.m2logl) / trials.c_hat - 2 * (more.size - less.size) if less and more else np.inf
    )


def _where_it_sits(
    cause: str, column: Column, choice: Choice, trials: Trials, selection: Selection, level: float
) -> tuple[str, ...]:
    """The one level in which its effect fits far better than the same effect in all."""
    if column.is_continuous or len(column.levels) > _MOST_LEVELS:
        return ()
    scores = {}
    for name in column.levels:
        for form in selection.forms(cause, (column.condition(name, trials.study.names),))[:1]:
            scores[name] = trials.qaic(choice.adding(cause, form), choice)
    shared = min(trials.qaic(choice), trials.qaic(choice.adding(cause, selection.forms(cause)[0]), choice))
    best = min(scores, key=scores.__getitem__, default=None)
    is_clear = best is not None and chi2_tail(max(shared - scores[best], 0.0), 1) < level / len(column.levels)
    return (best,) if best and is_clear else ()
