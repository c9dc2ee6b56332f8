"""The report of a closed population."""

from functools import partial
from typing import Any

from ucarepy.analyses.abundance.closed import ClosedAnalysis
from ucarepy.models.core.estimates import Estimate
from ucarepy.reports import models
from ucarepy.reports.cells import fixed
from ucarepy.reports.charts.estimates import draw_intervals
from ucarepy.reports.charts.screening import z_charts
from ucarepy.reports.check.model_check import (
    check_charts,
    check_methods,
    check_payload,
    check_sections,
)
from ucarepy.reports.closure import doubt_in_words
from ucarepy.reports.document import Chart, Document, Paragraph, Section, Table, Views
from ucarepy.reports.ranking import (
    labels_of_models,
    option_given,
    ranking_note,
    ranking_table,
    shared_options,
)
from ucarepy.reports.row_tables import CLOSURE, gamma_note, occasion_tables, summary_blocks
from ucarepy.reports.study import envelope, record_sections, size_phrase, study_payload, study_section
from ucarepy.reports.tidy import as_records, records_of_tests
from ucarepy.version import VERSION

_ALPHA = 0.05
_TESTS = {"gamma.global": "often caught early, often caught late", "cochran": "unequal numbers of captures"}


def _options(analysis: ClosedAnalysis) -> dict[str, Any]:
    given = {name: option_given(analysis, name) for name in ("p", "heterogeneity")}
    return {"permutations": analysis.permutations} | given | shared_options(analysis)


def _payload(analysis: ClosedAnalysis, details: bool) -> dict[str, Any]:
    body = {
        "tests": records_of_tests(analysis.tests, analysis.histories.occasions),
        "models": models.models_payload(analysis.models, details),
        "averaged": as_records(analysis.averaged, Estimate),
    }
    return envelope(
        "closed",
        analysis.seed,
        _options(analysis),
        analysis.warnings,
        **study_payload(analysis.histories),
        **body,
        **check_payload(analysis),
    )


def _abundance(analysis: ClosedAnalysis) -> Table:
    rows, labels = [], labels_of_models(analysis)[0]
    estimates = [*(each.estimates for each in analysis.models), analysis.averaged]
    for label, own in zip([*labels, "Averaged"], estimates, strict=True):
        sigma = next((row.estimate for row in own if row.parameter == "sigma"), None)
        for row in own:
            if row.parameter == "N":
                group = row.group or ("all" if len(analysis.histories.groups) > 1 else "")
                rows.append([label, group, *models.estimate_cells(row), fixed(sigma), row.note or ""])
    return Table(["Model", "Group", "N", "SE", "95% interval", "σ", "Note"], rows, 2).compact()


def _size(row: Estimate) -> str:
    if row.estimate is None:
        return "N cannot be estimated"
    size, _, interval = models.estimate_cells(row)
    return (
        f"N = {size} ({f'95% interval {interval}' if interval else 'every animal seems to have been caught'})"
    )


def _conclusion(analysis: ClosedAnalysis) -> str:
    best = analysis.models[0]
    chosen = "The best model by AICc is" if analysis.averaged else "The model is"
    under = "under which" if best.estimates[0].estimate is None else "which gives"
    averaged = [f" Averaged over the models by their weights, {_size(row)}." for row in analysis.averaged[:1]]
    return "".join([f"{chosen} {best.model}, {under} {_size(best.estimates[0])}.", *averaged])


def _document(analysis: ClosedAnalysis, details: bool) -> Document:
    histories, tests = analysis.histories, analysis.tests
    overall = [row for row in tests if row.is_overall and row.test in _TESTS]
    doubt = "".join(f" {text}" for text in doubt_in_words(analysis.doubt))
    several = len(analysis.models) > 1
    names = (
        "0: one p. t: p by occasion. b: p changes after the first capture. h2: two classes of animal. RE: "
        "a random effect of the animal."
    )
    key = ranking_note(analysis, before=names if analysis.asked[0].compares else "")
    caveats = [Paragraph(analysis.caveat, "note")] if analysis.caveat else []
    methods = (
        f"We estimated abundance from {size_phrase(histories)} with Huggins' conditional likelihood "
        f"(White and Cooch 2017), in ucarepy {VERSION}. "
        f"{_conclusion(analysis)}{check_methods(analysis.check)}{doubt}"
    )
    if analysis.caveat:
        methods += f" {analysis.caveat}"
    sections = [
        study_section(histories),
        Section("Closure", summary_blocks([row for row in tests if row.test in CLOSURE], CLOSURE, _ALPHA)),
        Section(
            "Equal catchability",
            [
                *summary_blocks(overall, _TESTS, _ALPHA),
                *gamma_note(tests, _ALPHA),
                Paragraph("Both miss heterogeneity when many animals are never caught.", "note"),
                *models.ratio_tests(tests),
            ],
        ),
        Section("Models", [ranking_table(analysis), key]),
        Section("Abundance", [_abundance(analysis), *caveats]),
        Section(
            "Every occasion",
            occasion_tables([row for row in tests if row.method != "lrt"], histories),
            "detail",
        ),
        *(
            Section(
                f"Estimates of {m.model}",
                [*models.estimate_blocks(m.estimates), *models.curve_blocks(m, details)],
                "detail" if several else "main",
            )
            for m in analysis.models
        ),
        Section(
            "Coefficients on the logit scale",
            models.estimate_blocks(analysis.models[0].coefficients),
            "detail",
        ),
        *check_sections(analysis),
        Section("Conclusion", [Paragraph(_conclusion(analysis) + doubt)], "verdict"),
        *record_sections([histories], methods, _options(analysis), analysis.seed),
    ]
    sizes = list(
        zip(labels_of_models(analysis)[0], (each.estimates[0] for each in analysis.models), strict=True)
    )
    chart = Chart("Abundance by model", "With 95% log-normal intervals.", partial(draw_intervals, sizes, "N"))
    charts = [chart, *models.along_charts(analysis.models[0]), *z_charts(tests, histories.occasions)]
    charts += check_charts(analysis.check)
    warnings = models.other_warnings(analysis.warnings, analysis.caveat, *doubt_in_words(analysis.doubt))
    return Document(f"Closed population: {histories.origin.name}", sections, warnings, charts)


VIEWS = Views[ClosedAnalysis](_payload, lambda analysis: models.estimates_tidy(analysis.models), _document)
