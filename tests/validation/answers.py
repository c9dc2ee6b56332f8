"""The survival, the probabilities and the sizes that `gof` gives for studies of random design.

Give "random" or "others" to run one part.
"""

from functools import partial
from itertools import pairwise

import numpy as np

import ucarepy
from tests.tables import percent, print_table
from tests.validation import recovery_designs
from tests.validation.designs import OTHERS, Study, random_study
from tests.validation.parts import run_parts
from tests.validation.state_designs import random_state_study

SERIES = 3400
STUDIES = {"One state": 800, "Several states": 200, "Recoveries": 100, "Joint data": 100}
MORE_STUDIES = dict.fromkeys((*OTHERS, "dots", "noise"), 100)
BANDS = (0, 0.2, 0.5, 0.9, 1.001)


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


def with_deaths(data_type, series, number, rng):
    known = recovery_designs.CAUSES[data_type]
    causes, has_young = set(rng.choice(known, rng.integers(3), replace=False)), rng.random() < 0.3
    study = recovery_designs.random_recoveries(number, series, data_type, causes, has_young)
    if has_young:  # They have a first survival of their own.
        causes.add("transience" if data_type == "joint" else "age_survival")
    sizes = {cause: [np.nan if cause in causes else 0] for cause in known}
    return Study(study.histories, study.histories.animals, sizes, [study.survival], None)


def study_of(kind, series, number):
    number += 1000 * [*STUDIES, *MORE_STUDIES].index(kind)
    rng = np.random.default_rng([series, number, 1])
    if kind in ("Recoveries", "Joint data"):
        return with_deaths("joint" if kind == "Joint data" else "recoveries", series, number, rng)
    if kind == "Several states":
        return random_state_study(number, series)
    study = random_study(number, series, kind if kind in OTHERS else None)
    if kind in ("dots", "noise"):
        study.histories = (with_dots if kind == "dots" else with_noise)(study.histories, rng)
    return study


def covers(lower, upper, truth):
    """A study with no interval counts as a miss."""
    return lower is not None and bool(lower - 1e-9 <= truth <= upper)


def scored(kind, series, number):
    study = study_of(kind, series, number)
    result = ucarepy.gof(study.histories, only="verdict")
    # Chicks do have a low first survival, though their state allows for most of it.
    known = set(study.sizes) - ({"transience"} - study.causes if study.other == "chicks" else set())
    named = {cause for cause in known if getattr(result.verdict, cause) not in (None, False, "none")}
    effects = [each for each in result.effects if each.group is None and each.cause in known]
    row, truth = (result.survival or [None])[0], study.survival[0]
    has_interval = bool(row) and row.lower is not None
    return {
        "kinds": [kind, *(study.causes or ["No cause"])],
        "covers": has_interval and covers(row.lower, row.upper, truth),
        "plain": has_interval and covers(row.plain_lower, row.plain_upper, truth),
        "width": row.upper - row.lower if has_interval else np.nan,
        "error": row.estimate - truth if has_interval else np.nan,
        "exact": named == study.causes,
        "absent": bool(named - study.causes),
        "column": bool(result.verdict.explained_by),
        "probabilities": [(each.cause, each.probability, each.cause in study.causes) for each in effects],
        "sizes": [
            covers(each.lower, each.upper, sizes[0])
            for each in effects
            if len(set(sizes := study.sizes[each.cause])) == 1
            and each.lower is not None
            and abs(sizes[0]) > 0
        ],
    }


def share(values):
    return percent(np.mean(values)) if len(values) else ""


def print_answers(studies, kinds):
    rows = []
    for kind in kinds:
        part = [each for each in studies if kind in ("All", *each["kinds"])]
        column = {key: [each[key] for each in part] for key in part[0]}
        rows.append(
            [
                kind,
                len(part),
                *(share(column[key]) for key in ("covers", "plain")),
                f"{np.nanmedian(column['width']):.3f}",
                f"{np.nanmean(np.square(column['error'])) ** 0.5:.3f}",
                *(share(column[key]) for key in ("exact", "absent", "column")),
                share([covered for each in column["sizes"] for covered in each]),
            ]
        )
    columns = ["Number", "Covers", "Plain", "Width", "RMS error", "Exact", "Absent", "Column", "Sizes"]
    print_table("Survival and the verdict", ["Studies", *columns], rows)


def print_calibration(studies):
    given, present = np.array([each[1:] for study in studies for each in study["probabilities"]]).T
    rows = []
    for lowest, highest in pairwise(BANDS):
        band = (lowest <= given) & (given < highest)
        means = (f"{each[band].mean():.2f}" for each in (given, present))
        rows.append([f"{lowest:g} to {highest:.1g}", band.sum(), *means])
    print_table("The probabilities", ["Band", "Causes", "Mean probability", "Share present"], rows)


def all_scored(executor, counts, series=SERIES):
    return [
        study
        for kind, count in counts.items()
        for study in executor.map(partial(scored, kind, series), range(count), chunksize=2)
    ]


def report_random(executor):
    studies = all_scored(executor, STUDIES)
    causes = sorted({cause for each in studies for cause in each["kinds"][1:]})
    print_answers(studies, ["All", *STUDIES, *causes])
    print_calibration(studies)


def report_others(executor):
    print_answers(all_scored(executor, MORE_STUDIES), MORE_STUDIES)


if __name__ == "__main__":
    run_parts({"random": report_random, "others": report_others})
