"""The advised model in words, and as a command."""

from collections.abc import Iterator

from ucarepy.analyses.overdispersion import is_too_large
from ucarepy.analyses.screening.answer import Advice
from ucarepy.analyses.screening.obstacles import has_own_dots
from ucarepy.analyses.screening.verdict import Verdict
from ucarepy.data.histories import Histories
from ucarepy.reports.commands import model_command
from ucarepy.wording import listing

_IMPRECISE_C_HAT = 1.5
_UNFITTED = {
    "sparse": "there are too few recaptures",
    "large": "the study is too large",
    "failed": "its fit did not reach a maximum",
}
GROUPED_BY_OUTCOME = (
    "No model was fitted, and these tests can mislead: an animal's group seems to depend on being "
    "seen again. Screen the study without those groups."
)
_REMARKS = {
    "needs no groups": "The groups do not differ clearly, so the data do not need them.",
    "omits groups": "The groups are too many or too small for a model, so it pools them.",
    "needs no time": "The data do not need the rates to vary with time.",
    "too few for time": "The data are too few for rates that vary with time.",
    "time on boundary": "A survival for each interval would often be estimated at 1, so it has fewer.",
    "tied": "The last two occasions share a rate, or every survival would be confounded.",
}


def fit_command(histories: Histories, advice: Advice) -> str | None:
    if advice.why_unfitted == "outcome":
        return None
    drops = advice.drops_empty and "--drop-empty-occasions" not in histories.origin.arguments
    more = ["--drop-empty-occasions"] * drops + ["--gof"] * has_own_dots(histories)
    return model_command("fit", histories, advice.request, more)


def model_in_words(advice: Advice, has_states: bool) -> str:
    rates = {"survival": advice.frame.phi, "capture": advice.frame.p, "moves": advice.frame.psi}
    by_time = [rate for rate, formula in rates.items() if formula and formula.uses("time")]
    factors = {"group": "group", "stratum": "state"} if has_states else {"group": "group"}
    formulas = [each for each in (advice.frame.phi, advice.frame.p) if each]
    kinds = [words for name, words in factors.items() if any(each.uses(name) for each in formulas)]
    parts = [f"rates by {listing(kinds)}"] if kinds else []
    parts += [f"{listing(by_time)} by time"] if by_time else []
    parts += [f"the column {name}" for name in dict.fromkeys(each.column.name for each in advice.explained)]
    parts += [form.words for form in advice.forms.values()]
    family = "an Arnason-Schwarz model" if has_states else "a CJS model"
    return f"{family} with {listing(parts) or 'constant rates'}"


def advice_sentences(advice: Advice, verdict: Verdict, histories: Histories) -> Iterator[str]:
    model = model_in_words(advice, len(histories.states) > 1)
    if advice.why_unfitted == "outcome":
        yield GROUPED_BY_OUTCOME
        return
    if advice.why_unfitted:
        yield (
            f"No model was fitted, since {_UNFITTED[advice.why_unfitted]}: so survival, and what each cause "
            f"does to it, are not known. Start from {model}."
        )
    else:
        yield f"The advice is {model}."
    yield from (text for remark, text in _REMARKS.items() if remark in advice.remarks)
    yield c_hat_sentence(verdict, has_own_dots(histories))


def c_hat_sentence(verdict: Verdict, has_dots: bool = False) -> str:
    if verdict.c_hat is None:
        return "No test is left from which to estimate its ĉ."
    value = f"ĉ = {verdict.c_hat:.2f}"
    if not verdict.overdispersion and verdict.c_hat > _IMPRECISE_C_HAT:
        return f"The misfit left is not significant, but the tests are too few to pin down ĉ; use {value}."
    if not verdict.overdispersion and has_dots:
        return f"Data drawn from it, with the same dots, trip the tests about as much; use {value}."
    if not verdict.overdispersion:
        return f"The classical tests find no misfit beyond it; use {value}. Add --gof for a wider test."
    if is_too_large(verdict.c_hat):
        return (
            f"Much misfit is left ({value}) that no cause accounts for. That ĉ is a last resort: look for a "
            "missing group, animals that move together, or errors in the data."
        )
    return f"Significant misfit is left (overdispersion); use {value}."
