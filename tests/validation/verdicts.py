"""The verdict: on the field scenarios and on those of the paper.

Give "field" or "paper" to run one part.
"""

from functools import partial

import numpy as np

import ucarepy
from tests.tables import percent, print_table
from tests.validation.parts import run_parts
from ucarepy.simulation.scenarios import FIELD_SCENARIOS, SCENARIOS

REPLICATES = 50
OUTCOMES = {"right": "all", "open": "open", "misleading": "misleading"}


def report_scenarios(names, executor):
    rows = []
    for seed, name in enumerate(names, 3401):
        result = ucarepy.power(name, replicates=REPLICATES, only="verdict", seed=seed, executor=executor)
        rates = {rate.test: rate.rate for rate in result.accuracy}
        rows.append([name, *(rates[key] for key in OUTCOMES.values())])
    rows.append(["Mean", *np.mean([row[1:] for row in rows], axis=0)])
    print_table("Scenarios", ["Scenario", *OUTCOMES], [[name, *map(percent, rest)] for name, *rest in rows])


def main():
    parts = {
        "field": partial(report_scenarios, FIELD_SCENARIOS),
        "paper": partial(report_scenarios, SCENARIOS),
    }
    run_parts(parts)


if __name__ == "__main__":
    main()
