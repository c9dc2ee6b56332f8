"""A model request as a command line."""

from collections.abc import Sequence

from ucarepy.data.histories import Histories
from ucarepy.models.core.request import Request
from ucarepy.wording import shell_line

_OPTIONS = (
    "phi",
    "p",
    "r",
    "f",
    "fidelity",
    "psi",
    "pent",
    "heterogeneity",
    "sigma",
    "trap",
    "transients",
    "tau",
    "memory",
    "absences",
    "leave",
    "stay_away",
)
_LISTS = ("marking_only", "no_move", "terminal", "initial_ages")


def model_command(command: str, histories: Histories, request: Request, more: Sequence[str] = ()) -> str:
    """Data that came from no file are called FILE."""
    words = ["ucarepy", command, *(histories.origin.arguments or ["FILE"])]
    for option in _OPTIONS:
        if value := request.option(option):
            flag = f"--{option.replace('_', '-')}"
            words += [flag] if value is True else [flag, value]
    for option in _LISTS:
        if values := getattr(request, option):
            text = ",".join(each if isinstance(each, str) else f"{each:.15g}" for each in values)
            words += [f"--{option.replace('_', '-')}", text]
    words += [word for each in request.fix for word in ("--fix", each.text)]
    words += ["--terminal", "none"] * (request.terminal == ())
    for covariate in list(request.covariates.values())[:1]:
        words += ["--covariates", covariate.file or "FILE"]
    return shell_line([*words, *(["--c-hat", f"{request.c_hat:.2f}"] if request.c_hat > 1 else []), *more])
