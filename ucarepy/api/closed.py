"""`closed`: closed populations."""

from ucarepy.analyses.abundance import ClosedAnalysis, analyse_closed
from ucarepy.api.files import Source, as_histories
from ucarepy.api.result import Result
from ucarepy.data.histories import Histories
from ucarepy.errors import concerning
from ucarepy.reports.closed import VIEWS
from ucarepy.running import DEFAULT_SEED


class ClosedResult(Result):
    """`models` is ranked best first; the first estimate of each is the total N."""

    def __init__(self, analysis: ClosedAnalysis) -> None:
        super().__init__(analysis, VIEWS, analysis.warnings)
        self.histories = analysis.histories
        self.models = analysis.models
        self.tests = tuple(analysis.tests)


def closed(
    histories: Histories | Source,
    *,
    permutations: int | None = None,
    seed: int = DEFAULT_SEED,
    p: str | None = None,
    heterogeneity: str | None = None,
) -> ClosedResult:
    """Test equal catchability, and estimate abundance with Huggins' models (White and Cooch 2017).

    Valid only if no animal enters, leaves or dies during the study. `p` is a formula such as "~time+c", and
    `heterogeneity` is "mixture" or "normal"; with neither, the usual models are compared.
    """
    histories = as_histories(histories)
    with concerning(histories.origin.name):
        return ClosedResult(analyse_closed(histories, permutations, seed, p, heterogeneity))
