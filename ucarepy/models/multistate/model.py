"""An animal survives with φ of the state left, moves with ψ, and is caught with p of the state reached.

Staying is the reference of each state's multinomial logit of moves. In the JMV model, p depends on both
states. Memory adds one constant to the logit of going back to the state just left, and another to that of
staying again. It has no effect on a new animal, whose past is not known. A normal effect adds the same to an
animal's logit p in every state. In a state that occurs only at marking, p is 0: an animal that stays in it is
alive but not yet recruited.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    heterogeneity: bool = False
    marking_only: tuple[int, ...] = ()

    @property
    def n_states(self) -> int:
        return len(self.moves)

    @cached_property
    def is_observable(self) -> Bools:
        """Whether an animal can be recaptured in each state."""
        return ~np.isin(np.arange(self.n_states), self.marking_only)

    def coarse(self, occasions: int) -> Model:
        """Each node costs a whole pass here, so a short study gets fewer still."""
        return replace(self, nodes=7) if occasions <= 12 else super().coarse(occasions)

    @cached_property
    def predictors(self) -> dict[str, Predictor]:
        parts = {"tau": self.transients, "trap": self.trap, "sigma": self.heterogeneity}
        parts |= dict.fromkeys(MEMORY, self.memory)
        by_formula = {"tau": self.tau, "sigma": self.sigma}
        present = {name: by_formula.get(name, CONSTANT) for name in parts if parts[name]}
        return {"phi": self.phi, "p": self.p, "psi": self.psi} | present

    @property
    def name(self) -> str:
        transients = f"transients({self.tau.text})" if self.tau.formula else "transients"
        normal = f"normal({self.sigma.text})" if self.sigma.formula else "normal"
        parts = {
            transients: self.transients,
            "trap": self.trap,
            "memory": self.memory,
            normal: self.heterogeneity,
        }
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
            "sigma": 0.7 if self.sigma.is_saturated else np.log(0.7),
        }
        parts = []
        for name, each in self.predictors.items():
            scale = spread / (1 if each.constant is None else each.size)
            parts.append(
                each.everywhere(logits.get(name, 0.0)) + (rng.uniform(-scale, scale, each.size) if rng else 0)
            )
        return np.concatenate(parts)


def multistate_layout(rate: str, occasions: int, moves: Bools, marking_only: Sequence[int] = ()) -> Layout:
    """What a rate may differ by, besides the kind of animal.

    Its last axes are the states left and reached.
    """
    a, axes = len(moves), {"interval": occasions - 1, "caught": 2, "mixture": 1}
    if rate == "p":
        can_be_seen = moves & ~np.isin(np.arange(a), marking_only)
        return Layout(Kinds.of_groups(1), axes | {"fromstratum": a, "stratum": a}, allowed=can_be_seen)
    if rate == "psi":
        return Layout(
            Kinds.of_groups(1), axes | {"stratum": a, "tostratum": a}, allowed=moves & ~np.eye(a, dtype=bool)
        )
    return Layout(Kinds.of_groups(1), axes | {"stratum": a}, allowed=np.asarray(moves.any(axis=1)))
