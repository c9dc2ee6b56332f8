"""`emigration`: survival corrected for permanent emigration."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from ucarepy.analyses.emigration import Emigration, EmigrationSettings, analyse_emigration
from ucarepy.api.result import Result
from ucarepy.data.labels import Label
from ucarepy.data.origin import Origin
from ucarepy.errors import check_choice, concerning
from ucarepy.formats.geojson import read_area
from ucarepy.formats.layouts.locations import read_located
from ucarepy.formats.layouts.long import long_table
from ucarepy.formats.objects import frame_table
from ucarepy.formats.options import CALENDAR_PERIODS, ReadOptions
from ucarepy.formats.source import display_name, fetch
from ucarepy.formats.suggestions import read_or_suggest
from ucarepy.formats.tabular import grid_in
from ucarepy.reports.emigration import VIEWS, residence_records
from ucarepy.running import DEFAULT_SEED, Progress


class EmigrationResult(Result):
    """`estimates` has S_first, phi_first, phi_later and p; `kernels` the kernels, best first."""

    def __init__(self, outcome: Emigration) -> None:
        super().__init__(outcome, VIEWS, outcome.warnings)
        self.histories = outcome.histories
        self.estimates = outcome.model.estimates
        self.kernels = tuple(outcome.kernels)

    def residence(self) -> pd.DataFrame:
        """Each animal's probability of settling inside the plots."""
        return pd.DataFrame(residence_records(self._outcome))


def emigration(
    captures: str | os.PathLike[str] | pd.DataFrame,
    *,
    plots: Any,
    id: Label = "id",
    occasion: Label | None = None,
    date: Label | None = None,
    period: str | None = None,
    date_order: str | None = None,
    x: Label = "x",
    y: Label = "y",
    by: Label | Sequence[Label] | None = None,
    header: bool | None = None,
    sheet: Label | None = None,
    case: str | None = None,
    seen: Label | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    projected: bool = False,
    habitat: Any = None,
    kernel: str = "auto",
    dispersing: str | Sequence[Label] | None = None,
    by_year: bool = False,
    resamples: int = 200,
    seed: int = DEFAULT_SEED,
    progress: Progress | None = None,
    year_starts: Label | None = None,
    skip_bad_rows: bool = False,
) -> EmigrationResult:
    """Separate death from dispersal in the first interval after marking (Gilroy et al. 2012).

    The result is only as good as the kernel's tail, which the plots may not show.

    Parameters
    ----------
    captures
        A table, or its file, with a row per capture.
    plots, habitat
        Where animals were sought, and where they can settle: GeoJSON files or mappings, or shapely shapes.
    x, y, projected
        The columns of the coordinates; and that they are projected, though they look like degrees.
    kernel
        A family to fit, "auto" for the best by AIC, or one that is known, as in "gaussian:350".
    dispersing, by_year
        The groups that disperse, by default all; and whether survival differs by year.
    resamples, seed, progress
        The draws for the intervals, their seed, and a function that is told the steps done and in all.
    id, occasion, date, period, year_starts, date_order, by, header, sheet, case, seen, where, skip_bad_rows
        As for `read`.

    >>> captures, plots = "fixtures/captures.csv", "fixtures/plots.geojson"
    >>> result = ucarepy.emigration(captures, plots=plots, kernel="gaussian:350", resamples=20)
    >>> estimates = result.to_frame()
    """
    check_choice("period", period, (None, *CALENDAR_PERIODS))
    if occasion is None and date is None:
        occasion = "occasion"
    options = ReadOptions.among(locals())
    area, mask = read_area(plots, "plots"), None if habitat is None else read_area(habitat, "habitat")
    names = [
        display_name(a) if isinstance(a, str | os.PathLike) else a and "geometry" for a in (plots, habitat)
    ]
    movers = None if dispersing is None else [dispersing] if isinstance(dispersing, str) else list(dispersing)
    settings = EmigrationSettings(kernel, movers, by_year, resamples, seed, *names)
    with concerning("data frame" if isinstance(captures, pd.DataFrame) else display_name(captures)):
        if isinstance(captures, pd.DataFrame):
            table, origin = frame_table(captures), Origin("data frame")
        else:
            data, origin = fetch(captures)
            table = long_table(grid_in(data, options), options)
        located = partial(read_located, table, replace(origin, format="long"), (x, y), area, projected)
        histories, locations = read_or_suggest(located, options, lambda result: result[0])
        return EmigrationResult(analyse_emigration(histories, locations, area, mask, settings, progress))
