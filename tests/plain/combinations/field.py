"""Random field studies, and the files that hold them. The animals only have to give fits worth checking."""

from dataclasses import replace
from itertools import accumulate

from tests.plain.rates import expit
from tests.plain.study import MISSED, NOT_SAMPLED, Animal, Occasion, Study

DEATH = "D"
TRAITS = {
    "sex": ["f", "m"],
    "site": ["x", "y"],
    "kind": ["u", "v", "w"],
    "size": [0.25 * step for step in range(1, 13)],
}


def draw_occasions(rng, count, timing):
    if timing == "years":
        years = accumulate(rng.choices([1, 1, 2], k=count - 1), initial=2001)
        return [Occasion(str(year), year, rng.randrange(-20, 20) / 10) for year in years]
    lengths = [1] * (count - 1) if timing == "numbered" else rng.choices([0.5, 1, 1.5, 2], k=count - 1)
    if timing == "robust design":
        for interval in rng.sample(range(count - 1), 2):
            lengths[interval] = 0
    if timing == "one primary period":
        lengths = [0] * (count - 1)
    times = accumulate(lengths, initial=1)
    return [Occasion(str(t + 1), time, rng.randrange(-20, 20) / 10) for t, time in enumerate(times)]


def draw_study(rng, occasions, dated, states, by, features, no_move, is_closed, watched_until=None):
    study = Study(tuple(occasions), (), dated, watched_until=watched_until)
    count = len(occasions)
    skipped = rng.randrange(1, count - 1) if features & {"shared dots", "empty occasion"} else None
    masses = [tuple(rng.randrange(5, 30) / 10 for _ in occasions) for _ in range(6)]
    animals = []
    for _ in range(rng.randrange(120, 200)):
        dots = {t for t in range(count) if "dots by animal" in features and rng.random() < 0.08}
        history = [NOT_SAMPLED if t in dots else MISSED for t in range(count)]
        if "shared dots" in features:
            history[skipped] = NOT_SAMPLED
        sampled = [t for t in range(count) if t not in dots and t != skipped]
        if watched_until is None:
            lost, death = _live(rng, history, sampled, occasions, states, features, no_move, is_closed), None
        else:
            lost, death = _live_and_die(rng, history, sampled, study, features)
        traits = {name: rng.choice(values) for name, values in TRAITS.items()}
        if "missing covariate" in features and rng.random() < 0.05:
            traits["size"] = None
        group = "/".join(traits[column] for column in by) or "1"
        animal = Animal(tuple(history), None, lost, group, tuple(traits.items()), rng.choice(masses), death)
        if animal.captures:
            animals.append(replace(animal, marked=occasions[animal.first]))
    return replace(study, animals=tuple(animals))


def _live(rng, history, sampled, occasions, states, features, no_move, is_closed):
    """Write one animal's captures into its history, and say whether it was lost."""
    p = expit(rng.choice([-0.5, 1.3]) + rng.gauss(0, 0.3))
    arrives = 0 if is_closed else rng.choice([0, *range(len(occasions) - 1)])
    transient = not is_closed and rng.random() < 0.15
    dies_visibly = "terminal state" in features
    state = DEATH if dies_visibly and rng.random() < 0.04 else rng.choice(states)
    for t in range(arrives, len(occasions)):
        if t > arrives and not is_closed:
            length = occasions[t].time - occasions[t - 1].time
            if state == DEATH or transient or rng.random() > 0.85**length:
                break
            if length and dies_visibly and rng.random() < 0.25:
                state = DEATH
            elif length and rng.random() < 0.6:
                state = rng.choice([there for there in states if (state, there) not in no_move])
        if t in sampled and (rng.random() < p or (t == arrives and not is_closed)):
            history[t] = state
            if "losses" in features and rng.random() < (0.3 if state == DEATH else 0.07):
                return True
    return False


def _live_and_die(rng, history, sampled, study, features):
    """Likewise where deaths are reported. Also the interval in which it was found dead, if any."""
    first, is_here = rng.choice(sampled[:1] + sampled), True
    p = rng.choice([0.45, 0.75]) if "Burnham" in features else 0
    for t in range(first, len(history)):
        if t == first or (is_here and t in sampled and rng.random() < p):
            history[t] = "1"
            if "losses" in features and rng.random() < 0.07:
                return True, None
        if rng.random() > 0.7 ** study.interval(t):
            return False, t if rng.random() < 0.5 else None
        is_here = is_here and rng.random() < 0.85 ** study.interval(t)
    return False, None


def _spelled(study, animal):
    """With dead recoveries, as live-dead pairs."""
    if study.watched_until is None:
        return "".join(animal.history)
    return "".join(f"{code}{int(t == animal.found_dead)}" for t, code in enumerate(animal.history))


def table_of(study, by_year, columns):
    """The study as CSV: a wide table under years, or else whole histories under `ch`."""
    rows = []
    for animal in study.animals:
        row = (
            dict(zip(study.labels, animal.history, strict=True))
            if by_year
            else {"ch": _spelled(study, animal)}
        )
        row |= {name: "NA" if value is None else value for name, value in animal.traits if name in columns}
        if "mass" in columns:
            row |= {f"mass{t + 1}": value for t, value in enumerate(animal.mass)}
        if "dead" in columns:
            row["dead"] = "yes" if animal.lost else "no"
        rows.append(row)
    return "".join(",".join(map(str, cells)) + "\n" for cells in [rows[0], *(row.values() for row in rows)])
