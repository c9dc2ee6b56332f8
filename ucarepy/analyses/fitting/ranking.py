"""What `fit`, `closed` and `abundance` share: fit some models, rank them, and check the best."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ucarepy.analyses.fitting.check import ModelCheck, Resampling, check_model
from ucarepy.analyses.fitting.next_step import NextStep, next_step
from ucarepy.analyses.fitting.warnings import warnings_of
from ucarepy.analyses.verdict.cause import CheckedCause
from ucarepy.data.histories import Histories
from ucarepy.diagnostics.rows import Row
from ucarepy.models.core.estimates import ModelFit, criterion, ranked
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.request import Request
from ucarepy.running import Progress

_SAME_FIT = 1e-4
"""In -2logL."""


@dataclass(frozen=True, kw_only=True)
class Modelled:
    histories: Histories
    asked: Sequence[Request]
    """One for each model of the user's set. If the models were left to us, one with no formula."""
    models: tuple[ModelFit, ...]
    """Best first."""
    requests: Sequence[Request]
    """Of those."""
    tests: list[Row]
    warnings: list[str]
    check: ModelCheck | None
    """Of the best model."""
    next_step: NextStep | None


class Ranking:
    def __init__(
        self,
        fitter: Fitter,
        requests: Sequence[Request],
        progress: Progress | None = None,
        names: Mapping[Request, str] | None = None,
    ) -> None:
        """`names` are for the models that have names of their own in the literature."""
        for request in requests:  # So that a fault in the last is refused before the first is fitted.
            fitter.check(request)
        for done, request in enumerate(requests, 1):
            fit = fitter.fit(request)
            if names:
                fitter.fits[request] = replace(fit, summary=replace(fit.summary, model=names[request]))
            if progress and len(requests) > 1:
                progress(done, len(requests))
        self.fitter = fitter
        self.requests = sorted(requests, key=lambda each: criterion(fitter.fit(each).summary))
        self.fits = [fitter.fit(each) for each in self.requests]
        self.models = ranked([fit.summary for fit in self.fits])

    def checked(
        self,
        histories: Histories,
        asked: Sequence[Request],
        tests: Sequence[Row],
        warnings: Sequence[str],
        causes: Sequence[CheckedCause],
        resampling: Resampling | None,
        command: str = "fit",
    ) -> Modelled:
        """With the warnings that every family shares and, if it is asked for, the test of the best model."""
        fitter, best = self.fitter, self.fits[0]
        warnings = [*histories.origin.warnings, *warnings, *warnings_of(fitter, best, self.models)]
        warnings += _twice(self.models) if len(asked) > 1 else []
        check = check_model(best, causes, resampling, command) if resampling else None
        return Modelled(
            histories=histories,
            asked=asked,
            models=self.models,
            requests=self.requests,
            tests=[*tests, *(check.tests if check else ())],
            warnings=[*warnings, *(check.warnings if check else ())],
            check=check,
            next_step=next_step(fitter, self.requests[0], check) if check else None,
        )


def _twice(models: Sequence[ModelFit]) -> list[str]:
    return [
        f"{one.model} and {other.model} fit alike. If they are one model, it has twice its weight: drop one."
        for one, other in pairwise(models)
        if one.npar == other.npar and abs(one.m2logl - other.m2logl) < _SAME_FIT
    ]
