"""What the reports of fitted models share: their tables, their JSON and the chart of estimates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ucarepy.data.histories import Histories, labels_of
from ucarepy.diagnostics.rows import Row
from ucarepy.models.core.dispersion import UNRELIABLE_C_HAT
from ucarepy.models.core.estimates import CONFOUNDED, FIXED, Estimate, ModelFit
from ucarepy.reports.cells import fixed, whole
from ucarepy.reports.charts.estimates import draw_bands
from ucarepy.reports.document import Block, Chart, Paragraph, Table
from ucarepy.reports.row_tables import UNTESTABLE, cited
from ucarepy.reports.tidy import as_records, columns_of

_MEANINGS = {
    "tau": "the share of new animals that are transients",
    "trap": "the effect of a capture on logit p next time",
    "beta": "p after a miss over p after a capture",
    "memory": "the effect on the logit of going back to the state just left",
    "memory.stay": "the effect of having stayed on the logit of staying",
    "pi": "the share of animals in class 1",
    "alpha": "p of class 2 over p of class 1",
    "sigma": "the spread of logit p among animals (p is the median animal's)",
    **{
        f"sd_{rate}": f"the standard deviation of logit {rate} over time (its estimates are shrunk)"
        for rate in ("phi", "p", "psi", "r", "f", "fidelity", "leave", "stay_away")
    },
    "r": "the chance that a dead animal is reported",
    "f": "the chance of dying in the interval and being reported",
    "fidelity": "the chance that a survivor stays in the study area",
    "leave": "the chance that an animal present is away in the next period (γ″)",
    "stay_away": "the chance that one away is still away then (γ′)",
    "N_super": "the animals ever present on an occasion",
    "N_super_gross": "with those that came and went between two",
    "B": "those that enter in the interval and live to its end",
    "B_gross": "with those that do not",
    "lambda": "N at its end over N at its start",
    "pent": "the share of N_super that enters in it",
    "S_first": "true survival over the first interval",
    "phi_first": "the same, uncorrected for emigration",
    "phi_later": "apparent survival after that",
}
_RATES = {
    "phi": "Survival",
    "p": "Capture",
    "psi": "Moves",
    "tau": "Transients",
    "sigma": "σ",
    "r": "Recovery",
    "f": "Recovery",
    "fidelity": "Fidelity",
    "leave": "Leaving",
    "stay_away": "Staying away",
}
_BAND = "With 95% intervals. Any other covariate is at its mean."
_TESTED = {"lrt.sigma": "Random effect", "lrt.tau": "Transients", "lrt.jmv": "Arnason-Schwarz against JMV"}
_SUMMARY = ("m2logl", "npar", "aicc", "qaicc", "c_hat", "converged")


def models_payload(models: Sequence[ModelFit], details: bool = False) -> list[dict[str, Any]]:
    records = as_records(models, ModelFit)
    for record in records:
        record |= {
            name: as_records(record[name], Estimate) for name in ("estimates", "coefficients", "curves")
        }
        covariance = record.pop("covariance")
        if details:
            record["covariance"] = np.where(np.isnan(covariance), np.array(None), covariance).tolist()
    return records


def estimates_tidy(models: Sequence[ModelFit]) -> tuple[list[str], list[dict[str, Any]]]:
    records: list[dict[str, Any]] = [
        {"model": model.model}
        | record
        | {name: getattr(model, name) for name in (*_SUMMARY, "effective_npar")}
        for model in models
        for record in as_records([*model.estimates, *model.curves], Estimate)
    ]
    for record in records:
        record["covariates"] = record["covariates"] and "; ".join(
            f"{k}={v}" for k, v in record["covariates"].items()
        )
    columns = columns_of(Estimate)
    split = columns.index("age")  # Later columns go last, so that the first release's keep their places.
    return ["model", *columns[:split], *_SUMMARY, *columns[split:], "effective_npar"], records


def history_records(model: ModelFit, histories: Histories) -> list[dict[str, Any]]:
    """Observed and expected counts of each observed history."""
    if model._dispersion is None:
        return []
    records = model._dispersion.records
    groups = np.array(histories.groups, dtype=object)[records.group]
    columns = (
        labels_of(histories).spell(records.codes, model._dispersion.unsampled, records.dead),
        groups,
        records.lost.tolist(),
        records.counts.tolist(),
        model._dispersion.expected.tolist(),
    )
    return [
        dict(zip(("history", "group", "lost", "observed", "expected"), row, strict=True))
        for row in zip(*columns, strict=True)
    ]


def history_table(model: ModelFit, histories: Histories) -> Iterator[Block]:
    several = len(histories.groups) > 1
    rows = [
        [
            row["history"],
            row["group"] if several else "",
            "lost" if row["lost"] else "",
            whole(row["observed"]),
            fixed(row["expected"], 3),
        ]
        for row in history_records(model, histories)
    ]
    yield Table(["History", "Group", "Fate", "Observed", "Expected"], rows, 3, model.model).compact()


def other_warnings(warnings: Sequence[str], *placed: str | None) -> list[str]:
    """Less those that the report puts beside their numbers, as the note of the ranking does for ĉ."""
    return [text for text in warnings if text not in placed and not text.startswith(UNRELIABLE_C_HAT)]


def random_effects_methods(model: ModelFit) -> str:
    if model.effective_npar is None:
        return ""
    return (
        " The random effects of time were normal on the logit scale, and their standard deviations were "
        "estimated by Laplace's approximation. -2logL is given at the shrunk estimates, and AICc counts "
        f"{model.effective_npar:.1f} effective parameters."
    )


def ratio_tests(tests: Sequence[Row]) -> Iterator[Block]:
    for row in tests:
        if row.test in _TESTED:
            result = "no test" if row.p_value is None else cited(row)
            yield Paragraph(f"{_TESTED[row.test]}: {result} ({row.note}).")


def estimate_cells(row: Estimate) -> list[str]:
    """Estimate, standard error and interval. A confounded estimate is arbitrary, so it is not shown."""
    digits = 1 if row.parameter[0] in "NB" else 3
    if row.parameter == "phi" and row.se and (row.estimate or 0) > 0.99:
        digits = 5  # Survival per day is so near 1 that three digits say little.
    if row.note == CONFOUNDED:
        return [UNTESTABLE, "", ""]
    interval = (
        ""
        if row.lower is None or row.upper is None
        else f"{fixed(row.lower, digits)} to {fixed(row.upper, digits)}"
    )
    return [fixed(row.estimate, digits), fixed(row.se, digits), interval]


def place_cells(row: Estimate) -> list[str]:
    ages = [f"{age:g}" for age in dict.fromkeys((row.age, row.last_age)) if age is not None]
    at = [
        f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in (row.covariates or {}).items()
    ]
    if row.along and not at:  # The SD of a random effect.
        at = [row.along]
    return [
        row.group or "",
        ", ".join(at),
        row.cohort or "",
        row.occasion_label or "",
        "-".join(ages),
        row.status or "",
        whole(row.mixture),
        row.from_state or "",
        row.state or "",
        row.to_state or "",
    ]


PLACE_COLUMNS = ["Group", "At", "Cohort", "Occasion", "Age", "Status", "Class", "Was in", "State", "To"]


def series_of(rows: Iterable[Estimate]) -> dict[str, list[Estimate]]:
    """Estimates that differ only in age, or only in one covariate, each under the rest of its label."""
    series = defaultdict(list)
    for row in rows:
        others = {name: value for name, value in (row.covariates or {}).items() if name != row.along}
        rest = replace(row, covariates=others) if row.along else replace(row, age=None, last_age=None)
        cells = zip(PLACE_COLUMNS, place_cells(rest), strict=True)
        series[
            ", ".join(
                cell if name in ("Group", "At", "Status") else f"{name.lower()} {cell}"
                for name, cell in cells
                if cell
            )
        ].append(row)
    return series


def along_charts(model: ModelFit) -> list[Chart]:
    """Each rate by age, and along each continuous covariate."""
    charts = []
    for rate, name in _RATES.items():
        unit = next((row.unit for row in model.estimates if row.parameter == rate), None)
        axis = f"{name} per {unit}" if unit else name
        if aged := [row for row in model.estimates if row.parameter == rate and row.age is not None]:
            charts.append(Chart(f"{name} by age", _BAND, partial(draw_bands, series_of(aged), "Age", axis)))
        curves = [row for row in model.curves if row.parameter == rate]
        for along in dict.fromkeys(row.along for row in curves):
            series = series_of(row for row in curves if row.along == along)
            charts.append(Chart(f"{name} by {along}", _BAND, partial(draw_bands, series, str(along), axis)))
    return charts


def curve_blocks(model: ModelFit, details: bool) -> Iterator[Block]:
    """Five points of each curve, or all."""
    for along in dict.fromkeys((row.parameter, row.along) for row in model.curves):
        rows = []
        for series in series_of(row for row in model.curves if (row.parameter, row.along) == along).values():
            kept = np.unique(
                np.linspace(0, len(series) - 1, len(series) if details else 5).round().astype(int)
            )
            rows += [series[i] for i in kept]
        yield from estimate_blocks(rows, f"{along[0]} along {along[1]}")


def move_blocks(rows: Sequence[Estimate]) -> Iterator[Block]:
    """The moves as a matrix: a row for each state left, and a column for each state reached."""
    matrix: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.from_state or ""):
        estimate, _, interval = estimate_cells(row)
        text = f"{estimate} ({interval.replace(' to ', '-') or row.note})"
        matrix[tuple(place_cells(row)[:-1])].append("0" if row.note == FIXED and not row.estimate else text)
    if matrix:
        reached = [f"to {state}" for state in dict.fromkeys(row.to_state for row in rows)]
        cells = [["psi", *place, *texts] for place, texts in matrix.items()]
        table = Table(
            ["", *PLACE_COLUMNS[:-1], *reached], cells, len(PLACE_COLUMNS), "Moves, with 95% intervals"
        ).compact()
        yield table.select(range(1, len(table.columns)))
    if any(row.from_state for row in rows):
        yield Paragraph("Rows with no state before are for new animals.", "note")


def estimate_blocks(rows: Sequence[Estimate], caption: str = "") -> Iterator[Block]:
    cells = [[row.parameter, *place_cells(row), *estimate_cells(row), row.note or ""] for row in rows]
    columns = ["Parameter", *PLACE_COLUMNS, "Estimate", "SE", "95% interval", "Note"]
    yield Table(columns, cells, 1 + len(PLACE_COLUMNS), caption).compact()
    if keys := [
        f"{name}: {meaning}"
        for name, meaning in _MEANINGS.items()
        if any(row.parameter == name for row in rows)
    ]:
        yield Paragraph("; ".join(keys) + ".", "note")
