"""From the tests to a verdict: which causes of misfit are there, and what to fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ucarepy.contingency.tails import holm
from ucarepy.diagnostics.cjs.components import COMPONENTS
from ucarepy.diagnostics.cjs.corrected import without_direction
from ucarepy.diagnostics.remainders import Remainder, remainder
from ucarepy.diagnostics.rows import Row


@dataclass(frozen=True)
class Verdict:
    """What the screening found. A field is None where the data cannot tell."""

    heterogeneity: bool | None = None
    trap_response: str | None = None
    """"happy", "shy" or "none"."""
    transience: bool | None = None
    summary: str = "No verdict was asked for."
    memory: bool | None = None
    """For multistate data, whether the next state depends on the previous one."""
    overdispersion: bool | None = None
    """Whether significant misfit is left once the causes found are allowed for."""
    c_hat: float | None = None
    """The ĉ to use with the suggested model: what is left, and at least 1."""
    command: str | None = None
    """The `ucarepy fit` command for the suggested model."""

    @property
    def has_trap_response(self) -> bool | None:
        return None if self.trap_response is None else self.trap_response != "none"

    @property
    def departure(self) -> bool:
        """Whether anything was found against the model."""
        return any(
            [self.heterogeneity, self.has_trap_response, self.transience, self.memory, self.overdispersion]
        )


def _decide(p_values: Mapping[str, float | None], alpha: float) -> dict[str, bool]:
    """Holm's procedure over the tests that could be made."""
    adjusted = holm({name: p for name, p in p_values.items() if p is not None})
    return {name: p < alpha for name, p in adjusted.items()}


def _direction(found: bool | None, sign: float | None) -> str | None:
    if found is None:
        return None
    if not found:
        return "none"
    return "happy" if (sign or 0) < 0 else "shy"


def _with_remainder(verdict: Verdict, left: Remainder, unexplained: Sequence[Row], alpha: float) -> Verdict:
    """The remainder is judged alone; its two parts with no known cause pay for being extra looks."""
    if left.c_hat is None:
        return verdict
    p_values = {row.test: row.p_exact or row.p_value for row in unexplained} | {
        "left": left.p_exact or left.p_value
    }
    found = (left.p_exact or left.p_value or 1) < alpha or any(_decide(p_values, alpha).values())
    c_hat = left.c_hat if left.c_hat_calibrated is None else left.c_hat_calibrated
    return replace(verdict, overdispersion=found, c_hat=max(1.0, c_hat))


def _left_without(remainders: Sequence[Remainder], found: Mapping[str, bool | None]) -> Remainder:
    return next(left for left in remainders if set(left.without) == {test for test in found if found[test]})


def single_state_verdict(
    overall: Mapping[str, Row], remainders: Sequence[Remainder], alpha: float
) -> Verdict:
    found = _decide(
        {cause: overall[f"{cause}.specific"].p_value for cause in ("heterogeneity", "trap", "transience")},
        alpha,
    )
    verdict = Verdict(
        found.get("heterogeneity"),
        _direction(found.get("trap"), overall["trap.specific"].z),
        found.get("transience"),
    )
    left = _left_without(remainders, {"3.SR": verdict.transience, "2.CT": verdict.has_trap_response})
    if verdict.heterogeneity:
        kept = [overall[test] for test in COMPONENTS if test not in left.without]
        left = remainder(without_direction("total", kept))
    return _with_remainder(verdict, left, [overall["3.SM"], overall["2.CL"]], alpha)


def multistate_verdict(overall: Mapping[str, Row], remainders: Sequence[Remainder], alpha: float) -> Verdict:
    directional = {test: overall[test].p_one_sided for test in ("3G.SR", "WBWA")}
    found = _decide(directional | {"M.ITEC": overall["M.ITEC"].p_value}, alpha)
    trap = _direction(found.get("M.ITEC"), overall["M.ITEC"].estimate)
    verdict = Verdict(None, trap, found.get("3G.SR"), memory=found.get("WBWA"))
    return _with_remainder(
        verdict, _left_without(remainders, found), [overall["3G.SM"], overall["M.LTEC"]], alpha
    )
