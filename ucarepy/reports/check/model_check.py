"""What the reports of open and closed models say of a test of fit. Each part is empty without one."""

from dataclasses import asdict
from functools import partial
from typing import Any, Protocol

from ucarepy.analyses.fitting.check import ALPHA, ModelCheck
from ucarepy.analyses.fitting.next_step import NextStep
from ucarepy.data.histories import Histories
from ucarepy.reports.cells import fixed, p_value
from ucarepy.reports.charts.draws import draw_ranks
from ucarepy.reports.check.next_step import next_command, next_sentences
from ucarepy.reports.document import Block, Chart, Paragraph, Section, Table
from ucarepy.reports.row_tables import UNTESTABLE, reasons_untested
from ucarepy.wording import count_of, listing, p_clause

_LOOKS_FOR = {
    "gof.overall": "any of these",
    "gof.deviance": "misfit in the histories",
    "gof.freeman.tukey": "misfit in the m-array",
}


class Checked(Protocol):
    """An analysis whose best model may have been tested."""

    @property
    def histories(self) -> Histories: ...
    @property
    def check(self) -> ModelCheck | None: ...
    @property
    def next_step(self) -> NextStep | None: ...


def _finding(check: ModelCheck) -> str:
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
    return f"The model does not fit ({p})."


def _summary(fitted: Checked) -> str:
    check, step = fitted.check, fitted.next_step
    assert check
    return " ".join([_finding(check), *(next_sentences(fitted.histories, check, step) if step else ())])


def check_options(check: ModelCheck | None) -> dict[str, Any]:
    return {"gof": check is not None, "resamples": check.resamples if check else None}


def check_payload(fitted: Checked) -> dict[str, Any]:
    check, step = fitted.check, fitted.next_step
    if check is None:
        return {}
    left = step.misfit if step else None
    found = {
        "model": check.model,
        "failed": check.failed,
        "missing": [cause.name for cause in check.findings()[0]],
        "remainder": left and {"size": left.size, "c_hat": left.c_hat, "largest_shift": left.largest_shift},
        "summary": _summary(fitted),
    }
    return {
        "c_hat": asdict(check.c_hat),
        "gof": found,
        "next_command": next_command(fitted.histories, check, step),
    }


def _c_hat(check: ModelCheck) -> str:
    values = [f"{name} {fixed(value)}" for name, value in asdict(check.c_hat).items() if value is not None]
    source = "the deviance" if "deviance" in check.ranked else "the Freeman-Tukey distance"
    return f"ĉ from {source}: {', '.join(values)}." if values else "There is too little data to estimate ĉ."


def check_sections(fitted: Checked) -> list[Section]:
    check = fitted.check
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
    command = next_command(fitted.histories, check, fitted.next_step)
    blocks: list[Block] = [
        Table(
            ["Test", "Looks for", "Observed", "Mean drawn", "z", "p"], rows, 2, strong=strong, glossed=True
        ),
        Paragraph(
            f"From {count_of(overall.n or 0, 'draw')}. z is against the draws, in all groups or the most "
            "extreme one." + " gof.trap: z < 0 means trap-happy." * ("gof.trap" in looks_for),
            "note",
        ),
        *reasons_untested(check.tests),
        Paragraph(_c_hat(check), "note" if check.rejects else "plain"),
        Paragraph(_summary(fitted) + " Fit and test it:" * bool(command)),
        *([Paragraph(command, "command")] if command else []),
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
        f"{_finding(check)} {_c_hat(check)}"
    )
