"""Draw capture histories from a design."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Floats, Ints
from ucarepy.data.histories import Histories, assemble
from ucarepy.data.labels import Labels, numbered
from ucarepy.data.origin import Origin
from ucarepy.data.records import Records, stack
from ucarepy.errors import InputError
from ucarepy.simulation.design import Design, unused_warnings

_ANIMALS_AT_ONCE = 1 << 18


def generate(designs: Sequence[Design], rng: np.random.Generator) -> Histories:
    """One group per design."""
    if len({(design.occasions, design.closed) for design in designs}) != 1:
        raise InputError(
            "the groups' designs do not match", "Give each the same occasions, all open or all closed."
        )
    parts = []
    for group, design in enumerate(designs):
        noise = (
            rng.uniform(design.p_noise[0], design.p_noise[1], design.occasions)
            if design.p_noise
            else np.zeros(design.occasions)
        )
        marked_by = np.cumsum(_cohorts(design))
        for start in range(0, marked_by[-1], _ANIMALS_AT_ONCE):
            first = np.searchsorted(
                marked_by, np.arange(start, min(start + _ANIMALS_AT_ONCE, marked_by[-1])), "right"
            )
            parts.append(_animals(design, first, noise, group, rng).merged())
    origin = Origin("simulated histories", "simulation", warnings=unused_warnings(designs))
    labels = Labels(numbered(designs[0].occasions), ("1",), numbered(len(designs)))
    return assemble(stack(parts, len(designs)), labels, origin)


def _cohorts(design: Design) -> Sequence[int]:
    if design.cohorts is not None:
        return design.cohorts
    count = 1 if design.closed else design.occasions - 1
    each, spare = divmod(design.animals, count)
    return [each + (t < spare) for t in range(count)]


def _logits(own: Floats | None, by_time: float | Sequence[float], steps: int) -> tuple[Floats, Floats]:
    """The animals' part and the occasions' part of a rate."""
    rates = np.broadcast_to(by_time, steps)
    times = logit(np.clip(rates, 1e-15, 1 - 1e-15))
    if own is None:
        return np.zeros(1), times
    # A rate of 0 or 1 holds for every animal, and must not move the others.
    inside = (rates > 0) & (rates < 1)
    centre = times[inside].mean() if inside.any() else times.mean()
    return np.where(np.isnan(own), centre, logit(own)), times - centre


def _animals(design: Design, first: Ints, noise: Floats, group: int, rng: np.random.Generator) -> Records:
    n, size = len(first), design.occasions
    own_p = rng.beta(design.beta[0], design.beta[1], n) if design.beta else None
    own_phi = None
    if design.classes:
        shares, p, phi = np.array([[*kind, np.nan][:3] for kind in design.classes]).T
        kind = rng.choice(len(shares), n, p=shares / shares.sum())
        own_p, own_phi = p[kind], phi[kind]
    phi_animal, phi_time = _logits(own_phi, design.phi, size - 1)
    p_animal, p_time = _logits(own_p, design.p, size - 1 + design.closed)
    p_animal = p_animal + design.sigma * rng.standard_normal(n)
    resident = rng.random(n) >= design.transients

    codes = np.zeros((n, size), dtype=np.uint8)
    present, caught, marked, lost = np.full(n, design.closed), *np.zeros((3, n), dtype=bool)
    for t in range(size):
        if t and not design.closed:
            present &= rng.random(n) < expit(phi_animal + phi_time[t - 1])
        chance = expit(p_animal + p_time[t - 1 + design.closed] + design.trap * caught) + noise[t]
        caught = present & (rng.random(n) < chance)
        lost |= caught & marked & (rng.random(n) < design.losses)
        new = (first == t) & (not design.closed)
        caught |= new
        present = (present & ~lost) | (new & resident)
        marked |= caught
        codes[:, t] = caught
    return Records(codes, np.ones(n, dtype=np.int64), lost, np.full(n, group), group + 1)
