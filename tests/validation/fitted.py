"""The test of a fitted model, median ĉ, and the tests of closure.

Give "size", "power", "c_hat" or "closure" to run one part. With 39 draws, p ≤ 0.05 is an exact 5% test.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import ucarepy
from tests.tables import percent, print_table
from tests.validation.parts import run_parts
from tests.validation.verdicts import TRUE_MODELS
from ucarepy.analyses.causes import checked_for
from ucarepy.diagnostics.fitted.bootstrap import Bootstrap
from ucarepy.diagnostics.fitted.ranks import rank
from ucarepy.models.cjs.family import CJS
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.request import Request

DRAWS, SIZE_STUDIES, POWER_STUDIES, C_HAT_STUDIES = 39, 200, 20, 40
_MORE = {"ages": 600}  # Its first 200 gave 8.5%, so it was run for longer.
BASE = ucarepy.Design(animals=500, occasions=7, phi=0.8)


def with_mass(seed, animals=300, occasions=6):
    rng = np.random.default_rng(seed)
    mass, first, alive = (
        rng.normal(size=animals),
        np.arange(animals) % (occasions - 1),
        np.zeros(animals, bool),
    )
    codes = np.zeros((animals, occasions), int)
    for t in range(occasions):
        alive &= rng.random(animals) < expit(1 + mass)
        codes[:, t] = (first == t) | (alive & (rng.random(animals) < 0.5))
        alive |= first == t
    return ucarepy.read(pd.DataFrame({"ch": ["".join(map(str, row)) for row in codes], "mass": mass}))


TRUE = {
    "ages": (replace(BASE, p_by_age=(0.2, 0.55)), Request("~1", "~factor(pmin(tsm,2))")),
    "a covariate": (None, Request("~mass", "~1")),
    "a random effect": (replace(BASE, sigma=1), Request("~1", "~1", heterogeneity="normal")),
    "transients": (replace(BASE, transients=0.4), Request("~1", "~1", transients=True)),
    "sparse": (replace(BASE, animals=80, p=0.3), Request("~time", "~time")),
}


def rejects(histories, request, seed):
    """As `fit --gof` decides, without the draws that it makes for median ĉ."""
    checks = [cause.check for cause in checked_for(has_states=False)]
    bootstrap = Bootstrap(
        Fitter(CJS(), histories, request).fit(request), {each.test: each.statistic for each in checks}
    )
    draws = [
        bootstrap.observed(),
        *filter(None, (bootstrap.drawn(np.random.default_rng([1, seed, i])) for i in range(DRAWS))),
    ]
    ranked = rank(
        {name: np.array([each.statistics[name] for each in draws]) for name in draws[0].statistics},
        [each.test for each in checks if each.is_two_sided],
    )
    return min(each.adjusted for each in ranked.values()) <= 0.05, DRAWS + 1 - len(draws)


def true_model(name, seed):
    design, request = TRUE[name]
    return rejects(ucarepy.simulate(design, seed=seed) if design else with_mass(seed), request, seed)


def cause_left_out(name, seed):
    histories = ucarepy.simulate(name, seed=seed)
    general = "~group*time" if len(histories.groups) > 1 else "~time"
    return rejects(histories, Request(general, general), seed)


def report_rejections(study, names, usual, executor):
    rows = []
    for number, name in enumerate(names):
        count = _MORE.get(name, usual)
        rejected, failed = np.array(
            list(executor.map(partial(study, name), range(1000 * number, 1000 * number + count)))
        ).T
        rows.append([name, count, percent(rejected.mean()), failed.sum()])
    print_table("Percent rejected", ["Study", "Studies", "Rejected", "Failed refits"], rows)


def c_hats(copies, seed):
    frame = ucarepy.simulate(replace(BASE, animals=600 // copies), seed=seed).to_frame()
    found = ucarepy.fit(frame.assign(freq=copies * frame.freq), phi="~1", resamples=59, seed=seed).c_hat
    return found.median, found.bootstrap


def report_c_hat(executor):
    rows = []
    for copies in (1, 2):
        found = np.array(list(executor.map(partial(c_hats, copies), range(C_HAT_STUDIES))))
        rows.append([copies, *(f"{x.mean():.2f} ± {x.std(ddof=1) / len(x) ** 0.5:.2f}" for x in found.T)])
    print_table("Mean ĉ", ["True", "Median", "Bootstrap"], rows)


def report_closure(executor):
    closed = ucarepy.Design(closed=True, animals=200, occasions=6, p=0.3)
    designs = {
        "Equal catchability": closed,
        "σ = 1": replace(closed, sigma=1),
        "p from 0.15 to 0.45 over time": replace(closed, p=(0.15, 0.3, 0.45, 0.45, 0.3, 0.15)),
    }
    tests, rows = ("otis", "stanley.burnham", "stanley.burnham.additions", "stanley.burnham.losses"), []
    for name, design in designs.items():
        rates = {
            rate.test: rate.rate
            for rate in ucarepy.power(design, replicates=1000, executor=executor).rejections
        }
        rows.append([name, *(percent(rates[test]) for test in tests)])
    print_table("Closed populations", ["Design", *tests], rows)


def main():
    parts = {
        "size": partial(report_rejections, true_model, TRUE, SIZE_STUDIES),
        "power": partial(report_rejections, cause_left_out, TRUE_MODELS, POWER_STUDIES),
        "c_hat": report_c_hat,
        "closure": report_closure,
    }
    run_parts(parts)


if __name__ == "__main__":
    main()
