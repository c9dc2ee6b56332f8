"""What the reports of open and closed models say of a test of fit. Each part is empty without one."""

from dataclasses import asdict
from functools import partial
from typing import Any

from ucarepy.analyses.missing import check_summary, missing_causes
from ucarepy.analyses.model_check import ALPHA, ModelCheck
from ucarepy.reports.cells import fixed, p_value
from ucarepy.reports.charts.draws import draw_ranks
from ucarepy.reports.document import Block, Chart, Paragraph, Section, Table
from ucarepy.reports.row_tables import UNTESTABLE, reasons_untested
from ucarepy.wording import count_of

_LOOKS_FOR = {
    "gof.overall": "any of these",
    "gof.deviance": "misfit in the histories",
    "gof.freeman.tukey": "misfit in the m-array",
    "gof.age.capture": "age in capture",
    "gof.heterogeneity": "heterogeneity",
    "gof.trap": "trap response",
    "gof.age.survival": "age in survival",
    "gof.transience": "transience",
    "gof.memory": "memory",
    "gof.time": "time in capture",
    "gof.closure": "animals coming or going",
}


def check_options(check: ModelCheck | None) -> dict[str, Any]:
    return {"gof": check is not None, "resamples": check.resamples if check else None}


def check_payload(check: ModelCheck | None) -> dict[str, Any]:
    if check is None:
        return {}
    found = {"model": check.model, "failed": check.failed, "missing": missing_causes(check)}
    return {"c_hat": asdict(check.c_hat), "gof": found | {"summary": check_summary(check)}}


def _c_hat(check: ModelCheck) -> str:
    values = [f"{name} {fixed(value)}" for name, value in asdict(check.c_hat).items() if value is not None]
    source = "the deviance" if "deviance" in check.ranked else "the Freeman-Tukey distance"
    return f"ĉ from {source}: {', '.join(values)}." if values else "There is too little data to estimate ĉ."


def check_sections(check: ModelCheck | None) -> list[Section]:
    if check is None:
        return []
    overall, *parts = check.tests
    rows = [
        [
            row.test,
            _LOOKS_FOR[row.test],
            fixed(row.statistic),
            fixed(row.estimate),
            fixed(row.z),
            p_value(row.p_value) or UNTESTABLE,
        ]
        for row in parts
    ]
    rows.append([overall.test, _LOOKS_FOR[overall.test], "", "", "", p_value(overall.p_value) or UNTESTABLE])
    strong = frozenset(i for i, row in enumerate([*parts, overall]) if (row.p_value or 1) < ALPHA)
    caveat = " Add what is missing before using it." if missing_causes(check) else ""
    blocks: list[Block] = [
        Table(
            ["Test", "Looks for", "Observed", "Mean drawn", "z", "p"], rows, 2, strong=strong, glossed=True
        ),
        Paragraph(
            f"From {count_of(overall.n or 0, 'draw')}. z is against the draws, in all groups or the most "
            "extreme one. gof.trap: z < 0 means trap-happy.",
            "note",
        ),
        *reasons_untested(check.tests),
        Paragraph(check_summary(check)),
        Paragraph(_c_hat(check) + caveat),
    ]
    return [Section(f"Fit of {check.model}", blocks, "verdict")]


def check_charts(check: ModelCheck | None) -> list[Chart]:
    caption = "Grey points are data drawn from the model. An arrow is an observed value off the scale."
    return [Chart("Observed among the draws", caption, partial(draw_ranks, check.ranked))] if check else []


def check_methods(check: ModelCheck | None) -> str:
    if check is None:
        return ""
    return (
        f" We tested its fit by parametric bootstrap, with {count_of(check.resamples, 'draw')}. "
        f"{check_summary(check).partition(': try ')[0].rstrip('.')}. {_c_hat(check)}"
    )
