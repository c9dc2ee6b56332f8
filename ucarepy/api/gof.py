"""`gof`: the screening."""

from collections.abc import Iterable
from dataclasses import replace

from ucarepy.analyses.screening.screening import Screening, screen, settings_from
from ucarepy.api.files import Source, as_histories
from ucarepy.api.result import Result
from ucarepy.data.histories import Histories
from ucarepy.data.periods import without_visits
from ucarepy.diagnostics.rows import Row
from ucarepy.reports.answer.verdict import in_words
from ucarepy.reports.screening.gof import VIEWS
from ucarepy.running import DEFAULT_SEED, Progress


class GofResult(Result):
    """`tests` has every row; `totals` the total with and without the components that have a known cause."""

    def __init__(self, screening: Screening) -> None:
        screening = in_words(screening)
        super().__init__(screening, VIEWS, screening.warnings)
        self.histories = without_visits(screening.histories)
        self.tests = tuple(screening.tests)
        self.totals = tuple(screening.remainders)
        self.c_hat = screening.c_hat
        self.verdict = screening.verdict
        self.survival = tuple(screening.advice.survival if screening.advice else ())
        self.survival_by = tuple(screening.advice.survival_by if screening.advice else ())
        self.apparent_survival = tuple(screening.advice.apparent if screening.advice else ())
        self.effects = tuple(screening.advice.effects if screening.advice else ())

    def test(
        self, name: str, *, group: str | None = None, occasion: int | None = None, state: str | None = None
    ) -> Row:
        """One row, by default summed over groups, occasions and states. `KeyError` if there is none."""
        for row in self.tests:
            if (row.test, row.group, row.occasion, row.state) == (name, group, occasion, state):
                return row
        raise KeyError(f"no row for {name!r} with group={group!r}, occasion={occasion!r}, state={state!r}")


def gof(
    histories: Histories | Source,
    *,
    only: str | Iterable[str] | None = None,
    alpha: float = 0.05,
    permutations: int | None = None,
    exact: bool = False,
    resamples: int | None = None,
    seed: int = DEFAULT_SEED,
    release: bool = False,
    young: str | Iterable[str] | None = None,
    progress: Progress | None = None,
) -> GofResult:
    """Test the time-dependent Cormack-Jolly-Seber model or, for several states, the JMV model.

    The null hypothesis is that within a group all marked animals share their survival and capture
    probabilities, whatever their past (Pradel et al. 2005). Then the causes of misfit are weighed, for a
    survival to quote and a model to fit. Dead recoveries get tests of their own.

    Parameters
    ----------
    histories
        The study, or whatever `read` takes without options.
    only
        Some of "cjs", "multistate", "heterogeneity", "chat" and "verdict".
    alpha
        The level of the tests. The prior odds of a cause are four times this.
    permutations
        The number from which every gamma gets a p-value.
    exact, resamples, seed
        Whether to add conditional p-values, since those of χ² are conservative on sparse data; from how many
        draws (1,999 by default); and from what seed.
    release
        Whether to add the tests of Program RELEASE.
    young
        With dead recoveries, the groups that were marked as young, or "none". By default they are those
        with a name such as young, juvenile or chick.
    progress
        A function that is called with the steps done and the steps in all.

    >>> result = ucarepy.gof("fixtures/histories.inp")
    >>> summary = result.verdict.summary
    >>> p_value = result.test("3.SR", group="female").p_value
    """
    settings = settings_from(only, alpha, permutations, exact, resamples, seed, release)
    if young is not None:
        settings = replace(
            settings, young=tuple(young.split(",") if isinstance(young, str) else map(str, young))
        )
    return GofResult(screen(as_histories(histories), settings, progress))
