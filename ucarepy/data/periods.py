"""The primary periods of a robust design, with or without their visits."""

from dataclasses import replace
from functools import partial

import numpy as np

from ucarepy.arrays import Bools
from ucarepy.data.histories import Histories
from ucarepy.data.individuals import Individuals
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.data.transforms import gather
from ucarepy.errors import InputError

_SPOILING = {
    "first encounters suppressed": "have had their first captures erased",
    "time reversed": "have had time reversed",
    "histories split": "have been split at each capture",
}


def between_primary_periods(histories: Histories) -> Histories:
    """A robust design with one occasion for each primary period. Any other study is left as it is."""
    timing = histories._labels.timing
    if not timing.is_robust:
        return histories
    periods = timing.primary_periods
    if len(periods) == 1:
        raise InputError(
            "no time passes between any of the occasions",
            "For a closed population, use ucarepy closed.",
            file=histories.origin.name,
        )
    note = f"robust design: {len(histories.occasions)} occasions gathered into {len(periods)} primary periods"
    gathered = histories._regather(periods, note)
    return replace(gathered, origin=replace(gathered.origin, arguments=histories.origin.arguments))


def spoilt_first_captures(histories: Histories) -> str | None:
    """What a transform has done, if first captures no longer show how easily unmarked animals are caught."""
    notes = histories.origin.notes
    return next((done for start, done in _SPOILING.items() for note in notes if note.startswith(start)), None)


def why_visits_are_unused(histories: Histories) -> tuple[str, str] | None:
    """What keeps these histories from a model of the robust design, and the remedy."""
    if not histories._labels.timing.is_robust:
        return (
            "have one visit in each period",
            "If some occasions are visits of one period, put 0 between them in --intervals.",
        )
    if len(histories.states) > 1:
        return "have several states", "Add --collapse-states to count every state as seen."
    if histories.data_type != "live":
        return "have dead recoveries", "To keep the live half of joint data, use --data-type live-dead."
    done = spoilt_first_captures(histories)
    return (done, "Use the whole histories.") if done else None


def with_visits(histories: Histories) -> Histories:
    """As `between_primary_periods`, but models will use the visits if they can."""
    pooled = between_primary_periods(histories)
    return pooled if why_visits_are_unused(histories) else replace(pooled, _by_visit=histories)


def without_visits(histories: Histories) -> Histories:
    return replace(histories, _by_visit=None) if histories._by_visit else histories


def visits_of(histories: Histories) -> Histories | None:
    """The same study with an occasion for each visit, if models are to use those."""
    return histories._by_visit


def with_visits_in_records(histories: Histories) -> Histories:
    """An occasion for each period, whose records and dots have its visits too. No transform may follow."""
    whole = histories._by_visit
    assert whole
    periods = whole._labels.timing.primary_periods
    labels = replace(histories._labels, visits=tuple(map(len, periods)))
    kept, step = whole._individuals or Individuals(whole._records, {}), partial(_gathered, labels=labels)
    dots = None if kept.unsampled is None else _by_period(kept.unsampled, labels)
    individuals = replace(kept.after(step, periods), unsampled_visits=dots)
    return Histories(step(whole._records).merged(), labels, histories.origin, individuals)


def _gathered(records: Records, labels: Labels) -> Records:
    periods = np.split(np.arange(records.n_occasions), np.cumsum(labels.visits)[:-1])
    gathered = gather(records, [each.tolist() for each in periods], len(periods) - 1)
    return replace(gathered, visits=_by_period(records.seen, labels))


def _by_period(by_visit: Bools, labels: Labels) -> Bools:
    padded = np.zeros((len(by_visit), *labels.is_visit.shape), dtype=bool)
    padded[:, labels.is_visit] = by_visit
    return padded
