"""Read RMark's processed data with the model, groups, times and ages that they store. An option wins."""

import math
import re
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.labels import FromRMark, shared_ages
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.layouts.rmark import read_rmark, rmark_table
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.programs.batch import Batch, refuse_other_type
from ucarepy.formats.tables.bad_rows import read_good_rows
from ucarepy.formats.tables.grid import Grid
from ucarepy.formats.tables.r_processed import Processed
from ucarepy.formats.tables.selection import keep_where
from ucarepy.wording import listing, quoted

_DATA_TYPES = {
    "recovery|redead|pmdead": "dead",
    "burnham.*": "both",
    "rdbark.*": "barker",
    "(hmm|probit)?(ms)?c?js": "live",
}
"""MARK's data type for those models of RMark and marked whose names do not show it."""


def data_type_of(stored: Processed, options: ReadOptions) -> str:
    """As MARK calls it. Those that cannot be read are refused by name."""
    model = stored.model.lower()
    data_type = next((kind for names, kind in _DATA_TYPES.items() if re.fullmatch(names, model)), model)
    refuse_other_type(data_type, f"RMark's model {quoted(stored.model)}", options.data_type)
    if stored.is_reversed:
        raise InputError(
            "RMark processed these data with reverse = TRUE, which adds occasions to the histories",
            "Save the data frame as it was before process.data.",
        )
    return data_type


def read_processed(grid: Grid, stored: Processed, data_type: str, options: ReadOptions) -> Draft:
    table = rmark_table(grid, options)
    keep_where(table, options)
    options.check_fit("rmark")
    headings = [column.name for column in table.columns]
    by = [] if options.by_columns else [name for name in stored.by if name in headings]
    if not options.by_columns and len(by) < len(stored.by):
        table.warnings.append(f"RMark's groups by {listing(stored.by)} are not in its table. Give --by.")
    if stored.by and "group" not in stored.by:  # RMark's own numbering of its groups.
        table.claim([column for column in table.columns if column.name == "group"])
    grouped = replace(options, by=by or options.by)
    draft = read_good_rows(lambda rows: read_rmark(rows, grouped), table, options.skip_bad_rows)
    rows = np.array([draft.line_of(row) - 1 for row in range(len(draft.counts))])
    assert draft.group is not None
    group = draft.group
    if by:
        group = _reorder_groups(draft, group, stored.group[rows])
    draft = _timed(draft, stored, data_type, options)
    ages = shared_ages(stored.ages[rows], group, len(draft.groups)) if stored.ages.any() else None
    if ages and not all(map(math.isnan, ages)):
        draft.notes.append(
            "initial ages: " + listing("unknown" if math.isnan(age) else f"{age:g}" for age in ages)
        )
    if re.match("closed|hug|hetclosed|fullhet", data_type):
        draft.notes.append("that model is of a closed population, as in ucarepy closed")
    draft.from_rmark = FromRMark(ages, stored.age_unit, min(stored.begin_times))
    return draft


def _reorder_groups(draft: Draft, group: Ints, in_rmark: Ints) -> Ints:
    """Into RMark's order, so that their positions and the reference level are its own."""
    order = np.argsort(in_rmark[np.unique(group, return_index=True)[1]], kind="stable")
    draft.groups = tuple(draft.groups[g] for g in order)
    draft.factors = {name: tuple(levels[g] for g in order) for name, levels in draft.factors.items()}
    draft.group = np.argsort(order)[group]
    return draft.group


def _timed(draft: Draft, stored: Processed, data_type: str, options: ReadOptions) -> Draft:
    batch = Batch(b"", data_type=data_type, line=0)
    has_pairs = batch.pairs or (options.data_type not in (None, "live") and not options.marks_recoveries)
    size, intervals = draft.symbols.shape[1] // (2 if has_pairs else 1), stored.intervals
    # Some models store an interval after the last occasion too.
    if len(intervals) not in (size - 1, size) or not all(x == 0 or 1e-6 < x < 1e6 for x in intervals):
        if options.intervals is None and set(intervals) - {1}:
            draft.warnings.append("RMark's time intervals do not fit the occasions. Give --intervals.")
        intervals = [1.0] * (size - 1)
    if len(stored.begin_times) > 1:
        draft.warnings.append(
            "RMark's groups have different values of begin.time. Here they share their occasions, so time "
            "and the occasions' covariates do not follow the calendar."
        )
    elif (begin := min(stored.begin_times)) > size and 0 not in intervals[: size - 1]:
        # A smaller one would give labels that pass for positions.
        draft.occasions = tuple(f"{time:.10g}" for time in accumulate(intervals[: size - 1], initial=begin))
    batch.intervals = intervals if has_pairs else intervals[: size - 1]
    return batch.apply(draft, options)
