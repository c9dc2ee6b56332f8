"""Multistate studies of random design, from a generator that shares no code with `simulate`."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

import ucarepy
from tests.validation.designs import CAUSES, Study

STATE_CAUSES = (*CAUSES, "memory")


@dataclass
class _Chicks:
    """They are in one further state, the last, and are never caught in it."""

    share: float
    first_survival: float
    """Per unit of time."""
    recruiting_age: int
    """In intervals: the earliest at which one can be caught again."""
    recruitment: float


@dataclass
class _States:
    moves: np.ndarray
    marked_in: np.ndarray
    offsets: np.ndarray
    """What each state adds to logit φ, and to logit p."""
    chicks: _Chicks | None


def random_state_study(number, series):
    """300 to 4,000 animals, 2 to 4 states, 5 to 12 occasions, and 0 to 2 causes.

    A third have 2 groups, and then a cause is in the first alone a third of the time. A quarter have unequal
    intervals. One in six has one-way moves and no memory, and its `other` is "stages". Another one in six has
    "chicks". They count as age in capture, whose size is their recruiting age unless one was drawn too.
    """
    rng = np.random.default_rng([series, number])
    occasions, groups = rng.integers(5, 13), rng.choice([1, 1, 2])
    animals = int(300 * (4000 / 300) ** rng.random())
    intervals = (
        rng.choice([0.5, 1, 1, 1.5, 2], occasions - 1) if rng.random() < 1 / 4 else np.ones(occasions - 1)
    )
    other = ("stages", "chicks", None, None, None, None)[rng.integers(6)]
    states = _random_states(rng, other)
    phi, p, noise = logit(rng.uniform(0.55, 0.92)), logit(rng.uniform(0.3, 0.8)), rng.choice([0, 0.5, 1, 1])
    shared_time = rng.uniform(-1, 1, (2, occasions - 1)) if rng.random() < 1 / 2 else None
    draws = {
        "heterogeneity": rng.uniform(0.5, 1.5),
        "trap_response": rng.choice([-1, 1]) * rng.uniform(0.4, 1.5),
        "transience": rng.uniform(0.15, 0.6),
        "age_capture": rng.choice([-1, 1]) * rng.uniform(0.7, 2.5),
        "age_survival": -rng.uniform(0.15, 0.6),
        "memory": rng.uniform(0.7, 2),
    }
    spans = {"age_capture": rng.integers(1, min(5, occasions - 1)), "age_survival": rng.integers(3, 9)}
    sizes = {cause: [0.0] * groups for cause in STATE_CAUSES}
    for cause in rng.choice(CAUSES if other == "stages" else STATE_CAUSES, rng.integers(0, 3), replace=False):
        reach = 1 if rng.random() < 1 / 3 else groups
        sizes[cause][:reach] = [draws[cause]] * reach
    parts = []
    for g in range(groups):
        by_time = rng.uniform(-1, 1, (2, occasions - 1)) if shared_time is None else shared_time
        rates = np.array([[phi], [p]]) + rng.uniform(-0.3, 0.3, (2, 1)) + noise * by_time * [[0.4], [0.5]]
        own = {cause: each[g] for cause, each in sizes.items()}
        parts.append(_group(rng, animals // groups, rates, intervals, own, spans, states))
    if states.chicks:
        sizes["age_capture"] = [size or float(states.chicks.recruiting_age) for size in sizes["age_capture"]]
    codes, survived, exposed = zip(*parts, strict=True)
    histories = ucarepy.read(
        np.vstack(codes), group=[g for g, each in enumerate(codes, 1) for _ in each], intervals=intervals
    )
    survival = [
        sum(survived) / sum(exposed),
        *(a / b if b else np.nan for a, b in zip(survived, exposed, strict=True)),
    ]
    return Study(histories, animals, sizes, survival, other)


def _random_states(rng, other):
    count = rng.integers(2, 5)
    moves = np.eye(count)
    for state in range(count):
        ends = [end for end in range(count) if end > state or (end < state and other != "stages")]
        if ends:
            moves[state, state] = rng.uniform(0.5, 0.9)
            moves[state, ends] = (1 - moves[state, state]) * rng.dirichlet([2] * len(ends))
    chicks = None
    if other == "chicks":
        chicks = _Chicks(rng.uniform(0.3, 1), rng.uniform(0.3, 0.5), rng.integers(2, 4), rng.uniform(0.4, 1))
    return _States(moves, rng.dirichlet([5] * count), rng.uniform(-0.5, 0.5, (2, count)), chicks)


def _group(rng, n, rates, intervals, size, spans, states):
    """The histories, and the sums behind the mean survival of the animals alive, as if established."""
    first, chick, chicks = np.arange(n) % len(intervals), len(states.moves), states.chicks
    catchability = size["heterogeneity"] * rng.normal(size=n)
    state, before = rng.choice(chick, n, p=states.marked_in), np.full(n, -1)
    if chicks:
        state[rng.random(n) < chicks.share] = chick
    phi_offset, p_offset = np.append(states.offsets[0], 0), np.append(states.offsets[1], -np.inf)
    codes = np.zeros((n, len(intervals) + 1), dtype=int)
    codes[np.arange(n), first] = state + 1
    alive, survived, exposed = rng.random(n) >= size["transience"], 0.0, 0.0
    for t, length in enumerate(intervals):
        age = t - first
        ageing = size["age_survival"] * (age.clip(1, spans["age_survival"]) - 1)
        phi = expit(rates[0, t] + phi_offset[state] + ageing)
        if chicks:
            phi[(state == chick) & (age == 0)] = chicks.first_survival
        if t < len(intervals) - 1:
            counted = ((alive & (age > 0)) | (age == 0)) & (state != chick)
            survived, exposed = survived + length * phi[counted].sum(), exposed + length * counted.sum()
        alive &= (age < 0) | (rng.random(n) < phi**length)
        reached = _moved(rng, states, state, before, age, size["memory"])
        before, state = np.where(age >= 0, state, before), np.where(age >= 0, reached, state)
        youth = 1 - age.clip(0, spans["age_capture"]) / spans["age_capture"]
        own = catchability + size["trap_response"] * (codes[:, t] > 0) - size["age_capture"] * youth
        caught = (age >= 0) & alive & (rng.random(n) < expit(rates[1, t] + p_offset[state] + own))
        codes[caught, t + 1] = state[caught] + 1
    return codes, survived, exposed


def _moved(rng, states, state, before, age, memory):
    """Each animal's next state. Memory multiplies the odds of going back to the state just left."""
    chick = len(states.moves)
    odds = np.zeros((len(state), chick + 1))
    odds[:, :chick] = np.vstack([states.moves, states.marked_in])[state]
    if chicks := states.chicks:
        recruitment = chicks.recruitment * (age[state == chick] + 1 >= chicks.recruiting_age)
        odds[state == chick] *= recruitment[:, None]
        odds[state == chick, chick] = 1 - recruitment
    has_moved = (before >= 0) & (before != state)
    odds[has_moved, before[has_moved]] *= np.exp(memory)
    limits = odds.cumsum(axis=1)
    return (rng.random((len(state), 1)) * limits[:, -1:] >= limits).sum(axis=1)
