"""Arnason-Schwarz and JMV: the chance of an animal's history after its first capture.

It is summed over every sequence of states, and of death, that agrees with where the animal was seen. In each
interval the animal survives with φ of the state it leaves, moves with ψ, and is caught with p of the state it
reaches.
"""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from tests.plain import cjs
from tests.plain.rates import capture_place, survival_place

DEAD = "dead"
RELEASES_TO_BE_TERMINAL = 10


def probability(study, model, animal):
    if not animal.releases:
        return 1.0

    first_state = animal.history[animal.first]
    at_first = survival_place(study, model, animal, animal.first) | {"stratum": first_state}
    effects, shares = model.effects(at_first)

    @cache
    def step(t, before, here, there):
        """From `here` on occasion t − 1 to `there` on t, and caught or not as the history says."""
        if here == DEAD:
            return 1.0 if there == DEAD else 0.0
        start = survival_place(study, model, animal, t - 1) | {"stratum": here}
        survives = model.phi(start) ** study.interval(t - 1)
        if there == DEAD:
            return 1 - survives
        if here in model.terminal:
            return 0.0
        moves = model.psi(start | {"before": before, "tostratum": there})
        end = capture_place(study, model, animal, t) | {"stratum": there, "fromstratum": here, "mixture": "1"}
        p = model.p(end, effects) if animal.sampled(t) else 0.0
        return survives * moves * (p if animal.seen(t) else 1 - p)

    later = range(animal.first + 1, animal.end + 1)
    resident = 0.0
    for path in product(*([animal.history[t]] if animal.seen(t) else [*model.states, DEAD] for t in later)):
        chance, before, here = 1.0, None, first_state
        for t, there in zip(later, path, strict=True):
            chance = chance * step(t, before, here, there)
            before, here = here, there
        resident += float(np.sum(chance * shares))

    return cjs.with_transients(resident, model.tau(at_first) if study.is_new(animal) else 0.0, animal)


def terminal_states(study):
    """Those in which enough animals were released, and from which none was seen again."""
    terminal = set()
    for state in study.states:
        seen_again = [
            t < animal.last for animal in study.animals for t in animal.releases if animal.history[t] == state
        ]
        if len(seen_again) >= RELEASES_TO_BE_TERMINAL and not any(seen_again):
            terminal.add(state)
    return terminal


def with_terminal(study, terminal):
    """Animals first caught in a terminal state are left out, and a loss there is ignored."""
    animals = [
        replace(animal, lost=animal.lost and animal.history[animal.last] not in terminal)
        for animal in study.animals
        if animal.history[animal.first] not in terminal
    ]
    return replace(study, animals=tuple(animals))


def sample_size(study, model):
    """An animal caught in a terminal state is not released."""
    return sum(animal.history[t] not in model.terminal for animal in study.animals for t in animal.releases)


def places(study, model, animal):
    """Each rate that the animal could meet, whatever became of it, as (parameter, place)."""
    for parameter, place in cjs.places(study, model, animal):
        for here in model.states:
            if here in model.terminal and parameter != "phi":
                continue
            if parameter in ("tau", "sigma"):
                yield parameter, place | {"stratum": here}
            elif parameter == "phi":
                yield "phi", place | {"stratum": here}
                if here in model.terminal:
                    continue
                earlier = [None] if place["occasion"] == animal.first + 1 else model.states
                for before, there in product(earlier, model.states):
                    yield "psi", place | {"before": before, "stratum": here, "tostratum": there}
            elif parameter == "p":
                for there in model.states:
                    yield "p", place | {"fromstratum": here, "stratum": there}
