"""What every model is: named predictors, whose parameters lie end to end."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit, log_expit, logit

from ucarepy.arrays import Bools, Floats
from ucarepy.data.records import Records
from ucarepy.models.core.design.fixes import ALWAYS
from ucarepy.models.core.design.predictor import CONSTANT, Predictor
from ucarepy.models.core.estimates import Estimate, Quantity
from ucarepy.models.core.quadrature import normal_nodes
from ucarepy.models.core.reporting import Reported

Parts = dict[str, Floats]
"""The parameters of each predictor."""
LINKS = {"trap": "identity", "memory": "identity", "memory.stay": "identity", "sigma": "size", "gap": "size"}
"""The scale of each parameter that is no logit. See `Quantity`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC):
    unsampled: Bools | None = None
    """The dots, by profile and occasion."""
    sigma: Predictor = CONSTANT
    """Of a normal effect on capture, if there is one. Its parameters are the σ themselves if it is saturated,
    so that they can reach 0; otherwise their logs.
    """
    nodes: int = 101
    """Over which that effect is integrated."""
    unreported: ClassVar[tuple[str, ...]] = ("gap",)
    """The parameters that show only through other estimates, as the gap between two classes does in their p.
    """

    @property
    @abstractmethod
    def predictors(self) -> Mapping[str, Predictor]:
        """Of each rate and each optional part, in the order of their parameters."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    def n_states(self) -> int:
        return 1

    # Where a fit starts.

    @abstractmethod
    def first_guess(self) -> Floats: ...

    @abstractmethod
    def starts(self, records: Records, near: Floats | None = None) -> list[Floats]:
        """Several, if the likelihood may have several maxima. `near` has the rates of a simpler fit."""

    def jittered(self, point: Floats, rng: np.random.Generator, spread: float) -> Floats:
        noise: Floats = np.concatenate([each.noise(rng, spread) for each in self.predictors.values()])
        return point + noise

    def ordinary_point(self) -> Floats:
        """One at which nothing is equal, extreme or special."""
        return self.jittered(self.first_guess(), np.random.default_rng(0), 0.5)

    @property
    def variants(self) -> list[Self]:
        """Forms of this model among which the data choose, though no parameter leads from one to another."""
        return [self]

    # Its hidden classes.

    def coarse(self, occasions: int) -> Self:
        """With fewer nodes, for comparing fits. The more captures, the narrower an animal's likelihood."""
        return replace(self, nodes=11 if occasions <= 12 else 17 if occasions <= 30 else 25)

    @cached_property
    def n_classes(self) -> int:
        return 2 if "pi" in self.places else len(normal_nodes(self.nodes if "sigma" in self.places else 1)[0])

    def classes(self, parts: Parts) -> tuple[Floats, Floats]:
        """The standard normal effect of each, and the log of its share."""
        effects, log_share = normal_nodes(self.nodes if "sigma" in parts else 1)
        return effects, log_expit(parts["pi"] * np.array([1.0, -1.0])) if "pi" in parts else log_share

    def sigmas(self, logits: Floats) -> Floats:
        """From the values of their predictor."""
        return logits if self.sigma.is_saturated else np.exp(np.minimum(logits, 5))

    # Its parameters.

    @cached_property
    def places(self) -> dict[str, slice]:
        ends = accumulate(each.size for each in self.predictors.values())
        return {
            name: slice(end - each.size, end)
            for (name, each), end in zip(self.predictors.items(), ends, strict=True)
        }

    @cached_property
    def random_terms(self) -> dict[tuple[str, str], slice]:
        """The places of the effects of each random term, by its rate and its name."""
        return {
            (rate, term): slice(self.places[rate].start + own.start, self.places[rate].start + own.stop)
            for rate, predictor in self.predictors.items()
            for term, own in predictor.random_terms.items()
        }

    @cached_property
    def is_random(self) -> Bools:
        is_random = np.zeros(self.size, dtype=bool)
        for place in self.random_terms.values():
            is_random[place] = True
        return is_random

    @cached_property
    def size(self) -> int:
        return sum(each.size for each in self.predictors.values())

    def with_predictors(self, predictors: Mapping[str, Predictor]) -> Self:
        changes: dict[str, Any] = dict(predictors)
        return replace(self, **changes)

    @property
    def offsets(self) -> dict[str, Floats]:
        """Of each rate that is fixed anywhere."""
        return {name: each.offset for name, each in self.predictors.items() if each.offset is not None}

    @property
    def has_certainties(self) -> bool:
        """Whether some histories may be ruled out: by a rate fixed at 0 or 1, or moves that add up to 1."""
        return "psi" in self.offsets or any((np.abs(each) >= ALWAYS).any() for each in self.offsets.values())

    def softened(self, margin: float) -> Self:
        """With every fixed chance moved a little, so that none is 0 and no sum of them is 1."""
        moved = {
            name: np.where(offset == 0, 0, logit(expit(offset) * (1 - margin) + margin**2))
            for name, offset in self.offsets.items()
        }
        return self.with_predictors(
            {name: replace(self.predictors[name], offset=offset) for name, offset in moved.items()}
        )

    def split(self, parameters: Floats) -> Parts:
        return {name: parameters[place] for name, place in self.places.items()}

    def reads(self, trait: str) -> bool:
        return any(each.reads(trait) for each in self.predictors.values())

    def dots_of(self, records: Records) -> Bools | None:
        return None if self.unsampled is None else self.unsampled[records.profile]

    def merging(self, records: Records) -> Records:
        """Animals are told apart by their marking and their covariates only for a model that needs it."""
        marked = records.marked if "tau" in self.predictors or self.reads("marked") else None
        profile = records.profile if self.unsampled is not None or self.reads("profile") else None
        if marked is records.marked and profile is records.profile:
            return records
        return replace(records, marked=marked, profile=profile).merged()

    # What it reports.

    def more_axes(self, rate: str) -> Collection[str]:
        """Those along which a rate varies though its formula does not say so."""
        return ()

    def quantities(self, name: str, reported: Reported | None) -> list[Quantity]:
        """Of one rate or part. A part with no formula has no `reported` places."""
        labels = reported.labels if reported else [Estimate(name)]
        return [Quantity(label, LINKS.get(name, "logit")) for label in labels]

    def values(self, name: str, reported: Reported, parts: Parts) -> Floats:
        """Of those quantities, on their link scale."""
        logits = reported.logits(parts[name])
        return self.sigmas(logits) if name == "sigma" else logits

    def unsampled_occasions(self, records: Records, dots: Bools) -> Bools:
        """Those on which p is fixed at 0: every animal already marked has a dot."""
        not_yet_marked = np.arange(records.n_occasions) <= records.first[:, None]
        return np.asarray((dots | not_yet_marked).all(axis=0) & dots.any(axis=0))
