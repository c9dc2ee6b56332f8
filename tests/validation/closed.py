"""Part of the design of White and Cooch (2017), and the size and power of the closed-population tests."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import ucarepy
from tests.tables import percent, print_table

DESIGNS = [
    (occasions, animals, p, sigma)
    for occasions, animals, p in [
        (5, 100, 0.2),
        (5, 500, 0.2),
        (5, 500, 0.4),
        (10, 500, 0.1),
        (10, 500, 0.2),
        (10, 1000, 0.4),
    ]
    for sigma in (0, 1)
]


def replicate(design, seed):
    result = ucarepy.closed(ucarepy.simulate(design, seed=seed))
    models = {model.model: model for model in result.models}
    size = models["M0RE"].estimates[0]
    p_values = [
        next(r.p_value for r in result.tests if r.test == test and r.is_overall)
        for test in ("lrt.sigma", "gamma.global", "cochran")
    ]
    covers = size.lower is not None and size.lower <= design.animals <= size.upper
    values = [models["M0"].estimates[0].estimate, size.estimate, covers, models["M0RE"].c_hat]
    return np.array([*values, *((p or 1) < 0.05 for p in p_values)], dtype=float)


def main():
    rows = []
    with ProcessPoolExecutor() as executor:
        for occasions, animals, p, sigma in DESIGNS:
            design = ucarepy.Design(closed=True, occasions=occasions, animals=animals, p=p, sigma=sigma)
            results = np.array(list(executor.map(partial(replicate, design), range(500))))
            means = np.nanmean(results, axis=0)
            biases = [f"{100 * (n / animals - 1):+.1f}" for n in (*means[:2], np.nanmedian(results[:, 1]))]
            failed = percent(np.isnan(results[:, 1]).mean())
            rows.append(
                [
                    occasions,
                    animals,
                    p,
                    sigma,
                    *biases,
                    failed,
                    percent(means[2]),
                    f"{means[3]:.2f}",
                    *map(percent, means[4:]),
                ]
            )
    columns = [
        "K",
        "N",
        "p",
        "σ",
        "M0 bias",
        "M0RE bias",
        "Median bias",
        "No estimate",
        "Coverage",
        "ĉ",
        "LRT",
        "gamma",
        "Q",
    ]
    print_table("Percent, except ĉ", columns, rows)


if __name__ == "__main__":
    main()
