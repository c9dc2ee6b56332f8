"""The contract of a family of models.

Fitting, identifiability, estimates, comparison and the bootstrap are written against it, and know no family.
The methods with a body suit a model of live animals that is conditional on first capture.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from ucarepy.arrays import Array, Bools, Floats, Ints, divide
from ucarepy.data.histories import Histories
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.alive import Alive
from ucarepy.models.core.cohorts import released_cohorts
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.core.dispersion import Dispersion, open_dispersion
from ucarepy.models.core.estimates import Estimate, ModelFit, Quantity
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.model import Model
from ucarepy.models.core.optimise import Optimum
from ucarepy.models.core.random_effect import TOLERATED_ERROR, quadrature_error
from ucarepy.models.core.reporting import Reported
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.core.uncertainty import Uncertainty

M = TypeVar("M", bound=Model)
L = TypeVar("L", bound=Likelihood)

LINKS = {"trap": "identity", "memory": "identity", "memory.stay": "identity", "sigma": "size", "gap": "size"}
"""The scale of each parameter that is no logit. See `Quantity`."""


@dataclass(frozen=True)
class Fit:
    family: "Family[Any, Any]"
    records: Records
    model: Model
    uncertainty: Uncertainty
    summary: ModelFit

    @property
    def optimum(self) -> Optimum:
        return self.uncertainty.optimum

    @property
    def point(self) -> Floats:
        return self.optimum.point


class Family(ABC, Generic[M, L]):
    title: str
    unreported: tuple[str, ...] = ("gap",)
    """The parameters that show only through other estimates, as the gap between two classes does in their p.
    """

    # Its rates and their design data.

    def study(self, histories: Histories, request: Request) -> Study:
        """Choose the histories to explain, or refuse the study."""
        if named := [name for name in ("r", "f", "fidelity") if getattr(request, name) is not None]:
            raise InputError(
                f"--{named[0]} is for dead recoveries, and these data have none",
                "Leave it out, or see --data-type and --recovered.",
            )
        study = Study.of(histories, request)
        records = released_cohorts(study.records)
        if not (records.last > records.first).any():
            raise InputError("no animal was recaptured", "Survival cannot be estimated without recaptures.")
        return replace(study, records=records)

    @abstractmethod
    def model(self, study: Study, request: Request) -> M: ...

    # Its likelihood.

    @abstractmethod
    def likelihood(self, records: Records, model: M, by_group: bool = False) -> L:
        """`by_group` says that `expected` will be asked for."""

    @abstractmethod
    def maximise(self, records: Records, model: M, near: Fit | None) -> tuple[L, Optimum]:
        """`near` is a simpler fit to start from."""

    def simpler(self, request: Request, suggested: Request | None) -> Request | None:
        """The model whose fit is to be `near`."""
        return suggested

    @abstractmethod
    def probe(self, likelihood: L) -> tuple[Floats, L]:
        """An ordinary point, and histories that could have been seen, from which to count the parameters."""

    def sample_size(self, likelihood: L) -> int:
        """For AICc: the releases before the last occasion."""
        records = likelihood.records
        return int(records.by_group(records.captures - records.lost - records.seen[:, -1]).sum())

    # What it reports.

    def more_axes(self, model: M, rate: str) -> Collection[str]:
        """Those along which a rate varies though its formula does not say so."""
        return ()

    def quantities(self, model: M, name: str, reported: Reported | None) -> list[Quantity]:
        """Of one rate or part. A part with no formula has no `reported` places."""
        labels = reported.labels if reported else [Estimate(name)]
        return [Quantity(label, LINKS.get(name, "logit")) for label in labels]

    def values(self, model: M, name: str, reported: Reported, parameters: dict[str, Floats]) -> Floats:
        """Of those quantities, on their link scale."""
        return reported.matrix @ parameters[name]

    def derived(self, study: Study, likelihood: L, uncertainty: Uncertainty) -> list[Estimate]:
        """Estimates that are no rates, such as N."""
        return []

    def unsampled_occasions(self, records: Records, dots: Bools) -> Bools:
        """Those on which p is fixed at 0: every animal already marked has a dot."""
        not_yet_marked = np.arange(records.n_occasions) <= records.first[:, None]
        return np.asarray((dots | not_yet_marked).all(axis=0) & dots.any(axis=0))

    @abstractmethod
    def unfitted_occasions(self, study: Study, fit: Fit) -> list[int]:
        """Those on which nobody was caught, though the model has p well above 0."""

    def warnings(self, study: Study, fits: Collection[Fit]) -> list[str]:
        error = max(
            quadrature_error(
                partial(self.likelihood, fit.records), fit.model, fit.point, 2 * fit.model.nodes - 1
            )
            for fit in fits
        )
        text = f"σ is so large that -2logL of a model with a random effect is good only to about {error:.1g}."
        return [text] if error > TOLERATED_ERROR else []

    # Draws from a fit, and expected counts.

    def alive(self, likelihood: L, parameters: Floats) -> Alive:
        """For a family with survival. The likelihood must keep the groups apart."""
        raise NotImplementedError

    def cohorts(self, records: Records) -> list[Ints]:
        """The columns, besides covariates and dots, that a draw leaves as they are."""
        return [records.group, records.first, records.first_state, traits_of(records)["marked"]]

    @abstractmethod
    def draw(self, likelihood: L, parameters: Floats, animals: Ints, rng: np.random.Generator) -> Records:
        """A new history for each of `animals`, which are rows of the likelihood's records, in order."""

    @abstractmethod
    def expected(self, likelihood: L, parameters: Floats) -> tuple[Array, Floats]:
        """The m-array of each group: observed, and expected."""

    def dispersion(self, likelihood: L, parameters: Floats, npar: int) -> Dispersion | None:
        """The observed and expected count of each history, if it has one."""
        records, model = likelihood.records, likelihood.model
        log_p = likelihood.log_probabilities(parameters)[0]
        return open_dispersion(records, log_p, npar, model.dots_of(records), model.n_states)


def given_releases(observed: Array, expected: Floats, releases: Floats) -> tuple[Array, Floats]:
    """Add the animals never seen again to an expected m-array, and scale each row to its real releases.

    So one chance surplus of releases is not counted many times.
    """
    rows = np.concatenate([expected, (releases - expected.sum(axis=2))[..., None]], axis=2)
    return observed, rows * divide(observed.sum(axis=2), releases)[..., None]
