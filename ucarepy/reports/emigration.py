"""The report of survival corrected for emigration."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

from ucarepy.analyses.emigration import Emigration, KernelSummary
from ucarepy.data.timing import UNDATED
from ucarepy.models.core.estimates import Estimate
from ucarepy.reports import models
from ucarepy.reports.cells import fixed
from ucarepy.reports.charts.dispersal import draw_kernel, draw_map
from ucarepy.reports.charts.estimates import draw_series
from ucarepy.reports.document import Block, Chart, Document, Paragraph, Section, Table, Views
from ucarepy.reports.study import envelope, record_sections, size_phrase, study_payload, study_section
from ucarepy.reports.tidy import as_records, columns_of
from ucarepy.version import VERSION

_CAVEAT = (
    "The result rests on the kernel: moves beyond the plots were never seen, "
    "and are inferred from its shape. "
    "It also assumes equal survival inside and outside the plots, and no preferred direction."
)


def residence_records(result: Emigration) -> list[dict[str, Any]]:
    locations, groups = result.locations, result.histories.groups
    columns = (
        locations.ids,
        [groups[g] for g in locations.records.group.tolist()],
        *locations.marked.T.tolist(),
        result.dispersing.tolist(),
        result.residence.tolist(),
    )
    return [
        dict(zip(("id", "group", "x", "y", "dispersing", "residence"), row, strict=True))
        for row in zip(*columns, strict=True)
    ]


def _options(result: Emigration) -> dict[str, Any]:
    return {name: value for name, value in asdict(result.settings).items() if name != "seed"}


def _payload(result: Emigration, details: bool) -> dict[str, Any]:
    body = study_payload(result.histories) | {
        "estimates": as_records(result.model.estimates, Estimate),
        "converged": result.model.converged,
        "movements": len(result.movements.distances),
        "kernels": as_records(result.kernels, KernelSummary),
        "residence": residence_records(result),
        "summary": _conclusion(result),
    }
    return envelope("emigration", result.settings.seed, _options(result), result.warnings, **body)


def _parameters(kernel: KernelSummary) -> str:
    return ", ".join(f"{name} {value:,.4g}" for name, value in kernel.parameters.items())


def _conclusion(result: Emigration) -> str:
    used = next(kernel for kernel in result.kernels if kernel.used)
    text = (
        f"Under a {used.kernel} kernel ({_parameters(used)}), {100 * used.mean_residence:.0f}% of the "
        "dispersing animals that survive stay in the plots."
    ).replace("a exponential", "an exponential")
    true, apparent = result.model.estimates[:2]
    if apparent.parameter == "phi_first" and true.lower is not None:
        value, _, interval = models.estimate_cells(true)
        unit = "interval" if true.unit == UNDATED else true.unit
        text += f" True survival over the first {unit} is {value} ({interval}),"
        text += f" against an apparent {fixed(apparent.estimate, 3)}."
    return f"{text} {_CAVEAT}"


def _kernels(result: Emigration) -> Iterator[Block]:
    rows = [
        [k.kernel, _parameters(k), fixed(k.aic, 1), fixed(k.mean_residence, 3), "used" if k.used else ""]
        for k in result.kernels
    ]
    yield Table(["Kernel", "Parameters", "AIC", "Mean residence", "Note"], rows, 2).compact()
    fitted = f"Fitted to {len(result.movements.distances):,} first movements, allowing for the plots' edges."
    yield Paragraph(
        fitted if result.kernels[0].aic is not None else "Given, so the intervals take it as exact.", "note"
    )
    yield Paragraph("--details and the JSON give each animal's residence.", "note")


def _residence(result: Emigration) -> Iterator[Block]:
    rows = [
        [row["id"], fixed(row["x"], 1), fixed(row["y"], 1), fixed(row["residence"], 3)]
        for row in residence_records(result)
    ]
    yield Table(["Animal", "x", "y", "Residence"], rows)


def _document(result: Emigration, details: bool) -> Document:
    histories, settings = result.histories, result.settings
    methods = (
        f"We corrected the apparent survival of {size_phrase(histories)} for permanent emigration following "
        f"Gilroy et al. (2012), by maximum likelihood in ucarepy {VERSION}, with percentile intervals from "
        f"{settings.resamples:,} bootstrap resamples of the animals. {_conclusion(result)}"
    )
    sections = [
        study_section(histories),
        Section("Dispersal kernel", _kernels(result)),
        Section(
            "Estimates",
            [
                *models.estimate_blocks(result.model.estimates),
                Paragraph(f"Survival is per {histories.time_unit}.", "note"),
            ],
        ),
        Section("Residence of each animal", _residence(result), "detail"),
        Section("Conclusion", [Paragraph(_conclusion(result))], "verdict"),
        *record_sections([histories], methods, _options(result), settings.seed),
    ]
    charts = [
        Chart(
            "Plots and residence",
            "Where each animal was marked, and its chance of settling in a plot.",
            partial(draw_map, result),
        ),
        Chart(
            f"The {result.kernel.family} kernel",
            "The dashed line should follow the moves seen.",
            partial(draw_kernel, result),
        ),
    ]
    if settings.by_year:
        series = {
            name: [row for row in result.model.estimates if row.parameter == name]
            for name in ("phi_first", "S_first")
        }
        charts.append(
            Chart(
                "Apparent and true survival",
                "With 95% intervals.",
                partial(draw_series, series, histories.occasions, f"Survival per {histories.time_unit}"),
            )
        )
    return Document(f"Survival and emigration: {histories.origin.name}", sections, result.warnings, charts)


VIEWS = Views[Emigration](
    _payload, lambda result: (columns_of(Estimate), as_records(result.model.estimates, Estimate)), _document
)
