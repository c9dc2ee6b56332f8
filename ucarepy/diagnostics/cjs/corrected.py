"""The corrected tests: what is left of 3.SR, 2.CT and the total once their directional parts are removed.

    corrected X² = X² - z², on df - 1

Null hypothesis: the only departure from φ(t)p(t) is heterogeneity in capture, which pushes 3.SR and 2.CT in a
known direction. The corrected total removes both z² and 2 df.

Source: Péron et al. (2010).
"""

from collections.abc import Sequence

from ucarepy.diagnostics.rows import Row, chi2_row, group_sums

_PARTS = {
    "3.SR.corrected": ("3.SR",),
    "2.CT.corrected": ("2.CT",),
    "total.corrected": ("3.SR", "3.SM", "2.CT", "2.CL"),
}


def corrected_tests(rows: Sequence[Row]) -> list[Row]:
    """For each group and for all, from the rows of the components."""
    sums = group_sums(rows)
    return [
        without_direction(name, [parts[test] for test in tests], group)
        for name, tests in _PARTS.items()
        for group, parts in sums.items()
    ]


def without_direction(name: str, parts: Sequence[Row], group: str | None = None) -> Row:
    """A sum of components, less z² and one df for each that has a direction."""
    zs = [row.z for row in parts if row.z is not None]
    statistic = sum(row.statistic or 0 for row in parts) - sum(z * z for z in zs)
    df = sum(row.df or 0 for row in parts) - len(zs)
    return chi2_row(name, max(statistic, 0.0), df, "too few tables can be tested", group=group)
