"""Survival as one number: that of established animals.

It is the mean of φ over every marked animal that the model expects alive at the start of each interval but
the last, times the length of the interval. An animal in its first interval counts at the rate that it would
have in its second; where the model has no such rate, it is left out. The mean is taken over an interval of
the usual length, and then given per unit of time, so that the unit changes nothing else.
"""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Bools, Floats, divide
from ucarepy.contingency.tails import Z95
from ucarepy.data.counts import terminal_states
from ucarepy.data.histories import Histories, records_of
from ucarepy.models.core.likelihood import Likelihood

if TYPE_CHECKING:  # They import scipy.linalg.
    from ucarepy.models.core.request import Request
    from ucarepy.models.core.study import Study

NEW = "new"
_OF_SURVIVAL, _OF_MOVES = ("phi", "tau", "pi"), ("psi", "memory", "memory.stay", "fidelity")
"""The parameters that survival depends on, given the animals alive; and those too if a move can be death."""
_NEARLY_ONE, _WIDEST_AT_BOUNDARY = 0.98, 5.0
"""So near 1 or 0, and with such a margin in logits, a rate is on its boundary: no interval would inform."""


@dataclass(frozen=True)
class Survival:
    """With a 95% interval. A `group` of None means all together, and a value of None that there is none."""

    group: str | None
    estimate: float | None
    lower: float | None
    upper: float | None
    unit: str
    return_rate: float | None = field(default=None, kw_only=True)
    """The share of the releases of established animals after which they were seen again."""


@dataclass(frozen=True)
class SurvivalBy:
    """The same for some of the animals. A `group`, `state` or `status` of None means all together."""

    group: str | None
    state: str | None
    status: str | None
    """"new" for the first interval after marking, or "later"."""
    estimate: float | None
    lower: float | None
    upper: float | None
    unit: str


class Whose(NamedTuple):
    """The animals of a mean, as in `SurvivalBy`, but with groups and states by number."""

    group: int | None = None
    state: int | None = None
    status: str | None = None


@dataclass(frozen=True)
class Weighting:
    """Of one model's survival rates, by the animals that it expects alive at its estimates."""

    mean: Callable[[Floats], Floats]
    """From the parameters to survival over `length`: of all together, of each group, then of any others."""
    length: float
    among: Bools
    """The parameters that it depends on."""
    is_of_new_animals: bool
    """Whether it is that of first intervals, since the study is too short for any other."""


def told_apart(study: "Study", requests: Sequence["Request"]) -> list[Whose]:
    """The animals whose survival differs in any of these models, by group, state and time since marking."""
    from ucarepy.models.multistate.states import terminal_in

    formulas = [each for request in requests for each in (request.phi, request.tau) if each]
    formulas += [fix.condition for fix in study.request.fix if fix.rate in ("phi", "tau") and fix.condition]
    names, histories = set(study.names.used(formulas, "design")), study.histories
    by_age = bool(names & {"age", "Age"})
    by_group = "group" in names or study.names.used(formulas, "by") or (by_age and study.initial_ages)
    can_die_by_moving = len(histories.states) > 1 and terminal_in(study).any()
    groups = range(len(histories.groups) if by_group and histories.groups[1:] else 0)
    states = range(len(histories.states) if "stratum" in names or can_die_by_moving else 0)
    has_first = by_age or names & {"new", "tsm"} or any(each.transients for each in requests)
    statuses = [NEW, "later"] if has_first else [None]
    every = [Whose(*each) for each in product([None, *groups], [None, *states], statuses)]
    return [each for each in every if each != Whose()]


def by_whom(histories: Histories, whose: Sequence[Whose], rows: Sequence[Survival]) -> list[SurvivalBy]:
    """Less those that have no such survival, such as the dead."""
    return [
        SurvivalBy(
            None if group is None else histories.groups[group],
            None if state is None else histories.states[state],
            status,
            *astuple(row)[1:5],
        )
        for (group, state, status), row in zip(whose, rows, strict=True)
        if row.estimate is not None
    ]


