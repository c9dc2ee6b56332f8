"""The N that `abundance` quotes by default, and the plain estimate, in populations of known size."""

from functools import partial

import numpy as np

import ucarepy
from tests.tables import percent, print_table
from tests.validation.parts import run_parts
from tests.validation.populations import random_population

SERIES = 3402
POPULATIONS = {"none": 150, "classes": 150, "transients": 150, "normal": 60, "trap": 60}
AT_LOW_P = 50


def scored(kind, low_p, series, number):
    """The error of mean N, and the share of the occasions' intervals that hold the truth."""
    population = random_population(number, series, kind, low_p)
    try:
        result = ucarepy.abundance(population.histories)
    except ucarepy.InputError:
        return None
    plain = [row for row in result.models[-1].estimates if row.parameter == "N"]
    scores = []
    for rows in (result.abundance, plain):
        known = [
            (row, population.sizes[int(row.occasion_label) - 1]) for row in rows if row.estimate is not None
        ]
        if not known:
            return None
        scores.append(sum(row.estimate for row, _ in known) / sum(size for _, size in known) - 1)
        scores.append(np.mean([row.lower <= size <= (row.upper or np.inf) for row, size in known]))
    return [*scores, any(row.estimate is not None and row.upper is None for row in result.abundance)]


def report(low_p, executor):
    rows = []
    for kind, count in POPULATIONS.items():
        found = list(executor.map(partial(scored, kind, low_p, SERIES), range(AT_LOW_P if low_p else count)))
        bias, covers, plain_bias, plain_covers, is_bound = np.array([each for each in found if each]).T
        rows.append(
            [
                kind,
                len(found),
                f"{100 * bias.mean():+.1f} ± {100 * bias.std() / len(bias) ** 0.5:.1f}",
                percent(covers.mean()),
                f"{100 * plain_bias.mean():+.1f}",
                percent(plain_covers.mean()),
                int(is_bound.sum()),
                found.count(None),
            ]
        )
    columns = ["Cause", "Populations", "Bias", "Covers", "Plain bias", "Plain covers", "Bound only", "No N"]
    print_table("p from 0.08 to 0.25" if low_p else "p from 0.25 to 0.6", columns, rows)


if __name__ == "__main__":
    run_parts({"usual": partial(report, False), "low": partial(report, True)})
