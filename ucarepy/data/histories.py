"""`Histories`: a study's distinct capture histories, with counts, losses, groups, times and covariates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data import transforms
from ucarepy.data.covariates import Factor, take
from ucarepy.data.individuals import Individuals, Step
from ucarepy.data.labels import FromRMark, Label, Labels, numbered, pick, position
from ucarepy.data.limits import check_limit
from ucarepy.data.misses import DOT_AS_STATE, kept_marking_warning, misses_among
from ucarepy.data.origin import EMPTY_OCCASIONS, Origin
from ucarepy.data.plausibility.doubt import Doubt
from ucarepy.data.plausibility.of_histories import judged
from ucarepy.data.records import Records
from ucarepy.data.timing import Timing
from ucarepy.errors import InputError
from ucarepy.wording import count_of, listing

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Histories:
    """The capture histories of one study. Get one from `ucarepy.read` or `ucarepy.simulate`.

    Immutable: each transform returns new histories. Occasions and groups are named by label, or by
    position counting from 1.
    """

    _records: Records
    _labels: Labels
    origin: Origin = field(default_factory=Origin)
    _individuals: Individuals | None = None
    _by_visit: "Histories | None" = None
    """The robust design whose primary periods these occasions are, if models are to use its visits."""

    def __repr__(self) -> str:
        sizes = (self.animals, "animal"), (len(self.occasions), "occasion"), (len(self.groups), "group")
        return f"<Histories: {', '.join(count_of(*size) for size in sizes)}, states {listing(self.states)}>"

    @property
    def occasions(self) -> tuple[str, ...]:
        """The occasions' labels: "1", "2", ... unless the file named them."""
        return self._labels.occasions

    @property
    def times(self) -> tuple[float, ...]:
        """When each occasion was, in `time_unit`. Only their differences matter."""
        return self._labels.timing.times

    @property
    def time_unit(self) -> str:
        """One of "year", "month", "week" and "day"; "time unit" for given intervals; else "occasion"."""
        return self._labels.timing.unit

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names of the animals' covariates."""
        return tuple(self._individuals.covariates) if self._individuals else ()

    @property
    def states(self) -> tuple[str, ...]:
        """The states in which animals were seen."""
        return self._labels.states

    @property
    def groups(self) -> tuple[str, ...]:
        """The groups' names: "1", "2", ... unless the file named them."""
        return self._labels.groups

    @property
    def animals(self) -> int:
        """The number of animals."""
        return int(self._records.counts.sum())

    @property
    def losses(self) -> int:
        """The number of animals not released at their last capture."""
        return int(self._records.counts[self._records.lost].sum())

    @property
    def data_type(self) -> str:
        """One of "live", "recoveries" (of dead animals alone) and "joint" (both)."""
        return self._labels.data_type

    def to_frame(self, *, covariates: bool = False) -> "pd.DataFrame":
        """One row per distinct history and group: `ch`, `freq` (negative for losses) and `group`.

        With `covariates`, rows are told apart by those too, and each gets a column. With dead recoveries,
        `ch` has live-dead pairs.
        """
        import pandas as pd

        records, kept = self._records, (self if covariates else self.drop_covariates())._individuals
        if kept:
            records = kept.told_apart_by(
                [*kept.dot_columns(), *(each.cells for each in kept.covariates.values())]
            )
        frame = pd.DataFrame(
            {
                "ch": self._labels.spell(
                    records.codes, kept.unsampled_in(records) if kept else None, records.dead
                ),
                "freq": np.where(records.lost, -records.counts, records.counts),
                "group": np.array(self.groups, dtype=object)[records.group],
            }
        )
        if kept and records.profile is not None:
            for name, covariate in kept.covariates.items():
                values = take(covariate.values, records.profile)
                column: Any = (
                    pd.Categorical.from_codes(values.codes, pd.Index(values.levels))
                    if isinstance(values, Factor)
                    else values
                )
                frame.insert(frame.shape[1], name, column, allow_duplicates=True)
        return frame

    def drop_covariates(self) -> "Histories":
        """Forget the animals' covariates, so that those with the same history merge when written."""
        kept = self._individuals
        if kept is None or (kept.unsampled is None and not kept.steps and not kept.file_occasions):
            return replace(self, _individuals=None)
        return replace(self, _individuals=replace(kept, covariates={}))

    def select_occasions(self, occasions: Iterable[Label]) -> "Histories":
        """Keep only these occasions, in their original order."""
        kept = pick(self.occasions, occasions, "occasion")
        return self._regather([[t] for t in kept], f"kept occasions {self._named(kept)}")

    def drop_occasions(self, occasions: Iterable[Label]) -> "Histories":
        """Leave out these occasions."""
        return self._without(pick(self.occasions, occasions, "occasion"))

    def drop_empty_occasions(self) -> "Histories":
        """Leave out the occasions on which no animal was seen, and after which none was found dead."""
        empty = empty_occasions(self._records)
        return self._without(empty) if empty else self

    def gather_occasions(self, periods: Iterable[Iterable[Label]]) -> "Histories":
        """Make one occasion of each run of neighbouring occasions, as for a robust design.

        Occasions in no period stay as they are. An animal seen in several states keeps the first.
        """
        runs = [pick(self.occasions, period, "occasion") for period in periods]
        gathered = [t for run in runs for t in run]
        if len(set(gathered)) < len(gathered) or any(run[-1] - run[0] >= len(run) for run in runs):
            raise InputError(
                "the periods to gather overlap or skip occasions",
                "Give separate runs of neighbouring occasions, such as 1-3,4-6.",
            )
        runs = sorted(runs + [[t] for t in range(len(self.occasions)) if t not in gathered])
        joined = self._regather(runs, f"gathered {len(self.occasions)} occasions into {len(runs)}")
        dead, within = self._records.dead, [t for run in runs for t in run[:-1]]
        if dead is None or not (early := int(self._records.counts[np.isin(dead, within)].sum())):
            return joined
        doubt = (
            f"Should the occasions stay apart? Within those gathered, {count_of(early, 'animal')} died. "
            "Those marked late in one were at risk for less of their first interval, which looks like an "
            "effect of age."
        )
        return replace(joined, origin=joined.origin._doubting(Doubt("gather", doubt)))

    def suppress_first(self) -> "Histories":
        """Erase each animal's first capture, which removes transients."""
        if self.data_type == "recoveries":
            raise InputError("these animals have no capture but their first", "Leave out --suppress-first.")
        return self._derive("first encounters suppressed", transforms.suppress_first)

    def reverse(self) -> "Histories":
        """Read the histories backwards in time, as for recruitment models."""
        require_live(self, "--reverse")
        warning = f"Reversed time has no losses on capture: {self.losses:,} now count as ordinary captures."
        backwards = [[t] for t in reversed(range(len(self.occasions)))]
        warnings, ageless = [warning] if self.losses else [], FromRMark()  # Ages count from the last capture.
        turned = self._derive("time reversed", transforms.reverse, warnings, backwards, from_rmark=ageless)
        return replace(
            turned, _individuals=turned._individuals and turned._individuals.afresh(turned._labels)
        )

    def split_captures(self) -> "Histories":
        """Cut histories at each capture, the form in which MARK fits trap dependence (Pradel 1993)."""
        require_live(self, "--split-captures")
        return self._derive("histories split at each capture", transforms.split_captures)

    def recode_states(self, mapping: Mapping[str, str]) -> "Histories":
        """Rename states. States given one name merge, and a state renamed "0" becomes "not seen".

        If that code fills the occasions before the first captures, it is as if the file had 0 there. If it
        is a real state, an animal first caught in it keeps that marking, with a warning.
        """
        renamed = list(self.states)
        for old, new in mapping.items():
            renamed[position(self.states, str(old), "state", by_number=False)] = str(new)
        states = tuple(sorted(set(renamed) - {"0"}))
        codes = [0] + [states.index(name) + 1 if name != "0" else 0 for name in renamed]
        note = "states recoded " + ", ".join(f"{old}={new}" for old, new in mapping.items())
        erased = [code for code, name in enumerate(renamed, 1) if name == "0"]
        warnings = [DOT_AS_STATE] if "." in states else []
        if not erased:
            return self._derive(note, transforms.Recoding(codes), warnings, states=states)
        read = self._with_zero_for_misses(erased)
        records = read._records
        is_kept = np.array(codes)[records.first_state + 1] > 0
        earlier = int(records.counts[~is_kept & transforms.recode(records, codes).seen.any(axis=1)].sum())
        warnings += [kept_marking_warning(earlier)] if earlier else []
        return read._derive(note, transforms.Recoding(codes), warnings, states=states)

    def collapse_states(self) -> "Histories":
        """Make every state "1": seen or not seen."""
        step = transforms.Recoding([0] + [1] * len(self.states))
        collapsed = replace(self, origin=replace(self.origin, _is_collapsed=True))
        return collapsed._derive("states collapsed", step, states=("1",))

    def select_groups(self, groups: Iterable[Label]) -> "Histories":
        """Keep only these groups."""
        kept = pick(self.groups, groups, "group")
        target = np.full(len(self.groups), -1)
        target[kept] = range(len(kept))
        names = tuple(self.groups[g] for g in kept)
        factors = {name: tuple(levels[g] for g in kept) for name, levels in self._labels.factors.items()}
        return self._regroup(f"kept group {listing(names)}", target, names, factors)

    def pool_groups(self, groups: Iterable[Label] | None = None) -> "Histories":
        """Make one group of these groups, or of all."""
        pooled = pick(self.groups, self.groups if groups is None else groups, "group")
        leader = np.arange(len(self.groups))
        leader[pooled] = pooled[0]
        kept, target = np.unique(leader, return_inverse=True)
        joined = "+".join(self.groups[g] for g in pooled)
        names = tuple(joined if g == pooled[0] else self.groups[g] for g in kept)
        note = f"pooled groups {listing(self.groups[g] for g in pooled)}"
        return self._regroup(note, target, numbered(1) if len(kept) == 1 else names, {})

    def _with_zero_for_misses(self, erased: list[int]) -> "Histories":
        """As if the file had 0 for any of these codes that means "not seen": the transforms are redone."""
        kept = self._individuals or Individuals(self._records, {})
        read, dots = kept.as_read, kept.unsampled
        misses = misses_among(
            {self.states[code - 1]: kept.read_as(code) for code in erased},
            read.codes,
            read.counts,
            dots if dots is not None and dots.shape == read.codes.shape else None,
        )
        if not misses.codes:
            return self
        read = replace(read, codes=np.where(misses.cells, np.uint8(0), read.codes))
        kept, warnings = replace(kept, as_read=read), [*self.origin.warnings, *misses.warnings]
        if unseen := int(read.counts[misses.cells.any(axis=1) & (read.captures == 0)].sum()):
            warnings.append(f"Dropped {count_of(unseen, 'history', 'histories')} with no capture.")
        origin = replace(self.origin, notes=(*self.origin.notes, *misses.notes), warnings=tuple(warnings))
        return Histories(replace(kept.records, profile=None).merged(), self._labels, origin, kept)

    def _named(self, occasions: Iterable[int]) -> str:
        return listing(self.occasions[t] for t in occasions)

    def _without(self, dropped: list[int]) -> "Histories":
        kept = [[t] for t in range(len(self.occasions)) if t not in dropped]
        return self._regather(kept, f"dropped occasions {self._named(dropped)}")

    def _regather(self, runs: list[list[int]], note: str) -> "Histories":
        _require_two(len(runs))
        records, kept = self._records, [t for run in runs for t in run]
        if (
            self._labels.has_deaths
            and (
                records.lost
                & ~np.isin(records.last, kept)
                & (records.first < records.last)
                & (records.last < max(kept, default=0))
            ).any()
        ):
            raise InputError(
                "animals were removed on an occasion that is to be left out, and would pass for dead",
                "Keep that occasion, or gather it with the one before.",
            )
        moved = transforms.changing_state(self._records, runs) if len(self.states) > 1 else 0
        warning = f"{count_of(moved, 'animal')} changed state within a gathered occasion; the first is kept."
        return self._derive(
            note,
            partial(transforms.gather, runs=runs, intervals=len(self._labels.gathered(runs).intervals)),
            [warning] if moved else [],
            runs,
        )

    def _regroup(
        self, note: str, target: Ints, names: tuple[str, ...], factors: dict[str, tuple[str, ...]]
    ) -> "Histories":
        step, stored = partial(transforms.regroup, target=target), self._labels.from_rmark.regrouped(target)
        return self._derive(note, step, groups=names, factors=factors, from_rmark=stored)

    def _derive(
        self,
        note: str,
        step: Step,
        warnings: Sequence[str] = (),
        runs: list[list[int]] | None = None,
        **changes: Any,
    ) -> "Histories":
        """`runs` says which of the occasions make each new one, if they change."""
        records, labels, earlier = step(self._records), self._labels, self.origin.warnings
        if unseen := int(records.counts[records.captures == 0].sum()):
            note += f" ({count_of(unseen, 'animal')} left with no capture)"
        if runs is not None:
            labels = labels.gathered(runs)
            if not empty_occasions(records):
                earlier = tuple(warning for warning in earlier if not warning.endswith(EMPTY_OCCASIONS))
        origin = replace(
            self.origin, notes=(*self.origin.notes, note), warnings=(*earlier, *warnings), arguments=()
        )
        if runs is not None:
            origin = origin._following(runs, labels.timing.intervals)
        individuals = (self._individuals or Individuals(self._records, {})).after(step, runs)
        return with_doubts(assemble(records, replace(labels, **changes), origin, individuals))


