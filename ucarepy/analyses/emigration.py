"""Separate death from leaving the study area: choose a kernel, correct survival, and bootstrap both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ucarepy.arrays import Bools, Floats
from ucarepy.data.histories import Histories
from ucarepy.data.labels import Label, pick
from ucarepy.data.locations import Locations
from ucarepy.errors import InputError
from ucarepy.models.core.estimates import CONFOUNDED, Estimate, ModelFit
from ucarepy.models.core.summary import model_fit
from ucarepy.models.dispersal.emigration import EmigrationModel
from ucarepy.models.dispersal.kernels import PARAMETERS, Kernel, parse_kernel
from ucarepy.models.dispersal.movements import KernelFit, Movements
from ucarepy.models.dispersal.residence import coverage
from ucarepy.running import DEFAULT_SEED, Progress
from ucarepy.wording import count_of

_FEWEST_MOVEMENTS = 10
_FEWEST_RESAMPLES = 20
_ORDER = ("S_first", "phi_first", "phi_later", "p")


@dataclass(frozen=True)
class EmigrationSettings:
    kernel: str = "auto"
    dispersing: Sequence[Label] | None = None
    by_year: bool = False
    resamples: int = 200
    seed: int = DEFAULT_SEED
    plots: str | None = None
    """The names of the two files, for the record."""
    habitat: str | None = None


@dataclass(frozen=True)
class KernelSummary:
    """A kernel and the mean residence it implies. One that was given has no likelihood."""

    kernel: str
    parameters: dict[str, float]
    m2logl: float | None
    aic: float | None
    mean_residence: float
    used: bool


@dataclass(frozen=True)
class Emigration:
    histories: Histories
    settings: EmigrationSettings
    locations: Locations
    plots: BaseGeometry
    dispersing: Bools
    residence: Floats
    movements: Movements
    kernel: Kernel
    kernels: list[KernelSummary]
    model: ModelFit
    warnings: list[str]


class _Landscape:
    """The plots and the habitat as seen from where each dispersing animal was marked."""

    def __init__(
        self, locations: Locations, dispersing: Bools, plots: BaseGeometry, habitat: BaseGeometry | None
    ) -> None:
        self._dispersing, marked = dispersing, locations.marked[dispersing]
        usable = plots if habitat is None else plots.intersection(habitat)
        if usable.area == 0:
            raise InputError(
                "the habitat does not overlap the plots", "Check that both use the same projection."
            )
        self._inside = coverage(usable, marked)
        self._suitable = None if habitat is None else coverage(habitat, marked)
        distances = np.hypot(*(locations.settled - locations.marked).T)
        self.moved = dispersing & ~np.isnan(distances)
        self.movements = Movements(distances[self.moved], self._inside.take(self.moved[dispersing]))

    def residence(self, kernel: Kernel) -> Floats:
        """Of every animal; 1 for those that do not disperse."""
        residence = np.ones(len(self._dispersing))
        anywhere = 1.0 if self._suitable is None else self._suitable.mass(kernel)
        residence[self._dispersing] = np.minimum(self._inside.mass(kernel) / anywhere, 1)
        return residence

    def summary(self, kernel: Kernel, fit: KernelFit | None, used: bool) -> KernelSummary:
        mean = float(self.residence(kernel)[self._dispersing].mean())
        m2logl, aic = (fit.m2logl, fit.aic) if fit else (None, None)
        return KernelSummary(kernel.family, kernel.parameters, m2logl, aic, mean, used)


def analyse_emigration(
    histories: Histories,
    locations: Locations,
    plots: BaseGeometry,
    habitat: BaseGeometry | None,
    settings: EmigrationSettings,
    progress: Progress | None = None,
) -> Emigration:
    asked = parse_kernel(settings.kernel)
    groups = pick(histories.groups, settings.dispersing or histories.groups, "group")
    dispersing = np.isin(locations.records.group, groups)
    landscape = _Landscape(locations, dispersing, plots, habitat)
    movements = landscape.movements
    _check(movements, asked, settings)
    if isinstance(asked, Kernel):
        fits, candidates, kernel = [], [], asked
        kernels = [landscape.summary(kernel, None, True)]
    else:
        fits = sorted(
            (movements.fit(family, np.ones(len(movements.distances))) for family in PARAMETERS),
            key=lambda fit: fit.aic,
        )
        candidates = [fit.kernel for fit in fits if fit.kernel.family in asked]
        kernel = candidates[0]
        kernels = [landscape.summary(fit.kernel, fit, fit.kernel is kernel) for fit in fits]

    model = EmigrationModel(locations.records, dispersing, settings.by_year)
    residence = landscape.residence(kernel)
    optima = model.fit(residence)
    rng, animals, draws = np.random.default_rng(settings.seed), len(residence), []
    for done in range(settings.resamples):
        weights = np.bincount(rng.integers(animals, size=animals), minlength=animals).astype(np.float64)
        refits = [movements.fit(start.family, weights[landscape.moved], start) for start in candidates]
        redrawn = landscape.residence(min(refits, key=lambda fit: fit.aic).kernel) if refits else residence
        draws.append(model.refit(redrawn, weights, optima))
        if progress:
            progress(done + 1, settings.resamples)
    rows = map(_with_interval, model.estimates(optima, histories.occasions), np.transpose(draws))
    in_units = (row if row.parameter == "p" else replace(row, unit=histories.time_unit) for row in rows)
    estimates = tuple(sorted(in_units, key=lambda row: _ORDER.index(row.parameter)))
    releases = int(locations.records.seen[:, :-1].sum())
    m2logl = 2 * optima[0].objective(optima[0].optimum.point)[0]
    summary = model_fit("emigration", optima[0], m2logl, model.npar, releases)
    summary = replace(summary, estimates=estimates, converged=all(each.optimum.converged for each in optima))

    warnings = [
        *histories.origin.warnings,
        *summary.warnings(),
        *_kernel_warnings(kernel, kernels, fits, plots),
    ]
    settled = locations.settled[landscape.moved]
    if habitat is not None and (astray := int((~shapely.intersects_xy(habitat, *settled.T)).sum())):
        warnings.append(
            f"{count_of(astray, 'animal')} settled outside the habitat, which the model rules out."
        )
    return Emigration(
        histories,
        settings,
        locations,
        plots,
        dispersing,
        residence,
        movements,
        kernel,
        kernels,
        summary,
        warnings,
    )


def _check(movements: Movements, asked: Kernel | tuple[str, ...], settings: EmigrationSettings) -> None:
    if settings.resamples < _FEWEST_RESAMPLES:
        raise InputError("there are too few resamples for an interval", f"Give at least {_FEWEST_RESAMPLES}.")
    if not len(movements.distances):
        raise InputError(
            "no dispersing animal was recaptured", "Survival cannot be estimated without recaptures."
        )
    if not isinstance(asked, Kernel) and (moves := int((movements.distances > 0).sum())) < _FEWEST_MOVEMENTS:
        raise InputError(
            f"only {count_of(moves, 'animal')} moved between marking and recapture; fitting a kernel "
            f"takes {_FEWEST_MOVEMENTS}",
            "Give a kernel from other data, such as --kernel gaussian:350.",
        )


def _with_interval(row: Estimate, draws: Floats) -> Estimate:
    """The bootstrap's standard error and percentile interval."""
    if row.note == CONFOUNDED:
        return row
    lower, upper = np.quantile(draws, [0.025, 0.975], method="weibull").tolist()
    return replace(row, se=None if row.note else float(draws.std(ddof=1)), lower=lower, upper=upper)


def _kernel_warnings(
    kernel: Kernel, kernels: list[KernelSummary], fits: list[KernelFit], plots: BaseGeometry
) -> list[str]:
    warnings = []
    west, south, east, north = plots.bounds
    reach, span = kernel.quantile(0.95), float(np.hypot(east - west, north - south))
    plausible = [k.mean_residence for k, fit in zip(kernels, fits, strict=False) if fit.aic < fits[0].aic + 4]
    signs = {
        f"5% of moves exceed {reach:,.4g}, and the plots span {span:,.4g}": reach > span,
        "its parameters ran to their limit": any(fit.at_bound and fit.kernel is kernel for fit in fits),
        "kernels that fit about equally disagree on residence": np.ptp(plausible or [0]) > 0.1,
    }
    if reasons := [reason for reason, holds in signs.items() if holds]:
        warnings.append(
            f"The plots are too small to identify the kernel's tail ({reasons[0]}), so S_first is unreliable."
        )
    if fits and (worse := next(fit.aic for fit in fits if fit.kernel is kernel) - fits[0].aic) > 4:
        warnings.append(
            f"The {fits[0].kernel.family} kernel fits the movements better, by {worse:.1f} in AIC."
        )
    return warnings
