"""From a model's parameters to its rates and the probabilities of histories, and back again for gradients."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Floats
from ucarepy.data.records import Records
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.cjs.paths import Paths, Rates, Steps, allow_leaving
from ucarepy.models.core.quadrature import normal_nodes

Gradient = Callable[[Floats], Floats]
_CAUGHT_LAST = np.array([[0], [1]])
_SECOND_CLASS = np.array([0, 1])


class CJSLikelihood:
    """A model applied to released cohorts. Calling it gives minus the log-likelihood and its gradient."""

    def __init__(self, records: Records, model: CJSModel) -> None:
        self.records, self.model = records, model
        steps = Steps(records, [model.phi, model.p])
        self._paths = Paths(records, steps, model.remembers_capture)
        self._phi_rows, self._p_rows = steps.rows(model.phi), steps.rows(model.p)
        self._lengths = 1.0 if model.intervals is None else model.intervals[steps.interval, None, None]
        self._counts = records.counts.astype(np.float64)
        self._seen_again = records.last > records.first

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        log_p, gradient = self.log_probabilities(parameters)
        return -float(self._counts @ log_p), -gradient(self._counts)

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        """Of each history, and a function from weights on the histories to the gradient of their sum."""
        rates, carry_back = self._rates(parameters)
        log_p, on_rates = self._paths.log_probabilities(rates)
        if not self.model.transients:
            return log_p, lambda weights: carry_back(on_rates(weights))
        place = self.model.phi.size + self.model.p.size
        tau = float(expit(parameters[place]))
        log_p, on_resident, on_stays = allow_leaving(
            log_p, self._seen_again, float(expit(-parameters[place]))
        )

        def gradient(weights: Floats) -> Floats:
            slope = carry_back(on_rates(weights * on_resident))
            slope[place] = -(weights @ on_stays) * tau
            return slope

        return log_p, gradient

    def _rates(self, parameters: Floats) -> tuple[Rates, Callable[[Rates], Floats]]:
        """The rates, and the function that carries a gradient in them back to the parameters."""
        model = self.model
        phi, p, parts = model.split(parameters)
        effects, log_share = normal_nodes(model.nodes if "sigma" in parts else 1)
        if "pi" in parts:
            log_share = log_expit(parts["pi"] * np.array([1.0, -1.0]))
        logit_phi = model.phi.logits(phi)[self._phi_rows]
        logit_p, log_scale = model.capture(
            model.p.logits(p)[self._p_rows], _CAUGHT_LAST, _SECOND_CLASS, parts
        )
        logit_p = np.clip(logit_p + parts.get("sigma", 0.0) * effects, -200, 200)
        log_p, unscaled_q = log_expit(logit_p) + log_scale, expit(-logit_p)
        log_q = np.log(unscaled_q - expit(logit_p) * np.expm1(log_scale))

        def carry_back(on: Rates) -> Floats:
            on_scale = on.log_p - on.log_q * np.exp(log_p - log_q)
            on_logit = on_scale * unscaled_q
            derivatives: dict[str, Callable[[float], float]] = {
                "tau": lambda _: 0.0,  # Transients act on whole histories: see `log_probabilities`.
                "trap": lambda _: (on_logit * _CAUGHT_LAST).sum(),
                "beta": lambda x: (on_scale * model.scaled_by_beta(_CAUGHT_LAST)).sum() * expit(-x),
                "pi": lambda x: on.log_share[0] - on.log_share.sum() * expit(x),
                "gap": lambda x: -on_logit[..., 1].sum() * np.sign(x),
                "alpha": lambda x: on_scale[..., 1].sum() * expit(-x),
                "sigma": lambda _: (on_logit * effects).sum(),
            }
            on_phi = model.phi.gradient(self._phi_rows, on.log_phi * (self._lengths * expit(-logit_phi)))
            on_p = model.p.gradient(self._p_rows, on_logit)
            return np.concatenate([on_phi, on_p, [derivatives[name](x) for name, x in parts.items()]])

        return Rates(self._lengths * log_expit(logit_phi), log_p, log_q, log_share), carry_back
