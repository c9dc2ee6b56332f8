"""The test of a fitted model, median ĉ, and the tests of closure.

Give "size", "power", "c_hat" or "closure" to run one part.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import ucarepy
from tests.studies import request_for
from tests.tables import percent, print_table
from tests.validation.parts import run_parts
from ucarepy.analyses.fitting.check import Resampling, as_columns, draws_until_plain
from ucarepy.analyses.verdict.causes import CLOSED_CAUSES, checked_for
from ucarepy.diagnostics.fitted.bootstrap import Bootstrap
from ucarepy.diagnostics.fitted.ranks import rank
from ucarepy.models.cjs.family import CJS
from ucarepy.models.closed.family import Huggins
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.multistate.family import Multistate

POWER_STUDIES, C_HAT_STUDIES = 20, 40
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


STATES = replace(
    BASE, occasions=6, moves=((0.7, 0.3), (0.2, 0.8)), phi_by_state=(0.7, 0.85), p_by_state=(0.6, 0.45)
)
CLOSED = ucarepy.Design(closed=True, animals=200, occasions=6, p=0.3)
BY_STATE = request_for("~stratum", "~stratum")
TRUE = {
    "One state": {
        "ages": (replace(BASE, p_by_age=(0.2, 0.55)), request_for("~1", "~factor(pmin(tsm,2))")),
        "a covariate": (None, request_for("~mass", "~1")),
        "a random effect": (replace(BASE, sigma=1), request_for("~1", "~1", heterogeneity="normal")),
        "transients": (replace(BASE, transients=0.4), request_for("~1", "~1", transients=True)),
        "sparse": (replace(BASE, animals=80, p=0.3), request_for("~time", "~time")),
    },
    "Several states": {
        "plain": (STATES, BY_STATE),
        "sparse": (replace(STATES, animals=100), BY_STATE),
        "memory and losses": (replace(STATES, memory=1, losses=0.1), replace(BY_STATE, memory=True)),
        "a random effect": (replace(STATES, sigma=1), replace(BY_STATE, heterogeneity="normal")),
    },
    "Closed": {
        "M0": (CLOSED, request_for(p="~1")),
        "Mt": (replace(CLOSED, p=(0.15, 0.3, 0.45, 0.45, 0.3, 0.15)), request_for(p="~time")),
        "M0RE": (replace(CLOSED, sigma=1), request_for(p="~1", heterogeneity="normal")),
        "sparse": (replace(CLOSED, animals=60, p=0.2), request_for(p="~1")),
    },
}
SIZE_STUDIES = 400
WITH_A_CAUSE = ("recruits", "senescence", "juveniles", "few_transients", "one_uneven", "opposite")


def rejects(histories, request, seed, is_closed=False):
    """As `--gof` decides, without its draws for median ĉ. Also the draws made, and those that failed."""
    has_states = len(histories.states) > 1
    checks = [cause.check for cause in (CLOSED_CAUSES if is_closed else checked_for(histories))]
    family = Huggins() if is_closed else Multistate() if has_states else CJS()
    fit = Fitter(family, histories, request).fit(request)
    bootstrap = Bootstrap(fit, {each.test: each.statistic for each in checks})
    observed, two_sided = bootstrap.observed(), [each.test for each in checks if each.is_two_sided]
    draws, count = draws_until_plain(bootstrap, Resampling(seed=seed), observed, two_sided)
    ranked = rank(as_columns([observed, *draws]), two_sided)
    return min(each.adjusted for each in ranked.values()) < 0.05, count, count - len(draws)


def true_model(kind, seed):
    """The models of one kind take turns."""
    design, request = list(TRUE[kind].values())[seed % len(TRUE[kind])]
    histories = ucarepy.simulate(design, seed=seed) if design else with_mass(seed)
    return rejects(histories, request, seed, kind == "Closed")


def cause_left_out(name, seed):
    histories = ucarepy.simulate(name, seed=seed)
    general = "~group*time" if len(histories.groups) > 1 else "~time"
    return rejects(histories, request_for(general, general), seed)


def report_rejections(study, names, count, executor):
    rows = []
    for number, name in enumerate(names):
        seeds = range(1000 * number, 1000 * number + count)
        rejected, draws, failed = np.array(list(executor.map(partial(study, name), seeds))).T
        rows.append([name, count, percent(rejected.mean()), f"{draws.mean():.0f}", failed.sum()])
    print_table("Percent rejected", ["Study", "Studies", "Rejected", "Mean draws", "Failed refits"], rows)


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
    designs = {
        "Equal catchability": CLOSED,
        "σ = 1": replace(CLOSED, sigma=1),
        "p from 0.15 to 0.45 over time": replace(CLOSED, p=(0.15, 0.3, 0.45, 0.45, 0.3, 0.15)),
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
        "power": partial(report_rejections, cause_left_out, WITH_A_CAUSE, POWER_STUDIES),
        "c_hat": report_c_hat,
        "closure": report_closure,
    }
    run_parts(parts)


if __name__ == "__main__":
    main()
