"""Fit a dispersal kernel to the first movements that the plots allowed to be seen."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ucarepy.arrays import Floats
from ucarepy.models.dispersal.kernels import PARAMETERS, SDLOG_RANGE, Kernel
from ucarepy.models.dispersal.residence import Coverage


@dataclass(frozen=True)
class KernelFit:
    kernel: Kernel
    m2logl: float
    at_bound: bool

    @property
    def aic(self) -> float:
        return self.m2logl + 2 * len(self.kernel.parameters)


@dataclass(frozen=True)
class Movements:
    """Distances moved, and the plots as seen from where each move began."""

    distances: Floats
    observable: Coverage

    def fit(self, family: str, weights: Floats, start: Kernel | None = None) -> KernelFit:
        """A move is seen only if it ends in a plot, so its density is divided by the chance of that.

        A distance of zero, as at one trap, is taken as under half the shortest distance seen.
        """
        moved = self.distances > 0
        distances, resolution = (
            self.distances[moved],
            self.distances[self.distances > 0].min(keepdims=True) / 2,
        )
        stayed = weights[~moved].sum()

        def kernel_at(point: Floats) -> Kernel:
            return Kernel(family, *np.exp(point).tolist())

        def objective(point: Floats) -> float:
            kernel = kernel_at(point)
            value = weights[moved] @ kernel.log_density(distances) - weights @ np.log(
                self.observable.mass(kernel)
            )
            return -float(value + stayed * np.log(kernel.within(resolution)[0] + 1e-300)) / len(weights)

        size = len(PARAMETERS[family])
        start = start or Kernel(family, float(np.median(distances)))
        bounds = np.log([[resolution[0] / 10, 20 * self.observable.distances[-1]], SDLOG_RANGE])[:size]
        result = minimize(
            objective,
            np.log([start.scale, start.sdlog])[:size],
            method="L-BFGS-B",
            bounds=bounds.tolist(),
            tol=1e-11,
        )
        at_bound = bool((np.abs(bounds - result.x[:, None]) < 1e-3).any())
        return KernelFit(kernel_at(result.x), 2 * float(result.fun) * len(weights), at_bound)

    def expected_within(self, kernel: Kernel, distance: float) -> float:
        """The share of the observed moves that this kernel expects to be no longer than this."""
        return float(np.mean(self.observable.mass(kernel, distance) / self.observable.mass(kernel)))
