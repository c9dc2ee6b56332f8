"""Pool and test the multistate tables, many at once: for independence or, if they have bases, as mixtures."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ucarepy.contingency.independence import independence
from ucarepy.contingency.mixture import MixtureTest, mixture_tests
from ucarepy.contingency.pooling import Pooled, pool_smallest
from ucarepy.diagnostics.multistate.tables import Outcome, StateTable
from ucarepy.diagnostics.rows import chi2_row
from ucarepy.wording import listing

TOO_SPARSE = "too few animals to fill two rows and two columns"
NOT_CONVERGED = "the mixture fit did not converge, so the statistic may be too large"
RARE_STATE = "a rare state is in the way"
Direction = Callable[[StateTable, float, MixtureTest | None], dict[str, Any]]
"""More fields of a row, from its table, its X² and any mixture fit."""


def judge(tables: Sequence[StateTable], direction: Direction) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    by_shape: dict[tuple[int, ...], dict[int, Pooled]] = defaultdict(dict)
    mixtures: dict[int, Pooled] = {}
    for i, table in enumerate(tables):
        pooled = _pooled_mixture(table) if table.bases else _pooled(table)
        if isinstance(pooled, str):
            outcomes[i] = Outcome(
                table, chi2_row(table.test, 0.0, 0, pooled, n=int(table.observed.sum()), **table.place)
            )
        else:
            (mixtures if table.bases else by_shape[pooled.table.shape])[i] = pooled

    def record(
        i: int, pooled: Pooled, statistic: float, df: int, fit: MixtureTest | None, **fields: Any
    ) -> None:
        table = tables[i]
        fields |= table.place | direction(table, statistic, fit)
        outcomes[i] = Outcome(table, chi2_row(table.test, statistic, df, TOO_SPARSE, **fields), pooled, fit)

    for alike in by_shape.values():
        for (i, pooled), (statistic, df, g2, n, fisher) in zip(
            alike.items(), _independence(alike), strict=True
        ):
            record(i, pooled, statistic, df, None, g2=g2, n=n, method="fisher" if fisher else "chi2")
    fits = mixture_tests([pooled.table for pooled in mixtures.values()], [tables[i].bases for i in mixtures])
    for (i, pooled), fit in zip(mixtures.items(), fits, strict=True):
        note = None if fit.converged else NOT_CONVERGED
        record(i, pooled, fit.statistic, fit.df, fit, g2=fit.g2, n=int(pooled.table.sum()), note=note)
    return [outcomes[i] for i in range(len(tables))]


def _independence(alike: dict[int, Pooled]) -> Iterator[tuple[Any, ...]]:
    result = independence(np.array([pooled.table for pooled in alike.values()]))
    columns = result.statistic, result.df, result.g2, result.total, result.fisher
    return zip(*(column.tolist() for column in columns), strict=True)


def _pooled(table: StateTable) -> Pooled | str:
    """Or why it cannot be tested."""
    rows, columns = table.observed.nonzero()
    if not len(rows) or rows[0] == rows[-1] or len(set(columns.tolist())) < 2:
        return TOO_SPARSE
    return pool_smallest(table.observed)


def _pooled_mixture(table: StateTable) -> Pooled | str:
    observed, a = table.observed, table.bases
    empty = [name for name, row in zip(table.rows[-a:], observed[-a:], strict=True) if not row.any()]
    if not observed[:a].any():
        return "no animal was missed and seen again"
    if len(empty) == a:
        return "no animal was released and seen again"
    if empty:
        return f"{RARE_STATE}: no animal {listing(empty, last='or')} was seen again"
    pooled = pool_smallest(observed, a)
    filled = np.flatnonzero(pooled.table.any(axis=1))
    pooled = Pooled(pooled.table[filled], [pooled.rows[i] for i in filled], pooled.columns)
    return pooled if np.count_nonzero(pooled.table.any(axis=0)) > a else "too few kinds of next encounter"
