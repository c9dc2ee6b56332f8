"""Does the fitted model fit? Draw the same animals from it many times, refit, and compare."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.special import bdtr

from ucarepy.analyses.overdispersion import ResampledCHat, levels_of_c, median_c_hat
from ucarepy.analyses.verdict.cause import CheckedCause
from ucarepy.arrays import Floats
from ucarepy.diagnostics.fitted.bootstrap import Bootstrap, Measures
from ucarepy.diagnostics.fitted.ranks import Ranked, rank
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError
from ucarepy.models.core.family import Fit
from ucarepy.running import DEFAULT_SEED, Progress
from ucarepy.wording import count_of

ALPHA = 0.05
_MOST_ANIMALS = 1_000_000
_AT_ONCE = 5
_FEWEST_DRAWS, _MOST_DRAWS = 59, 499
_ENOUGH_AS_EXTREME = 20
"""Once so many draws are as extreme as the data, p is known to a fifth of itself (Besag and Clifford 1991).
"""
_PLAINLY_BELOW = 0.0065
"""The chance of so few as extreme, were p equal to `ALPHA`. None in the first 99 is few enough."""
_FEWEST_FOR_MEDIAN, _USUAL_FOR_MEDIAN, _MOST_FOR_MEDIAN = 50, 250, 400
_ERROR_FOR_MEDIAN = 0.0125
"""Median ĉ gets the draws that would give the mean of its statistic this relative error."""
_ODDEST_SHARE = 0.95


@dataclass(frozen=True)
class Resampling:
    resamples: int | None = None
    """None to stop once the answer is plain."""
    seed: int = DEFAULT_SEED
    executor: Executor | None = None
    progress: Progress | None = None

    @classmethod
    def asked(
        cls, gof: bool, resamples: int | None, seed: int, executor: Executor | None, progress: Progress | None
    ) -> "Resampling | None":
        """A number of resamples implies the test."""
        if seed < 0 or (resamples is not None and resamples < 1):
            raise InputError("a setting is out of range", "Give a seed from 0, and resamples from 1.")
        return cls(resamples, seed, executor, progress) if gof or resamples else None


@dataclass(frozen=True)
class ModelCheck:
    model: str
    command: str
    """That which fits such a model."""
    causes: Sequence[CheckedCause]
    """Those looked for, in the order in which they are read."""
    resampling: Resampling
    resamples: int
    """Those made for the test."""
    refits: int
    """Counting those for median ĉ."""
    failed: int
    tests: list[Row]
    """`gof.overall` first."""
    c_hat: ResampledCHat = field(default_factory=ResampledCHat)
    ranked: Mapping[str, Ranked] = field(default_factory=dict)
    usual_oddness: float = np.inf
    """Few draws have a history that is odder."""

    @property
    def rejects(self) -> bool:
        return (self.tests[0].p_value or 1) < ALPHA

    def findings(self) -> tuple[list[CheckedCause], list[CheckedCause]]:
        """The causes that the model still lacks, and those that are significant but may only echo these."""
        missing, echoes = list[CheckedCause](), list[CheckedCause]()
        for cause in self.causes:
            if (found := self.ranked.get(cause.check.test)) and found.adjusted < ALPHA:
                tripped = [test for each in missing for test in each.check.trips]
                if found.z[0] < 0:
                    tripped += [test for each in missing for test in each.check.lowers]
                (echoes if cause.check.test in tripped else missing).append(cause)
        return missing, echoes

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.failed:
            found.append(
                f"{self.failed:,} of {count_of(self.refits, 'refit')} "
                "failed, and are left out of the test of fit."
            )
        if (self.resamples + 1) * ALPHA <= 1:
            found.append(f"With {count_of(self.resamples, 'resample')}, no p can be below {ALPHA}.")
        return found


def check_model(
    fit: Fit, causes: Iterable[CheckedCause], resampling: Resampling, command: str = "fit"
) -> ModelCheck:
    if fit.records.counts.sum() > _MOST_ANIMALS:
        raise InputError(
            f"--gof draws every animal, and takes at most {_MOST_ANIMALS:,}", "Select some groups."
        )
    causes = sorted(causes, key=lambda cause: cause.check.rank)
    bootstrap = Bootstrap(fit, {cause.check.test: cause.check.statistic for cause in causes})
    observed = bootstrap.observed()
    two_sided = [cause.check.test for cause in causes if cause.check.is_two_sided]
    draws, count = draws_until_plain(bootstrap, resampling, observed, two_sided)
    result = partial(
        ModelCheck,
        fit.summary.model,
        command,
        causes,
        replace(resampling, executor=None, progress=None),
        count,
    )
    if not draws:
        return result(count, count, [Row("gof.overall", note="no refit succeeded")])
    values = as_columns([observed, *draws])
    ranked = rank(values, two_sided)
    tests = _rows(values, ranked, bootstrap.why_no_deviance)
    distance = "freeman.tukey" if bootstrap.why_no_deviance else "deviance"
    if distance not in ranked:
        return result(count, count - len(draws), tests, ResampledCHat(), ranked)

    def badness(each: Measures) -> float:
        """Over its df, as MARK has it, if the real data have any."""
        value = float(each.statistics[distance][0])
        return value if observed.df <= 0 else value / each.df if each.df > 0 else np.inf

    distances = values[distance][1:, 0]
    over_mean = float(values[distance][0, 0] / distances.mean())
    levels = levels_of_c(over_mean, _for_median(count, None if resampling.resamples else distances)).tolist()
    counted = [
        (c, badness(each))
        for c, each in zip(levels, _draws(bootstrap, resampling, levels, count), strict=True)
        if each
    ]
    c, drawn = np.reshape(counted, (-1, 2)).T
    c_hat, refits = ResampledCHat(over_mean, median_c_hat(c, drawn, badness(observed))), count + len(levels)
    usual_oddness = float(np.quantile([each.oddest for each in draws], _ODDEST_SHARE))
    return result(refits, refits - len(draws) - len(counted), tests, c_hat, ranked, usual_oddness)


def as_columns(data_sets: Sequence[Measures]) -> dict[str, Floats]:
    return {key: np.array([each.statistics[key] for each in data_sets]) for key in data_sets[0].statistics}


def draws_until_plain(
    bootstrap: Bootstrap, resampling: Resampling, observed: Measures, two_sided: Sequence[str]
) -> tuple[list[Measures], int]:
    """The draws that could be refitted, and the number made. It looks at them after every tenth."""
    draws, count = [], 0
    with closing(_draws(bootstrap, resampling, [None] * (resampling.resamples or _MOST_DRAWS), 0)) as made:
        for count, each in enumerate(made, 1):
            draws += [each] if each else []
            if resampling.resamples or count < _FEWEST_DRAWS or count % 10 != 9:
                continue
            ranked = rank(as_columns([observed, *draws]), two_sided) if draws else {}
            p = min((each.adjusted for each in ranked.values()), default=1.0)
            as_extreme = round(p * (len(draws) + 1)) - 1
            is_plainly_below = bdtr(as_extreme, len(draws), ALPHA) < _PLAINLY_BELOW
            if not ranked or as_extreme >= _ENOUGH_AS_EXTREME or is_plainly_below:
                break
    return draws, count


def _for_median(resamples: int, distances: Floats | None) -> int:
    """By the spread of the distances drawn, or else by the resamples."""
    if distances is None:
        return max(min(resamples, _USUAL_FOR_MEDIAN), resamples // 2)
    needed = (distances.std() / distances.mean() / _ERROR_FOR_MEDIAN) ** 2
    return int(np.clip(needed, _FEWEST_FOR_MEDIAN, _MOST_FOR_MEDIAN))


def _draws(
    bootstrap: Bootstrap, resampling: Resampling, levels: Sequence[float | None], done: int
) -> Generator[Measures | None, None, None]:
    numbered = list(enumerate(levels, done))
    batches = [numbered[start : start + _AT_ONCE] for start in range(0, len(numbered), _AT_ONCE)]
    to_follow = 0 if done else _for_median(len(levels), None)
    run = resampling.executor.map if resampling.executor else map
    for batch, results in zip(
        batches, run(partial(_batch, bootstrap, resampling.seed), batches), strict=True
    ):
        if resampling.progress:
            resampling.progress(batch[-1][0] + 1, done + len(levels) + to_follow)
        yield from results


def _batch(bootstrap: Bootstrap, seed: int, batch: list[tuple[int, float | None]]) -> list[Measures | None]:
    """Each draw has its own random stream, so that it does not matter which worker makes it."""
    return [bootstrap.drawn(np.random.default_rng([seed, number]), c) for number, c in batch]


def _rows(
    values: Mapping[str, Floats], ranked: Mapping[str, Ranked], why_no_deviance: str | None
) -> list[Row]:
    why_not = "it is the same in every draw"
    rows = [Row("gof.deviance", note=why_no_deviance)] if why_no_deviance else []
    for name, columns in values.items():
        if name not in ranked:
            rows.append(Row(f"gof.{name}", note=why_not))
            continue
        rows.append(
            Row(
                f"gof.{name}",
                statistic=float(columns[0, 0]),
                estimate=float(columns[1:, 0].mean()),
                z=float(ranked[name].z[0]),
                n=len(columns) - 1,
                p_value=ranked[name].p,
                method="bootstrap",
            )
        )
    if not ranked:
        return [Row("gof.overall", note="the model leaves nothing to test"), *rows]
    smallest, overall = (
        min(each.p for each in ranked.values()),
        min(each.adjusted for each in ranked.values()),
    )
    n = max(row.n or 0 for row in rows)
    return [Row("gof.overall", statistic=smallest, n=n, p_value=overall, method="bootstrap"), *rows]
