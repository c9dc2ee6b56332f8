"""The report of open-population models."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

from ucarepy.analyses.fitting.comparison import Comparison
from ucarepy.data.histories import labels_of
from ucarepy.data.periods import visits_of
from ucarepy.data.timing import GIVEN, UNDATED
from ucarepy.models.core.estimates import FIXED, Estimate, ModelFit
from ucarepy.reports import models
from ucarepy.reports.answer.causes import causes_by_name
from ucarepy.reports.cells import fixed
from ucarepy.reports.charts.estimates import draw_intervals, draw_series
from ucarepy.reports.check.model_check import (
    check_charts,
    check_methods,
    check_payload,
    check_sections,
)
from ucarepy.reports.document import Block, Chart, Document, Paragraph, Role, Section, Table, Views
from ucarepy.reports.ranking import (
    labels_of_models,
    option_given,
    ranking_note,
    ranking_table,
    shared_options,
)
from ucarepy.reports.robust import PRESENT, absence_charts, robust_methods
from ucarepy.reports.study import (
    NO_ANSWER,
    envelope,
    record_sections,
    size_phrase,
    study_payload,
    study_section,
)
from ucarepy.reports.survival import (
    SHORT_STUDY,
    apparent_sentence,
    digits_of,
    first_sentence,
    return_sentences,
    survival_by_charts,
    survival_sentence,
    survival_table,
)
from ucarepy.reports.tidy import as_records, records_of_tests
from ucarepy.version import VERSION
from ucarepy.wording import listing

_MOST_SHOWN = {"p": 20, "psi": 100}


def _options(comparison: Comparison) -> dict[str, Any]:
    request, timing = comparison.request, labels_of(comparison.histories).timing
    first = ("phi", "p", "transients", "trap", "heterogeneity", "c_hat", "tau", "sigma")
    given = {name: option_given(comparison, name) for name in first}
    given["initial_ages"] = request.initial_ages and list(request.initial_ages)
    given["psi"] = option_given(comparison, "psi")
    given |= {"no_move": list(request.no_move) or None, "memory": request.memory}
    given["terminal"] = None if request.terminal is None else list(request.terminal)
    given["marking_only"] = list(request.marking_only) or None
    given |= {
        name: option_given(comparison, name)
        for name in ("r", "f", "fidelity", "absences", "leave", "stay_away")
    }
    given["intervals"] = list(labels_of(comparison.histories).intervals) if timing.unit == GIVEN else None
    return given | {"covariates": list(request.covariates) or None} | shared_options(comparison)


def _seed(comparison: Comparison) -> int | None:
    return comparison.check.resampling.seed if comparison.check else None


def _payload(comparison: Comparison, details: bool) -> dict[str, Any]:
    body = study_payload(comparison.histories) | {
        "tests": records_of_tests(comparison.tests, comparison.histories.occasions),
        "models": models.models_payload(comparison.models, details),
        "survival": [asdict(row) for row in comparison.survival],
        "survival_by": [asdict(row) for row in comparison.survival_by],
        "apparent_survival": [asdict(row) for row in comparison.apparent],
        "averaged": as_records(comparison.averaged, Estimate),
        "histories": models.history_records(comparison.models[0], comparison.histories),
    }
    body |= check_payload(comparison)
    return envelope("fit", _seed(comparison), _options(comparison), comparison.warnings, **body)


def _survival(model: ModelFit) -> list[Estimate]:
    return [row for row in model.estimates if row.parameter == "phi"]


def _meaning(comparison: Comparison) -> Iterator[str]:
    histories, advice = comparison.histories, comparison.advice
    if comparison.is_short:
        yield SHORT_STUDY
    elif comparison.survival[0].estimate is not None:
        is_averaged = len(comparison.models) > 1 and not advice
        yield f"It is the mean for established animals{', averaged over the models' if is_averaged else ''}."
    if histories.times[0] > histories.times[-1]:
        yield "Time is reversed, so it is seniority."
    if advice:
        causes = (
            listing(causes_by_name(histories)[name].words for name in advice.forms) or "no cause of misfit"
        )
        c_hat = f", with ĉ = {advice.request.c_hat:.2f}" if advice.request.c_hat != 1 else ""
        yield f"This is the answer of gof, whose advice allows for {causes}{c_hat}."
        if visits_of(histories):
            yield "The models below pool each primary period. With --absences they use its visits."
        yield "AICc, which ranks the models below, admits a cause on weaker evidence."


def _summary(comparison: Comparison) -> list[Block]:
    if comparison.histories.origin._is_meaningless:
        return [Paragraph(NO_ANSWER)]
    overall, by = comparison.survival[0], comparison.survival_by
    rows = _survival(comparison.models[0])
    is_fixed = {(row.note, row.estimate) for row in rows} == {
        (FIXED, rows[0].estimate)
    } and overall.lower is None
    sentences = [
        f"Survival is fixed at {overall.estimate:.6g}." if is_fixed else survival_sentence(overall),
        *apparent_sentence(comparison.apparent, digits_of(overall)),
        *_meaning(comparison),
        *first_sentence(by, digits_of(overall)),
        *return_sentences(overall, comparison.histories),
    ]
    by_group = any(row.group for row in by) or any(
        row.group for model in comparison.models for row in _survival(model)
    )
    return [
        Paragraph(" ".join(sentences)),
        *survival_table(comparison.survival if by_group else [overall], by),
    ]


def _estimates(model: ModelFit, details: bool) -> Iterator[Block]:
    """A long list of capture probabilities would bury survival, so it waits to be asked for."""
    counts = Counter(row.parameter for row in model.estimates)
    hidden = [name for name, most in _MOST_SHOWN.items() if counts[name] > most and not details]
    shown = [row for row in model.estimates if row.parameter not in hidden]
    yield from models.estimate_blocks([row for row in shown if row.parameter != "psi"])
    if counts["N"]:
        yield Paragraph(PRESENT, "note")
    yield from models.move_blocks([row for row in shown if row.parameter == "psi"])
    if hidden:
        names = {"p": "capture probabilities", "psi": "moves"}
        yield Paragraph(
            f"--details shows the {listing(f'{counts[name]:,} {names[name]}' for name in hidden)}.", "note"
        )


def _ratio_tests(comparison: Comparison) -> Iterator[Block]:
    yield from models.ratio_tests(comparison.tests)
    if len(comparison.models) > 1:
        yield Paragraph("Any cause that both models lack can trip these tests: go by the ranking.", "note")


def _side_by_side(without: ModelFit, allowing: ModelFit) -> Iterator[Block]:
    rows = []
    for plain, full in zip(_survival(without), _survival(allowing), strict=True):
        rows.append(
            [
                "phi",
                *models.place_cells(plain),
                *models.estimate_cells(plain)[::2],
                *models.estimate_cells(full)[::2],
            ]
        )
    yield Table(
        ["", *models.PLACE_COLUMNS, "Without", "95% interval", "With", "95% interval"],
        rows,
        1 + len(models.PLACE_COLUMNS),
        allowing.model,
    ).compact()


def _chart(comparison: Comparison) -> Chart:
    """Survival by occasion where it varies, with and without heterogeneity; otherwise of each model."""
    featured = comparison.side_by_side or comparison.models[:1]
    caption = "With 95% intervals. Confounded estimates are left out."
    label = f"Survival per {comparison.histories.time_unit}"
    labels = dict(
        zip((each.model for each in comparison.models), labels_of_models(comparison)[0], strict=True)
    )

    def name(model: ModelFit, row: Estimate) -> str:
        cells = zip(models.PLACE_COLUMNS, models.place_cells(row), strict=True)
        shown = [
            f"{name.lower()} {cell}" if name in ("Cohort", "Age", "Class", "State") else cell
            for name, cell in cells
            if cell and name != "Occasion"
        ]
        return " ".join([*shown, labels.get(model.model, model.model)])

    if _survival(featured[0])[0].occasion:
        series = defaultdict(list)
        for rows in zip(*map(_survival, featured), strict=True):
            for model, row in zip(featured, rows, strict=True):
                series[name(model, row)].append(row)
        return Chart(
            "Survival by model", caption, partial(draw_series, series, comparison.histories.occasions, label)
        )
    shown = comparison.models if len(comparison.models) > 1 else featured
    named = [(name(model, row), row) for model in shown for row in _survival(model) if not row.occasion]
    return Chart("Survival by model", caption, partial(draw_intervals, named, label))


def _unit(comparison: Comparison) -> str:
    timing = labels_of(comparison.histories).timing
    if timing.unit == UNDATED and set(timing.intervals) == {1}:
        return "Survival is per interval between occasions."
    shortest, longest = min(timing.intervals), max(timing.intervals)
    if shortest == longest == 1:
        return f"Survival is per {timing.unit}."
    lengths = f"{shortest:g}" if shortest == longest else f"{shortest:g} to {longest:g}"
    return f"Survival is per {timing.unit}; the intervals last {lengths} {timing.unit}s."


def _survival_methods(comparison: Comparison) -> Iterator[str]:
    overall = comparison.survival[0]
    if comparison.advice or overall.lower is None:
        return
    whose = "new" if comparison.is_short else "established"
    over_models = " and over the models by their Akaike weights" if comparison.averaged else ""
    yield f"We averaged that of {whose} animals over the marked animals expected alive{over_models}."
    for sentence in (survival_sentence(overall), *first_sentence(comparison.survival_by, digits_of(overall))):
        yield sentence.replace(" is ", " was ")


def _methods(comparison: Comparison) -> str:
    best, c_hat, absences = comparison.models[0], comparison.request.c_hat, comparison.requests[0].absences
    design = robust_methods(comparison.histories, absences) if absences else ""
    criterion = "AICc" if c_hat == 1 else f"QAICc with ĉ = {c_hat:g}, which also scaled the standard errors"
    chosen = (
        f"Of {len(comparison.models)} models, ranked by {criterion}, the best was"
        if len(comparison.models) > 1
        else "The model was"
    )
    return (
        f"We fitted {comparison.family} models to {size_phrase(comparison.histories)} by maximum likelihood, "
        f"with logit links, in ucarepy {VERSION}.{design} "
        f"{chosen} {best.model}, with -2logL = {fixed(best.m2logl)} and "
        f"{best.npar} identifiable parameters.{models.random_effects_methods(best)} "
        f"{' '.join([_unit(comparison), *_survival_methods(comparison)])}{check_methods(comparison.check)}"
    )


def _document(comparison: Comparison, details: bool) -> Document:
    histories, best = comparison.histories, comparison.models[0]
    c_hat = comparison.request.c_hat
    widened = f"Standard errors are multiplied by {c_hat**0.5:.2f}, for ĉ = {c_hat:g}." if c_hat != 1 else ""
    shown: Role = "detail" if histories.origin._is_meaningless else "main"
    sections = [
        study_section(histories),
        Section("Survival", _summary(comparison), "answer"),
        Section(
            "Models" if len(comparison.models) > 1 else "Model",
            [ranking_table(comparison), ranking_note(comparison, after=widened)],
        ),
        Section(
            f"Estimates of {best.model}",
            [
                *_estimates(best, details),
                *models.curve_blocks(best, details),
                Paragraph(_unit(comparison), "note"),
            ],
            shown,
        ),
    ]
    if any(row.test.startswith("lrt.") for row in comparison.tests):
        sections.append(Section("Likelihood-ratio tests", _ratio_tests(comparison)))
    if comparison.side_by_side:
        pair = _side_by_side(*comparison.side_by_side)
        sections.append(Section("Survival without and with heterogeneity", pair, shown))
    sections.append(
        Section("Coefficients on the logit scale", models.estimate_blocks(best.coefficients), "detail")
    )
    if comparison.averaged:
        sections.append(
            Section("Rates averaged over the models", models.estimate_blocks(comparison.averaged), "detail")
        )
    for model in comparison.models[1:]:
        sections.append(
            Section(f"Estimates of {model.model}", models.estimate_blocks(model.estimates), "detail")
        )
    if details:
        sections.append(
            Section("Observed and expected histories", models.history_table(best, histories), "detail")
        )
    charts = survival_by_charts(comparison.survival_by) + models.along_charts(best)
    if not best.curves or comparison.side_by_side or _survival(best)[0].occasion:
        charts.append(_chart(comparison))
    charts += absence_charts(best, histories) + check_charts(comparison.check)
    sections += check_sections(comparison)
    sections += record_sections([histories], _methods(comparison), _options(comparison), _seed(comparison))
    return Document(
        f"Survival models: {histories.origin.name}",
        sections,
        models.other_warnings(comparison.warnings),
        charts,
    )


VIEWS = Views[Comparison](_payload, lambda comparison: models.estimates_tidy(comparison.models), _document)
