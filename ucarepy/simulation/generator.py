"""Draw capture histories from a design."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Bools, Floats, Ints, divide
from ucarepy.data.histories import Histories, assemble
from ucarepy.data.labels import Labels, numbered
from ucarepy.data.origin import Origin
from ucarepy.data.records import Records, stack
from ucarepy.data.timing import GIVEN, Timing
from ucarepy.errors import InputError
from ucarepy.simulation.design import (
    Design,
    arrivals,
    catches_unmarked,
    data_type,
    has_first_p,
    interval_count,
    is_robust,
    live_and_catchable,
    unused_warnings,
    visits_in,
)
from ucarepy.simulation.states import States

_ANIMALS_AT_ONCE = 1 << 18
_SUREST_BY_TIME, _SUREST_BY_STATE = 1e-15, 1e-9
"""How near to 0 or 1 a rate is taken. An occasion without captures must outweigh a state with a p of 1."""


@dataclass(frozen=True)
class _Noise:
    """What each occasion adds for every animal of a group."""

    p: Floats
    logit_phi: Floats
    logit_p: Floats

    @classmethod
    def draw(cls, design: Design, rng: np.random.Generator) -> "_Noise":
        size = interval_count(design) + 1

        def uniform(low: float, high: float) -> Floats:
            return rng.uniform(low, high, size) if low or high else np.zeros(size)

        (low, high), (in_phi, in_p) = design.p_noise or (0, 0), design.logit_noise or (0, 0)
        return cls(uniform(low, high), uniform(-in_phi, in_phi), uniform(-in_p, in_p))


def check_match(designs: Sequence[Design]) -> None:
    """Refuse designs that cannot be the groups of one study."""
    if (
        len({(design.occasions, design.closed, len(design.moves), *visits_in(design)) for design in designs})
        != 1
    ):
        raise InputError(
            "the groups' designs do not match",
            "Give each the same occasions, visits and states, all open or all closed.",
        )
    if len(set(map(data_type, designs))) != 1:
        raise InputError(
            "the groups' designs give different kinds of data",
            "Give recovery to all or none, and with it a p of 0 to all or none.",
        )


def generate(designs: Sequence[Design], rng: np.random.Generator) -> Histories:
    """One group per design."""
    return generate_with_survival(designs, rng)[0]


def generate_with_survival(
    designs: Sequence[Design], rng: np.random.Generator
) -> tuple[Histories, float | None]:
    """Also the mean φ of the marked animals alive, in all but the last interval, the new as if established.

    A move to a state with a φ of 0 counts as death, and animals in states with a p of 0 are left out. With
    recoveries, those that have left the study area count for as long as they live.
    """
    check_match(designs)
    parts, survival = [], np.zeros(2)
    for group, design in enumerate(designs):
        noise = _Noise.draw(design, rng)
        arrived_by = np.cumsum([math.ceil(size / (1 + design.pairs)) for size in arrivals(design)])
        for start in range(0, arrived_by[-1], _ANIMALS_AT_ONCE):
            first = np.searchsorted(
                arrived_by, np.arange(start, min(start + _ANIMALS_AT_ONCE, arrived_by[-1])), "right"
            )
            records, sums = _animals(design, first, noise, group, rng)
            parts.append(replace(records, counts=records.counts * (1 + design.pairs)).merged())
            survival += sums * (1 + design.pairs)
    origin = Origin("simulated histories", "simulation", warnings=unused_warnings(designs))
    times = np.repeat(np.arange(1.0, designs[0].occasions + 1), visits_in(designs[0])).tolist()
    labels = Labels(
        numbered(len(times)),
        numbered(len(designs[0].moves) or 1),
        numbered(len(designs)),
        known_timing=Timing(tuple(times), GIVEN) if is_robust(designs[0]) else None,
        data_type=data_type(designs[0]),
    )
    histories = assemble(stack(parts, len(designs)), labels, origin)
    return histories, float(survival[0] / survival[1]) if survival[1] else None


def _with_centre(rates: Floats, surest: float) -> tuple[Floats, float]:
    """Their logits, and the mean. A rate of 0 or 1 holds for every animal, and must not move the others."""
    logits, inside = logit(np.clip(rates, surest, 1 - surest)), (rates > 0) & (rates < 1)
    return logits, logits[inside].mean() if inside.any() else logits.mean()


def _logits(
    own: Floats | None, by_time: float | Sequence[float], by_state: Sequence[float], steps: int, states: int
) -> tuple[Floats, Floats, Floats]:
    """The animals', the occasions' and the states' part of a rate.

    Its level is the animal's own, or else that of the states, or else that of the occasions.
    """
    times, time_centre = _with_centre(np.broadcast_to(by_time, steps), _SUREST_BY_TIME)
    level, shifts = time_centre, np.zeros(states)
    if by_state:
        logits, level = _with_centre(np.array(by_state), _SUREST_BY_STATE)
        shifts = logits - level
    animals = np.array([level]) if own is None else np.where(np.isnan(own), level, logit(own))
    return animals, times - time_centre, shifts


def _by_age(rates: Sequence[float], age: Ints) -> Floats | float:
    """The logit for each animal, of which those not yet marked make no use."""
    return logit(np.clip(rates, 1e-15, 1 - 1e-15))[age.clip(0, len(rates) - 1)] if rates else 0.0


def _recovery(design: Design, interval: int, first: Ints) -> Floats:
    """Each animal's r."""
    usual = np.broadcast_to(design.recovery or 0.0, design.occasions)[interval]
    return np.where(
        first == interval, usual if design.recovery_first is None else design.recovery_first, usual
    )


