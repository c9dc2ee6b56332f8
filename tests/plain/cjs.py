"""Cormack-Jolly-Seber: the chance of an animal's history after its first capture.

It is summed over all that is hidden: transient or resident, the class, the animal's own effect on capture,
and on which occasions it was alive.
"""

from itertools import product

import numpy as np

from tests.plain.rates import capture_place, survival_place

ALIVE, DEAD = True, False


def probability(study, model, animal):
    if not animal.releases:
        return 1.0
    at_first = survival_place(study, model, animal, animal.first)
    effects, weights = model.effects(at_first)
    resident = sum(
        share * np.sum(weights * _as_resident(study, model, animal, {"mixture": mixture}, effects))
        for mixture, share in model.classes().items()
    )
    return with_transients(resident, model.tau(at_first) if study.is_new(animal) else 0.0, animal)


def with_transients(resident, tau, animal):
    """A transient is never seen again."""
    transient = 1.0 if animal.first == animal.last else 0.0
    return tau * transient + (1 - tau) * resident


def _as_resident(study, model, animal, hidden, effects):
    """One chance for each of the `effects`."""
    later = range(animal.first + 1, animal.end + 1)
    survives, as_recorded = {}, {}
    for t in later:
        survives[t] = model.phi(survival_place(study, model, animal, t - 1) | hidden) ** study.interval(t - 1)
        p = model.p(capture_place(study, model, animal, t) | hidden, effects) if animal.sampled(t) else 0.0
        as_recorded[t] = p if animal.seen(t) else 1 - p

    total = 0.0
    for path in product(*([ALIVE] if animal.seen(t) else [ALIVE, DEAD] for t in later)):
        chance = 1.0
        for t, was, now in zip(later, (ALIVE, *path), path, strict=False):
            if was == DEAD:
                chance *= now == DEAD
            elif now == DEAD:
                chance *= 1 - survives[t]
            else:
                chance *= survives[t] * as_recorded[t]
        total += chance
    return total


def sample_size(study, model):
    return sum(len(animal.releases) for animal in study.animals)


def places(study, model, animal):
    """Each rate that the animal could meet, whatever became of it, as (parameter, place)."""
    for t in range(animal.first, len(study.occasions) - 1):
        start, end = survival_place(study, model, animal, t), capture_place(study, model, animal, t + 1)
        if t == animal.first:
            yield "sigma", start
            if study.is_new(animal):
                yield "tau", start
        for mixture, caught in product(model.classes(), [True] if t == animal.first else [True, False]):
            yield "phi", start | {"mixture": mixture, "caught": caught}
            yield "p", end | {"mixture": mixture, "caught": caught}
