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


def draw_study(rng, occasions, dated, states, by, features, no_move, is_closed):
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
        lost = _live(rng, history, sampled, occasions, states, features, no_move, is_closed)
        traits = {name: rng.choice(values) for name, values in TRAITS.items()}
        if "missing covariate" in features and rng.random() < 0.05:
            traits["size"] = None
        group = "/".join(traits[column] for column in by) or "1"
        animal = Animal(tuple(history), None, lost, group, tuple(traits.items()), rng.choice(masses))
        if animal.captures:
            animals.append(replace(animal, marked=occasions[animal.first]))
    return Study(tuple(occasions), tuple(animals), dated)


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


def table_of(study, by_year, columns):
    """The study as CSV: a wide table under years, or else whole histories under `ch`."""
    rows = []
    for animal in study.animals:
        row = (
            dict(zip(study.labels, animal.history, strict=True))
            if by_year
            else {"ch": "".join(animal.history)}
        )
        row |= {name: "NA" if value is None else value for name, value in animal.traits if name in columns}
        if "mass" in columns:
            row |= {f"mass{t + 1}": value for t, value in enumerate(animal.mass)}
        if "dead" in columns:
            row["dead"] = "yes" if animal.lost else "no"
        rows.append(row)
    return "".join(",".join(map(str, cells)) + "\n" for cells in [rows[0], *(row.values() for row in rows)])
