"""`simulate` and `power`: data with known faults, and how often the tests find them."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from ucarepy.analyses.power import PowerStudy, power_study
from ucarepy.analyses.screening.screening import settings_from
from ucarepy.api.files import Source, as_histories
from ucarepy.api.result import Result
from ucarepy.data.histories import Histories
from ucarepy.errors import InputError
from ucarepy.reports.power import VIEWS
from ucarepy.running import DEFAULT_SEED, Progress
from ucarepy.simulation.design import Design
from ucarepy.simulation.generator import generate
from ucarepy.simulation.like import designs_like
from ucarepy.simulation.scenarios import changed, designs_in


class PowerResult(Result):
    """`rejections` has a rate per test, `accuracy` one per field of the verdict, and `c_hat` the means."""

    def __init__(self, study: PowerStudy) -> None:
        super().__init__(study, VIEWS, list(study.warnings))
        self.rejections = tuple(study.rejections)
        self.accuracy = tuple(study.accuracy)
        self.c_hat = study.c_hat
        self.survival = tuple(study.survival)


def simulate(design: str | Design | Sequence[Design], *, seed: int = DEFAULT_SEED) -> Histories:
    """Draw the histories of a study whose truth is known.

    Parameters
    ----------
    design
        A scenario such as "HC1", a `Design`, or a design for each group.
    seed
        Of the random draws.

    >>> design = ucarepy.Design(animals=500, p=0.4, trap=0.8)
    >>> ucarepy.simulate(design, seed=2).animals
    500
    """
    return generate(designs_in(design), np.random.default_rng(seed))


def power(
    design: str | Design | Sequence[Design] | None = None,
    *,
    like: Histories | Source | None = None,
    changes: Mapping[str, Any] | None = None,
    replicates: int = 200,
    only: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    exact: bool = False,
    resamples: int | None = None,
    seed: int = DEFAULT_SEED,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> PowerResult:
    """Simulate a design many times, and count how often each test rejects and the verdict is right.

    Parameters
    ----------
    design
        As for `simulate`.
    like
        A real study. It gives the groups, occasions, cohorts, losses and states, and its fitted rates too
        unless a design does.
    changes
        Fields of a `Design` to change, such as {"sigma": 1}. With `like`, they add a fault to its rates.
    replicates, seed
        The number of studies drawn, and their seed.
    only, alpha, exact, resamples
        As for `gof`.
    executor, progress
        As for `fit`.

    >>> design = ucarepy.Design(animals=500, p=0.4, trap=0.8)
    >>> rates = ucarepy.power(design, replicates=20, only="cjs").to_frame()
    """
    designs = [] if design is None else designs_in(design)
    model = None if like is None else as_histories(like)
    if model is not None and len(designs) < 2:
        designs = designs_like(model, *designs)
    elif model is not None or not designs:
        raise InputError(
            "the study to simulate is not clear", "Give a design, `like`, or `like` with one design."
        )
    designs = [changed(each, changes or {}) for each in designs]
    study = power_study(
        designs, replicates, settings_from(only, alpha, None, exact, resamples, seed), executor, progress
    )
    return PowerResult(replace(study, like=model))
