"""`fit`: open-population models."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING

from ucarepy.analyses.fitting.check import Resampling
from ucarepy.analyses.fitting.comparison import Comparison, compare
from ucarepy.api.files import Source, as_histories
from ucarepy.api.modelling import Formulas, ModelResult, OfOccasions, open_models_asked
from ucarepy.data.histories import Histories, with_intervals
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
    absences: str | Sequence[str] | None = None,
    leave: Formulas = None,
    stay_away: Formulas = None,
) -> FitResult:
    """Fit a survival model or, with no formula and no part, compare a set of candidates.

    Parameters
    ----------
    histories
        The study, or whatever `read` takes without options.
    phi, p
        Formulas of survival and capture, such as "~group*time"; "~1" by default. For any formula, a list
        makes a set of models, in which every combination is fitted, ranked and averaged.
    fix
        One or several rates to fix, such as "fidelity=1" or "p=0 if time==4".
    transients, tau
        Whether a share of new animals is never seen again; and its formula, which implies that.
    trap
        "additive" or "proportional".
    heterogeneity, sigma
        "mixture", "proportional" (Crespin et al. 2008) or "normal" (Abadi et al. 2013); and the formula of
        the size of the normal effect, which implies it.
    covariates
        A table, or its file, with a row per occasion.
    intervals
        Their lengths. Survival is then per unit of these, and otherwise per `histories.time_unit`.
    initial_ages
        The age at marking: one for all, or one for each group, in order or by name.
    c_hat
        It gives QAICc and widens the intervals.
    psi, no_move, memory
        With several states: the formula of the moves; those that cannot be made, as in "M:S,L:M"; and
        whether they depend on the state before.
    terminal, marking_only
        The states that no animal survives, or "none"; by default those with 10 releases and no return. And
        those, such as chick, that no animal moves into or is recaptured in.
    r, f, fidelity
        With dead recoveries, where `phi` is true survival: the formula of Seber's r or Brownie's f; and
        with live recaptures too, that of Burnham's fidelity.
    absences, leave, stay_away
        "none", "random", "markov" or a list, to fit a robust design, whose periods are otherwise pooled;
        and the formulas of γ″ and γ′, which imply "random" and "markov".
    gof, resamples, seed
        Whether to test the best model by parametric bootstrap, with how many draws (by default 59 to 499,
        until the answer is plain), and from what seed. If it fails, `next_command` may have a better model.
    executor, progress
        Any `concurrent.futures` executor, which gives the same draws as none; and a function that is called
        with the steps done and the steps in all.

    >>> result = ucarepy.fit("fixtures/histories.inp", phi=["~1", "~group"], p="~time")
    >>> estimates, covariance = result.to_frame(), result.models[0].covariance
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
        ages = None if initial_ages is None else ages_by_group(initial_ages, histories.groups)
        heterogeneity = heterogeneity or (None if sigma is None else "normal")
        histories, asked = open_models_asked(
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
            absences=absences,
            leave=leave,
            stay_away=stay_away,
        )
        return FitResult(compare(histories, asked, progress, resampling))


def _listed(names: str | Sequence[str]) -> tuple[str, ...]:
    return tuple(names.split(",") if isinstance(names, str) else names)
