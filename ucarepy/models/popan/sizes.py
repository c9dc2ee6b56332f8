"""What POPAN says of numbers. With φ over the whole interval:

    B = N_super·b        N(1) = N_super·b(0)        N(t + 1) = (N(t) - losses)·φ + B        λ = N(t + 1)/N(t)

Gross entries count those that die before the next occasion too: B·ln φ/(φ - 1).
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import exprel, logit

from ucarepy.arrays import Floats
from ucarepy.data.labels import Labels
from ucarepy.models.core.estimates import BOUNDARY, CONFOUNDED, Estimate, Quantity, log_normal
from ucarepy.models.core.uncertainty import Uncertainty
from ucarepy.models.popan.likelihood import POPANLikelihood

_NEXT_TO_NONE = 0.01
_LARGEST_ERROR = 1.5
"""Over the estimate. A number with a larger one could be almost anything."""


def _numbers(likelihood: POPANLikelihood, parameters: Floats) -> dict[str, Floats]:
    """By group, after all the groups together if there are several; and by time."""
    records, rates = likelihood.records, likelihood.model.rates(parameters)
    ever, losses = (
        (likelihood.caught + likelihood.unseen(parameters))[:, None],
        records.by_occasion(records.last, records.lost),
    )
    present, entries = ever * rates.b, ever * rates.b[:, 1:]
    for t in range(records.n_occasions - 1):
        present[:, t + 1] += (present[:, t] - losses[:, t]) * rates.phi[:, t]
    gross = entries / exprel(np.log(rates.phi))
    numbers = {
        "N_super": ever,
        "N_super_gross": present[:, :1] + gross.sum(axis=1, keepdims=True),
        "N": present,
        "B": entries,
        "B_gross": gross,
    }
    if len(ever) > 1:
        numbers = {name: np.vstack([each.sum(axis=0), each]) for name, each in numbers.items()}
    return numbers | {"lambda": numbers["N"][:, 1:] / np.maximum(numbers["N"][:, :-1], 1e-9)}


def sizes_of(
    likelihood: POPANLikelihood, uncertainty: Uncertainty, labels: Labels, c_hat: float
) -> list[Estimate]:
    """And the shares that enter."""
    model, several = likelihood.model, [*labels.groups] * (len(labels.groups) > 1)
    point, structure = uncertainty.optimum.point, uncertainty.structure

    def place(name: str, group: str | None, t: int | None) -> Estimate:
        return Estimate(
            name,
            group=group,
            occasion=None if t is None else t + 1,
            occasion_label=None if t is None else labels.occasions[t],
        )

    def values(parameters: Floats) -> Floats:
        return np.concatenate([each.ravel() for each in _numbers(likelihood, parameters).values()])

    def shares(parameters: Floats) -> Floats:
        return np.asarray(logit(model.rates(parameters).b[:, 1:].clip(1e-300, 1 - 1e-16))).ravel()

    places = [
        place(name, group, None if name.startswith("N_super") else t)
        for name, each in _numbers(likelihood, point).items()
        for group, t in product([None, *several], range(each.shape[1]))
    ]
    caught = dict(zip([None, *several], [likelihood.caught.sum(), *likelihood.caught], strict=False))
    errors = uncertainty.errors_of_numbers(values) * c_hat**0.5
    rows = [
        _estimate(label, value, error, is_known, caught[label.group] * label.parameter.startswith("N_super"))
        for label, value, error, is_known in zip(
            places, values(point).tolist(), errors.tolist(), structure.identifies(values), strict=True
        )
    ]
    groups: list[str | None] = [*several] or [None]
    entering = [
        Quantity(place("pent", group, t)) for group, t in product(groups, range(len(model.intervals)))
    ]
    for row, is_known in zip(
        uncertainty.estimates(entering, shares, c_hat), structure.identifies(shares), strict=True
    ):
        # They are shares of N_super, and stand or fall with it.
        rows.append(row if is_known else replace(row, se=None, lower=None, upper=None, note=CONFOUNDED))
    return rows


def _estimate(label: Estimate, value: float, error: float, is_known: bool, least: float) -> Estimate:
    if is_known and value - least < _NEXT_TO_NONE:
        return replace(label, estimate=value, note=BOUNDARY)
    runs_away = label.parameter.startswith("N") and error > _LARGEST_ERROR * value
    if not is_known or np.isnan(error) or runs_away:
        return replace(label, estimate=value, note=CONFOUNDED)
    return log_normal(label, value, error, least)
