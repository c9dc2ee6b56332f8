"""The contingency tables. Each test of an occasion is cut into parts, whose G² add up to that of the whole.

Recoveries alone (Brownie et al. 1985). The columns are the years of recovery from i on. The rows are the
adults
marked at i, the young marked at i - 1, and all earlier animals.

    recovery.direct    the first column against the rest
    recovery.later     the rest

With live recaptures. The columns are the next encounters after i: alive on an occasion, or dead in an
interval.

    joint.3            of those released at i, new against marked before; with a column for never
    joint.2            missed against released at i, in the live columns
    joint.fidelity     the same rows, in what is left: alive against dead, and the dead columns
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.deaths import fate_array
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.data.young import Stock


@dataclass(frozen=True)
class Table:
    test: str
    group: str
    occasion: int
    """From 1."""
    rows: Sequence[str]
    columns: Sequence[str]
    observed: Ints
    is_signed: bool = False
    """Whether it gives the test's z, which is positive for an excess in its top left cell."""


def tables_of(records: Records, labels: Labels, stocks: Sequence[Stock]) -> Iterator[Table]:
    new, old = (fate_array(records, len(labels.intervals), each) for each in (True, False))
    for stock in stocks:
        adults, young = (new[list(groups)].sum(axis=0) for groups in (stock.adults, stock.young))
        if labels.data_type == "joint":
            yield from _joint(
                stock.name, labels, adults, young, old[[*stock.adults, *stock.young]].sum(axis=0)
            )
        else:
            dead = slice(records.n_occasions + 1, None)
            yield from _recoveries(stock, labels, adults[:, dead], young[:, dead])


def _recoveries(stock: Stock, labels: Labels, adults: Ints, young: Ints) -> Iterator[Table]:
    for i in range(1, len(labels.intervals) - 1):
        rows = {"marked now": adults[i]} if stock.adults else {}
        rows |= {"young of last time": young[i - 1]} if stock.young else {}
        rows["marked earlier"] = adults[:i].sum(axis=0) + young[: i - 1].sum(axis=0)
        whole, years = np.array(list(rows.values()))[:, i:], labels.occasions[i : len(labels.intervals)]
        place = (stock.name, i + 1, tuple(rows))
        yield Table("recovery.direct", *place, *_sums({"now": whole[:, :1], "later": whole[:, 1:]}), True)
        yield Table("recovery.later", *place, years[1:], whole[:, 1:])


def _joint(group: str, labels: Labels, adults: Ints, young: Ints, old: Ints) -> Iterator[Table]:
    size, so_far = len(labels.occasions), (adults + young + old).cumsum(axis=0)
    for i in range(1, len(labels.intervals)):
        alive, never, dead = slice(i + 1, size), slice(size, size + 1), slice(size + 1 + i, None)
        lives = [f"alive {name}" for name in labels.occasions[i + 1 :]]
        deaths = [f"dead {name}" for name in labels.occasions[i : len(labels.intervals)]]

        both, place = np.array([adults[i], old[i]]), (group, i + 1, ("new", "marked before"))
        again = np.hstack([both[:, alive], both[:, dead]])
        yield Table("joint.3", *place, *_sums({"never": both[:, never], "encountered": again}), True)
        yield Table("joint.3", *place, *_sums({"alive": both[:, alive], "dead": both[:, dead]}))
        yield Table("joint.3", *place, lives, both[:, alive])
        yield Table("joint.3", *place, deaths, both[:, dead])

        both, place = np.array([adults[i] + old[i], so_far[i - 1]]), (group, i + 1, ("caught", "missed"))
        live = both[:, alive]
        yield Table("joint.2", *place, *_sums({"next time": live[:, :1], "later": live[:, 1:]}), True)
        yield Table("joint.2", *place, lives[1:], live[:, 1:])
        yield Table("joint.fidelity", *place, *_sums({"alive": live, "dead": both[:, dead]}), True)
        yield Table("joint.fidelity", *place, deaths, both[:, dead])


def _sums(blocks: Mapping[str, Ints]) -> tuple[Sequence[str], Ints]:
    """A column for each block of columns."""
    return tuple(blocks), np.column_stack([each.sum(axis=1) for each in blocks.values()])
