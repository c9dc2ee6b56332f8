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
from itertools import product
from typing import Self

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Bools, Floats
from ucarepy.data.records import Records
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.core.design.design_data import Kinds, Layout
from ucarepy.models.core.design.fixes import check_total
from ucarepy.models.core.design.predictor import CONSTANT, Predictor
from ucarepy.models.core.estimates import FIXED, Quantity
from ucarepy.models.core.model import Parts
from ucarepy.models.core.reporting import Reported
from ucarepy.models.segments.model import CERTAIN, Term
from ucarepy.models.segments.steps import Positions, Steps

MEMORY = ("memory", "memory.stay")
_RANDOM_STARTS = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class MultistateModel(CJSModel):
    psi: Predictor
    moves: Bools
    """From each state to each, whether an animal can go there or stay.

    A terminal state has no moves at all.
    """
    states: tuple[str, ...] = ()
    marking_only: tuple[int, ...] = ()

    @property
    def n_states(self) -> int:
        return len(self.moves)

    @cached_property
    def is_alive_in(self) -> Bools:
        return np.asarray(self.moves.any(axis=1))

    @cached_property
    def is_observable(self) -> Bools:
        """Whether an animal can be recaptured in each state."""
        return ~np.isin(np.arange(self.n_states), self.marking_only)

    @property
    def is_counted_in(self) -> Bools:
        return self.is_alive_in & self.is_observable

    def coarse(self, occasions: int) -> Self:
        """Each node costs more here, so a short study gets fewer still."""
        return replace(self, nodes=7) if occasions <= 12 else super().coarse(occasions)

    @cached_property
    def predictors(self) -> dict[str, Predictor]:
        memory = dict.fromkeys(MEMORY if self.memory else (), CONSTANT)
        return {"phi": self.phi, "p": self.p, "psi": self.psi} | self.parts | memory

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

    def first_guess(self) -> Floats:
        """Middling rates, with most animals staying."""
        guess = super().first_guess()
        guess[self.places["psi"]] = self.psi.everywhere(-np.log(self.n_states))
        return guess

    def starts(self, records: Records, near: Floats | None = None) -> list[Floats]:
        """The likelihood has local maxima. A simpler fit stands in for most of the random starts."""
        guess, rng = self.first_guess(), np.random.default_rng(0)
        if near is not None:
            return [near, self.jittered(guess, rng, 1.0)]
        return [guess, *(self.jittered(guess, rng, 1.5) for _ in range(_RANDOM_STARTS))]

    @cached_property
    def remembered(self) -> dict[str, Floats]:
        """Where each constant applies, by state before (the last is "new"), state, and next state."""
        a = self.n_states
        before, state, following = np.indices((a + 1, a, a))[..., None, None]
        return {
            "memory": 1.0 * ((following == before) & (state != before)),
            "memory.stay": 1.0 * ((following == before) & (state == before)),
        }

    @cached_property
    def _is_move(self) -> Floats:
        return CERTAIN * (self.moves & ~np.eye(self.n_states, dtype=bool))[:, :, None, None]

    def _odds(self, logits: Floats, parts: Parts) -> Floats:
        stays = np.eye(self.n_states)[:, :, None, None]
        odds = self._is_move * np.exp(logits.clip(-200, 200)) + stays
        if self.memory:
            odds = odds * np.exp(sum(parts[name].clip(-200, 200) * self.remembered[name] for name in MEMORY))
        return np.asarray(odds)

    def psi_from(self, logits: Floats, parts: Parts, is_fixed: Bools | None = None) -> Floats:
        """From its formula's logits, on the axes of a table. Free moves share what the fixed ones leave."""
        odds = self._odds(logits, parts)
        if is_fixed is None:
            return np.asarray(odds / odds.sum(axis=2, keepdims=True))
        is_fixed = is_fixed & (self._is_move > 0)
        fixed, odds = is_fixed * expit(logits), odds * ~is_fixed
        check_total("psi", taken := fixed.sum(axis=2, keepdims=True))
        return np.asarray(fixed + (1 - taken).clip(1e-100) * odds / odds.sum(axis=2, keepdims=True))

    def moving(self, steps: Steps, parts: Parts) -> tuple[Floats, list[Term]]:
        logits, rows = self.logits("psi", steps, parts), steps.rows(self.psi)
        terms = [Term("psi", "psi", rows, self._is_move)]
        if self.memory:
            terms += [Term("psi", name, steps.rows(CONSTANT), self.remembered[name]) for name in MEMORY]
        if self.psi.offset is None:
            return self.psi_from(logits, parts), terms
        # A fixed move's odds rise with each free one's, by that one's share of the free odds.
        is_fixed = (self.psi.offset[rows] != 0) & (self._is_move > 0)
        odds = self._odds(logits, parts) * ~is_fixed
        shares = odds / odds.sum(axis=2, keepdims=True)
        own, terms = terms, [each._replace(factor=each.factor * ~is_fixed) for each in terms]
        for term, t in product(own, range(self.n_states)):
            to_it = term.rows[:, :, [min(t, term.rows.shape[2] - 1)]]
            terms.append(Term("psi", term.predictor, to_it, is_fixed * (term.factor * shares)[:, :, [t]]))
        return self.psi_from(logits, parts, is_fixed), terms

    def surviving(self, steps: Steps, parts: Parts) -> tuple[Floats, list[Term]]:
        log_phi, terms = super().surviving(steps, parts)
        return np.where(self.is_alive_in[:, None, None, None], log_phi, -np.inf), terms

    def catching(self, steps: Positions, parts: Parts) -> tuple[Floats, Floats, list[Term]]:
        (p, q, terms), can_be = super().catching(steps, parts), self.is_observable[:, None, None]
        return np.where(can_be, p, 0.0), np.where(can_be, q, 1.0), terms

    def more_axes(self, rate: str) -> list[str]:
        return ["stratum", "tostratum"] if rate == "psi" else super().more_axes(rate)

    @cached_property
    def _possible_pasts(self) -> Bools:
        """By state and state before, of which the last is "new". Without memory there is only that."""
        is_new = np.ones((self.n_states, 1), dtype=bool)
        return np.hstack([self.moves.T, is_new]) if self.memory else is_new

    def quantities(self, name: str, reported: Reported | None) -> list[Quantity]:
        """The moves go by label, state before and next state. No state before means a new animal."""
        if name != "psi" or reported is None:
            return super().quantities(name, reported)
        pasts = [*(self.states if self.memory else ()), None]
        return [
            Quantity(replace(label, from_state=before, to_state=to, note=None if self.moves[s, t] else FIXED))
            for label, s in zip(reported.labels, reported.places["stratum"].tolist(), strict=True)
            for before, can_occur in zip(pasts, self._possible_pasts[s], strict=True)
            for t, to in enumerate(self.states)
            if can_occur
        ]

    def values(self, name: str, reported: Reported, parts: Parts) -> Floats:
        """For a move, the logit of its own probability."""
        if name != "psi":
            return super().values(name, reported, parts)
        left, a = reported.places["stratum"], self.n_states
        logits, offsets = (
            reported.logits(each).reshape(len(left), a).T[:, None]
            for each in (parts["psi"], 0 * parts["psi"])
        )
        # Each label is worked out for every state left, and then taken for its own.
        is_fixed = (offsets != 0) & (np.arange(a)[:, None, None, None] == left)
        psi = self.psi_from(logits, parts, is_fixed if offsets.any() else None)[
            :, left, :, 0, np.arange(len(left))
        ]
        on_logit_scale = np.log(psi + 1e-300) - np.log(psi @ (1 - np.eye(a)) + 1e-300)
        return np.asarray(on_logit_scale[self._possible_pasts[left]]).ravel()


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
