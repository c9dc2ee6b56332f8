"""The screening: run the tests that suit a study, and gather their results."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ucarepy.analyses.columns import usable_columns
from ucarepy.analyses.expectations import Expectations
from ucarepy.analyses.outcomes import outcome_groups, outcome_warning
from ucarepy.analyses.overdispersion import CHat, is_too_large, of_time_dependent_model
from ucarepy.analyses.screening.obstacles import is_split, with_visits_if_closed
from ucarepy.analyses.screening.strays import Stray, stray_moves
from ucarepy.analyses.verdict.answer import Advice, Verdict
from ucarepy.analyses.verdict.causes import causes_for
from ucarepy.data.histories import (
    Histories,
    labels_of,
    marked_earlier,
    records_of,
    require_live,
    require_single_state,
)
from ucarepy.data.young import Stock, stocks_of, young_groups
from ucarepy.diagnostics.catchability.blocks import Blocks, capture_varies_with_time
from ucarepy.diagnostics.catchability.carothers import carothers_test
from ucarepy.diagnostics.catchability.gamma import gamma_tests
from ucarepy.diagnostics.catchability.leslie import leslie_test
from ucarepy.diagnostics.cjs import components as single_state
from ucarepy.diagnostics.cjs.release import release_tests
from ucarepy.diagnostics.closed.closure import closure_within_periods
from ucarepy.diagnostics.exact import DEFAULT_RESAMPLES, MOST_ANIMALS, Resampled, resample_tests
from ucarepy.diagnostics.multistate import components as multistate
from ucarepy.diagnostics.multistate.exact import DrawnSums, resample_tables
from ucarepy.diagnostics.multistate.judging import NOT_CONVERGED
from ucarepy.diagnostics.recovery.components import recovery_tests
from ucarepy.diagnostics.remainders import Remainder, remainder, remainders
from ucarepy.diagnostics.rows import Row, group_sums
from ucarepy.diagnostics.specific.heterogeneity import heterogeneity_test
from ucarepy.diagnostics.specific.together import SpecificTests
from ucarepy.errors import InputError, check_choice
from ucarepy.running import DEFAULT_SEED, Progress
from ucarepy.wording import count_of

SECTIONS = ("cjs", "multistate", "heterogeneity", "chat", "verdict")
_MOST_DRAWN = 100_000_000


@dataclass(frozen=True)
class Settings:
    only: tuple[str, ...] = SECTIONS
    alpha: float = 0.05
    permutations: int | None = None
    resamples: int | None = None
    """How many data sets to draw for exact p-values; None for no exact tests."""
    seed: int = DEFAULT_SEED
    release: bool = False
    young: tuple[str, ...] | None = None
    """With recoveries, the groups marked as young. By default their names decide."""

    def __post_init__(self) -> None:
        for section in self.only or [""]:
            check_choice("section", section, SECTIONS)
        counts = [count for count in (self.permutations, self.resamples) if count is not None]
        if not 0 < self.alpha < 1 or self.seed < 0 or min(counts, default=1) < 1:
            raise InputError(
                "a setting is out of range", "Give 0 < alpha < 1, a seed from 0, and counts from 1."
            )


def settings_from(
    only: str | Iterable[str] | None,
    alpha: float,
    permutations: int | None,
    exact: bool,
    resamples: int | None,
    seed: int,
    release: bool = False,
) -> Settings:
    """From the options as users give them: a number of resamples implies exact tests."""
    sections = SECTIONS if only is None else only.split(",") if isinstance(only, str) else only
    if exact and resamples is None:
        resamples = DEFAULT_RESAMPLES
    return Settings(
        tuple(section.strip() for section in sections), alpha, permutations, resamples, seed, release
    )


@dataclass
class Screening:
    histories: Histories
    settings: Settings
    tests: list[Row] = field(default_factory=list)
    remainders: list[Remainder] = field(default_factory=list)
    """The total first, then the totals without the components that have a known cause."""
    c_hat: CHat = field(default_factory=CHat)
    verdict: Verdict = field(default_factory=Verdict)
    """Its summary and command are left to the report."""
    warnings: list[str] = field(default_factory=list)
    caveats: dict[str, str] = field(default_factory=dict)
    """Those of the warnings that a report puts beside a number: "total", "gamma", "fletcher" or "verdict"."""
    unshown: Sequence[Row] = ()
    """The components, if `--only` leaves them out of `tests`."""
    advice: Advice | None = None
    """None if no verdict was asked for, or none can be given."""
    strays: Sequence[Stray] = ()
    stocks: Sequence[Stock] = ()
    """With recoveries, the groups as the tests join them."""

    def add_caveat(self, place: str, text: str) -> None:
        self.caveats[place] = text
        self.warnings.append(text)

    @property
    def multistate(self) -> bool:
        return len(self.histories.states) > 1

    @property
    def overall(self) -> dict[str, Row]:
        """Each test summed over groups, occasions and states."""
        return {row.test: row for row in self.tests if row.is_overall}

    @cached_property
    def expectations(self) -> Expectations:
        return Expectations(self.histories)


def screen(histories: Histories, settings: Settings, progress: Progress | None = None) -> Screening:
    whole, histories = histories, with_visits_if_closed(histories)
    screening = Screening(histories, settings, warnings=list(histories.origin.warnings))
    if histories.data_type != "live":
        return _screen_recoveries(screening)
    if settings.young is not None:
        raise InputError("--young is for dead recoveries", "Leave it out.", file=histories.origin.name)
    components = (_screen_multistate if screening.multistate else _screen_single_state)(screening, progress)
    total = screening.remainders[0]
    screening.c_hat = replace(screening.c_hat, omnibus=total.c_hat, calibrated=total.c_hat_calibrated)
    if "verdict" in settings.only and not is_split(histories) and not histories.origin._is_meaningless:
        _add_verdict(screening, young_groups(labels_of(histories)))
        if screening.verdict.departure and (earlier := marked_earlier(histories)):
            screening.warnings.append(
                f"The tests take {count_of(earlier, 'animal')} for new at the first capture left, though "
                "marked earlier. Models count age from the real marking."
            )
    # The components are always computed, since ĉ and the verdict rest on them, but not always shown.
    if ("multistate" if screening.multistate else "cjs") not in settings.only:
        screening.unshown, screening.tests = screening.tests[:components], screening.tests[components:]
    if settings.release:
        require_single_state(histories, "--release")
        screening.tests += release_tests(records_of(histories), histories.groups)
    if labels_of(whole).timing.is_robust:
        screening.tests += closure_within_periods(whole)
    return screening


def _screen_recoveries(screening: Screening) -> Screening:
    histories, settings, labels = screening.histories, screening.settings, labels_of(screening.histories)
    require_single_state(histories, "gof with dead recoveries")
    for_live_data = {
        "--exact": settings.resamples,
        "--permutations": settings.permutations,
        "--release": settings.release,
        f"--only {','.join(settings.only)}": not {"cjs", "chat", "verdict"} & set(settings.only),
    }
    for option in filter(for_live_data.get, for_live_data):
        require_live(histories, option)
    young = young_groups(labels, settings.young)
    screening.stocks = stocks_of(labels, young)
    screening.tests = recovery_tests(records_of(histories), labels, screening.stocks, settings.seed)
    screening.remainders = [remainder(screening.overall["total"])]
    screening.c_hat = CHat(omnibus=screening.remainders[0].c_hat)
    if "verdict" in settings.only and not histories.origin._is_meaningless:
        _add_verdict(screening, young)
    return screening


def _add_verdict(screening: Screening, young: Sequence[int]) -> None:
    from ucarepy.analyses.verdict.advice import advise, judge  # These import scipy.sparse.

    histories = screening.histories
    screening.warnings += outcome_warning(
        outcome_groups(histories), "Groups made from it bias the tests and survival."
    )
    columns, outcomes = usable_columns(histories)
    screening.warnings += outcome_warning(
        outcomes, "In a model that would bias survival, so it is not advised."
    )
    screening.verdict, screening.advice = advise(judge(histories, screening.settings.alpha, columns, young))
    screening.warnings += screening.advice.warnings
    if screening.multistate:
        screening.strays = stray_moves(records_of(histories), labels_of(histories))
    if is_too_large(screening.verdict.c_hat):
        screening.add_caveat("verdict", f"ĉ = {screening.verdict.c_hat:.2f} is too large to be relied on.")


def _screen_multistate(screening: Screening, progress: Progress | None) -> int:
    """Returns the number of rows, from the first, that are components and their sums."""
    histories, settings = screening.histories, screening.settings
    if settings.permutations:
        require_single_state(histories, "--permutations")
    if not {"multistate", "chat", "verdict"} & set(settings.only):
        require_single_state(histories, f"--only {','.join(settings.only)}")
    outcomes = multistate.multistate_outcomes(records_of(histories), labels_of(histories))
    screening.tests = multistate.multistate_tests(outcomes, labels_of(histories))
    screening.remainders = remainders(screening.overall, multistate.COMPONENTS)
    if failed := sum(row.note == NOT_CONVERGED for row in screening.tests):
        screening.warnings.append(f"In {count_of(failed, 'table')} of M.ITEC or M.LTEC, {NOT_CONVERGED}.")
    if not settings.resamples:
        _warn_if_sparse(screening, [outcome.is_sparse for outcome in outcomes if outcome.row.df])
    elif histories.animals > _MOST_DRAWN:
        _skip_exact(screening, _MOST_DRAWN)
    else:
        _complete(screening, resample_tables(outcomes, settings.resamples, settings.seed, progress))
    return len(screening.tests)


def _screen_single_state(screening: Screening, progress: Progress | None) -> int:
    """Likewise."""
    histories, only = screening.histories, screening.settings.only
    if set(only) == {"multistate"}:
        raise InputError("these data have a single state", "Use --only cjs.", file=histories.origin.name)
    screening.tests = single_state.single_state_tests(records_of(histories), histories.groups)
    screening.remainders = remainders(screening.overall, single_state.COMPONENTS)
    components = len(screening.tests)
    tables = [row for row in screening.tests if row.group and row.occasion and row.n]
    if "heterogeneity" in only:
        _add_heterogeneity(screening)
    elif screening.settings.permutations:
        screening.settings = replace(screening.settings, permutations=None)
        screening.warnings.append("--permutations was not used: it is for gamma, which --only leaves out.")
    records, groups = records_of(histories), histories.groups
    if "verdict" in only:
        specific = SpecificTests(records, groups, group_sums(screening.tests), screening.settings.seed)
        screening.tests += [
            row for cause in causes_for(histories) if cause.test for row in cause.test(specific).rows
        ]
    elif "heterogeneity" in only:
        screening.tests += heterogeneity_test(records, groups).rows
    if "chat" in only:
        screening.c_hat, caveats = of_time_dependent_model(histories)
        for caveat in caveats:
            screening.add_caveat("fletcher", caveat)
    if screening.settings.resamples:
        _add_exact(screening, screening.settings.resamples, progress)
    else:
        _warn_if_sparse(screening, [row.method == "fisher" for row in tables if row.method != "none"])
    return components


def _add_heterogeneity(screening: Screening) -> None:
    records, groups, settings = (
        records_of(screening.histories),
        screening.histories.groups,
        screening.settings,
    )
    gammas = gamma_tests(records, groups, settings.permutations, settings.seed)
    blocks = Blocks(records)
    screening.tests += gammas + leslie_test(blocks, groups) + carothers_test(blocks, groups)
    if gammas[-1].p_value is not None and capture_varies_with_time(records):
        screening.add_caveat(
            "gamma", "Estimated capture changes over time, which can give global gamma a false alarm."
        )


def _add_exact(screening: Screening, resamples: int, progress: Progress | None) -> None:
    histories, settings = screening.histories, screening.settings
    if histories.animals > MOST_ANIMALS:
        return _skip_exact(screening, MOST_ANIMALS)
    heterogeneity = "heterogeneity" in settings.only
    draws = resample_tests(
        records_of(histories), histories.groups, resamples, settings.seed, heterogeneity, progress
    )
    _complete(screening, draws)


def _skip_exact(screening: Screening, most: int) -> None:
    screening.settings = replace(screening.settings, resamples=None)
    screening.warnings.append(f"--exact was not run: it draws every animal, and takes at most {most:,}.")


def _warn_if_sparse(screening: Screening, are_sparse: list[bool]) -> None:
    if 3 * sum(are_sparse) > len(are_sparse):
        screening.add_caveat(
            "total",
            f"{sum(are_sparse):,} of {count_of(len(are_sparse), 'testable table')} are sparse, which makes "
            "p-values unreliable and the omnibus ĉ too small. Add --exact.",
        )


def _complete(screening: Screening, draws: Resampled | DrawnSums) -> None:
    screening.tests = [draws.complete(row) for row in screening.tests]
    screening.remainders = [draws.calibrate(left) for left in screening.remainders]
