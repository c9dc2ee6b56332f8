"""The probabilities of segments in a single state.

On each step of a segment the animal survives and is missed (φ·q), until it is caught (φ·p), is found dead
((1 - φ)·r), or is never met again:

    χ(step) = (1 - φ)·(1 - r) + φ·q·χ(step after a miss)

So a segment's log probability is a sum of entries of one table, and all of them take one sparse product.
Segments that are alike share a *cell*.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtbtrs
from scipy.sparse import csr_matrix

from ucarepy.arrays import Array, Floats, Ints, distinct_rows, in_batches, spread
from ucarepy.models.segments.cuts import FOUND, NEVER, TINY, Segments
from ucarepy.models.segments.model import Chances, Slopes
from ucarepy.models.segments.steps import Steps

_CAUGHT, _MISSED = FOUND + 1, FOUND + 2
_LARGEST_BAND = 4_000
"""With more values in the band for each interval, a loop over the intervals is quicker than the solver."""


class OneState:
    def __init__(self, segments: Segments, steps: Steps, told_apart: Ints, least_never: float) -> None:
        kind, self.steps, self.least_never = steps.kind[segments.row], steps, least_never
        columns = [steps.at(kind, segments.release, 1), segments.length, segments.ending, told_apart]
        self.example, self.cell = distinct_rows(columns, len(kind))
        length, ending = segments.length[self.example], segments.ending[self.example]
        cell, passed = spread(length + 1)
        step = steps.at(kind[self.example][cell], segments.release[self.example][cell] + passed, passed + 1)
        entry = np.where(passed < length[cell], _MISSED, ending[cell]) * len(steps) + step
        starts = np.append(0, np.cumsum(length + 1))
        self.uses = csr_matrix((np.ones(len(entry)), entry, starts), (len(length), 4 * len(steps)))
        self.used_by = self.uses.T
        self._inner = np.arange(steps.spans[0].start, len(steps))
        self._distance = self._inner - steps.after_miss[self._inner]

    def unseen(self, known: Floats, missed: Floats, forwards: bool) -> Floats:
        """Solve x = known + missed·x(after a miss), which is a triangular system; or else its transpose."""
        steps, width = self.steps, int(self._distance.max())
        if known.size * width > _LARGEST_BAND * len(steps.spans):
            walk = steps.forwards if forwards else steps.backwards
            return walk(known.copy(), lambda values, span: values * missed[:, span])
        band = np.zeros((*known.shape, width + 1))  # One class's system after another.
        band[:, self._inner - self._distance, self._distance] = -missed[:, self._inner]
        system, transposed = band.reshape(known.size, -1).T, "T" if forwards else "N"
        return np.asarray(dtbtrs(system, known.reshape(-1, 1), "L", transposed, "U")[0].reshape(known.shape))

    def through(self, chances: Chances) -> "_Pass":
        return _Pass(self, chances)


class _Pass:
    """At one set of rates. Arrays go by class, and then by step or cell."""

    def __init__(self, paths: OneState, chances: Chances) -> None:
        self._paths, steps = paths, paths.steps
        self._varying = {term.rate for term in chances.terms}
        self._rates = [each[0, 0, 0] for each in (chances.phi, chances.dies, chances.p, chances.q, chances.r)]
        phi, dies, p, q, r = self._rates
        table = np.empty((4, len(chances.log_share), len(steps)))
        table[NEVER], table[FOUND], table[_CAUGHT], table[_MISSED] = (
            dies * (1 - r),
            dies * r,
            phi * p,
            phi * q,
        )
        table[NEVER, :, : steps.spans[0].start] = 1
        self._missed = table[_MISSED].copy()
        chi = paths.unseen(table[NEVER], self._missed, forwards=False)
        self._stays_unseen = self._missed * chi.take(steps.after_miss, axis=1)
        self._chi = table[NEVER] = np.maximum(chi, paths.least_never)
        logs = np.log(np.maximum(table, TINY))
        logs[NEVER] += chi / self._chi - 1
        self.log_cells = np.asarray(paths.uses @ logs.transpose(0, 2, 1).reshape(-1, len(chi))).T

    @cached_property
    def _by_outcome(self) -> dict[str, Floats]:
        """The slopes of each outcome's log chance; for `NEVER`, those of χ were the later χ fixed."""
        (phi, dies, p, q, r), unseen = self._rates, self._stays_unseen
        slopes = {
            "phi": (unseen - phi * (1 - r), -phi / np.maximum(dies, TINY), 1.0, 1.0),
            "p": (-unseen * p, 0.0, q, -p),
            "r": (-dies, 1 / np.maximum(r, TINY), 0.0, 0.0),
        }
        tables = {
            rate: np.empty((len(unseen), 4, unseen.shape[1])) for rate in slopes if rate in self._varying
        }
        for rate, table in tables.items():
            for outcome, values in enumerate(slopes[rate]):
                table[:, outcome] = values
        return tables

    def slopes(self, weights: Floats) -> Iterator[Slopes]:
        """Of the weighted sum of `log_cells`."""
        steps = self._paths.steps
        used = np.asarray(self._paths.used_by @ weights.T).T.reshape(len(weights), 4, len(steps))
        used[:, NEVER] = self._paths.unseen(used[:, NEVER] / self._chi, self._missed, forwards=True)
        used[:, NEVER, : steps.spans[0].start] = 0
        by_rate = {rate: np.einsum("cos,cos->cs", used, each) for rate, each in self._by_outcome.items()}
        yield Slopes(np.arange(len(steps)), {rate: each[None, None, None] for rate, each in by_rate.items()})

    def slopes_of_each(self, cells: Ints, weights: Floats, negligible: float) -> Iterator[Slopes]:
        """Of each of these cells, weighted over the classes."""
        tables = {rate: each.reshape(1, 1, 1, len(weights), -1) for rate, each in self._by_outcome.items()}
        for origin, entry, weight in in_batches(self._visits(cells, weights, negligible)):
            by_rate = {rate: weight * table.take(entry, axis=-1) for rate, table in tables.items()}
            yield Slopes(entry % len(self._paths.steps), by_rate, origin)

    def _visits(self, cells: Ints, weights: Floats, negligible: float) -> Iterator[tuple[Array, ...]]:
        """An animal never met again is followed until its chance of being alive is negligible."""
        uses, steps = self._paths.uses, self._paths.steps
        origin, passed = spread(np.diff(uses.indptr)[cells])
        entry = uses.indices[uses.indptr[cells][origin] + passed]
        is_never = entry < len(steps)
        yield origin[~is_never], entry[~is_never], weights.take(origin[~is_never], axis=1)
        origin, step = origin[is_never], entry[is_never]
        alive = weights.take(origin, axis=1) / self._chi.take(step, axis=1)
        while len(origin):
            yield origin, step, alive
            alive, step = alive * self._missed.take(step, axis=1), steps.after_miss[step]
            goes_on = (step >= steps.spans[0].start) & (alive.sum(axis=0) > negligible)
            origin, step, alive = origin[goes_on], step[goes_on], alive.compress(goes_on, axis=1)
