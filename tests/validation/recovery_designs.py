"""Random studies with dead recoveries, drawn by code that shares nothing with ucarepy's simulator."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import ucarepy

CAUSES = {
    "recoveries": ("direct_recovery", "age_survival"),
    "joint": ("direct_recovery", "age_survival", "transience", "trap_response", "emigration"),
}


@dataclass(frozen=True)
class RecoveryStudy:
    histories: ucarepy.Histories
    survival: float
    found: int


def random_recoveries(number, series, data_type, causes=(), has_young=False):
    """5 to 20 years, with 20 to 1,000 marked in each; at most 12 and 400 if joint. Half have rates by
    year.
    """
    rng = np.random.default_rng([series, number])
    years, is_joint = int(rng.integers(5, 21 if data_type == "recoveries" else 13)), data_type == "joint"
    each_year = int(np.exp(rng.uniform(np.log(20), np.log(1000 if not is_joint else 400))))
    wobble = rng.choice([0, 0.3]) * rng.normal(size=(3, years))
    s, r, p = logit([[rng.uniform(0.5, 0.85)], [rng.uniform(0.05, 0.4)], [rng.uniform(0.25, 0.7)]]) + wobble
    sizes = {
        "direct_recovery": rng.choice([-1, 1]) * rng.uniform(0.4, 0.9),
        "age_survival": -rng.uniform(0.1, 0.25),
        "transience": rng.uniform(0.2, 0.5),
        "trap_response": rng.choice([-1, 1]) * rng.uniform(0.6, 1.2),
        "emigration": rng.uniform(0.08, 0.25),
    }
    size = {cause: value * (cause in causes) for cause, value in sizes.items()}
    first = np.tile(np.repeat(np.arange(years), each_year), 1 + has_young)
    is_young, n = np.arange(len(first)) >= years * each_year, len(first)
    pairs, (alive, here), sums = np.zeros((n, years, 2), int), np.zeros((2, n), bool), np.zeros(2)
    for t in range(years):
        is_new, age = first == t, t - first
        chance = expit(p[t] + size["trap_response"] * pairs[:, t - 1, 0]) * is_joint
        pairs[:, t, 0] = is_new | (alive & here & (rng.random(n) < chance))
        alive, here = alive | is_new, here | is_new
        survival = expit(s[t] + size["age_survival"] * age - 0.9 * (is_young & is_new))
        established = expit(s[t] + size["age_survival"] * age.clip(1))
        sums += [established[alive].sum(), alive.sum()] if t < years - 1 else 0
        dies = alive & (rng.random(n) > survival * (1 - size["transience"] * is_new))
        pairs[:, t, 1] = dies & (rng.random(n) < expit(r[t] + size["direct_recovery"] * is_new))
        alive, here = alive & ~dies, here & (rng.random(n) >= size["emigration"])
    frame = pd.DataFrame(
        {"ch": (pairs.reshape(n, -1) + ord("0")).astype(np.uint8).view(f"S{2 * years}").ravel().astype(str)}
    )
    frame = (
        frame.assign(group=np.where(is_young, "young", "adult")).value_counts().rename("freq").reset_index()
    )
    return RecoveryStudy(
        ucarepy.read(frame, data_type=data_type), sums[0] / sums[1], int(pairs[..., 1].sum())
    )
