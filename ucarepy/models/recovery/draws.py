"""What a model of recoveries expects: new histories, the fates of the releases, and the animals alive."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import log_expit

from ucarepy.arrays import Array, Floats, Ints, divide
from ucarepy.data.counts import removal_by_state
from ucarepy.data.deaths import fate_array
from ucarepy.data.records import Records
from ucarepy.models.core.alive import Alive
from ucarepy.models.recovery.fates import Fates, so_far
from ucarepy.models.recovery.likelihood import RecoveryLikelihood


def draw(
    likelihood: RecoveryLikelihood, parameters: Floats, animals: Ints, rng: np.random.Generator
) -> Records:
    """Recaptured animals are removed at the rates observed on each occasion."""
    records, size = likelihood.records, likelihood.records.n_occasions
    removal, group = removal_by_state(records, 1)[..., 0], records.group[animals]
    codes = (records.first[animals, None] == np.arange(size)).astype(np.uint8)
    lost, dead = np.zeros(len(animals), dtype=bool), np.full(len(animals), -1)
    for t in range(len(likelihood.model.intervals)):
        if not len(released := np.flatnonzero((codes[:, t] > 0) & ~lost)):
            continue
        fates = Fates(likelihood.model, records, animals[released], np.full(len(released), t))
        # The kinds' cumulative chances lie end to end, each over a stretch of length 1.
        limits = np.maximum(fates.chances(parameters)[0], 0).cumsum(axis=1)
        limits = limits / limits[:, -1:] + np.arange(len(limits))[:, None]
        fate = (
            np.searchsorted(limits.ravel(), fates.kind + rng.random(len(released)), "right") % limits.shape[1]
        )
        again, when = released[fate < size], fate[fate < size]
        codes[again, when], lost[again] = 1, rng.random(len(again)) < removal[group[again], when]
        dead[released] = np.maximum(fate - size - 1, -1)
    return replace(records.take(animals), codes=codes, counts=np.ones_like(animals), lost=lost, dead=dead)


def expected(likelihood: RecoveryLikelihood, parameters: Floats) -> tuple[Array, Floats]:
    """By group, release and fate, given the releases."""
    records, row, chances = likelihood.records, likelihood.row, likelihood.fates.chances(parameters)[0]
    observed = fate_array(records, len(likelihood.model.intervals))
    place = (records.group[row] * records.n_occasions + likelihood.occasion, likelihood.fates.kind)
    released = csr_matrix(
        (records.counts[row], place), (records.n_groups * records.n_occasions, len(chances))
    )
    return observed, np.asarray(released @ chances, dtype=np.float64).reshape(*observed.shape[:2], -1)


def alive(likelihood: RecoveryLikelihood, parameters: Floats, is_apparent: bool) -> Alive:
    """For apparent survival, leaving counts as death."""
    records, rates = likelihood.records, ("phi", "fidelity")[: 1 + is_apparent]
    fates = Fates(likelihood.model, records, np.arange(len(records)), records.first)
    marked = csr_matrix(
        (records.counts, (records.group, fates.kind)), (records.n_groups, len(fates.is_after))
    )
    present = so_far(np.exp(sum(fates.log_over_interval(name, parameters) for name in rates)))[:, :-1]
    is_first = fates.is_after.cumsum(axis=1) == 1

    def summed(values: Floats | float) -> Floats:
        parts = [marked @ (present * each * values) for each in (is_first, fates.is_after & ~is_first)]
        return np.stack(parts, axis=2)[..., None]

    def survival(at: Floats) -> Floats:
        log_phi = sum(log_expit(fates.logits(name, at)) for name in rates)
        return divide(summed(np.exp(length * log_phi)), animals)

    animals, length = summed(1.0), float(np.median(likelihood.model.intervals))
    return Alive(animals, length, survival)
