"""Run a reader of binary files in a process of its own.

A small workbook or R file can claim billions of cells, and the libraries that read them allocate first and
ask later; one of them aborts the process if that fails. Here it costs only a refusal.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from ucarepy.errors import InputError

T = TypeVar("T")
MAX_EXPANDED = 200 * 10**6
MAX_SHEET_CELLS = 2 * 10**7
_MEMORY = 3 * 10**9
_UNREADABLE = f"is damaged, has a password, or spans more than {MAX_SHEET_CELLS:,} cells"


def in_own_process(
    read: Callable[..., T], arguments: tuple[Any, ...], kind: str, failure: str = _UNREADABLE
) -> T:
    """`read` must be a function of a module. If it crashes, the refusal is "this `kind` `failure`"."""
    search_path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((read, arguments)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
    )
    if done.returncode:
        raise InputError(f"this {kind} {failure}", "Save the table alone, or as CSV.")
    result: T | InputError | ImportError = pickle.loads(done.stdout)
    if isinstance(result, InputError | ImportError):
        raise result
    return result


def check_expanded(size: int, kind: str) -> None:
    if size > MAX_EXPANDED:
        raise InputError(
            f"the {kind} expands to {size / 1e6:,.0f} MB, and the limit is {MAX_EXPANDED / 1e6:g} MB",
            "Save the table as CSV.",
        )


def check_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise InputError(f"the table spans more than {MAX_SHEET_CELLS:,} cells", "Save it as CSV.")


def _serve() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError):  # There is a lower limit already.
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, resource.getrlimit(resource.RLIMIT_DATA)[1]))
    warnings.simplefilter("ignore")
    read, arguments = pickle.load(sys.stdin.buffer)
    try:
        result = read(*arguments)
    except (InputError, ImportError) as error:
        result = error
    sys.stdout.buffer.write(pickle.dumps(result))


if __name__ == "__main__":
    _serve()
