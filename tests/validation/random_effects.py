"""Coverage and error rates of `(1|time)`, in studies whose years vary."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.special import expit, logit

import ucarepy
from tests.tables import percent, print_table

STUDIES = 1_000


def replicate(seed):
    rng = np.random.default_rng([33, seed])
    occasions, animals = int(rng.integers(6, 26)), int(np.exp(rng.uniform(np.log(300), np.log(5000))))
    sd, mean, varies = rng.uniform(0.15, 0.8), logit(rng.uniform(0.5, 0.88)), rng.random() < 0.5
    phi = expit(mean + sd * rng.normal(size=occasions - 1))
    p = expit(logit(rng.uniform(0.25, 0.8)) + 0.4 * varies * rng.normal(size=occasions - 1))
    design = ucarepy.Design(occasions=occasions, animals=animals, phi=phi.tolist(), p=p.tolist())
    histories, capture = ucarepy.simulate(design, seed=seed), "~(1|time)" if varies else "~1"
    result = ucarepy.fit(histories, phi="~(1|time)", p=capture)
    spread = next(row for row in result.models[0].estimates if row.parameter == "sd_phi")
    table, established = histories.to_frame(), [0.0]
    marked = np.bincount(table.ch.str.index("1"), table.freq, occasions)
    for t in range(occasions - 3):
        established.append((established[-1] + marked[t]) * phi[t])
    survival, truth = result.survival[0], np.average(phi[:-1], weights=established)
    covariates = {"rain": rng.normal(size=occasions)}
    intercept = result.models[0].coefficients[0]
    rain = (
        ucarepy.fit(histories, phi="~rain+(1|time)", p=capture, covariates=covariates)
        .models[0]
        .coefficients[1]
    )
    return (
        occasions,
        spread.lower <= sd <= spread.upper,
        survival.lower is not None and survival.lower <= truth <= survival.upper,
        intercept.lower is not None and intercept.lower <= mean <= intercept.upper,
        rain.lower is not None and not rain.lower < 0 < rain.upper,
        rain.se is not None and abs(rain.estimate) > 1.96 * rain.se,
        not result.models[0].converged,
    )


def main():
    with ProcessPoolExecutor() as executor:
        results = np.array(list(executor.map(replicate, range(STUDIES), chunksize=10)), dtype=float)
    rows = []
    for fewest, most in [(6, 10), (11, 25), (6, 25)]:
        own = results[(fewest <= results[:, 0]) & (results[:, 0] <= most), 1:]
        rows.append([f"{fewest} to {most}", len(own), *map(percent, own.mean(axis=0))])
    covered = ["SD covered", "Mean survival covered", "Intercept covered"]
    columns = ["Occasions", "Studies", *covered, "Idle covariate, by interval", "By 1.96 SE", "Not converged"]
    print_table("Percent", columns, rows)


if __name__ == "__main__":
    main()
