"""From the tests to a verdict: which causes of misfit are there, which are not, and which cannot be told.

The numbered steps are those of "The verdict" in docs/methods.md.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from ucarepy.analyses.causes import CATCHABILITY_TESTS, CAUSES, CLASSICAL_TESTS
from ucarepy.analyses.overdispersion import Leftover, is_too_large, leftover
from ucarepy.contingency.tails import holm
from ucarepy.diagnostics.remainders import Remainder
from ucarepy.diagnostics.rows import Row, Sums
from ucarepy.diagnostics.specific.scores import CauseTest

_CLEAR_GAIN = 4.0
"""In χ², for effects in some groups over one for all: about what is significant on 1 df."""
_CLEARLY_OPPOSITE = 2.0
"""A z this far on the wrong side is no chance stray from what a cause predicts."""
_NOTHING_LEFT = 0.3
"""A cause whose likelihood ratio has a larger p would add next to nothing to the advised model."""
_INFORMATION_PER_TABLE = 4.0
"""Enough for a group with one testable multistate table to be compared with the others."""


@dataclass(frozen=True)
class Verdict:
    """What the screening found. A field is None where the data cannot tell."""

    heterogeneity: bool | None = None
    trap_response: str | None = None
    """"happy", "shy" or "none". If groups differ in its sign, the stronger."""
    transience: bool | None = None
    summary: str = "No verdict was asked for."
    memory: bool | None = None
    """For multistate data, whether the next state depends on the previous one."""
    overdispersion: bool | None = None
    """Whether significant misfit is left once the causes found are allowed for."""
    c_hat: float | None = None
    """The ĉ that is left under the suggested model, and at least 1."""
    command: str | None = None
    """The `ucarepy fit` command for the suggested model."""
    age_capture: bool | None = None
    """Whether capture changes with the time since marking."""
    age_survival: bool | None = None
    """Whether survival does, after the first interval."""
    either: tuple[tuple[str, ...], ...] = ()
    """Sets of causes of which at least one is present. Their own fields are None."""
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """For each cause found, the groups that show it."""
    explained_by: tuple[str, ...] = ()
    """The file's own columns that account for a cause."""
    gain_after_marking: bool = False
    """Whether new animals survive better than the others: the opposite of transience."""
    direct_recovery: bool | None = None
    """With dead recoveries, whether their rate is another just after marking."""
    emigration: bool | None = None
    """With those and live recaptures, whether animals leave for good. Burnham's model allows for it."""

    @property
    def has_trap_response(self) -> bool | None:
        return None if self.trap_response is None else self.trap_response != "none"

    @property
    def departure(self) -> bool:
        """Whether anything was found against the model."""
        return any(
            [
                *causes_in(self).values(),
                self.either,
                self.overdispersion,
                self.gain_after_marking,
                self.direct_recovery,
            ]
        )


def causes_in(verdict: Verdict) -> dict[str, bool | None]:
    return {cause: getattr(verdict, cause) for cause in CAUSES} | {"trap_response": verdict.has_trap_response}


@dataclass(frozen=True)
class Finding:
    """A cause that was found."""

    z: Mapping[str, float]
    """In each group that shows it."""
    is_shared: bool
    """Whether one effect serves all the groups."""
    direction: float
    """The z of the whole, or of the group with the strongest."""


@dataclass(frozen=True)
class Amendments:
    """What the fits have to say."""

    findings: Mapping[str, Finding]
    """The causes in the advised model."""
    in_columns: Mapping[str, Finding]
    """Those that it allows for by a column."""
    rivals: Mapping[str, str]
    """For a cause that no test names, another that would fit about as well."""
    p_to_add: Mapping[str, float | None]
    """For each cause left out, the p of its likelihood ratio."""
    untested: frozenset[str]
    """The causes that only those ratios can rule out, if the fit bounds their effect."""
    c_hat: float | None
    p_of_c_hat: float | None


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    findings: Mapping[str, Finding]
    unexplained_tests: Mapping[str, list[Row]]
    """Significant tests that nothing accounts for: by the cause that they leave open, or under "misfit"."""
    side_effects: Sequence[str]
    """Significant tests that point to a cause not found, but that one of the findings trips too."""


