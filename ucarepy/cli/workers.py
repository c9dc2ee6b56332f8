"""The options of long random work, and the processes that share it."""

import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import click
from click.core import ParameterSource

from ucarepy.cli.options import F

_MOST_ON_WINDOWS = 61  # Python refuses a larger pool there.


def jobs_option(function: F) -> F:
    help = "Processes to use. The result is the same for any number."
    return click.option("--jobs", type=click.IntRange(1, 256), metavar="N", default=1, help=help)(function)


def bootstrap_options(function: F) -> F:
    gof = click.option("--gof", is_flag=True, help="Test the fit of the best model by parametric bootstrap.")
    help = "Draws for --gof, which it implies.  [default: 499]"
    resamples = click.option("--resamples", type=click.IntRange(1, 10**6), metavar="N", help=help)
    return gof(resamples(jobs_option(function)))


def require_bootstrap(options: dict[str, Any], *names: str) -> None:
    """Refuse options that would do nothing."""
    for name in names:
        is_given = click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE
        if is_given and not (options["gof"] or options["resamples"]):
            raise click.UsageError(f"--{name} is used only with --gof.")


@contextmanager
def workers(jobs: int) -> Iterator[Executor | None]:
    """Workers leave Ctrl-C to the main process, which then stops them."""
    if jobs == 1:
        yield None
        return
    jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    executor = ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)
