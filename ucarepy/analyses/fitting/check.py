"""Does the fitted model fit? Draw the same animals from it many times, refit, and compare."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ucarepy.analyses.causes import Cause
from ucarepy.analyses.overdispersion import ResampledCHat, levels_of_c, median_c_hat
from ucarepy.arrays import Floats
from ucarepy.diagnostics.fitted.bootstrap import Bootstrap, Measures
from ucarepy.diagnostics.fitted.ranks import Ranked, rank
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError
from ucarepy.models.core.family import Fit
from ucarepy.running import DEFAULT_SEED, Progress
from ucarepy.wording import count_of

DEFAULT_RESAMPLES = 499
ALPHA = 0.05
_MOST_ANIMALS = 1_000_000
_AT_ONCE = 10


@dataclass(frozen=True)
class Resampling:
    resamples: int = DEFAULT_RESAMPLES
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
        return cls(resamples or DEFAULT_RESAMPLES, seed, executor, progress) if gof or resamples else None


@dataclass(frozen=True)
class ModelCheck:
    model: str
    is_closed: bool
    causes: Sequence[Cause]
    """Those looked for, in the order in which they are read."""
    resamples: int
    seed: int
    failed: int
    """Refits, counting those for median ĉ."""
    tests: list[Row]
    """`gof.overall` first."""
    c_hat: ResampledCHat = field(default_factory=ResampledCHat)
    ranked: Mapping[str, Ranked] = field(default_factory=dict)

    def findings(self) -> tuple[list[Cause], list[Cause]]:
        """The causes that the model still lacks, and those that are significant but may only echo these."""
        missing, echoes = list[Cause](), list[Cause]()
        for cause in self.causes:
            if (found := self.ranked.get(cause.check.test)) and found.adjusted < ALPHA:
                mimics = [each.name for each in missing if cause.check.test in each.check.trips]
                # Heterogeneity looks like trap-happiness, never like trap-shyness.
                is_shy = cause.name == "trap_response" and found.z[0] > 0
                (echoes if mimics and not (is_shy and mimics == ["heterogeneity"]) else missing).append(cause)
        return missing, echoes

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.failed:
            found.append(
                f"{self.failed:,} of {count_of(self.resamples + _for_median(self.resamples), 'refit')} "
                "failed, and are left out of the test of fit."
            )
        if (self.resamples + 1) * ALPHA <= 1:
            found.append(f"With {count_of(self.resamples, 'resample')}, no p can be below {ALPHA}.")
        return found


def check_model(
    fit: Fit, causes: Iterable[Cause], resampling: Resampling, is_closed: bool = False
) -> ModelCheck:
    if fit.records.counts.sum() > _MOST_ANIMALS:
        raise InputError(
            f"--gof draws every animal, and takes at most {_MOST_ANIMALS:,}", "Select some groups."
        )
    causes = sorted(causes, key=lambda cause: cause.check.rank)
    bootstrap = Bootstrap(fit, {cause.check.test: cause.check.statistic for cause in causes})
    count, observed = resampling.resamples, bootstrap.observed()
    draws = [each for each in _draws(bootstrap, resampling, [None] * count, 0) if each]
    result = partial(ModelCheck, fit.summary.model, is_closed, causes, count, resampling.seed)
    if not draws:
        return result(count, [Row("gof.overall", note="no refit succeeded")])
    values = {
        key: np.array([each.statistics[key] for each in (observed, *draws)]) for key in observed.statistics
    }
    ranked = rank(values, [cause.check.test for cause in causes if cause.check.is_two_sided])
    tests = _rows(values, ranked, bootstrap.why_no_deviance)
    distance = "freeman.tukey" if bootstrap.why_no_deviance else "deviance"
    if distance not in ranked:
        return result(count - len(draws), tests, ResampledCHat(), ranked)

    def badness(each: Measures) -> float:
        """Over its df, as MARK has it, if the real data have any."""
        value = float(each.statistics[distance][0])
        return value if observed.df <= 0 else value / each.df if each.df > 0 else np.inf

    over_mean = float(values[distance][0, 0] / values[distance][1:, 0].mean())
    levels = levels_of_c(over_mean, _for_median(count)).tolist()
    counted = [
        (c, badness(each))
        for c, each in zip(levels, _draws(bootstrap, resampling, levels, count), strict=True)
        if each
    ]
    c, drawn = np.reshape(counted, (-1, 2)).T
    c_hat = ResampledCHat(over_mean, median_c_hat(c, drawn, badness(observed)))
    return result(count + len(levels) - len(draws) - len(counted), tests, c_hat, ranked)


def _for_median(resamples: int) -> int:
    return max(min(resamples, 250), resamples // 2)


def _draws(
    bootstrap: Bootstrap, resampling: Resampling, levels: Sequence[float | None], done: int
) -> Iterator[Measures | None]:
    numbered = list(enumerate(levels, done))
    batches = [numbered[start : start + _AT_ONCE] for start in range(0, len(numbered), _AT_ONCE)]
    run = resampling.executor.map if resampling.executor else map
    for batch, results in zip(
        batches, run(partial(_batch, bootstrap, resampling.seed), batches), strict=True
    ):
        if resampling.progress:
            resampling.progress(batch[-1][0] + 1, resampling.resamples + _for_median(resampling.resamples))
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
