"""The verdict of `gof` on multistate studies and on studies with dots, and how often it advises noise.

Give "states", "dots" or "noise" to run one part.
"""

from functools import partial

import numpy as np

import ucarepy
from tests.tables import print_table
from tests.validation.answers import covers, share
from tests.validation.designs import CAUSES, random_study
from tests.validation.parts import run_parts
from tests.validation.state_designs import random_state_study

SERIES, STUDIES = 2031, 300


def animal_by_animal(histories):
    frame = histories.to_frame()
    return frame.loc[frame.index.repeat(frame.freq)].drop(columns="freq").reset_index(drop=True)


def with_noise(histories, rng):
    """Two columns that mean nothing: one with three levels, and a number."""
    frame = animal_by_animal(histories)
    frame = frame.assign(site=rng.choice(list("abc"), len(frame)), mass=rng.normal(size=len(frame)).round(1))
    return ucarepy.read(frame, intervals=np.diff(histories.times))


def with_dots(histories, rng):
    """Each animal is at one of five sites, and a site is not visited on a fifth of the occasions."""
    frame = animal_by_animal(histories)
    codes = np.array([list(each) for each in frame.ch])
    is_marked = (codes != "0").cumsum(axis=1) - (codes != "0") > 0
    unvisited = rng.random((5, codes.shape[1])) < 0.2
    codes[unvisited[rng.integers(5, size=len(frame))] & is_marked] = "."
    return ucarepy.read(frame.assign(ch=list(map("".join, codes))), intervals=np.diff(histories.times))


def scored(make, change, series, number):
    study = make(number, series)
    result = ucarepy.gof(change(study.histories, np.random.default_rng([series, number, 1])), only="verdict")
    named = {cause for cause in study.sizes if getattr(result.verdict, cause) not in (None, False, "none")}
    # Chicks do have a low first survival, though their state allows for most of it.
    named -= {"transience"} - study.causes if study.other == "chicks" else set()
    row = result.survival[0] if result.survival else None
    return {
        "kinds": {"All", study.other, *(study.causes or ["No cause"])},
        "ours": bool(row) and covers(row.lower, row.upper, study.survival[0]),
        "plain": bool(row) and covers(row.plain_lower, row.plain_upper, study.survival[0]),
        "exact": named == study.causes,
        "absent": bool(named - study.causes),
        "column": bool(result.verdict.explained_by),
        "overdispersed": bool(result.verdict.overdispersion),
        "named": named,
    }


def report(title, make, change, executor):
    studies = list(executor.map(partial(scored, make, change, SERIES), range(STUDIES)))
    keys, rows = ("ours", "plain", "exact", "absent", "overdispersed", "column"), []
    for kind in ("All", "No cause", *CAUSES, "memory", "stages", "chicks"):
        if part := [each for each in studies if kind in each["kinds"]]:
            rows.append([kind, len(part), *(share([each[key] for each in part]) for key in keys)])
    print_table(title, ["Studies", "Number", *map(str.capitalize, keys)], rows)


if __name__ == "__main__":
    run_parts(
        {
            "states": partial(report, "Several states", random_state_study, with_noise),
            "dots": partial(report, "Dots by animal", random_study, with_dots),
            "noise": partial(report, "One state", random_study, with_noise),
        }
    )
