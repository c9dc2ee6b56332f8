"""Write files whole or not at all, and keep text from becoming a spreadsheet formula."""

import os
import re
import stat
from collections.abc import Iterable
from contextlib import suppress

from ucarepy.errors import InputError

Path = str | os.PathLike[str]


def write_atomically(path: Path, chunks: Iterable[bytes]) -> None:
    """Write beside the target and rename, so that a failure leaves the old file and no half of a new one."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # A device or a pipe cannot be renamed over.
            with open(path, "wb") as stream:
                stream.writelines(chunks)
        else:
            _replace(os.path.realpath(path), chunks)
    except OSError as error:
        cause = f"cannot write the file ({error.strerror})"
        raise InputError(
            cause, "Check the folder, its permissions and the free space.", file=os.fspath(path)
        ) from None


def _replace(target: str, chunks: Iterable[bytes]) -> None:
    exists = os.path.exists(target)
    if exists:
        os.close(os.open(target, os.O_WRONLY))  # Respect a read-only file, which renaming would not.
    temporary = os.path.join(os.path.dirname(target), f".ucarepy-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        if exists:
            os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(temporary, target)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(temporary)


def check_destination(output: Path, inputs: Iterable[Path]) -> None:
    """Refuse a missing folder, and an input under any of its names, redirected standard input included."""
    if not os.path.isdir(os.path.dirname(output) or "."):
        raise InputError(
            "cannot write the file (no such folder)", "Create the folder first.", file=os.fspath(output)
        )
    for source in inputs:
        with suppress(OSError):
            if os.path.isfile(output) and os.path.samestat(
                os.stat(output), os.stat(0 if source == "-" else source)
            ):
                raise InputError(
                    "writing here would overwrite the input", "Choose another name.", file=os.fspath(output)
                )


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would calculate. The table readers take it off."""
    return "'" + text if re.match(r"'*[=+\-@\t\r]", text) else text
