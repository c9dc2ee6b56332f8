"""What the reports of fitted models share: their tables, their JSON and the chart of estimates."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ucarepy.data.histories import Histories, labels_of
from ucarepy.diagnostics.rows import Row
from ucarepy.models.core.estimates import CONFOUNDED, Estimate, ModelFit
from ucarepy.reports.cells import fixed, whole
from ucarepy.reports.document import Block, Paragraph, Table
from ucarepy.reports.row_tables import UNTESTABLE, cited
from ucarepy.reports.tidy import as_records, columns_of

_MEANINGS = {
    "tau": "the share of new animals that are transients",
    "trap": "the effect of a capture on logit p next time",
    "beta": "p after a miss over p after a capture",
    "pi": "the share of animals in class 1",
    "alpha": "p of class 2 over p of class 1",
    "sigma": "the spread of logit p among animals (p is the median animal's)",
    "S_first": "true survival over the first interval",
    "phi_first": "the same, uncorrected for emigration",
    "phi_later": "apparent survival after that",
}
_TESTED = {"lrt.sigma": "Random effect", "lrt.tau": "Transients"}
_SUMMARY = ("m2logl", "npar", "aicc", "qaicc", "c_hat", "converged")


def models_payload(models: Sequence[ModelFit]) -> list[dict[str, Any]]:
    return [
        record | {name: as_records(record[name], Estimate) for name in ("estimates", "coefficients")}
        for record in as_records(models, ModelFit)
    ]


def estimates_tidy(models: Sequence[ModelFit]) -> tuple[list[str], list[dict[str, Any]]]:
    records = [
        {"model": model.model} | record | {name: getattr(model, name) for name in _SUMMARY}
        for model in models
        for record in as_records(model.estimates, Estimate)
    ]
    return ["model", *columns_of(Estimate), *_SUMMARY], records


def history_records(model: ModelFit, histories: Histories) -> list[dict[str, Any]]:
    """Observed and expected counts of each observed history."""
    if model._dispersion is None:
        return []
    records = model._dispersion.records
    groups = np.array(histories.groups, dtype=object)[records.group]
    columns = (
        labels_of(histories).spell(records.codes),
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


def ranking_table(models: Sequence[ModelFit]) -> Table:
    quasi = any(model.qaicc is not None for model in models)
    rows = [
        [
            model.model if model.converged else f"{model.model} (not converged)",
            whole(model.npar),
            fixed(model.m2logl),
            fixed(model.qaicc if quasi else model.aicc) or UNTESTABLE,
            *([fixed(model.delta), fixed(model.weight)] if len(models) > 1 else ["", ""]),
            fixed(model.c_hat),
        ]
        for model in models
    ]
    columns = ["Model", "npar", "-2logL", "QAICc" if quasi else "AICc", "Δ", "Weight", "ĉ"]
    return Table(columns, rows, strong=frozenset({0} if len(models) > 1 else ())).compact()


def ratio_tests(tests: Sequence[Row]) -> Iterator[Block]:
    for row in tests:
        if row.test in _TESTED:
            result = "no test" if row.p_value is None else cited(row)
            yield Paragraph(f"{_TESTED[row.test]}: {result} ({row.note}).")


def estimate_cells(row: Estimate) -> list[str]:
    """Estimate, standard error and interval. A confounded estimate is arbitrary, so it is not shown."""
    digits = 1 if row.parameter == "N" else 3
    if row.parameter == "phi" and row.se and (row.estimate or 0) > 0.99:
        digits = 5  # Survival per day is so near 1 that three digits say little.
    if row.note == CONFOUNDED:
        return [UNTESTABLE, "", ""]
    interval = "" if row.lower is None else f"{fixed(row.lower, digits)} to {fixed(row.upper, digits)}"
    return [fixed(row.estimate, digits), fixed(row.se, digits), interval]


def place_cells(row: Estimate) -> list[str]:
    return [row.group or "", row.occasion_label or "", row.status or "", whole(row.mixture)]


PLACE_COLUMNS = ["Group", "Occasion", "Status", "Class"]


def estimate_blocks(rows: Sequence[Estimate], caption: str = "") -> Iterator[Block]:
    cells = [[row.parameter, *place_cells(row), *estimate_cells(row), row.note or ""] for row in rows]
    yield Table(
        ["Parameter", *PLACE_COLUMNS, "Estimate", "SE", "95% interval", "Note"], cells, 5, caption
    ).compact()
    if keys := [
        f"{name}: {meaning}"
        for name, meaning in _MEANINGS.items()
        if any(row.parameter == name for row in rows)
    ]:
        yield Paragraph("; ".join(keys) + ".", "note")
