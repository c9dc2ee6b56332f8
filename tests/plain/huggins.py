"""Huggins' closed population: the chance of an animal's whole history, given that it was caught at all.

The chance of the history and that of being caught are each summed over the classes and over the animal's own
effect on capture. One is then divided by the other.
"""

from itertools import product

import numpy as np

from tests.plain.rates import place_of


def probability(study, model, animal):
    caught = [animal.seen(t) for t in range(animal.end + 1)]  # A lost animal counts until its removal.
    return _chance_of(caught, study, model, animal) / ever_caught(study, model, animal)


def ever_caught(study, model, animal):
    """p*: the first capture is on the first occasion, or on the second, and so on."""
    return sum(_chance_of([False] * t + [True], study, model, animal) for t in range(len(study.occasions)))


def abundance(study, model, animal):
    """The number of animals that this one stands for."""
    return 1 / ever_caught(study, model, animal)


def _chance_of(caught, study, model, animal):
    """The chance that the animal's history begins with these captures and misses."""
    effects, weights = model.effects({})
    total = 0.0
    for mixture, share in model.classes().items():
        chance = 1.0
        for t, is_caught in enumerate(caught):
            p = (
                model.p(_place(study, animal, t, mixture, any(caught[:t])), effects)
                if animal.sampled(t)
                else 0.0
            )
            chance *= p if is_caught else 1 - p
        total += share * np.sum(weights * chance)
    return total


def _place(study, animal, t, mixture, marked):
    elapsed = t if 0 in study.intervals else study.occasions[t].time - study.occasions[0].time
    hidden = {"mixture": mixture, "c": marked, "new": not marked, "caught": False}
    return place_of(study, animal, t) | {"Time": elapsed} | hidden


def sample_size(study, model):
    return len(study.animals) * len(study.occasions)


def places(study, model, animal):
    """Each rate that the animal could meet, whatever became of it, as (parameter, place)."""
    yield "sigma", {}
    for t, mixture, marked in product(range(len(study.occasions)), model.classes(), [False, True]):
        if t > 0 or not marked:
            yield "p", _place(study, animal, t, mixture, marked)
