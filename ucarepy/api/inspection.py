"""`inspect`: how a study was read, and its counts."""

from ucarepy.analyses.expectations import Expectations
from ucarepy.api.files import Source, as_histories
from ucarepy.api.result import Result
from ucarepy.data.histories import Histories
from ucarepy.reports.inspection import VIEWS


def inspect(histories: Histories | Source) -> Result:
    """How the data were read, the counts per occasion (`to_frame()`) and the m-array (`to_dict()`).

    Parameters
    ----------
    histories
        The study, or whatever `read` takes without options.

    >>> result = ucarepy.inspect("fixtures/histories.inp")
    >>> counts = result.to_frame()
    """
    histories = as_histories(histories)
    return Result(Expectations(histories), VIEWS, list(histories.origin.warnings))
