"""The chance of each fate after a release, and its gradient.

Up to the start of interval t, let A be the chance of being alive; and given that, H of being here and not
caught,
and U of not being caught, here or away:

    recaptured at its end  = A·S·H·F·p
    found dead in it       = A·U·(1 - S)·r
    never                  = Σ A·U·(1 - S)·(1 - r) + A·U at the end of the study
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Floats, Ints, distinct_rows
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.recovery.model import RecoveryModel


class Fates:
    """For releases of these `rows` of the records. Arrays go by kind of release, and by interval or fate."""

    def __init__(self, model: RecoveryModel, records: Records, rows: Ints, occasions: Ints) -> None:
        traits = {name: values[rows] for name, values in traits_of(records).items()}
        told_apart = [
            values
            for name, values in traits.items()
            if model.reads(name) or (name == "profile" and model.unsampled is not None)
        ]
        example, self.kind = distinct_rows([occasions, *told_apart], len(rows))
        t, released = np.arange(len(model.intervals)), occasions[example, None]
        places = {name: values[example, None] for name, values in traits.items()}
        places |= {"interval": np.maximum(t, released), "caught": 1 * (t == released), "mixture": 0 * t}
        self._model, self._live_steps, self.is_after = model, records.n_occasions - 1, t >= released
        self._rows = {
            name: np.broadcast_to(each.rows(places), self.is_after.shape)
            for name, each in model.rates.items()
        }
        self._applies = dict.fromkeys(model.rates, self.is_after)
        if "f" in model.rates:
            self._applies["phi"] = self.is_after & (t < t[-1])
        if "p" in model.rates:
            self._applies["fidelity"] = self.is_after & (t < self._live_steps)
            self._applies["p"] = self._applies["fidelity"].copy()
            if model.unsampled is not None:
                self._applies["p"][:, : self._live_steps] &= ~model.unsampled[traits["profile"][example], 1:]

    def logits(self, name: str, parameters: Floats) -> Floats:
        return self._model.rates[name].logits(parameters[self._model.places[name]])[self._rows[name]]

    def log_over_interval(self, name: str, parameters: Floats) -> Floats:
        """Of S or F; 0 where it does not apply."""
        if name not in self._rows:
            return np.zeros(self.is_after.shape)
        return np.asarray(
            log_expit(self.logits(name, parameters)) * self._model.intervals * self._applies[name]
        )

    def _chance(self, name: str, parameters: Floats) -> Floats:
        if name not in self._rows:
            return np.zeros(self.is_after.shape)
        return np.asarray(expit(self.logits(name, parameters)) * self._applies[name])

    def chances(self, parameters: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """Also the function that carries a gradient in them back to the parameters."""
        model, steps = self._model, self._live_steps
        log_s, log_stays = (self.log_over_interval(name, parameters) for name in ("phi", "fidelity"))
        p, r, f = (self._chance(name, parameters) for name in ("p", "r", "f"))
        survives, dies, stays = np.exp(log_s), -np.expm1(log_s), np.exp(log_stays)
        found = dies * r + f

        alive, here = so_far(survives), so_far(stays * (1 - p))
        leaves = here[:, :-1] * -np.expm1(log_stays)
        unseen = here + np.pad(leaves.cumsum(axis=1), ((0, 0), (1, 0)))
        waiting = alive * unseen
        recaptured = alive[:, 1:] * here[:, :-1] * stays * p
        never = (waiting[:, :-1] * (dies - found)).sum(axis=1) + waiting[:, -1]

        def carry_back(on_chances: Floats) -> Floats:
            on_never, on_dead = on_chances[:, steps + 1, None], on_chances[:, steps + 2 :]
            caught = recaptured.copy()
            caught[:, :steps] *= on_chances[:, 1 : steps + 1]
            on_waiting = np.hstack([on_dead * found + on_never * (dies - found), on_never])
            on_found = waiting[:, :-1] * (on_dead - on_never)
            on_dies = waiting[:, :-1] * on_never + on_found * r
            on = {
                "phi": _later(waiting * on_waiting)
                + caught[:, ::-1].cumsum(axis=1)[:, ::-1]
                - on_dies * survives,
                "r": on_found * dies * r * (1 - r),
                "f": on_found * f * (1 - f),
            }
            if "p" in model.rates:
                on_leaves, on_log_here = _later(alive * on_waiting), alive * on_waiting * here
                on_log_here[:, :-1] += leaves * on_leaves + caught
                on_missed = _later(on_log_here)
                on["fidelity"] = on_missed + caught - here[:, :-1] * stays * on_leaves
                on["p"] = caught * (1 - p) - on_missed * p
            for name in on.keys() & model.rates.keys() & {"phi", "fidelity"}:
                on[name] *= model.intervals * expit(-self.logits(name, parameters)) * self._applies[name]
            return np.concatenate(
                [each.gradient(self._rows[name], on[name]) for name, each in model.rates.items()]
            )

        return np.column_stack([0 * never, recaptured[:, :steps], never, waiting[:, :-1] * found]), carry_back


def so_far(chances: Floats) -> Floats:
    """The product over the intervals before each, and over all."""
    return np.hstack([np.ones((len(chances), 1)), chances.cumprod(axis=1)])


def _later(terms: Floats) -> Floats:
    """For each but the last, the sum of those after it."""
    return terms[:, :0:-1].cumsum(axis=1)[:, ::-1]
