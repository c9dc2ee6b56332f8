"""Power studies: how often each test rejects, and the verdict is right, on simulated data."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ucarepy.analyses.screening.screening import Settings, screen
from ucarepy.analyses.verdict.answer import ScreenedSurvival
from ucarepy.data.histories import Histories, records_of
from ucarepy.data.timing import UNDATED
from ucarepy.diagnostics.closed.catchability import closed_tests
from ucarepy.diagnostics.closed.closure import closure_tests
from ucarepy.diagnostics.exact import MOST_ANIMALS
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError
from ucarepy.running import Progress
from ucarepy.simulation.design import Design, arrivals, catches_unmarked, data_type, unused_warnings
from ucarepy.simulation.generator import check_match, generate_with_survival
from ucarepy.simulation.truth import judged, truth_of

_BY_OCCASION = ("gamma", "leslie")


@dataclass(frozen=True)
class Rate:
    """How often a test rejected, among the data sets on which it could be made; or a verdict was right."""

    test: str
    occasion: int | None
    applicable: int
    rate: float | None
    se: float | None
    """The simulation's standard error."""


@dataclass(frozen=True)
class SurvivalAccuracy:
    """Of the "quoted" survival or of the "plain" model's, in the data sets that gave one with an interval."""

    estimate: str
    applicable: int
    bias: float | None
    bias_se: float | None
    coverage: float | None
    coverage_se: float | None
    unit: str = UNDATED


@dataclass(frozen=True)
class PowerStudy:
    designs: Sequence[Design]
    settings: Settings
    replicates: int
    rejections: list[Rate]
    accuracy: list[Rate]
    """Of each field, for which null counts as wrong; then the verdicts left open, misleading, and "all"
    right.
    """
    c_hat: dict[str, dict[str, float | None]]
    """The mean of each ĉ, with its simulation error."""
    survival: list[SurvivalAccuracy]
    like: Histories | None = None
    """The study that the designs were modelled on."""

    @property
    def truth(self) -> dict[str, bool | str]:
        return truth_of(self.designs)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*(self.like.origin.warnings if self.like else ()), *unused_warnings(self.designs))


@dataclass(frozen=True)
class _Replicate:
    p_values: dict[tuple[str, int | None], float | None] = field(default_factory=dict)
    verdict: dict[str, object] = field(default_factory=dict)
    c_hat: dict[str, float | None] = field(default_factory=dict)
    survival: "ScreenedSurvival | None" = None
    true_survival: float | None = None


def _replicate(designs: Sequence[Design], settings: Settings, number: int) -> _Replicate:
    """Each replicate has its own random stream, so that it does not matter which worker runs it."""
    rng = np.random.default_rng([settings.seed, number])
    try:
        histories, true_survival = generate_with_survival(designs, rng)
    except InputError:
        if not all(map(catches_unmarked, designs)):
            raise
        return _Replicate(verdict=dict.fromkeys(truth_of(designs)))  # Nothing was caught.
    seed = int(rng.integers(2**31))
    if designs[0].closed:
        rows = closed_tests(records_of(histories), histories.groups, settings.permutations, seed)
        return _Replicate(_p_values(rows + closure_tests(histories)))
    screening = screen(histories, replace(settings, seed=seed))
    survival = screening.advice.survival[0] if screening.advice and screening.advice.survival else None
    return _Replicate(
        _p_values(screening.tests),
        asdict(screening.verdict),
        asdict(screening.c_hat),
        survival,
        true_survival,
    )


def _p_values(rows: Sequence[Row]) -> dict[tuple[str, int | None], float | None]:
    return {
        (row.test, row.occasion): row.p_exact or row.p_permutation or row.p_value
        for row in rows
        if row.is_overall or (row.group is None and row.test in _BY_OCCASION)
    }


