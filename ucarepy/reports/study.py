"""What every report says of its input: how the file was read, and how to repeat the analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

from ucarepy.data.histories import Histories, found_dead, labels_of, records_of
from ucarepy.data.labels import numbered
from ucarepy.formats.reading import FORMAT_NAMES
from ucarepy.reports.cells import whole
from ucarepy.reports.document import Paragraph, Section
from ucarepy.version import JSON_SCHEMA, VERSION
from ucarepy.wording import count_of, listing, shell_line

NO_ANSWER = (
    "There is no survival to quote until that doubt is settled, and the figures below may mean nothing."
)


def envelope(
    command: str, seed: int | None, options: Mapping[str, Any], warnings: Sequence[str], **body: Any
) -> dict[str, Any]:
    """The keys that all JSON results share, around those of one command."""
    head = {
        "schema": JSON_SCHEMA,
        "version": VERSION,
        "command": command,
        "seed": seed,
        "options": dict(options),
    }
    return head | body | {"warnings": list(warnings)}


def study_payload(histories: Histories) -> dict[str, Any]:
    origin, labels = histories.origin, labels_of(histories)
    sizes = records_of(histories).by_group()
    return {
        "file": origin.name,
        "input": {
            "format": origin.format,
            "sha256": origin.sha256,
            "arguments": list(origin.arguments[1:]),
            "notes": list(origin.notes),
            "set_aside": list(origin.set_aside),
        },
        "doubts": [
            {"kind": each.kind, "message": each.message, "options": each.options} for each in origin._raised
        ],
        "data": {
            "occasions": len(histories.occasions),
            "animals": histories.animals,
            "losses": histories.losses,
            "states": list(histories.states),
            "groups": [
                {"name": name, "animals": int(n)} for name, n in zip(histories.groups, sizes, strict=True)
            ],
            "occasion_labels": list(histories.occasions),
            "intervals": list(labels.intervals),
            "time_unit": histories.time_unit,
            "covariates": list(histories.covariates),
            "data_type": histories.data_type,
            **({"recovered": found_dead(histories)} if labels.has_deaths else {}),
        },
    }


def size_phrase(histories: Histories) -> str:
    """For instance "294 animals over 7 occasions (1981 to 1987)"."""
    occasions = histories.occasions
    span = "" if occasions == numbered(len(occasions)) else f" ({occasions[0]} to {occasions[-1]})"
    return f"{count_of(histories.animals, 'animal')} over {len(occasions):,} occasions{span}"


def study_section(histories: Histories) -> Section:
    origin = histories.origin
    facts, labels = [size_phrase(histories)], labels_of(histories)
    if labels.has_deaths:
        facts.append(f"{found_dead(histories):,} found dead (data type: {histories.data_type})")
    if len(histories.states) > 1:
        facts.append(f"states {listing(histories.states, 35)}")
    facts.append(
        count_of(histories.losses, "loss", "losses") + " on capture" if histories.losses else "no losses"
    )
    lines = [f"Read as {FORMAT_NAMES.get(origin.format, origin.format)}: {'; '.join(facts)}."]
    if histories.groups != ("1",):
        sizes = zip(histories.groups, records_of(histories).by_group(), strict=True)
        lines.append(
            f"{count_of(len(histories.groups), 'group')}: "
            f"{listing(f'{name} ({whole(n)})' for name, n in sizes)}."
        )
    notes = [
        *origin.notes,
        *([f"not used by the tests: {listing(origin.set_aside, 20)}"] if origin.set_aside else []),
    ]
    timing = labels.timing
    if timing.is_robust:
        sizes_of_periods = [len(period) for period in timing.primary_periods]
        notes.append(
            f"robust design: {count_of(len(sizes_of_periods), 'primary period')} of "
            f"{listing(sizes_of_periods)} occasions"
        )
    elif set(labels.intervals) != {1}:
        notes.append(
            f"intervals in {timing.unit}s: {listing((f'{length:g}' for length in labels.intervals), 12)}"
        )
    if notes:
        text = "; ".join(notes)
        lines.append(f"{text[0].upper()}{text[1:]}.")
    return Section("Data", [Paragraph(line) for line in [*lines, *doubt_sentences(histories)]], "study")


def doubt_sentences(histories: Histories) -> list[str]:
    """About how the file was read."""
    return [f"Check first: {text[0].lower()}{text[1:]}" for text in histories.origin.doubts.values()]


def record_sections(
    studies: Sequence[Histories], methods: str, options: Mapping[str, Any], seed: int | None
) -> list[Section]:
    lines = []
    for origin in (histories.origin for histories in studies):
        read_with = f", read with {shell_line(origin.arguments[1:])}" if origin.arguments[1:] else ""
        lines.append(
            f"Input: {origin.name}{read_with}{f'; SHA-256 {origin.sha256}' if origin.sha256 else ''}."
        )
    given = [
        f"{name} = {_option(value)}"
        for name, value in options.items()
        if value is not None and value is not False
    ]
    lines.append(f"Options: {'; '.join(given) or 'none'}.")
    lines.append(f"ucarepy {VERSION}; {'no seed needed' if seed is None else f'seed {seed}'}.")
    return [
        Section("Methods", [Paragraph(methods)], "record"),
        Section("Record", [Paragraph(line, "note") for line in lines], "record"),
    ]


def _option(value: Any) -> str:
    return (
        ", ".join(map(str, value))
        if isinstance(value, list | tuple)
        else "yes"
        if value is True
        else str(value)
    )
