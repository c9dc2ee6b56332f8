"""Likelihood-ratio tests, above all of parameters on their bound: a random effect's σ, or transients' τ.

Null hypothesis: they are 0. For one parameter the ratio is then half χ² on 0 df and half on 1 df. For k that
belong to different animals, the df are binomial(k, 1/2). For any other formula, half χ² on k - 1 and half on
k df is a bound that errs on the safe side.

Source: Self and Liang (1987).
"""

from math import comb

from ucarepy.contingency.tails import boundary_tail, chi2_tail
from ucarepy.diagnostics.rows import Row
from ucarepy.models.core.estimates import Maximum, ModelFit


def boundary_test(
    parameter: str, simple: Maximum, full: ModelFit, c_hat: float = 1.0, are_separate: bool = True
) -> Row:
    test, note, k = f"lrt.{parameter}", f"{full.model} against {simple.model}", full.npar - simple.npar
    if k <= 0:
        return Row(test, note=f"{note}: {parameter} cannot be identified")
    if not (simple.converged and full.converged):
        return Row(test, note=f"{note}: a fit did not converge")
    ratio = max(0.0, simple.m2logl - Maximum.of(full).m2logl) / c_hat
    estimates = [row.estimate for row in full.estimates if row.parameter == parameter]
    if len(estimates) == 1 and not full.curves:
        k = 1  # Any more are other parameters that this one has made identifiable.
    shares = {df: comb(k, df) / 2**k for df in range(1, k + 1)} if are_separate else {k - 1: 0.5, k: 0.5}
    p = boundary_tail(ratio) if k == 1 else sum(share * chi2_tail(ratio, df) for df, share in shares.items())
    estimate = estimates[0] if len(estimates) == 1 else None
    return Row(test, statistic=ratio, df=k, estimate=estimate, p_value=p, method="lrt", note=note)


def nested_test(test: str, simple: Maximum, full: ModelFit, c_hat: float, note: str) -> Row:
    """The ordinary test, on as many df as the full model has more parameters."""
    df = full.npar - simple.npar
    if df <= 0 or not (simple.converged and full.converged):
        return Row(
            test, note="the data cannot tell the models apart" if df <= 0 else "a fit did not converge"
        )
    ratio = max(0.0, simple.m2logl - Maximum.of(full).m2logl) / c_hat
    return Row(test, statistic=ratio, df=df, p_value=chi2_tail(ratio, df), method="lrt", note=note)
