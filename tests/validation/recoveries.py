"""Dead recoveries: the size and the power of the tests, and the survival and the verdict of `gof`.

Give "tests" or "answers" to run one part.
"""

from functools import partial

import numpy as np

import ucarepy
from tests.tables import print_table
from tests.validation.answers import covers, share
from tests.validation.parts import run_parts
from tests.validation.recovery_designs import CAUSES, random_recoveries

SERIES, TESTED, ANSWERED, SPARSE = 2040, 1000, 500, 100
TESTS = {
    "recoveries": ("recovery.direct", "recovery.later", "total", "estimate.model1"),
    "joint": ("joint.3", "joint.2", "total", "joint.fidelity"),
}


def p_values(data_type, causes, has_young, number):
    study = random_recoveries(number, SERIES, data_type, causes, has_young)
    result = ucarepy.gof(study.histories, only="cjs")
    return study.found, [result.test(test).p_value for test in TESTS[data_type]]


def report_tests(executor):
    for data_type, tests in TESTS.items():
        rows = []
        for causes, has_young in [
            ((), False),
            ((), True),
            *(((cause,), False) for cause in CAUSES[data_type]),
        ]:
            count = TESTED if causes in ((), ("emigration",)) else TESTED // 4
            studies = list(
                executor.map(partial(p_values, data_type, causes, has_young), range(count), chunksize=25)
            )
            parts = {"young and adults" if has_young else causes[0] if causes else "none": studies}
            if not (causes or has_young):
                parts[f"none, under {SPARSE} found"] = [each for each in studies if each[0] < SPARSE]
            for name, part in parts.items():
                columns = zip(*(each for _, each in part), strict=True)
                rows.append(
                    [
                        name,
                        len(part),
                        *(share([p < 0.05 for p in column if p is not None]) for column in columns),
                    ]
                )
        print_table(f"Percent rejected: {data_type}", ["Cause", "Studies", *tests], rows)


def answer(data_type, series, number):
    rng, known = np.random.default_rng([series, number, 1]), CAUSES[data_type]
    causes, has_young = set(rng.choice(known, rng.integers(3), replace=False)), rng.random() < 0.3
    study = random_recoveries(number, series, data_type, causes, has_young)
    result = ucarepy.gof(study.histories)
    named = {cause for cause in known if getattr(result.verdict, cause) not in (None, False, "none")}
    # The young are always given their first survival, so naming it is neither needed nor wrong.
    of_young = {"transience" if data_type == "joint" else "age_survival"} if has_young else set()
    row = result.survival[0] if result.survival else None
    scores = {
        "ours": bool(row) and covers(row.lower, row.upper, study.survival),
        "plain": bool(row) and covers(row.plain_lower, row.plain_upper, study.survival),
        "exact": named | of_young == causes | of_young,
        "absent": bool(named - causes - of_young),
        "either": bool(result.verdict.either),
    }
    kinds = {"All": True, "No cause": not causes, **{cause: cause in causes for cause in known}}
    return kinds | {"Young and adults": has_young, f"Under {SPARSE} found": study.found < SPARSE}, scores


def report_answers(executor, series=SERIES + 1, count=ANSWERED):
    for data_type in CAUSES:
        studies, rows = list(executor.map(partial(answer, data_type, series), range(count), chunksize=4)), []
        for kind in studies[0][0]:
            part = [scores for kinds, scores in studies if kinds[kind]]
            rows.append([kind, len(part), *(share([each[key] for each in part]) for key in studies[0][1])])
        print_table(data_type, ["Studies", "Number", "Ours", "Plain", "Exact", "Absent", "Either"], rows)


if __name__ == "__main__":
    run_parts({"tests": report_tests, "answers": report_answers})