def weighting(likelihood: Likelihood, point: Floats, others: Sequence[Whose] = ()) -> Weighting:
    # These import scipy.sparse.
    from ucarepy.models.segments.expected import FIRST, alive_in
    from ucarepy.models.segments.likelihood import OpenLikelihood

    assert isinstance(likelihood, OpenLikelihood)
    model, alive, intervals = likelihood.model, alive_in(likelihood, point), likelihood.model.intervals
    # Each group's study ends with its last encounter.
    records = likelihood.records
    ends = records.last if records.dead is None else np.maximum(records.last, records.dead + 1)
    has_later = np.zeros((records.n_groups, len(intervals) + 1), dtype=bool)
    has_later[records.group, ends] = True
    has_later = np.logical_or.accumulate(has_later[:, ::-1], axis=1)[:, ::-1]
    lengths = has_later[:, 2:] * intervals[:-1]
    counted = np.pad(lengths, [(0, 0), (0, 1)])[:, :, None]
    is_short = not (alive.known.sum(axis=2) * counted).any()
    whose = [Whose(), *map(Whose, range(records.n_groups)), *others]
    is_new = np.array([each.status == NEW or (is_short and not each.status) for each in whose])
    # Each table of sums gets a last row and column for all the groups and all the states.
    group, state = np.array([[-1 if i is None else i for i in (each.group, each.state)] for each in whose]).T

    def summed(by_cell: Floats) -> Floats:
        sums = (by_cell * counted).sum(axis=1)
        sums = np.vstack([sums, sums.sum(axis=0)])
        return np.asarray(np.column_stack([sums, sums.sum(axis=1)])[group, state])

    def mean(at: Floats) -> Floats:
        # Hidden classes that differ in survival are weighed by their shares, which are parameters too.
        now = alive_in(likelihood, at) if model.phi.varies_with("mixture") else alive
        means = divide(summed(now.established(at).sum(axis=2)), summed(now.known.sum(axis=2)), np.nan)
        if is_new.any():
            new = now.animals[:, :, FIRST]
            means[is_new] = divide(summed(now.survival(at)[:, :, FIRST] * new), summed(new), np.nan)[is_new]
        return means

    among = np.zeros(model.size, dtype=bool)
    for name in _OF_SURVIVAL if model.is_alive_in.all() else (*_OF_SURVIVAL, *_OF_MOVES):
        among[model.places.get(name, slice(0))] = True
    return Weighting(mean, alive.length, among, is_short)


def mean_survival(likelihood: Likelihood, point: Floats) -> float:
    """Of all the animals, per unit of time."""
    found = weighting(likelihood, point)
    return float(found.mean(point)[0] ** (1 / found.length))


def return_rates(histories: Histories) -> list[float | None]:
    """Of all the groups together, then of each. Survival over an interval cannot be below it."""
    records, states = records_of(histories), len(histories.states)
    is_alive_in = np.append(False, ~terminal_states(records, states) if states > 1 else True)
    alive, last = is_alive_in[records.codes], records.n_occasions - 1
    is_later = np.arange(records.n_occasions) > records.first[:, None]
    recaptures = (alive & is_later).sum(axis=1)
    releases = recaptures - (
        (recaptures > 0) & (alive[:, last] | (records.lost & alive[np.arange(len(records)), records.last]))
    )
    returned, released = (records.by_group(each) for each in ((recaptures - 1).clip(0), releases))
    rates = divide(np.append(returned.sum(), returned), np.append(released.sum(), released), np.nan)
    return [None if np.isnan(rate) else rate for rate in rates.tolist()]


def averaged(weights: Floats, values: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Over models, which are the rows. The error allows for their differences (Buckland et al. 1997)."""
    mean = weights @ values / weights.sum()
    return mean, weights @ np.sqrt(variances + (values - mean) ** 2) / weights.sum()


def logit_interval(value: float, error: float) -> tuple[float | None, float | None]:
    if not (1e-9 < value < 1 - 1e-9 and error > 0):
        return None, None
    margin = Z95 * error / (value * (1 - value))
    if margin > _WIDEST_AT_BOUNDARY and max(value, 1 - value) > _NEARLY_ONE:
        return None, None
    return float(expit(logit(value) - margin)), float(expit(logit(value) + margin))
