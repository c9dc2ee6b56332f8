"""A fitted model as the bootstrap needs it: something to draw from, refit and measure."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ucarepy.arrays import Floats, Ints, distinct_rows, tally
from ucarepy.data.records import Records
from ucarepy.diagnostics.fitted.statistics import closed_statistics, multistate_statistics, open_statistics
from ucarepy.models.cjs.fitting import CJSFit
from ucarepy.models.cjs.likelihood import CJSLikelihood
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.cjs.replicas import draw_open, expected_m_array
from ucarepy.models.closed.fitting import HugginsFit
from ucarepy.models.closed.huggins import HugginsLikelihood, HugginsModel
from ucarepy.models.closed.replicas import draw_closed, expected_captures
from ucarepy.models.core.design_data import traits_of
from ucarepy.models.core.dispersion import Dispersion, closed_dispersion, open_dispersion
from ucarepy.models.core.refitting import Refitter
from ucarepy.models.multistate.fitting import MultistateFit
from ucarepy.models.multistate.likelihood import MultistateLikelihood
from ucarepy.models.multistate.model import MultistateModel
from ucarepy.models.multistate.replicas import draw_multistate, expected_moves

_ANIMALS_PER_COHORT = 4
"""With a covariate that leaves fewer, the deviance says little more than -2logL."""


@dataclass(frozen=True)
class Measures:
    statistics: dict[str, Floats]
    df: int
    """MARK's for the deviance: the observed histories, less cohorts and parameters."""


class Subject(ABC):
    """It holds no formulas, so that it can be sent to other processes."""

    is_closed: bool

    def __init__(
        self, records: Records, model: Any, point: Floats, npar: int, sizes: list[int], by_animal: bool
    ) -> None:
        self.records, self.model, self.point, self.npar = records, model, point, npar
        traits = traits_of(records)
        marking = (
            [records.group]
            if self.is_closed
            else [records.group, records.first, records.first_state, traits["marked"]]
        )
        cohorts = len(distinct_rows([*marking, traits["profile"]], len(records))[0])
        is_crowded = cohorts * _ANIMALS_PER_COHORT <= records.counts.sum()
        self.why_no_deviance = (
            "too few animals share their covariates"
            if by_animal and not is_crowded
            else "animals were lost on capture"
            if self.is_closed and records.lost.any()
            else None
        )
        self._cohort = distinct_rows(
            marking if self.why_no_deviance else [*marking, traits["profile"]], len(records)
        )[1]
        self._refit = Refitter.near(self._likelihood_of(records), point, sizes)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_likelihood"}

    def observed(self) -> Measures:
        return self._measures(self._likelihood, self.point, True)

    def drawn(self, rng: np.random.Generator, c: float | None = None) -> Measures | None:
        """Of one data set, or None if it cannot be fitted. With c, only what median ĉ needs."""
        animals, counts = self._animals(rng, c or 1)
        records = replace(self._draw(animals, rng), counts=counts).merged()
        if records.captures.max() < 2:
            return None
        likelihood = self._likelihood_of(records)
        point = self._refit(likelihood)
        return None if point is None else self._measures(likelihood, point, c is None)

    def _animals(self, rng: np.random.Generator, c: float) -> tuple[Ints, Ints]:
        """Rows of the records, in order, and how often each counts. Every cohort keeps its size."""
        animals = np.repeat(np.arange(len(self.records)), self.records.counts)
        if c == 1:
            return animals, np.ones_like(animals)
        animals = rng.permutation(animals)
        animals = animals[np.argsort(self._cohort[animals], kind="stable")]
        cohort = self._cohort[animals]
        sizes = tally(self._cohort, self.records.counts, 0).astype(np.int64)
        counts = int(c) + (rng.random(len(animals)) < c % 1)
        before = np.cumsum(counts) - counts
        before -= before[np.cumsum(sizes) - sizes][cohort]
        counts = np.minimum(counts, sizes[cohort] - before)
        kept = np.flatnonzero(counts > 0)
        kept = kept[np.argsort(animals[kept], kind="stable")]
        return animals[kept], counts[kept]

    def _measures(self, likelihood: Any, point: Floats, in_full: bool) -> Measures:
        statistics = self._statistics(likelihood, point) if in_full or self.why_no_deviance else {}
        if self.why_no_deviance:
            return Measures(statistics, 0)
        found = self._dispersion(likelihood.records, likelihood.log_probabilities(point)[0])
        return Measures(
            {"deviance": np.array([found.deviance])} | statistics,
            len(found.records) - found.cohorts - found.npar,
        )

    @cached_property
    def _likelihood(self) -> Any:
        return self._likelihood_of(self.records)

    @abstractmethod
    def _likelihood_of(self, records: Records) -> Any: ...

    @abstractmethod
    def _draw(self, animals: Ints, rng: np.random.Generator) -> Records: ...

    @abstractmethod
    def _statistics(self, likelihood: Any, point: Floats) -> dict[str, Floats]: ...

    @abstractmethod
    def _dispersion(self, records: Records, log_probabilities: Floats) -> Dispersion: ...


