"""`closed`: closed populations."""

from concurrent.futures import Executor
from dataclasses import replace

from ucarepy.analyses.abundance.closed import ClosedAnalysis, analyse_closed
from ucarepy.analyses.fitting.check import Resampling
from ucarepy.api.files import Source, as_histories
from ucarepy.api.result import Result
from ucarepy.data.histories import Histories, require_live
from ucarepy.errors import concerning
from ucarepy.models.core.request import parsed
from ucarepy.reports.check.next_step import next_command
from ucarepy.reports.closed import VIEWS
from ucarepy.reports.closure import doubt_in_words
from ucarepy.running import DEFAULT_SEED, Progress


class ClosedResult(Result):
    """`models` is ranked best first; the first estimate of each is the total N."""

    def __init__(self, analysis: ClosedAnalysis) -> None:
        analysis = replace(analysis, warnings=analysis.warnings + doubt_in_words(analysis.doubt))
        super().__init__(analysis, VIEWS, analysis.warnings)
        self.histories = analysis.histories
        self.models = analysis.models
        self.tests = tuple(analysis.tests)
        self.c_hat = analysis.check.c_hat if analysis.check else None
        self.next_command = next_command(analysis.histories, analysis.check, analysis.next_step)


def closed(
    histories: Histories | Source,
    *,
    permutations: int | None = None,
    seed: int = DEFAULT_SEED,
    p: str | None = None,
    heterogeneity: str | None = None,
    gof: bool = False,
    resamples: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ClosedResult:
    """Test closure and equal catchability, and estimate N with Huggins' models (White and Cooch 2017).

    Valid only if no animal enters, leaves or dies during the study. `p` is a formula such as "~time+c", and
    `heterogeneity` is "mixture" or "normal"; with neither, the usual models are compared.

    `gof` tests the best model by parametric bootstrap, with `resamples` draws (by default 59 to 499, until
    the answer is plain) and more for median ĉ. If it fails, `next_command` has a better model, or is None.
    Any `concurrent.futures` executor gives the same result as none.

    >>> result = ucarepy.closed("fixtures/closed.inp", heterogeneity="normal")
    >>> result.models[0].estimates[0].parameter
    'N'
    """
    histories = as_histories(histories)
    require_live(histories, "closed")
    resampling = Resampling.asked(gof, resamples, seed, executor, progress)
    with concerning(histories.origin.name):
        formula, compares = parsed(p) if p else None, p is None and heterogeneity is None
        analysis = analyse_closed(histories, permutations, seed, compares, formula, heterogeneity, resampling)
        return ClosedResult(replace(analysis, p=p))
