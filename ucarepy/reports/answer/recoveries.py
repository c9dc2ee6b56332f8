"""The answer for a study with dead recoveries."""

from collections.abc import Iterator

from ucarepy.analyses.causes import Cause
from ucarepy.analyses.recoveries.causes import EMIGRATION, LOOKED_FOR
from ucarepy.analyses.screening.answer import Advice, strongest
from ucarepy.analyses.screening.screening import Screening
from ucarepy.reports.answer.advice import GROUPED_BY_OUTCOME, c_hat_sentence
from ucarepy.reports.answer.causes import shift_in_words, size_in_words
from ucarepy.reports.document import Block, Paragraph, Table
from ucarepy.reports.survival import (
    SHORT_STUDY,
    apparent_sentence,
    digits_of,
    group_table,
    survival_sentence,
    with_interval,
)
from ucarepy.wording import capital, listing

_KEYS = {
    "recoveries": "Age in survival is from the first interval to the oldest age.",
    "joint": "Age in survival is a slope per interval.",
}
_FIRST_YEAR = (
    "Without adults to compare with, another survival just after marking looks just like another "
    "recovery rate. "
    "Later survival is the same either way."
)
_UNSEEN_HETEROGENEITY = (
    "Heterogeneity in capture, which no model here has, can look like emigration or trap-happiness."
)
_TOO_FEW = "No model was fitted, since there are too few occasions or recoveries: so survival is not known."


def _causes(screening: Screening) -> dict[str, Cause]:
    return {cause.name: cause for cause in (*LOOKED_FOR[screening.histories.data_type], EMIGRATION)}


def _is_found(screening: Screening, cause: str) -> bool | None:
    verdict = screening.verdict
    return verdict.has_trap_response if cause == "trap_response" else getattr(verdict, cause)


def _side(cause: str, advice: Advice) -> bool:
    """Which of a cause's two wordings holds. Those of a trap response go by 2.CT's sign."""
    return (strongest(cause, advice.effects) > 0) != (cause == "trap_response")


def _survival(advice: Advice) -> Iterator[str]:
    overall = advice.survival[0]
    yield survival_sentence(overall)
    yield from apparent_sentence(advice.apparent, digits_of(overall))
    if overall.plain is not None:
        plain = with_interval((overall.plain, overall.plain_lower, overall.plain_upper), digits_of(overall))
        yield f"The plain model would say {plain}{' for true survival' * bool(advice.apparent)}."
    if "short" in advice.remarks:
        yield SHORT_STUDY


def found_sentences(screening: Screening, advice: Advice) -> Iterator[str]:
    verdict, causes, phrases, alike = screening.verdict, _causes(screening), [], []
    for name in dict.fromkeys(each.cause for each in advice.effects):
        if _is_found(screening, name) or (name == "transience" and verdict.gain_after_marking):
            groups, side = verdict.groups.get(name, screening.histories.groups), _side(name, advice)
            phrases.append(
                causes[name].meaning[side]
                + f" in group {listing(groups)}" * (groups != screening.histories.groups)
            )
            alike += [causes[name].look_alike[side]] * (
                name == "trap_response" or (name == "age_survival" and advice.forms[name].span > 1)
            )
    yield (
        f"The data show {listing(phrases)}."
        if phrases
        else "No cause of misfit was found." * (not verdict.either)
    )
    if alike := list(filter(None, alike)):
        yield f"{capital('; '.join(alike))}."
    for names in verdict.either:
        yield (
            "One of these is there, but the data cannot tell which: "
            f"{listing(causes[each].words for each in names)}."
        )
        if screening.histories.data_type == "recoveries" and all(
            form.span == 1 for form in advice.forms.values()
        ):
            yield _FIRST_YEAR
    if verdict.emigration or verdict.trap_response == "happy":
        yield _UNSEEN_HETEROGENEITY


def advised_model(screening: Screening, advice: Advice) -> str:
    family = "Burnham's" if screening.histories.data_type == "joint" else "Seber's"
    return f"{family} model with {listing(form.words for form in advice.forms.values()) or 'constant rates'}"


def _advice(screening: Screening, advice: Advice) -> Iterator[str]:
    yield f"The advice is {advised_model(screening, advice)}."
    if "omits groups" in advice.remarks:
        yield "The groups are too many for a model, so it pools them."
    yield c_hat_sentence(screening.verdict)


def summary_of(screening: Screening, advice: Advice) -> str:
    if advice.why_unfitted:
        return GROUPED_BY_OUTCOME if advice.why_unfitted == "outcome" else _TOO_FEW
    return " ".join(
        filter(None, [*_survival(advice), *found_sentences(screening, advice), *_advice(screening, advice)])
    )


def blocks_of(screening: Screening, advice: Advice) -> list[Block]:
    causes, verdict, rows, digits = _causes(screening), screening.verdict, [], digits_of(advice.survival[0])
    in_model = [
        each.cause in advice.forms or (each.cause == "emigration" and bool(verdict.emigration))
        for each in advice.effects
    ]
    for effect, is_in_model in zip(advice.effects, in_model, strict=True):
        cause, is_found = causes[effect.cause], _is_found(screening, effect.cause)
        finding = (
            cause.finding[_side(cause.name, advice)]
            if is_found
            else "unclear"
            if is_found is None
            else "not seen"
        )
        finding = "opposite" if cause.name == "transience" and verdict.gain_after_marking else finding
        name, finding = (
            (f"  in group {effect.group}", "") if effect.group else (capital(cause.words), finding)
        )
        rows.append(
            [name, finding, size_in_words(cause, effect), shift_in_words(effect, is_in_model, digits)]
        )
    plain = [
        with_interval((row.plain, row.plain_lower, row.plain_upper), digits) for row in advice.survival[1:]
    ]
    strong = frozenset(i for i, each in enumerate(in_model) if each)
    return [
        Paragraph(" ".join(_survival(advice))),
        *group_table(advice.survival, plain),
        Table(["Cause", "Finding", "Size (95% interval)", "Moves survival"], rows, 3, strong=strong),
        Paragraph(
            f"Moves survival: when the cause is allowed for last. {_KEYS[screening.histories.data_type]}",
            "note",
        ),
        Paragraph(" ".join(filter(None, found_sentences(screening, advice)))),
        Paragraph(" ".join(_advice(screening, advice))),
    ]
