"""The table of causes: how likely each is, how large, and what it does to survival."""

import numpy as np

from ucarepy.analyses.verdict.answer import FOUND, Advice, Effect
from ucarepy.analyses.verdict.cause import Cause
from ucarepy.analyses.verdict.causes import causes_for
from ucarepy.data.histories import Histories
from ucarepy.reports.document import Block, Paragraph, Table
from ucarepy.reports.row_tables import UNTESTABLE
from ucarepy.reports.survival import digits_of
from ucarepy.wording import capital


def causes_by_name(histories: Histories) -> dict[str, Cause]:
    return {cause.name: cause for cause in causes_for(histories)}


def causes_table(histories: Histories, advice: Advice) -> list[Block]:
    rows, digits, causes = [], digits_of(advice.survival[0]), causes_by_name(histories)
    for effect in advice.effects:
        cause, shift = causes[effect.cause], shift_in_words(effect, effect.cause in advice.forms, digits)
        name = f"  in group {effect.group}" if effect.group else capital(cause.words)
        finding = "" if effect.group else finding_in_words(cause, effect, advice)
        rows.append([name, finding, size_in_words(cause, effect), shift])
    strong = frozenset(i for i, effect in enumerate(advice.effects) if effect.cause in advice.forms)
    notes = ["Signed sizes are in logits.", *(causes[name].size_note for name in advice.findings)]
    return [
        Table(["Cause", "Probability", "Size (95% interval)", "Moves survival"], rows, 3, strong=strong),
        Paragraph(" ".join(filter(None, notes)), "note"),
    ]


def has_direction(advice: Advice, name: str) -> bool:
    """A cause can be certain although its size, as of a hump with age, is not clearly above or below 0."""
    return any((each.lower or 0) * (each.upper or 0) > 0 for each in advice.effects if each.cause == name)


def probability_in_words(probability: float) -> str:
    return ">0.99" if probability > 0.99 else "<0.01" if probability < 0.01 else f"{probability:.2f}"


def finding_in_words(cause: Cause, effect: Effect, advice: Advice) -> str:
    finding, signs = advice.findings[cause.name], list(advice.signs.get(cause.name, {}).values())
    if finding == FOUND and has_direction(advice, cause.name):
        finding = cause.finding[any(signs) if cause.opposite else signs[0]]
    return f"{probability_in_words(effect.probability or 0)} {finding}"


def size_in_words(cause: Cause, effect: Effect) -> str:
    if effect.estimate is None or effect.lower is None or effect.upper is None:
        return UNTESTABLE
    estimate, lower, upper = map(cause.size_format.format, (effect.estimate, effect.lower, effect.upper))
    if cause.scale in ("log", "positive") and effect.lower == 0:
        return f"{cause.size_name} below {upper}".lstrip()
    return f"{cause.size_name and cause.size_name + ' = '}{estimate} ({lower} to {upper})"


def shift_in_words(effect: Effect, is_advised: bool, digits: int) -> str:
    if is_advised and effect.shift is not None:
        return f"{effect.shift:+z.{digits}f}"
    if effect.largest_shift is None:
        return "unknown"
    return f"at most {np.ceil(effect.largest_shift * 10**digits) / 10**digits:.{digits}f}"
