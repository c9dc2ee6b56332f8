"""The states of simulated animals, as they move."""

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints
from ucarepy.simulation.design import Design


class States:
    """Where each animal is, from 0, and was. A single-state design draws no random numbers here."""

    def __init__(self, design: Design, animals: int, rng: np.random.Generator) -> None:
        self._moves, self._memory, self._rng = np.array(design.moves or [[1]], float), design.memory, rng
        shares = np.array(design.marked_in or np.ones(len(self._moves)))
        self.now = self._drawn(np.broadcast_to(shares / shares.sum(), (animals, len(shares))))
        self._before = self.now

    def chances(self) -> Floats:
        """By animal and next state. Memory multiplies the odds of going back to the state just left."""
        odds = self._moves[self.now]
        has_moved = self._before != self.now
        odds[has_moved, self._before[has_moved]] *= np.exp(self._memory)
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def move(self, chances: Floats, is_marked: Bools) -> None:
        """The others wait in the state in which they will be marked."""
        self._before, self.now = self.now, np.where(is_marked, self._drawn(chances), self.now)

    def _drawn(self, chances: Floats) -> Ints:
        if len(self._moves) == 1:
            return np.zeros(len(chances), dtype=np.int64)
        limits = chances.cumsum(axis=1)
        return np.asarray((self._rng.random((len(chances), 1)) * limits[:, -1:] >= limits).sum(axis=1))
