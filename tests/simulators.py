"""Generators for the models that `ucarepy.simulate` does not cover."""

import numpy as np
import pandas as pd
import shapely

import ucarepy


def arnason_schwarz(rng, animals=1500, occasions=6, states=3, memory=0.0, moves=None, p=None, terminal=False):
    """With probability `memory`, an animal goes back to where it was two occasions ago.

    With `terminal`, none survives the last state.
    """
    moves = 0.5 * np.eye(states) + 0.5 / states if moves is None else np.array(moves)
    phi, p = np.linspace(0.75, 0.9, states), np.linspace(0.5, 0.7, states) if p is None else np.array(p)
    phi[-1] *= not terminal
    first = np.arange(animals) % (occasions - 1)
    state = before = rng.integers(states, size=animals)
    alive, codes = np.zeros(animals, bool), np.zeros((animals, occasions), int)
    for t in range(occasions):
        alive &= rng.random(animals) < phi[state]
        moved = (rng.random((animals, 1)) > moves.cumsum(axis=1)[state]).sum(axis=1).clip(max=states - 1)
        moved = np.where(rng.random(animals) < memory, before, moved)
        before, state = state, np.where(first < t, moved, state)
        codes[:, t] = (state + 1) * ((first == t) | (alive & (rng.random(animals) < p[state])))
        alive |= first == t
    return ucarepy.read(codes)


def ringing(rng):
    """A row per capture, of 500 adults and 500 young. The young survive their first year with 0.35."""
    adult = ucarepy.Design(occasions=8, animals=500, phi=0.8, p=0.55)
    young = ucarepy.Design(occasions=8, animals=500, phi_by_age=(0.35, 0.8), p=0.55)
    frame, rows = ucarepy.simulate([adult, young]).to_frame(), []
    for number, (ch, _, group) in enumerate(frame.loc[frame.index.repeat(frame.freq)].to_numpy()):
        ring, sex = f"K{number + 1:04}", rng.choice(["F", "M"])
        for t in (t for t, code in enumerate(ch) if code == "1"):
            age = "young" if group == "2" and t == ch.index("1") else "adult"
            rows.append((ring, f"{2015 + t}-{rng.integers(5, 8):02}-{rng.integers(1, 29):02}", age, sex))
    return pd.DataFrame(rows, columns=["ring", "date", "age", "sex"]).sort_values(["date", "ring"])


ORIGIN = np.array([500_000, 4_200_000])
PLOT = shapely.box(*ORIGIN, *(ORIGIN + 1500))


def dispersal(
    rng, animals=1500, occasions=6, distance=None, survival=0.6, later=0.8, p=0.6, adults=0.0, habitat=None
):
    """Juveniles move once, by a Gaussian kernel of 350 per axis unless `distance` draws their distances."""
    first = np.arange(animals) % (occasions - 1)
    adult = rng.random(animals) < adults
    marked = ORIGIN + rng.uniform(0, 1500, (animals, 2))
    settled, moving = marked.copy(), ~adult
    while count := moving.sum():
        angle = rng.uniform(0, 2 * np.pi, count)
        length = distance(count) if distance else rng.rayleigh(350, count)
        settled[moving] = marked[moving] + length[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        moving &= False if habitat is None else ~shapely.contains_xy(habitat, *settled.T)
    present, rows = shapely.contains_xy(PLOT, *settled.T), []
    for t in range(occasions):
        present &= (first >= t) | (rng.random(animals) < np.where((first == t - 1) & ~adult, survival, later))
        seen = np.flatnonzero((first == t) | (present & (first < t) & (rng.random(animals) < p)))
        x, y = np.where((first[seen] == t)[:, None], marked[seen], settled[seen]).T
        age = np.where(adult[seen], "adult", "juvenile")
        rows.append(
            pd.DataFrame({"id": seen, "occasion": 2001 + t, "x": x.round(2), "y": y.round(2), "age": age})
        )
    return pd.concat(rows, ignore_index=True)


def chicks(animals=2400, occasions=9):
    """Marked in state C, they survive with 0.5 and then 0.85. From age 3, 60% a year become breeders, B."""
    rng, first = np.random.default_rng(1), np.arange(animals) % (occasions - 1)
    codes, alive, breeds = np.full((animals, occasions), "0"), np.ones(animals, bool), np.zeros(animals, bool)
    codes[np.arange(animals), first] = "C"
    for t in range(1, occasions):
        alive &= (t <= first) | (rng.random(animals) < np.where(t - first == 1, 0.5, 0.85))
        breeds |= (t - first >= 3) & (rng.random(animals) < 0.6)
        codes[alive & breeds & (rng.random(animals) < 0.6), t] = "B"
    return ucarepy.read(list(map("".join, codes)))
