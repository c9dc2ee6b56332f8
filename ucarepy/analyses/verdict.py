"""From the tests to a verdict: which causes of misfit are there, which are not, and which cannot be told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from ucarepy.analyses.causes import Evidence, candidates, in_any_group
from ucarepy.contingency.tails import holm
from ucarepy.diagnostics.cjs.components import COMPONENTS
from ucarepy.diagnostics.cjs.corrected import without_direction
from ucarepy.diagnostics.remainders import Remainder, remainder
from ucarepy.diagnostics.rows import Row, summed
from ucarepy.diagnostics.specific.scores import Tested

Sums = Mapping[str | None, Mapping[str, Row]]
"""For each group and for None, each test's row."""
CAUSES = ("heterogeneity", "trap_response", "transience", "age_capture", "age_survival")
_MULTISTATE = {"transience": "3G.SR", "memory": "WBWA", "trap_response": "M.ITEC"}
_CLEARLY = 4.0
"""A gain in χ² that justifies effects in only some groups."""
_OF_CATCHABILITY = ("gamma.global", "leslie", "carothers")
# The cause that each classical test points to, then the others that can trip it.
_TRIPPED_BY = {
    "3.SR": ("transience", "heterogeneity", "age_capture", "age_survival"),
    "3.SM": ("age_capture", "heterogeneity"),
    "2.CT": ("trap_response", "heterogeneity", "age_capture"),
    "2.CL": ("trap_response", "heterogeneity", "age_capture"),
    **dict.fromkeys(_OF_CATCHABILITY, ("heterogeneity", "trap_response", "age_capture")),
    "3G.SR": ("transience",),
    "WBWA": ("memory",),
    "M.ITEC": ("trap_response",),
    "M.LTEC": ("trap_response",),
}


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

    @property
    def has_trap_response(self) -> bool | None:
        return None if self.trap_response is None else self.trap_response != "none"

    @property
    def departure(self) -> bool:
        """Whether anything was found against the model."""
        return any([*causes_in(self).values(), self.either, self.overdispersion])


def causes_in(verdict: Verdict) -> dict[str, bool | None]:
    return {cause: getattr(verdict, cause) for cause in (*CAUSES, "memory")} | {
        "trap_response": verdict.has_trap_response
    }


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
class Decision:
    verdict: Verdict
    findings: Mapping[str, Finding]
    loose_ends: Mapping[str, list[Row]]
    """Significant tests that nothing accounts for: by the cause that they leave open, or under "misfit"."""
    suspects: Mapping[str, Finding] = field(default_factory=dict)
    """The causes in `either`, and where they would be."""
    side_effects: Sequence[str] = ()
    """Significant tests that point to a cause not found, but that one of the findings trips too."""
    c_hat_is_inflated: bool = False
    """Whether the ĉ that is left comes from components that heterogeneity trips."""
    has_low_capture: bool = False


def single_state_verdict(
    evidence: Evidence, sums: Sums, remainders: Sequence[Remainder], alpha: float
) -> Decision:
    tests, overall = evidence.tests, sums[None]
    p_values = {cause: in_any_group(tested) for cause, tested in tests.items()}
    found = _decide(p_values | ({"age_capture": None} if evidence.age_is_doubtful else {}), alpha)
    findings = {cause: _finding(tests[cause], alpha) for cause in found if found[cause]}
    masked = not evidence.allows_for_age and any(row.method == "lrt" for row in tests["transience"].rows)
    either = _either(findings, sums, masked, alpha)
    own = _significant_alone(tests, p_values, alpha)
    suspects = {
        cause: _where_3sr_points(tests["transience"], sums, alpha)
        if "transience" in causes
        else Finding({}, True, 0)
        for causes in either
        for cause in causes
    }
    decision = _decision(found, findings, either, own, sums, alpha)
    decision = replace(decision, suspects=suspects, has_low_capture=evidence.has_low_capture)

    allowed = {*findings, *suspects}
    if "age_capture" in allowed:  # It trips every component.
        return decision
    left = _left_without(
        remainders,
        {"3.SR": bool(allowed & {"transience", "age_survival"}), "2.CT": "trap_response" in allowed},
    )
    kept, uneven = [test for test in COMPONENTS if test not in left.without], findings.get("heterogeneity")
    even = [parts for name, parts in sums.items() if name and uneven and name not in uneven.z]
    if uneven and not uneven.is_shared and even:  # Heterogeneity trips every component of its own groups.
        overall = {test: summed(test, [parts[test] for parts in even], "") for test in (*COMPONENTS, "total")}
        left = remainder(summed("total", [overall[test] for test in kept], ""))
    elif "heterogeneity" in allowed:
        left = remainder(without_direction("total", [overall[test] for test in kept]))
        decision = replace(decision, c_hat_is_inflated=uneven is not None)
    return _with_remainder(decision, left, [overall["3.SM"], overall["2.CL"]], overall["total"], alpha)