def decide(
    tests: Mapping[str, CauseTest],
    sums: Sums,
    remainders: Sequence[Remainder],
    alpha: float,
    doubtful: Collection[str] = (),
    transience_is_masked: bool | None = None,
    fits: Amendments | None = None,
) -> Decision:
    """`doubtful` causes cannot be named. `transience_is_masked` says that its test allowed for
    heterogeneity, and is None with several states.
    """
    # 1. One p for each cause.
    p_values = {cause: test.p_in_any_group for cause, test in tests.items()}
    # 2. Holm's procedure.
    is_found = _holm({cause: p for cause, p in p_values.items() if cause not in doubtful}, alpha)
    # 3. Groups.
    findings = {cause: _where_it_is(tests[cause], alpha) for cause in is_found if is_found[cause]}
    # 4. The fits, or without them, "either".
    either: tuple[tuple[str, ...], ...] = ()
    has_gain = False
    if fits:
        either = tuple(
            (cause, rival)
            for cause, rival in fits.rivals.items()
            if cause in fits.findings and rival not in fits.findings
        )
        kept = [
            cause
            for cause in tests
            if cause not in doubtful and (cause in fits.findings or cause in fits.in_columns)
        ]
        first_interval = fits.findings.get("transience")
        has_gain = (
            first_interval is not None and max([first_interval.direction, *first_interval.z.values()]) < 0
        )
        in_model = {
            cause: findings.get(cause) or fits.findings.get(cause) or fits.in_columns[cause] for cause in kept
        }
        unnamed = {causes[0] for causes in either} | ({"transience"} if has_gain else set())
        findings = {cause: finding for cause, finding in in_model.items() if cause not in unnamed}
    else:
        in_model = findings
        if transience_is_masked is not None:
            either = _either(findings, sums, transience_is_masked, alpha / len(tests))
    suspects = {cause for causes in either for cause in causes}
    # 5. Ruled out.
    unexplained, side_effects = _unexplained(tests, in_model, sums, alpha)
    for cause, p in fits.p_to_add.items() if fits else ():
        # The causes in the model account for its tests, if that model is near the data.
        if in_model and (p or 0) > _NOTHING_LEFT and not (fits and is_too_large(fits.c_hat)):
            unexplained.pop(cause, None)
        elif p is not None and p < alpha:
            suspects.add(cause)
    by_ratio = (
        [cause for cause, p in fits.p_to_add.items() if p is not None and cause in fits.untested]
        if fits
        else []
    )
    fields: dict[str, Any] = {
        cause: cause in findings or (None if cause in unexplained or cause in suspects else False)
        for cause in (*is_found, *by_ratio, *findings)
    }
    if fields.get("trap_response") is not None:
        trap = findings.get("trap_response")
        fields["trap_response"] = "none" if trap is None else "happy" if trap.direction < 0 else "shy"
    everyone = tuple(name for name in sums if name is not None)
    groups = {cause: tuple(finding.z) or everyone for cause, finding in findings.items()}
    verdict = Verdict(either=either, groups=groups, gain_after_marking=has_gain, **fields)
    # 6. Overdispersion: against the advised model's own draws, or else in what the causes leave of the total.
    if fits:
        c_hat, p = fits.c_hat and max(1.0, fits.c_hat), fits.p_of_c_hat
        verdict = replace(verdict, c_hat=c_hat, overdispersion=None if p is None else p < alpha)
        return Decision(verdict, findings, unexplained, side_effects)
    varied = findings.get("heterogeneity")
    homogeneous = [name for name in everyone if varied and not varied.is_shared and name not in varied.z]
    left = leftover({*findings, *suspects}, homogeneous, sums, remainders)
    if left and left.c_hat is not None:
        is_overdispersed, misfit = _misfit_left(left, alpha)
        verdict = replace(verdict, overdispersion=is_overdispersed, c_hat=left.c_hat)
        unexplained |= {"misfit": misfit} if misfit else {}
    return Decision(verdict, findings, unexplained, side_effects)


def multistate_test(test: str, sums: Sums) -> CauseTest:
    """M.ITEC has no z, so it gets the one with its p and its direction."""

    def directed(row: Row) -> Row:
        if test != "M.ITEC":
            return replace(row, p_value=row.p_one_sided, p_exact=None, p_two_sided=None)
        p = row.p_exact or row.p_value
        return replace(row, p_value=p, z=p and float(np.copysign(ndtri(p / 2), row.estimate or 0)))

    rows = [directed(parts[test]) for name, parts in sums.items() if name is not None]
    return CauseTest(
        directed(sums[None][test]), rows, [_INFORMATION_PER_TABLE * (row.df or 0) for row in rows]
    )


def _p(row: Row) -> float:
    """The smallest that a report shows for a test."""
    return min(p or 1 for p in (row.p_value, row.p_exact, row.p_two_sided))


def _holm(p_values: Mapping[str, float | None], alpha: float) -> dict[str, bool]:
    """Over the tests that could be made."""
    adjusted = holm({name: p for name, p in p_values.items() if p is not None})
    return {name: p < alpha for name, p in adjusted.items()}


