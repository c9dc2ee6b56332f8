"""The kinds of file that a figure can be saved as."""

import os

from ucarepy.errors import InputError

_FORMATS = ("png", "svg", "pdf")


def image_kind(path: str | os.PathLike[str]) -> str:
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in _FORMATS:
        raise InputError(
            "the figure's format is not known", "End the name in .png, .svg or .pdf.", file=os.fspath(path)
        )
    return kind
