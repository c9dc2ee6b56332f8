"""`abundance`: the size of an open population."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from ucarepy.analyses.abundance.open import OpenAbundance, analyse_open
from ucarepy.analyses.fitting.check import Resampling
from ucarepy.api.files import Source, as_histories
from ucarepy.api.result import Result
from ucarepy.data.histories import Histories, between_primary_periods, labels_of, require_live
from ucarepy.errors import concerning
from ucarepy.models.core.request import Request
from ucarepy.reports.abundance import VIEWS
from ucarepy.reports.check.next_step import next_command
from ucarepy.running import DEFAULT_SEED, Progress

if TYPE_CHECKING:
    import pandas as pd


class AbundanceResult(Result):
    """`abundance` has the N to quote, by group and occasion; `effects` what each cause does to it."""

    def __init__(self, found: OpenAbundance) -> None:
        super().__init__(found, VIEWS, found.warnings)
        self.histories = found.histories
        self.abundance = tuple(found.abundance)
        self.effects = tuple(found.shifts)
        self.models = found.models
        self.tests = tuple(found.tests)
        self.c_hat = found.check.c_hat if found.check else None
        self.next_command = next_command(found.histories, found.check, found.next_step)


def abundance(
    histories: Histories | Source,
    *,
    phi: str | None = None,
    p: str | None = None,
    pent: str | None = None,
    heterogeneity: str | None = None,
    transients: bool = False,
    covariates: "str | os.PathLike[str] | pd.DataFrame | Mapping[str, Sequence[Any]] | None" = None,
    c_hat: float | None = None,
    gof: bool = False,
    resamples: int | None = None,
    seed: int = DEFAULT_SEED,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> AbundanceResult:
    """Estimate the size of an open population on each occasion.

    With no formula and no part, the study is screened, and N allows for the causes of misfit. With `phi`, `p`
    or `pent` it is POPAN's (Schwarz and Arnason 1996). With `heterogeneity` or `transients` it is the sum of
    1/p under that CJS model. Each needs unmarked animals to be as easy to catch as marked ones, which no test
    can check. A screening finds its own `c_hat`, unless one is given. The other arguments are those of `fit`.

    >>> result = ucarepy.abundance("fixtures/histories.inp", phi="~1", p="~1", pent="~time")
    >>> result.abundance[1].occasion
    2
    """
    histories = as_histories(histories)
    require_live(histories, "abundance")
    resampling = Resampling.asked(gof, resamples, seed, executor, progress)
    with concerning(histories.origin.name):
        histories, values = between_primary_periods(histories), {}
        if covariates is not None:
            from ucarepy.formats.covariates import read_covariates  # Imports pandas.

            values = read_covariates(covariates, labels_of(histories))
        request = Request.from_text(
            phi,
            p,
            heterogeneity=heterogeneity,
            transients=bool(transients),
            pent=pent,
            covariates=values,
            c_hat=1.0 if c_hat is None else c_hat,
        )
        return AbundanceResult(analyse_open(histories, request, seed, resampling, c_hat is not None))
