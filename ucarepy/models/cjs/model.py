"""The Cormack-Jolly-Seber model and its optional parts: transients, trap response and heterogeneity."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Floats
from ucarepy.data.records import Records
from ucarepy.models.cjs.paths import Paths, Rates, allow_leaving
from ucarepy.models.core.predictor import Predictor
from ucarepy.models.core.quadrature import normal_nodes

TRAPS = ("additive", "proportional")
HETEROGENEITIES = ("mixture", "proportional", "normal")
_CAUGHT_LAST = np.array([1.0, 1.0, 0.0])[:, None, None]
_SECOND_CLASS = np.array([0.0, 1.0])
_STARTS = {
    "tau": [-1.5],
    "trap": [0.0],
    "beta": [1.0],
    "sigma": [0.7],
    "gap": [1.5],
    "alpha": [-0.5],
    "pi": [0.0],
}
_MIXTURE_STARTS = {"pi": [0.0, 1.5, -1.5], "gap": [1.2, 3.0], "alpha": [0.0, -2.0]}

Gradient = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class OpenModel:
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
        in_formula = max(self.phi.index.shape[3], self.p.index.shape[3]) > 1
        return in_formula or self.heterogeneity in ("mixture", "proportional")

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

    def starts(self, near: "tuple[OpenModel, Floats] | None" = None) -> list[Floats]:
        """Several for a mixture. `near` is a fitted model with the same φ and p and fewer parts."""
        phi, p, known = np.full(self.phi.size, 1.0), np.zeros(self.p.size), dict[str, float]()
        if near:
            phi, p, known = near[0].split(np.clip(near[1], -3, 3))
        choices = [
            (_MIXTURE_STARTS.get(name) or [known.get(name) or _STARTS[name][0]]) for name in self.parts
        ]
        rng = np.random.default_rng(0)
        starts = []
        for values in product(*choices):
            parts = dict(zip(self.parts, values, strict=True))
            lift = parts.get("gap", 1.5 if "alpha" in parts else 0.0) * expit(-parts.get("pi", 0.0))
            # Classes that a formula tells apart must start apart.
            rates = [
                r + rng.normal(0, 0.7, len(r)) * (f.index.shape[3] > 1)
                for r, f in ((phi, self.phi), (p + lift, self.p))
            ]
            starts.append(np.concatenate([*rates, values]))
        return starts

    def capture(self, p: Floats, parts: dict[str, float], effects: Floats) -> tuple[Floats, Floats]:
        """Capture is expit(first) × exp(second), for animals with these standard normal effects."""
        logit, log_scale = self.p.logits(p), np.zeros(1)
        if "trap" in parts:
            logit = logit + parts["trap"] * _CAUGHT_LAST
        if "gap" in parts:
            logit = logit - abs(parts["gap"]) * _SECOND_CLASS
        if "sigma" in parts:
            logit = logit + parts["sigma"] * effects
        if "beta" in parts:
            log_scale = log_scale + log_expit(parts["beta"]) * self._scaled_status
        if "alpha" in parts:
            log_scale = log_scale + log_expit(parts["alpha"]) * _SECOND_CLASS
        return np.clip(logit, -200, 200), log_scale

    @property
    def _scaled_status(self) -> Floats:
        return _CAUGHT_LAST if self.shy else 1 - _CAUGHT_LAST

    def rates(self, parameters: Floats) -> tuple[Rates, Callable[[Rates], Floats]]:
        """The rates, and the function that carries a gradient in them back to the parameters."""
        phi, p, parts = self.split(parameters)
        effects, log_share = normal_nodes(self.nodes if "sigma" in parts else 1)
        if "pi" in parts:
            log_share = log_expit(parts["pi"] * np.array([1.0, -1.0]))
        lengths = 1.0 if self.intervals is None else self.intervals[:, None]
        logit_phi = self.phi.logits(phi)
        logit_p, log_scale = self.capture(p, parts, effects)
        log_p, unscaled_q = log_expit(logit_p) + log_scale, expit(-logit_p)
        log_q = np.log(unscaled_q - expit(logit_p) * np.expm1(log_scale))

        def carry_back(on: Rates) -> Floats:
            on_scale = on.log_p - on.log_q * np.exp(log_p - log_q)
            on_logit = on_scale * unscaled_q
            derivatives: dict[str, Callable[[float], float]] = {
                "tau": lambda _: 0.0,  # Transients act on whole histories: see `OpenLikelihood`.
                "trap": lambda _: (on_logit * _CAUGHT_LAST).sum(),
                "beta": lambda x: (on_scale * self._scaled_status).sum() * expit(-x),
                "pi": lambda x: on.log_share[0] - on.log_share.sum() * expit(x),
                "gap": lambda x: -on_logit[..., 1].sum() * np.sign(x),
                "alpha": lambda x: on_scale[..., 1].sum() * expit(-x),
                "sigma": lambda _: (on_logit * effects).sum(),
            }
            on_phi = self.phi.gradient(on.log_phi * (lengths * expit(-logit_phi)))
            return np.concatenate(
                [on_phi, self.p.gradient(on_logit), [derivatives[n](x) for n, x in parts.items()]]
            )

        return Rates(lengths * log_expit(logit_phi), log_p, log_q, log_share), carry_back


class OpenLikelihood:
    """A model applied to released cohorts. Calling it gives minus the log-likelihood and its gradient."""

    def __init__(self, records: Records, model: OpenModel) -> None:
        self.records, self.model = records, model
        self._paths = Paths(records, by_group=max(len(model.phi.index), len(model.p.index)) > 1)
        self._counts = records.counts.astype(np.float64)
        self._seen_again = records.last > records.first

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        """Of each history, and a function from weights on the histories to the gradient of their sum."""
        rates, carry_back = self.model.rates(parameters)
        log_p, on_rates = self._paths.log_probabilities(rates)
        if not self.model.transients:
            return log_p, lambda weights: carry_back(on_rates(weights))
        place = self.model.phi.size + self.model.p.size
        log_p, on_resident, on_stays = allow_leaving(
            log_p, self._seen_again, float(expit(-parameters[place]))
        )

        def gradient(weights: Floats) -> Floats:
            slope = carry_back(on_rates(weights * on_resident))
            slope[place] = -(weights @ on_stays) * expit(parameters[place])
            return slope

        return log_p, gradient

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        log_p, gradient = self.log_probabilities(parameters)
        return -float(self._counts @ log_p), -gradient(self._counts)
