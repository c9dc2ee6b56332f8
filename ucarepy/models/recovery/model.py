"""An animal dies with 1 - S, and is then reported with r, wherever it is. Brownie's f is (1 - S)·r.

With live recaptures, a survivor stays with F or leaves for good, and one that stays is caught with p.
S, which is called phi, and F are per unit of time. The other rates are per interval.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from ucarepy.arrays import Floats
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.model import Model


@dataclass(frozen=True, eq=False)
class RecoveryModel(Model):
    rates: Mapping[str, Predictor]
    """phi; r or f; and with live recaptures, p and fidelity."""
    intervals: Floats

    @property
    def predictors(self) -> Mapping[str, Predictor]:
        return self.rates

    @property
    def name(self) -> str:
        return " ".join(f"{name}({each.text})" for name, each in self.rates.items())

    def first_guess(self) -> Floats:
        return self.start(0.7, 0.15)

    def start(self, survival: float, reported: float, fidelity: float = 0.85) -> Floats:
        """Over an interval of the usual length."""
        per_unit = 1 / float(np.median(self.intervals))
        values = {
            "phi": survival**per_unit,
            "p": 0.4,
            "r": reported,
            "f": (1 - survival) * reported,
            "fidelity": fidelity**per_unit,
        }
        return np.concatenate(
            [
                each.everywhere(float(np.clip(logit(values[name]), -15, 15)))
                for name, each in self.rates.items()
            ]
        )
