"""The names of occasions, states and groups, and finding one by name or position."""

import re
import string
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ucarepy.arrays import Bools, Codes, Floats, Ints
from ucarepy.data.records import Records
from ucarepy.data.timing import UNDATED, Timing
from ucarepy.errors import InputError
from ucarepy.wording import listing, quoted

Label = int | str
_MOST_IN_NATURAL_ORDER = 50_000
_SHORT = 64
"""An array of text is as wide as its longest."""
_NUMBER = re.compile("(?=[0-9])0*([0-9]*)")
SYMBOLS = "123456789" + string.ascii_uppercase


@dataclass(frozen=True)
class FromRMark:
    """What RMark's processed data say of ages and times. The defaults are RMark's own."""

    initial_ages: tuple[float, ...] | None = None
    """By group, in the unit of the intervals; NaN where its animals have no one age. None if all were 0."""
    age_unit: float = 1.0
    begin_time: float = 1.0

    def regrouped(self, target: Ints) -> "FromRMark":
        """`target` has the new group of each, or -1."""
        if self.initial_ages is None:
            return self
        return replace(self, initial_ages=shared_ages(np.array(self.initial_ages), target, target.max() + 1))


def shared_ages(ages: Floats, group: Ints, groups: int) -> tuple[float, ...]:
    """For each group, the age of all its members, or else NaN."""
    distinct = (np.unique(ages[group == g]) for g in range(groups))
    return tuple(float(each[0]) if len(each) == 1 else np.nan for each in distinct)


