"""Results to standard output; messages and progress bars to standard error; the exit statuses."""

import codecs
import os
import re
import shutil
import stat
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from ucarepy.errors import InputError
from ucarepy.formats.writing.output import write_atomically
from ucarepy.reports.document import printable
from ucarepy.reports.renderers.screen import Screen

REFUSED, DEPARTURE, INTERRUPTED = 1, 3, 130  # Exit statuses. Click gives 2 for wrong usage.
_STARTED = time.monotonic()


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
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python fails again on exit.
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write the output ({error.strerror})", "Check the free space.") from None


def send(chunks: Iterable[bytes], path: str | None) -> None:
    """UTF-8 to a file, or with no path to standard output. Only a terminal gets anything but these bytes."""
    if sys.stdout.isatty() if path is None else _is_terminal(path):
        chunks = _harmless(chunks, screen_of(sys.stdout).encoding)
    if path is None:
        emit(chunks)
    else:
        write_atomically(path, chunks)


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