def _visits(
    count: int, first: Floats, again: Floats, is_marked_now: Bools, in_reach: Bools, rng: np.random.Generator
) -> Bools:
    """The captures on each visit of one period, from the chances of a first capture in it and of another."""
    visits, so_far = np.zeros((count, len(in_reach)), dtype=bool), np.zeros(len(in_reach), dtype=bool)
    for caught, left in zip(visits, range(count, 0, -1), strict=True):
        # An animal that is marked now has to be caught on one of the visits left.
        given_one = divide(first, 1 - (1 - first.clip(0, 1)) ** left, 1.0) if left > 1 else 1.0
        chance = np.where(so_far, again, np.where(is_marked_now, given_one, first))
        caught[:] = (in_reach | is_marked_now) & (rng.random(len(chance)) < chance)
        so_far |= caught
    return visits


def _animals(
    design: Design, first: Ints, noise: _Noise, group: int, rng: np.random.Generator
) -> tuple[Records, Floats]:
    """Their histories; and the sum of φ over the established animals, with the number of its terms.

    `first` is the occasion on which each arrives. It is marked then, unless that is left to chance.
    """
    n, size, by_chance = len(first), design.occasions, catches_unmarked(design)
    intervals, has_deaths = interval_count(design), design.recovery is not None
    has_recaptures = data_type(design) != "recoveries"
    own_p = rng.beta(design.beta[0], design.beta[1], n) if design.beta else None
    own_phi = None
    if design.classes:
        shares, p, phi = np.array([[*kind, np.nan][:3] for kind in design.classes]).T
        kind = rng.choice(len(shares), n, p=shares / shares.sum())
        own_p, own_phi = p[kind], phi[kind]
    # Rates by age stand in for the animals' own, and are added below.
    own_phi = np.array([0.5]) if design.phi_by_age else own_phi
    own_p = np.array([0.5]) if design.p_by_age else own_p
    live, catchable = live_and_catchable(design)
    phi_animal, phi_time, phi_state = _logits(own_phi, design.phi, design.phi_by_state, intervals, len(live))
    p_animal, p_time, p_state = _logits(
        own_p, design.p, design.p_by_state, size - 1 + has_first_p(design), len(live)
    )
    p_animal = p_animal + design.sigma * rng.standard_normal(n)
    if design.frailty:
        phi_animal = phi_animal + design.frailty * rng.standard_normal(n)
    resident = rng.random(n) >= design.transients
    states = States(design, n, rng)

    columns = []
    present, caught, marked, marked_earlier, lost, away = np.zeros((6, n), dtype=bool)
    survival, dead = np.zeros(2), np.full(n, -1)
    for t in range(intervals + 1):
        if t and not design.closed:
            age, is_new = t - 1 - first, marked & ~marked_earlier
            logit_phi = phi_animal + phi_time[t - 1] + _by_age(design.phi_by_age, age)
            phi = expit(logit_phi + phi_state[states.now] + noise.logit_phi[t]) * live[states.now]
            moves = states.chances()
            grown = (
                logit_phi + _by_age(design.phi_by_age, np.maximum(age, 1)) - _by_age(design.phi_by_age, age)
            )
            lives_on = expit(grown + phi_state[states.now] + noise.logit_phi[t]) * (moves @ live)
            counted = (is_new | (present & marked)) & (t < intervals) & (live & catchable)[states.now]
            survival += lives_on[counted].sum(), counted.sum()
            survives = rng.random(n) < phi
            if has_deaths:
                dead[present & ~survives & (rng.random(n) < _recovery(design, t - 1, first))] = t - 1
                resident &= (first >= t) | (rng.random(n) < design.fidelity)
            present &= survives
            states.move(moves, first < t)
        if t == size:
            break
        if design.absence:
            away = (first < t) & (rng.random(n) < np.array(design.absence)[away.astype(int)])
        present |= first == t
        logit_p = p_animal + p_time[t - 1 + has_first_p(design)] + _by_age(design.p_by_age, t - 1 - first)
        logit_p = logit_p + p_state[states.now] + noise.logit_p[t] + design.trap * caught
        in_reach = present & ~away & (resident | (first == t)) & has_recaptures & catchable[states.now]
        p, c = (expit(logit_p + shift) + noise.p[t] for shift in (0, design.response))
        visits = _visits(visits_in(design)[t], p, c, (first == t) & (not by_chance), in_reach, rng)
        caught = visits.max(axis=0)
        lost |= caught & marked & (rng.random(n) < design.losses)
        visits &= ~lost | (visits.cumsum(axis=0) == 1)  # It is removed at its first capture in the period.
        present &= (
            resident | has_deaths
        ) & ~lost  # Where deaths are reported, those that leave are followed.
        marked_earlier, marked = marked, marked | caught
        columns.append((visits * (states.now + 1)).astype(np.uint8))
    records = Records(
        np.vstack(columns).T.copy(), np.ones(n, dtype=np.int64), lost, np.full(n, group), group + 1
    )
    return replace(records, dead=dead if has_deaths else None), survival
