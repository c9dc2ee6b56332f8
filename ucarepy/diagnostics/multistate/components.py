"""Run the five components of the fit of the JMV model, group by group."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ucarepy.data.counts import state_releases
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.data.transforms import recode, used_states
from ucarepy.diagnostics.multistate import m_itec, m_ltec, test3g_sm, test3g_sr, wbwa
from ucarepy.diagnostics.multistate.tables import TOO_SPARSE, Occasion, Outcome, StateTable
from ucarepy.diagnostics.rows import Row, summed, too_few, totals, with_sums

_TESTS = {"3G.SR": test3g_sr, "3G.SM": test3g_sm, "WBWA": wbwa, "M.ITEC": m_itec, "M.LTEC": m_ltec}
COMPONENTS = tuple(_TESTS)
_FEWEST_OCCASIONS = {"M.ITEC": 4, "M.LTEC": 5}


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
            replace(summed(test, parts, TOO_SPARSE, **place), n=None) if test == "3G.SM" else parts[0]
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
            targets, states = used_states(group, labels.states)
            for occasion in _occasions(recode(group, targets), name, states, labels.occasions):
                for test in _TESTS.values():
                    yield from test.tables(occasion)


def judge(table: StateTable) -> Outcome:
    """Pool a table and test it."""
    outcome: Outcome = _TESTS[table.test].judge(table)
    return outcome


def _occasions(
    records: Records, group: str, states: Sequence[str], occasions: Sequence[str]
) -> Iterator[Occasion]:
    """From K - 1 back to 2."""
    a, size = len(states), len(occasions)
    released_earlier = np.asarray(sum(releases.sum(axis=1) for _, releases in state_releases(records, a)))
    for t, releases in state_releases(records, a):
        released_earlier = released_earlier - releases.sum(axis=1)
        if 0 < t < size - 1:
            after_t = slice((t + 1) * a, -1)
            seen_again = releases[:, :, after_t].reshape(a, a + 1, -1, a)
            missed = released_earlier[:, after_t].reshape(a, -1, a)
            yield Occasion(group, t + 1, states, occasions[t + 1 :], seen_again, releases[:, :, -1], missed)
