"""The advised model in words, and as a command."""

from collections.abc import Iterator

from ucarepy.analyses.overdispersion import is_too_large
from ucarepy.analyses.screening.obstacles import has_own_dots
from ucarepy.analyses.verdict.answer import Advice, Verdict
from ucarepy.data.histories import Histories
from ucarepy.models.core.request import Request
from ucarepy.reports.commands import model_command
from ucarepy.wording import listing

_FAMILIES = {"live": "a CJS model", "recoveries": "Seber's model", "joint": "Burnham's model"}


def fit_command(histories: Histories, advice: Advice, request: Request) -> str:
    drops = advice.drops_empty and "--drop-empty-occasions" not in histories.origin.arguments
    more = ["--drop-empty-occasions"] if drops else []
    return model_command("fit", histories, request, [*more, "--gof"] if has_own_dots(histories) else more)


def model_in_words(histories: Histories, advice: Advice) -> str:
    formulas = [each for each in (advice.frame.phi, advice.frame.p, advice.frame.r) if each]
    factors = {"group": "group", "stratum": "state"}
    kinds = [words for name, words in factors.items() if any(each.uses(name) for each in formulas)]
    parts = [f"rates by {listing(kinds)}"] if kinds else []
    parts += (
        ["random effects of time"]
        if any(each.uses("time") or each.uses("session") for each in formulas)
        else []
    )
    parts += [form.words for form in advice.forms.values()]
    family = "an Arnason-Schwarz model" if len(histories.states) > 1 else _FAMILIES[histories.data_type]
    family = "a robust-design model" if advice.request.absences else family
    return f"{family} with {listing(parts) or 'constant rates'}"


def advice_sentences(histories: Histories, advice: Advice, verdict: Verdict) -> Iterator[str]:
    yield f"The advice is {model_in_words(histories, advice)}."
    if advice.omits_groups:
        yield "The groups are too many for a model, so it pools them."
    if verdict.c_hat is None:
        yield "No test is left from which to estimate its ĉ."
    elif not verdict.overdispersion:
        yield ("The total test shows no significant misfit beyond it, so ĉ = 1. Add --gof for a wider test.")
    elif is_too_large(verdict.c_hat):
        yield (
            f"Much misfit is left (ĉ = {verdict.c_hat:.2f}) that no cause accounts for. That ĉ is a last "
            "resort: look for a missing group, animals that move together, or errors in the data."
        )
    else:
        yield (
            "Significant misfit is left (overdispersion), and every figure allows for ĉ = "
            f"{verdict.c_hat:.2f}."
        )
