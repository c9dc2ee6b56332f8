"""Survival corrected for permanent emigration (Gilroy et al. 2012).

A dispersing animal stays in the plots with its own residence probability r, so over its first interval it
appears to survive with S·r. That is the open likelihood with a share of transients known for each animal.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Bools, Floats, Ints, tally
from ucarepy.data.records import Records
from ucarepy.models.cjs.identifiability import probe
from ucarepy.models.cjs.model import CJSModel, open_layout
from ucarepy.models.core.design.predictor import Predictor, free_rates
from ucarepy.models.core.estimates import Estimate, Quantity
from ucarepy.models.core.identifiability import Identifiability
from ucarepy.models.core.objective import Objective
from ucarepy.models.core.optimise import climb, off_the_plateau
from ucarepy.models.core.optimum import confirmed
from ucarepy.models.core.uncertainty import Uncertainty
from ucarepy.models.segments.cuts import allow_leaving
from ucarepy.models.segments.likelihood import OpenLikelihood


def _survival(records: Records, width: int) -> Predictor:
    """`width` parameters for the first interval of group 0, which disperses; then as many for the rest."""
    layout = open_layout(records.n_occasions).reading(("group", "cohort", "interval"), records)
    places = layout.places()
    dispersing = (places["group"] == 0) & (places["interval"] == places["cohort"])
    year = np.minimum(places["interval"], width - 1)
    row_at = np.zeros(layout.shape, dtype=np.int64)
    row_at[layout.possible()] = np.where(dispersing, year, width + year)
    return Predictor(layout, row_at, 2 * width)


@dataclass(frozen=True, eq=False)
class _Leaving(Objective):
    """The arrays go by animal."""

    likelihood: OpenLikelihood
    history: Ints
    stays: Floats
    counts: Floats

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        (by_history, gradient), records = (
            self.likelihood.log_probabilities(parameters),
            self.likelihood.records,
        )
        seen_again = (records.last > records.first)[self.history]
        log_p, on_history, _ = allow_leaving(by_history[self.history], seen_again, self.stays)
        return -float(self.counts @ log_p), -gradient(
            tally(self.history, self.counts * on_history, len(records))
        )


class EmigrationModel:
    """For one row per animal. Those that do not disperse have `phi_later` from the start.

    The reported parameters are S_first, phi_later and p of the corrected model, then phi_first of the
    same model with no correction.
    """

    def __init__(self, animals: Records, dispersing: Bools, by_year: bool) -> None:
        self._rows = np.flatnonzero(animals.released)
        records = replace(animals, group=(~dispersing).astype(np.int64), n_groups=2).take(self._rows)
        _, kept, history = np.unique(
            np.column_stack([records.group, records.codes]), axis=0, return_index=True, return_inverse=True
        )
        self._history = history.ravel()
        self._width = width = records.n_occasions - 1 if by_year else 1
        model = CJSModel(
            _survival(records, width), free_rates(1, width), intervals=np.ones(records.n_occasions - 1)
        )
        self._likelihood = OpenLikelihood(records.take(kept), model)
        self._structure = Identifiability.at(*probe(self._likelihood))

    @property
    def npar(self) -> int:
        return self._structure.npar

    def _objective(self, residence: Floats, weights: Floats) -> Objective:
        return _Leaving(self._likelihood, self._history, residence[self._rows], weights[self._rows])

    def fit(self, residence: Floats) -> tuple[Uncertainty, Uncertainty]:
        """Corrected and uncorrected."""
        ones, start = np.ones(len(residence)), np.zeros(3 * self._width)

        def fitted(objective: Objective) -> Uncertainty:
            mode = off_the_plateau(climb(objective, [start]), start)
            return Uncertainty(objective, confirmed(objective, mode.point), self._structure)

        return fitted(self._objective(residence, ones)), fitted(self._objective(ones, ones))

    def refit(self, residence: Floats, weights: Floats, near: tuple[Uncertainty, Uncertainty]) -> Floats:
        """The reported parameters for a resample, in which each animal counts so many times."""
        points = []
        for stays, fit in zip((residence, np.ones(len(residence))), near, strict=True):
            start, information = (
                fit.optimum.point.clip(-4, 4),
                fit.optimum.hessian + 0.1 * np.eye(3 * self._width),
            )
            points.append(climb(self._objective(stays, weights), [start], information=information).point)
        return np.asarray(expit(np.concatenate([points[0], points[1][: self._width]])))

    def estimates(self, fits: tuple[Uncertainty, Uncertainty], occasions: tuple[str, ...]) -> list[Estimate]:
        """With notes of boundaries and confounding, and with errors that ignore the kernel's."""

        def rows(names: tuple[str, ...], fit: Uncertainty) -> tuple[Estimate, ...]:
            labels = [
                Estimate(name, occasion=t + 1, occasion_label=occasions[t])
                if self._width > 1
                else Estimate(name)
                for name in names
                for t in range(name == "p", self._width + (name == "p"))
            ]
            return fit.estimates(list(map(Quantity, labels)), np.copy, 1.0)

        return [
            *rows(("S_first", "phi_later", "p"), fits[0]),
            *rows(("phi_first", "phi_later", "p"), fits[1])[: self._width],
        ]
