"""The rates that a multistate model reports, as functions of its parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.models.core.estimates import FIXED, Estimate, Quantity
from ucarepy.models.core.reporting import Reported
from ucarepy.models.multistate.model import MultistateModel


class Prediction:
    """Calling it gives every quantity on its link scale: for a move, the logit of its own probability."""

    def __init__(
        self,
        model: MultistateModel,
        reported: Mapping[str, Reported],
        states: Sequence[str],
        with_constants: bool = True,
    ) -> None:
        self._model, self._reported = model, reported
        self._names = [name for name in model.places if name in reported or with_constants]
        self.quantities: list[Quantity] = []
        for name in self._names:
            if name == "psi":
                self.quantities += map(Quantity, self._moves(states))
            elif name in reported:
                self.quantities += map(Quantity, reported[name].labels)
            else:
                self.quantities.append(Quantity(Estimate(name), "logit" if name == "tau" else "identity"))

    def _moves(self, states: Sequence[str]) -> list[Estimate]:
        """By label, state before and next state. Under memory, no state before means a new animal."""
        model, psi = self._model, self._reported["psi"]
        return [
            replace(
                label,
                from_state=before,
                to_state=to,
                note=None if model.moves[s, t] else FIXED,
            )
            for label, s in zip(psi.labels, psi.places["stratum"].tolist(), strict=True)
            for before in [*(states if model.memory else ()), None]
            for t, to in enumerate(states)
        ]

    def __call__(self, parameters: Floats) -> Floats:
        parts = self._model.split(parameters)
        return np.concatenate([self._values(name, parts) for name in self._names])

    def _values(self, name: str, parts: dict[str, Floats]) -> Floats:
        if name not in self._reported:
            return parts[name]
        matrix, places, a = self._reported[name].matrix, self._reported[name].places, self._model.n_states
        if name == "psi":
            logits = matrix.reshape(len(matrix), 1, a, -1) @ parts["psi"]
            psi = self._model.moving(logits, parts)[np.arange(len(matrix)), :, places["stratum"]]
            return np.asarray(np.log(psi + 1e-300) - np.log(psi @ (1 - np.eye(a)) + 1e-300)).ravel()
        return np.asarray(
            matrix @ parts[name] + (parts.get("trap", 0.0) * places["caught"] if name == "p" else 0)
        )

    def tidied(self, estimates: Sequence[Estimate], states: Sequence[str]) -> list[Estimate]:
        """Moves that cannot be made are fixed at 0, and pasts that cannot occur
        are left out.
        """
        return [
            replace(quantity.label, estimate=0.0) if quantity.label.note == FIXED else row
            for quantity, row in zip(self.quantities, estimates, strict=True)
            if not (row.to_state and row.from_state and row.state)
            or self._model.moves[states.index(row.from_state), states.index(row.state)]
        ]
