"""The comment in which a written file carries what its format has no place for. Other programs skip it.

Version 1 holds the names of groups, occasions and states. Version 2 may add times, covariates and the columns
that made the groups, and is written only where it does. Version 3 is for live-dead pairs alone: it adds
their data type and the interval after the last occasion.
"""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ucarepy.data.covariates import Covariate
from ucarepy.data.labels import Labels, numbered
from ucarepy.data.timing import UNITS, Timing
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.source import line_at

_COMMENT = re.compile(rb"/\* ucarepy labels ([0-9]{1,9}): (\{.*?\}) \*/")
_NEWEST = 3
_MEND = "Mend or delete it."


@dataclass(frozen=True)
class StoredCovariate:
    name: str
    levels: Mapping[str, str] = field(default_factory=dict)
    """For a covariate that is text, the text behind each code in the file, in the order of its levels."""
    is_category: bool = False

    @property
    def order(self) -> tuple[str, ...] | None:
        return tuple(self.levels.values()) if self.is_category else None

    def restore(self, covariate: Covariate) -> Covariate:
        if not self.levels:
            return replace(covariate, name=self.name)
        codes, place = covariate.spelled()
        texts = [self.levels.get(code, code) for code in codes]
        return replace(covariate, name=self.name, cells=place, texts=texts, levels=self.order)


def label_comment(
    labels: Labels,
    timing: Timing | None,
    covariates: Sequence[StoredCovariate],
    symbols: Sequence[str] = (),
    by_column: bool = False,
) -> str:
    """`timing` is given if the labels do not imply it. `by_column` says that a column holds the groups."""
    stored: dict[str, object] = {"groups": labels.groups}
    if labels.occasions != numbered(len(labels.occasions)):
        stored["occasions"] = labels.occasions
    symbols = symbols or labels.symbols
    if labels.states != symbols:
        stored["states"] = dict(zip(symbols, labels.states, strict=True))
    added: dict[str, object] = {}
    if timing:
        added |= {"times": timing.times, "unit": timing.unit}
    if covariates:
        added["covariates"] = [
            {"name": c.name} | ({"levels": c.levels, "category": c.is_category} if c.levels else {})
            for c in covariates
        ]
    if factors := {
        name: levels for name, levels in labels.factors.items() if (name, levels) != ("group", labels.groups)
    }:
        added["factors"] = factors
    if by_column:
        added["group_codes"] = codes_for(labels.groups)
    version = 2 if added else 1
    if labels.has_deaths:
        version = 3
        added |= {"data_type": labels.data_type, "last_interval": labels.last_interval}
    text = json.dumps(stored | added).replace("*", r"\u002a").replace(";", r"\u003b")
    return f"/* ucarepy labels {version}: {text} */\n"


def codes_for(texts: Sequence[str]) -> list[str]:
    """Different words for these texts, as like them as any program's reader allows."""
    words = [re.sub("[^0-9A-Za-z_.]", "_", text) or "NA" for text in texts]
    is_distinct = len({word.casefold() for word in words}) == len(words)
    return words if is_distinct else [f"{word}_{number}" for number, word in enumerate(words, 1)]


class StoredLabels:
    """What the label comment at the top of a file says, if there is one."""

    def __init__(self, data: bytes) -> None:
        start = data.find(b"/* ucarepy labels ", 0, 1 << 20)
        found = _COMMENT.match(data, start) if start >= 0 else None
        self.is_present, self._line = found is not None, line_at(data, max(start, 0))
        if found and int(found[1]) > _NEWEST:
            raise InputError("the file was written by a later release", "Upgrade ucarepy.", self._line)
        try:
            self._load(json.loads(found[2]) if found else {})
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError):
            raise InputError("the comment of labels is damaged", _MEND, self._line) from None

    def _load(self, stored: dict[str, Any]) -> None:
        json.dumps(stored, ensure_ascii=False).encode()  # No lone surrogates.
        self.groups, self.occasions, self.group_codes = (
            tuple(map(str, stored.get(key, ()))) for key in ("groups", "occasions", "group_codes")
        )
        self.states = {code: str(name) for code, name in stored.get("states", {}).items()}
        self.factors = {name: tuple(map(str, levels)) for name, levels in stored.get("factors", {}).items()}
        self.covariates = [
            StoredCovariate(
                str(c["name"]), {k: str(v) for k, v in c.get("levels", {}).items()}, bool(c.get("category"))
            )
            for c in stored.get("covariates", ())
        ]
        self.timing = (
            Timing(tuple(map(float, stored["times"])), stored["unit"]) if "times" in stored else None
        )
        if self.timing and not (self.timing.unit in UNITS and all(map(math.isfinite, self.timing.times))):
            raise ValueError
        self.data_type: str | None = stored.get("data_type")
        last = stored.get("last_interval")
        self.last_interval = None if last is None else float(last)
        if (
            self.data_type not in (None, "recoveries", "joint")
            or not 0 <= (self.last_interval or 0) < math.inf
        ):
            raise ValueError
        if any(
            len(each) != len(self.groups)
            for each in [*self.factors.values(), self.group_codes or self.groups]
        ):
            raise ValueError

    def apply(self, draft: Draft) -> Draft:
        sizes = {len(self.occasions), len(self.timing.times) if self.timing else 0} - {0}
        if sizes - {draft.symbols.shape[1] // (2 if self.data_type else 1)}:
            raise InputError("the comment of labels names another number of occasions", _MEND, self._line)
        return replace(
            draft,
            occasions=self.occasions or draft.occasions,
            state_names=self.states or draft.state_names,
            timing=self.timing or draft.timing,
            factors=(self.factors if draft.groups == self.groups else {}) or draft.factors,
            pairs=self.data_type or draft.pairs,
            last_interval=self.last_interval if self.data_type else draft.last_interval,
            is_live=draft.is_live or self.is_present,
            case="keep" if self.is_present else None,
        )
