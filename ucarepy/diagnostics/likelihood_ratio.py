"""Likelihood-ratio tests of a parameter on its bound: a random effect's σ, or a share of transients."""

from ucarepy.contingency.tails import boundary_tail
from ucarepy.diagnostics.rows import Row
from ucarepy.models.core.estimates import ModelFit


def boundary_test(parameter: str, simple: ModelFit, full: ModelFit, c_hat: float = 1.0) -> Row:
    """Against half χ² on 0 df and half on 1 df (Self and Liang 1987)."""
    test, note = f"lrt.{parameter}", f"{full.model} against {simple.model}"
    if full.npar <= simple.npar:
        return Row(test, note=f"{note}: {parameter} cannot be identified")
    if not (simple.converged and full.converged):
        return Row(test, note=f"{note}: a fit did not converge")
    ratio = max(0.0, simple.m2logl - full.m2logl) / c_hat
    estimate = next(row.estimate for row in full.estimates if row.parameter == parameter)
    return Row(
        test, statistic=ratio, df=1, estimate=estimate, p_value=boundary_tail(ratio), method="lrt", note=note
    )
