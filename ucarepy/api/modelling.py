"""What `fit`, `closed` and `abundance` share: the way from their arguments to models, and their results."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from ucarepy.analyses.fitting.ranking import Modelled
from ucarepy.api.result import Result
from ucarepy.data.histories import Histories, labels_of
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
        self.histories = found.histories
        self.models = found.models
        self.tests = tuple(found.tests)
        self.c_hat = found.check.c_hat if found.check else None
        self.next_command = next_command(found.histories, found.check, found.next_step)


def models_asked(histories: Histories, covariates: OfOccasions = None, **options: Any) -> tuple[Request, ...]:
    if covariates is not None:
        from ucarepy.formats.covariates import read_covariates  # Imports pandas.

        options["covariates"] = read_covariates(covariates, labels_of(histories))
    return model_set(**options)
