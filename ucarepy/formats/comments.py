"""`/* */` comments: blanking them, and the one in which ucarepy stores labels."""

import json
import re
from dataclasses import replace

import numpy as np

from ucarepy.data.labels import Labels, numbered
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.source import line_at

_LABELS = re.compile(rb"/\* ucarepy labels 1: (\{.*?\}) \*/")


def blank_comments(data: bytes) -> tuple[bytes, list[str]]:
    """Turn comments into spaces, keeping every line where it is. Also returns warnings."""
    if b"*" not in data:
        return data, []
    end = data.rfind(b"*") + 2  # Often the only comment is at the top, and the rest need not be touched.
    text = np.frombuffer(data, dtype=np.uint8)[:end]
    stars = np.flatnonzero(text == ord("*"))
    opens = stars[(stars > 0) & (text[stars - 1] == ord("/"))] - 1
    closes = stars[text[np.minimum(stars + 1, len(text) - 1)] == ord("/")]
    closer = np.searchsorted(closes, opens + 2)
    if len(opens) and closer[-1] == len(closes):
        line = line_at(data, int(opens[np.argmax(closer == len(closes))]))
        raise InputError("a comment is never closed", "End it with */.", line)
    outer = np.diff(closer, prepend=-1) > 0
    edges = np.zeros(len(text) + 1, dtype=np.int8)
    edges[opens[outer]] += 1
    edges[closes[closer[outer]] + 2] -= 1
    hidden = np.cumsum(edges[:-1], dtype=np.int8) > 0
    warnings = []
    if not outer.all():
        line = line_at(data, int(opens[np.argmin(outer) - 1]))
        warnings.append(f"The comment on line {line} holds another /*. If a */ is missing, it hides records.")
    blanked = np.where(hidden & (text != ord("\n")), np.uint8(ord(" ")), text)
    return b"".join([blanked.data, memoryview(data)[end:]]), warnings


def label_comment(labels: Labels) -> str:
    """A line that carries the names for which the format has no place. Other programs skip it."""
    stored: dict[str, object] = {"groups": labels.groups}
    if labels.occasions != numbered(len(labels.occasions)):
        stored["occasions"] = labels.occasions
    if labels.states != labels.symbols:
        stored["states"] = dict(zip(labels.symbols, labels.states, strict=True))
    text = json.dumps(stored).replace("*", r"\u002a").replace(";", r"\u003b")
    return f"/* ucarepy labels 1: {text} */\n"


class StoredLabels:
    """What the label comment at the top of a file says, if there is one."""

    def __init__(self, data: bytes) -> None:
        found = _LABELS.search(data, 0, 1 << 20)
        try:
            stored = json.loads(found[1]) if found else {}
            self.groups = tuple(map(str, stored.get("groups", ())))
            self.occasions = tuple(map(str, stored.get("occasions", ())))
            self.states = {code: str(name) for code, name in stored.get("states", {}).items()}
            "".join([*self.groups, *self.occasions, *self.states.values()]).encode()
        except (ValueError, TypeError, AttributeError, RecursionError):
            line = line_at(data, found.start() if found else 0)
            raise InputError("the comment of labels is damaged", "Mend or delete it.", line) from None

    def apply(self, draft: Draft) -> Draft:
        if self.occasions and len(self.occasions) != draft.symbols.shape[1]:
            raise InputError(
                "the comment of labels names another number of occasions", "Mend or delete it.", 1
            )
        return replace(draft, occasions=self.occasions or draft.occasions, state_names=self.states)
