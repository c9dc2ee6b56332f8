"""What the reports of open and closed models say of a test of fit. Each part is empty without one."""

from dataclasses import asdict
from functools import partial
from typing import Any

from ucarepy.analyses.fitting.check import ALPHA, ModelCheck
from ucarepy.reports.cells import fixed, p_value
from ucarepy.reports.charts.draws import draw_ranks
from ucarepy.reports.document import Block, Chart, Paragraph, Section, Table
from ucarepy.reports.row_tables import UNTESTABLE, reasons_untested
from ucarepy.wording import count_of, listing, p_clause

_LOOKS_FOR = {
    "gof.overall": "any of these",
    "gof.deviance": "misfit in the histories",
    "gof.freeman.tukey": "misfit in the m-array",
}


def _summary(check: ModelCheck) -> str:
    overall = check.tests[0]
    if overall.p_value is None:
        return f"The fit cannot be tested: {overall.note}."
    p = f"overall {p_clause(overall.p_value)}"
    if ((overall.n or 0) + 1) * ALPHA <= 1:
        return f"There are too few draws to tell whether the model fits ({p})."
    if overall.p_value >= ALPHA:
        alone = [f"gof.{name}" for name, each in check.ranked.items() if each.p < ALPHA]
        caveat = f" Taken alone, {listing(alone)} would be significant." if alone else ""
        return f"The data do not reject the model ({p}).{caveat}"
    named, tripped = check.findings()
    if not named:
        kinds = "group or a covariate" if check.is_closed else "time, group or a covariate"
        return (
            f"The model does not fit ({p}), but no one cause stands out. An effect of {kinds} may be "
            "missing, or the animals may not be independent."
        )
    has_states = any(cause.name == "memory" for cause in check.causes)
    remedies = [(has_states and cause.check.remedy_with_states) or cause.check.remedy for cause in named]
    words = (
        f"The model does not fit ({p}). What it leaves unexplained looks like "
        f"{listing(cause.check.looks_like for cause in named)}: try {listing(remedies)}"
        f"{'' if check.is_closed else ', or a richer form of that, such as by group'}."
    )
    if tripped:
        echoes = listing(f"gof.{cause.check.test}" for cause in tripped)
        words += f" That can also account for {echoes}, so test again."
    if (
        check.is_closed
        and any(cause.name == "trap_response" for cause in tripped)
        and named[0].name in ("time", "closure")
    ):
        words += " A behavioural response can look the same: also try c in --p, and compare."
    return words


def check_options(check: ModelCheck | None) -> dict[str, Any]:
    return {"gof": check is not None, "resamples": check.resamples if check else None}


def check_payload(check: ModelCheck | None) -> dict[str, Any]:
    if check is None:
        return {}
    found = {
        "model": check.model,
        "failed": check.failed,
        "missing": [cause.name for cause in check.findings()[0]],
    }
    return {"c_hat": asdict(check.c_hat), "gof": found | {"summary": _summary(check)}}


def _c_hat(check: ModelCheck) -> str:
    values = [f"{name} {fixed(value)}" for name, value in asdict(check.c_hat).items() if value is not None]
    source = "the deviance" if "deviance" in check.ranked else "the Freeman-Tukey distance"
    return f"ĉ from {source}: {', '.join(values)}." if values else "There is too little data to estimate ĉ."


def check_sections(check: ModelCheck | None) -> list[Section]:
    if check is None:
        return []
    overall, *parts = check.tests
    looks_for = _LOOKS_FOR | {f"gof.{cause.check.test}": cause.words for cause in check.causes}
    rows = [
        [
            row.test,
            looks_for[row.test],
            fixed(row.statistic),
            fixed(row.estimate),
            fixed(row.z),
            p_value(row.p_value) or UNTESTABLE,
        ]
        for row in parts
    ]
    rows.append([overall.test, _LOOKS_FOR[overall.test], "", "", "", p_value(overall.p_value) or UNTESTABLE])
    strong = frozenset(i for i, row in enumerate([*parts, overall]) if (row.p_value or 1) < ALPHA)
    caveat = " Add what is missing before using it." if check.findings()[0] else ""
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
        Paragraph(_summary(check)),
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
        f"{_summary(check).partition(': try ')[0].rstrip('.')}. {_c_hat(check)}"
    )
