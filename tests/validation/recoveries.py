"""Dead recoveries: the size and the power of the tests."""

from functools import partial

import ucarepy
from tests.tables import print_table
from tests.validation.answers import share
from tests.validation.parts import run_parts
from tests.validation.recovery_designs import CAUSES, random_recoveries

SERIES, TESTED, SPARSE = 2040, 1000, 100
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


if __name__ == "__main__":
    run_parts({"tests": report_tests})
