"""The transforms of docs/transforms.md, one animal at a time. Occasions are named by their labels.

None but `reverse` forgets when an animal was marked.
"""

from dataclasses import replace
from itertools import groupby
from statistics import mean

from tests.plain.study import MISSED, NOT_SAMPLED, Occasion


def with_animals(study, animals, **changes):
    """Animals left with no capture are dropped."""
    return replace(study, animals=tuple(animal for animal in animals if animal.captures), **changes)


def erased(animal, occasions):
    """The animal without its captures on these occasions. If its loss goes too, it counts as released."""
    gone = [occasion for occasion in animal.captures if occasion in occasions]
    history = tuple(MISSED if occasion in gone else code for occasion, code in enumerate(animal.history))
    return replace(animal, history=history, lost=animal.lost and animal.last not in gone)


def select_groups(study, groups):
    return with_animals(study, [animal for animal in study.animals if animal.group in groups])


def pool_groups(study):
    return with_animals(study, [replace(animal, group="pooled") for animal in study.animals])


def recode_states(study, new_codes):
    def recoded(animal):
        animal = erased(animal, [t for t in animal.captures if new_codes.get(animal.history[t]) == MISSED])
        return replace(animal, history=tuple(new_codes.get(code, code) for code in animal.history))

    return with_animals(study, map(recoded, study.animals))


def collapse_states(study):
    return recode_states(study, dict.fromkeys(study.states, "1"))


def select_occasions(study, labels):
    kept = [t for t, label in enumerate(study.labels) if label in labels]
    dropped = [t for t, label in enumerate(study.labels) if label not in labels]

    def picked(values):
        return tuple(value for t, value in enumerate(values) if t in kept)

    def death_of(animal):
        """It goes with the last occasion kept before it, unless the search is over by then."""
        if animal.found_dead is None or animal.found_dead > kept[-1]:
            return None
        return sum(t <= animal.found_dead for t in kept) - 1

    if study.watched_until is not None:
        study = replace(study, watched_until=study.end_of(kept[-1]))
    animals = [replace(erased(animal, dropped), found_dead=death_of(animal)) for animal in study.animals]
    animals = [replace(each, history=picked(each.history), mass=picked(each.mass)) for each in animals]
    left_out = (*study.left_out, *(study.occasions[t] for t in dropped))
    return with_animals(study, animals, occasions=picked(study.occasions), left_out=left_out)


def drop_occasions(study, labels):
    return select_occasions(study, [label for label in study.labels if label not in labels])


def drop_empty_occasions(study):
    used = {occasion for animal in study.animals for occasion in animal.captures}
    used |= {animal.found_dead for animal in study.animals} - {None}
    return select_occasions(study, [study.labels[occasion] for occasion in used])


def gather_occasions(study, runs):
    for run in runs:
        study = _gather(study, study.labels.index(run[0]), study.labels.index(run[-1]) + 1)
    return study


def _gather(study, start, stop):
    run = study.occasions[start:stop]
    opens, closes = run[0].time, run[-1].time
    # A dated run is at the mean of its times. A numbered one takes no time, so what follows comes sooner.
    time, saved = (mean(each.time for each in run), 0) if study.dated else (opens, closes - opens)
    gathered = Occasion(f"{run[0].label}-{run[-1].label}", time)

    def moved(occasion):
        if occasion.time < opens:
            return occasion
        if occasion.time > closes:
            return replace(occasion, time=occasion.time - saved)
        # The run may take in only a part of a primary period. The rest of that stays where it is.
        if occasion in study.occasions:
            return gathered if occasion in run else occasion
        # One that was left out goes with the first occasion kept of its period.
        return occasion if any(each.time == occasion.time for each in study.occasions[:start]) else gathered

    def joined(animal):
        states = [animal.history[t] for t in range(start, stop) if animal.seen(t)]
        unseen = MISSED if any(animal.sampled(t) for t in range(start, stop)) else NOT_SAMPLED
        history = (*animal.history[:start], states[0] if states else unseen, *animal.history[stop:])
        death = animal.found_dead
        if death is not None and death > start:
            death = max(start, death - (len(run) - 1))
        return replace(animal, history=history, marked=moved(animal.marked), mass=(), found_dead=death)

    occasions = (*study.occasions[:start], gathered, *map(moved, study.occasions[stop:]))
    if study.watched_until is not None:
        study = replace(study, watched_until=study.watched_until - saved)
    return with_animals(
        study, map(joined, study.animals), occasions=occasions, left_out=tuple(map(moved, study.left_out))
    )


def between_primary_periods(study):
    """A robust design's occasions at one time become one."""
    periods = [[each.label for each in run] for _, run in groupby(study.occasions, lambda each: each.time)]
    return gather_occasions(study, [labels for labels in periods if len(labels) > 1])


def reverse(study):
    """Time runs backwards, nobody is lost, and an animal is marked at what was its last capture."""
    backwards = [replace(occasion, time=-occasion.time) for occasion in study.occasions]
    animals = [
        replace(
            each, history=each.history[::-1], mass=each.mass[::-1], lost=False, marked=backwards[each.last]
        )
        for each in study.animals
    ]
    return with_animals(study, animals, occasions=tuple(backwards[::-1]), left_out=())


def suppress_first(study):
    return with_animals(study, [erased(animal, [animal.first]) for animal in study.animals])


def split_captures(study):
    """Each release is an animal of its own, which is lost at its next capture."""
    pieces = []
    for animal in study.animals:
        for release in animal.releases:
            kept = [capture for capture in animal.captures if capture >= release][:2]
            piece = erased(animal, [capture for capture in animal.captures if capture not in kept])
            pieces.append(replace(piece, lost=len(kept) == 2))
    return with_animals(study, pieces)
