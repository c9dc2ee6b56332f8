"""The report of a power study."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from ucarepy.analyses.power import PowerStudy, Rate, SurvivalAccuracy
from ucarepy.analyses.verdict.causes import KINDS_OF_DATA
from ucarepy.data.labels import numbered
from ucarepy.data.timing import UNDATED
from ucarepy.reports.cells import fixed, percent, whole
from ucarepy.reports.charts.power import draw_rejections
from ucarepy.reports.document import Chart, Document, Paragraph, Section, Table, Views
from ucarepy.reports.study import envelope, record_sections, study_payload, study_section
from ucarepy.reports.tidy import as_records, columns_of
from ucarepy.simulation.design import Design, arrivals, causes_in, data_type, unused_fields
from ucarepy.version import VERSION
from ucarepy.wording import count_of, listing

_BY_STATE = ("moves", "phi_by_state", "p_by_state", "marked_in")
"""The fields of a design that have a table of their own."""
_ENCOUNTERS = {"live": "", "recoveries": ", recovered dead", "joint": ", recaptured alive and recovered dead"}


def _options(study: PowerStudy) -> dict[str, Any]:
    settings = study.settings
    chosen = {"replicates": study.replicates, "only": list(settings.only), "alpha": settings.alpha}
    return chosen | {"exact": settings.resamples is not None, "resamples": settings.resamples}


def _payload(study: PowerStudy, details: bool) -> dict[str, Any]:
    body = (study_payload(study.like) if study.like else {}) | {
        "designs": [asdict(design) for design in study.designs],
        "unit": UNDATED,
        "truth": study.truth,
        "rejections": as_records(study.rejections, Rate),
        "accuracy": as_records(study.accuracy, Rate),
        "c_hat": study.c_hat,
        "survival": as_records(study.survival, SurvivalAccuracy),
    }
    return envelope("power", study.settings.seed, _options(study), study.warnings, **body)


def _tidy(study: PowerStudy) -> tuple[list[str], list[dict[str, Any]]]:
    kinds = {"rejection": study.rejections, "accuracy": study.accuracy}
    return ["kind", *columns_of(Rate)], [
        {"kind": kind} | r for kind, rates in kinds.items() for r in as_records(rates, Rate)
    ]


def _described(study: PowerStudy) -> str:
    designs, truth = study.designs, study.truth
    animals = sum(sum(arrivals(design)) for design in designs)
    names = {cause.name: cause.words for kind in KINDS_OF_DATA.values() for cause in kind}
    names["trap_response"] = f"trap-{truth.get('trap_response')} animals"
    causes = {names[name]: value not in (False, "none") for name, value in truth.items()}
    causes |= {
        f"{names[name]} (which the verdict does not look for)": True
        for design in designs
        for name, value in causes_in(design).items()
        if value and name not in truth
    }
    unseen = " (caught or not)" if any(design.entries for design in designs) else ""
    groups = f" in {len(designs)} groups" if len(designs) > 1 else ""
    states = f" and {len(designs[0].moves)} states" if designs[0].moves else ""
    return (
        f"{count_of(study.replicates, 'simulated study', 'simulated studies')} of "
        f"{count_of(animals, 'animal')}{unseen}{groups} over "
        f"{designs[0].occasions} occasions{states}{_ENCOUNTERS[data_type(designs[0])]}, with "
        f"{listing(cause for cause, there in causes.items() if there) or 'a true model'}"
    )


def _settings(design: Design) -> str:
    """What differs from the default design, or matters in it."""
    default, shown = asdict(Design()), asdict(design)
    hidden = ("animals", "occasions", "cohorts", *_BY_STATE, *unused_fields(design))
    kept = {
        name: value
        for name, value in shown.items()
        if (name in ("phi", "p") or value != default[name]) and name not in hidden
    }

    def spelled(value: Any) -> str:
        if isinstance(value, tuple | list):
            return "by occasion" if len(value) > 4 else f"({', '.join(map(spelled, value))})"
        return str(value) if isinstance(value, int) else f"{value:.3g}"

    return "; ".join(
        name if value is True else f"{name} {spelled(value)}{' per interval' * name.startswith('phi')}"
        for name, value in kept.items()
    )


def _states(study: PowerStudy) -> list[Table]:
    """Of the first group, under the names of the study that it is like."""
    design = study.designs[0]
    if not design.moves:
        return []
    names = numbered(len(design.moves))
    if study.like and len(study.like.states) == len(names):
        names = study.like.states
    columns = {
        "Marked in": design.marked_in or [1 / len(names)] * len(names),
        "φ": design.phi_by_state,
        "p": design.p_by_state,
    } | {f"To {name}": [row[to] for row in design.moves] for to, name in enumerate(names)}
    given = {title: values for title, values in columns.items() if values}
    rows = [[name, *(fixed(values[s], 3) for values in given.values())] for s, name in enumerate(names)]
    return [Table(["State", *given], rows)]


def _rates(rates: Sequence[Rate], first: str, outcome: str) -> Table:
    rows = [
        [r.test, whole(r.occasion), percent(r.rate) or "–", percent(r.se), whole(r.applicable)] for r in rates
    ]
    return Table([first, "Occasion", outcome, "± SE", "Data sets"], rows).compact()


def _document(study: PowerStudy, details: bool) -> Document:
    level = f"{100 * study.settings.alpha:g}%"
    overall = [rate for rate in study.rejections if rate.occasion is None]
    settings = _settings(study.designs[0]) or "rates by state"
    design = Paragraph(
        f"Design{' of the first group' if len(study.designs) > 1 else ''}: {settings}. "
        f"Seed {study.settings.seed}.",
        "note",
    )
    sections = [
        *([study_section(study.like)] if study.like else []),
        Section("Design", [Paragraph(f"{_described(study)}."), design, *_states(study)], "study"),
        Section(
            f"Rejections at the {level} level, where the test could be made",
            [_rates(overall, "Test", "Rejected %")],
        ),
    ]
    if by_occasion := [rate for rate in study.rejections if rate.occasion]:
        sections.append(Section("By occasion", [_rates(by_occasion, "Test", "Rejected %")], "detail"))
    if study.c_hat:
        rows = [[name, fixed(value["mean"], 3), fixed(value["se"], 3)] for name, value in study.c_hat.items()]
        sections.append(Section("Overdispersion", [Table(["ĉ", "Mean", "± SE"], rows).compact()]))
    if any(each.applicable for each in study.survival):
        rows = [
            [
                each.estimate,
                fixed(each.bias, 3),
                fixed(each.bias_se, 3),
                percent(each.coverage),
                percent(each.coverage_se),
                whole(each.applicable),
            ]
            for each in study.survival
        ]
        table = Table(["Estimate", "Bias", "± SE", "Covered %", "± SE", "Data sets"], rows)
        survival = "Survival" if data_type(study.designs[0]) == "live" else "True survival"
        sections.append(Section(f"{survival} per interval, and its 95% interval", [table]))
    if study.accuracy:
        note = Paragraph(
            'For one field, "cannot tell" counts as wrong. A verdict is misleading if it names a cause that '
            "is not there or denies one that is. Otherwise it is all right if it names those that are, and "
            "else open.",
            "note",
        )
        sections.append(
            Section(
                "Accuracy of the verdict", [_rates(study.accuracy, "Field or verdict", "%"), note], "verdict"
            )
        )
    methods = f"We ran the tests of ucarepy {VERSION} at the {level} level on {_described(study)}."
    sections += record_sections(
        [study.like] if study.like else [], methods, _options(study), study.settings.seed
    )
    chart = Chart(
        "Power by test",
        f"With 95% simulation intervals. The dashed line is the {level} level.",
        partial(draw_rejections, study),
    )
    return Document("Power of the tests", sections, study.warnings, [chart])


VIEWS = Views[PowerStudy](_payload, _tidy, _document)
