"""The histories that a model conditional on first capture has to explain."""

from dataclasses import replace

from ucarepy.data.records import Records


def released_cohorts(records: Records) -> Records:
    """Animals released before the last occasion. On that occasion a loss is a capture like any other."""
    kept = records.take(records.released)
    lost = kept.lost & (kept.last < kept.n_occasions - 1)
    return kept if (lost == kept.lost).all() else replace(kept, lost=lost).merged()
