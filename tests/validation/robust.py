"""Survival, N and the verdict in robust designs of random shape, from a simulator of their own."""

from functools import partial

import numpy as np
from scipy.special import expit, logit

import ucarepy
from tests.tables import percent, print_table
from tests.validation.parts import run_parts
from ucarepy.analyses.abundance.advised import Counting
from ucarepy.analyses.screening.obstacles import with_visits_if_closed
from ucarepy.analyses.verdict.advice import advise, judge
from ucarepy.analyses.verdict.effects import Effects

SERIES, EACH = 3600, 100
KINDS = ("none", "random", "markov")


def random_robust_study(kind, is_uneven, rng):
    """The histories of an open population; the number present in each period; and the true mean survival."""
    periods, size = int(rng.integers(4, 11)), int(np.exp(rng.uniform(np.log(150), np.log(1500))))
    visits = rng.integers(2, 6, periods) if rng.random() < 0.4 else np.full(periods, rng.integers(2, 6))
    lengths = rng.choice([1, 2], periods - 1, p=[0.7, 0.3]) if rng.random() < 0.3 else np.ones(periods - 1)
    phi = expit(logit(rng.uniform(0.6, 0.9)) + rng.uniform(0, 0.4) * rng.normal(size=periods - 1))
    leave = expit(logit(rng.uniform(0.1, 0.4)) + rng.uniform(0, 0.4) * rng.normal(size=periods - 1))
    stay = np.full(periods - 1, rng.uniform(0.45, 0.8)) if kind == "markov" else leave
    mean_p, of_period, of_visit = logit(rng.uniform(0.2, 0.55)), *rng.uniform(0, 0.4, 2)
    response = rng.choice([-1, 1]) * rng.uniform(0.4, 1) * (rng.random() < 0.25)
    entries = [size, *np.round(size * (1 - phi**lengths)).astype(int)]
    entry = np.repeat(np.arange(periods), entries)
    n, groups = len(entry), 1 + (rng.random() < 0.3)
    group = rng.integers(groups, size=n)
    own = mean_p + 0.4 * group + is_uneven * rng.uniform(0.4, 1) * rng.normal(size=n)
    alive, away, marked = np.zeros((3, n), dtype=bool)
    columns, present, weights = [], [], []
    for t in range(periods):
        if t:
            weights.append((alive & marked).sum() * lengths[t - 1])
            alive &= rng.random(n) < phi[t - 1] ** lengths[t - 1]
            away = alive & (kind != "none") & (rng.random(n) < np.where(away, stay[t - 1], leave[t - 1]))
        alive |= entry == t
        present.append(int((alive & ~away).sum()))
        level, caught = own + of_period * rng.normal(), np.zeros(n, dtype=bool)
        for _ in range(visits[t]):
            p = expit(level + of_visit * rng.normal() + response * caught)
            columns.append(alive & ~away & (rng.random(n) < p))
            caught |= columns[-1]
        marked |= caught
    intervals = np.concatenate([[*[0] * (k - 1), x] for k, x in zip(visits, [*lengths, 0], strict=True)])[:-1]
    histories = ucarepy.read(np.array(columns).T[marked] * 1, group=group[marked], intervals=intervals)
    usual = np.median(lengths)
    return (
        histories,
        np.array(present),
        np.average(phi[:-1] ** usual, weights=weights[:-1]) ** (1 / usual),
        response,
    )


def scored(kind, is_uneven, series, number):
    rng = np.random.default_rng([series, KINDS.index(kind), is_uneven, number])
    histories, present, survival, response = random_robust_study(kind, is_uneven, rng)
    # What `gof` and `abundance` quote, from one weighing and without the fits that they only display.
    judged = judge(with_visits_if_closed(histories))
    verdict, advice = advise(judged)
    counting = Counting(judged, Effects(judged.weighing, judged.advised))
    row, (size, lower, upper) = advice.survival[0], counting.quoted(judged.weighing.c_hat)[:, 0]
    is_known = np.isfinite(size)
    return {
        "Survival covered": row.lower is not None and row.lower <= survival <= row.upper,
        "By the plain model": row.plain_lower is not None and row.plain_lower <= survival <= row.plain_upper,
        "Bias of N": size[is_known].sum() / present[is_known].sum() - 1,
        "N covered": np.mean((lower <= present) & ~(upper < present)),
        "Absences found": bool(verdict.absences),
        "False response": bool(verdict.behavioural_response) and not response,
    }


def report(is_uneven, executor, series=SERIES, each=EACH):
    studies = {
        kind: list(executor.map(partial(scored, kind, is_uneven, series), range(each))) for kind in KINDS
    }
    studies["all"] = [study for kind in KINDS for study in studies[kind]]
    keys = list(studies["all"][0])
    rows = [
        [kind, *(percent(np.mean([each[key] for each in part])) for key in keys)]
        for kind, part in studies.items()
    ]
    print_table("With heterogeneity" if is_uneven else "Without heterogeneity", ["Absences", *keys], rows)


if __name__ == "__main__":
    run_parts({"even": partial(report, False), "uneven": partial(report, True)})