def multistate_verdict(sums: Sums, remainders: Sequence[Remainder], alpha: float) -> Decision:
    overall = sums[None]
    tests = {cause: _directional(test, sums) for cause, test in _MULTISTATE.items()}
    p_values = {cause: in_any_group(tested) for cause, tested in tests.items()}
    found = _decide(p_values, alpha)
    findings = {cause: _finding(tests[cause], alpha) for cause in found if found[cause]}
    own = _significant_alone(tests, p_values, alpha)
    left = _left_without(remainders, {test: cause in findings for cause, test in _MULTISTATE.items()})
    decision = _decision(found, findings, (), own, sums, alpha)
    return _with_remainder(decision, left, [overall["3G.SM"], overall["M.LTEC"]], overall["total"], alpha)


def _directional(test: str, sums: Sums) -> Tested:
    """M.ITEC has no z, so it gets the one with its p and its direction."""

    def directed(row: Row) -> Row:
        if test != "M.ITEC":
            return replace(row, p_value=row.p_one_sided, p_exact=None, p_two_sided=None)
        p = row.p_exact or row.p_value
        return replace(row, p_value=p, z=p and float(np.copysign(ndtri(p / 2), row.estimate or 0)))

    rows = [directed(parts[test]) for name, parts in sums.items() if name is not None]
    return Tested(directed(sums[None][test]), rows, [4.0 * (row.df or 0) for row in rows])


def _significant_alone(
    tests: Mapping[str, Tested], p_values: Mapping[str, float | None], alpha: float
) -> dict[str, list[Row]]:
    """A test that is significant on its own, but not after the correction, leaves its cause open."""
    return {
        cause: [min(tested.rows if (tested.overall.p_value or 1) >= alpha else [tested.overall], key=_p)]
        for cause, tested in tests.items()
        if min(p_values[cause] or 1, tested.overall.p_value or 1) < alpha
    }


def _p(row: Row) -> float:
    """The smallest that a report shows for a test."""
    return min(p or 1 for p in (row.p_value, row.p_exact, row.p_two_sided))


def _decide(p_values: Mapping[str, float | None], alpha: float) -> dict[str, bool]:
    """Holm's procedure over the tests that could be made."""
    adjusted = holm({name: p for name, p in p_values.items() if p is not None})
    return {name: p < alpha for name, p in adjusted.items()}


def _finding(tested: Tested, alpha: float) -> Finding:
    """One effect for all the groups, unless effects in only some of them fit clearly better."""
    rows, whole = candidates(tested), tested.overall.z or 0
    own = {row.group or "": row.z or 0 for row in rows if (row.p_value or 1) < alpha / max(len(rows) - 1, 1)}
    if len(tested.by_group) > 1 and own:
        information = dict(zip((row.group for row in tested.by_group), tested.information, strict=True))
        weights = np.sqrt([information[row.group] for row in rows])
        shared = (weights @ [row.z for row in rows]) ** 2 / (weights @ weights)
        separate = sum(z * z for z in own.values())
        if separate - shared > 2 * (len(own) - 1) + _CLEARLY or (tested.overall.p_value or 1) >= alpha:
            return Finding(own, False, max(own.values(), key=abs))
    alike = {row.group or "": row.z or 0 for row in tested.by_group if (row.z or 0) * whole > 0}
    return Finding(alike, True, whole)


def _where_3sr_points(transience: Tested, sums: Sums, alpha: float) -> Finding:
    *by_group, overall = (
        replace(row := sums[each.group]["3.SR"], p_value=row.p_one_sided) for each in transience.rows
    )
    return _finding(Tested(overall, by_group, transience.information), alpha)


