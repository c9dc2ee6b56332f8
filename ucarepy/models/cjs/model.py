"""The Cormack-Jolly-Seber model and its optional parts: transients, trap response and heterogeneity."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Floats, Ints
from ucarepy.data.records import Records
from ucarepy.models.core.predictor import Predictor

TRAPS = ("additive", "proportional")
HETEROGENEITIES = ("mixture", "proportional", "normal")
_STARTS = {"tau": -1.5, "trap": 0.0, "beta": 1.0, "sigma": 0.7}
_MIXTURE_STARTS = {"pi": [0.0, 1.5, -1.5], "gap": [1.2, 3.0], "alpha": [0.0, -2.0]}


@dataclass(frozen=True, eq=False)
class CJSModel:
    """The parameters are those of φ, those of p, then one for each name in `parts`."""

    phi: Predictor
    p: Predictor
    transients: bool = False
    trap: str | None = None
    heterogeneity: str | None = None
    intervals: Floats | None = None
    shy: bool = False
    """For a proportional trap response, whether it is the animals just caught whose p is scaled down."""
    nodes: int = 101

    @property
    def two_classes(self) -> bool:
        in_formula = self.phi.varies_with("mixture") or self.p.varies_with("mixture")
        return in_formula or self.heterogeneity in ("mixture", "proportional")

    @property
    def remembers_capture(self) -> bool:
        """Whether any rate depends on capture last time."""
        return self.trap is not None or self.phi.varies_with("caught") or self.p.varies_with("caught")

    @cached_property
    def parts(self) -> tuple[str, ...]:
        present = {
            "tau": self.transients,
            "trap": self.trap == "additive",
            "beta": self.trap == "proportional",
            "pi": self.two_classes,
            "gap": self.heterogeneity == "mixture",
            "alpha": self.heterogeneity == "proportional",
            "sigma": self.heterogeneity == "normal",
        }
        return tuple(name for name, is_present in present.items() if is_present)

    @property
    def size(self) -> int:
        return self.phi.size + self.p.size + len(self.parts)

    def split(self, parameters: Floats) -> tuple[Floats, Floats, dict[str, float]]:
        a, b = self.phi.size, self.phi.size + self.p.size
        return parameters[:a], parameters[a:b], dict(zip(self.parts, parameters[b:].tolist(), strict=True))

    def _per_unit(self, per_interval: float) -> float:
        """The logit of survival per unit of time, from its logit over an interval of the usual length."""
        length = 1.0 if self.intervals is None else float(np.median(self.intervals))
        log_phi = float(log_expit(per_interval)) / length
        return float(np.clip(log_phi - np.log(-np.expm1(log_phi)), -15, 15))

    def starts(self, near: "tuple[CJSModel, Floats] | None" = None) -> list[Floats]:
        """Several for a mixture. `near` is a fitted model with the same φ and p and fewer parts."""
        phi, p, known = np.full(self.phi.size, self._per_unit(1.0)), np.zeros(self.p.size), dict[str, float]()
        if near:
            _, p, known = near[0].split(np.clip(near[1], -3, 3))
            phi = np.clip(near[1][: self.phi.size], self._per_unit(-3), self._per_unit(3))
        choices = [_MIXTURE_STARTS.get(name) or [known.get(name) or _STARTS[name]] for name in self.parts]
        rng = np.random.default_rng(0)
        starts = []
        for values in product(*choices):
            parts = dict(zip(self.parts, values, strict=True))
            # Raise the first class by what the second will lose, so that the average stays where it was.
            gap = parts.get("gap", 1.5 if "alpha" in parts else 0.0)
            lift = gap * expit(-parts.get("pi", 0.0))
            rates = [_apart(phi, self.phi, rng), _apart(p + lift, self.p, rng)]
            starts.append(np.concatenate([*rates, values]))
        return starts

    def capture(
        self, logit: Floats, caught: Ints, mixture: Ints, parts: dict[str, float]
    ) -> tuple[Floats, Floats]:
        """Add the parts to the logit of p from its formula. Capture is expit(first) × exp(second).

        `caught` is 1 after a capture, and `mixture` is 1 in the second class. σ is left to the caller.
        """
        log_scale = np.zeros(1)
        if "trap" in parts:
            logit = logit + parts["trap"] * caught
        if "gap" in parts:
            logit = logit - abs(parts["gap"]) * mixture
        if "beta" in parts:
            log_scale = log_scale + log_expit(parts["beta"]) * self.scaled_by_beta(caught)
        if "alpha" in parts:
            log_scale = log_scale + log_expit(parts["alpha"]) * mixture
        return logit, log_scale

    def scaled_by_beta(self, caught: Ints) -> Ints:
        return caught if self.shy else 1 - caught


def axes_of(records: Records) -> dict[str, int]:
    """What a rate may differ by, besides the kind of animal."""
    return {"interval": records.n_occasions - 1, "caught": 2, "mixture": 2}


def _apart(start: Floats, predictor: Predictor, rng: np.random.Generator) -> Floats:
    """Classes that a formula tells apart must start apart."""
    noise = rng.normal(0, 0.7, len(start))
    return start + noise if predictor.varies_with("mixture") else start