def _require_two(occasions: int) -> None:
    if occasions < 2:
        raise InputError(
            f"the histories have {count_of(occasions, 'occasion')}", "Capture-recapture needs at least two."
        )


def assemble(
    records: Records, labels: Labels, origin: Origin, individuals: Individuals | None = None
) -> Histories:
    """Make `Histories` of raw rows: merge them, drop empty ones and unused states, check the limits."""
    check_limit("occasions", len(labels.occasions))
    check_limit("groups", len(labels.groups))
    check_limit("animals", int(records.counts.sum(dtype=np.float64)))
    _require_two(len(labels.occasions))
    records = records.merged()
    records = records.take((records.captures > 0) & (records.counts > 0))
    if not len(records):
        raise InputError("no animal has a capture", "Check the counts, and any selection you made.")
    if len(labels.states) > 1:
        targets, states = transforms.used_states(records, labels.states)
        check_limit("states", len(states))
        step = transforms.Recoding(targets)
        records, labels = step(records), replace(labels, states=states)
        individuals = individuals and individuals.after(step)
    for array in (records.codes, records.counts, records.lost, records.group):
        array.flags.writeable = False
    return Histories(records, labels, origin, individuals)


def records_of(histories: Histories) -> Records:
    """The arrays inside `Histories`: for the package's own use, and free to change between releases."""
    return histories._records


