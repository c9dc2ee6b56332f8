"""3G.SR, 3G.SM, WBWA, M.ITEC and M.LTEC: the components of the fit of the JMV model (Pradel et al. 2003)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ucarepy.arrays import Floats, Ints
from ucarepy.contingency.independence import independence, kappa_z, log_odds_ratio, signed_root
from ucarepy.contingency.mixture import mixture_test
from ucarepy.contingency.pooling import Pooled, pool_smallest
from ucarepy.data.counts import state_releases
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.data.transforms import drop_unused_states
from ucarepy.diagnostics.rows import Row, chi2_row, summed, too_few, totals, with_sums

COMPONENTS = ("3G.SR", "3G.SM", "WBWA", "M.ITEC", "M.LTEC")
_FEWEST_OCCASIONS = {"M.ITEC": 4, "M.LTEC": 5}
_TOO_SPARSE = "too few animals to fill two rows and two columns"
NOT_CONVERGED = "the mixture fit did not converge, so the statistic may be too large"


@dataclass(frozen=True)
class StateTable:
    """One table of one component. The last `bases` rows are those of which the others should be mixtures."""

    test: str
    group: str
    occasion: int
    state: str | None
    observed: Ints
    rows: Sequence[str]
    columns: Sequence[str]
    bases: int = 0

    @property
    def place(self) -> dict[str, Any]:
        return {"group": self.group, "occasion": self.occasion, "state": self.state}


@dataclass(frozen=True)
class Outcome:
    row: Row
    pooled: Pooled | None = None
    expected: Floats | None = None
    """For a mixture test, the fitted counts of the pooled table."""


def multistate_tests(records: Records, labels: Labels) -> list[Row]:
    """Every component by group, occasion and state, with their sums and totals."""
    pieces: dict[tuple[str, str, int, str | None], list[Row]] = defaultdict(list)
    for table in state_tables(records, labels):
        pieces[table.test, table.group, table.occasion, table.state].append(judge(table).row)
    by_test: dict[str, list[Row]] = {test: [] for test in COMPONENTS}
    for (test, group, occasion, state), parts in pieces.items():
        place = {"group": group, "occasion": occasion, "state": state}
        # The tables of 3G.SM share animals, so their sizes do not add.
        by_test[test].append(
            replace(summed(test, parts, _TOO_SPARSE, **place), n=None) if test == "3G.SM" else parts[0]
        )
    order = {group: g for g, group in enumerate(labels.groups)}
    rows = []
    for test, parts in by_test.items():
        parts.sort(key=lambda row: (order[row.group or ""], row.occasion))
        why_not = too_few(
            records.n_occasions, _FEWEST_OCCASIONS.get(test, 3), "too few animals to fill any table"
        )
        rows += with_sums(test, parts, labels.groups, why_not)
    return rows + totals(rows)


def state_tables(records: Records, labels: Labels) -> Iterator[StateTable]:
    """Each group is tested on the states in which it was seen."""
    for name, group in zip(labels.groups, records.batches(), strict=True):
        if len(group):
            recoded, states = drop_unused_states(group, labels.states)
            yield from _group_tables(recoded, name, states, labels.occasions)


def _group_tables(
    records: Records, group: str, states: Sequence[str], occasions: Sequence[str]
) -> Iterator[StateTable]:
    a, size = len(states), len(occasions)
    encounters = [f"{occasion} in {state}" for occasion in occasions for state in states]
    came_from = [f"was in {state}" for state in states]
    earlier = sum(releases.sum(axis=1) for _, releases in state_releases(records, a))
    for t, releases in state_releases(records, a):
        earlier = earlier - releases.sum(axis=1)
        if not 0 < t < size - 1:
            continue
        ahead = encounters[(t + 1) * a :]
        for state, released in zip(states, releases, strict=True):
            again = released[:, (t + 1) * a : -1]
            fate = np.column_stack([again.sum(axis=1), released[:, -1]])
            moves = again[1:].reshape(a, -1, a)
            fates = ["seen again", "never"]
            for test, *table in [
                ("3G.SR", np.stack([fate[1:].sum(axis=0), fate[0]]), ["marked before", "new"], fates),
                ("WBWA", moves.sum(axis=1), came_from, [f"next in {state}" for state in states]),
                ("3G.SM", np.stack([again[0], again[1:].sum(axis=0)]), ["new", "marked before"], ahead),
                ("3G.SM", fate[1:], came_from, fates),
                *(("3G.SM", moves[:, :, s], came_from, ahead[s::a]) for s in range(a)),
            ]:
                yield StateTable(test, group, t + 1, state, *table)  # type: ignore[arg-type]

        both = np.vstack([earlier, releases.sum(axis=1)])[:, (t + 1) * a : -1].reshape(2 * a, -1, a)
        rows = [f"missed, was in {state}" for state in states] + [f"caught in {state}" for state in states]
        if t < size - 2:
            observed = np.hstack([both[:, 0], both[:, 1:].sum(axis=1)])
            columns = ahead[:a] + [f"later in {state}" for state in states]
            yield StateTable("M.ITEC", group, t + 1, None, observed, rows, columns, a)
        if t < size - 3:
            yield StateTable("M.LTEC", group, t + 1, None, both[:, 1:].reshape(2 * a, -1), rows, ahead[a:], a)


def judge(table: StateTable) -> Outcome:
    """Pool a table and test it."""
    return _judge_mixture(table) if table.bases else _judge_independence(table)


def _untestable(table: StateTable, why_not: str) -> Outcome:
    return Outcome(chi2_row(table.test, 0.0, 0, why_not, n=int(table.observed.sum()), **table.place))


def _judge_independence(table: StateTable) -> Outcome:
    observed = table.observed
    if min(np.count_nonzero(observed.any(axis=0)), np.count_nonzero(observed.any(axis=1))) < 2:
        return _untestable(table, _TOO_SPARSE)
    pooled = pool_smallest(observed)
    result = independence(pooled.table[None])
    fields: dict[str, Any] = table.place | {"g2": float(result.g2[0]), "n": int(result.total[0])}
    fields["method"] = "fisher" if result.fisher[0] else "chi2"
    if table.test == "WBWA":
        fields["z"] = kappa_z(observed)
    if table.test == "3G.SR":
        ratio, variance = log_odds_ratio(observed[None])
        fields["z"] = float(signed_root(observed[None], result.statistic)[0])
        fields |= {"log_odds_ratio": float(ratio[0]), "se": float(variance[0]) ** 0.5}
    return Outcome(
        chi2_row(table.test, float(result.statistic[0]), int(result.df[0]), _TOO_SPARSE, **fields), pooled
    )


def _judge_mixture(table: StateTable) -> Outcome:
    observed, a = table.observed, table.bases
    if not observed[a:].any(axis=1).all():
        return _untestable(table, "in some state, no animal was released and seen again")
    if not observed[:a].any():
        return _untestable(table, "no animal was missed and seen again")
    pooled = pool_smallest(observed, a)
    filled = np.flatnonzero(pooled.table.any(axis=1))
    pooled = Pooled(pooled.table[filled], [pooled.rows[i] for i in filled], pooled.columns)
    if np.count_nonzero(pooled.table.any(axis=0)) <= a:
        return _untestable(table, "too few kinds of next encounter")
    result = mixture_test(pooled.table, a)
    fields: dict[str, Any] = table.place | {
        "g2": result.g2,
        "n": int(observed.sum()),
        "note": None if result.converged else NOT_CONVERGED,
    }
    if table.test == "M.ITEC":
        # Missed animals seen on the next occasion, less those expected: negative for trap-happiness.
        prompt = observed[a:, :a].sum(axis=1) / observed[a:].sum(axis=1)
        fields["estimate"] = float(
            observed[:a, :a].sum() - pooled.table[:-a].sum(axis=1) @ result.weights @ prompt
        )
    return Outcome(
        chi2_row(table.test, result.statistic, result.df, _TOO_SPARSE, **fields), pooled, result.expected
    )
