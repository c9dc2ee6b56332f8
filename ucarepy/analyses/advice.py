"""The verdict in plain sentences, with the model to start from."""

import shlex
from collections.abc import Mapping
from dataclasses import replace

from ucarepy.analyses.verdict import Verdict
from ucarepy.data.histories import Histories
from ucarepy.diagnostics.rows import Row
from ucarepy.wording import listing

_FEW_DF = 10
_FEW_ANIMALS = 100
_LARGE_C_HAT = 3
_MOST_TERMS = 150
_UNTESTABLE = (
    "Nothing could be tested: the study has too few occasions, recaptures or misses. "
    "The data cannot tell whether the model's assumptions hold."
)
_MEANINGS = {
    "heterogeneity": "heterogeneity in capture (some animals are always easier to catch)",
    "happy": "trap-happiness (a capture makes the next more likely)",
    "shy": "trap-shyness (a capture makes the next less likely)",
    "transience": "transience (too many new animals vanish; heterogeneity in survival looks the same)",
    "memory": "memory (animals go back to the state they came from)",
}


def explain(verdict: Verdict, overall: Mapping[str, Row], histories: Histories, alpha: float) -> Verdict:
    """Add the summary and the command."""
    multistate = len(histories.states) > 1
    causes = {
        **({"memory": verdict.memory} if multistate else {"heterogeneity": verdict.heterogeneity}),
        "trap response": verdict.has_trap_response,
        "transience": verdict.transience,
    }
    if not overall["total"].df and all(found is None for found in causes.values()):
        return replace(verdict, summary=_UNTESTABLE)
    sentences = [*_findings(verdict, causes), *_limits(verdict, overall, alpha, multistate)]
    sentences += [_model(verdict, histories), _c_hat(verdict)]
    if multistate:
        sentences.append(
            "For the single-state screening, which also tests heterogeneity, add --collapse-states."
        )
    return replace(
        verdict, summary=" ".join(sentences), command=None if multistate else _command(verdict, histories)
    )


def _findings(verdict: Verdict, causes: Mapping[str, bool | None]) -> list[str]:
    def having(value: bool | None) -> list[str]:
        return [cause for cause, found in causes.items() if found is value]

    found = [_MEANINGS.get(cause) or _MEANINGS[verdict.trap_response or ""] for cause in having(True)]
    absent, unknown = listing(having(False), last="or"), listing(having(None), last="or")
    sentences = []
    if found:
        sentences.append(f"The data show {listing(found)}.")
    if absent:
        sentences.append(f"There is no sign of {absent}.")
    if unknown:
        sentences.append(f"The data are too thin to tell whether there is {unknown}.")
    return sentences


def _limits(verdict: Verdict, overall: Mapping[str, Row], alpha: float, multistate: bool) -> list[str]:
    sentences = []
    causes = (verdict.heterogeneity, verdict.has_trap_response)
    if not multistate and None in causes and not any(causes):
        rows = [overall[test] for test in ("2.CT", "gamma.global", "carothers") if test in overall]
        if hints := [row.test for row in rows if (row.p_exact or row.p_value or 1) < alpha]:
            sentences.append(
                f"A trap response or heterogeneity could explain the significant {listing(hints)} test."
            )
    informative = _FEW_ANIMALS if multistate else overall["heterogeneity.specific"].n or 0
    if not verdict.departure and ((overall["total"].df or 0) < _FEW_DF or informative < _FEW_ANIMALS):
        sentences.append("With so few repeated captures, only strong effects would have shown.")
    return sentences


def _formula(histories: Histories) -> str:
    """The most general one that `fit` can manage."""
    groups, intervals = len(histories.groups), len(histories.occasions) - 1
    if groups > 1 and groups * intervals <= _MOST_TERMS:
        return "~group*time"
    return "~group+time" if 1 < groups <= _MOST_TERMS - intervals else "~time"


def _model(verdict: Verdict, histories: Histories) -> str:
    parts = {
        "a random effect on capture": verdict.heterogeneity,
        "a trap effect": verdict.has_trap_response,
        "transients": verdict.transience,
        "memory": verdict.memory,
    }
    added = listing(part for part, found in parts.items() if found)
    base = (
        "the JMV model (in E-SURGE or MARK)" if len(histories.states) > 1 else "the time-dependent CJS model"
    )
    return f"Start from {base}{' with ' + added if added else ''}."


def _c_hat(verdict: Verdict) -> str:
    if verdict.c_hat is None:
        return "No test is left from which to estimate its ĉ."
    use = f"ĉ = {verdict.c_hat:.2f}"
    if not verdict.overdispersion:
        return f"No significant misfit is left; use {use}."
    if verdict.heterogeneity:
        return f"Some misfit is left, which heterogeneity may also cause, so {use} errs on the safe side."
    sentence = f"Significant misfit is left (overdispersion); use {use}."
    if verdict.c_hat > _LARGE_C_HAT:
        sentence += f" Above {_LARGE_C_HAT}, ĉ suggests that the model lacks some structure."
    return sentence


def _command(verdict: Verdict, histories: Histories) -> str:
    words = ["ucarepy", "fit", *(histories.origin.arguments or ["FILE"])]
    words += ["--phi", _formula(histories), "--p", _formula(histories)]
    if verdict.heterogeneity:
        words += ["--heterogeneity", "normal"]
    if verdict.has_trap_response:
        words += ["--trap", "additive"]
    if verdict.transience:
        words.append("--transients")
    if verdict.c_hat and round(verdict.c_hat, 2) > 1:
        words += ["--c-hat", f"{verdict.c_hat:.2f}"]
    return shlex.join(words)