def power_study(
    designs: Sequence[Design],
    replicates: int,
    settings: Settings,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> PowerStudy:
    if replicates < 1:
        raise InputError("a power study needs replicates", "Give at least one.")
    check_match(designs)
    if designs[0].closed and (settings.resamples or "heterogeneity" not in settings.only):
        raise InputError(
            "a closed population has only the tests of heterogeneity and closure, and no exact ones",
            "Leave out --exact and --only.",
        )
    if designs[0].moves and not {"multistate", "chat", "verdict"} & set(settings.only):
        raise InputError(
            f"--only {','.join(settings.only)} is for a single state, and this design has several",
            "Use --only multistate.",
        )
    if data_type(designs[0]) != "live" and (
        settings.resamples or not {"cjs", "chat", "verdict"} & set(settings.only)
    ):
        raise InputError(
            "dead recoveries have only their own tests and the verdict, and no exact tests",
            "Leave out --exact and --only.",
        )
    if settings.resamples and sum(sum(arrivals(design)) for design in designs) > MOST_ANIMALS:
        raise InputError(f"--exact takes at most {MOST_ANIMALS:,} animals", "Leave it out.")
    if designs[0].closed:
        settings = replace(settings, only=("heterogeneity",))
    results = []
    for result in (executor.map if executor else map)(
        partial(_replicate, designs, settings), range(replicates)
    ):
        results.append(result)
        if progress:
            progress(len(results), replicates)

    rejected: dict[tuple[str, int | None], list[bool]] = defaultdict(list)
    c_hats: dict[str, list[float]] = defaultdict(list)
    for result in results:
        for key, p in result.p_values.items():
            rejected[key] += [] if p is None else [p < settings.alpha]
        for name, value in result.c_hat.items():
            c_hats[name] += [] if value is None else [value]
    order = list(dict.fromkeys(test for test, _ in rejected))
    rejections = sorted(
        (_rate(*key, outcomes) for key, outcomes in rejected.items()), key=lambda r: order.index(r.test)
    )
    has_verdict = "verdict" in settings.only and not designs[0].closed
    means = {
        name: _mean(values)
        for name, values in c_hats.items()
        if values and name in ("omnibus", "fletcher", "calibrated")
    }
    return PowerStudy(
        designs,
        settings,
        replicates,
        rejections,
        _accuracy(designs, results) if has_verdict else [],
        means,
        _survival(results) if has_verdict else [],
    )


def _accuracy(designs: Sequence[Design], results: Sequence[_Replicate]) -> list[Rate]:
    shares = {
        name: [result.verdict[name] == value for result in results]
        for name, value in truth_of(designs).items()
    }
    outcomes = [judged(designs, result.verdict) for result in results]
    for name, outcome in {"open": "open", "misleading": "misleading", "all": "right"}.items():
        shares[name] = [each == outcome for each in outcomes]
    return [_rate(name, None, each) for name, each in shares.items()]


def _survival(results: Sequence[_Replicate]) -> list[SurvivalAccuracy]:
    found = []
    for name, keys in {
        "quoted": ("estimate", "lower", "upper"),
        "plain": ("plain", "plain_lower", "plain_upper"),
    }.items():
        rows = [
            (each.true_survival, *(getattr(each.survival, key, None) for key in keys)) for each in results
        ]
        known: Any = [row for row in rows if None not in row]
        bias = _mean([estimate - true for true, estimate, _, _ in known]) if known else {}
        covered = _rate(name, None, [lower <= true <= upper for true, _, lower, upper in known])
        found.append(
            SurvivalAccuracy(name, len(known), bias.get("mean"), bias.get("se"), covered.rate, covered.se)
        )
    return found


def _rate(test: str, occasion: int | None, outcomes: list[bool]) -> Rate:
    if not outcomes:
        return Rate(test, occasion, 0, None, None)
    rate = sum(outcomes) / len(outcomes)
    return Rate(test, occasion, len(outcomes), rate, (rate * (1 - rate) / len(outcomes)) ** 0.5)


def _mean(values: list[float]) -> dict[str, float | None]:
    se = float(np.std(values, ddof=1) / len(values) ** 0.5) if len(values) > 1 else None
    return {"mean": float(np.mean(values)), "se": se}
