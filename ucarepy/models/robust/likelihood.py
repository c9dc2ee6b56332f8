"""The likelihood of a robust design.

The periods in which an animal was caught make a history like any other, with p* for p. Each of those
periods, that of marking too, then adds a cell of its own:

    P(its captures on the visits) / p*        P = Π p or 1 - p over the visits

An animal lost on capture counts up to its removal.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints, distinct_rows, divide
from ucarepy.data.records import Records
from ucarepy.models.core.cohorts import released_cohorts
from ucarepy.models.core.design.design_data import gap_class
from ucarepy.models.robust.model import RobustModel
from ucarepy.models.segments.cuts import TINY
from ucarepy.models.segments.likelihood import Block, Evaluation, OpenLikelihood, through
from ucarepy.models.segments.model import Slopes
from ucarepy.models.segments.steps import Positions


class Catches:
    """Each animal in each period in which it was caught. Those with the same p share a position."""

    def __init__(self, records: Records, model: RobustModel) -> None:
        row, period = self.row, self.period = np.nonzero(records.seen)
        since = np.where(period > records.first[row], period - np.roll(period, 1), model.gaps)
        gap = gap_class(since, model.gaps)
        each = Positions(records, row, period, gap)
        columns = [
            column
            for predictor in (model.p, model.sigma, model.sampled)
            for column in each.rows(predictor).reshape(-1, len(row))
        ]
        example, self.position = distinct_rows([gap, *columns], len(row))
        self.positions = Positions(records, row[example], period[example], gap[example])


class _Block(Block):
    model: RobustModel

    def __init__(self, records: Records, model: RobustModel, keeps_groups_apart: bool) -> None:
        super().__init__(records, model, keeps_groups_apart)
        assert records.visits is not None
        catches = Catches(records, model)
        caught: Bools = records.visits[catches.row, catches.period]
        is_removed = records.lost[catches.row] & (catches.period == records.last[catches.row])
        patterns = [catches.position, is_removed, *np.packbits(caught, axis=1).T]
        example, cell = distinct_rows(patterns, len(caught))
        self.positions, self.position = catches.positions, catches.position[example]

        caught, so_far = caught[example].T, caught[example].T.cumsum(axis=0)
        is_again = so_far > caught
        missed = ~caught & ~(is_removed[example] & (so_far == so_far[-1]))
        ways = np.stack([~is_again, is_again], axis=1) | (not model.p.varies_with("c"))
        ways = ways[:, None, : model.p.layout.axes["c"], None]
        self.caught, self.missed = (1.0 * ways * each[:, None, None, None] for each in (caught, missed))
        """On the axes of `Visits`, for each cell within a period. Those follow the cells between periods."""
        self.between = len(self.paths.example)
        rows, cells = np.append(self.row, catches.row), np.append(self.cell, self.between + cell)
        order = np.argsort(rows, kind="stable")
        self.row, self.cell = rows[order], cells[order]

    def evaluated(self, parameters: Floats) -> Evaluation:
        return _Evaluation(self, parameters)


class _Evaluation(Evaluation):
    _block: _Block

    def __init__(self, block: _Block, parameters: Floats) -> None:
        super().__init__(block, parameters)
        visits = self._visits = block.model.visiting(block.positions, block.model.split(parameters))
        self._caught = np.maximum(visits.caught, TINY)
        within = -np.log(self._caught).take(block.position, axis=-1)
        for outcomes, chances in ((block.caught, visits.p), (block.missed, visits.q)):
            logs = np.log(np.maximum(chances, TINY)).take(block.position, axis=-1)
            within = within + np.einsum("vsacn,vsacn->cn", outcomes, logs)
        self._log_cells = np.hstack([self._log_cells, within])

    def _on_logits(
        self, cells: Ints, weights: Floats, negligible: float | None = None
    ) -> Iterable[tuple[str, Ints, Floats, Ints | None]]:
        """Within a period: captures less those expected, counting the animals present but never caught."""
        block, visits = self._block, self._visits
        between, within = np.flatnonzero(cells < block.between), np.flatnonzero(cells >= block.between)
        for name, rows, on_logits, origin in super()._on_logits(
            cells[between], weights[:, between], negligible
        ):
            yield name, rows, on_logits, None if negligible is None else between[origin]
        own = cells[within] - block.between
        position = block.position[own]
        p, q = visits.p.take(position, axis=-1), visits.q.take(position, axis=-1)
        slopes = block.caught.take(own, axis=-1) * q - block.missed.take(own, axis=-1) * p
        slopes[:, :, 0] -= p[:, :, 0] * divide(np.exp(visits.log_missed), self._caught).take(
            position, axis=-1
        )
        weighted = Slopes(position, {"p": slopes * weights[:, within]})
        for term in visits.terms:
            yield term.predictor, *through(term, weighted), within


class RobustLikelihood(OpenLikelihood):
    model: RobustModel

    def _block(self, records: Records, keeps_groups_apart: bool) -> Block:
        return _Block(records, self.model, keeps_groups_apart)

    @cached_property
    def by_group(self) -> OpenLikelihood:
        """Between periods alone, for what is expected of the animals released."""
        return OpenLikelihood(released_cohorts(self.records), self.model, True)

    @property
    def sample_size(self) -> int:
        """The captures."""
        assert self.records.visits is not None
        return int(self.records.counts @ self.records.visits.sum(axis=(1, 2)))