def _either(
    findings: Mapping[str, Finding], sums: Sums, is_masked: bool, alpha: float
) -> tuple[tuple[str, ...], ...]:
    """Where a directional test is beyond doubt, but no test can say which of its causes is there.

    `is_masked` says that transience was tested allowing for heterogeneity.
    """
    either = []
    level = alpha / len(CAUSES)
    by_group = [parts["3.SR"].p_one_sided or 1 for name, parts in sums.items() if name is not None]
    vanishing = min(sums[None]["3.SR"].p_one_sided or 1, min(by_group, default=1) * len(by_group))
    if is_masked and vanishing < level and not set(findings) & set(_TRIPPED_BY["3.SR"]):
        either.append(("heterogeneity", "transience"))
    test_2ct = sums[None]["2.CT"]
    if (test_2ct.p_two_sided or 1) < level and not set(findings) & set(_TRIPPED_BY["2.CT"]):
        either.append(
            ("heterogeneity", "trap_response") if (test_2ct.z or 0) < 0 else ("trap_response", "age_capture")
        )
    return tuple(either)


def _decision(
    found: Mapping[str, bool],
    findings: Mapping[str, Finding],
    either: tuple[tuple[str, ...], ...],
    own: Mapping[str, list[Row]],
    sums: Sums,
    alpha: float,
) -> Decision:
    """A cause is ruled out only if its own test is not significant, nor any unexplained test that points to
    it.
    """
    loose_ends = {cause: list(rows) for cause, rows in own.items() if cause not in findings}
    side_effects = []
    for test, causes in _TRIPPED_BY.items():
        if (row := _significant(test, sums, alpha)) is None:
            continue
        if any(_accounts_for(cause, findings[cause], row) for cause in causes if cause in findings):
            if causes[0] not in findings:
                side_effects.append(test)
        else:
            known = loose_ends.setdefault(causes[0], [])
            known += [] if any(each.test == row.test for each in known) else [row]
    undecided = {*loose_ends, *(cause for causes in either for cause in causes)}
    fields: dict[str, bool | None] = {
        cause: True if is_found else None if cause in undecided else False
        for cause, is_found in found.items()
    }
    trap = {None: None, False: "none", True: "shy"}[fields.pop("trap_response", None)]
    if trap == "shy" and findings["trap_response"].direction < 0:
        trap = "happy"
    everyone = tuple(name for name in sums if name is not None)
    groups = {cause: tuple(finding.z) or everyone for cause, finding in findings.items()}
    verdict = Verdict(
        fields.get("heterogeneity"),
        trap,
        fields.get("transience"),
        memory=fields.get("memory"),
        age_capture=fields.get("age_capture"),
        age_survival=fields.get("age_survival"),
        either=either,
        groups=groups,
    )
    return Decision(verdict, findings, loose_ends, side_effects=side_effects)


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
        return (row.z or 0) * (1 if row.test == "3.SR" else -1) > -2
    if cause == "trap_response" and row.test in _OF_CATCHABILITY:
        return min([finding.direction, *finding.z.values()]) < 0
    return True


def _left_without(remainders: Sequence[Remainder], explained: Mapping[str, bool]) -> Remainder:
    return next(
        left for left in remainders if set(left.without) == {test for test in explained if explained[test]}
    )


def _with_remainder(
    decision: Decision, left: Remainder, unexplained: Sequence[Row], total: Row, alpha: float
) -> Decision:
    """The remainder is judged alone; its two parts with no known cause pay for being extra looks."""
    if left.c_hat is None:
        return decision
    p_left = left.p_exact or left.p_value
    p_values = {row.test: row.p_exact or row.p_value for row in unexplained} | {"left": p_left}
    found = (p_left or 1) < alpha or any(_decide(p_values, alpha).values())
    c_hat = left.c_hat if left.c_hat_calibrated is None else left.c_hat_calibrated
    listed = [row for rows in decision.loose_ends.values() for row in rows]
    others = [
        row for row in unexplained if _p(row) < alpha and row not in listed and row.test not in _TRIPPED_BY
    ]
    if found:
        others = others or [total]
    loose_ends = dict(decision.loose_ends) | ({"misfit": others} if others else {})
    verdict = replace(decision.verdict, overdispersion=found, c_hat=max(1.0, c_hat))
    return replace(decision, verdict=verdict, loose_ends=loose_ends)
