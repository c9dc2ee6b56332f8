"""How many established animals leave for good, and how far that puts apparent survival below the true one."""

import numpy as np
from scipy.special import expit, logit

from ucarepy.analyses.quick import QuickFit
from ucarepy.analyses.screening.answer import Effect
from ucarepy.analyses.sizes import Sample
from ucarepy.arrays import Floats
from ucarepy.contingency.tails import Z95, chi2_tail, normal_tail
from ucarepy.models.core.objective import jacobian

_WELL_KNOWN = 4.0
"""With so large a root of the likelihood ratio, the interval needs no profile."""
_NONE = 1e-7


def emigration_in(fit: QuickFit, survival: float, c_hat: float) -> tuple[Effect, float]:
    """1 - F per unit of time, and the one-sided p that it is 0."""
    records = fit.likelihood.records
    by_animal = Sample(fit.model, records, np.zeros(0), 1).at_age("fidelity", 1, 1)

    def leaving(at: Floats) -> Floats:
        return np.array([np.average(expit(-by_animal(at)), weights=records.counts)])

    size, slopes = float(leaving(fit.point)[0]), jacobian(leaving, fit.point)[0]
    error = float(slopes @ fit.covariance @ slopes * c_hat) ** 0.5
    lower, upper, p = size - Z95 * error, size + Z95 * error, normal_tail(size / error)
    if np.count_nonzero(np.abs(slopes) > 1e-6 * np.abs(slopes).max()) == 1:
        held, point = int(np.abs(slopes).argmax()), fit.point.copy()

        def root_of_rise(value: float) -> float:
            point[held] = -logit(value)
            # Without the ridge, which would count against the far end of the logit scale.
            rise = 2 * (fit.likelihood(fit.descend(point, held)[0])[0] - fit.likelihood(fit.point)[0])
            return float(np.sqrt(max(rise, 0) / c_hat))

        at_none = root_of_rise(_NONE)
        p = chi2_tail(at_none**2, 1) / 2
        if at_none < _WELL_KNOWN:
            lower, upper = size * (1 - Z95 / max(at_none, Z95)), upper + size
            for _ in range(4):  # That root is nearly a straight line.
                upper = min(size + (upper - size) * Z95 / max(root_of_rise(min(upper, 0.99)), Z95 / 5), 1.0)
    limits = max(lower, 0.0), min(upper, 1.0)
    shifts = (None, None) if np.isnan(survival) else (survival * size, survival * limits[1])
    return Effect("emigration", None, size, *limits, *shifts), p