def _where_it_is(test: CauseTest, alpha: float) -> Finding:
    """One effect for all the groups, unless effects in only some of them fit clearly better."""
    rows, overall_z = test.comparable_groups, test.overall.z or 0
    level = alpha / max(len(rows) - 1, 1)
    showing = {row.group or "": row.z or 0 for row in rows if (row.p_value or 1) < level}
    if len(test.by_group) > 1 and showing:
        information = dict(zip((row.group for row in test.by_group), test.information, strict=True))
        weights = np.sqrt([information[row.group] for row in rows])
        chi2_shared = (weights @ [row.z for row in rows]) ** 2 / (weights @ weights)
        chi2_separate = sum(z * z for z in showing.values())
        cost = _CLEAR_GAIN + 2 * (len(showing) - 1)  # Each further effect pays as in AIC.
        if chi2_separate - chi2_shared > cost or (test.overall.p_value or 1) >= alpha:
            return Finding(showing, False, max(showing.values(), key=abs))
    agreeing = {row.group or "": row.z or 0 for row in test.by_group if (row.z or 0) * overall_z > 0}
    return Finding(agreeing, True, overall_z)


def _either(
    findings: Mapping[str, Finding], sums: Sums, is_masked: bool, level: float
) -> tuple[tuple[str, ...], ...]:
    """Where a directional test is beyond doubt, but no test can say which of its causes is there."""
    either = []
    by_group = [parts["3.SR"].p_one_sided or 1 for name, parts in sums.items() if name is not None]
    p_of_3sr = min(sums[None]["3.SR"].p_one_sided or 1, min(by_group, default=1) * len(by_group))
    if is_masked and p_of_3sr < level and not _able_to_trip("3.SR", findings):
        either.append(("heterogeneity", "transience"))
    test_2ct = sums[None]["2.CT"]
    if (test_2ct.p_two_sided or 1) < level and not _able_to_trip("2.CT", findings):
        looks_happy = (test_2ct.z or 0) < 0
        either.append(("heterogeneity", "trap_response") if looks_happy else ("trap_response", "age_capture"))
    return tuple(either)


def _able_to_trip(test: str, causes: Iterable[str]) -> list[str]:
    return [cause for cause in causes if test in CAUSES[cause].signs + CAUSES[cause].trips]


def _unexplained(
    tests: Mapping[str, CauseTest], findings: Mapping[str, Finding], sums: Sums, alpha: float
) -> tuple[dict[str, list[Row]], list[str]]:
    """The significant tests that leave each cause open, and those that a finding accounts for."""
    unexplained, side_effects = dict[str, list[Row]](), []
    # A cause's own test may be significant alone, though not after Holm's correction.
    for cause, own in tests.items():
        if cause not in findings and min(own.p_in_any_group or 1, own.overall.p_value or 1) < alpha:
            unexplained[cause] = [
                own.overall if (own.overall.p_value or 1) < alpha else min(own.rows, key=_p)
            ]
    for test in CLASSICAL_TESTS:
        if (row := _significant(test, sums, alpha)) is None:
            continue
        points_to = next(cause.name for cause in CAUSES.values() if test in cause.signs)
        if not any(_accounts_for(cause, findings[cause], row) for cause in _able_to_trip(test, findings)):
            listed = unexplained.setdefault(points_to, [])
            listed += [] if any(each.test == test for each in listed) else [row]
        elif points_to not in findings:
            side_effects.append(test)
    return unexplained, side_effects


def _significant(test: str, sums: Sums, alpha: float) -> Row | None:
    """The test over all groups or, corrected for their number, in one."""
    if test not in sums[None]:
        return None
    if _p(sums[None][test]) < alpha:
        return sums[None][test]
    rows = [parts[test] for name, parts in sums.items() if name is not None and test in parts]
    return next((row for row in sorted(rows, key=_p)[:1] if _p(row) * len(rows) < alpha), None)


def _accounts_for(cause: str, finding: Finding, row: Row) -> bool:
    """Heterogeneity looks like transience and trap-happiness, not their opposites; trap-shyness hides it."""
    if cause == "heterogeneity" and row.test in ("3.SR", "2.CT"):
        return (row.z or 0) * (1 if row.test == "3.SR" else -1) > -_CLEARLY_OPPOSITE
    if cause == "trap_response" and row.test in CATCHABILITY_TESTS:
        return min([finding.direction, *finding.z.values()]) < 0
    return True


def _misfit_left(left: Leftover, alpha: float) -> tuple[bool, list[Row]]:
    """Whether there is overdispersion, and the tests that show it or nearly do.

    The remainder is judged alone. Its two components with no remedy pay for being extra looks.
    """
    no_remedy = [row for test, row in left.components.items() if test in ("3.SM", "2.CL", "3G.SM", "M.LTEC")]
    p_left = left.remainder.p_exact or left.remainder.p_value
    p_values = {row.test: row.p_exact or row.p_value for row in no_remedy} | {"left": p_left}
    is_overdispersed = (p_left or 1) < alpha or any(_holm(p_values, alpha).values())
    shown = [row for row in no_remedy if _p(row) < alpha and row.test not in CLASSICAL_TESTS]
    return is_overdispersed, shown or ([left.components["total"]] if is_overdispersed else [])
