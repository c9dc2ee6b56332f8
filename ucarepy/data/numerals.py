"""Numbers as people write them: with decimal commas, thousands separators and per cent signs."""

import re
from collections.abc import Sequence

MISSING = frozenset({"", "NA", "N/A", "NAN", "#N/A", "NULL"})
DASHES = frozenset("-–—")
"""In a history, people write them for not seen, and for not sampled."""
NO_VALUE = MISSING | DASHES | {".", "?", "--"}

_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(?:[%s][0-9]{3})+(?:[%s][0-9]*)?"
# For each decimal mark, numbers whose thousands are separated by anything else.
_WITH_THOUSANDS = {".": re.compile(_GROUPED % (", '’", ".")), ",": re.compile(_GROUPED % (". '’", ","))}


def number_with(text: str, decimal_mark: str) -> float | None:
    """The number that a text is, given its decimal mark. 12% is 12."""
    text = text.removesuffix("%").rstrip()
    if _WITH_THOUSANDS[decimal_mark].fullmatch(text):
        text = re.sub(f"[^-+0-9{decimal_mark}]", "", text)
    elif decimal_mark == "," and "." in text:
        return None
    text = text.replace(decimal_mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def looks_numeric(text: str) -> bool:
    """Whether a text is a number in either style, or an amount such as "12 mm", "7.5g", "$5" or "<0.1"."""
    return bool(
        number_with(text, ".") is not None
        or number_with(text, ",") is not None
        or re.fullmatch(r"[<>~$€£] ?[0-9][0-9.,]*|[-+]?[0-9][0-9.,]* ?[$€£°‰]\w?", text)
        or re.fullmatch(r"[-+]?[0-9]+([.,][0-9]+ ?\w{1,3}| ?(mm|cm|km|kg|mg)| [a-z]{1,2})", text)
    )


class DoubtfulNumberError(ValueError):
    def __init__(self, text: str, doubt: str) -> None:
        super().__init__(text, doubt)
        self.text, self.doubt = text, doubt


def numbers_in(texts: Sequence[str]) -> list[float]:
    """Read the distinct texts of one column in one style, or raise for the first that leaves a doubt."""
    as_percent = [text for text in texts if text.endswith("%")]
    if 0 < len(as_percent) < len(texts):
        raise DoubtfulNumberError(as_percent[0], "has a % that others lack")
    readings = {mark: [number_with(text, mark) for text in texts] for mark in ".,"}
    whole = {
        mark: [x for x in values if x is not None] for mark, values in readings.items() if None not in values
    }
    if not whole:
        nearest = min(readings.values(), key=lambda values: values.count(None))
        raise DoubtfulNumberError(texts[nearest.index(None)], "is not a number written like the others")
    if len(whole) == 1:
        return next(iter(whole.values()))
    differing = [i for i, (a, b) in enumerate(zip(whole["."], whole[","], strict=True)) if a != b]
    if differing and ("," in texts[differing[0]] or _dots_may_be_thousands(whole["."], differing)):
        i = differing[0]
        raise DoubtfulNumberError(texts[i], f"may be {whole['.'][i]:g} or {whole[','][i]:g}")
    return whole["."]


def _dots_may_be_thousands(values: list[float], dotted: list[int]) -> bool:
    """Whether they are like 1.210 beside 980."""
    return max(map(abs, values)) > 10 * max(abs(values[i]) for i in dotted)
