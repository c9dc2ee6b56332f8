"""Studies of random design with a known survival, from a generator that shares no code with `simulate`."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

import ucarepy

CAUSES = ("heterogeneity", "trap_response", "transience", "age_capture", "age_survival")
OTHERS = ("absences", "frailty", "pairs")


@dataclass
class Study:
    histories: object
    animals: int
    sizes: dict
    """Of each cause, in each group."""
    survival: list
    """Of all the groups, then of each."""
    other: str | None

    @property
    def causes(self):
        return {cause for cause, sizes in self.sizes.items() if any(sizes)}


def random_study(number, series, other=None):
    """150 to 5,000 animals, 5 to 20 occasions, and 0 to 2 causes; or none of those, and one of `OTHERS`.

    Half have 2 to 4 groups, and then a cause is in the first alone a third of the time. A third have unequal
    intervals, and a third very uneven cohorts. φ and p vary with time, by a random amount, and by group.
    """
    rng = np.random.default_rng([series, number])
    occasions, groups = rng.integers(5, 21), rng.choice([1, 1, 1, 2, 3, 4])
    animals = int(150 * (5000 / 150) ** rng.random())
    intervals = (
        rng.choice([0.5, 1, 1, 1.5, 2], occasions - 1) if rng.random() < 1 / 3 else np.ones(occasions - 1)
    )
    phi, p, noise = logit(rng.uniform(0.55, 0.92)), logit(rng.uniform(0.2, 0.8)), rng.choice([0, 0.5, 1, 1])
    shared_time = rng.uniform(-1, 1, (2, occasions - 1)) if rng.random() < 1 / 2 else None
    draws = {
        "heterogeneity": rng.uniform(0.5, 1.5),
        "trap_response": rng.choice([-1, 1]) * rng.uniform(0.4, 1.5),
        "transience": rng.uniform(0.15, 0.6),
        "age_capture": rng.choice([-1, 1]) * rng.uniform(0.7, 2.5),
        "age_survival": -rng.uniform(0.15, 0.6),
    }
    spans = {"age_capture": rng.integers(1, min(5, occasions - 1)), "age_survival": rng.integers(3, 9)}
    sizes = {cause: [0.0] * groups for cause in CAUSES}
    for cause in [] if other else rng.choice(CAUSES, rng.integers(0, 3), replace=False):
        reach = 1 if rng.random() < 1 / 3 else groups
        sizes[cause][:reach] = [draws[cause]] * reach
    cohorts = rng.dirichlet([rng.choice([1, 1000, 1000])] * len(intervals))
    parts = []
    for g in range(groups):
        by_time = rng.uniform(-1, 1, (2, occasions - 1)) if shared_time is None else shared_time
        rates = np.array([[phi], [p]]) + rng.uniform(-0.3, 0.3, (2, 1)) + noise * by_time * [[0.4], [0.5]]
        own = {cause: each[g] for cause, each in sizes.items()}
        parts.append(
            _group(
                rng,
                animals // groups // (1 + (other == "pairs")),
                rates,
                intervals,
                cohorts,
                own,
                spans,
                other,
            )
        )
    codes, survived, exposed = zip(*parts, strict=True)
    histories = ucarepy.read(
        np.vstack(codes),
        freq=[1 + (other == "pairs")] * sum(map(len, codes)),
        group=[g for g, each in enumerate(codes, 1) for _ in each],
        intervals=intervals,
    )
    survival = [
        sum(survived) / sum(exposed),
        *(a / b if b else np.nan for a, b in zip(survived, exposed, strict=True)),
    ]
    return Study(histories, animals, sizes, survival, other)


def _group(rng, n, rates, intervals, cohorts, size, spans, other):
    """The histories, and the sums behind the mean survival of the animals alive, as if established."""
    first = np.searchsorted(cohorts.cumsum(), (np.arange(n) + 0.5) / n)
    catchability = size["heterogeneity"] * rng.normal(size=n)
    frailty = rng.normal(size=n) * rng.uniform(0.5, 1.2) * (other == "frailty")
    leaves, stays_away = (rng.uniform(0.1, 0.3), rng.uniform(0.5, 0.8)) if other == "absences" else (0, 0)
    codes = np.zeros((n, len(intervals) + 1), dtype=int)
    codes[np.arange(n), first] = 1
    alive, away, survived, exposed = rng.random(n) >= size["transience"], np.zeros(n, bool), 0.0, 0.0
    for t, length in enumerate(intervals):
        age = t - first
        phi = expit(rates[0, t] + frailty + size["age_survival"] * (age.clip(1, spans["age_survival"]) - 1))
        if t < len(intervals) - 1:
            counted = (alive & (age > 0)) | (age == 0)
            survived, exposed = survived + length * phi[counted].sum(), exposed + length * counted.sum()
        alive &= (age < 0) | (rng.random(n) < phi**length)
        away = (age >= 0) & (rng.random(n) < np.where(away, stays_away, leaves))
        youth = 1 - age.clip(0, spans["age_capture"]) / spans["age_capture"]
        p = expit(
            rates[1, t] + catchability + size["trap_response"] * codes[:, t] - size["age_capture"] * youth
        )
        codes[(age >= 0) & alive & ~away & (rng.random(n) < p), t + 1] = 1
    return codes, survived, exposed
