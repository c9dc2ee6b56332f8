"""Groups made of the values of some columns."""

from dataclasses import dataclass, replace

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.labels import position
from ucarepy.data.limits import MAX_GROUPS, check_limit
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.table import RMARK_GROUP, Table, categories
from ucarepy.wording import count_of, quoted


@dataclass(frozen=True)
class Grouping:
    group: Ints
    names: tuple[str, ...]
    factors: dict[str, tuple[str, ...]]
    level_orders: dict[str, tuple[str, ...]]

    def apply(self, draft: Draft) -> Draft:
        """Give a draft the groups of its rows, leaving out groups that have none."""
        used, group = np.unique(self.group[draft.rows], return_inverse=True)
        factors = {name: tuple(levels[g] for g in used) for name, levels in self.factors.items()}
        names = tuple(self.names[g] for g in used)
        return replace(draft, group=group, groups=names, factors=factors, level_orders=self.level_orders)


def claim_groups(table: Table, options: ReadOptions) -> Grouping:
    """The columns named by --by, or else one called group."""
    columns = [table.find(name) for name in options.by_columns]
    if (
        not columns
        and (default := table.named(RMARK_GROUP) or table.named("group"))
        and len(default.values) <= MAX_GROUPS
    ):
        columns = [default]
    group = np.zeros(len(table), dtype=np.int64)
    levels: list[tuple[str, ...]] = [()]
    for column in columns:
        if (missing := column.where(lambda value: value in ("", "NA"))).any():
            rows = count_of(int(missing.sum()), "row")
            table.warnings.append(f"{rows} with no value for {quoted(column.title)} form the group NA.")
            column = replace(column, values=[value or "NA" for value in column.values])
        names, place = categories(table, column, options.case)
        crossed, group = np.unique(group * len(names) + place, return_inverse=True)
        check_limit("groups", len(crossed))
        levels = [(*levels[cell // len(names)], names[cell % len(names)]) for cell in crossed.tolist()]
    table.claim(columns, "groups")
    factors = {
        column.name: tuple(level[i] for level in levels)
        for i, column in enumerate(columns)
        if column.name not in ("", RMARK_GROUP)
    }
    orders = {column.name: column.levels for column in columns if column.levels}
    return Grouping(group, tuple("/".join(level) or "1" for level in levels), factors, orders)


def split_by_covariates(draft: Draft, options: ReadOptions) -> Draft:
    """Cross a draft's own groups, if it has several, with the covariates that --by names."""
    names = list(draft.covariates)
    chosen = [names[position(names, name, "covariate")] for name in options.by_columns]
    columns = [
        Column(*draft.covariates[name].spelled(), name, levels=draft.covariates[name].levels)
        for name in chosen
    ]
    if draft.group is not None and len(draft.groups) > 1:
        columns.insert(0, Column(list(draft.groups), draft.group, "group"))
    table = Table(
        [replace(column, position=j) for j, column in enumerate(columns)],
        np.ones(len(draft.counts), np.int64),
    )
    grouping = claim_groups(table, replace(options, by=[column.name for column in columns]))
    grouped = grouping.apply(replace(draft, rows=slice(None)))
    grouped.covariates = {
        name: covariate for name, covariate in draft.covariates.items() if name not in chosen
    }
    grouped.set_aside = [name for name in draft.set_aside if name not in chosen]
    grouped.notes += table.notes
    grouped.warnings += table.warnings
    return grouped
