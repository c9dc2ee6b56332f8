"""The survival, the sizes and the verdict that `gof` gives for studies of random design.

Give "answers" or "named" to run one part. The second also runs at commit 2be56fd.
"""

from functools import partial

import numpy as np
from scipy.special import expit, logit

import ucarepy
from tests.tables import percent, print_table
from tests.validation.designs import CAUSES, OTHERS, random_study
from tests.validation.parts import run_parts

SERIES, STUDIES, STUDIES_OF_EACH_OTHER = 2028, 1200, 150
SIZES = {"150 to 499": (150, 500), "500 to 1,499": (500, 1500), "1,500 to 5,000": (1500, 5001)}


def screened(number, other=None):
    study = random_study(number, SERIES, other)
    result = ucarepy.gof(study.histories, only="verdict")
    named = {cause for cause in CAUSES if getattr(result.verdict, cause) not in (None, False, "none")}
    return study, result, {"exact": named == study.causes, "absent": bool(named - study.causes)}


def covers(lower, upper, truth):
    """A study with no interval counts as a miss."""
    return lower is not None and lower - 1e-9 <= truth <= upper


def answer(number, other=None):
    study, result, scores = screened(number, other)
    scores |= {"ours": False, "plain": False, "usual": False, "groups": [], "sizes": []}
    for row, truth in zip(result.survival, study.survival, strict=False):
        if row.group:
            scores["groups"] += [covers(row.lower, row.upper, truth)] * (row.estimate is not None)
            continue
        scores["ours"] = covers(row.lower, row.upper, truth)
        if row.plain_lower is not None:
            margin = (logit(row.plain_upper) - logit(row.plain)) * max(1, result.c_hat.omnibus or 1) ** 0.5
            scores["usual"] = covers(*expit(logit(row.plain) + np.array([-margin, margin])), truth)
            scores["plain"] = covers(row.plain_lower, row.plain_upper, truth)
            if row.lower is not None:
                scores["width"] = (row.upper - row.lower) / (row.plain_upper - row.plain_lower)
    for effect in result.effects:
        sizes = study.sizes[effect.cause]
        if effect.group is None and effect.lower is not None and len(set(sizes)) == 1:
            scores["sizes"].append(
                (effect.cause, bool(sizes[0]), covers(effect.lower, effect.upper, sizes[0]))
            )
    kinds = {
        "All": True,
        "No cause": not study.causes,
        **{cause: cause in study.causes for cause in CAUSES},
        **{f"{name} animals": low <= study.animals < high for name, (low, high) in SIZES.items()},
        "Groups": len(study.histories.groups) > 1,
        "Unequal intervals": len(set(np.diff(study.histories.times))) > 1,
    }
    return {other: True} if other else kinds, scores


def share(values):
    return percent(np.mean(values)) if len(values) else ""


def report_answers(executor):
    studies = list(executor.map(answer, range(STUDIES), chunksize=4))
    sizes = [each for _, scores in studies for each in scores["sizes"]]
    for i, other in enumerate(OTHERS):
        numbers = STUDIES + i * STUDIES_OF_EACH_OTHER + np.arange(STUDIES_OF_EACH_OTHER)
        studies += executor.map(partial(answer, other=other), numbers)
    rows = []
    for kind in (*studies[0][0], *OTHERS):
        part = [scores for kinds, scores in studies if kinds.get(kind)]
        rows.append(
            [
                kind,
                len(part),
                *(share([each[key] for each in part]) for key in ("ours", "usual", "plain")),
                share([covered for each in part for covered in each["groups"]]),
                f"{np.median([each['width'] for each in part if 'width' in each]):.2f}",
                *(
                    "" if kind in OTHERS else share([each[key] for each in part])
                    for key in ("exact", "absent")
                ),
            ]
        )
    columns = [
        "Studies",
        "Number",
        "Ours",
        "Plain with ĉ",
        "Plain",
        "Ours by group",
        "Width",
        "Exact",
        "Absent",
    ]
    print_table("Survival and the verdict", columns, rows)
    rows = [
        [name]
        + [
            share([covered for cause, is_there, covered in sizes if cause in causes and is_there in wanted])
            for wanted in ([True, False], [True], [False])
        ]
        for name, causes in {**{cause: [cause] for cause in CAUSES}, "All": CAUSES}.items()
    ]
    print_table("Sizes", ["Cause", "All", "Present", "Absent"], rows)


def named(number):
    return screened(number)[2]


def report_named(executor):
    studies = list(executor.map(named, range(STUDIES), chunksize=4))
    row = [share([each[key] for each in studies]) for key in ("exact", "absent")]
    print_table("The causes named", ["Exact", "Absent"], [row])


if __name__ == "__main__":
    run_parts({"answers": report_answers, "named": report_named})
