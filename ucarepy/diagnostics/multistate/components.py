"""Run the five components of the fit of the JMV model, group by group."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import mode
from typing import Any

import numpy as np

from ucarepy.contingency.mixture import MixtureTest
from ucarepy.data.counts import state_releases, terminal_states
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.data.transforms import recode, used_states
from ucarepy.diagnostics.multistate import m_itec, m_ltec, test3g_sm, test3g_sr, wbwa
from ucarepy.diagnostics.multistate.judging import RARE_STATE, TOO_SPARSE, judge
from ucarepy.diagnostics.multistate.tables import Occasion, Outcome, StateTable
from ucarepy.diagnostics.rows import Row, summed, too_few, totals, with_sums

_TESTS = {"3G.SR": test3g_sr, "3G.SM": test3g_sm, "WBWA": wbwa, "M.ITEC": m_itec, "M.LTEC": m_ltec}
COMPONENTS = tuple(_TESTS)
_FEWEST_OCCASIONS = {"M.ITEC": 4, "M.LTEC": 5}


def multistate_outcomes(records: Records, labels: Labels, mixtures: bool = True) -> list[Outcome]:
    """Every table, pooled and tested; or only those of Test 3G and WBWA, which need no fit."""
    return judge([each for each in _state_tables(records, labels) if mixtures or not each.bases], _direction)


def _direction(table: StateTable, statistic: float, fit: MixtureTest | None) -> dict[str, Any]:
    if table.test == "3G.SR":
        return test3g_sr.direction(table, statistic)
    if table.test == "WBWA":
        return {"z": wbwa.direction(table)}
    return {"estimate": m_itec.direction(table, fit)} if fit and table.test == "M.ITEC" else {}


def multistate_tests(outcomes: Sequence[Outcome], labels: Labels) -> list[Row]:
    """Every component by group, occasion and state, with their sums and totals."""
    pieces: dict[tuple[str, str, int, str | None], list[Row]] = defaultdict(list)
    for outcome in outcomes:
        table = outcome.table
        pieces[table.test, table.group, table.occasion, table.state].append(outcome.row)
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
        rare = [row.note for row in parts if row.note and row.note.startswith(RARE_STATE)]
        thin = f"{mode(rare)} (see --recode)" if rare else "too few animals to fill any table"
        why_not = too_few(len(labels.occasions), _FEWEST_OCCASIONS.get(test, 3), thin)
        rows += with_sums(test, parts, labels.groups, why_not)
    return rows + totals(rows)


def _state_tables(records: Records, labels: Labels) -> Iterator[StateTable]:
    """Each group is tested on the states in which it was seen."""
    for name, group in zip(labels.groups, records.batches(), strict=True):
        if len(group):
            targets, states = used_states(group, labels.states)
            for occasion in _occasions(recode(group, targets), name, states, labels.occasions):
                for test in _TESTS.values():
                    yield from test.tables(occasion)


def _occasions(
    records: Records, group: str, states: Sequence[str], occasions: Sequence[str]
) -> Iterator[Occasion]:
    """From K - 1 back to 2."""
    a, size = len(states), len(occasions)
    live = np.flatnonzero(~terminal_states(records, a)).tolist() or list(range(a))
    released_earlier = np.asarray(sum(releases.sum(axis=1) for _, releases in state_releases(records, a)))
    for t, releases in state_releases(records, a):
        released_earlier = released_earlier - releases.sum(axis=1)
        if 0 < t < size - 1:
            after_t = slice((t + 1) * a, -1)
            seen_again = releases[:, :, after_t].reshape(a, a + 1, -1, a)
            missed = released_earlier[:, after_t].reshape(a, -1, a)
            yield Occasion(
                group, t + 1, states, occasions[t + 1 :], seen_again, releases[:, :, -1], missed, live
            )
