"""The likelihood of histories from that of their segments, with transients and hidden classes.

With no hidden class the histories drop out, and the counts of the cells are enough: the cost does not depend
on the number of animals. The information is estimated by the sum of the squared scores, of the cells or,
under a hidden class, of the histories.
"""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix
from scipy.special import expit

from ucarepy.arrays import Floats, Ints, tally
from ucarepy.data.records import Records
from ucarepy.models.core.design.predictor import free_rates
from ucarepy.models.core.likelihood import Gradient, Likelihood
from ucarepy.models.segments.cuts import NEVER, Segments, allow_leaving
from ucarepy.models.segments.model import OpenModel, Slopes, Term, at
from ucarepy.models.segments.one_state import OneState
from ucarepy.models.segments.several_states import SeveralStates
from ucarepy.models.segments.steps import Steps

_VALUES_AT_ONCE = 3_000_000
"""Where histories share little work they are taken a block at a time, to bound the memory."""
_FEWEST_SCORES, _SCORES_PER_PARAMETER = 600, 6
"""So many give the information well enough to steer a fit."""
_MOST_KINDS = 8
"""Of animal, for which a model is likely to have a φ and a p in every interval."""
_SCORES_AT_ONCE = 200_000
_NEGLIGIBLE = 1e-3
"""For the information: an animal's chance of being alive, though never met again."""


