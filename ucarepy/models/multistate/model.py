"""An animal survives with φ of the state left, moves with ψ, and is caught with p of the state reached.

Staying is the reference of each state's multinomial logit of moves. In the JMV model, p depends on both
states. Memory adds one constant to the logit of going back to the state just left, and another to that of
staying again. It has no effect on a new animal, whose past is not known.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from ucarepy.arrays import Bools, Floats
from ucarepy.models.core.design.design_data import Kinds, Layout
from ucarepy.models.core.design.predictor import CONSTANT, Predictor
from ucarepy.models.core.model import Model

MEMORY = ("memory", "memory.stay")


@dataclass(frozen=True, eq=False)
class MultistateModel(Model):
    phi: Predictor
    p: Predictor
    psi: Predictor
    moves: Bools
    """From each state to each, whether an animal can go there or stay.

    A terminal state has no moves at all.
    """
    intervals: Floats
    transients: bool = False
    trap: bool = False
    memory: bool = False
    tau: Predictor = CONSTANT
    states: tuple[str, ...] = ()

    @property
    def n_states(self) -> int:
        return len(self.moves)

    @cached_property
    def predictors(self) -> dict[str, Predictor]:
        parts = {"tau": self.transients, "trap": self.trap} | dict.fromkeys(MEMORY, self.memory)
        present = {name: self.tau if name == "tau" else CONSTANT for name in parts if parts[name]}
        return {"phi": self.phi, "p": self.p, "psi": self.psi} | present

    @property
    def name(self) -> str:
        transients = f"transients({self.tau.text})" if self.tau.formula else "transients"
        parts = {transients: self.transients, "trap": self.trap, "memory": self.memory}
        rates = f"phi({self.phi.text}) p({self.p.text}) psi({self.psi.text})"
        return " + ".join([rates, *filter(parts.get, parts)])

    @cached_property
    def remembered(self) -> dict[str, Floats]:
        """Where each constant applies, by state before (the last is "new"), state, and next state."""
        a = self.n_states
        before, state, following = np.indices((a + 1, a, a))
        return {
            "memory": 1.0 * ((following == before) & (state != before)),
            "memory.stay": 1.0 * ((following == before) & (state == before)),
        }

    def moving(self, logits: Floats, parts: dict[str, Floats]) -> Floats:
        """ψ by state before, state and next state, from its formula's logits by the last two."""
        stays = np.eye(self.n_states, dtype=bool)
        logits = np.where(stays, 0.0, np.where(self.moves, logits, -np.inf))[..., None, :, :]
        if self.memory:
            logits = logits + sum(parts[name] * self.remembered[name] for name in MEMORY)
        return np.asarray(softmax(logits, axis=-1))

    def first_guess(self) -> Floats:
        return self.start()

    def start(self, rng: np.random.Generator | None = None, spread: float = 1.0) -> Floats:
        """Middling rates, with most animals staying; or those, moved at random."""
        log_phi = np.log(0.75) / np.median(self.intervals)
        logits = {
            "phi": np.clip(log_phi - np.log(-np.expm1(log_phi)), -15, 15),
            "psi": -np.log(self.n_states),
            "tau": -1.5,
        }
        parts = []
        for name, each in self.predictors.items():
            scale = spread / (1 if each.constant is None else each.size)
            parts.append(
                each.everywhere(logits.get(name, 0.0)) + (rng.uniform(-scale, scale, each.size) if rng else 0)
            )
        return np.concatenate(parts)


def multistate_layout(rate: str, occasions: int, moves: Bools) -> Layout:
    """What a rate may differ by, besides the kind of animal.

    Its last axes are the states left and reached.
    """
    a, axes = len(moves), {"interval": occasions - 1, "caught": 2, "mixture": 1}
    if rate == "p":
        return Layout(Kinds.of_groups(1), axes | {"fromstratum": a, "stratum": a}, allowed=moves)
    if rate == "psi":
        return Layout(
            Kinds.of_groups(1), axes | {"stratum": a, "tostratum": a}, allowed=moves & ~np.eye(a, dtype=bool)
        )
    return Layout(Kinds.of_groups(1), axes | {"stratum": a}, allowed=np.asarray(moves.any(axis=1)))
