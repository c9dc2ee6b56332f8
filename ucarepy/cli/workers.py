"""The options of long random work, and the processes that share it."""

import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from ucarepy.cli.options import F

_MOST_ON_WINDOWS = 61  # Python refuses a larger pool there.
_MOST_BY_DEFAULT = 8
"""Each holds a copy of the data, and a check may stop after a dozen batches."""
_PATIENCE = 0.5
"""In seconds."""
T = TypeVar("T")


def jobs_option(function: F) -> F:
    help = "Processes to use. The result is the same for any number.  [default: every core, on a long run]"
    return click.option("--jobs", type=click.IntRange(1, 256), metavar="N", help=help)(function)


def bootstrap_options(function: F) -> F:
    gof = click.option("--gof", is_flag=True, help="Test the fit of the best model by parametric bootstrap.")
    help = "Draws for --gof, which it implies.  [default: 59 to 499, until the answer is plain]"
    resamples = click.option("--resamples", type=click.IntRange(1, 10**6), metavar="N", help=help)
    return gof(resamples(jobs_option(function)))


def require_bootstrap(options: dict[str, Any], *names: str) -> None:
    """Refuse options that would do nothing."""
    for name in names:
        is_given = click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE
        if is_given and not (options["gof"] or options["resamples"]):
            raise click.UsageError(f"--{name} is used only with --gof.")


class _Pool(ProcessPoolExecutor):
    """Ctrl-C waits until the tasks are queued. Otherwise it can leave the queue locked, and the pool hung."""

    def map(self, fn: Callable[..., T], *iterables: Iterable[Any], **options: Any) -> Iterator[T]:
        pressed = []
        usual = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
        try:
            results = super().map(fn, *iterables, **options)
        finally:
            signal.signal(signal.SIGINT, usual)
        if pressed:
            signal.raise_signal(signal.SIGINT)
        return results


class _OnceItIsLong(_Pool):
    """It works in this process at first, so that a short run does not pay for starting others."""

    _seconds_left = _PATIENCE

    def map(self, fn: Callable[..., T], *iterables: Iterable[Any], **options: Any) -> Iterator[T]:
        tasks = deque(zip(*iterables, strict=False))
        while tasks and self._seconds_left > 0:
            start, result = time.perf_counter(), fn(*tasks.popleft())
            self._seconds_left -= time.perf_counter() - start
            yield result
        yield from super().map(fn, *zip(*tasks, strict=True), **options) if tasks else ()


@contextmanager
def workers(jobs: int | None) -> Iterator[Executor | None]:
    """Workers leave Ctrl-C to the main process, which then stops them."""
    count = jobs or (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1)
    if count == 1:
        yield None
        return
    count = min(count, _MOST_ON_WINDOWS if sys.platform == "win32" else count, jobs or _MOST_BY_DEFAULT)
    pool = _Pool if jobs else _OnceItIsLong
    executor = pool(count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)
