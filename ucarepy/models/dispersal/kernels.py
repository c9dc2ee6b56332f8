"""Dispersal kernels: distributions of the distance moved, in a direction taken at random."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ucarepy.arrays import Floats
from ucarepy.errors import InputError, check_choice

PARAMETERS = {
    "gaussian": ("sigma",),  # Per axis, so that the distance is Rayleigh.
    "exponential": ("mean",),
    "lognormal": ("meanlog", "sdlog"),
    "cauchy": ("median",),  # Half-Cauchy.
}
SDLOG_RANGE = (0.15, 5.0)


@dataclass(frozen=True)
class Kernel:
    family: str
    scale: float
    sdlog: float = 1.0

    @property
    def parameters(self) -> dict[str, float]:
        values = (float(np.log(self.scale)), self.sdlog) if self.family == "lognormal" else (self.scale,)
        return dict(zip(PARAMETERS[self.family], values, strict=True))

    def within(self, distance: Floats) -> Floats:
        """The probability of moving no further than this."""
        x = distance / self.scale
        if self.family == "lognormal":
            return np.asarray(ndtr(np.log(x) / self.sdlog))
        if self.family == "cauchy":
            return np.asarray(2 / np.pi * np.arctan(x))
        return np.asarray(-np.expm1(-(x**2 / 2 if self.family == "gaussian" else x)))

    def log_density(self, distance: Floats) -> Floats:
        x = distance / self.scale
        if self.family == "lognormal":
            shape = -((np.log(x) / self.sdlog) ** 2) / 2 - np.log(x * self.sdlog * np.sqrt(2 * np.pi))
        elif self.family == "cauchy":
            shape = np.log(2 / np.pi) - np.log1p(x**2)
        else:
            shape = np.log(x) - x**2 / 2 if self.family == "gaussian" else -x
        return np.asarray(shape - np.log(self.scale))

    def quantile(self, share: float) -> float:
        standard = {
            "gaussian": np.sqrt(-2 * np.log1p(-share)),
            "exponential": -np.log1p(-share),
            "lognormal": np.exp(self.sdlog * ndtri(share)),
            "cauchy": np.tan(np.pi * share / 2),
        }
        return float(self.scale * standard[self.family])


def parse_kernel(text: str) -> Kernel | tuple[str, ...]:
    """A given kernel such as "gaussian:350", or the families to choose from: one, or all for "auto"."""
    family, colon, rest = text.partition(":")
    check_choice("kernel", family, ("auto", *PARAMETERS))
    if not colon:
        return tuple(PARAMETERS) if family == "auto" else (family,)
    try:
        values = [float(value) for value in rest.split(",")]
    except ValueError:
        values = []
    if family != "auto" and len(values) == len(PARAMETERS[family]):
        if family != "lognormal" and 1e-9 < values[0] < 1e12:
            return Kernel(family, values[0])
        if family == "lognormal" and abs(values[0]) < 25 and SDLOG_RANGE[0] <= values[1] <= SDLOG_RANGE[1]:
            return Kernel(family, float(np.exp(values[0])), values[1])
    raise InputError(
        f"the kernel {text!r} cannot be used",
        "Write gaussian:SIGMA, exponential:MEAN, cauchy:MEDIAN or lognormal:MEANLOG,SDLOG "
        f"with SDLOG from {SDLOG_RANGE[0]} to {SDLOG_RANGE[1]:g}.",
    )
