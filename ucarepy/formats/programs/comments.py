"""`/* */` comments."""

import numpy as np

from ucarepy.errors import InputError
from ucarepy.formats.source import line_at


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
