"""Survival corrected for permanent emigration (Gilroy et al. 2012).

A dispersing animal stays in the plots with its own residence probability r, so over its first interval it
appears to survive with S·r. That is the open likelihood with a share of transients known for each animal.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Bools, Floats, tally
from ucarepy.data.records import Records
from ucarepy.models.cjs.identifiability import probe
from ucarepy.models.cjs.likelihood import CJSLikelihood
from ucarepy.models.cjs.model import CJSModel, open_layout
from ucarepy.models.cjs.paths import allow_leaving
from ucarepy.models.core.design.predictor import Predictor, free_rates
from ucarepy.models.core.estimates import Estimate, Quantity
from ucarepy.models.core.identifiability import Identifiability
from ucarepy.models.core.optimise import Objective, descend, maximise
from ucarepy.models.core.uncertainty import Uncertainty


def _survival(records: Records, width: int) -> Predictor:
    """`width` parameters for the first interval of group 0, which disperses; then as many for the rest."""
    layout = open_layout(records.n_occasions).reading(("group", "cohort", "interval"), records)
    places = layout.places()
    dispersing = (places["group"] == 0) & (places["interval"] == places["cohort"])
    year = np.minimum(places["interval"], width - 1)
    row_at = np.zeros(layout.shape, dtype=np.int64)
    row_at[layout.possible()] = np.where(dispersing, year, width + year)
    return Predictor(layout, row_at, 2 * width)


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
        self._history, self._seen_again = history.ravel(), records.last > records.first
        self._width = width = records.n_occasions - 1 if by_year else 1
        model = CJSModel(_survival(records, width), free_rates(1, width))
        self._likelihood = CJSLikelihood(records.take(kept), model)
        self._structure = Identifiability.at(*probe(self._likelihood))

    @property
    def npar(self) -> int:
        return self._structure.npar

    def _objective(self, residence: Floats, weights: Floats) -> Objective:
        stays, counts = residence[self._rows], weights[self._rows]

        def objective(parameters: Floats) -> tuple[float, Floats]:
            by_history, gradient = self._likelihood.log_probabilities(parameters)
            log_p, on_history, _ = allow_leaving(by_history[self._history], self._seen_again, stays)
            return -float(counts @ log_p), -gradient(
                tally(self._history, counts * on_history, len(by_history))
            )

        return objective

    def fit(self, residence: Floats) -> tuple[Uncertainty, Uncertainty]:
        """Corrected and uncorrected."""
        ones, starts = np.ones(len(residence)), [np.zeros(3 * self._width)]
        corrected, apparent = (
            Uncertainty(objective, maximise(objective, starts), self._structure)
            for objective in (self._objective(residence, ones), self._objective(ones, ones))
        )
        return corrected, apparent

    def refit(self, residence: Floats, weights: Floats, near: tuple[Uncertainty, Uncertainty]) -> Floats:
        """The reported parameters for a resample, in which each animal counts so many times."""
        corrected, apparent = (
            descend(self._objective(stays, weights), [np.clip(fit.optimum.point, -4, 4)], tolerance=1e-10)[0]
            for stays, fit in zip((residence, np.ones(len(residence))), near, strict=True)
        )
        return np.asarray(expit(np.concatenate([corrected, apparent[: self._width]])))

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
