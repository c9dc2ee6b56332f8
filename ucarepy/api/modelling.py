"""What `fit`, `closed` and `abundance` share: the way from their arguments to models, and their results."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from ucarepy.analyses.fitting.ranking import Modelled
from ucarepy.analyses.screening.obstacles import with_visits_if_closed
from ucarepy.api.result import Result
from ucarepy.data.histories import Histories, labels_of
from ucarepy.data.periods import (
    between_primary_periods,
    visits_of,
    why_visits_are_unused,
    without_visits,
)
from ucarepy.errors import InputError
from ucarepy.models.core.request import Request, model_set
from ucarepy.reports.check.next_step import next_command
from ucarepy.reports.document import Views

if TYPE_CHECKING:
    import pandas as pd

Formulas: TypeAlias = str | Sequence[str] | None
OfOccasions: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Mapping[str, Sequence[Any]] | None"


class ModelResult(Result):
    def __init__(self, found: Modelled, views: Views[Any]) -> None:
        super().__init__(found, views, found.warnings)
        self.histories = without_visits(found.histories)
        self.models = found.models
        self.tests = tuple(found.tests)
        self.c_hat = found.check.c_hat if found.check else None
        self.next_command = next_command(found.histories, found.check, found.next_step)


def models_asked(histories: Histories, covariates: OfOccasions = None, **options: Any) -> tuple[Request, ...]:
    if covariates is not None:
        from ucarepy.formats.covariates import read_covariates  # Imports pandas.

        try:
            options["covariates"] = read_covariates(covariates, labels_of(histories))
        except InputError as error:
            if not (by_visit := visits_of(histories)):
                raise
            try:
                options["covariates"] = read_covariates(covariates, labels_of(by_visit))
            except InputError:
                remedy = f"Give a row to each period, or to each of the {len(by_visit.occasions)} visits."
                raise InputError(error.cause, remedy, error.line, error.file) from None
    return model_set(**options)


def open_models_asked(
    histories: Histories, covariates: OfOccasions, **options: Any
) -> tuple[Histories, tuple[Request, ...]]:
    """Also the study as they see it. Without absences, a user's models pool each primary period."""
    request = model_set(**options)[0]
    if request.absences and (why := why_visits_are_unused(histories)):
        raise InputError(
            f"--absences is for a robust design in one state, and these histories {why[0]}", why[1]
        )
    if request.absences or request.compares:
        histories = with_visits_if_closed(histories, is_asked=bool(request.absences))
    else:
        histories = between_primary_periods(histories)
    return histories, models_asked(histories, covariates, **options)
