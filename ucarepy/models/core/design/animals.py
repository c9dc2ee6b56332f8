"""The animals as a model sees them: told apart by the covariates that it uses, by dots and by marking."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ucarepy.arrays import Array, Bools, distinct_rows
from ucarepy.data.covariates import Covariate, Factor, Values, is_missing, raw, take, time_varying
from ucarepy.data.histories import Histories, individuals_of, labels_of, records_of
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.wording import count_of, listing


@dataclass(frozen=True, eq=False)
class Animals:
    records: Records
    labels: Labels
    covariates: Mapping[str, Values] = field(default_factory=dict)
    """By profile; a time-varying one by profile and occasion."""
    unsampled: Bools | None = None
    """By profile and occasion."""
    left_out: int = 0
    """For want of a covariate."""
    unsampled_visits: Bools | None = None
    """By profile, primary period and visit."""

    def warnings(self) -> list[str]:
        if not self.left_out:
            return []
        return [
            f"Left out {count_of(self.left_out, 'animal')} with no value for "
            f"{listing(self.covariates, last='or')}. "
            "Do not compare this fit with one of all the animals."
        ]


def covariate_names(histories: Histories) -> list[str]:
    """The columns, and the time-varying covariates that they make."""
    return [*histories.covariates, *time_varying(histories.covariates, labels_of(histories))]


def animals_of(histories: Histories, names: Collection[str], from_marking: bool = True) -> Animals:
    """With `from_marking`, nothing before an animal's first capture matters."""
    individuals, labels = individuals_of(histories), labels_of(histories)
    if individuals is None:
        return Animals(records_of(histories), labels)
    records = individuals.with_marking(labels) if from_marking else individuals.records
    if not (names or individuals.has_dots):
        plain = records_of(histories) if records.marked is None else replace(records, profile=None).merged()
        return Animals(plain, labels)
    series = time_varying(histories.covariates, labels)
    assert records.profile is not None
    covariates = {
        name: _series(name, series[name], individuals.covariates, records.profile)
        if name in series
        else individuals.covariates[name].take(records.profile).values
        for name in names
    }
    unsampled = individuals.unsampled_in(records) if individuals.has_dots else None
    if unsampled is not None and from_marking:
        unsampled = unsampled & (np.arange(records.n_occasions) > records.first[:, None])
    columns: list[Array] = [] if unsampled is None else list(np.packbits(unsampled, axis=1).T)
    visits = None
    if unsampled is not None and individuals.unsampled_visits is not None:
        is_marked = np.arange(records.n_occasions) >= records.first[:, None]
        visits = individuals.unsampled_visits[records.profile] & is_marked[..., None]
        columns += list(np.packbits(visits.reshape(len(records), -1), axis=1).T)
    incomplete = np.zeros(len(records), dtype=bool)
    for values in covariates.values():
        columns += list(raw(values).reshape(len(records), -1).T)
        if raw(values).ndim == 1:
            incomplete |= is_missing(values)
    if incomplete.all():
        raise InputError(f"no animal has a value for {listing(names)}", "Check the column, or leave it out.")
    example, profile = distinct_rows(columns, len(records))
    return Animals(
        replace(records, profile=profile).take(~incomplete).merged(),
        labels,
        {name: take(values, example) for name, values in covariates.items()},
        None if unsampled is None else unsampled[example],
        int(records.counts[incomplete].sum()),
        None if visits is None else visits[example],
    )


def _series(name: str, columns: list[str | None], covariates: Mapping[str, Covariate], rows: Array) -> Values:
    """By row and occasion. The columns are read together, so that they agree in their style and levels."""
    parts = [
        covariates[column].take(rows) if column else Covariate(name, np.full(len(rows), np.nan))
        for column in columns
    ]
    if all(part.texts is None for part in parts):
        return np.column_stack([part.cells for part in parts]).astype(np.float64)
    texts: list[str] = []
    places = []
    for own, place in (part.spelled() for part in parts):
        places.append(place + len(texts))
        texts += own
    distinct, which = np.unique(texts, return_inverse=True)
    source = next(part for part in parts if part.texts is not None)
    lines = None if source.lines is None else np.tile(source.lines, len(parts))
    values = replace(
        source, name=name, cells=which[np.concatenate(places)], texts=distinct.tolist(), lines=lines
    ).values
    table = raw(values).reshape(len(parts), -1).T
    return (
        Factor(table.astype(np.int64), values.levels)
        if isinstance(values, Factor)
        else table.astype(np.float64)
    )
