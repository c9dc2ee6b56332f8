"""Results to standard output; messages and progress bars to standard error; the exit statuses."""

import codecs
import errno
import io
import os
import re
import shutil
import stat
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO

from ucarepy.errors import InputError
from ucarepy.formats.writing.output import check_destination, write_atomically
from ucarepy.reports.document import printable
from ucarepy.reports.renderers.screen import Screen

REFUSED, DEPARTURE, INTERRUPTED = 1, 3, 130  # Exit statuses. Click gives 2 for wrong usage.
_STARTED = time.monotonic()


class _Messages(io.TextIOWrapper):
    """A message that cannot be written changes neither the results nor the exit status."""

    def write(self, text: str) -> int:
        with suppress(OSError):
            super().write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            super().flush()


def prepare_streams() -> None:
    """A closed one becomes the null device, so that no file opened later takes its place.

    Input and output are opened the wrong way round, so that using them fails as it should.
    """
    for name, mode, access in (
        ("stdin", "r", os.O_WRONLY),
        ("stdout", "w", os.O_RDONLY),
        ("stderr", "w", os.O_WRONLY),
    ):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, access)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, mode, encoding="utf-8", errors="backslashreplace"))
    if isinstance(sys.stderr, io.TextIOWrapper):
        encoding = sys.stderr.encoding
        sys.stderr = _Messages(sys.stderr.detach(), encoding, "backslashreplace", line_buffering=True)


def discard_unwritable() -> None:
    """Or Python tries again on exit, complains, and changes the exit status."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
            stream.buffer.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def output_refusal(error: OSError) -> InputError:
    if error.errno == errno.EBADF:
        return InputError("cannot write the output (standard output is closed)", "Open it, or give -o PATH.")
    return InputError(f"cannot write the output ({error.strerror})", "Check the free space.")


def screen_of(stream: TextIO) -> Screen:
    is_terminal = stream.isatty()
    styled = is_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    width = shutil.get_terminal_size().columns if is_terminal or "COLUMNS" in os.environ else 80
    return Screen(min(max(width, 40), 120), styled, stream.encoding or "ascii")


def complain(kind: str, message: str) -> None:
    """One message: wrapped for a reader, on one line for a log."""
    screen = screen_of(sys.stderr)
    text = screen.plain(f"{kind}: {message}")
    if sys.stderr.isatty():
        text = textwrap.fill(
            text, screen.width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
        )
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain("Warning", warning)


def emit(chunks: Iterable[bytes]) -> None:
    """Write to standard output. A reader that has stopped listening, such as `head`, is no error."""
    try:
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
    except OSError as error:
        discard_unwritable()
        if not isinstance(error, BrokenPipeError):
            raise output_refusal(error) from None


def send(chunks: Iterable[bytes], path: str | None) -> None:
    """UTF-8 to a file, or with no path to standard output. Only a terminal gets anything but these bytes."""
    if sys.stdout.isatty() if path is None else _is_terminal(path):
        chunks = _harmless(chunks, screen_of(sys.stdout).encoding)
    if path is None:
        emit(chunks)
    else:
        write_atomically(path, chunks)


def is_standard_output(path: str) -> bool:
    """Whether the shell has sent standard output to this file."""
    with suppress(OSError):
        return os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(sys.stdout.fileno()))
    return False


def check_target(path: str | None, inputs: Sequence[str]) -> None:
    """Refuse to write to an input. No path means standard output."""
    if path is not None:
        check_destination(path, inputs)
    elif source := next(filter(is_standard_output, inputs), None):
        raise InputError("the output is redirected to the input", "Choose another name.", file=source)


def _is_terminal(path: str) -> bool:
    """As /dev/stdout, /dev/tty and CON may be."""
    with suppress(OSError):
        if stat.S_ISCHR(os.stat(path).st_mode):
            with open(path, "wb") as device:
                return device.isatty()
    return False


def _harmless(chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    """With control characters spelled out, except for tabs and line ends."""
    for text in codecs.iterdecode(chunks, "utf-8", "backslashreplace"):
        shown = re.sub(r"[^\t\n -~]+", lambda found: printable(found[0]), text)
        yield shown.encode(encoding, "backslashreplace")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    """On a terminal, a bar that appears with the first step or once the command is slow, then vanishes."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, refresh_per_second=4, redirect_stdout=False)
    delay = max(0.3, 1.5 - (time.monotonic() - _STARTED))
    task, timer = bar.add_task(label, total=None), threading.Timer(delay, bar.start)

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    timer.start()
    try:
        yield advance
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
