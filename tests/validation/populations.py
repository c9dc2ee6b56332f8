"""Open populations of a known size, from a generator that shares no code with `simulate`."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

import ucarepy

KINDS = ("none", "classes", "transients", "normal", "trap")


@dataclass
class Population:
    histories: object
    """Of the animals that were caught."""
    sizes: list
    """The residents alive on each occasion, caught or not."""
    effect: float
    """The logits between the classes, the transients' share of the unmarked, σ, or the trap effect."""


def random_population(number, series, kind, low_p=False):
    """300 to 2,000 residents over 6 to 12 occasions, with entries that roughly balance deaths.

    In half of the studies φ and p vary with time. `kind` is one of `KINDS`, and changes neither the residents
    nor the rates that `number` and `series` give.
    """
    rng = np.random.default_rng([series, number])
    occasions, standing = rng.integers(6, 13), int(300 * (2000 / 300) ** rng.random())
    usual_phi, usual_p = rng.uniform(0.6, 0.9), rng.uniform(*((0.08, 0.25) if low_p else (0.25, 0.6)))
    varies = rng.random() < 1 / 2
    phi = expit(logit(usual_phi) + varies * rng.uniform(-0.4, 0.4, occasions - 1))
    logit_p = logit(usual_p) + varies * rng.uniform(-0.5, 0.5, occasions)
    alive = _residents(rng, standing, phi)
    effect = {
        "none": 0.0,
        "classes": rng.uniform(1.2, 2),
        "transients": rng.uniform(0.2, 0.5),
        "normal": rng.uniform(0.5, 1),
        "trap": rng.choice([-1, 1]) * rng.uniform(0.5, 1),
    }[kind]
    catchability = np.zeros(len(alive))
    if kind == "classes":
        catchability = np.where(rng.random(len(alive)) < rng.uniform(0.3, 0.7), -effect / 2, effect / 2)
    if kind == "normal":
        catchability = effect * rng.normal(size=len(alive))

    codes, passing = np.zeros(alive.shape, dtype=int), []
    for t in range(occasions):
        if kind == "transients":
            unmarked = (alive[:, t] & ~codes.any(axis=1)).sum()
            passing += [t] * rng.binomial(round(unmarked * effect / (1 - effect)), expit(logit_p[t]))
        response = effect * codes[:, t - 1] if kind == "trap" and t else 0.0
        codes[:, t] = alive[:, t] & (rng.random(len(alive)) < expit(logit_p[t] + catchability + response))
    caught = np.vstack([codes[codes.any(axis=1)], np.eye(occasions, dtype=int)[passing]])
    return Population(ucarepy.read(caught), alive.sum(axis=0).tolist(), float(effect))


def _residents(rng, standing, phi):
    """Whether each is alive on each occasion. Entries are from half to 1.5 times the deaths expected."""
    entries = rng.poisson(standing * (1 - phi.mean()) * rng.uniform(0.5, 1.5, len(phi)))
    enters = np.repeat(np.arange(len(phi) + 1), [standing, *entries])
    alive = np.zeros((len(enters), len(phi) + 1), dtype=bool)
    alive[:, 0] = enters == 0
    for t, survival in enumerate(phi, 1):
        alive[:, t] = (enters == t) | (alive[:, t - 1] & (rng.random(len(enters)) < survival))
    return alive
