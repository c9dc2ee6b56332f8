"""The table of causes: what was found, how large it is, and what it does to survival."""

import numpy as np

from ucarepy.analyses.causes import CAUSES, Cause
from ucarepy.analyses.screening.answer import LARGEST_SIGMA, Effect
from ucarepy.analyses.screening.screening import Screening
from ucarepy.analyses.screening.verdict import Decision, causes_in
from ucarepy.reports.document import Block, Paragraph, Table
from ucarepy.reports.survival import digits_of
from ucarepy.wording import capital

_KEY = "Moves survival: when the cause is allowed for. Age in survival is a slope per interval."


def causes_table(screening: Screening) -> list[Block]:
    advice, decision = screening.advice, screening.decision
    if not (advice and decision and advice.effects):
        return []
    rows, digits = [], digits_of(advice.survival[0])
    for effect in advice.effects:
        cause, is_advised = CAUSES[effect.cause], effect.cause in advice.forms
        name = f"  in group {effect.group}" if effect.group else capital(cause.words)
        finding = "" if effect.group else finding_in_a_word(cause, effect, decision, is_advised)
        rows.append([name, finding, size_in_words(cause, effect), shift_in_words(effect, is_advised, digits)])
    strong = frozenset(i for i, effect in enumerate(advice.effects) if effect.cause in advice.forms)
    columns = ["Cause", "Finding", "Size (95% interval)", "Moves survival"]
    return [Table(columns, rows, 3, strong=strong), Paragraph(_KEY, "note")]


def finding_in_a_word(cause: Cause, effect: Effect, decision: Decision, is_advised: bool) -> str:
    verdict = decision.verdict
    if finding := decision.findings.get(cause.name):
        return cause.finding[bool(finding.direction > 0)] if is_advised else "by column"
    if cause.name == "transience" and verdict.gain_after_marking:
        return "opposite"
    is_bounded = effect.largest_shift is not None
    return "not seen" if causes_in(verdict)[cause.name] is False and is_bounded else "unclear"


def size_in_words(cause: Cause, effect: Effect) -> str:
    if effect.estimate is None or effect.lower is None or effect.upper is None:
        return "cannot be estimated"
    estimate, lower, upper = map(cause.size_format.format, (effect.estimate, effect.lower, effect.upper))
    if cause.size_unit == "σ" and effect.upper == LARGEST_SIGMA:
        return f"σ from {lower} to over {LARGEST_SIGMA:.0f}"
    if cause.size_unit == "σ":
        return f"σ below {upper}" if effect.lower == 0 else f"σ = {estimate} ({lower} to {upper})"
    return f"{estimate} ({lower} to {upper}) {cause.size_unit}".rstrip()


def shift_in_words(effect: Effect, is_advised: bool, digits: int) -> str:
    if is_advised and effect.shift is not None:
        return f"{effect.shift:+z.{digits}f}"
    if effect.largest_shift is None:
        return "unknown"
    return f"at most {np.ceil(effect.largest_shift * 10**digits) / 10**digits:.{digits}f}"