@dataclass(frozen=True)
class Labels:
    occasions: tuple[str, ...]
    states: tuple[str, ...]
    groups: tuple[str, ...]
    factors: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For each column that defined the groups, its value in each group."""
    known_timing: Timing | None = None
    sources: tuple[tuple[int, ...], ...] = ()
    """After a transform of the occasions: for each, those of the file that it holds, from 0."""
    file_occasions: tuple[str, ...] = ()
    """After such a transform: the file's own labels."""
    file_times: tuple[float, ...] = ()
    """And their times, those of the occasions left out too, on the scale of `timing`."""
    are_gaps_guessed: bool = False
    """Whether the times were given only after some occasions had been left out."""
    level_orders: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For those of `factors` that were R factors or the like, the levels that the source lists."""
    data_type: str = "live"
    """Or "recoveries" or "joint", which have deaths."""
    last_interval: float | None = None
    """With deaths, the time after the last occasion: 0 if nobody looked, None if as long as the one before.
    """
    from_rmark: FromRMark = field(default_factory=FromRMark)
    visits: tuple[int, ...] = ()
    """Where records keep the visits of each primary period: their number."""

    @property
    def is_visit(self) -> Bools:
        """By period and visit: false where a short period is padded."""
        return np.arange(max(self.visits)) < np.array(self.visits)[:, None]

    @property
    def timing(self) -> Timing:
        return self.known_timing or Timing.undated(len(self.occasions))

    @property
    def has_deaths(self) -> bool:
        return self.data_type != "live"

    @property
    def intervals(self) -> tuple[float, ...]:
        """Those between the occasions and, if deaths were looked for in it, the one after the last."""
        between = self.timing.intervals
        last = between[-1] if self.last_interval is None else self.last_interval
        return (*between, last) if self.has_deaths and last else between

    def gathered(self, runs: Sequence[Sequence[int]]) -> "Labels":
        """With an occasion for each run of these."""
        names, sources = self.occasions, self.sources or [(t,) for t in range(len(self.occasions))]
        timing, end = self.timing.gathered(runs), runs[-1][-1]
        last = (*self.intervals, 0.0)[end]
        if last and timing.unit != UNDATED:  # It starts at the middle of its run, and ends where it did.
            last = round(last + self.timing.times[end] - timing.times[-1], 9)
        gathered = replace(
            self,
            occasions=tuple(names[r[0]] if len(r) == 1 else f"{names[r[0]]}-{names[r[-1]]}" for r in runs),
            known_timing=timing,
            sources=tuple(tuple(source for t in run for source in sources[t]) for run in runs),
            file_occasions=self.file_occasions or names,
            last_interval=last if self.has_deaths else None,
        )
        return gathered._with_file_times(
            self.timing.after_gathering(self.file_times or self.timing.times, runs)
        )

    def with_timing(self, timing: Timing) -> "Labels":
        """Occasions that were left out keep their places among the others, in proportion."""
        retimed = replace(self, known_timing=timing, last_interval=0.0 if self.last_interval == 0 else None)
        if not self.sources:
            return retimed
        retimed = replace(retimed, are_gaps_guessed=sum(map(len, self.sources)) < len(self.file_occasions))
        return retimed._with_file_times(self.timing.rescaled(self.file_times, timing))

    def _with_file_times(self, of_those_left_out: Sequence[float]) -> "Labels":
        kept = {t: time for run, time in zip(self.sources, self.timing.times, strict=True) for t in run}
        return replace(self, file_times=tuple(kept.get(t, time) for t, time in enumerate(of_those_left_out)))

    @property
    def symbols(self) -> tuple[str, ...]:
        """One character per state: its name where every name is one, otherwise 1, 2, ..."""
        if all(re.fullmatch("[1-9A-Za-z]", state) for state in self.states):
            return self.states
        return tuple(SYMBOLS[: len(self.states)])

    def spell(self, codes: Codes, unsampled: Bools | None = None, dead: Ints | None = None) -> list[str]:
        """Write rows of codes as strings such as "0110", with a dot where an occasion was not sampled.

        With `dead`, as live-dead pairs.
        """
        alphabet = np.frombuffer(("0" + "".join(self.symbols)).encode(), dtype=np.uint8)
        letters = alphabet[codes]
        if unsampled is not None:
            letters[unsampled] = ord(".")
        if dead is not None:
            deaths = np.where(dead[:, None] == np.arange(codes.shape[1]), ord("1"), ord("0")).astype(np.uint8)
            letters = np.stack([letters, deaths], axis=2).reshape(len(codes), 2 * codes.shape[1])
        text, width = letters.tobytes().decode(), letters.shape[1]
        return [text[start : start + width] for start in range(0, len(text), width)]

    def history(self, records: Records, row: int) -> str:
        one = records.take(slice(row, row + 1))
        codes = one.codes if one.visits is None else one.visits[:, self.is_visit].astype(np.uint8)
        return self.spell(codes, dead=one.dead)[0]


def numbered(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))


def natural_order(name: str) -> tuple[str, str]:
    """A sort key that puts "site2" before "site10": each number is written after its length."""
    return _NUMBER.sub(lambda number: f"\0{chr(len(number[1]))}{number[1]}", name.casefold()), name


def sorting_positions(names: Sequence[str]) -> Ints:
    """In natural order. Very many names, which nobody will read through, go in plain order: it is quicker."""
    if len(names) <= _MOST_IN_NATURAL_ORDER:
        return np.array(sorted(range(len(names)), key=lambda i: natural_order(names[i])), dtype=np.int64)
    if max(map(len, names)) <= _SHORT and all(map(str.isascii, names)):
        return np.argsort(np.array(names, dtype=bytes), kind="stable")
    return np.array(sorted(range(len(names)), key=names.__getitem__))


def position(names: Sequence[str], wanted: Label, kind: str, by_number: bool = True) -> int:
    """Find something by its name, or else by its place counting from 1."""
    text = str(wanted).strip()
    for fold in (str.strip, str.casefold):
        found = [i for i, name in enumerate(names) if fold(name) == fold(text)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"several {kind}s are named {quoted(text)}", "Give its position instead.")
    if by_number and re.fullmatch("[0-9]{1,9}", text) and 1 <= int(text) <= len(names):
        return int(text) - 1
    choices = listing([name for name in names if name], 12, "or") or f"a position from 1 to {len(names)}"
    raise InputError(f"there is no {kind} {quoted(text)}", f"Choose from {choices}.")


def pick(names: Sequence[str], wanted: Iterable[Label], kind: str) -> list[int]:
    """The sorted positions of several things, each a name, a position or a range such as "2-5"."""
    items = wanted.split(",") if isinstance(wanted, str) else wanted
    positions = sorted({place for item in items for place in _expand(names, item, kind)})
    if not positions:
        raise InputError(f"no {kind} was named", "Name at least one.")
    return positions


def _expand(names: Sequence[str], item: Label, kind: str) -> range:
    try:
        place = position(names, item, kind)
        return range(place, place + 1)
    except InputError:
        ends = str(item).split(":" if ":" in str(item) else "-")
        if len(ends) != 2 or not all(ends):
            raise
    start, stop = (position(names, end, kind) for end in ends)
    if start > stop:
        raise InputError(f"the range {quoted(str(item))} runs backwards", "Put the earlier one first.")
    return range(start, stop + 1)
