"""The Cormack-Jolly-Seber model and its optional parts: transients, trap response and heterogeneity."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Floats, Ints
from ucarepy.models.core.design.design_data import Kinds, Layout
from ucarepy.models.core.design.predictor import CONSTANT, Predictor
from ucarepy.models.core.model import Model

_STARTS = {"tau": -1.5, "trap": 0.0, "beta": 1.0, "sigma": 0.7}
_MIXTURE_STARTS = {"pi": [0.0, 1.5, -1.5], "gap": [1.2, 3.0], "alpha": [0.0, -2.0]}


@dataclass(frozen=True, eq=False)
class CJSModel(Model):
    """The parameters are those of φ, those of p, then those of each of `parts`."""

    phi: Predictor
    p: Predictor
    transients: bool = False
    trap: str | None = None
    heterogeneity: str | None = None
    intervals: Floats | None = None
    shy: bool = False
    """For a proportional trap response, whether it is the animals just caught whose p is scaled down."""
    tau: Predictor = CONSTANT

    @property
    def two_classes(self) -> bool:
        in_formula = self.phi.varies_with("mixture") or self.p.varies_with("mixture")
        return in_formula or self.heterogeneity in ("mixture", "proportional")

    @property
    def remembers_capture(self) -> bool:
        """Whether any rate depends on capture last time."""
        return self.trap is not None or self.phi.varies_with("caught") or self.p.varies_with("caught")

    @cached_property
    def parts(self) -> dict[str, Predictor]:
        present = {
            "tau": self.transients,
            "trap": self.trap == "additive",
            "beta": self.trap == "proportional",
            "pi": self.two_classes,
            "gap": self.heterogeneity == "mixture",
            "alpha": self.heterogeneity == "proportional",
            "sigma": self.heterogeneity == "normal",
        }
        by_formula = {"tau": self.tau, "sigma": self.sigma}
        return {name: by_formula.get(name, CONSTANT) for name, is_present in present.items() if is_present}

    @cached_property
    def predictors(self) -> dict[str, Predictor]:
        return {"phi": self.phi, "p": self.p} | self.parts

    @property
    def name(self) -> str:
        parts = [f"phi({self.phi.text}) p({self.p.text})"]
        if self.transients:
            parts.append(f"transients({self.tau.text})" if self.tau.formula else "transients")
        if self.trap:
            parts.append("trap" if self.trap == "additive" else "proportional trap")
        if self.heterogeneity == "normal" and self.sigma.formula:
            parts.append(f"normal({self.sigma.text})")
        elif self.heterogeneity:
            parts.append(self.heterogeneity.replace("proportional", "proportional mixture"))
        return " + ".join(parts)

    def first_guess(self) -> Floats:
        return self.starts()[0]

    def ordinary_point(self) -> Floats:
        """One at which nothing is equal, extreme or special."""
        point = np.random.default_rng(0).uniform(0.3, 1.3, self.size)
        for name, predictor in self.predictors.items():
            if predictor.constant is not None:
                point[self.places[name]] /= 2 * predictor.size
        point[self.places["phi"]] += self.phi.everywhere(self._per_unit(0.0))
        return point

    def _per_unit(self, per_interval: float) -> float:
        """The logit of survival per unit of time, from its logit over an interval of the usual length."""
        length = 1.0 if self.intervals is None else float(np.median(self.intervals))
        log_phi = float(log_expit(per_interval)) / length
        return float(np.clip(log_phi - np.log(-np.expm1(log_phi)), -15, 15))

    def starts(self, near: tuple[Model, Floats] | None = None) -> list[Floats]:
        """Several for a mixture. `near` is a fitted model with the same φ and p and fewer parts."""
        phi, p = self.phi.everywhere(self._per_unit(1.0)), np.zeros(self.p.size)
        known: dict[str, Floats] = {}
        if near:
            known = near[0].split(np.clip(near[1], -3, 3))
            phi, p = near[0].split(near[1])["phi"], known["p"]
            if self.phi.constant is None:
                phi = np.clip(phi, self._per_unit(-3), self._per_unit(3))
        choices = []
        for name, predictor in self.parts.items():
            values = _MIXTURE_STARTS.get(name) or [_STARTS[name]]
            if name == "sigma" and not predictor.is_saturated:
                values = [np.log(_STARTS[name])]
            is_known = name in _STARTS and len(known.get(name, ())) == predictor.size and known[name].all()
            choices.append([known[name]] if is_known else [predictor.everywhere(value) for value in values])
        rng = np.random.default_rng(0)
        starts = []
        for chosen in product(*choices):
            parts = {name: value[0] for name, value in zip(self.parts, chosen, strict=True)}
            # Raise the first class by what the second will lose, so that the average stays where it was.
            gap = parts.get("gap", 1.5 if "alpha" in parts else 0.0)
            lift = self.p.everywhere(gap * expit(-parts.get("pi", 0.0)))
            starts.append(np.concatenate([self.phi.apart(phi, rng), self.p.apart(p + lift, rng), *chosen]))
        return starts

    def capture(
        self, logit: Floats, caught: Ints, mixture: Ints, parts: dict[str, Floats]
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


def open_layout(occasions: int) -> Layout:
    """What a rate may differ by, besides the kind of animal."""
    return Layout(Kinds.of_groups(1), {"interval": occasions - 1, "caught": 2, "mixture": 2})