def labels_of(histories: Histories) -> Labels:
    """The labels inside `Histories`, likewise."""
    return histories._labels


def individuals_of(histories: Histories) -> Individuals | None:
    """Likewise the covariates, dots and markings, if there is anything to keep."""
    return histories._individuals


def empty_occasions(records: Records) -> list[int]:
    """Those on which no animal was seen, and after which none was found dead."""
    deaths = set() if records.dead is None else set(records.dead.tolist())
    return [t for t in np.flatnonzero(~records.seen.any(axis=0)).tolist() if t not in deaths]


def found_dead(histories: Histories) -> int:
    records = histories._records
    return 0 if records.dead is None else int(records.counts[records.dead >= 0].sum())


def marked_earlier(histories: Histories) -> int:
    """The animals whose marking a transform has erased."""
    if histories._individuals is None:
        return 0
    records = histories._individuals.with_marking(histories._labels)
    return int(records.counts[~records.is_new].sum())


def with_intervals(histories: Histories, intervals: Sequence[float]) -> Histories:
    """With deaths, the interval after the last occasion may be given too."""
    size, labels = len(histories.occasions), histories._labels
    has_last = labels.has_deaths and len(intervals) == size
    timing = Timing.from_intervals(intervals[: size - 1] if has_last else intervals, size)
    labels = labels.with_timing(timing)
    if has_last:
        labels = replace(labels, last_interval=Timing.from_intervals(intervals[-1:], 2).intervals[0])
    records = histories._records
    if records.dead is not None and records.dead.max() >= len(labels.intervals):
        raise InputError(
            "animals were found dead after the last occasion, and that interval has no length",
            f"Give --intervals {size} lengths, the last of them positive.",
        )
    origin = histories.origin._following([[t] for t in range(size)], timing.intervals)
    return with_doubts(replace(histories, origin=origin, _labels=labels))


def with_doubts(histories: Histories) -> Histories:
    return replace(histories, origin=judged(histories._records, histories._labels, histories.origin))


def require_live(histories: Histories, analysis: str) -> None:
    """Refuse dead recoveries where they would be dropped unnoticed."""
    if histories.data_type != "live":
        raise InputError(
            f"{analysis} is for live recaptures, and these data have dead recoveries",
            "Read them with --data-type live-dead to keep the live half alone."
            if histories.data_type == "joint"
            else "Recoveries alone have only the usual tests of gof, and fit.",
            file=histories.origin.name,
        )


def require_single_state(histories: Histories, analysis: str) -> None:
    """Refuse several states where they would be merged unnoticed."""
    if len(histories.states) > 1:
        raise InputError(
            f"{analysis} is for single-state data, and these have states {listing(histories.states)}",
            "Add --collapse-states to count every state as seen.",
            file=histories.origin.name,
        )
