"""Seber's, Brownie's and Burnham's models: the chance of all that is recorded of an animal after marking.

It is summed over where the animal was at the end of each interval: here, away for good, or dead. A model
with f is Brownie's, and one with p is Burnham's.
"""

from itertools import combinations_with_replacement

from tests.plain.rates import capture_place, survival_place

HERE, AWAY, DEAD = "here", "away", "dead"


def probability(study, model, animal):
    followed = range(animal.first, animal.last if animal.lost else _intervals(study))
    steps = [_step(study, model, animal, t) for t in followed]
    total = 0.0
    # These keep their order: no animal comes back, from away or from the dead.
    for path in combinations_with_replacement([HERE, AWAY, DEAD], len(steps)):
        chance = 1.0
        for step, was, now in zip(steps, (HERE, *path), path, strict=False):
            chance *= step[was, now]
        total += chance
    return total


def _intervals(study):
    """The one after the last occasion counts if it has a length."""
    last = len(study.occasions) - 1
    return last + (study.interval(last) > 0)


def _has_survival(study, model, t):
    """Brownie's model does not say who outlives the last interval."""
    return "f" not in model.coefficients or t < _intervals(study) - 1


def _step(study, model, animal, t):
    """For each move in the interval from occasion t, its chance with that of what was recorded."""
    place, length, has_occasion = (
        survival_place(study, model, animal, t),
        study.interval(t),
        t + 1 < len(study.occasions),
    )
    survives = model.phi(place) ** length if _has_survival(study, model, t) else 0.0
    reported = model.f(place) if "f" in model.coefficients else (1 - survives) * model.r(place)
    stays = model.fidelity(place) ** length if has_occasion else 1.0
    p = 0.0
    if "p" in model.coefficients and has_occasion and animal.sampled(t + 1):
        p = model.p(capture_place(study, model, animal, t + 1) | {"mixture": "1"})

    seen, found = has_occasion and animal.seen(t + 1), animal.found_dead == t
    no_news = not seen and not found
    dies = (reported if found else 1 - survives - reported) * (not seen)
    return {
        (HERE, HERE): survives * stays * (p if seen else 1 - p) * (not found),
        (HERE, AWAY): survives * (1 - stays) * no_news,
        (AWAY, AWAY): survives * no_news,
        (HERE, DEAD): dies,
        (AWAY, DEAD): dies,
        (DEAD, DEAD): 1.0 * no_news,
    }


def sample_size(study, model):
    """The releases that an interval follows."""
    return sum(
        t < _intervals(study) and not (animal.lost and t == animal.last)
        for animal in study.animals
        for t in animal.captures
    )


def places(study, model, animal):
    """Each rate that the animal could meet, whatever became of it, as (parameter, place)."""
    for t in range(animal.first, _intervals(study)):
        start = survival_place(study, model, animal, t)
        yield "f" if "f" in model.coefficients else "r", start
        if _has_survival(study, model, t):
            yield "phi", start
        if "p" in model.coefficients and t + 1 < len(study.occasions):
            yield "fidelity", start
            for caught in [True] if t == animal.first else [True, False]:
                yield "p", capture_place(study, model, animal, t + 1) | {"mixture": "1", "caught": caught}
