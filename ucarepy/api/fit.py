"""`fit`: open-population models."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING

from ucarepy.analyses.fitting.check import Resampling
from ucarepy.analyses.fitting.comparison import Comparison, compare
from ucarepy.api.files import Source, as_histories
from ucarepy.api.modelling import Formulas, ModelResult, OfOccasions, models_asked
from ucarepy.data.histories import Histories, between_primary_periods, with_intervals
from ucarepy.errors import concerning
from ucarepy.models.core.request import ages_by_group
from ucarepy.reports.fit import VIEWS
from ucarepy.reports.models import history_records
from ucarepy.running import DEFAULT_SEED, Progress

if TYPE_CHECKING:
    import pandas as pd


class FitResult(ModelResult):
    """`models` is ranked best first; `tests` holds the likelihood-ratio tests and any test of fit."""

    def __init__(self, comparison: Comparison) -> None:
        super().__init__(comparison, VIEWS)
        self.survival = tuple(comparison.survival)
        self.survival_by = tuple(comparison.survival_by)
        self.apparent_survival = tuple(comparison.apparent)
        self.averaged = tuple(comparison.averaged)

    def expected(self, model: int = 0) -> "pd.DataFrame":
        """Observed and expected counts of each observed history, under one of `models`."""
        import pandas as pd

        return pd.DataFrame(history_records(self.models[model], self.histories))


def fit(
    histories: Histories | Source,
    *,
    phi: Formulas = None,
    p: Formulas = None,
    transients: bool = False,
    trap: str | None = None,
    heterogeneity: str | None = None,
    covariates: OfOccasions = None,
    intervals: Sequence[float] | None = None,
    c_hat: float = 1.0,
    tau: Formulas = None,
    sigma: Formulas = None,
    initial_ages: float | Sequence[float] | Mapping[str, float] | None = None,
    psi: Formulas = None,
    no_move: str | Sequence[str] = (),
    memory: bool = False,
    terminal: str | Sequence[str] | None = None,
    marking_only: str | Sequence[str] = (),
    r: Formulas = None,
    f: Formulas = None,
    fidelity: Formulas = None,
    gof: bool = False,
    resamples: int | None = None,
    seed: int = DEFAULT_SEED,
    executor: Executor | None = None,
    progress: Progress | None = None,
    fix: str | Sequence[str] = (),
) -> FitResult:
    """Fit a survival model or, with no formula and no part, compare a set of candidates.

    `phi` and `p` are formulas such as "~group*time". `trap` is "additive" or "proportional"; `heterogeneity`
    is "mixture", "proportional" (Crespin et al. 2008) or "normal" (Abadi et al. 2013). `tau` and `sigma` are
    formulas for the transients and the normal effect, which they imply. `initial_ages` has each group's age
    at marking. `covariates` has a row per occasion. `c_hat` gives QAICc and widens the intervals. Survival is
    per `histories.time_unit`, or per unit of `intervals` if those are given.

    With several states, `psi` is the formula of the moves, `no_move` fixes some at 0, as in "M:S,L:M", and
    `memory` lets them depend on the state before. `terminal` names the states that no animal survives, or is
    "none"; by default they are those with 10 releases and no return. `marking_only` names those, such as
    chick, that no animal moves into or is recaptured in.

    With dead recoveries, `phi` is true survival, beside Seber's `r` or Brownie's `f`. With live recaptures
    too, it is Burnham's model, with `p` and `fidelity`.

    `gof` tests the best model by parametric bootstrap, with `resamples` draws (by default 59 to 499, until
    the answer is plain) and more for median ĉ. If it fails, `next_command` has a better model, or is None.
    Any `concurrent.futures` executor gives the same result as none.

    >>> result = ucarepy.fit("fixtures/histories.inp", phi="~group", p="~time")
    >>> estimates = result.to_frame()
    """
    histories = as_histories(histories)
    resampling = Resampling.asked(gof, resamples, seed, executor, progress)
    with concerning(histories.origin.name):
        if intervals is not None:
            histories = with_intervals(histories, [float(length) for length in intervals])
            words = (
                *(histories.origin.arguments or ["FILE"]),
                "--intervals",
                ",".join(f"{x:.15g}" for x in intervals),
            )
            histories = replace(histories, origin=replace(histories.origin, arguments=words))
        histories = between_primary_periods(histories)
        ages = None if initial_ages is None else ages_by_group(initial_ages, histories.groups)
        heterogeneity = heterogeneity or (None if sigma is None else "normal")
        asked = models_asked(
            histories,
            covariates,
            phi=phi,
            p=p,
            psi=psi,
            heterogeneity=heterogeneity,
            sigma=sigma,
            trap=trap,
            transients=bool(transients) or tau is not None,
            tau=tau,
            memory=bool(memory),
            no_move=_listed(no_move or ()),
            terminal=None if terminal is None else _listed(terminal),
            marking_only=_listed(marking_only or ()),
            r=r,
            f=f,
            fidelity=fidelity,
            initial_ages=ages,
            c_hat=c_hat,
            fix=fix,
        )
        return FitResult(compare(histories, asked, progress, resampling))


def _listed(names: str | Sequence[str]) -> tuple[str, ...]:
    return tuple(names.split(",") if isinstance(names, str) else names)
