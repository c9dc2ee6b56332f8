"""What every model is: named predictors, whose parameters lie end to end."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ucarepy.arrays import Bools, Floats
from ucarepy.data.records import Records
from ucarepy.models.core.design.predictor import CONSTANT, Predictor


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

    def first_guess(self) -> Floats:
        return np.zeros(self.size)

    def coarse(self, occasions: int) -> "Model":
        """With fewer nodes, for a quick fit. The more captures, the narrower an animal's likelihood."""
        return replace(self, nodes=11 if occasions <= 12 else 17 if occasions <= 30 else 25)

    def sigmas(self, logits: Floats) -> Floats:
        """From the values of their predictor."""
        return logits if self.sigma.is_saturated else np.exp(np.minimum(logits, 5))

    @cached_property
    def places(self) -> dict[str, slice]:
        ends = accumulate(each.size for each in self.predictors.values())
        return {
            name: slice(end - each.size, end)
            for (name, each), end in zip(self.predictors.items(), ends, strict=True)
        }

    @property
    def size(self) -> int:
        return sum(each.size for each in self.predictors.values())

    def split(self, parameters: Floats) -> dict[str, Floats]:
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
