"""`transience.specific`: a test of transience that heterogeneity in capture does not trip.

Animals that are hard to catch make new animals vanish too, so with heterogeneity the directional 3.SR is
not enough. The share of transients is then tested by likelihood ratio within the logit-normal model and
within the two-class model, and the largest p is kept: either model alone raises false alarms when the
heterogeneity has the other shape.

Where heterogeneity is possible but not found, the logit-normal model alone is used. That guards against weak
heterogeneity that its own test missed, while the two-class model, in which a class with p = 0 is a class of
transients, would hide real ones.

Null hypothesis: the share of transients is 0. The ratio is referred to half χ² on 0 df and half on 1 df.

Source: this project's own; see docs/methods.md.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Floats
from ucarepy.contingency.tails import boundary_tail
from ucarepy.data.counts import occasion_counts
from ucarepy.data.records import Records
from ucarepy.diagnostics.rows import Row
from ucarepy.diagnostics.specific.trap import MOST_GROUPS, largest_groups
from ucarepy.models.cjs.cohorts import released_cohorts
from ucarepy.models.cjs.time_dependent import fit_time_dependent
from ucarepy.models.core.predictor import free_rates

TEST = "transience.specific"
_FEWEST_ANIMALS = 30
_WORTH_FITTING = 0.2  # Heterogeneity only pushes 3.SR towards transience, so a large p can stand.
_POSSIBLE = 0.75  # Above this p, the data point away from heterogeneity.
_MOST_HISTORIES = 10_000
_SAMPLED_ANIMALS = 20_000


def transience_test(records: Records, overall: Mapping[str, Row], alpha: float, seed: int) -> Row:
    """`overall` holds 3.SR and the other two specific tests."""
    test_3sr = overall["3.SR"]
    p_heterogeneity, p_trap = (
        overall[f"{cause}.specific"].p_value or 1 for cause in ("heterogeneity", "trap")
    )
    found, trap = (p < max(alpha, 0.05) for p in (p_heterogeneity, p_trap))
    if test_3sr.p_one_sided is None or (test_3sr.n or 0) < _FEWEST_ANIMALS:
        return Row(
            TEST, n=test_3sr.n, note=test_3sr.note or f"fewer than {_FEWEST_ANIMALS} releases to compare"
        )
    p = test_3sr.p_one_sided
    if not (found or p_heterogeneity < _POSSIBLE) or p > _WORTH_FITTING:
        return Row(
            TEST,
            statistic=test_3sr.z,
            z=test_3sr.z,
            n=test_3sr.n,
            p_value=p,
            method="normal",
            note="the directional 3.SR",
        )
    records, limits = _manageable(records, seed)
    ratio, share = _likelihood_ratio(records, ("normal", "mixture") if found else ("normal",), trap)
    return Row(
        TEST,
        statistic=ratio,
        z=min(test_3sr.z or 0, ratio**0.5),
        estimate=share,
        n=int(records.counts.sum()),
        p_value=max(p, boundary_tail(ratio)),
        method="lrt",
        note=f"allows for heterogeneity{' and trap response' if trap else ''}{limits}",
    )


def _manageable(records: Records, seed: int) -> tuple[Records, str]:
    """Cut a very large study down, which costs power but not validity, and say how."""
    limits = ""
    if records.n_groups > MOST_GROUPS:
        records, limits = largest_groups(records, pool_others=False), f"; the {MOST_GROUPS} largest groups"
    records = released_cohorts(records)
    if len(records) > _MOST_HISTORIES and (share := _SAMPLED_ANIMALS / records.counts.sum()) < 1:
        counts = np.random.default_rng(seed).binomial(records.counts, share)
        records, limits = (
            replace(records, counts=counts).take(counts > 0),
            f"{limits}; a random sample of animals",
        )
    return records, limits


def _likelihood_ratio(records: Records, kinds: tuple[str, ...], trap: bool) -> tuple[float, float]:
    """The smaller ratio of these kinds of heterogeneity, and that model's share of transients."""
    # These import scipy.optimize, which most screenings never need.
    from ucarepy.models.cjs.likelihood import CJSLikelihood
    from ucarepy.models.cjs.model import CJSModel
    from ucarepy.models.core.optimise import descend

    def fit(model: CJSModel, starts: list[Floats]) -> tuple[Floats, float]:
        return descend(CJSLikelihood(records, model), starts, tolerance=1e-10)

    # φ and p vary with time only if AIC asks for it: in a sparse study, so many parameters mislead.
    constant = free_rates(records.n_groups)
    base = CJSModel(constant, constant, nodes=25)
    point, value = fit(base, base.starts())
    by_time = fit_time_dependent(occasion_counts(records))
    if by_time.npar - by_time.log_probabilities(records) @ records.counts < value + base.size:
        varying = free_rates(records.n_groups, records.n_occasions - 1)
        base = replace(base, phi=varying, p=varying)
        point = logit(np.clip(np.concatenate([by_time.phi.ravel(), by_time.p.ravel()]), 0.05, 0.9))

    results = []
    for kind in kinds:
        without = replace(base, heterogeneity=kind, trap="additive" if trap else None)
        null_point, null_value = fit(without, without.starts((base, point))[::2])
        place, with_transients = base.size, replace(without, transients=True)
        # The null can mimic transients with a huge σ, and from there τ never leaves 0: start afresh too.
        starts = [
            np.insert(np.clip(null_point, -4, 4), place, -2.0),
            with_transients.starts((base, point))[0],
        ]
        full_point, full_value = fit(with_transients, starts)
        if full_value < null_value - 1:  # Make sure that the null was at its best.
            retries = [np.delete(full_point, place), *without.starts((base, point))[1::2]]
            null_value = min(null_value, fit(without, retries)[1])
        results.append((max(0.0, 2 * (null_value - full_value)), float(expit(full_point[place]))))
        if results[-1][0] == 0:
            break
    return min(results)
