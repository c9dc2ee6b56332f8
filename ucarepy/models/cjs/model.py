"""The Cormack-Jolly-Seber model and its optional parts: transients, trap response and heterogeneity."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Floats, Ints
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import Kinds, Layout
from ucarepy.models.core.design.predictor import CONSTANT, Predictor
from ucarepy.models.core.estimates import Estimate, Quantity
from ucarepy.models.core.model import Parts
from ucarepy.models.core.reporting import Reported
from ucarepy.models.segments.model import CERTAIN, OpenModel, Term
from ucarepy.models.segments.steps import Positions

_SECOND_CLASS = np.array([[0], [1]])
_FIRST_GUESSES = {"tau": -1.5, "beta": 1.0, "sigma": 0.7, "gap": 1.2}
"""Of the parts. Any other is 0."""
_MIXTURE_STARTS = {"pi": [0.0, 1.5, -1.5], "gap": [1.2, 3.0], "alpha": [0.0, -2.0]}


@dataclass(frozen=True, eq=False)
class CJSModel(OpenModel):
    """The parameters are those of φ, those of p, then those of each of `parts`."""

    p: Predictor
    _: KW_ONLY
    trap: str | None = None
    heterogeneity: str | None = None
    shy: bool = False
    """For a proportional trap response, whether it is the animals just caught whose p is scaled down."""

    @property
    def two_classes(self) -> bool:
        in_formula = self.phi.varies_with("mixture") or self.p.varies_with("mixture")
        return in_formula or self.heterogeneity in ("mixture", "proportional")

    @property
    def gaps(self) -> int:
        return max(super().gaps, 2 if self.trap else 1)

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

    @property
    def variants(self) -> list[Self]:
        """A factor below 1 can only lower p, so it is tried on each kind of animal."""
        return [replace(self, shy=shy) for shy in (False, True)] if self.trap == "proportional" else [self]

    def first_guess(self) -> Floats:
        logits = _FIRST_GUESSES | {"phi": self.per_unit(0.73)}
        if not self.sigma.is_saturated:
            logits["sigma"] = np.log(logits["sigma"])
        return np.concatenate(
            [each.everywhere(logits.get(name, 0)) for name, each in self.predictors.items()]
        )

    def starts(self, records: Records, near: Floats | None = None) -> list[Floats]:
        """Several for a mixture."""
        parts, rng = self.split(self.first_guess() if near is None else near), np.random.default_rng(0)
        choices, starts = {name: each for name, each in _MIXTURE_STARTS.items() if name in parts}, []
        for values in product(*choices.values()):
            chosen = dict(zip(choices, values, strict=True))
            # Raise the first class by what the second will lose, so that the average stays where it was.
            gap = chosen.get("gap", 1.5 if "alpha" in chosen else 0.0)
            p = parts["p"] + self.p.everywhere(gap * expit(-chosen.get("pi", 0.0)))
            apart = {"phi": self.phi.apart(parts["phi"], rng), "p": self.p.apart(p, rng)}
            starts.append(np.hstack(list((parts | apart | chosen).values())))
        return starts

    def capture(self, logit: Floats, caught: Ints, mixture: Ints, parts: Parts) -> tuple[Floats, Floats]:
        """Add the parts to the logit of p from its formula. Capture is expit(first) × exp(second).

        `caught` is the class of the gap, and `mixture` is 1 in the second class. σ is left to the caller.
        """
        log_scale = np.zeros(1)
        if "trap" in parts:
            logit = logit + parts["trap"] * (caught == 1)
        if "gap" in parts:
            logit = logit - abs(parts["gap"]) * mixture
        if "beta" in parts:
            log_scale = log_scale + log_expit(parts["beta"]) * ((caught == 1) == self.shy)
        if "alpha" in parts:
            log_scale = log_scale + log_expit(parts["alpha"]) * mixture
        return logit, log_scale

    def catching(self, steps: Positions, parts: Parts) -> tuple[Floats, Floats, list[Term]]:
        logit, log_scale = self.capture(self.logits("p", steps, parts), steps.gap, _SECOND_CLASS, parts)
        on_logit = {"p": CERTAIN, "trap": CERTAIN * (steps.gap == 1)}
        if "gap" in parts:
            on_logit["gap"] = -CERTAIN * np.sign(parts["gap"]) * _SECOND_CLASS
        if "sigma" in parts:
            sigma, effects = self.sigmas(self.logits("sigma", steps, parts)), self.classes(parts)[0][:, None]
            logit = logit + sigma * effects
            on_logit["sigma"] = effects * (CERTAIN if self.sigma.is_saturated else sigma)
        logit = logit.clip(-200, 200)
        p, q = expit(logit), expit(-logit)
        if scaled := {"beta", "alpha"} & parts.keys():
            unscaled_q, q, p = q, q - p * np.expm1(log_scale), p * np.exp(log_scale)
            applies = {"beta": (steps.gap == 1) == self.shy, "alpha": _SECOND_CLASS}
            on_logit = {name: factor * unscaled_q / q for name, factor in on_logit.items()}
            on_logit |= {name: applies[name] * expit(-parts[name]) / q for name in scaled}
        used = [name for name in self.predictors if name in on_logit]
        return p, q, [Term("p", name, steps.rows(self.predictors[name]), on_logit[name]) for name in used]

    def more_axes(self, rate: str) -> list[str]:
        by_parts = {"caught": self.trap, "mixture": self.heterogeneity in ("mixture", "proportional")}
        return [axis for axis, is_used in by_parts.items() if is_used and rate == "p"]

    def quantities(self, name: str, reported: Reported | None) -> list[Quantity]:
        if name == "beta" and self.shy:
            return [Quantity(Estimate(name), "inverse logit")]
        return super().quantities(name, reported)

    def values(self, name: str, reported: Reported, parts: Parts) -> Floats:
        """Under a normal effect, p is the median animal's."""
        logit, places = super().values(name, reported, parts), reported.places
        if name != "p":
            return logit
        logit, log_scale = self.capture(logit, places["caught"], places["mixture"], parts)
        logit = np.clip(logit, -200, 200)
        return np.asarray(
            log_expit(logit) + log_scale - np.log(expit(-logit) - expit(logit) * np.expm1(log_scale))
        )


def open_layout(occasions: int) -> Layout:
    """What a rate may differ by, besides the kind of animal."""
    return Layout(Kinds.of_groups(1), {"interval": occasions - 1, "caught": 2, "mixture": 2})
