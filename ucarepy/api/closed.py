"""`closed`: closed populations."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from ucarepy.analyses.abundance.closed import ClosedAnalysis, analyse_closed
from ucarepy.analyses.fitting.check import Resampling
from ucarepy.api.files import Source, as_histories
from ucarepy.api.modelling import Formulas, ModelResult, models_asked
from ucarepy.data.histories import Histories, require_live
from ucarepy.errors import check_choice, concerning
from ucarepy.models.closed.huggins import CLOSED_HETEROGENEITIES
from ucarepy.reports.closed import VIEWS
from ucarepy.reports.closure import doubt_in_words
from ucarepy.running import DEFAULT_SEED, Progress


class ClosedResult(ModelResult):
    """`models` is ranked best first; the first estimate of each is the total N. `averaged` is N over them."""

    def __init__(self, analysis: ClosedAnalysis) -> None:
        analysis = replace(analysis, warnings=analysis.warnings + doubt_in_words(analysis.doubt))
        super().__init__(analysis, VIEWS)
        self.averaged = tuple(analysis.averaged)


def closed(
    histories: Histories | Source,
    *,
    permutations: int | None = None,
    seed: int = DEFAULT_SEED,
    p: Formulas = None,
    heterogeneity: str | None = None,
    gof: bool = False,
    resamples: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    fix: str | Sequence[str] = (),
) -> ClosedResult:
    """Test closure and equal catchability, and estimate N with Huggins' models (White and Cooch 2017).

    Valid only if no animal enters, leaves or dies during the study.

    Parameters
    ----------
    histories
        The study, or whatever `read` takes without options.
    p
        A formula of capture such as "~time+c", or a list of them. With no formula, no `heterogeneity` and no
        `fix`, the usual models are compared.
    heterogeneity
        "mixture" or "normal".
    permutations
        The number from which every gamma gets a p-value.
    fix, gof, resamples, seed, executor, progress
        As for `fit`.

    >>> result = ucarepy.closed("fixtures/closed.inp", heterogeneity="normal")
    >>> result.models[0].estimates[0].parameter
    'N'
    """
    histories = as_histories(histories)
    require_live(histories, "closed")
    resampling = Resampling.asked(gof, resamples, seed, executor, progress)
    with concerning(histories.origin.name):
        check_choice("heterogeneity", heterogeneity, (None, *CLOSED_HETEROGENEITIES))
        asked = models_asked(
            histories, p=(p or None) if isinstance(p, str) else p, heterogeneity=heterogeneity, fix=fix
        )
        return ClosedResult(analyse_closed(histories, asked, permutations, seed, progress, resampling))
