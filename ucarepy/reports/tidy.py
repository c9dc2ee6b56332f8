"""JSON and CSV: unrounded, for programs."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

from ucarepy.diagnostics.rows import Row
from ucarepy.formats.writing.output import spreadsheet_text


def columns_of(kind: Any) -> list[str]:
    return [field.name for field in fields(kind) if not field.name.startswith("_")]


def as_records(rows: Iterable[Any], kind: Any) -> list[dict[str, Any]]:
    """Dataclasses of one kind as flat dictionaries."""
    names = columns_of(kind)
    return [{name: getattr(row, name) for name in names} for row in rows]


TEST_COLUMNS = [*columns_of(Row), "occasion_label"]


def records_of_tests(rows: Iterable[Row], occasions: Sequence[str]) -> list[dict[str, Any]]:
    records = as_records(rows, Row)
    for record in records:
        record["occasion_label"] = record["occasion"] and occasions[record["occasion"] - 1]
    return records


def as_json(payload: dict[str, Any]) -> str:
    """On one line, so that several results make JSON Lines."""
    return json.dumps(payload, allow_nan=False) + "\n"


def as_csv(columns: Sequence[str], records: Iterable[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for record in records:
        cells = (record[name] for name in columns)
        writer.writerow(
            [spreadsheet_text(cell).replace("\r", "\n") if isinstance(cell, str) else cell for cell in cells]
        )
    return text.getvalue()
