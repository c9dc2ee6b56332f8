"""An animal dies with 1 - S, and is then reported with r, wherever it is. Brownie's f is (1 - S)·r.

With live recaptures, a survivor stays with F or leaves for good, and one that stays is caught with p.
S, which is called phi, and F are per unit of time. The other rates are per interval.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Bools, Floats
from ucarepy.data.records import Records
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.model import Parts
from ucarepy.models.segments.model import CERTAIN, OpenModel, Term
from ucarepy.models.segments.steps import Steps

_HERE = np.array([1.0, 0.0])[:, None, None]
"""Of the two states, here and away."""
_STARTS = ((0.6, 0.85), (0.85, 0.6), (0.35, 0.95))
"""Survival and fidelity. From one start, a model by time can stop at a boundary that is no maximum."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RecoveryModel(OpenModel):
    rates: dict[str, Predictor]
    """Besides phi: r or f; and with live recaptures, p and fidelity."""
    occasions: int
    is_apparent: bool = False
    """Whether leaving counts as death in its mean survival, as it would in a CJS model."""

    @cached_property
    def predictors(self) -> dict[str, Predictor]:
        return {"phi": self.phi} | self.rates

    @property
    def name(self) -> str:
        return " ".join(f"{name}({each.text})" for name, each in self.predictors.items())

    @property
    def is_alive_in(self) -> Bools:
        return np.array([True, not self.is_apparent] if "p" in self.rates else [True])

    @property
    def least_never(self) -> float:
        """Brownie's f can leave a negative chance of never being found."""
        return 1e-6 if "f" in self.rates else super().least_never

    def with_predictors(self, predictors: Mapping[str, Predictor]) -> Self:
        rates = {name: predictors.get(name, each) for name, each in self.rates.items()}
        return replace(self, phi=predictors.get("phi", self.phi), rates=rates)

    def first_guess(self) -> Floats:
        return self._start(0.7, 0.85, 0.2)

    def starts(self, records: Records, near: Floats | None = None) -> list[Floats]:
        assert records.dead is not None
        found = records.counts @ (records.dead >= 0) / records.counts.sum()
        return [self._start(*each, np.clip(1.2 * found, 1e-6, 0.9)) for each in _STARTS]

    def _start(self, survival: float, fidelity: float, reported: float) -> Floats:
        """Over an interval of the usual length."""
        logits = {
            "phi": self.per_unit(survival),
            "p": logit(0.4),
            "r": logit(reported),
            "f": logit((1 - survival) * reported),
            "fidelity": self.per_unit(fidelity),
        }
        return np.concatenate([each.everywhere(logits[name]) for name, each in self.predictors.items()])

    def moving(self, steps: Steps, parts: Parts) -> tuple[Floats, list[Term]]:
        if "p" not in parts:
            return super().moving(steps, parts)
        log_stays, factor = self.over_interval("fidelity", steps, parts)
        stays, leaves = np.exp(log_stays), -np.expm1(log_stays)
        from_here = _HERE[..., None]
        psi = from_here * (_HERE * stays + (1 - _HERE) * leaves) + (1 - from_here) * (1 - _HERE)
        return psi, [
            Term("psi", "fidelity", steps.rows(self.rates["fidelity"]), from_here * _HERE * factor / leaves)
        ]

    def catching(self, steps: Steps, parts: Parts) -> tuple[Floats, Floats, list[Term]]:
        """No occasion ends the last interval, if the dead are looked for after the last."""
        if "p" not in parts:
            return 0 * CERTAIN, CERTAIN, []
        can_be = _HERE * (steps.interval < self.occasions - 1)
        logits = np.where(can_be, self.logits("p", steps, parts).clip(-200, 200), -np.inf)
        return expit(logits), expit(-logits), [Term("p", "p", steps.rows(self.rates["p"]))]

    def reporting(self, steps: Steps, parts: Parts) -> tuple[Floats, list[Term]]:
        name = "r" if "r" in parts else "f"
        logits, rows = self.logits(name, steps, parts).clip(-200, 200), steps.rows(self.rates[name])
        if name == "r":
            return expit(logits), [Term("r", "r", rows, expit(logits) * expit(-logits))]
        log_phi, factor = self.over_interval("phi", steps, parts)
        r = expit(logits) / -np.expm1(log_phi)
        through_phi = r * factor * np.exp(log_phi) / -np.expm1(log_phi)
        return r, [
            Term("r", "f", rows, r * expit(-logits)),
            Term("r", "phi", steps.rows(self.phi), through_phi),
        ]
