"""The report of a screening."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

from ucarepy.analyses.screening.screening import Screening
from ucarepy.analyses.verdict.answer import Advice, Verdict, Weighed
from ucarepy.analyses.verdict.causes import SPECIFIC_TESTS
from ucarepy.data.histories import labels_of, records_of
from ucarepy.diagnostics.cjs import components as single_state
from ucarepy.diagnostics.evidence import (
    Counts,
    Evidence,
    multistate_evidence,
    recovery_evidence,
    single_state_evidence,
)
from ucarepy.diagnostics.multistate import components as multistate
from ucarepy.diagnostics.remainders import EXPLAINED_BY, Remainder
from ucarepy.diagnostics.rows import Row, group_sums
from ucarepy.diagnostics.specific.scores import FOR_AGE
from ucarepy.reports.answer.advice import fit_command
from ucarepy.reports.answer.verdict import answer_blocks
from ucarepy.reports.cells import fixed, p_value, whole
from ucarepy.reports.charts.ages import age_charts
from ucarepy.reports.charts.screening import study_charts, z_charts
from ucarepy.reports.document import Block, Chart, Document, Paragraph, Section, Table, Views
from ucarepy.reports.row_tables import (
    CLOSURE,
    UNTESTABLE,
    evidence_tables,
    gamma_note,
    occasion_tables,
    reasons_untested,
    summary_blocks,
)
from ucarepy.reports.screening.methods import methods_paragraph
from ucarepy.reports.screening.recoveries import fit_sections
from ucarepy.reports.study import envelope, record_sections, study_payload, study_section
from ucarepy.reports.survival import digits_of, per, survival_by_charts, with_interval
from ucarepy.reports.tidy import TEST_COLUMNS, records_of_tests
from ucarepy.wording import listing

_MOST_GROUPS_SHOWN = 8
_COMPONENTS = {
    "3.SR": "transience: new ones vanish",
    "3.SM": "new ones return at other times",
    "2.CT": "trap response, next occasion",
    "2.CL": "trap response, later on",
    "3G.SR": "transience: new ones vanish",
    "3G.SM": "other effects of the past",
    "WBWA": "memory of the previous state",
    "M.ITEC": "trap response, next occasion",
    "M.LTEC": "trap response, later on",
    "total": "any misfit",
}
_HETEROGENEITY = {
    "gamma.global": "often caught before, often after",
    "leslie": "unequal captures, in large blocks",
    "carothers": "unequal captures, in all blocks",
}
_CORRECTED = {
    "3.SR.corrected": "3.SR beyond what heterogeneity does",
    "2.CT.corrected": "2.CT beyond what heterogeneity does",
    "total.corrected": "misfit beyond heterogeneity",
}
_RELEASE = {
    "release.3.SR": "transience: new ones vanish",
    "release.3.Sm": "new ones return at other times",
    "release.2.C": "trap response",
    "release.total": "any misfit: TEST 2 and TEST 3",
    "release.1": "differences between groups",
}


def options_of(screening: Screening) -> dict[str, Any]:
    settings = screening.settings
    return {
        "only": list(settings.only),
        "alpha": settings.alpha,
        "permutations": settings.permutations,
        "exact": settings.resamples is not None,
        "resamples": settings.resamples,
        "release": settings.release,
        "young": settings.young and list(settings.young),
    }


def _evidence(screening: Screening) -> Iterator[Evidence]:
    if screening.stocks:
        yield from recovery_evidence(
            records_of(screening.histories), labels_of(screening.histories), screening.stocks
        )
    elif "total" in screening.overall:
        tables = multistate_evidence if screening.multistate else single_state_evidence
        yield from tables(records_of(screening.histories), labels_of(screening.histories))


def _counts_payload(counts: Counts) -> dict[str, Any]:
    expected = None if counts.expected is None else counts.expected.tolist()
    return {
        "rows": list(counts.rows),
        "columns": list(counts.columns),
        "observed": counts.observed.tolist(),
        "expected": expected,
    }


def _verdict_payload(verdict: Verdict) -> dict[str, Any]:
    return asdict(verdict) | {
        "either": list(map(list, verdict.either)),
        "groups": {cause: list(groups) for cause, groups in verdict.groups.items()},
        "explained_by": list(verdict.explained_by),
        "departure": verdict.departure,
    }


def weighed_records(screening: Screening) -> list[dict[str, Any]]:
    advice = screening.advice or Advice()
    return [
        {
            "causes": list(each.causes),
            "command": fit_command(screening.histories, advice, each.request),
            "weight": each.weight,
            "survival": each.survival.estimate,
            "se": each.se,
        }
        for each in advice.weighed
    ]


def _weighed(screening: Screening) -> list[tuple[str, Weighed]]:
    """Each with its forms in words."""
    return [(listing(each.forms) or "no cause", each) for each in (screening.advice or Advice()).weighed]


def _weighed_table(screening: Screening) -> list[Block]:
    rows = [
        [words, fixed(each.weight, 3), with_interval((row.estimate, row.lower, row.upper), digits_of(row))]
        for words, each in _weighed(screening)
        for row in [each.survival]
    ]
    return [Table(["Model", "Weight", "Survival"], rows)] if rows else []


def _payload(screening: Screening, details: bool) -> dict[str, Any]:
    body = study_payload(screening.histories) | {
        "tests": records_of_tests(screening.tests, screening.histories.occasions),
        "totals": [asdict(left) | {"without": list(left.without)} for left in screening.remainders],
        "c_hat": asdict(screening.c_hat),
        "verdict": _verdict_payload(screening.verdict),
        "survival": [asdict(row) for row in (screening.advice.survival if screening.advice else ())],
        "survival_by": [asdict(row) for row in (screening.advice.survival_by if screening.advice else ())],
        "apparent_survival": [asdict(row) for row in (screening.advice.apparent if screening.advice else ())],
        "effects": [asdict(row) for row in (screening.advice.effects if screening.advice else ())],
        "weighed": weighed_records(screening),
    }
    if details:
        body["tables"] = [
            {"test": each.test, "group": each.group, "occasion": each.occasion, "state": each.state}
            | _counts_payload(each.table)
            | {"pooled": each.pooled and _counts_payload(each.pooled)}
            for each in _evidence(screening)
        ]
    return envelope("gof", screening.settings.seed, options_of(screening), screening.warnings, **body)


def _document(screening: Screening, details: bool) -> Document:
    histories, settings, overall = screening.histories, screening.settings, screening.overall
    sections = [study_section(histories)]
    if screening.stocks:
        sections += fit_sections(screening)
    elif "total" in overall:
        model = (
            "the multistate JMV model" if screening.multistate else "the Cormack-Jolly-Seber model, φ(t)p(t)"
        )
        sections.append(Section(f"Fit of {model}", _components(screening)))
        if len(histories.groups) > 1:
            sections.append(Section("By group", _by_group(screening), "detail"))
    for title, meanings in {
        "Program RELEASE": _RELEASE,
        "Closure within the primary periods": CLOSURE,
    }.items():
        if rows := [overall[test] for test in meanings if test in overall]:
            sections.append(Section(title, summary_blocks(rows, meanings, settings.alpha)))
    if rows := [overall[test] for test in _HETEROGENEITY if test in overall]:
        blocks = [
            *summary_blocks(rows, _HETEROGENEITY, settings.alpha, reasons=False),
            *_caveat(screening, "gamma"),
        ]
        sections.append(Section("Heterogeneity in capture", blocks))
    if rows := [overall[test] for test in SPECIFIC_TESTS if test in overall]:
        blocks = list(summary_blocks(rows, SPECIFIC_TESTS, settings.alpha, "Allows for", reasons=False))
        blocks += _causes_by_group(screening, rows)
        sections.append(Section("Each cause apart from the others", blocks))
    if not screening.stocks:
        sections.append(
            Section("Overdispersion", _c_hat(screening), "detail" if screening.advice else "main")
        )
        sections.append(Section("More on heterogeneity and overdispersion", _more(screening), "detail"))
    sections.append(Section("Every occasion", occasion_tables(screening.tests, histories), "detail"))
    if details and "total" in overall:
        sections.append(
            Section(
                "Observed (and expected) counts", evidence_tables(_evidence(screening), histories), "detail"
            )
        )
    if "verdict" in settings.only:
        sections.append(Section("Answer", answer_blocks(screening), "answer"))
        if table := _weighed_table(screening):
            sections.append(Section("The models weighed", table, "detail"))
    sections += record_sections(
        [histories], methods_paragraph(screening), options_of(screening), settings.seed
    )
    charts = _survival_chart(screening) + survival_by_charts(
        screening.advice.survival_by if screening.advice else ()
    )
    charts += z_charts(screening.tests, histories.occasions)
    if not screening.stocks:
        charts += ([] if screening.multistate else age_charts(histories)) + study_charts(
            screening.expectations
        )
    warnings = [warning for warning in screening.warnings if warning not in _placed(screening).values()]
    return Document(f"Goodness of fit: {histories.origin.name}", sections, warnings, charts)


def _survival_chart(screening: Screening) -> list[Chart]:
    if not (advice := screening.advice) or not advice.survival or advice.survival[0].estimate is None:
        return []
    # These import scipy.sparse.
    from ucarepy.models.core.estimates import Estimate
    from ucarepy.reports.charts.estimates import draw_intervals

    models = {f"{each.weight:.2f}: {words}": each.survival for words, each in _weighed(screening)[:8]}
    overall = advice.survival[0]
    rows = [
        ("plain model", Estimate("phi", overall.plain, lower=overall.plain_lower, upper=overall.plain_upper)),
        *(
            (name, Estimate("phi", row.estimate, lower=row.lower, upper=row.upper))
            for name, row in (models | {"average, to quote": overall}).items()
        ),
    ]
    caption = "With 95% intervals, and the weight of each of the weightiest models."
    return [
        Chart(
            "Survival under each model",
            caption,
            partial(draw_intervals, rows, f"Survival {per(advice.survival[0].unit)}"),
        )
    ]


def _placed(screening: Screening) -> dict[str, str]:
    """The caveats whose numbers are in the report."""
    return {
        place: text
        for place, text in screening.caveats.items()
        if place != "total" or "total" in screening.overall
    }


def _caveat(screening: Screening, place: str) -> list[Block]:
    return [Paragraph(screening.caveats[place], "note")] if place in screening.caveats else []


def _component_names(screening: Screening) -> tuple[str, ...]:
    return (*(multistate if screening.multistate else single_state).COMPONENTS, "total")


def _components(screening: Screening) -> Iterator[Block]:
    overall = screening.overall
    yield from summary_blocks(
        [overall[test] for test in _component_names(screening)], _COMPONENTS, screening.settings.alpha
    )
    if any(overall[test].z is not None for test in _component_names(screening)):
        signs = (
            "z > 0 means transients in 3G.SR and memory in WBWA"
            if screening.multistate
            else "3.SR: z > 0 means transients. 2.CT: z < 0 means trap-happy"
        )
        yield Paragraph(f"{signs}. p of z: two-sided.", "note")
    yield from _caveat(screening, "total")


def _by_group(screening: Screening) -> Iterator[Block]:
    tests, sums = _component_names(screening), group_sums(screening.tests)
    rows = []
    for group in screening.histories.groups:
        total = sums[group]["total"]
        rows.append(
            [
                group,
                *(p_value(sums[group][test].p_value) or UNTESTABLE for test in tests),
                fixed(total.statistic),
                whole(total.df),
            ]
        )
    yield Table(["Group", *(f"p {test}" for test in tests), "χ²", "df"], rows)


def _causes_by_group(screening: Screening, rows: list[Row]) -> Iterator[Block]:
    """For the causes that differ by group, since their sum can hide them."""
    groups, sums = screening.histories.groups, group_sums(screening.tests)
    if any(row.note == FOR_AGE for row in rows):
        yield Paragraph("Capture seems to depend on age, so the other tests allow for that too.", "note")
    forms = screening.advice.forms.values() if screening.advice else ()
    if any(form.split and not form.split.column for form in forms) and 1 < len(groups) <= _MOST_GROUPS_SHOWN:
        cells = [[group, *(fixed(sums[group][row.test].z) or UNTESTABLE for row in rows)] for group in groups]
        yield Table(["z in group", *(row.test.removesuffix(".specific") for row in rows)], cells)


def _c_hat(screening: Screening) -> Iterator[Block]:
    found, is_reliable = screening.c_hat, "fletcher" not in screening.caveats
    shown = {
        "omnibus": found.omnibus,
        "calibrated": found.calibrated,
        "Fletcher": found.fletcher if is_reliable else None,
    }
    values = [f"{name} {fixed(value)}" for name, value in shown.items() if value is not None]
    model = "JMV" if screening.multistate else "φ(t)p(t)"
    text = f"ĉ of {model}: {', '.join(values)}." if values else "There is too little data to estimate ĉ."
    yield Paragraph(text if is_reliable else f"{text} {screening.caveats['fletcher']}")


def _more(screening: Screening) -> Iterator[Block]:
    def cells(left: Remainder) -> list[str]:
        allowed = listing(EXPLAINED_BY[test] for test in left.without)
        numbers = [fixed(left.statistic), whole(left.df), p_value(left.p_value), fixed(left.c_hat)]
        return [", ".join(left.without), allowed, *numbers, p_value(left.p_exact)]

    overall, found = screening.overall, screening.c_hat
    yield from reasons_untested(
        [overall[test] for test in (*_HETEROGENEITY, *SPECIFIC_TESTS) if test in overall]
    )
    yield from gamma_note(screening.tests, screening.settings.alpha)
    if corrected := [overall[test] for test in _CORRECTED if test in overall]:
        yield from summary_blocks(corrected, _CORRECTED, screening.settings.alpha)
    marks = {"Pearson": found.pearson, "deviance": found.deviance}
    values = [f"{name} {fixed(value)}" for name, value in marks.items() if value is not None]
    if values and "fletcher" not in screening.caveats:
        yield Paragraph(f"ĉ as MARK prints it, erratic on sparse data: {', '.join(values)}.")
    made = {test for test, row in screening.overall.items() if row.df}
    if rows := [
        cells(left) for left in screening.remainders[1:] if left.df and made.issuperset(left.without)
    ]:
        yield Table(
            ["Total without", "Tests a model with", "χ²", "df", "p", "ĉ", "exact p"], rows, 2
        ).compact()


VIEWS = Views[Screening](
    _payload,
    lambda screening: (TEST_COLUMNS, records_of_tests(screening.tests, screening.histories.occasions)),
    _document,
)
