"""Goodness of fit for capture-recapture studies.

    import ucarepy

    result = ucarepy.gof(ucarepy.read("histories.inp"))
    print(result.verdict.summary)

The public interface is `__all__` and what those objects offer. Each name is imported on first use, so that
a command pays only for the libraries it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ucarepy.version import VERSION as __version__

if TYPE_CHECKING:
    from ucarepy.api.abundance import AbundanceResult, abundance
    from ucarepy.api.closed import ClosedResult, closed
    from ucarepy.api.emigration import EmigrationResult, emigration
    from ucarepy.api.files import read, write
    from ucarepy.api.fit import FitResult, fit
    from ucarepy.api.gof import GofResult, gof
    from ucarepy.api.inspection import inspect
    from ucarepy.api.result import Result
    from ucarepy.api.simulation import PowerResult, power, simulate
    from ucarepy.data.histories import Histories
    from ucarepy.errors import InputError
    from ucarepy.simulation.design import Design
    from ucarepy.simulation.scenarios import scenario

__all__ = [
    "AbundanceResult",
    "ClosedResult",
    "Design",
    "EmigrationResult",
    "FitResult",
    "GofResult",
    "Histories",
    "InputError",
    "PowerResult",
    "Result",
    "__version__",
    "abundance",
    "closed",
    "emigration",
    "fit",
    "gof",
    "inspect",
    "power",
    "read",
    "scenario",
    "simulate",
    "write",
]

_HOMES = {
    "api.abundance": ("AbundanceResult", "abundance"),
    "api.closed": ("ClosedResult", "closed"),
    "api.emigration": ("EmigrationResult", "emigration"),
    "api.files": ("read", "write"),
    "api.fit": ("FitResult", "fit"),
    "api.gof": ("GofResult", "gof"),
    "api.inspection": ("inspect",),
    "api.result": ("Result",),
    "api.simulation": ("PowerResult", "power", "simulate"),
    "data.histories": ("Histories",),
    "errors": ("InputError",),
    "simulation.design": ("Design",),
    "simulation.scenarios": ("scenario",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"ucarepy.{home}"), name)
    raise AttributeError(f"module 'ucarepy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