class OpenSubject(Subject):
    is_closed = False
    model: CJSModel

    def __init__(self, records: Records, fit: CJSFit) -> None:
        predictors: dict[str, Any] = {
            name: replace(getattr(fit.model, name), formula=None) for name in ("phi", "p", "tau", "sigma")
        }
        model = replace(fit.model, **predictors)
        at_zero = [
            name for name in ("gap", "sigma") if name in model.parts and model.parts[name].is_saturated
        ]
        sizes = [i for name in at_zero for i in range(model.size)[model.places[name]]]
        by_animal = any(each.reads("profile") for each in predictors.values())
        super().__init__(records, model, fit.point, fit.summary.npar, sizes, by_animal)

    def _likelihood_of(self, records: Records) -> CJSLikelihood:
        return CJSLikelihood(records, self.model, by_group=True)

    def _draw(self, animals: Ints, rng: np.random.Generator) -> Records:
        return draw_open(self._likelihood, self.point, animals, rng)

    def _statistics(self, likelihood: CJSLikelihood, point: Floats) -> dict[str, Floats]:
        return open_statistics(likelihood.records, expected_m_array(likelihood, point))

    def _dispersion(self, records: Records, log_probabilities: Floats) -> Dispersion:
        return open_dispersion(records, log_probabilities, self.npar)


class ClosedSubject(Subject):
    is_closed = True
    model: HugginsModel

    def __init__(self, records: Records, fit: HugginsFit) -> None:
        model = replace(fit.model, p=replace(fit.model.p, formula=None))
        sizes = [model.p.size + i for i, name in enumerate(model.parts) if name in ("gap", "sigma")]
        super().__init__(records, model, fit.point, fit.summary.npar, sizes, model.p.reads("profile"))

    def _likelihood_of(self, records: Records) -> HugginsLikelihood:
        return HugginsLikelihood(records, self.model)

    def _draw(self, animals: Ints, rng: np.random.Generator) -> Records:
        return draw_closed(self._likelihood, self.point, animals, rng)

    def _statistics(self, likelihood: HugginsLikelihood, point: Floats) -> dict[str, Floats]:
        return closed_statistics(likelihood.records, expected_captures(likelihood, point))

    def _dispersion(self, records: Records, log_probabilities: Floats) -> Dispersion:
        return closed_dispersion(records, log_probabilities, self.npar)


class MultistateSubject(Subject):
    is_closed = False
    model: MultistateModel

    def __init__(self, records: Records, fit: MultistateFit) -> None:
        predictors: dict[str, Any] = {
            name: replace(getattr(fit.model, name), formula=None) for name in ("phi", "p", "psi", "tau")
        }
        by_animal = any(each.reads("profile") for each in predictors.values())
        super().__init__(
            records, replace(fit.model, **predictors), fit.point, fit.summary.npar, [], by_animal
        )

    def _likelihood_of(self, records: Records) -> MultistateLikelihood:
        return MultistateLikelihood(records, self.model)

    def _draw(self, animals: Ints, rng: np.random.Generator) -> Records:
        return draw_multistate(self._likelihood, self.point, animals, rng)

    def _statistics(self, likelihood: MultistateLikelihood, point: Floats) -> dict[str, Floats]:
        return multistate_statistics(likelihood.records, *expected_moves(likelihood, point))

    def _dispersion(self, records: Records, log_probabilities: Floats) -> Dispersion:
        return open_dispersion(records, log_probabilities, self.npar, n_states=self.model.n_states)
