"""The dates of a study with the cuts between its occasions, drawn so that a wrong cut is seen at once."""

from datetime import date
from functools import partial
from itertools import groupby

import numpy as np

from ucarepy.data.origin import Fieldwork
from ucarepy.reports.charts.dates import draw_dates
from ucarepy.reports.document import Block, Chart, Paragraph, Section, Table
from ucarepy.wording import count_of

_WIDTH = 28
_MOST_SHOWN = 40


def fieldwork_sections(fieldwork: Fieldwork | None, details: bool) -> list[Section]:
    if fieldwork is None:
        return []
    days, captures = np.array(fieldwork.days), np.array(fieldwork.captures)
    runs = [(label, list(run)) for label, run in groupby(range(len(days)), fieldwork.occasions.__getitem__)]
    step = -(-int(max(days[run[-1]] - days[run[0]] for _, run in runs) + 1) // _WIDTH)
    strips = [np.bincount((days[run] - days[run[0]]) // step, captures[run]) for _, run in runs]
    many = max(strip.max() for strip in strips) / 3
    rows = [
        [
            label,
            str(date.fromordinal(days[run[0]])),
            str(date.fromordinal(days[run[-1]])),
            "".join("#" if n > many else "+" if n else "." for n in strip),
            f"{days[run[-1] + 1] - days[run[-1]]:,}" if run[-1] + 1 < len(days) else "",
        ]
        for (label, run), strip in zip(runs, strips, strict=True)
    ]
    shown = rows if details else rows[:_MOST_SHOWN]
    key = (
        f"Each mark is {count_of(step, 'day')}: # many captures, + some, . none. Gap: the days to the "
        "next occasion. "
        "A short gap, or a long pause within an occasion, is a sign of a wrong cut."
    )
    key += f" --details shows all {len(rows):,}." * (len(shown) < len(rows))
    blocks: list[Block] = [
        Table(["Occasion", "From", "To", "Captures", "Gap"], shown, 4),
        Paragraph(key, "note"),
    ]
    return [Section("Dates, as they were cut", blocks)]


def fieldwork_charts(fieldwork: Fieldwork | None) -> list[Chart]:
    caption = "A dashed line is a cut between two occasions."
    return [Chart("Captures by date", caption, partial(draw_dates, fieldwork))] if fieldwork else []
