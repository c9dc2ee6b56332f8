"""The array work behind the transforms of `Histories`."""

from dataclasses import dataclass, replace

import numpy as np

from ucarepy.arrays import Codes, Ints
from ucarepy.data.records import Records, stack


def gather(records: Records, runs: list[list[int]], intervals: int) -> Records:
    """Make one occasion of each run, with the first state seen in it, and drop the rest.

    Deaths are kept in so many of the new intervals.
    """
    codes = np.zeros((len(records), len(runs)), dtype=np.uint8)
    for column, run in zip(codes.T, runs, strict=True):
        for t in run:
            np.copyto(column, records.codes[:, t], where=column == 0)
    # A removal on a dropped occasion is unobserved, like a death: the animal is just not seen again.
    lost = records.lost & np.isin(records.last, [t for run in runs for t in run])
    if records.dead is None:
        return replace(records, codes=codes, lost=lost)
    # A death stays in the interval that holds it. The last now ends where the file's next occasion was.
    dead = np.searchsorted([run[0] for run in runs], records.dead, "right") - 1
    return replace(
        records,
        codes=codes,
        lost=lost,
        dead=np.where((records.dead > runs[-1][-1]) | (dead >= intervals), -1, dead),
    )


def changing_state(records: Records, runs: list[list[int]]) -> int:
    """The animals seen in several states within one run."""
    moved = np.zeros(len(records), dtype=bool)
    for run in runs:
        codes = records.codes[:, run]
        moved |= ((codes > 0) & (codes != codes.max(axis=1, keepdims=True))).any(axis=1)
    return int(records.counts[moved].sum())


def suppress_first(records: Records) -> Records:
    codes = records.codes.copy()
    codes[np.arange(len(records)), records.first] = 0
    return replace(records, codes=codes)


def reverse(records: Records) -> Records:
    return replace(records, codes=records.codes[:, ::-1], lost=np.zeros_like(records.lost))


def recode(records: Records, targets: list[int]) -> Records:
    """Replace each code by its target. A loss whose capture is erased is no longer a loss."""
    codes: Codes = np.array(targets, dtype=np.uint8)[records.codes]
    return replace(records, codes=codes, lost=records.lost & (codes[np.arange(len(codes)), records.last] > 0))


@dataclass(frozen=True)
class Recoding:
    """`recode` as a step whose targets can be looked up."""

    targets: list[int]

    def __call__(self, records: Records) -> Records:
        return recode(records, self.targets)


def used_states(records: Records, states: tuple[str, ...]) -> tuple[list[int], tuple[str, ...]]:
    """The targets that number from 1 only the states in which some animal was seen, and their names."""
    used = [code for code in range(1, len(states) + 1) if (records.codes == code).any()]
    targets = [used.index(code) + 1 if code in used else 0 for code in range(len(states) + 1)]
    return targets, tuple(states[code - 1] for code in used)


def regroup(records: Records, target: Ints) -> Records:
    """Move each group to its target, dropping those whose target is negative."""
    moved = replace(records, group=target[records.group], n_groups=int(target.max()) + 1)
    return moved.take(moved.group >= 0)


def split_captures(records: Records) -> Records:
    """One history per release, which ends as a loss at the next capture if there is one."""
    pieces = [records.take(records.lost & (records.captures == 1))]
    following = np.full(len(records), -1)
    for t in reversed(range(records.n_occasions)):
        caught = records.seen[:, t]
        rows = np.flatnonzero(caught & ~(records.lost & (records.last == t)))
        again = following[rows] >= 0
        codes = np.zeros((len(rows), records.n_occasions), dtype=np.uint8)
        codes[:, t] = records.codes[rows, t]
        codes[again, following[rows[again]]] = records.codes[rows[again], following[rows[again]]]
        pieces.append(replace(records.take(rows), codes=codes, lost=again).merged())
        following[caught] = t
    return stack(pieces, records.n_groups)


def largest_groups(records: Records, count: int) -> list[int]:
    """Those with the most recaptures.

    Ties go by the histories themselves, so that names and order do not matter.
    """
    sizes = records.by_group(records.captures - 1).tolist()
    content = [
        (group.codes.tobytes(), group.counts.tobytes(), group.lost.tobytes()) for group in records.batches()
    ]
    return sorted(range(records.n_groups), key=lambda g: (-sizes[g], content[g]))[:count]
