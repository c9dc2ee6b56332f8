"""What is left of the total once the components that a richer model explains are taken out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from ucarepy.diagnostics.rows import Row, summed

EXPLAINED_BY = {
    "3.SR": "transients",
    "2.CT": "trap response",
    "3G.SR": "transients",
    "WBWA": "memory",
    "M.ITEC": "trap response",
}


@dataclass(frozen=True)
class Remainder:
    """The test of a model that allows for whatever the components in `without` detect."""

    without: tuple[str, ...]
    statistic: float
    df: int
    p_value: float | None
    c_hat: float | None
    p_exact: float | None = None
    c_hat_calibrated: float | None = None


def remainder(row: Row, without: tuple[str, ...] = ()) -> Remainder:
    statistic, df = row.statistic or 0.0, row.df or 0
    return Remainder(without, statistic, df, row.p_value, statistic / df if df else None)


def remainders(overall: Mapping[str, Row], components: Sequence[str]) -> list[Remainder]:
    """The total, then the total without each combination of the components that have a known cause."""
    explained = [test for test in components if test in EXPLAINED_BY]
    return [
        remainder(summed("total", [overall[test] for test in components if test not in without], ""), without)
        for size in range(len(explained) + 1)
        for without in combinations(explained, size)
    ]
