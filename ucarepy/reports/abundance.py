"""The report of the size of an open population."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from statistics import mean
from typing import Any

from ucarepy.analyses.abundance.open import Abundance, OpenAbundance
from ucarepy.data.histories import records_of
from ucarepy.models.core.estimates import CONFOUNDED, ModelFit
from ucarepy.reports import models
from ucarepy.reports.answer.causes import causes_by_name, finding_in_words, size_in_words
from ucarepy.reports.charts.abundance import draw_abundance
from ucarepy.reports.check.model_check import (
    check_charts,
    check_methods,
    check_payload,
    check_sections,
)
from ucarepy.reports.document import Block, Chart, Document, Paragraph, Section, Table, Views
from ucarepy.reports.ranking import option_given, ranking_note, ranking_table, shared_options
from ucarepy.reports.robust import PRESENT, absences_assumed_away, robust_methods
from ucarepy.reports.row_tables import UNTESTABLE
from ucarepy.reports.study import (
    doubt_sentences,
    envelope,
    record_sections,
    size_phrase,
    study_payload,
    study_section,
)
from ucarepy.reports.tidy import as_records, columns_of, records_of_tests
from ucarepy.version import VERSION
from ucarepy.wording import capital, count_of, listing

_UNCHECKED = (
    "No test can show that unmarked animals are as easy to catch as marked ones, which N needs. It "
    "does not hold if "
    "animals are marked young, as in the nest, or if new ones are sought in another way."
)
_CLOSED = "It needs every period to be closed, which gof tests."
_BOUND = (
    "N rests on animals that are hardly ever seen, and there could be any number of those. So this is "
    "only a lower "
    "bound, which counts them as if they were as easy to catch as the rest."
)


def _options(found: OpenAbundance) -> dict[str, Any]:
    given = {
        name: option_given(found, name)
        for name in (
            "phi",
            "p",
            "pent",
            "heterogeneity",
            "transients",
            "c_hat",
            "absences",
            "leave",
            "stay_away",
        )
    }
    return given | {"covariates": list(found.asked[0].covariates) or None} | shared_options(found)


def _seed(found: OpenAbundance) -> int | None:
    return found.check.resampling.seed if found.check else found.seed


def _every_model(found: OpenAbundance) -> list[ModelFit]:
    return [*found.models, found.plain] if found.plain else list(found.models)


def _payload(found: OpenAbundance, details: bool) -> dict[str, Any]:
    body = study_payload(found.histories) | {
        "abundance": as_records(found.abundance, Abundance),
        "effects": [asdict(each) for each in found.shifts],
        "c_hat_used": found.fitted.c_hat,
        "summary": " ".join([*doubt_sentences(found.histories), *_headline(found), *_assumptions(found)]),
        "models": models.models_payload(_every_model(found), details),
        "tests": records_of_tests(found.tests, found.histories.occasions),
    }
    return envelope("abundance", _seed(found), _options(found), found.warnings, **body | check_payload(found))


def _count(value: float | None) -> str:
    return UNTESTABLE if value is None else f"{value:,.0f}"


def _headline(found: OpenAbundance) -> Iterator[str]:
    if found.histories.origin._is_meaningless:
        yield "There is no N to quote until that doubt is settled."
        return
    rows = [row for row in found.abundance if row.group is None and row.estimate is not None]
    if not rows:
        yield from _why_no_total(found) or [_why_none(found)]
        return
    sizes = [row.estimate or 0 for row in rows]
    who = (
        "animals present" if found.fitted.absences else "residents" if found.fitted.transients else "animals"
    )
    size = f"{'at least ' * found.is_bound}{_count(mean(sizes))} {who}"
    span = f"from {_count(min(sizes))} to {_count(max(sizes))}"
    when = listing(row.occasion_label for row in rows)
    if len(rows) == 1:
        yield f"The population is {size} on occasion {when}."
    elif _why_no_total(found):  # The occasions that lack a total may be the largest.
        yield f"The population ranges {span} {who} on the {len(rows)} occasions that have a total."
    else:
        yield f"The population averages {size}, {span}."
    has_mean = len(rows) == 1 or not _why_no_total(found)
    if has_mean and found.plain and all(row.plain is not None for row in rows):
        yield f"The plain model would say {_count(mean(row.plain or 0 for row in rows))}."
    yield from _why_no_total(found)
    if found.is_bound:
        yield _BOUND
    if found.fitted.c_hat != 1:
        yield f"The intervals allow for ĉ = {found.fitted.c_hat:.2f}."
    if (ever := found.ever) and ever.note != CONFOUNDED:
        interval = f" (95% interval {_count(ever.lower)} to {_count(ever.upper)})" if ever.lower else ""
        yield f"In all, {_count(ever.estimate)} were present at some time{interval}."
    elif found.ever:
        yield "The number ever present cannot be estimated with this model."
    if len(found.models) > 1:
        yield f"These figures are averaged over {len(found.models)} models, by their Akaike weights."


def _why_none(found: OpenAbundance) -> str:
    if found.ever and not records_of(found.histories).seen.any(axis=0).all():
        return "POPAN gives no N, since nothing was caught on some occasions: add --drop-empty-occasions."
    return "N cannot be estimated on any occasion: there are too few recaptures for this model."


def _why_no_total(found: OpenAbundance) -> list[str]:
    """Where some groups have an N and others have none."""
    known = {(row.group, row.occasion) for row in found.abundance if row.estimate is not None}
    gaps = {t for _, t in known if (None, t) not in known}
    lacking = [name for name in found.histories.groups if any((name, t) not in known for t in gaps)]
    text = (
        f"There is no total on {count_of(len(gaps), 'occasion')}, for want of an N in group "
        f"{listing(lacking, last='or')}: try --pool-groups, or --select-groups."
    )
    return [text] * bool(gaps)


def _assumptions(found: OpenAbundance) -> Iterator[str]:
    fitted, causes = found.fitted, causes_by_name(found.histories)
    if found.ever:
        yield (
            "POPAN takes all animals to be equally easy to catch, and none to be transients. With no "
            "formula, abundance screens for that."
        )
    for cause in (each for each in causes.values() if each.assumption):
        if cause.is_in(fitted) if cause.is_in else found.advice and cause.name in found.advice.forms:
            yield cause.assumption
    yield f"{PRESENT} {_CLOSED}" if fitted.absences else _UNCHECKED
    yield from absences_assumed_away(found.histories)


def _sizes(found: OpenAbundance) -> Iterator[Block]:
    has_groups = any(row.group for row in found.abundance)
    shows_plain = any(row.plain != row.estimate for row in found.abundance)
    rows = [
        [
            (row.group or "all") * has_groups,
            row.occasion_label,
            _count(row.estimate),
            ""
            if row.lower is None
            else f"{_count(row.lower)} " + ("or more" if row.upper is None else f"to {_count(row.upper)}"),
            _count(row.plain) * shows_plain,
        ]
        for row in found.abundance
    ]
    table = Table(
        ["Group", "Occasion", "N at least" if found.is_bound else "N", "95% interval", "Plain model"], rows, 2
    ).compact()
    yield table if has_groups else table.select(range(1, len(table.columns)))
    if any(row.estimate is None for row in found.abundance):
        yield Paragraph(
            "A dash means that too little was caught there to tell N from the chance of capture.", "note"
        )


def _causes(found: OpenAbundance) -> Iterator[Block]:
    if not (advice := found.advice):
        return
    effects, rows = {each.cause: each for each in advice.effects if not each.group}, []
    for each in found.shifts:
        cause, effect = causes_by_name(found.histories)[each.cause], effects[each.cause]
        if each.is_in_model:
            moves = "unknown" if each.shift is None else f"{each.shift:+z.0%}"
        else:
            moves = "unknown" if each.largest_shift is None else f"at most {each.largest_shift + 0.005:.0%}"
        rows.append(
            [
                capital(cause.words),
                finding_in_words(cause, effect, advice),
                size_in_words(cause, effect),
                moves,
            ]
        )
    strong = frozenset(i for i, each in enumerate(found.shifts) if each.is_in_model)
    yield Table(["Cause", "Probability", "Size (95% interval)", "Moves N"], rows, 3, strong=strong)
    yield Paragraph("Signed sizes are in logits. Moves N: when the cause is allowed for last.", "note")


def _methods(found: OpenAbundance) -> str:
    model, c_hat = found.models[0], found.fitted.c_hat
    how = "the sum of 1/p over the animals caught, with p from a Cormack-Jolly-Seber model"
    assumed = "We assumed that marked and unmarked animals were equally catchable."
    if found.ever:
        how = "the POPAN formulation of the Jolly-Seber model (Schwarz and Arnason 1996)"
    elif found.fitted.absences:
        how = "the sum of 1/p* over the animals caught in each period"
        assumed = PRESENT.replace(" is ", " was ").replace(" are ", " were ")
    chosen = (
        " It was the weightiest with the causes found by the Bayesian model averaging of ucarepy's "
        "screening. N and its limits were quantiles of the models' distributions, mixed by their weights."
    ) * bool(found.advice)
    widened = f" Variances were multiplied by ĉ = {c_hat:.2f}." * (c_hat != 1)
    return (
        f"We estimated abundance from {size_phrase(found.histories)} by {how}, in ucarepy {VERSION}."
        f"{robust_methods(found.histories, found.fitted.absences)} "
        f"The {'best ' if len(found.models) > 1 else ''}model was "
        f"{model.model}, with {model.npar} identifiable parameters."
        f"{models.random_effects_methods(model)}{chosen}{widened} Each model's intervals were log-normal. "
        f"{' '.join(_headline(found))} {assumed}{check_methods(found.check)}"
    )


def _model(found: OpenAbundance) -> list[Block]:
    """A screening has a ĉ of its own, and one is enough."""
    table = ranking_table(found)
    if found.advice:
        return [table.select([j for j, name in enumerate(table.columns) if name != "ĉ"])]
    return [table, ranking_note(found)]


def _document(found: OpenAbundance, details: bool) -> Document:
    answer = [
        Paragraph(" ".join(_headline(found))),
        *_sizes(found),
        *_causes(found),
        Paragraph(" ".join(_assumptions(found))),
    ]
    is_meaningless = found.histories.origin._is_meaningless
    sections = [
        study_section(found.histories),
        Section("Abundance", answer[:1] if is_meaningless else answer, "answer"),
        Section("Models" if len(found.models) > 1 else "Model", _model(found)),
    ]
    for model in _every_model(found):
        rows = [row for row in model.estimates if row.parameter != "N" or not found.ever]
        unit = Paragraph(
            f"phi is per {found.histories.time_unit}. An interval goes by the occasion that starts it.",
            "note",
        )
        sections.append(
            Section(
                f"Estimates of {model.model}",
                [*models.estimate_blocks(rows), unit],
                "main" if found.ever and len(found.models) == 1 and not is_meaningless else "detail",
            )
        )
    sections.append(
        Section(
            "Coefficients on the logit scale", models.estimate_blocks(found.models[0].coefficients), "detail"
        )
    )
    sections += check_sections(found)
    sections += record_sections([found.histories], _methods(found), _options(found), _seed(found))
    charts = [
        Chart(
            "Abundance" + (f" of group {group}" if group else ""),
            "With its 95% band.",
            partial(draw_abundance, [row for row in found.abundance if row.group == group]),
        )
        for group in list(dict.fromkeys(row.group for row in found.abundance))[:7]
    ]
    warnings = models.other_warnings(found.warnings)
    return Document(
        f"Open population: {found.histories.origin.name}",
        sections,
        warnings,
        charts + check_charts(found.check),
    )


VIEWS = Views[OpenAbundance](
    _payload, lambda found: (columns_of(Abundance), as_records(found.abundance, Abundance)), _document
)