class OpenLikelihood(Likelihood):
    model: OpenModel
    information_cost = 1

    def __init__(self, records: Records, model: OpenModel, keeps_groups_apart: bool = False) -> None:
        self.records, self.model, size = records, model, _block_size(records, model)
        self.rows = [slice(start, start + size) for start in range(0, len(records), size)]
        self.blocks = [
            self._block(records if len(self.rows) == 1 else records.take(rows), keeps_groups_apart)
            for rows in self.rows
        ]

    def _block(self, records: Records, keeps_groups_apart: bool) -> "Block":
        return Block(records, self.model, keeps_groups_apart)

    def with_nodes(self, nodes: int) -> "OpenLikelihood":
        model = replace(self.model, nodes=nodes)
        if _block_size(self.records, model) < len(self.records) or len(self.blocks) > 1:
            return type(self)(self.records, model)
        other, block = copy(self), copy(self.blocks[0])
        vars(other).pop("by_group", None)
        other.model, other.blocks, block.model = model, [block], model
        return other

    @cached_property
    def by_group(self) -> "OpenLikelihood":
        """With steps of their own for each group, even where groups share their rates."""
        return self if self.records.n_groups == 1 else OpenLikelihood(self.records, self.model, True)

    @property
    def sample_size(self) -> int:
        """The releases that an interval follows. A capture in a terminal state is none."""
        records, model = self.records, self.model
        is_release = np.append(False, model.is_alive_in)[records.codes[:, : len(model.intervals)]]
        is_lost = records.lost & (records.last < len(model.intervals))
        return int(records.by_group(is_release.sum(axis=1) - is_lost).sum())

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        value, gradient = 0.0, np.zeros(len(parameters))
        for block in self.blocks:
            own_value, own_gradient = block.evaluated(parameters).of_all_animals()
            value, gradient = value - own_value, gradient - own_gradient
        return value, gradient

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        if len(self.blocks) == 1:
            only = self.blocks[0].evaluated(parameters)
            return only.by_history[0], only.gradient

        def gradient(weights: Floats) -> Floats:
            parts = zip(self.blocks, self.rows, strict=True)
            return np.asarray(sum(each.evaluated(parameters).gradient(weights[at]) for each, at in parts))

        return np.concatenate([each.evaluated(parameters).by_history[0] for each in self.blocks]), gradient

    def posterior(self, parameters: Floats) -> Floats:
        """For each history, the chance that the animal is of each class."""
        return np.hstack([each.evaluated(parameters).by_history[1] for each in self.blocks]).T

    def information(self, parameters: Floats) -> Floats:
        enough = _SCORES_PER_PARAMETER * len(parameters)
        return self._squared_scores(parameters, enough, by_history=self.model.n_classes > 1)

    def comparable_information(self, parameters: Floats) -> Floats:
        """From n scores of k parameters, the log of its determinant is low by about k²/2n. So every model
        takes those of the same histories, and the error cancels.
        """
        kinds = min(self.records.n_groups * self.model.n_states, _MOST_KINDS)
        enough = _SCORES_PER_PARAMETER * 2 * kinds * len(self.model.intervals)
        return self._squared_scores(parameters, enough, by_history=True)

    def _squared_scores(self, parameters: Floats, count: int, by_history: bool) -> Floats:
        enough = max(_FEWEST_SCORES, count) / len(self.blocks)
        information = np.zeros((len(parameters), len(parameters)))
        for block in self.blocks:
            scores = block.evaluated(parameters).scores(enough, _NEGLIGIBLE, by_history)
            # In a long study, neighbouring rows have scores in the same few rates, and 0 in the rest.
            for rows in np.array_split(scores, 1 + len(scores) * len(parameters) // _SCORES_AT_ONCE):
                used = np.flatnonzero(rows.any(axis=0))
                rows = rows.take(used, axis=1)
                information[np.ix_(used, used)] += rows.T @ rows
        return information

    def scores(self, parameters: Floats) -> Floats:
        """Each takes a walk through the study, and each random combination a gradient: use the fewer."""
        if len(parameters) < len(self.model.intervals):
            return super().scores(parameters)
        by_history = self.model.n_classes > 1
        return np.vstack([each.evaluated(parameters).scores(np.inf, 0.0, by_history) for each in self.blocks])


def _block_size(records: Records, model: OpenModel) -> int:
    by_animal = any(each.reads("profile") for name, each in model.predictors.items() if name != "tau")
    if not (by_animal or model.memory):
        return max(len(records), 1)
    states = len(model.is_alive_in) ** (by_animal + 1 + model.memory)
    steps = len(model.intervals) if records.visits is None else records.visits[0].size
    return max(100, _VALUES_AT_ONCE // (model.n_classes * steps * model.gaps * states))


class Block:
    """Some histories, cut into the cells of a model."""

    def __init__(self, records: Records, model: OpenModel, keeps_groups_apart: bool) -> None:
        self.records, self.model, self.counts = records, model, records.counts.astype(np.float64)
        self.groups = free_rates(records.n_groups if keeps_groups_apart else 1)
        rates = [each for each in model.by_interval if each.layout.shape[0] > 1]
        self.steps = Steps(records, [*rates, self.groups], len(model.intervals), model.gaps)
        segments = Segments.of(records, len(model.intervals), model.memory)
        self.tau_rows = np.full(len(records), -1)
        """For each record; -1 if it cannot be a transient."""
        if model.transients:
            self.tau_rows = np.where(records.is_new, model.tau.at_marking(records), -1)
        tau_rows = np.where(segments.release == records.first[segments.row], self.tau_rows[segments.row], -1)
        self.paths: OneState | SeveralStates
        if (states := len(model.is_alive_in)) == 1:
            self.paths = OneState(segments, self.steps, tau_rows + 1, model.least_never)
        else:
            self.paths = SeveralStates(records, segments, self.steps, tau_rows + 1, states, model.memory)
        example = self.paths.example
        self.cell_tau_rows = tau_rows[example]
        self.is_met_again = (segments.ending[example] != NEVER) | (segments.length[example] > 0)
        self.row, self.cell = segments.row, self.paths.cell
        """The history and the cell of each segment, in the order of the histories."""

    def evaluated(self, parameters: Floats) -> "Evaluation":
        return Evaluation(self, parameters)

    @cached_property
    def cell_counts(self) -> Floats:
        return tally(self.cell, self.counts[self.row], int(self.cell.max()) + 1)

    @cached_property
    def cell_groups(self) -> Ints:
        """That of the first history in each."""
        return np.asarray(self.records.group[self.row[np.unique(self.cell, return_index=True)[1]]])

    @cached_property
    def cells_of(self) -> tuple[csr_matrix, csc_matrix]:
        """The cells of each history, and the histories of each cell."""
        shape = (len(self.records), len(self.cell_counts))
        starts = np.searchsorted(self.row, np.arange(shape[0] + 1))
        matrix = csr_matrix((np.ones(len(self.cell)), self.cell, starts), shape)
        return matrix, matrix.T

    def stays(self, parameters: Floats, tau_rows: Ints) -> Floats:
        """The chance of not being a transient."""
        if not self.model.transients:
            return np.ones(len(tau_rows))
        logits = self.model.tau.logits(parameters[self.model.places["tau"]])
        return np.where(tau_rows >= 0, expit(-logits[tau_rows]), 1.0)


class Evaluation:
    """Of a block at some parameters. Arrays go by class, and then by cell or history."""

    def __init__(self, block: Block, parameters: Floats) -> None:
        self._block, self._model = block, block.model
        self._chances = block.model.chances(block.steps, parameters)
        self._pass = block.paths.through(self._chances)
        self._log_cells = self._pass.log_cells
        if self._model.transients:
            stays = block.stays(parameters, block.cell_tau_rows)
            self._log_cells, self._on_resident, on_stays = allow_leaving(
                self._log_cells, block.is_met_again, stays
            )
            self._on_tau = on_stays * (stays - 1)

    @cached_property
    def by_history(self) -> tuple[Floats, Floats]:
        """The log probabilities, and the chance of each class given the history."""
        joint = np.ascontiguousarray((self._block.cells_of[0] @ self._log_cells.T).T)
        joint += self._chances.log_share[:, None]
        peak = joint.max(axis=0)
        joint -= peak
        total = np.exp(joint, out=joint).sum(axis=0)
        joint /= total
        return peak + np.log(total), joint

    def of_all_animals(self) -> tuple[float, Floats]:
        """The log-likelihood and its gradient."""
        block = self._block
        if self._model.n_classes == 1:
            return float(self._log_cells[0] @ block.cell_counts), self._from_cells(block.cell_counts[None])
        return float(self.by_history[0] @ block.counts), self.gradient(block.counts)

    def gradient(self, weights: Floats) -> Floats:
        """Of the weighted sum of the histories' log probabilities."""
        posterior = self.by_history[1]
        gradient = self._from_cells((self._block.cells_of[1] @ (posterior * weights).T).T)
        if "pi" in self._model.places:
            gradient[self._model.places["pi"]] = self._on_share @ weights
        return gradient

    @property
    def _on_share(self) -> Floats:
        return np.asarray(self.by_history[1][0] - np.exp(self._chances.log_share[0]))

    def _from_cells(self, weights: Floats) -> Floats:
        model, gradient = self._model, np.zeros(self._model.size)
        for name, rows, on_logits, _ in self._on_logits(np.arange(weights.shape[1]), weights):
            gradient[model.places[name]] += model.predictors[name].gradient(rows, on_logits)
        return gradient

    def scores(self, enough: float, negligible: float, by_history: bool) -> Floats:
        """A row for each cell or history, or for enough of them, times the root of its number of animals."""
        block, model = self._block, self._model
        if not by_history:
            chosen, animals = _thinned(block.cell_counts, block.cell_groups, enough)
            cells, unit, weights = chosen, np.arange(len(chosen)), np.ones((1, len(chosen)))
        else:
            chosen, animals = _thinned(block.counts, block.records.group, enough)
            is_chosen = np.isin(block.row, chosen)
            cells, unit = block.cell[is_chosen], np.searchsorted(chosen, block.row[is_chosen])
            weights = self.by_history[1].take(block.row[is_chosen], axis=1)
        places, values, root = [], [], np.sqrt(animals)
        for name, rows, on_logits, origin in self._on_logits(cells, weights, negligible):
            columns, entries = model.predictors[name].sparse_rows
            start, on_logits = (
                unit[origin] * model.size + model.places[name].start,
                on_logits * root[unit[origin]],
            )
            places += [(start + column[rows]).ravel() for column in columns]
            values += [(on_logits * entry[rows]).ravel() for entry in entries]
        if "pi" in model.places:
            places.append(np.arange(len(chosen)) * model.size + model.places["pi"].start)
            values.append(self._on_share[chosen] * root)
        scores = np.zeros((len(chosen), model.size))
        for where, value in zip(places, values, strict=True):
            np.add.at(scores.ravel(), where, value)
        return scores

    def _on_logits(
        self, cells: Ints, weights: Floats, negligible: float | None = None
    ) -> Iterable[tuple[str, Ints, Floats, Ints | None]]:
        """Derivatives in the logits of some rows of a predictor; with `negligible`, of each cell apart."""
        if self._model.transients:
            which = slice(None) if negligible is None else cells
            on_tau = np.einsum("cn,cn->n", weights, at(self._on_tau, which))
            yield "tau", self._block.cell_tau_rows[cells].clip(0), on_tau, np.arange(len(cells))
            weights = weights * at(self._on_resident, which)
        batches = (
            self._pass.slopes(weights)
            if negligible is None
            else self._pass.slopes_of_each(cells, weights, negligible)
        )
        for slopes in batches:
            for term in self._chances.terms:
                yield term.predictor, *through(term, slopes), slopes.origin


def through(term: Term, slopes: Slopes) -> tuple[Ints, Floats]:
    """A term's rows at some steps, and the derivatives in their logits."""
    own = "".join(axis for axis, length in zip("jstc", term.rows.shape, strict=False) if length > 1)
    on_logits = np.einsum(f"jstcn,jstcn->{own}n", slopes.by_rate[term.rate], at(term.factor, slopes.steps))
    return term.rows.take(slopes.steps, axis=-1).reshape(on_logits.shape), on_logits


def _thinned(counts: Floats, group: Ints, enough: float) -> tuple[Ints, Floats]:
    """An even spread of some rows, and the animals that each stands for.

    Each group has its share, half of it for the common rows and half for any.
    """
    if len(counts) <= enough:
        return np.arange(len(counts)), counts
    animals, rows = np.bincount(group, counts), np.bincount(group)
    share = (counts / animals[group] + 1 / rows[group]) / 2 / np.count_nonzero(rows)
    chance = np.minimum(enough * share, 1)
    chosen = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0)
    return chosen, counts[chosen] / chance[chosen]
