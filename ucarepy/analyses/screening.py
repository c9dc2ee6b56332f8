"""The screening: run the tests that suit a study, and gather their results."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ucarepy.analyses.advice import advise
from ucarepy.analyses.causes import Evidence, gather_evidence
from ucarepy.analyses.closure import doubt_about_periods
from ucarepy.analyses.explanations import explanations
from ucarepy.analyses.obstacles import obstacle
from ucarepy.analyses.summary import UNTESTABLE, Summary, has_unusable_c_hat
from ucarepy.analyses.verdict import Verdict, causes_in, multistate_verdict, single_state_verdict
from ucarepy.data.counts import occasion_counts
from ucarepy.data.histories import (
    Histories,
    between_primary_periods,
    labels_of,
    marked_earlier,
    records_of,
    require_single_state,
)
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
from ucarepy.diagnostics.remainders import Remainder, remainders
from ucarepy.diagnostics.rows import Row, group_sums
from ucarepy.diagnostics.specific.heterogeneity import heterogeneity_test
from ucarepy.errors import InputError, check_choice
from ucarepy.models.cjs.cohorts import released_cohorts
from ucarepy.models.cjs.time_dependent import fit_time_dependent
from ucarepy.models.core.animals import animals_of
from ucarepy.models.core.dispersion import open_dispersion
from ucarepy.models.core.predictor import as_seen_by
from ucarepy.running import DEFAULT_SEED, Progress
from ucarepy.wording import count_of

SECTIONS = ("cjs", "multistate", "heterogeneity", "chat", "verdict")
_MOST_DRAWN = 100_000_000
_MOST_RATES_WITH_DOTS = 400
"""Dots rule out the exact fit of φ(t)p(t), and a search among more rates would hold up the screening."""


@dataclass(frozen=True)
class Settings:
    only: tuple[str, ...] = SECTIONS
    alpha: float = 0.05
    permutations: int | None = None
    resamples: int | None = None
    """How many data sets to draw for exact p-values; None for no exact tests."""
    seed: int = DEFAULT_SEED
    release: bool = False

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


@dataclass(frozen=True)
class CHat:
    """Estimates of overdispersion. Each is None where it was not asked for or cannot be computed."""

    omnibus: float | None = None
    fletcher: float | None = None
    pearson: float | None = None
    deviance: float | None = None
    calibrated: float | None = None


@dataclass
class Screening:
    histories: Histories
    settings: Settings
    tests: list[Row] = field(default_factory=list)
    remainders: list[Remainder] = field(default_factory=list)
    """The total first, then the totals without the components that have a known cause."""
    c_hat: CHat = field(default_factory=CHat)
    verdict: Verdict = field(default_factory=Verdict)
    warnings: list[str] = field(default_factory=list)
    caveats: dict[str, str] = field(default_factory=dict)
    """Those of the warnings that a report puts beside a number: "total", "gamma", "fletcher" or "verdict"."""
    advised: str | None = None
    """The model to start from, in words."""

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


def screen(histories: Histories, settings: Settings, progress: Progress | None = None) -> Screening:
    whole, histories = histories, between_primary_periods(histories)
    screening = Screening(histories, settings, warnings=list(histories.origin.warnings))
    if screening.multistate:
        components, evidence = _screen_multistate(screening, progress), Evidence({})
    else:
        components, evidence = _screen_single_state(screening, progress)
    total = screening.remainders[0]
    screening.c_hat = replace(screening.c_hat, omnibus=total.c_hat, calibrated=total.c_hat_calibrated)
    if "verdict" in settings.only:
        screening.verdict = _verdict(screening, evidence)
        if has_unusable_c_hat(screening.verdict):
            screening.add_caveat("verdict", f"ĉ = {screening.verdict.c_hat:.2f} is too large to be used.")
        if screening.verdict.departure and (earlier := marked_earlier(histories)):
            screening.warnings.append(
                f"The tests take {count_of(earlier, 'animal')} for new at the first capture left, though "
                "marked earlier. Models count age from the real marking."
            )
    # The components are always computed, since ĉ and the verdict rest on them, but not always shown.
    if ("multistate" if screening.multistate else "cjs") not in settings.only:
        del screening.tests[:components]
    if settings.release:
        require_single_state(histories, "--release")
        screening.tests += release_tests(records_of(histories), histories.groups)
    if labels_of(whole).timing.is_robust:
        screening.tests += closure_within_periods(whole)
        screening.warnings += filter(None, [doubt_about_periods(screening.tests, settings.alpha)])
    return screening


def _verdict(screening: Screening, evidence: Evidence) -> Verdict:
    histories, alpha, sums = screening.histories, screening.settings.alpha, group_sums(screening.tests)
    if reason := obstacle(histories):
        return Verdict(summary=reason)
    if screening.multistate:
        decision = multistate_verdict(sums, screening.remainders, alpha)
    else:
        decision = single_state_verdict(evidence, sums, screening.remainders, alpha)
    verdict = decision.verdict
    if not sums[None]["total"].df and set(causes_in(verdict).values()) == {None}:
        return replace(verdict, summary=UNTESTABLE)
    causes = {**decision.findings, **decision.suspects}
    to_explain = list(causes) or (["overdispersion"] if verdict.overdispersion else [])
    explained = (
        [] if screening.multistate else explanations(histories, to_explain, evidence.allows_for_age, alpha)
    )
    model = advise(histories, causes, evidence, explained)
    screening.advised = model.in_words
    return replace(
        verdict,
        summary=str(Summary(histories, decision, screening.tests, alpha, model, explained)),
        command=model.command(histories, None if has_unusable_c_hat(verdict) else verdict.c_hat),
        explained_by=tuple(dict.fromkeys(each.column for each in explained)),
    )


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


def _screen_single_state(screening: Screening, progress: Progress | None) -> tuple[int, Evidence]:
    """Likewise, and the tests of the causes."""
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
    evidence = _add_specific(screening) if "heterogeneity" in only or "verdict" in only else Evidence({})
    if "chat" in only:
        _add_c_hat(screening)
    if screening.settings.resamples:
        _add_exact(screening, screening.settings.resamples, progress)
    else:
        _warn_if_sparse(screening, [row.method == "fisher" for row in tables if row.method != "none"])
    return components, evidence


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


def _add_specific(screening: Screening) -> Evidence:
    records, groups = records_of(screening.histories), screening.histories.groups
    if "verdict" in screening.settings.only:
        evidence = gather_evidence(records, groups, group_sums(screening.tests), screening.settings.seed)
    else:
        evidence = Evidence({"heterogeneity": heterogeneity_test(records, groups)})
    screening.tests += [row for tested in evidence.tests.values() for row in tested.rows]
    return evidence


def _add_c_hat(screening: Screening) -> None:
    animals = animals_of(screening.histories, ())
    records = released_cohorts(as_seen_by(animals.records, (), False))
    if not (records.last > records.first).any():
        return
    if animals.unsampled is None:
        fit = fit_time_dependent(occasion_counts(records))
        found = open_dispersion(records, fit.log_probabilities(records), fit.npar)
    elif 2 * records.n_groups * records.n_occasions <= _MOST_RATES_WITH_DOTS:
        from ucarepy.models.cjs.fitting import dispersion_with_dots  # Imports scipy.optimize.

        found = dispersion_with_dots(records, animals.unsampled)
    else:
        return screening.add_caveat("fletcher", "With dots, φ(t)p(t) is too large here for Fletcher's ĉ.")
    screening.c_hat = CHat(None, found.fletcher_c_hat, found.pearson_c_hat, found.deviance_c_hat)
    for warning in found.warnings(animals.labels):
        screening.add_caveat("fletcher", warning)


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
