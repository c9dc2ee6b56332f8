"""`abundance`: the size of an open population."""

from collections.abc import Sequence
from concurrent.futures import Executor

from ucarepy.analyses.abundance.open import OpenAbundance, analyse_open
from ucarepy.analyses.fitting.check import Resampling
from ucarepy.api.files import Source, as_histories
from ucarepy.api.modelling import Formulas, ModelResult, OfOccasions, open_models_asked
from ucarepy.data.histories import Histories, require_live
from ucarepy.errors import concerning
from ucarepy.reports.abundance import VIEWS
from ucarepy.running import DEFAULT_SEED, Progress


class AbundanceResult(ModelResult):
    """`abundance` has the N to quote, by group and occasion; `effects` what each cause does to it."""

    def __init__(self, found: OpenAbundance) -> None:
        super().__init__(found, VIEWS)
        self.abundance = tuple(found.abundance)
        self.models += (found.plain,) if found.plain else ()
        self.effects = tuple(found.shifts)


def abundance(
    histories: Histories | Source,
    *,
    phi: Formulas = None,
    p: Formulas = None,
    pent: Formulas = None,
    heterogeneity: str | None = None,
    transients: bool = False,
    covariates: OfOccasions = None,
    c_hat: float | None = None,
    gof: bool = False,
    resamples: int | None = None,
    seed: int = DEFAULT_SEED,
    executor: Executor | None = None,
    progress: Progress | None = None,
    fix: str | Sequence[str] = (),
    absences: str | Sequence[str] | None = None,
    leave: Formulas = None,
    stay_away: Formulas = None,
) -> AbundanceResult:
    """Estimate the size of an open population on each occasion.

    With no formula and no part, the study is screened, and N allows for the causes of misfit. Any N needs
    unmarked animals to be as easy to catch as marked ones, which no test can check.

    Parameters
    ----------
    histories
        The study, or whatever `read` takes without options.
    phi, p, pent
        Formulas of survival, capture and entry, or lists of them, for POPAN (Schwarz and Arnason 1996).
    heterogeneity, transients
        With either, N is instead the sum of 1/p under that CJS model.
    absences, leave, stay_away
        As for `fit`. N is then the number present in each period of a robust design, as it is by default.
    c_hat
        It multiplies the variances. By default it is the screening's own, or else 1.
    covariates, fix, gof, resamples, seed, executor, progress
        As for `fit`.

    >>> result = ucarepy.abundance("fixtures/histories.inp", phi="~1", p="~1", pent="~time")
    >>> result.abundance[1].occasion
    2
    """
    histories = as_histories(histories)
    require_live(histories, "abundance")
    resampling = Resampling.asked(gof, resamples, seed, executor, progress)
    with concerning(histories.origin.name):
        histories, asked = open_models_asked(
            histories,
            covariates,
            phi=phi,
            p=p,
            pent=pent,
            heterogeneity=heterogeneity,
            transients=bool(transients),
            c_hat=1.0 if c_hat is None else c_hat,
            fix=fix,
            absences=absences,
            leave=leave,
            stay_away=stay_away,
        )
        return AbundanceResult(analyse_open(histories, asked, seed, progress, resampling, c_hat is not None))
