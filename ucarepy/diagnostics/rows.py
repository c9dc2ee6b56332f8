"""The tidy row in which every test reports, and the sums of such rows."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from ucarepy.contingency.tails import chi2_tail, normal_tail, two_sided


@dataclass(frozen=True, slots=True)
class Row:
    """One test. A `group`, `occasion` or `state` of None means summed over it; occasions count from 1.

    A test that cannot be made has method "none", no p-value and a note that says why.
    """

    test: str
    group: str | None = None
    occasion: int | None = None
    state: str | None = None
    statistic: float | None = None
    df: int | None = None
    z: float | None = None
    estimate: float | None = None
    n: int | None = None
    p_value: float | None = None
    method: str = "none"
    g2: float | None = None
    p_permutation: float | None = None
    p_exact: float | None = None
    note: str | None = None
    p_one_sided: float | None = None
    """Of z: for transience (3.SR, 3G.SR), trap-happiness (2.CT) or memory (WBWA)."""
    p_two_sided: float | None = None
    log_odds_ratio: float | None = None
    """In a sum, the mean over the tables."""
    se: float | None = None
    """Of the log odds ratio."""
    z_log_odds_ratio: float | None = None

    @property
    def is_overall(self) -> bool:
        return self.group is None and self.occasion is None and self.state is None


Sums = Mapping[str | None, Mapping[str, Row]]
"""For each group and for None, each test's row."""


def chi2_row(
    test: str, statistic: float, df: int, why_not: str, z: float | None = None, **fields: Any
) -> Row:
    """The row of a χ² test, or with no degrees of freedom the row that says `why_not`."""
    if df <= 0:
        place: dict[str, Any] = {key: fields.get(key) for key in ("group", "occasion", "state", "n")}
        return Row(test, statistic=0.0, df=0, note=why_not, **place)
    if z is not None:
        fields.update(z=z, p_one_sided=normal_tail(-z if test == "2.CT" else z), p_two_sided=two_sided(z))
    if fields.get("se"):
        fields["z_log_odds_ratio"] = fields["log_odds_ratio"] / fields["se"]
    fields.setdefault("method", "chi2")
    return Row(test, statistic=statistic, df=df, p_value=chi2_tail(statistic, df), **fields)


def summed(test: str, rows: Sequence[Row], why_not: str, **place: Any) -> Row:
    """Add up independent tests. Their z combine as Σz/√k over the k that can be made."""
    made = [row for row in rows if row.df]
    fields = dict(place)
    if all(row.test == test for row in rows):
        fields["n"] = sum(row.n or 0 for row in rows)
        if zs := [row.z for row in made if row.z is not None]:
            fields["z"] = sum(zs) / len(zs) ** 0.5
        if variance := sum((row.se or 0) ** 2 for row in made):
            fields["log_odds_ratio"] = sum(row.log_odds_ratio or 0 for row in made) / len(made)
            fields["se"] = variance**0.5 / len(made)
        if estimates := [row.estimate for row in made if row.estimate is not None]:
            fields["estimate"] = sum(estimates)
    if made and all(row.g2 is not None for row in made):
        fields["g2"] = sum(row.g2 or 0 for row in made)
    statistic, df = sum(row.statistic or 0 for row in made), sum(row.df or 0 for row in made)
    return chi2_row(test, statistic, df, why_not, **fields)


def with_sums(test: str, rows: Sequence[Row], groups: Sequence[str], why_not: str) -> list[Row]:
    """The rows of single tables, then their sums over every combination of group, occasion and state."""
    sums: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for row in rows:
        place = (row.group, row.occasion, row.state)
        for key in product(*((None,) if part is None else (part, None) for part in place)):
            if key != place:
                sums[key].append(row)
    for group in [*groups, None]:
        sums[group, None, None] = sums.pop((group, None, None), [])
    ordered = sorted(sums.items(), key=lambda item: item[0].count(None))
    return [
        *rows,
        *(summed(test, parts, why_not, group=g, occasion=t, state=s) for (g, t, s), parts in ordered),
    ]


def group_sums(rows: Iterable[Row]) -> dict[str | None, dict[str, Row]]:
    """For each group, and for None, the row of each test that is summed over occasions and states."""
    found: dict[str | None, dict[str, Row]] = defaultdict(dict)
    for row in rows:
        if row.occasion is None and row.state is None:
            found[row.group][row.test] = row
    return found


def totals(rows: Sequence[Row]) -> list[Row]:
    """The sum of all the components, for each group and for all."""
    why_not = "no component can be tested"
    return [
        summed("total", list(parts.values()), why_not, group=group)
        for group, parts in group_sums(rows).items()
    ]


def too_few(occasions: int, needed: int, otherwise: str) -> str:
    """Why a test cannot be made."""
    return f"needs at least {needed} occasions" if occasions < needed else otherwise
