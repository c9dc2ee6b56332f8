"""The two contracts of a family of models: one for fitting it, and one for checking a fit.

Identifiability, estimates, comparison and the bootstrap are written against them, and know no family. What a
model reports, and where its fit starts, it says itself.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from ucarepy.arrays import Array, Floats, Ints
from ucarepy.data.histories import Histories
from ucarepy.data.records import Records
from ucarepy.models.core.dispersion import Dispersion
from ucarepy.models.core.estimates import Estimate, ModelFit
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.model import Model
from ucarepy.models.core.objective import Prior
from ucarepy.models.core.optimum import Optimum
from ucarepy.models.core.random_effects import Spreads
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.core.uncertainty import Uncertainty

M = TypeVar("M", bound=Model)
L = TypeVar("L", bound=Likelihood)


class Family(ABC, Generic[M, L]):
    title: str
    checks: "Checks[L]"

    @abstractmethod
    def study(self, histories: Histories, request: Request) -> Study:
        """Choose the histories to explain, or refuse the study."""

    @abstractmethod
    def model(self, study: Study, request: Request) -> M: ...

    @abstractmethod
    def likelihood(self, records: Records, model: M) -> L: ...

    @abstractmethod
    def probe(self, likelihood: L) -> tuple[Floats, L]:
        """An ordinary point, and histories that could have been seen, from which to count the parameters."""

    def derived(self, study: Study, likelihood: L, uncertainty: Uncertainty) -> list[Estimate]:
        """Estimates that are no rates, such as N."""
        return []

    def warnings(self, study: Study, fits: Collection["Fit"]) -> list[str]:
        return []


class Checks(ABC, Generic[L]):
    @abstractmethod
    def cohorts(self, records: Records) -> list[Ints]:
        """The columns, besides covariates and dots, that a draw leaves as they are."""

    @abstractmethod
    def draw(self, likelihood: L, parameters: Floats, animals: Ints, rng: np.random.Generator) -> Records:
        """A new history for each of `animals`, which are rows of the likelihood's records."""

    @abstractmethod
    def expected(self, likelihood: L, parameters: Floats) -> tuple[Array, Floats]:
        """The m-array of each group: observed, and expected."""

    @abstractmethod
    def dispersion(self, likelihood: L, parameters: Floats, npar: float) -> Dispersion | None:
        """The observed and expected count of each history, if it has one."""

    @abstractmethod
    def unfitted_occasions(self, study: Study, fit: "Fit") -> list[int]:
        """Those on which nobody was caught, though the model has p well above 0."""


@dataclass(frozen=True)
class Fit:
    family: Family[Any, Any]
    likelihood: Likelihood
    """With as few nodes of a normal effect as give the same -2logL."""
    uncertainty: Uncertainty
    spreads: Spreads
    prior: Prior | None
    """On the random effects."""
    summary: ModelFit

    @property
    def records(self) -> Records:
        return self.likelihood.records

    @property
    def model(self) -> Model:
        return self.likelihood.model

    @property
    def optimum(self) -> Optimum:
        return self.uncertainty.optimum

    @property
    def point(self) -> Floats:
        return self.optimum.point
