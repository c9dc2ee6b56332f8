"""`fit`: open-population models."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ucarepy.analyses.model_selection import Comparison, Request, compare
from ucarepy.api.files import Source, as_histories
from ucarepy.api.result import Result
from ucarepy.data.histories import Histories, between_primary_periods, with_intervals
from ucarepy.errors import concerning
from ucarepy.formats.covariates import read_covariates
from ucarepy.reports.fit import VIEWS
from ucarepy.reports.models import history_records
from ucarepy.running import Progress


class FitResult(Result):
    """`models` is ranked best first; `tests` holds the likelihood-ratio tests."""

    def __init__(self, comparison: Comparison) -> None:
        super().__init__(comparison, VIEWS, comparison.warnings)
        self.histories = comparison.histories
        self.models = comparison.models
        self.tests = tuple(comparison.tests)

    def expected(self, model: int = 0) -> pd.DataFrame:
        """Observed and expected counts of each observed history, under one of `models`."""
        return pd.DataFrame(history_records(self.models[model], self.histories))


def fit(
    histories: Histories | Source,
    *,
    phi: str | None = None,
    p: str | None = None,
    transients: bool = False,
    trap: str | None = None,
    heterogeneity: str | None = None,
    covariates: str | os.PathLike[str] | pd.DataFrame | Mapping[str, Sequence[Any]] | None = None,
    intervals: Sequence[float] | None = None,
    c_hat: float = 1.0,
    progress: Progress | None = None,
) -> FitResult:
    """Fit a Cormack-Jolly-Seber model or, with no formula and no part, compare a set of candidates.

    `phi` and `p` are formulas such as "~group*time". `trap` is "additive" or "proportional";
    `heterogeneity` is "mixture", "proportional" (Crespin et al. 2008) or "normal" (Abadi et al. 2013).
    `covariates` has a row per occasion. `c_hat` gives QAICc and widens the intervals. Survival is per
    `histories.time_unit`, or per unit of `intervals` if those are given.
    """
    histories = as_histories(histories)
    with concerning(histories.origin.name):
        if intervals is not None:
            histories = with_intervals(histories, [float(length) for length in intervals])
        histories = between_primary_periods(histories)
        values = {} if covariates is None else read_covariates(covariates, histories.occasions)
        return FitResult(
            compare(histories, Request(phi, p, transients, trap, heterogeneity, values, c_hat), progress)
        )
